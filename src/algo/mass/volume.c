#include "algo/mass/volume.h"

#include "index/ray_index.h"

static long double box_volume(const XpBox *box)
{
    return ((long double)box->hi[0] - box->lo[0]) * ((long double)box->hi[1] - box->lo[1]) *
           ((long double)box->hi[2] - box->lo[2]);
}

long double xp_volume_of(XpVolumeScratch *vs, XpPrepared *solid)
{
    return solid->object->is_box ? box_volume(&solid->object->box) : xp_orientation_of(vs->locator, solid)->volume;
}

/* Whether a solid's faces come into a box. If none does, sets whether the box is inside. */
static bool is_box_cut(XpVolumeScratch *vs, const XpBox *box, XpPrepared *solid, bool *inside)
{
    const XpRaster *raster = xp_region_raster(vs->locator, solid);
    XpBox above = *box;

    if (raster && xp_raster_tells_box(raster, box, inside))
        return false;
    above.hi[2] = INFINITY;
    xp_ray_index_gather(vs->locator->env, solid, &above, &vs->runs, &vs->above);
    XP_EACH (primitive, vs->above) {
        xp_tick(vs->locator->env, 1);
        if (xp_triangle_enters_box(xp_primitive_points(solid->shapes, *primitive), box))
            return true;
    }
    xp_locator_cast(vs->locator, solid, xp_perturb(box->lo), vs->above.at, vs->above.count);
    *inside = xp_locator_owns(vs->locator);
    return false;
}

static XpBoundedValue sum_well(XpVolumeScratch *vs, XpPrepared *a, XpPrepared *b)
{
    long double of_a = xp_volume_of(vs, a), of_b = xp_volume_of(vs, b), smaller = XP_MIN(of_a, of_b);
    XpBoundedValue sum = xp_prisms_sum_53(vs, a, b);

    if (!xp_is_within_tolerance(sum, smaller))
        sum = xp_prisms_sum_64(vs, a, b);
    return xp_is_within_tolerance(sum, smaller) ? sum : xp_prisms_sum_113(vs, a, b);
}

/* For a box, a volume beyond its error is the quicker proof of an overlap. A smaller one proves nothing. */
static bool measure_overlap(XpVolumeScratch *vs, XpPrepared *a, XpPrepared *b, long double *volume)
{
    XpBoundedValue sum = a->object->is_box ? sum_well(vs, a, b) : (XpBoundedValue){0, 0};

    if (!(sum.value > sum.error) && !xp_interiors_overlap(vs, a, b))
        return false;
    *volume = (a->object->is_box ? sum : sum_well(vs, a, b)).value;
    return true;
}

bool xp_volume_shared(XpVolumeScratch *vs, XpPrepared *a, XpPrepared *b, long double *volume)
{
    XpBox shared = xp_box_shared(a->object->box, &b->object->box);
    bool inside = true;

    if (shared.lo[0] >= shared.hi[0] || shared.lo[1] >= shared.hi[1] || shared.lo[2] >= shared.hi[2])
        return false;
    if (!a->object->is_box && (b->object->is_box || b->object->primitive_count < a->object->primitive_count))
        return xp_volume_shared(vs, b, a, volume);
    if (!b->object->is_box && is_box_cut(vs, &a->object->box, b, &inside))
        return measure_overlap(vs, a, b, volume);
    *volume = !inside ? 0 : b->object->is_box ? box_volume(&shared) : xp_volume_of(vs, a);
    return *volume != 0;
}

void xp_volume_scratch_release(XpVolumeScratch *vs)
{
    XP_RELEASE(vs->runs);
    XP_RELEASE(vs->above);
    XP_RELEASE(vs->near);
    XP_RELEASE(vs->candidates);
    XP_RELEASE(vs->coplanar);
    XP_RELEASE(vs->doubtful);
    xp_map_release(&vs->tried);
}
