#include "stream.h"

#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

#define NON_BLOCKING 1
#define KEPT_PINNED_BYTES ((size_t)96 << 20)

/* A nap lasts some tens of microseconds more than it is asked to, so a short wait does without. */
#define SPIN_US 50
#define NAP_SHARE 8 /* of the wait so far */
#define MOST_NAP_US 10000

#define CALL(name, ...) check(stream, xp_cuda.name(__VA_ARGS__), #name)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static XpStream *kept;

static void check(XpStream *stream, int status, const char *call)
{
    if (!xp_cuda_check(status, call, stream->reason))
        xp_fail(stream->env, XP_DEVICE_FAILED);
}

static size_t pinned_size(const XpStream *stream)
{
    return stream->window * (XP_QUESTIONS + 1);
}

static void free_pinned(XpStream *stream)
{
    if (stream->pinned)
        xp_cuda.cuMemFreeHost(stream->pinned);
    stream->pinned = NULL;
}

XpStream *xp_stream_take(XpEnv *env)
{
    pthread_mutex_lock(&lock);

    XpStream *stream = kept;

    kept = stream ? stream->next : NULL;
    pthread_mutex_unlock(&lock);
    if (!stream && !(stream = calloc(1, sizeof *stream)))
        xp_fail(env, XP_OUT_OF_MEMORY);
    stream->env = env;
    return stream;
}

void xp_stream_open(XpStream *stream, XpDevice *device, size_t window)
{
    void *made;

    stream->device = device;
    CALL(cuCtxSetCurrent, xp_cuda.context);
    if (!stream->handle) {
        CALL(cuStreamCreate, &made, NON_BLOCKING);
        stream->handle = made;
    }
    XP_EACH_OF (event, stream->events, XP_STREAM_EVENTS)
        if (!*event) {
            CALL(cuEventCreate, &made, 0);
            *event = made;
        }
    if (stream->window != window)
        free_pinned(stream);
    stream->window = window;
    xp_budget_charge(stream->env, stream->env->arena->budget, pinned_size(stream));
    stream->budget = stream->env->arena->budget;
    if (!stream->pinned) {
        CALL(cuMemAllocHost, &made, pinned_size(stream));
        stream->pinned = made;
    }
}

static void destroy(XpStream *stream)
{
    XP_EACH_OF (event, stream->events, XP_STREAM_EVENTS)
        if (*event)
            xp_cuda.cuEventDestroy(*event);
    if (stream->handle)
        xp_cuda.cuStreamDestroy(stream->handle);
    free_pinned(stream);
    free(stream);
}

void xp_stream_give_back(XpStream *stream)
{
    size_t pinned = 0;

    if (stream->handle)
        xp_cuda.cuStreamSynchronize(stream->handle);
    XP_EACH_OF (buffer, stream->scratch, XP_SCRATCHES)
        xp_buffer_free(buffer);
    xp_budget_refund(stream->budget, pinned_size(stream));
    stream->budget = NULL;
    stream->staged = stream->event_count = 0;

    pthread_mutex_lock(&lock);
    stream->next = kept;
    for (const XpStream *each = stream; each; each = each->next)
        pinned += pinned_size(each);
    if (pinned <= KEPT_PINNED_BYTES)
        kept = stream;
    else
        destroy(stream);
    pthread_mutex_unlock(&lock);
}

void xp_streams_free_kept(void)
{
    pthread_mutex_lock(&lock);
    for (XpStream *stream; (stream = kept); destroy(stream))
        kept = stream->next;
    pthread_mutex_unlock(&lock);
}

void xp_stream_require(XpStream *stream, bool holds, const char *what)
{
    if (holds)
        return;
    snprintf(stream->reason, sizeof stream->reason, "there are too many %s for the GPU's 32-bit indices", what);
    xp_fail(stream->env, XP_DEVICE_FAILED);
}

void xp_stream_phase(XpStream *stream, XpDevicePhase phase)
{
    if (stream->event_count && stream->phases[stream->event_count - 1] == phase)
        return;
    XP_ASSERT(stream->event_count < XP_STREAM_EVENTS);
    CALL(cuEventRecord, stream->events[stream->event_count], stream->handle);
    stream->phases[stream->event_count++] = phase;
}

