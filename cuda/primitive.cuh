#pragma once

#include "interval.cuh"
#include "kernels.h"

#define XP_KERNEL extern "C" __global__ __launch_bounds__(XP_BLOCK_THREADS) void

XP_DEVICE XpCount thread_index()
{
    return (XpCount)blockIdx.x * XP_BLOCK_THREADS + threadIdx.x;
}

XP_DEVICE unsigned corners_of(uint32_t primitive)
{
    return primitive >> XP_CORNERS_SHIFT;
}

/* Three corners, whatever the primitive: a point or a segment repeats its last. */
XP_DEVICE void load_primitive(XpLanePoint *corners, const double *coords, uint32_t primitive, int dims)
{
#pragma unroll
    for (unsigned i = 0; i < 3; i++) {
        const double *p =
            coords + (size_t)((primitive & ((1U << XP_CORNERS_SHIFT) - 1)) + min(i, corners_of(primitive) - 1)) * dims;

        corners[i] = {p[0], p[1], dims == 3 ? p[2] : 0};
    }
}
