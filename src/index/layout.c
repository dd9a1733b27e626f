/* Sizes a frame from a sample of its items. Nothing here can affect a result, only the time that it takes. */
#include "index/layout.h"

#include <float.h>

#define SAMPLE_SIZE 256
#define PROBES_PER_ENTRY 12 /* that can pass over an entry in the time that it takes to make */
#define MAX_CELLS_PER_AXIS (1 << 20)

typedef struct Sample {
    const XpItem *items[SAMPLE_SIZE];
    size_t count;
} Sample;

/* With c cuts across the axes in a set, an item enters the sum over sets of moment[set] * product(c) cells. */
typedef struct Moments {
    double of[8];
} Moments;

/* Sets an axis to span the bulk of the items as one cell. Strays are left to the outer cells. */
static void span_bulk(XpEnv *env, XpFrame *frame, int axis, const Sample *sample)
{
    long double lo = frame->bounds.lo[axis], hi = frame->bounds.hi[axis];

    if (sample->count == SAMPLE_SIZE && lo < hi) {
        double los[SAMPLE_SIZE], his[SAMPLE_SIZE];

        for (size_t i = 0; i < SAMPLE_SIZE; i++) {
            los[i] = XP_MAX(sample->items[i]->box.lo[axis], frame->bounds.lo[axis]);
            his[i] = XP_MIN(sample->items[i]->box.hi[axis], frame->bounds.hi[axis]);
        }
        xp_sort(env, los, SAMPLE_SIZE, sizeof *los, xp_double_order);
        xp_sort(env, his, SAMPLE_SIZE, sizeof *his, xp_double_order);

        long double bulk_lo = los[3], bulk_hi = his[SAMPLE_SIZE - 4], margin = (bulk_hi - bulk_lo) / 2;

        if (margin > 0) {
            lo = XP_MAX(lo, bulk_lo - margin);
            hi = XP_MIN(hi, bulk_hi + margin);
        }
    }
    frame->origin[axis] = (double)lo;
    frame->scale[axis] = lo < hi ? (double)XP_CLAMP(1 / (hi - lo), 0x1p-1022L, 0x1p1000L) : 1;
    frame->cells[axis] = 1;
}

/* The share of an axis that a box spans. */
static double span(const XpFrame *frame, const XpBox *box, int axis)
{
    double lo = xp_frame_map(frame, axis, box->lo[axis]), hi = xp_frame_map(frame, axis, box->hi[axis]);
    double cells = frame->cells[axis];

    return (XP_CLAMP(hi, 0.0, cells) - XP_CLAMP(lo, 0.0, cells)) / cells;
}

static bool is_divisible(const XpFrame *frame, int axis, int flat_axis)
{
    return axis != flat_axis && frame->bounds.lo[axis] < frame->bounds.hi[axis];
}

double xp_frame_share(const XpFrame *frame, const XpBox *box, int flat_axis)
{
    double share = 1;

    for (int k = 0; k < 3; k++)
        share *= is_divisible(frame, k, flat_axis) ? span(frame, box, k) : 1;
    return share;
}

/* The share of the frame's face that a triangle covers, seen along an axis. */
static double seen_share(const XpFrame *frame, const double *p, int axis)
{
    int u = XP_VIEW_U(axis), v = XP_VIEW_V(axis);
    double area = (p[3 + u] - p[u]) * frame->scale[u] * ((p[6 + v] - p[v]) * frame->scale[v]) -
                  (p[3 + v] - p[v]) * frame->scale[v] * ((p[6 + u] - p[u]) * frame->scale[u]);

    return fabs(area) / 2;
}

/* A run enters every cell of its box. A single part is traced, and enters only those that it passes through. */
static Moments measure(const XpFrame *frame, const Sample *sample)
{
    Moments sum = {{0}};

    for (size_t i = 0; i < sample->count; i++) {
        const XpItem *item = sample->items[i];
        double x = span(frame, &item->box, 0), y = span(frame, &item->box, 1), z = span(frame, &item->box, 2);
        Moments one = {{1, x, y, x * y, z, x * z, y * z, x * y * z}};

        if (item->count == 1) {
            bool triangle = item->shapes->parts.at[item->first].corners == 3;

            for (int k = 0; k < 3; k++) {
                double area = triangle ? seen_share(frame, xp_part_points(item->shapes, item->first), k) : 0;

                one.of[7 ^ 1 << k] = XP_MIN(area, one.of[7 ^ 1 << k]);
            }
            one.of[7] = 0;
        }
        for (int set = 0; set < 8; set++)
            sum.of[set] += one.of[set];
    }
    for (int set = 0; set < 8; set++)
        sum.of[set] /= (double)sample->count;
    return sum;
}

