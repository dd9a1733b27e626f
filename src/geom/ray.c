#include "geom/ray.h"

XpRayTest xp_ray_test_exactly(const XpPerturbedPoint *origin, const double *corners, int dims)
{
    const double *p = origin->p[0];
    XpBox box = dims == 2 ? xp_box_of(corners, 2, 2) : xp_box_of(corners, 3, 3);
    XpSimplex facet = {{corners, corners + dims, dims == 3 ? corners + 6 : corners}, dims, dims, 0};

    if (box.hi[dims - 1] < p[dims - 1] || box.hi[0] < p[0] || box.lo[0] > p[0])
        return (XpRayTest){0, false};

    int crossing = !xp_perturbed_ray_crosses(origin, &facet) ? 0
                   : dims == 2                               ? XP_COMPARE(corners[0], corners[2])
                                                             : xp_orient2d(corners, corners + 3, corners + 6, XP_Z);

    return (XpRayTest){crossing, origin->count == 1 && xp_box_holds(&box, p, dims) && xp_simplex_holds(facet, p)};
}
