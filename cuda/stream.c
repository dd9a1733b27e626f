#include "stream.h"

#include <sched.h>
#include <stdio.h>
#include <unistd.h>

#define NON_BLOCKING 1
#define SPINS_BEFORE_SLEEP 2000

#define CALL(name, ...) check(stream, xp_cuda.name(__VA_ARGS__), #name)

static void check(XpStream *stream, int status, const char *call)
{
    if (!xp_cuda_check(status, call, stream->reason))
        xp_fail(stream->env, XP_DEVICE_FAILED);
}

static void free_pinned(XpStream *stream)
{
    if (stream->pinned)
        xp_cuda.cuMemFreeHost(stream->pinned);
    if (stream->budget)
        xp_budget_refund(stream->budget, stream->pinned_size);
    stream->pinned = NULL;
    stream->pinned_size = 0;
}

void xp_stream_use(XpStream *stream, XpEnv *env)
{
    XpBudget *budget = env->arena->budget;
    void *handle;

    stream->env = env;
    CALL(cuCtxSetCurrent, xp_cuda.context);
    if (!stream->budget) {
        if (stream->pinned_size > budget->limit / 32)
            free_pinned(stream);
        xp_budget_charge(env, budget, stream->pinned_size);
        stream->budget = budget;
    }
    if (!stream->handle) {
        CALL(cuStreamCreate, &handle, NON_BLOCKING);
        stream->handle = handle;
    }
}

void xp_stream_require(XpStream *stream, bool holds, const char *what)
{
    if (holds)
        return;
    snprintf(stream->reason, sizeof stream->reason, "there are too many %s for the GPU's 32-bit indices", what);
    xp_fail(stream->env, XP_DEVICE_FAILED);
}

void xp_buffer_free(XpBuffer *buffer)
{
    if (buffer->at)
        xp_cuda.cuMemFree(buffer->at);
    *buffer = (XpBuffer){0};
}

void xp_stream_rest(XpStream *stream)
{
    if (stream->budget)
        xp_budget_refund(stream->budget, stream->pinned_size);
    stream->budget = NULL;
}

void xp_stream_close(XpStream *stream)
{
    if (stream->handle) {
        xp_cuda.cuStreamSynchronize(stream->handle);
        xp_cuda.cuStreamDestroy(stream->handle);
    }
    stream->handle = NULL;
    free_pinned(stream);
}

void xp_stream_wait(XpStream *stream)
{
    int status;

    for (int spins = 0; (status = xp_cuda.cuStreamQuery(stream->handle)) == XP_CUDA_NOT_READY; spins++) {
        xp_poll(stream->env);
        if (spins < SPINS_BEFORE_SLEEP)
            sched_yield();
        else
            usleep(100);
    }
    check(stream, status, "cuStreamQuery");
}

XpDevicePointer xp_stream_reserve(XpStream *stream, XpBuffer *buffer, size_t size)
{
    XpDevicePointer at;

    if (size <= buffer->size && buffer->at)
        return buffer->at;
    size += size / 4 + 8; /* freeing stalls every stream, so leave room to grow */
    if (buffer->at)
        xp_stream_wait(stream);
    xp_buffer_free(buffer);
    CALL(cuMemAlloc, &at, size);
    *buffer = (XpBuffer){at, size};
    return at;
}

void *xp_stream_stage(XpStream *stream, size_t size)
{
    void *pinned;

    if (size <= stream->pinned_size && stream->pinned)
        return stream->pinned;
    size += size / 4 + 64;
    if (stream->pinned)
        xp_stream_wait(stream);
    free_pinned(stream);
    xp_budget_charge(stream->env, stream->budget, size);
    stream->pinned_size = size;
    CALL(cuMemAllocHost, &pinned, size);
    return stream->pinned = pinned;
}

static bool is_pinned(const XpStream *stream, const char *at, size_t size)
{
    return at >= stream->pinned && at + size <= stream->pinned + stream->pinned_size;
}

void xp_stream_upload(XpStream *stream, XpDevicePointer to, const void *from, size_t size)
{
    XP_ASSERT(is_pinned(stream, from, size));
    if (size)
        CALL(cuMemcpyHtoDAsync, to, from, size, stream->handle);
}

void xp_stream_download(XpStream *stream, void *to, XpDevicePointer from, size_t size)
{
    XP_ASSERT(is_pinned(stream, to, size));
    if (size)
        CALL(cuMemcpyDtoHAsync, to, from, size, stream->handle);
}

void xp_stream_zero(XpStream *stream, XpDevicePointer at, size_t size)
{
    CALL(cuMemsetD8Async, at, 0, size, stream->handle);
}

void xp_stream_launch(XpStream *stream, void *kernel, size_t threads, void *arguments)
{
    if (threads)
        CALL(cuLaunchKernel, kernel, (threads + XP_BLOCK_THREADS - 1) / XP_BLOCK_THREADS, 1, 1, XP_BLOCK_THREADS, 1, 1,
             0, stream->handle, &arguments, NULL);
}
