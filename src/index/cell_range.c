/*
 * Conservative rasterization of a long segment or a large triangle, by clipping it to slabs of cells.
 *
 * The bound. Let R be 1 plus the greatest magnitude of the mapped corners, and u = 2^-53. Mapping moves a corner, or
 * any point of the primitive, at most 3uR from its true image, so each mapped point of the primitive is within 6uR of
 * the hull of the mapped corners. A clipped corner is p + t(q - p), where t in [0, 1] has four roundings (geom/clip.h)
 * and |q - p| <= 2R: within 13uR of where it belongs. A range is the result of at most four clips, and slabs and boxes
 * are widened by 2^-40 R, over a hundred times all that. So every point of the primitive is in the box of the range
 * that has its cell.
 */
#include "index/cell_range.h"

#define XP_REAL double
#include "geom/clip.h"

#define FEW_CELLS 4

typedef struct Rasterizer {
    XpEnv *env;
    const XpGridLayout *layout;
    XpBox limits; /* the mapped box of the primitive within the bounds */
    double margin;
    XpCellRanges *ranges;
} Rasterizer;

/* Sets `range` to the cells of `outer` that a widened box is in. Returns whether there are any. */
static bool narrow(const Rasterizer *r, const XpCellRange *outer, const XpBox *box, XpCellRange *range)
{
    for (int k = 0; k < 3; k++) {
        double lo = XP_MAX(box->lo[k] - r->margin, r->limits.lo[k]),
               hi = XP_MIN(box->hi[k] + r->margin, r->limits.hi[k]);
        int first = xp_layout_cell(r->layout, k, lo), last = xp_layout_cell(r->layout, k, hi);

        range->first[k] = XP_MAX(first, outer->first[k]);
        range->last[k] = XP_MIN(last, outer->last[k]);
        range->lo[k] = (float)(range->first[k] ? XP_MAX(lo, range->first[k]) : lo);
        range->hi[k] = (float)hi;
        if (lo > hi || range->first[k] > range->last[k])
            return false;
    }
    return true;
}

static int longest_axis(const XpCellRange *range)
{
    int axis = 0;

    for (int k = 1; k < 3; k++)
        axis = range->last[k] - range->first[k] > range->last[axis] - range->first[axis] ? k : axis;
    return axis;
}

/* Narrows a range to one slab, and gives that slab's widened extent along the axis. */
static void take_slab(const Rasterizer *r, XpCellRange *outer, int axis, int slab, double *lo, double *hi)
{
    outer->first[axis] = outer->last[axis] = slab;
    *lo = (slab == 0 ? r->limits.lo[axis] : slab) - r->margin;
    *hi = (slab == r->layout->cells[axis] - 1 ? r->limits.hi[axis] : slab + 1) + r->margin;
}

static void rasterize_segment(const Rasterizer *r, const double *p, const double *q, const XpCellRange *whole)
{
    int axis = longest_axis(whole);
    double lo, hi, per_unit = 1 / (q[axis] - p[axis]);
    XpCellRange outer = *whole;

    (void)XP_RESERVE(r->env, *r->ranges, whole->last[axis] - whole->first[axis] + 1);
    for (int slab = whole->first[axis]; slab <= whole->last[axis]; slab++) {
        XpBox box;

        take_slab(r, &outer, axis, slab, &lo, &hi);
        lo = XP_CLAMP((lo - p[axis]) * per_unit, 0.0, 1.0);
        hi = XP_CLAMP((hi - p[axis]) * per_unit, 0.0, 1.0);
        for (int k = 0; k < 3; k++) {
            double from = p[k] + lo * (q[k] - p[k]), to = p[k] + hi * (q[k] - p[k]);

            box.lo[k] = XP_MIN(from, to);
            box.hi[k] = XP_MAX(from, to);
        }
        r->ranges->count += narrow(r, &outer, &box, r->ranges->at + r->ranges->count);
    }
}

static void rasterize_polygon(const Rasterizer *r, const XpPolygon *polygon, const XpCellRange *whole, bool again)
{
    int axis = longest_axis(whole);
    XpCellRange outer = *whole, range;
    XpPolygon half, slice;
    double lo, hi;

    for (int slab = whole->first[axis]; slab <= whole->last[axis]; slab++) {
        xp_tick(r->env, 1);
        take_slab(r, &outer, axis, slab, &lo, &hi);
        xp_polygon_clip_along(&half, polygon, axis, lo, 1);
        xp_polygon_clip_along(&slice, &half, axis, hi, -1);
        if (slice.count == 0)
            continue;

        XpBox box = xp_box_of(slice.at[0], slice.count, 3);

        if (!narrow(r, &outer, &box, &range))
            continue;
        if (again && xp_range_cells(&range) > FEW_CELLS)
            rasterize_polygon(r, &slice, &range, false);
        else
            *XP_PUSH(r->env, *r->ranges) = range;
    }
}

void xp_rasterize_primitive(XpEnv *env, const XpGridLayout *layout, const XpShapes *shapes, uint32_t primitive,
                            XpCellRanges *ranges)
{
    XpBox box = xp_primitive_box(shapes, primitive);

    if (!xp_box_meets(&box, &layout->bounds))
        return;
    box = xp_box_shared(box, &layout->bounds);

    XpCellRange whole = xp_box_range(layout, &box);
    int axis = longest_axis(&whole);

    if (whole.last[axis] - whole.first[axis] < 2) {
        *XP_PUSH(env, *ranges) = whole;
        return;
    }

    Rasterizer rasterizer = {.env = env, .layout = layout, .ranges = ranges};
    XpSimplex simplex = xp_primitive_simplex(shapes, primitive);
    XpPolygon polygon;
    double reach = 0;

    polygon.count = 3;
    for (int k = 0; k < 3; k++) {
        rasterizer.limits.lo[k] = xp_layout_map(layout, k, box.lo[k]);
        rasterizer.limits.hi[k] = xp_layout_map(layout, k, box.hi[k]);
        for (int i = 0; i < 3; i++) {
            polygon.at[i][k] = xp_layout_map(layout, k, k < shapes->dims ? simplex.v[i][k] : 0);
            reach = XP_MAX(reach, fabs(polygon.at[i][k]));
        }
    }
    rasterizer.margin = (1 + reach) * 0x1p-40;
    if (reach > XP_MAX_REACH)
        *XP_PUSH(env, *ranges) = whole;
    else if (simplex.corners == 2)
        rasterize_segment(&rasterizer, polygon.at[0], polygon.at[1], &whole);
    else
        rasterize_polygon(&rasterizer, &polygon, &whole, true);
}
