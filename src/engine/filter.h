/* The certified filter, on a vector of pairs at a time. For kernels alone to include. */
#ifndef XP_ENGINE_FILTER_H
#define XP_ENGINE_FILTER_H

#include "engine/search.h"
#include "index/lanes.h"

#define XP_REAL XpDoubleLanes
#define XP_ABS xp_lanes_abs
#include "exact/error_bounds.h"

typedef XpDoubleLanes XpLanePoint[3];

typedef struct XpSigns {
    unsigned positive, negative;
} XpSigns;

XP_INLINE XpSigns certain_signs(XpEstimate e)
{
    return (XpSigns){xp_lanes_greater(e.value, e.bound), xp_lanes_greater(-e.value, e.bound)};
}

XP_INLINE XpSigns lanes_orient2d(const XpLanePoint a, const XpLanePoint b, const XpLanePoint c)
{
    return certain_signs(xp_estimate_cross(b[0] - a[0], b[1] - a[1], c[0] - a[0], c[1] - a[1]));
}

XP_INLINE XpSigns lanes_orient3d(const XpLanePoint a, const XpLanePoint b, const XpLanePoint c, const XpLanePoint d)
{
    return certain_signs(xp_estimate_orient3d(a, b, c, d));
}

#define XP_FILTER_FN XP_INLINE
#include "exact/pair_filter.h"

/* Broadcasts the corners of a primitive to every lane. A point or a segment repeats its last. */
XP_INLINE void xp_lanes_spread(XpLanePoint *to, const double *points, int corners, int wanted, int dims)
{
    XP_UNROLL
    for (int i = 0; i < wanted; i++, points += i < corners ? dims : 0)
        XP_UNROLL
    for (int k = 0; k < dims; k++)
        to[i][k] = points[k] - (XpDoubleLanes){0};
}

/* Tests the primitives in the `live` lanes against one other. */
XP_INLINE XpFilterResult xp_lanes_test(const XpLanePoint *primitives, int corners, unsigned live, const double *other,
                                       int other_corners, int dims)
{
    XpLanePoint spread[3];

    if (dims == 3 && other_corners == 3) {
        xp_lanes_spread(spread, other, 3, 3, 3);
        return corners == 3 ? filter_triangles(primitives, spread, live, (XpFilterResult[6]){0})
                            : filter_segment_triangle(primitives, spread, live);
    }
    xp_lanes_spread(spread, other, other_corners, 2, dims);
    if (dims == 2)
        return filter_segments_2d(primitives, spread);
    return corners == 3 ? filter_segment_triangle(spread, primitives, live) : filter_segments_3d(primitives, spread);
}

/* Pairs that wait to fill a vector. The primitive of one side is a triangle, and the other's may be one too. */
typedef struct XpPairQueue {
    XpCandidate pairs[XP_DOUBLE_LANES];
    int count;
    int corners[2]; /* of the probe's, and of the other; 2 stands for points too */
} XpPairQueue;

XP_INLINE uint8_t piercing_edges(const XpFilterResult *edges, unsigned lane)
{
    unsigned piercing = 0, are_known = 1;

    XP_UNROLL
    for (int i = 0; i < 6; i++) {
        piercing |= (edges[i].cross >> lane & 1) << i;
        are_known &= (edges[i].cross | edges[i].miss) >> lane;
    }
    return are_known && __builtin_popcount(piercing) == 2 ? piercing : 0;
}

XP_INLINE void gather_side(XpLanePoint *to, const XpPairQueue *queue, const XpShapes *probe, int corners)
{
    const double *points[3][XP_DOUBLE_LANES];

    for (int lane = 0; lane < XP_DOUBLE_LANES; lane++) {
        const XpCandidate *pair = &queue->pairs[lane < queue->count ? lane : 0];
        const XpShapes *shapes = probe ? probe : pair->shapes;
        uint32_t primitive = probe ? pair->primitive : pair->other;

        XpCornerList own =
            corners == 3 ? xp_corners_of(shapes, primitive) : (XpCornerList){{xp_primitive_points(shapes, primitive)}};

        if (corners == 2)
            own.v[1] = own.v[0] + (shapes->primitives.at[primitive].corners > 1 ? 3 : 0);
        XP_UNROLL
        for (int i = 0; i < corners; i++)
            points[i][lane] = own.v[i];
    }
#pragma GCC unroll 9
    for (int i = 0; i < 3 * corners; i++)
        to[i / 3][i % 3] = xp_lanes_gather(points[i / 3], i % 3);
}

/* Reports those that are not surely apart, and empties the queue. */
static void xp_queue_filter(XpPairQueue *queue, XpSearch *search)
{
    bool probe_is_segment = queue->corners[0] == 2, has_segment = probe_is_segment || queue->corners[1] == 2;
    unsigned live = (1U << queue->count) - 1;
    XpFilterResult edges[6] = {0}, result;
    XpLanePoint s[3], t[3];

    if (has_segment) {
        gather_side(s, queue, probe_is_segment ? search->spec.probe : NULL, 2);
        gather_side(t, queue, probe_is_segment ? NULL : search->spec.probe, 3);
        result = filter_segment_triangle(s, t, live);
    } else {
        gather_side(s, queue, search->spec.probe, 3);
        gather_side(t, queue, NULL, 3);
        result = filter_triangles(s, t, live, edges);
    }
    queue->count = 0;
    XP_EACH_BIT (lane, ~result.miss & live) {
        const XpCandidate *pair = &queue->pairs[lane];

        xp_search_report(search,
                         (XpCandidate){pair->shapes, pair->chunk, pair->primitive, pair->other,
                                       result.cross >> lane & 1, has_segment ? 0 : piercing_edges(edges, lane)});
    }
}

#endif
