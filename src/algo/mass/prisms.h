/*
 * A solid is a signed sum of the prisms under its triangles: plus under those that face up, minus under those that face
 * down. So the volume of an intersection is a signed sum, over pairs of triangles, of what lies under both. Each term
 * varies smoothly with the coordinates, so coplanar faces and equal solids are no special cases.
 *
 * This is a template. Define XP_REAL, its unit roundoff XP_UNIT, an allowance XP_UNDERFLOW, and XP_SUM, the name of the
 * function to make. For doubles, XP_BY_COLUMNS gives a box's terms to algo/mass/columns.h.
 */
#include "algo/mass/volume.h"

#include "index/ray_index.h"
#include "algo/mass/columns.h"
#include "algo/mass/facets.h"

/* Six times a volume. */
typedef struct Sum {
    Real value, lost, error;
} Sum;

/* A compensated sum (Kahan). */
XP_INLINE void add_bounded(Sum *sum, Real term, Real error)
{
    Real next = sum->value + (term + sum->lost);

    sum->lost += term - (next - sum->value);
    sum->value = next;
    sum->error += error;
}

/*
 * Adds a term from clipping, and its error. With u the unit roundoff, R the `reach`, and the term
 * confined in plan to a box of `extent` e:
 *
 * A corner is a mean of earlier corners, with 6 roundings, and a polygon comes from at most 5 clips. So the polygon is
 * what exact clipping gives once lines have been moved by under 2^5 uR along each axis. Moving the sides of a convex
 * polygon so changes its area by under 2^6 u (Rx ey + Ry ex), under a height of at most Rz. It changes the height of a
 * roof, however steep, by as much in total, and rounding z adds 2^5 uRz over an area of ex ey, which is less again. Two
 * roofs, and the few roundings of `under`, leave that below 2^8 uRz (Rx ey + Ry ex). An underflow adds under 2^-1074 to
 * an area or a volume, and an overflow shows in the bound first.
 */
XP_INLINE void add_term(Sum *sum, Real term, const Real *reach, const Real *extent)
{
    Real plan = 6 * 0x1p8 * (reach[0] * extent[1] + reach[1] * extent[0]);

    add_bounded(sum, term, plan * reach[2] * XP_UNIT + (reach[2] + 1) * XP_UNDERFLOW);
}

/* As `under`, for where the polygon is above a roof, whose heights at its corners are given, from that roof. */
static Real over_roof(const XpPolygon *polygon, const Real *roof)
{
    Real heights[XP_POLYGON_CORNERS];
    XpPolygon lowered, above;
    bool any = false;

    lowered.count = polygon->count;
    for (int i = 0; i < polygon->count; i++) {
        lowered.at[i][0] = polygon->at[i][0];
        lowered.at[i][1] = polygon->at[i][1];
        lowered.at[i][2] = heights[i] = polygon->at[i][2] - roof[i];
        any |= heights[i] > 0;
    }
    if (!any)
        return 0;
    xp_polygon_clip(&above, &lowered, heights);
    return under(&above);
}

/* Six times the signed volume under both t, whose plan has an area, and the first of two polygons. */
static Real under_both(const XpPolygon *t, Real area, XpPolygon *polygons)
{
    Real way = area > 0 ? 1 : -1, values[XP_POLYGON_CORNERS];

    for (int edge = 0; edge < 3; edge++) {
        const XpPolygon *polygon = &polygons[edge % 2];

        for (int i = 0; i < polygon->count; i++)
            values[i] = way * plan_area(t->at[edge], t->at[(edge + 1) % 3], polygon->at[i]);
        xp_polygon_clip(&polygons[(edge + 1) % 2], polygon, values);
    }

    /* A steep triangle's height is ill-conditioned, but only where its area is small, and clamping bounds it. */
    for (int i = 0; i < polygons[1].count; i++) {
        values[i] = t->at[0][2];
        for (int k = 1; k < 3; k++) {
            Real weight = plan_area(t->at[(k + 1) % 3], t->at[(k + 2) % 3], polygons[1].at[i]) / area;

            values[i] += XP_CLAMP(weight, 0, 1) * (t->at[k][2] - t->at[0][2]);
        }
    }
    return way * (under(&polygons[1]) - over_roof(&polygons[1], values));
}

