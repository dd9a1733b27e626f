/* One thread's stream, with its pinned memory. A driver error fails the environment with XP_DEVICE_FAILED. */
#ifndef XP_STREAM_H
#define XP_STREAM_H

#include "driver.h"

typedef struct XpBuffer {
    XpDevicePointer at;
    size_t size;
} XpBuffer;

/* All zeroes is a stream that has not been opened. */
typedef struct XpStream {
    XpEnv *env;
    XpBudget *budget;
    void *handle;
    char *pinned;
    size_t pinned_size;
    XpBuffer sums; /* for scans */
    char reason[XP_REASON_SIZE];
} XpStream;

/* Readies the stream for use on this thread. */
void xp_stream_use(XpStream *stream, XpEnv *env);
void xp_stream_close(XpStream *stream);

/* Waits for the stream, polling for a cancel. */
void xp_stream_wait(XpStream *stream);

/* Makes a buffer hold at least `size` bytes. If it grows, it loses its contents. */
XpDevicePointer xp_stream_reserve(XpStream *stream, XpBuffer *buffer, size_t size);
void xp_buffer_free(XpBuffer *buffer);

/* Pinned memory of that size. The stream must be idle. */
void *xp_stream_stage(XpStream *stream, size_t size);

/* These are queued. Host memory is within what has been staged. */
void xp_stream_upload(XpStream *stream, XpDevicePointer to, const void *from, size_t size);
void xp_stream_download(XpStream *stream, void *to, XpDevicePointer from, size_t size);
void xp_stream_zero(XpStream *stream, XpDevicePointer at, size_t size);
void xp_stream_launch(XpStream *stream, void *kernel, size_t threads, void *arguments);

/* An inclusive prefix sum, in place. Waits, and returns the total. */
XpCount xp_stream_scan(XpStream *stream, XpDevicePointer values, size_t count);

#endif
