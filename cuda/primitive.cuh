#pragma once

#include "kernels.h"

#define XP_DEVICE static __device__ __forceinline__
#define XP_KERNEL extern "C" __global__ __launch_bounds__(XP_BLOCK_THREADS) void

/* A kernel that keeps to so many of a multiprocessor's 65,536 registers for each thread. */
#define XP_KERNEL_WITHIN(registers)                                                                                    \
    extern "C" __global__ __launch_bounds__(XP_BLOCK_THREADS, 65536 / (registers) / XP_BLOCK_THREADS) void

/* For exact/pair_filter.h. */
#define XP_FILTER_FN XP_DEVICE
#define XP_UNROLL _Pragma("unroll")

struct Point {
    double x, y, z;
};

struct XpSigns {
    unsigned positive, negative;
};

XP_DEVICE XpCount thread_index()
{
    return (XpCount)blockIdx.x * XP_BLOCK_THREADS + threadIdx.x;
}

XP_DEVICE unsigned corners_of(XpGpuPrimitive primitive)
{
    return primitive.vertex >> XP_CORNERS_SHIFT;
}

/* A primitive has three corners here: a point or a segment repeats its last. */
struct Simplex {
    const double *points;
    unsigned corners;
    int dims;

    __device__ Simplex(const XpGpuSide &side, XpGpuPrimitive primitive, int dims)
        : points(side.coords + (size_t)(primitive.vertex & ((1U << XP_CORNERS_SHIFT) - 1)) * dims),
          corners(corners_of(primitive)), dims(dims)
    {
    }

    __device__ Point operator[](unsigned corner) const
    {
        const double *p = points + min(corner, corners - 1) * dims;

        return {p[0], p[1], dims == 3 ? p[2] : 0};
    }
};

/* A pair of primitives, the one with fewer corners first. */
struct Simplices {
    Simplex s, t;
};

XP_DEVICE Simplices simplices_of(const XpGpuBatch &b, XpGpuPrimitive probe, XpGpuPrimitive build)
{
    Simplex s(b.probe, probe, b.dims), t(b.build, build, b.dims);

    return s.corners > t.corners ? Simplices{t, s} : Simplices{s, t};
}

/* The grid of a batch is whole, and is worth testing. */
XP_DEVICE bool is_gridded(const XpGpuBatch &b)
{
    return b.counts->entries <= b.entry_room && b.counts->wide <= b.wide_room &&
           b.counts->candidates <= b.most_candidates;
}