/* Six times the signed volume of a box, of that size, that is under the first of two polygons, whose box is `own`. */
static Real under_in_box(const XpBox *box, const Real *size, const XpBox *own, XpPolygon *polygons)
{
    XpPolygon *polygon = polygons, *spare = polygons + 1;
    Real values[XP_POLYGON_CORNERS];

    for (int side = 0; side < 4; side++) {
        int k = side / 2;
        XpPolygon *clipped = spare;

        if (side % 2 ? own->hi[k] <= box->hi[k] : own->lo[k] >= box->lo[k])
            continue;
        xp_polygon_clip_along(clipped, polygon, k, side % 2 ? size[k] : 0, side % 2 ? -1 : 1);
        spare = polygon;
        polygon = clipped;
    }
    for (int i = 0; i < polygon->count; i++) {
        polygon->at[i][2] = own->lo[2] >= box->hi[2] ? size[2] : polygon->at[i][2];
        values[i] = 0;
    }

    Real volume = own->lo[2] >= box->lo[2] ? under(polygon) : over_roof(polygon, values);

    if (own->lo[2] >= box->hi[2] || own->hi[2] <= box->hi[2])
        return volume;
    for (int i = 0; i < polygon->count; i++)
        values[i] = size[2];
    return volume - over_roof(polygon, values);
}

typedef struct Boxed {
    Sum *sum;
    XpVolumeScratch *scratch;
    const XpBox *box;
    XpPrepared *solid;
    const XpOrientation *orientation;
    Real size[3];
} Boxed;

static void add_by_clipping(const Boxed *b, uint32_t primitive)
{
    Facets facets = facets_of(b->solid, b->orientation, primitive);
    XpBox own = xp_box_around(facets.triangle.v, 3);
    Real extent[2];

    for (int k = 0; k < 2; k++)
        extent[k] = XP_MIN((Real)own.hi[k] - own.lo[k], b->size[k]);
    for (size_t i = 0; i < facets.count; i++) {
        Real reach[3] = {b->size[0], b->size[1], b->size[2]};
        XpPolygon polygons[2];
        int sign = polygon_of(polygons, &facets, i, b->box->lo, reach);

        xp_tick(b->scratch->locator->env, 1);
        reach[2] = own.lo[2] >= b->box->hi[2] ? b->size[2] : reach[2];
        add_term(b->sum, sign * under_in_box(b->box, b->size, &own, polygons), reach, extent);
    }
}

#ifdef XP_BY_COLUMNS
typedef struct Waiting {
    XpRoofs roofs;
    uint32_t primitives[XP_MOST_ROOFS];
    int32_t signs[XP_MOST_ROOFS];
} Waiting;

/* One that is too steep for its gradient to be trusted is clipped after all. The bounds leave room for a plain sum. */
static void add_waiting(const Boxed *b, Waiting *w, int count, XpRoofKind kind)
{
    double most = 6 * b->size[0] * b->size[1] * b->size[2] * 0x1p-35, volume = 0, error = 0;

    xp_tick(b->scratch->locator->env, 1);
    w->roofs.count = count;
    XP_AT_WIDTH(b->scratch->arranger->search->simd, xp_measure_columns)(&w->roofs, b->size, kind);
    for (int i = 0; i < w->roofs.count; i++) {
        if (w->roofs.errors[i] <= most) {
            volume += w->signs[i] * w->roofs.volumes[i];
            error += w->roofs.errors[i];
        } else {
            add_by_clipping(b, w->primitives[i]);
        }
    }
    add_bounded(b->sum, volume, error);
}

