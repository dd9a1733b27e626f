/*
 * A solid is a signed sum of the columns under its triangles: plus under those that face up, minus under those
 * that face down. So the volume of an intersection is a signed sum, over pairs of triangles, of what lies under
 * both. Each term varies smoothly with the coordinates, so coplanar faces and equal solids are no special
 * cases.
 */
#include "mass/volume.h"

#define MAX_CORNERS 24 /* five clips of a triangle, each adding at most half as many again */

/* A convex polygon in space, from a local origin. */
typedef struct Patch {
    long double at[MAX_CORNERS][3];
    int count;
} Patch;

static void patch_of(Patch *patch, const double *triangle, const double *origin)
{
    patch->count = 3;
    for (int i = 0; i < 3; i++)
        for (int k = 0; k < 3; k++)
            patch->at[i][k] = (long double)*triangle++ - origin[k];
}

/* Keeps the part where a linear function, given at the corners, is not negative. */
static void clip(Patch *kept, const Patch *patch, const long double *values)
{
    kept->count = 0;
    for (int i = 0, before = patch->count - 1; i < patch->count; before = i++) {
        const long double *p = patch->at[before], *q = patch->at[i];

        if ((values[before] < 0 && values[i] > 0) || (values[before] > 0 && values[i] < 0)) {
            long double t = values[before] / (values[before] - values[i]), *cut = kept->at[kept->count++];

            for (int k = 0; k < 3; k++)
                cut[k] = p[k] + t * (q[k] - p[k]);
        }
        if (values[i] >= 0)
            memcpy(kept->at[kept->count++], q, sizeof kept->at[0]);
    }
}

/* Twice the signed area of pqr in plan. */
static long double plan_area(const long double *p, const long double *q, const long double *r)
{
    return (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0]);
}

/* Six times the signed volume between a patch and z = 0. */
static long double under(const Patch *patch)
{
    long double sum = 0;

    for (int i = 2; i < patch->count; i++)
        sum += plan_area(patch->at[0], patch->at[i - 1], patch->at[i]) *
               (patch->at[0][2] + patch->at[i - 1][2] + patch->at[i][2]);
    return sum;
}

/* The same for where the patch is above a roof, whose heights at its corners are given, measured from that
 * roof. */
static long double over_roof(const Patch *patch, const long double *roof)
{
    long double heights[MAX_CORNERS];
    Patch lowered, above;
    bool any = false;

    lowered.count = patch->count;
    for (int i = 0; i < patch->count; i++) {
        lowered.at[i][0] = patch->at[i][0];
        lowered.at[i][1] = patch->at[i][1];
        lowered.at[i][2] = heights[i] = patch->at[i][2] - roof[i];
        any |= heights[i] > 0;
    }
    if (!any)
        return 0;
    clip(&above, &lowered, heights);
    return under(&above);
}

/* Six times the signed volume under both triangles. */
static long double under_both(const Patch *t, const double *other, const double *origin)
{
    long double area = plan_area(t->at[0], t->at[1], t->at[2]), way = area > 0 ? 1 : -1, values[MAX_CORNERS];
    Patch patches[2];

    patch_of(&patches[0], other, origin);
    for (int edge = 0; edge < 3; edge++) {
        const Patch *patch = &patches[edge % 2];

        for (int i = 0; i < patch->count; i++)
            values[i] = way * plan_area(t->at[edge], t->at[(edge + 1) % 3], patch->at[i]);
        clip(&patches[(edge + 1) % 2], patch, values);
    }

    /* A steep triangle's height is ill-conditioned, but only where its area is small; clamping keeps it
     * bounded. */
    for (int i = 0; i < patches[1].count; i++) {
        values[i] = t->at[0][2];
        for (int k = 1; k < 3; k++) {
            long double weight = plan_area(t->at[(k + 1) % 3], t->at[(k + 2) % 3], patches[1].at[i]) / area;

            values[i] += XP_CLAMP(weight, 0, 1) * (t->at[k][2] - t->at[0][2]);
        }
    }
    return way * (under(&patches[1]) - over_roof(&patches[1], values));
}

/* Six times the signed volume of the box that is under a triangle. */
static long double under_in_box(const XpBox *box, const double *triangle)
{
    XpBox own = xp_box_of(triangle, 3, 3);
    long double values[MAX_CORNERS];
    Patch patches[2], *patch = patches, *spare = patches + 1;

    patch_of(patch, triangle, box->lo);
    for (int wall = 0; wall < 4; wall++) {
        int k = wall / 2;
        long double width = (long double)box->hi[k] - box->lo[k];
        Patch *clipped = spare;

        if (wall % 2 ? own.hi[k] <= box->hi[k] : own.lo[k] >= box->lo[k])
            continue;
        for (int i = 0; i < patch->count; i++)
            values[i] = wall % 2 ? width - patch->at[i][k] : patch->at[i][k];
        clip(clipped, patch, values);
        spare = patch;
        patch = clipped;
    }

    long double height = (long double)box->hi[2] - box->lo[2];

    for (int i = 0; i < patch->count; i++) {
        patch->at[i][2] = own.lo[2] >= box->hi[2] ? height : patch->at[i][2];
        values[i] = 0;
    }

    long double volume = own.lo[2] >= box->lo[2] ? under(patch) : over_roof(patch, values);

    if (own.lo[2] >= box->hi[2] || own.hi[2] <= box->hi[2])
        return volume;
    for (int i = 0; i < patch->count; i++)
        values[i] = height;
    return volume - over_roof(patch, values);
}

