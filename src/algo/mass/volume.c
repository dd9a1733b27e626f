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

static XpBoundedValue sum_adaptively(XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b)
{
    long double of_a = xp_volume_of(scratch, a), of_b = xp_volume_of(scratch, b), smaller = XP_MIN(of_a, of_b);
    XpBoundedValue sum = xp_prisms_sum_53(scratch, a, b);

    if (!xp_is_within_tolerance(sum, smaller))
        sum = xp_prisms_sum_64(scratch, a, b);
    return xp_is_within_tolerance(sum, smaller) ? sum : xp_prisms_sum_113(scratch, a, b);
}

/* With `roughly`, a triangle over the box counts if it comes below the top. */
static bool any_enters(const XpVolumeScratch *scratch, const XpShapes *shapes, const XpBox *box, bool roughly)
{
    xp_tick(scratch->locator->env, scratch->above.count);
    XP_EACH (primitive, scratch->above) {
        XpCornerList t = xp_corners_of(shapes, *primitive);

        if (XP_MIN(XP_MIN(t.v[0][2], t.v[1][2]), t.v[2][2]) < box->hi[2] &&
            (roughly || xp_triangle_enters_box(t.v, box)))
            return true;
    }
    return false;
}

/*
 * Whether b's faces come into the box of a. If none does, sets whether that is inside. If a is just its box, `sum` is
 * set, and is mostly the quickest proof, as it is neither nothing nor the whole.
 */
static bool is_box_cut(XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b, XpBoundedValue *sum, bool *inside)
{
    const XpRaster *raster = xp_region_raster(scratch->locator, b);
    const XpBox *box = &a->object->box;
    XpBox above = *box;

    if (raster && xp_raster_tells_box(raster, box, inside))
        return false;
    above.hi[2] = INFINITY;
    xp_ray_index_gather(scratch->locator->env, b, &above, &scratch->runs, &scratch->above);
    if (a->object->is_box && any_enters(scratch, b->shapes, box, true))
        *sum = sum_adaptively(scratch, a, b);
    if ((sum->value > sum->error && sum->value + 2 * sum->error < box_volume(box)) ||
        any_enters(scratch, b->shapes, box, false))
        return true;
    xp_locator_cast(scratch->locator, b, xp_perturb(box->lo), scratch->above.at, scratch->above.count);
    *inside = xp_locator_owns(scratch->locator);
    return false;
}

bool xp_volume_shared(XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b, long double *volume)
{
    const XpBox *p = &a->object->box, *q = &b->object->box;
    XpBoundedValue sum = {0, 0};
    bool inside = true;

    for (int k = 0; k < 3; k++)
        if (XP_MAX(p->lo[k], q->lo[k]) >= XP_MIN(p->hi[k], q->hi[k]))
            return false;
    if (!a->object->is_box && (b->object->is_box || b->object->primitive_count < a->object->primitive_count))
        return xp_volume_shared(scratch, b, a, volume);
    if (b->object->is_box || !is_box_cut(scratch, a, b, &sum, &inside)) {
        *volume = !inside             ? 0
                  : b->object->is_box ? box_volume((XpBox[]){xp_box_shared(*p, q)})
                                      : xp_volume_of(scratch, a);
        return *volume != 0;
    }
    if (!(sum.value > sum.error) && !xp_interiors_overlap(scratch, a, b))
        return false;
    *volume = (a->object->is_box ? sum : sum_adaptively(scratch, a, b)).value;
    return true;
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
