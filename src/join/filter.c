/* Kernel: the certified filter on a vector of pairs at a time. Compiled once for each vector width. */
#include "join/lanes.h"
#include "join/search.h"

#define XP_REAL XpDoubleLanes
#define XP_ABS xp_lanes_abs
#include "exact/bounds.h"

typedef XpDoubleLanes XpLanePoint[3];

typedef struct XpSigns {
    unsigned positive, negative;
} XpSigns;

XP_INLINE XpSigns certain_signs(XpEstimate e)
{
    return (XpSigns){xp_long_bits(e.value > e.bound), xp_long_bits(-e.value > e.bound)};
}

XP_INLINE XpSigns lanes_orient2d(const XpLanePoint a, const XpLanePoint b, const XpLanePoint c)
{
    return certain_signs(xp_estimate_cross(b[0] - a[0], b[1] - a[1], c[0] - a[0], c[1] - a[1]));
}

XP_INLINE XpSigns lanes_orient3d(const XpLanePoint a, const XpLanePoint b, const XpLanePoint c,
                                 const XpLanePoint d)
{
    return certain_signs(xp_estimate_orient3d(a, b, c, d));
}

#define XP_VERDICT_FN XP_INLINE
#define XP_UNROLL _Pragma("GCC unroll 3")
#define XP_ALL_LANES ((1U << XP_DOUBLE_LANES) - 1)
#include "exact/verdict.h"

XP_INLINE void gather(XpLanePoint to, const double *const *p, int offset, int dims)
{
#pragma GCC unroll 3
    for (int k = 0, j = offset; k < dims; k++, j++)
#if XP_DOUBLE_LANES == 8
        to[k] = (XpDoubleLanes){p[0][j], p[1][j], p[2][j], p[3][j], p[4][j], p[5][j], p[6][j], p[7][j]};
#elif XP_DOUBLE_LANES == 4
        to[k] = (XpDoubleLanes){p[0][j], p[1][j], p[2][j], p[3][j]};
#else
        to[k] = (XpDoubleLanes){p[0][j], p[1][j]};
#endif
}

XP_INLINE void gather_part(XpLanePoint *to, const XpPending *pending, int place, int first, int corners,
                           int dims)
{
    gather(to[0], pending->corners[place] + first, 0, dims);
    gather(to[1], pending->corners[place + 1] + first, 0, dims);
    if (corners == 3)
        gather(to[2], pending->corners[place + 1] + first, 3, dims);
}

XP_INLINE XpVerdict test_as(const XpPending *pending, int first, XpPairTest test, int dims)
{
    XpLanePoint s[3], t[3];

    gather_part(s, pending, 0, first, test == XP_TEST_TRIANGLES ? 3 : 2, dims);
    gather_part(t, pending, 2, first, test == XP_TEST_SEGMENTS ? 2 : 3, dims);
    if (test == XP_TEST_SEGMENT_TRIANGLE)
        return verdict_segment_triangle(s, t);
    if (test == XP_TEST_TRIANGLES)
        return verdict_triangles(s, t);
    return dims == 2 ? verdict_segments_2d(s, t) : verdict_segments_3d(s, t);
}

/* Spelled out, so that each test is compiled with its points in registers. */
static XpVerdict test_lanes(const XpPending *pending, int first, XpPairTest test, int dims)
{
    if (test == XP_TEST_SEGMENT_TRIANGLE)
        return test_as(pending, first, XP_TEST_SEGMENT_TRIANGLE, 3);
    if (test == XP_TEST_TRIANGLES)
        return test_as(pending, first, XP_TEST_TRIANGLES, 3);
    return dims == 2 ? test_as(pending, first, XP_TEST_SEGMENTS, 2)
                     : test_as(pending, first, XP_TEST_SEGMENTS, 3);
}

void XP_KERNEL(xp_filter)(XpSearch *search, XpPairTest test)
{
    XpPending *pending = &search->pending[test];
    uint64_t kept = 0, cross = 0;
    int count = pending->count;

    /* The last vector is filled up with copies. */
    for (int i = count; i % XP_DOUBLE_LANES; i++)
        for (int place = 0; place < 4; place++)
            pending->corners[place][i] = pending->corners[place][count - 1];
    for (int first = 0; first < count; first += XP_DOUBLE_LANES) {
        XpVerdict verdict =
            xp_filtering() ? test_lanes(pending, first, test, search->grid->dims) : (XpVerdict){0, 0};

        kept |= (uint64_t)(~verdict.miss & XP_ALL_LANES) << first;
        cross |= (uint64_t)verdict.cross << first;
    }
    pending->count = 0;
    for (kept &= ~(uint64_t)0 >> (XP_PENDING - count); kept; kept &= kept - 1) {
        XpHit *hit = &pending->hits[__builtin_ctzll(kept)];

        hit->cross = cross & kept & -kept;
        search->tally.filter_failures += !hit->cross;
        xp_tick(search->env, 8);
        search->visitor.visit(search->visitor.self, hit);
    }
}
