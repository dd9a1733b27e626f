/* The filter of geom/ray.h, for a ray from p and the facet whose corners are v. The GPU runs it too. */
#ifndef XP_GEOM_RAY_FILTER_H
#define XP_GEOM_RAY_FILTER_H

#include "base/macros.h"

#define XP_REAL double
#define XP_ABS fabs
#include "exact/error_bounds.h"

/* 1 or -1 if the filter is sure, and else 0. */
XP_INLINE int xp_sure_sign(XpEstimate e)
{
    return (e.value > e.bound) - (-e.value > e.bound);
}

XP_INLINE int xp_sure_turn(const double *c, const double *d, const double *p)
{
    return xp_sure_sign(xp_estimate_cross(d[0] - c[0], d[1] - c[1], p[0] - c[0], p[1] - c[1]));
}

/*
 * These two return whether the filter decides. If so, p is in general position, and not on the facet. `crossing` is as
 * in XpRayTest.
 */
XP_INLINE bool xp_ray_filter_segment(const double *p, const double *const *v, int *crossing)
{
    bool eastward = p[0] >= v[0][0];
    int turn = xp_sure_turn(v[0], v[1], p);

    *crossing = eastward != (p[0] >= v[1][0]) && (turn < 0) == eastward ? turn : 0;
    return turn && p[0] != v[0][0] && p[0] != v[1][0];
}

XP_INLINE bool xp_ray_filter_triangle(const double *p, const double *const *v, int *crossing)
{
    int a = xp_sure_turn(v[0], v[1], p), b = xp_sure_turn(v[1], v[2], p), c = xp_sure_turn(v[2], v[0], p);

    *crossing = 0;
    if (XP_MIN(XP_MIN(a, b), c) < 0 && XP_MAX(XP_MAX(a, b), c) > 0)
        return true;

    int behind = xp_sure_sign(xp_estimate_orient3d(v[0], v[1], v[2], p));

    *crossing = behind == a ? a : 0;
    return a && b && c && behind;
}

#endif
