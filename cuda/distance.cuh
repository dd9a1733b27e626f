/* The CPU's bounds on the distance between two primitives, with one lane. */
#pragma once

#include "primitive.cuh"

typedef double XpLaneReal;

#define lanes_of(x) ((double)(x))
#define lanes_min fmin
#define lanes_max fmax
#define lanes_abs fabs
#define lanes_sqrt sqrt
#define lanes_if_less(a, b, then, otherwise) ((a) < (b) ? (then) : (otherwise))
#include "exact/pair_bounds.h"

XP_INLINE XpDistanceBounds bound_distance(Simplices pair)
{
    XpLaneVector s[3], t[3];

#pragma unroll
    for (int i = 0; i < 3; i++) {
        s[i] = {pair.s[i].x, pair.s[i].y, pair.s[i].z};
        t[i] = {pair.t[i].x, pair.t[i].y, pair.t[i].z};
    }
    return bound_distance(s, pair.s.corners, t, pair.t.corners);
}