static int index_order(const void *a, const void *b)
{
    return XP_COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

void xp_gauge_gather(XpGauge *g, const XpObject *solid, const XpBox *box, XpIndices *parts)
{
    XpEnv *env = g->locator->env;
    const XpGrid *columns = xp_region_columns(env, solid);

    parts->count = 0;
    xp_grid_query(env, columns, *box, &g->found);
    XP_SORT(env, g->found.items, index_order); /* so that no sum depends on the grid */
    XP_EACH (i, g->found.items) {
        const XpItem *run = &columns->items[*i];

        xp_tick(env, 1);
        if (!xp_box_meets(&run->box, box))
            continue;
        for (uint32_t part = run->first; part < run->first + run->count; part++) {
            XpBox own = xp_part_box(run->shapes, part);

            if (xp_box_meets(&own, box))
                *XP_PUSH(env, *parts) = part;
        }
    }
}

static int sense_of(const XpObject *solid, const XpBody *body, uint32_t part)
{
    return body->facings[part - solid->first_part].sense;
}

static long double volume_in_box(XpGauge *g, const XpBox *box, const XpObject *solid)
{
    const XpBody *body = xp_body_of(g->locator, solid);
    XpBox column = *box;
    long double sum = 0;

    column.hi[2] = INFINITY;
    xp_gauge_gather(g, solid, &column, &g->column);
    XP_EACH (part, g->column) {
        xp_tick(g->locator->env, 1);
        sum += sense_of(solid, body, *part) * under_in_box(box, xp_part_points(solid->shapes, *part));
    }
    return sum / 6;
}

static long double volume_of_both(XpGauge *g, const XpObject *a, const XpObject *b, const double *origin)
{
    const XpBody *of_a = xp_body_of(g->locator, a), *of_b = xp_body_of(g->locator, b);
    long double sum = 0;

    for (uint32_t part = a->first_part; part < xp_object_end_part(a); part++) {
        XpBox column = xp_part_box(a->shapes, part);
        long double terms = 0;
        Patch t;

        xp_tick(g->locator->env, 1);
        patch_of(&t, xp_part_points(a->shapes, part), origin);
        if (plan_area(t.at[0], t.at[1], t.at[2]) == 0)
            continue;
        column.lo[2] = -INFINITY;
        column.hi[2] = INFINITY;
        xp_gauge_gather(g, b, &column, &g->column);
        XP_EACH (other, g->column) {
            xp_tick(g->locator->env, 1);
            terms += sense_of(b, of_b, *other) * under_both(&t, xp_part_points(b->shapes, *other), origin);
        }
        sum += sense_of(a, of_a, part) * terms;
    }
    return sum / 6;
}

static long double box_volume(const XpBox *box)
{
    return ((long double)box->hi[0] - box->lo[0]) * ((long double)box->hi[1] - box->lo[1]) *
           ((long double)box->hi[2] - box->lo[2]);
}

long double xp_volume_of(XpGauge *g, const XpObject *solid)
{
    return solid->is_box ? box_volume(&solid->box) : xp_body_of(g->locator, solid)->volume;
}

bool xp_volume_shared(XpGauge *g, const XpObject *a, const XpObject *b, long double *volume)
{
    XpBox shared = xp_box_shared(a->box, &b->box);

    if (shared.lo[0] >= shared.hi[0] || shared.lo[1] >= shared.hi[1] || shared.lo[2] >= shared.hi[2])
        return false;
    if (a->is_box && b->is_box) {
        *volume = box_volume(&shared);
        return true;
    }
    if (b->is_box || (!a->is_box && b->part_count < a->part_count))
        return xp_volume_shared(g, b, a, volume);
    xp_gauge_gather(g, b, &a->box, &g->near);
    if (g->near.count == 0) {
        if (xp_region_locate(g->locator, b, a->box.lo) == XP_OUTSIDE)
            return false;
        *volume = xp_volume_of(g, a);
        return *volume != 0;
    }
    if (!xp_interiors_overlap(g, a, b))
        return false;
    *volume = a->is_box ? volume_in_box(g, &a->box, b) : volume_of_both(g, a, b, shared.lo);
    return true;
}

void xp_gauge_release(XpGauge *g)
{
    xp_found_release(&g->found);
    XP_RELEASE(g->column);
    XP_RELEASE(g->near);
    XP_RELEASE(g->candidates);
    xp_map_release(&g->tried);
}
