/*
 * A double in memory that a warp's threads share, as a vector's lanes do. Each thread's pointers start at its own lane,
 * so the same element of all 32 is one coalesced access.
 */
#pragma once

#include "kernels.h"

struct Interleaved {
    double own, others[XP_WARP_THREADS - 1];

    __device__ operator double() const
    {
        return own;
    }

    __device__ double operator=(double x)
    {
        return own = x;
    }

    __device__ double operator=(const Interleaved &x)
    {
        return own = x.own;
    }

    __device__ double operator+=(double x)
    {
        return own += x;
    }

    __device__ double operator-=(double x)
    {
        return own -= x;
    }

    __device__ double operator*=(double x)
    {
        return own *= x;
    }
};
