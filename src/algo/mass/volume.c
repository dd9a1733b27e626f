#include "algo/mass/volume.h"

#include "index/ray_index.h"

static long double box_volume(const XpBox *box)
{
    return ((long double)box->hi[0] - box->lo[0]) * ((long double)box->hi[1] - box->lo[1]) *
           ((long double)box->hi[2] - box->lo[2]);
}

long double xp_volume_of(XpGauge *g, const XpObject *solid)
{
    return solid->is_box ? box_volume(&solid->box) : xp_body_of(g->locator, solid)->volume;
}

/* Whether a solid's faces come into a box. If none does, sets whether the box is inside. */
static bool is_box_cut(XpGauge *g, const XpBox *box, const XpObject *solid, bool *inside)
{
    const XpRaster *raster = xp_region_raster(g->locator, solid);
    XpBox column = *box;

    if (raster && xp_raster_tells_box(raster, box, inside))
        return false;
    column.hi[2] = INFINITY;
    xp_columns_gather(g->locator->env, solid, &column, &g->runs, &g->column);
    XP_EACH (part, g->column) {
        xp_tick(g->locator->env, 1);
        if (xp_triangle_enters_box(xp_part_points(solid->shapes, *part), box))
            return true;
    }
    xp_locator_begin(g->locator, solid);
    XP_EACH (part, g->column)
        xp_locator_count(g->locator, solid->shapes, *part, &(XpPlace){{box->lo}, 1, 1});
    *inside = xp_locator_owns(g->locator);
    return false;
}

static XpAmount sum_well(XpGauge *g, const XpObject *a, const XpObject *b)
{
    long double of_a = xp_volume_of(g, a), of_b = xp_volume_of(g, b), smaller = XP_MIN(of_a, of_b);
    XpAmount amount = xp_prisms_sum_53(g, a, b);

    if (!xp_amount_will_do(amount, smaller))
        amount = xp_prisms_sum_64(g, a, b);
    return xp_amount_will_do(amount, smaller) ? amount : xp_prisms_sum_113(g, a, b);
}

/* For a box, a volume beyond its error is the quicker proof of an overlap. A smaller one proves nothing. */
static bool measure_overlap(XpGauge *g, const XpObject *a, const XpObject *b, long double *volume)
{
    XpAmount amount = a->is_box ? sum_well(g, a, b) : (XpAmount){0, 0};

    if (!(amount.value > amount.error) && !xp_interiors_overlap(g, a, b))
        return false;
    *volume = (a->is_box ? amount : sum_well(g, a, b)).value;
    return true;
}

bool xp_volume_shared(XpGauge *g, const XpObject *a, const XpObject *b, long double *volume)
{
    XpBox shared = xp_box_shared(a->box, &b->box);
    bool inside = true;

    if (shared.lo[0] >= shared.hi[0] || shared.lo[1] >= shared.hi[1] || shared.lo[2] >= shared.hi[2])
        return false;
    if (!a->is_box && (b->is_box || b->part_count < a->part_count))
        return xp_volume_shared(g, b, a, volume);
    if (!b->is_box && is_box_cut(g, &a->box, b, &inside))
        return measure_overlap(g, a, b, volume);
    *volume = !inside ? 0 : b->is_box ? box_volume(&shared) : xp_volume_of(g, a);
    return *volume != 0;
}

void xp_gauge_release(XpGauge *g)
{
    XP_RELEASE(g->runs);
    XP_RELEASE(g->column);
    XP_RELEASE(g->near);
    XP_RELEASE(g->candidates);
    XP_RELEASE(g->company);
    XP_RELEASE(g->doubtful);
    xp_map_release(&g->tried);
}
