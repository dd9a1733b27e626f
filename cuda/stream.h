/* A stream, with its pinned memory. A driver error fails the environment with XP_DEVICE_FAILED. */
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

    char reason[XP_REASON_SIZE];
} XpStream;

/* Readies the stream for use on this thread. Its pinned memory is on that budget from then until it rests. */
void xp_stream_use(XpStream *stream, XpEnv *env);
void xp_stream_rest(XpStream *stream);
void xp_stream_close(XpStream *stream);

/* Fails unless there are few enough of those for the kernels' indices. */
void xp_stream_require(XpStream *stream, bool holds, const char *what);

/* Waits for the stream, polling for a cancel. */
void xp_stream_wait(XpStream *stream);

/* Makes a buffer hold at least `size` bytes. If it grows, it loses its contents. */
XpDevicePointer xp_stream_reserve(XpStream *stream, XpBuffer *buffer, size_t size);
void xp_buffer_free(XpBuffer *buffer);

/* Pinned memory of that size. If it grows, it loses its contents. */
void *xp_stream_stage(XpStream *stream, size_t size);

/* These are queued. Host memory is within what has been staged. */
void xp_stream_upload(XpStream *stream, XpDevicePointer to, const void *from, size_t size);
void xp_stream_download(XpStream *stream, void *to, XpDevicePointer from, size_t size);
void xp_stream_zero(XpStream *stream, XpDevicePointer at, size_t size);
void xp_stream_launch(XpStream *stream, void *kernel, size_t threads, void *arguments);

#endif
