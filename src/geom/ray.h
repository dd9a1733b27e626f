/*
 * The step of the crossing-number test: does a ray up the last axis cross a facet, which is a segment in 2D and a
 * triangle in 3D? The ray starts at a perturbed point, so it meets no vertex or edge, and there is no special case.
 */
#ifndef XP_GEOM_RAY_H
#define XP_GEOM_RAY_H

#include "exact/perturb.h"
#include "geom/box.h"
#include "geom/ray_filter.h"

typedef struct XpRayTest {
    int crossing; /* what it adds to the winding number: 1 for an edge that runs west, or a face that looks up; -1; or 0
                   */
    bool starts_on; /* the point, before it was moved, is on the facet. Only a point with a `count` of 1 is tested. */
} XpRayTest;

XpRayTest xp_ray_test_exactly(const XpPerturbedPoint *origin, const double *const *corners, int dims);

XP_INLINE XpRayTest xp_ray_test(const XpPerturbedPoint *origin, const double *const *corners, int dims)
{
    XpRayTest test = {0, false};

    if (xp_filtering() && (dims == 2 ? xp_ray_filter_segment(origin->p[0], corners, &test.crossing)
                                     : xp_ray_filter_triangle(origin->p[0], corners, &test.crossing)))
        return test;
    return xp_ray_test_exactly(origin, corners, dims);
}

#endif
