#include "geom/ray.h"

XpRayTest xp_ray_test_exactly(const XpPerturbedPoint *origin, const double *corners, int dims)
{
    const double *p = origin->p[0];
    XpBox box = dims == 2 ? xp_box_of(corners, 2, 2) : xp_box_of(corners, 3, 3);
    XpSimplex facet = {{corners, corners + dims, dims == 3 ? corners + 6 : corners}, dims, dims, 0};

    if (box.hi[dims - 1] < p[dims - 1] || box.hi[0] < p[0] || box.lo[0] > p[0])
        return (XpRayTest){false, false};
    return (XpRayTest){xp_perturbed_ray_crosses(origin, &facet),
                       origin->count == 1 && xp_box_holds(&box, p, dims) && xp_simplex_holds(facet, p)};
}
