/*
 * One thread's queue of work on the device, with the memory that its searches use. A driver error fails the environment
 * with XP_DEVICE_FAILED.
 *
 * Device memory comes from the driver's stream-ordered pool, and pinned memory is of one fixed size. Both outlast a
 * query, so a later one asks the system for neither.
 */
#ifndef XP_STREAM_H
#define XP_STREAM_H

#include <sys/uio.h>

#include "driver.h"

#define XP_STREAM_EVENTS 8

typedef struct XpBuffer {
    XpDevicePointer at;
    size_t size;
} XpBuffer;

/* What a search needs only while it runs. */
typedef enum XpScratch {
    XP_COUNTS,
    XP_FOUND,
    XP_SPARE, /* for the sort */
    XP_FINDINGS,
    XP_CELLS,
    XP_ENTRIES,
    XP_WIDE,
    XP_WORK,
    XP_PLAN,
    XP_HARD,
    XP_SET,
    XP_RANKS,
    XP_SITES,
    XP_CHOICES,
    XP_SYSTEMS,
    XP_SCRATCHES
} XpScratch;

typedef struct XpStream {
    struct XpStream *next; /* while the session keeps it */
    XpEnv *env;
    XpDevice *device; /* has its times */
    XpBudget *budget; /* has its pinned memory */
    void *handle;
    XpBuffer scratch[XP_SCRATCHES];

    /* Windows of one size: one for the findings of each question, and a last for all else. */
    char *pinned;
    size_t window, staged;

    /* Each event but the last begins a phase. */
    void *events[XP_STREAM_EVENTS];
    XpDevicePhase phases[XP_STREAM_EVENTS];
    int event_count;

    char reason[XP_REASON_SIZE];
} XpStream;

/* On any thread: one that the session has kept, or a new one. It must then be opened. */
XpStream *xp_stream_take(XpEnv *env);
void xp_stream_open(XpStream *stream, XpDevice *device, size_t window);

/* Waits, whatever happens. Then the scratch goes back to the pool, and the session keeps the stream if it has room. */
void xp_stream_give_back(XpStream *stream);
void xp_streams_free_kept(void);

/* Fails unless there are few enough of those for the kernels' indices. */
void xp_stream_require(XpStream *stream, bool holds, const char *what);

/* What is queued next counts towards this phase, until the next wait. */
void xp_stream_phase(XpStream *stream, XpDevicePhase phase);

/* Waits for all that has been queued. */
void xp_stream_wait(XpStream *stream);

/* One turn of any wait: polls for a cancel, and gives up the core for a time that grows with the wait. */
void xp_stream_pause(XpStream *stream, double since_ms);

/* Makes a buffer hold at least `size` bytes. If it grows, it loses its contents. */
XpDevicePointer xp_stream_reserve(XpStream *stream, XpBuffer *buffer, size_t size);

/* No work that is queued anywhere may use it. */
void xp_buffer_free(XpBuffer *buffer);

static inline XpDevicePointer xp_stream_scratch(XpStream *stream, XpScratch which, size_t size)
{
    return xp_stream_reserve(stream, &stream->scratch[which], size);
}

XpDevicePointer xp_stream_zeroed(XpStream *stream, XpScratch which, size_t size);

/* Queues a copy of the pieces, end to end. It waits whenever its window is full. */
void xp_stream_send(XpStream *stream, XpDevicePointer to, const struct iovec *pieces, size_t count);

/* Waits for a copy of no more than a window's bytes. XP_QUESTIONS is the last window, which the next send overwrites.
 */
void *xp_stream_fetch(XpStream *stream, XpQuestion window, XpDevicePointer from, size_t size);

void xp_stream_launch(XpStream *stream, void *kernel, size_t threads, void *argument);

#endif
