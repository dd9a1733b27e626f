/*
 * The filter for one pair, at either precision. This is a template: before including it, define what
 * exact/pair_filter.h needs, and `relative`, which makes an XpLanePoint of a point and a local origin.
 */
#include "exact/pair_filter.h"

XP_INLINE void swap(XpLanePoint &a, XpLanePoint &b)
{
    XpLanePoint was = a;

    a = b;
    b = was;
}

/*
 * Two triangles meet if and only if an edge of one meets the other. The corners take turns in the same registers, which
 * needs half as many as filter_triangles would.
 */
XP_INLINE XpFilterResult filter_edges(XpLanePoint *s, XpLanePoint *t, int edges)
{
    XpFilterResult all = {1, 0};

#pragma unroll 1
    for (int edge = 0; edge < edges && !all.cross; edge++) {
        XpFilterResult own = filter_segment_triangle(s, t, 1);

        all = {all.miss & own.miss, own.cross};
        swap(s[0], s[1]);
        swap(s[1], s[2]);
#pragma unroll
        for (int i = 0; i < 3; i++)
            if (edge == 2)
                swap(s[i], t[i]);
    }
    return all;
}

XP_INLINE XpFilterResult filter(Simplices pair)
{
    Point origin = pair.t[0];
    XpLanePoint s[3] = {relative(pair.s[0], origin), relative(pair.s[1], origin), relative(pair.s[2], origin)};
    XpLanePoint t[3] = {relative(origin, origin), relative(pair.t[1], origin), relative(pair.t[2], origin)};
    XpSigns sides[3];

    if (pair.t.corners < 3)
        return pair.t.dims == 2 ? filter_segments_2d(s, t) : filter_segments_3d(s, t);
    if (lanes_sides(s, t, sides))
        return {1, 0};
    return filter_edges(s, t, pair.s.corners < 3 ? 1 : 6);
}
