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

XP_INLINE XpLaneVector vector_of(Point p)
{
    return {p.x, p.y, p.z};
}

XP_INLINE XpDistanceBounds bound_distance(Simplices pair)
{
    XpLaneVector s[] = {vector_of(pair.s[0]), vector_of(pair.s[1]), vector_of(pair.s[2])};
    XpLaneVector t[] = {vector_of(pair.t[0]), vector_of(pair.t[1]), vector_of(pair.t[2])};

    return bound_distance(s, pair.s.corners, t, pair.t.corners);
}

XP_INLINE XpDistanceBounds bound_distance(Point point, Simplex other)
{
    XpLaneVector s[] = {vector_of(point), vector_of(point), vector_of(point)};
    XpLaneVector t[] = {vector_of(other[0]), vector_of(other[1]), vector_of(other[2])};

    return bound_distance(s, 1, t, other.corners);
}
