#include "stream.h"

#include <sched.h>
#include <unistd.h>

#define NON_BLOCKING 1
#define SPINS_BEFORE_SLEEP 2000
#define SCAN_TILE ((size_t)XP_BLOCK_THREADS * XP_SCAN_VALUES)

#define CALL(name, ...) check(stream, xp_cuda.name(__VA_ARGS__), #name)

static void check(XpStream *stream, int status, const char *call)
{
    if (!xp_cuda_check(status, call, stream->reason))
        xp_fail(stream->env, XP_DEVICE_FAILED);
}

void xp_stream_use(XpStream *stream, XpEnv *env)
{
    void *handle;

    stream->env = env;
    stream->budget = env->arena->budget;
    CALL(cuCtxSetCurrent, xp_cuda.context);
    if (!stream->handle) {
        CALL(cuStreamCreate, &handle, NON_BLOCKING);
        stream->handle = handle;
    }
}

void xp_buffer_free(XpBuffer *buffer)
{
    if (buffer->at)
        xp_cuda.cuMemFree(buffer->at);
    *buffer = (XpBuffer){0};
}

static void free_pinned(XpStream *stream)
{
    if (stream->pinned)
        xp_cuda.cuMemFreeHost(stream->pinned);
    if (stream->pinned_size)
        xp_budget_refund(stream->budget, stream->pinned_size);
    stream->pinned = NULL;
    stream->pinned_size = 0;
}

void xp_stream_close(XpStream *stream)
{
    if (stream->handle) {
        xp_cuda.cuStreamSynchronize(stream->handle);
        xp_cuda.cuStreamDestroy(stream->handle);
    }
    stream->handle = NULL;
    free_pinned(stream);
    xp_buffer_free(&stream->sums);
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

static void scan(XpStream *stream, XpScanArguments level)
{
    size_t blocks = (level.count + SCAN_TILE - 1) / SCAN_TILE;

    xp_stream_launch(stream, xp_cuda.scan_blocks, blocks * XP_BLOCK_THREADS, &level);
    if (blocks > 1) {
        scan(stream, (XpScanArguments){level.block_sums, level.block_sums + blocks * sizeof(XpCount), blocks});
        xp_stream_launch(stream, xp_cuda.scan_add, level.count, &level);
    }
}

XpCount xp_stream_scan(XpStream *stream, XpDevicePointer values, size_t count)
{
    XpDevicePointer sums = xp_stream_reserve(stream, &stream->sums, (2 * count / SCAN_TILE + 8) * sizeof(XpCount));

    scan(stream, (XpScanArguments){values, sums, count});
    xp_stream_wait(stream);

    XpCount *total = xp_stream_stage(stream, sizeof *total);

    xp_stream_download(stream, total, values + (count - 1) * sizeof *total, sizeof *total);
    xp_stream_wait(stream);
    return *total;
}
