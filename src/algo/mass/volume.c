#include "algo/mass/volume.h"

#include "index/ray_index.h"

static long double box_volume(const XpBox *box)
{
    return ((long double)box->hi[0] - box->lo[0]) * ((long double)box->hi[1] - box->lo[1]) *
           ((long double)box->hi[2] - box->lo[2]);
}

long double xp_volume_of(XpVolumeScratch *scratch, XpPrepared *solid)
{
    return solid->object->is_box ? box_volume(&solid->object->box)
                                 : xp_orientation_of(scratch->arranger, solid)->volume;
}

/* Whether a solid's faces come into a box. If none does, sets whether the box is inside. */
static bool is_box_cut(XpVolumeScratch *scratch, const XpBox *box, XpPrepared *solid, bool *inside)
{
    const XpRaster *raster = xp_region_raster(scratch->locator, solid);
    XpBox above = *box;

    if (raster && xp_raster_tells_box(raster, box, inside))
        return false;
    above.hi[2] = INFINITY;
    xp_ray_index_gather(scratch->locator->env, solid, &above, &scratch->runs, &scratch->above);
    XP_EACH (primitive, scratch->above) {
        xp_tick(scratch->locator->env, 1);
        if (xp_triangle_enters_box(xp_triangle(solid->shapes, *primitive).points, box))
            return true;
    }
    xp_locator_cast(scratch->locator, solid, xp_perturb(box->lo), scratch->above.at, scratch->above.count);
    *inside = xp_locator_owns(scratch->locator);
    return false;
}

static XpBoundedValue sum_adaptively(XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b)
{
    long double of_a = xp_volume_of(scratch, a), of_b = xp_volume_of(scratch, b), smaller = XP_MIN(of_a, of_b);
    XpBoundedValue sum = xp_prisms_sum_53(scratch, a, b);

    if (!xp_is_within_tolerance(sum, smaller))
        sum = xp_prisms_sum_64(scratch, a, b);
    return xp_is_within_tolerance(sum, smaller) ? sum : xp_prisms_sum_113(scratch, a, b);
}

/* For a box, a volume beyond its error is the quicker proof of an overlap. A smaller one proves nothing. */
static bool measure_overlap(XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b, long double *volume)
{
    XpBoundedValue sum = a->object->is_box ? sum_adaptively(scratch, a, b) : (XpBoundedValue){0, 0};

    if (!(sum.value > sum.error) && !xp_interiors_overlap(scratch, a, b))
        return false;
    *volume = (a->object->is_box ? sum : sum_adaptively(scratch, a, b)).value;
    return true;
}

bool xp_volume_shared(XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b, long double *volume)
{
    XpBox shared = xp_box_shared(a->object->box, &b->object->box);
    bool inside = true;

    if (shared.lo[0] >= shared.hi[0] || shared.lo[1] >= shared.hi[1] || shared.lo[2] >= shared.hi[2])
        return false;
    if (!a->object->is_box && (b->object->is_box || b->object->primitive_count < a->object->primitive_count))
        return xp_volume_shared(scratch, b, a, volume);
    if (!b->object->is_box && is_box_cut(scratch, &a->object->box, b, &inside))
        return measure_overlap(scratch, a, b, volume);
    *volume = !inside ? 0 : b->object->is_box ? box_volume(&shared) : xp_volume_of(scratch, a);
    return *volume != 0;
}

void xp_volume_scratch_release(XpVolumeScratch *scratch)
{
    XP_RELEASE(scratch->runs);
    XP_RELEASE(scratch->above);
    XP_RELEASE(scratch->near);
    XP_RELEASE(scratch->candidates);
    xp_map_release(&scratch->tried);
    xp_free(scratch->roofs);
    scratch->roofs = NULL;
}
