/* The certified filter, on a vector of pairs at a time. For the kernel alone to include. */
#ifndef XP_ENGINE_FILTER_H
#define XP_ENGINE_FILTER_H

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
#define XP_UNROLL _Pragma("GCC unroll 3")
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

#endif