static double entries_per_item(const Moments *m, const int *cells)
{
    double x = cells[0] - 1, y = cells[1] - 1, z = cells[2] - 1;

    return 1 + x * m->of[1] + y * (m->of[2] + x * m->of[3]) +
           z * (m->of[4] + x * m->of[5] + y * (m->of[6] + x * m->of[7]));
}

/*
 * Cuts finer along the axis that adds fewest entries for the cells that it has, or of equals the one with the longest
 * cells. That leaves cells longer along the items, but not so long that a probe meets a great many.
 */
static bool divide_further(XpFrame *frame, const Moments *moments, double count, XpFrameWish wish)
{
    double entries = count * entries_per_item(moments, frame->cells), cells = (double)xp_frame_cell_count(frame);
    double earned = XP_MIN(wish.probes * entries / cells / PROBES_PER_ENTRY, wish.room), best_cost = INFINITY;
    int best = -1;

    for (int k = 0; k < 3 && entries > wish.load * cells; k++) {
        int finer[3] = {frame->cells[0], frame->cells[1], frame->cells[2]};

        finer[k] += (finer[k] + 2) / 3;

        double more = count * entries_per_item(moments, finer);
        double cost = (more / entries - 1) * frame->cells[k] * frame->cells[k] / (finer[k] - frame->cells[k]);

        if (!is_divisible(frame, k, wish.flat_axis) || finer[k] > MAX_CELLS_PER_AXIS ||
            more > XP_MAX(wish.max_entries, earned))
            continue;
        if (cost < best_cost || (best >= 0 && cost == best_cost &&
                                 frame->scale[k] * frame->cells[k] < frame->scale[best] * frame->cells[best])) {
            best_cost = cost;
            best = k;
        }
    }
    if (best >= 0)
        frame->cells[best] += (frame->cells[best] + 2) / 3;
    return best >= 0;
}

XpFrame xp_frame_fit(XpEnv *env, const XpItem *items, const uint32_t *chosen, size_t count, const XpBox *bounds,
                     XpFrameWish wish)
{
    XpFrame frame = {.bounds = *bounds};
    Sample sample;

    sample.count = count < 4 * (size_t)SAMPLE_SIZE ? XP_MIN(count, 16) : SAMPLE_SIZE;
    for (size_t i = 0; i < sample.count; i++) {
        /* One from each stretch, at a shifting place, so as not to beat with the data's own period. */
        size_t stretch = count / sample.count, pick = i * count / sample.count + i * 2654435761U % stretch;

        sample.items[i] = &items[chosen ? chosen[pick] : pick];
    }
    for (int k = 0; k < 3; k++)
        span_bulk(env, &frame, k, &sample);

    Moments moments = measure(&frame, &sample);

    while (!wish.cells_per_axis && divide_further(&frame, &moments, (double)count, wish))
        continue;
    for (int k = 0; k < 3; k++) {
        if (wish.cells_per_axis && is_divisible(&frame, k, wish.flat_axis))
            frame.cells[k] = wish.cells_per_axis;
        frame.scale[k] *= frame.cells[k];
    }
    return frame;
}

XpFrame xp_frame_over(const XpBox *box, int x_cells, int y_cells, int z_cells)
{
    XpFrame frame = {.bounds = *box, .cells = {x_cells, y_cells, z_cells}};

    for (int k = 0; k < 3; k++) {
        long double extent = (long double)box->hi[k] - box->lo[k];

        frame.origin[k] = box->lo[k];
        frame.scale[k] = extent > 0 ? (double)XP_CLAMP(frame.cells[k] / extent, 0x1p-1022L, 0x1p1020L) : 1;
    }
    return frame;
}

XpBox xp_frame_cell_box(const XpFrame *frame, size_t cell)
{
    XpBox box = frame->bounds;

    for (int k = 0; k < 3; cell /= frame->cells[k++]) {
        int at = (int)(cell % frame->cells[k]);
        double lo = nextafter(frame->origin[k] + (at - 0x1p-10) / frame->scale[k], -INFINITY);
        double hi = nextafter(frame->origin[k] + (at + 1 + 0x1p-10) / frame->scale[k], INFINITY);

        /* These are guesses. One that falls in another cell is a true bound, since the map is monotone. */
        if (xp_frame_cell(frame, k, xp_frame_map(frame, k, lo)) < at)
            box.lo[k] = XP_MAX(box.lo[k], lo);
        if (xp_frame_cell(frame, k, xp_frame_map(frame, k, hi)) > at)
            box.hi[k] = XP_MIN(box.hi[k], hi);
    }
    return box;
}
