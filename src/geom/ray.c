#include "geom/ray.h"

XpRayTest xp_ray_test_exactly(const XpPerturbedPoint *origin, const double *const *corners, int dims)
{
    const double *p = origin->p[0];
    XpSimplex facet = {{corners[0], corners[1], corners[dims == 3 ? 2 : 0]}, dims, dims, 0};
    XpBox box = xp_box_around(facet.v, dims);

    if (box.hi[dims - 1] < p[dims - 1] || box.hi[0] < p[0] || box.lo[0] > p[0])
        return (XpRayTest){0, false};

    int crossing = !xp_perturbed_ray_crosses(origin, &facet) ? 0
                   : dims == 2                               ? XP_COMPARE(corners[0][0], corners[1][0])
                                                             : xp_orient2d(corners[0], corners[1], corners[2], XP_Z);

    return (XpRayTest){crossing, origin->count == 1 && xp_box_holds(&box, p, dims) && xp_simplex_holds(facet, p)};
}