static void add_all(const Boxed *b)
{
    Waiting *waiting = b->scratch->roofs; /* by kind */

    if (!waiting)
        waiting = b->scratch->roofs = XP_NEW_ZERO(b->scratch->locator->env, Waiting, XP_ROOF_KINDS);

    const XpShapes shapes = *b->solid->shapes;
    const XpBox box = *b->box;
    const XpTriangleOrientation *orientations = b->orientation->triangles;
    uint32_t first = b->solid->object->first_primitive;
    unsigned counts = 0; /* a byte for each kind: in memory, each would wait for the last triangle's store */

    XP_EACH (primitive, b->scratch->above) {
        XpCornerList s = xp_corners_of(&shapes, *primitive);
        XpRoofKind kind = (XP_MAX(XP_MAX(s.v[0][2], s.v[1][2]), s.v[2][2]) >= box.hi[2]) +
                          (XP_MIN(XP_MIN(s.v[0][2], s.v[1][2]), s.v[2][2]) >= box.hi[2]);
        unsigned at = counts >> 8 * kind & 0xff;
        Waiting *w = &waiting[kind];

        if (!orientations[*primitive - first].sign) {
            add_by_clipping(b, *primitive);
            continue;
        }
#pragma GCC unroll 9
        for (int i = 0; i < 9; i++)
            w->roofs.corners[i / 3][i % 3][at] = s.v[i / 3][i % 3] - box.lo[i % 3];
        w->primitives[at] = *primitive;
        w->signs[at] = (int32_t)orientations[*primitive - first].sign;
        counts += 1U << 8 * kind;
        if (at + 1 == XP_MOST_ROOFS) {
            add_waiting(b, w, XP_MOST_ROOFS, kind);
            counts -= XP_MOST_ROOFS << 8 * kind;
        }
    }
    for (XpRoofKind kind = 0; kind < XP_ROOF_KINDS; kind++)
        if (counts >> 8 * kind & 0xff)
            add_waiting(b, &waiting[kind], counts >> 8 * kind & 0xff, kind);
}
#else
static void add_all(const Boxed *b)
{
    XP_EACH (primitive, b->scratch->above)
        add_by_clipping(b, *primitive);
}
#endif

static void add_in_box(Sum *sum, XpVolumeScratch *scratch, const XpBox *box, XpPrepared *solid)
{
    Boxed b = {sum, scratch, box, solid, xp_orientation_of(scratch->arranger, solid), {0}};

    for (int k = 0; k < 3; k++)
        b.size[k] = (Real)box->hi[k] - box->lo[k];
    add_all(&b);
}

/* Adds what is under a facet, and in the solid, from the height of `floor` up. scratch->above has all that may be. */
static void add_under(Sum *sum, XpVolumeScratch *scratch, const Facets *own, size_t index, XpPrepared *solid,
                      double floor)
{
    const XpOrientation *orientation = xp_orientation_of(scratch->arranger, solid);
    const double *corner = own->sign ? own->triangle.v[0] : own->pieces[index].corners[0].at;
    const double origin[3] = {corner[0], corner[1], floor};
    Real extent[3] = {0, 0, 0};
    XpPolygon t, polygons[2];
    int sign = polygon_of(&t, own, index, origin, extent);
    Real area = plan_area(t.at[0], t.at[1], t.at[2]);

    extent[0] *= 2;
    extent[1] *= 2;
    XP_EACH (other, scratch->above) {
        Facets theirs = facets_of(solid, orientation, *other);

        for (size_t i = 0; i < theirs.count; i++) {
            Real reach[3] = {extent[0], extent[1], extent[2]};
            int both = sign * polygon_of(polygons, &theirs, i, origin, reach);

            xp_tick(scratch->locator->env, 1);
            add_term(sum, area == 0 ? 0 : both * under_both(&t, area, polygons), reach, extent);
        }
    }
}

static void add_solid(Sum *sum, XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b)
{
    const XpOrientation *orientation = xp_orientation_of(scratch->arranger, a);

    for (uint32_t primitive = a->object->first_primitive; primitive < xp_object_end_primitive(a->object); primitive++) {
        Facets facets = facets_of(a, orientation, primitive);
        XpBox column = xp_box_around(facets.triangle.v, 3);

        xp_tick(scratch->locator->env, 1);
        if (!xp_orient2d(facets.triangle.v[0], facets.triangle.v[1], facets.triangle.v[2], XP_Z))
            continue;
        column.lo[2] = -INFINITY;
        column.hi[2] = INFINITY;
        xp_ray_index_gather(scratch->locator->env, b, &column, &scratch->runs, &scratch->above);
        for (size_t i = 0; i < facets.count; i++)
            add_under(sum, scratch, &facets, i, b, XP_MAX(a->object->box.lo[2], b->object->box.lo[2]));
    }
}

XpBoundedValue XP_SUM(XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b)
{
    Sum sum = {0, 0, 0};

    if (a->object->is_box)
        add_in_box(&sum, scratch, &a->object->box, b);
    else
        add_solid(&sum, scratch, a, b);
    return (XpBoundedValue){(long double)(sum.value + sum.lost) / 6, (long double)sum.error / 6};
}
