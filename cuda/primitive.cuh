/* A side's primitives, and the list of what a search finds. */
#pragma once

#include "kernels.h"

#define XP_KERNEL extern "C" __global__ __launch_bounds__(XP_BLOCK_THREADS) void

/* A kernel that keeps to so many of a multiprocessor's 65,536 registers for each thread. */
#define XP_KERNEL_WITHIN(registers)                                                                                    \
    extern "C" __global__ __launch_bounds__(XP_BLOCK_THREADS, 65536 / (registers) / XP_BLOCK_THREADS) void

/* For exact/pair_filter.h. */
#define XP_FILTER_FN XP_INLINE

struct Point {
    double x, y, z;
};

struct XpSigns {
    unsigned positive, negative;
};

XP_INLINE XpCount thread_index()
{
    return (XpCount)blockIdx.x * XP_BLOCK_THREADS + threadIdx.x;
}

XP_INLINE double coordinate(const Point &p, int axis)
{
    return axis == 0 ? p.x : axis == 1 ? p.y : p.z;
}

/* A primitive has three corners here: a point or a segment repeats its last. */
struct Simplex {
    const double *points;
    unsigned corners;
    int dims, second, third;

    __device__ Simplex(XpGpuPrimitive primitive, int dims)
        : points(primitive.points), corners(primitive.corners), dims(dims), second(primitive.second),
          third(primitive.third)
    {
    }

    __device__ const double *at(unsigned corner) const
    {
        return points + (ptrdiff_t)(corner == 0 ? 0 : corner == 1 ? second : third) * dims;
    }

    __device__ Point operator[](unsigned corner) const
    {
        const double *p = at(corner);

        return {p[0], p[1], dims == 3 ? p[2] : 0};
    }

    __device__ XpBox box() const
    {
        Point a = (*this)[0], b = (*this)[1], c = (*this)[2];

        return {{fmin(fmin(a.x, b.x), c.x), fmin(fmin(a.y, b.y), c.y), fmin(fmin(a.z, b.z), c.z)},
                {fmax(fmax(a.x, b.x), c.x), fmax(fmax(a.y, b.y), c.y), fmax(fmax(a.z, b.z), c.z)}};
    }
};

XP_INLINE Simplex simplex_of(const XpGpuSide &side, uint32_t primitive)
{
    return {side.primitives[primitive], side.dims};
}

/* A pair of primitives, the one with fewer corners first. */
struct Simplices {
    Simplex s, t;
};

XP_INLINE Simplices simplices_of(const XpGpuSearch &search, XpGpuPair pair)
{
    Simplex s = simplex_of(search.probe, pair.probe), t = simplex_of(search.build, pair.build);

    return s.corners > t.corners ? Simplices{t, s} : Simplices{s, t};
}

XP_INLINE XpPrimitive primitive_of(const XpGpuChunk &chunk, uint32_t index)
{
    return chunk.primitives ? chunk.primitives[index] : xp_plain_triangle(index);
}

/* A primitive in the host's arrays. */
struct Stored {
    const XpGpuChunk &chunk;
    uint32_t index;

    __device__ Stored(const XpGpuSide &side, uint32_t primitive)
        : chunk(side.chunks[side.primitives[primitive].chunk]), index(primitive - chunk.first_primitive)
    {
    }

    __device__ XpPrimitive primitive() const
    {
        return primitive_of(chunk, index);
    }

    __device__ const XpChain &chain() const
    {
        return chunk.chains[primitive().chain];
    }

    /* The region that it bounds, or NULL. */
    __device__ const XpObject *region() const
    {
        const XpObject *object = chunk.objects + chain().object;

        return chunk.objects && chain().type & XP_AREAS && object->is_region ? object : NULL;
    }
};

XP_KERNEL xp_list_primitives(XpGpuSide side)
{
    uint32_t primitive = thread_index(), lo = 0, hi = side.chunk_count;

    if (primitive >= side.end)
        return;
    while (hi - lo > 1) {
        uint32_t middle = lo + (hi - lo) / 2;

        (side.chunks[middle].first_primitive <= primitive ? lo : hi) = middle;
    }

    const XpGpuChunk &chunk = side.chunks[lo];
    XpPrimitive own = primitive_of(chunk, primitive - chunk.first_primitive);
    XpCorners v = chunk.corners ? chunk.corners[primitive - chunk.first_primitive]
                                : XpCorners{{own.vertex, own.vertex + (own.corners > 1), own.vertex + own.corners - 1}};

    side.primitives[primitive] = {chunk.coords + (size_t)v.of[0] * side.dims,
                                  (int32_t)(v.of[1] - v.of[0]),
                                  (int32_t)(v.of[2] - v.of[0]),
                                  chunk.first_ordinal + chunk.chains[own.chain].object,
                                  lo,
                                  own.corners};
}

template <typename T> XP_INLINE void append(T *list, XpCount *count, XpCount room, T value)
{
    XpCount slot = atomicAdd(count, 1ULL);

    if (slot < room)
        list[slot] = value;
}

XP_INLINE void append_found(const XpGpuSearch &search, XpGpuPair pair, XpVerdict verdict)
{
    append(search.found, &search.counts->found, search.room, XpGpuItem{pair.probe, pair.build + 1, (uint32_t)verdict});
}

/* This sorts before all else that has been found of the probe, which the host then passes over. */
XP_INLINE void decline(const XpGpuSearch &search, uint32_t probe)
{
    append_found(search, {probe, ~0U}, XP_DECLINED);
    atomicAdd(&search.counts->declined, 1ULL);
}
