/*
 * Traces a long segment or a large triangle through a frame, by clipping it to slabs of cells.
 *
 * The bound. Let R be 1 plus the greatest magnitude of the mapped corners, and u = 2^-53. Mapping moves a corner, or
 * any point of the part, at most 3uR from its true image, so each mapped point of the part is within 6uR of the hull of
 * the mapped corners. A clipped corner is p + t(q - p), where t in [0, 1] has three roundings: within 12uR of where it
 * belongs. A piece is the result of at most four clips, and slabs and boxes are widened by 2^-40 R, over a hundred
 * times all that. So every point of the part is in the box of the piece for its own cell.
 */
#include "index/cell_range.h"

#include "geom/clip.h"

#define FEW_CELLS 4

typedef struct Tracer {
    XpEnv *env;
    const XpFrame *frame;
    XpBox limits; /* the mapped box of the part within the bounds */
    double margin;
    XpPieces *pieces;
} Tracer;

/* The piece of `block` that a widened box is in, if any. */
static bool narrow(const Tracer *t, const XpPiece *block, const XpBox *box, XpPiece *piece)
{
    for (int k = 0; k < 3; k++) {
        double lo = XP_MAX(box->lo[k] - t->margin, t->limits.lo[k]),
               hi = XP_MIN(box->hi[k] + t->margin, t->limits.hi[k]);
        int first = xp_frame_cell(t->frame, k, lo), last = xp_frame_cell(t->frame, k, hi);

        piece->first[k] = XP_MAX(first, block->first[k]);
        piece->last[k] = XP_MIN(last, block->last[k]);
        piece->lo[k] = (float)(piece->first[k] ? XP_MAX(lo, piece->first[k]) : lo);
        piece->hi[k] = (float)hi;
        if (lo > hi || piece->first[k] > piece->last[k])
            return false;
    }
    return true;
}

static int longest_axis(const XpPiece *piece)
{
    int axis = 0;

    for (int k = 1; k < 3; k++)
        axis = piece->last[k] - piece->first[k] > piece->last[axis] - piece->first[axis] ? k : axis;
    return axis;
}

/* Narrows a block to one slab, and gives that slab's widened range. */
static void take_slab(const Tracer *t, XpPiece *block, int axis, int slab, double *lo, double *hi)
{
    block->first[axis] = block->last[axis] = slab;
    *lo = (slab == 0 ? t->limits.lo[axis] : slab) - t->margin;
    *hi = (slab == t->frame->cells[axis] - 1 ? t->limits.hi[axis] : slab + 1) + t->margin;
}

static void trace_segment(const Tracer *t, const double *p, const double *q, const XpPiece *whole)
{
    int axis = longest_axis(whole);
    double lo, hi, per_unit = 1 / (q[axis] - p[axis]);
    XpPiece block = *whole;

    (void)XP_RESERVE(t->env, *t->pieces, whole->last[axis] - whole->first[axis] + 1);
    for (int slab = whole->first[axis]; slab <= whole->last[axis]; slab++) {
        XpBox box;

        take_slab(t, &block, axis, slab, &lo, &hi);
        lo = XP_CLAMP((lo - p[axis]) * per_unit, 0.0, 1.0);
        hi = XP_CLAMP((hi - p[axis]) * per_unit, 0.0, 1.0);
        for (int k = 0; k < 3; k++) {
            double from = p[k] + lo * (q[k] - p[k]), to = p[k] + hi * (q[k] - p[k]);

            box.lo[k] = XP_MIN(from, to);
            box.hi[k] = XP_MAX(from, to);
        }
        t->pieces->count += narrow(t, &block, &box, t->pieces->at + t->pieces->count);
    }
}

static void trace_polygon(const Tracer *t, const XpPolygon *polygon, const XpPiece *whole, bool again)
{
    int axis = longest_axis(whole);
    XpPiece block = *whole, piece;
    XpPolygon half, slice;
    double lo, hi;

    for (int slab = whole->first[axis]; slab <= whole->last[axis]; slab++) {
        xp_tick(t->env, 1);
        take_slab(t, &block, axis, slab, &lo, &hi);
        xp_polygon_clip(&half, polygon, axis, lo, 1);
        xp_polygon_clip(&slice, &half, axis, hi, -1);
        if (slice.count == 0)
            continue;

        XpBox box = xp_box_of(slice.at[0], slice.count, 3);

        if (!narrow(t, &block, &box, &piece))
            continue;
        if (again && xp_piece_cells(&piece) > FEW_CELLS)
            trace_polygon(t, &slice, &piece, false);
        else
            *XP_PUSH(t->env, *t->pieces) = piece;
    }
}

void xp_cover_part(XpEnv *env, const XpFrame *frame, const XpShapes *shapes, uint32_t part, XpPieces *pieces)
{
    XpBox box = xp_part_box(shapes, part);

    if (!xp_box_meets(&box, &frame->bounds))
        return;
    box = xp_box_shared(box, &frame->bounds);

    XpPiece whole = xp_cover_box(frame, &box);
    int axis = longest_axis(&whole);

    if (whole.last[axis] - whole.first[axis] < 2) {
        *XP_PUSH(env, *pieces) = whole;
        return;
    }

    Tracer tracer = {.env = env, .frame = frame, .pieces = pieces};
    XpSimplex simplex = xp_part_simplex(shapes, part);
    XpPolygon polygon;
    double reach = 0;

    polygon.count = 3;
    for (int k = 0; k < 3; k++) {
        tracer.limits.lo[k] = xp_frame_map(frame, k, box.lo[k]);
        tracer.limits.hi[k] = xp_frame_map(frame, k, box.hi[k]);
        for (int i = 0; i < 3; i++) {
            polygon.at[i][k] = xp_frame_map(frame, k, k < shapes->dims ? simplex.v[i][k] : 0);
            reach = XP_MAX(reach, fabs(polygon.at[i][k]));
        }
    }
    tracer.margin = (1 + reach) * 0x1p-40;
    if (reach > XP_MAX_REACH)
        *XP_PUSH(env, *pieces) = whole;
    else if (simplex.corners == 2)
        trace_segment(&tracer, polygon.at[0], polygon.at[1], &whole);
    else
        trace_polygon(&tracer, &polygon, &whole, true);
}
