/*
 * The band of triangles of least area between two rings (Fuchs, Kedem and Uselton).
 *
 * Row i and column j of a table stand for the span from vertex i of the first ring to vertex j of the second, each
 * counted on round its ring. A step down or right is a triangle, and a band is a path from (0, s) to (m, s + n).
 */
#ifndef XP_ALGO_WIREFRAME_TILING_H
#define XP_ALGO_WIREFRAME_TILING_H

#include "base/vector.h"

/* Points in a plane, about 1 from the origin. The two rings are taken to be 1 apart. */
typedef struct XpFlatRing {
    const double *points;
    int64_t count;
} XpFlatRing;

/* Returns the columns at which the path enters each of rows 0 to m, and then the one where it ends. For xp_free. */
int64_t *xp_tile(XpEnv *env, XpFlatRing first, XpFlatRing second);

static inline int64_t xp_round_ring(int64_t index, int64_t count)
{
    return (index % count + count) % count;
}

#endif