static void add_up_phases(XpStream *stream)
{
    for (int i = 1; i < stream->event_count; i++) {
        float ms;

        CALL(cuEventElapsedTime, &ms, stream->events[i - 1], stream->events[i]);
        stream->device->nanoseconds[stream->phases[i - 1]] += (uint64_t)(ms * 1e6);
    }
    stream->event_count = 0;
}

void xp_stream_pause(XpStream *stream, double since_ms)
{
    double waited_us = (xp_now_ms() - since_ms) * 1000;

    xp_poll(stream->env);
    if (waited_us < SPIN_US)
        sched_yield();
    else
        usleep((useconds_t)fmin(waited_us / NAP_SHARE, MOST_NAP_US));
}

void xp_stream_wait(XpStream *stream)
{
    double started = xp_now_ms();
    int status;

    xp_stream_phase(stream, XP_DEVICE_PHASES);
    while ((status = xp_cuda.cuStreamQuery(stream->handle)) == XP_CUDA_NOT_READY)
        xp_stream_pause(stream, started);
    check(stream, status, "cuStreamQuery");
    add_up_phases(stream);
    stream->staged = 0;
}

/* The free is ordered on the default stream, which holds no work, so any stream can have the memory at once. */
void xp_buffer_free(XpBuffer *buffer)
{
    if (buffer->at)
        xp_cuda.cuMemFreeAsync(buffer->at, NULL);
    *buffer = (XpBuffer){0};
}

XpDevicePointer xp_stream_reserve(XpStream *stream, XpBuffer *buffer, size_t size)
{
    XpDevicePointer at = buffer->at;

    if (at && size <= buffer->size)
        return at;
    *buffer = (XpBuffer){0};
    if (at) {
        CALL(cuMemFreeAsync, at, stream->handle);
        size += size / 4;
    }
    CALL(cuMemAllocAsync, &at, XP_MAX(size, 1), stream->handle);
    *buffer = (XpBuffer){at, size};
    return at;
}

XpDevicePointer xp_stream_zeroed(XpStream *stream, XpScratch which, size_t size)
{
    XpDevicePointer at = xp_stream_scratch(stream, which, size);

    CALL(cuMemsetD8Async, at, 0, size, stream->handle);
    return at;
}

static char *window_of(const XpStream *stream, XpQuestion question)
{
    return stream->pinned + question * stream->window;
}

/* Sends the last `size` bytes that have been staged. */
static void send_staged(XpStream *stream, XpDevicePointer to, size_t size)
{
    xp_stream_phase(stream, XP_COPY_IN);
    if (size)
        CALL(cuMemcpyHtoDAsync, to, window_of(stream, XP_QUESTIONS) + stream->staged - size, size, stream->handle);
}

void xp_stream_send(XpStream *stream, XpDevicePointer to, const struct iovec *pieces, size_t count)
{
    size_t unsent = 0;

    XP_EACH_OF (piece, pieces, count)
        for (size_t done = 0, size; done < piece->iov_len; done += size) {
            if (stream->staged == stream->window) {
                send_staged(stream, to, unsent);
                xp_stream_wait(stream);
                to += unsent;
                unsent = 0;
            }
            size = XP_MIN(piece->iov_len - done, stream->window - stream->staged);
            memcpy(window_of(stream, XP_QUESTIONS) + stream->staged, (const char *)piece->iov_base + done, size);
            stream->staged += size;
            unsent += size;
        }
    send_staged(stream, to, unsent);
}

void *xp_stream_fetch(XpStream *stream, XpQuestion window, XpDevicePointer from, size_t size)
{
    XP_ASSERT(size > 0 && size <= stream->window);
    xp_stream_phase(stream, XP_COPY_OUT);
    CALL(cuMemcpyDtoHAsync, window_of(stream, window), from, size, stream->handle);
    xp_stream_wait(stream);
    return window_of(stream, window);
}

void xp_stream_launch(XpStream *stream, void *kernel, size_t threads, void *argument)
{
    if (threads)
        CALL(cuLaunchKernel, kernel, (threads + XP_BLOCK_THREADS - 1) / XP_BLOCK_THREADS, 1, 1, XP_BLOCK_THREADS, 1, 1,
             0, stream->handle, &argument, NULL);
}
