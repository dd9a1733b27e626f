/* The filter of a search by distance, on the pairs that wait for it, a vector at a time. For the kernel alone to
 * include. */
#ifndef XP_ENGINE_NEAR_FILTER_H
#define XP_ENGINE_NEAR_FILTER_H

#include "engine/neighbours.h"
#include "index/lanes.h"

#define XP_FILTER_FN XP_INLINE

typedef XpDoubleLanes XpLaneReal;

#define lanes_of(x) ((double)(x) - (XpDoubleLanes){0})
#define lanes_min xp_lanes_min
#define lanes_max xp_lanes_max
#define lanes_abs xp_lanes_abs
#define lanes_sqrt xp_lanes_sqrt
#define lanes_if_less xp_lanes_if_less
#include "exact/pair_bounds.h"

/* One side of a vector of pairs. A primitive with fewer corners than the rest repeats its last. */
typedef struct Side {
    const double *corners[3][XP_DOUBLE_LANES];
    int most;
} Side;

XP_INLINE void put_lane(Side *side, int lane, const XpShapes *shapes, uint32_t primitive)
{
    XpSimplex s = xp_primitive_simplex(shapes, primitive);

    side->corners[0][lane] = s.v[0];
    side->corners[1][lane] = s.v[1];
    side->corners[2][lane] = s.corners > 2 ? s.v[2] : s.v[1];
    side->most = XP_MAX(side->most, s.corners);
}

XP_INLINE void load(XpLaneVector *to, const Side *side, int corners, int dims)
{
    XP_UNROLL
    for (int i = 0; i < 3; i++)
        to[i] = i >= corners
                    ? to[0]
                    : (XpLaneVector){xp_lanes_gather(side->corners[i], 0), xp_lanes_gather(side->corners[i], 1),
                                     dims == 3 ? xp_lanes_gather(side->corners[i], 2) : lanes_of(0)};
}

XP_INLINE XpDistanceBounds bound_as(const Side *a, int a_corners, const Side *b, int b_corners, int dims)
{
    XpLaneVector own[3], other[3];

    load(own, a, a_corners, dims);
    load(other, b, b_corners, dims);
    return bound_distance(own, a_corners, other, b_corners);
}

/* Spelled out, so that each case is compiled by itself. */
static XpDistanceBounds bound_sides(const Side *a, const Side *b, int dims)
{
    if (b->most < 3)
        return a->most == 1 ? bound_as(a, 1, b, 2, dims) : bound_as(a, 2, b, 2, dims);
    return a->most == 1 ? bound_as(a, 1, b, 3, 3) : a->most == 2 ? bound_as(a, 2, b, 3, 3) : bound_as(a, 3, b, 3, 3);
}

/* Takes the last waiting pairs. The one that seems nearest goes first, since its upper bound may spare the rest. */
static void filter_vector(XpNeighbours *n)
{
    int count = XP_MIN(n->waiting_count, XP_DOUBLE_LANES), first = 0;
    const XpNearPair *pairs = n->waiting + (n->waiting_count -= count);
    XpDistanceBounds bounds = {lanes_of(0), lanes_of(INFINITY)};
    Side own, other;

    own.most = other.most = 0;
    for (int lane = 0; lane < XP_DOUBLE_LANES; lane++) {
        const XpNearPair *pair = &pairs[lane < count ? lane : 0];

        put_lane(&own, lane, n->spec.probe, pair->primitive);
        put_lane(&other, lane, n->spec.shapes[pair->object], pair->other);
    }
    if (xp_filtering())
        bounds = own.most <= other.most ? bound_sides(&own, &other, n->spec.probe->dims)
                                        : bound_sides(&other, &own, n->spec.probe->dims);
    n->search->counters.candidates += count;
    xp_tick(n->search->env, 1);
    if (xp_lanes_greater(bounds.lo, lanes_of(n->upper_bound)) == (1U << XP_DOUBLE_LANES) - 1)
        return;
    for (int lane = 1; lane < XP_DOUBLE_LANES; lane++)
        first = bounds.lo[lane] < bounds.lo[first] ? lane : first;
    xp_neighbours_take(n, pairs[first], bounds.lo[first], bounds.hi[first]);
    XP_EACH_BIT (lane, ~xp_lanes_greater(bounds.lo, lanes_of(n->upper_bound)) & ((1U << count) - 1) & ~(1U << first))
        xp_neighbours_take(n, pairs[lane], bounds.lo[lane], bounds.hi[lane]);
}

#endif
