/* Chooses a grid's layout from a sample of its references. Nothing here can affect a result, only its time. */
#include "index/layout.h"

#include <float.h>

#define SAMPLE_SIZE 256
#define PROBES_PER_ENTRY 12 /* that can pass over an entry in the time that it takes to make */
#define MAX_CELLS_PER_AXIS (1 << 20)

typedef struct Sample {
    const XpPrimitiveRef *refs[SAMPLE_SIZE];
    size_t count;
} Sample;

/*
 * A box that spans the fraction s_k of an axis of n_k cells enters prod(1 + s_k (n_k - 1)) cells on average. `of[mask]`
 * is the mean coefficient, in that product, of the (n_k - 1) for the axes in `mask`.
 */
typedef struct Moments {
    double of[8];
} Moments;

/* Sets an axis to span the bulk of the sample as one cell. Outliers are left to the outer cells. */
static void span_bulk(XpEnv *env, XpGridLayout *layout, int axis, const Sample *sample)
{
    long double lo = layout->bounds.lo[axis], hi = layout->bounds.hi[axis];

    if (sample->count == SAMPLE_SIZE && lo < hi) {
        double los[SAMPLE_SIZE], his[SAMPLE_SIZE];

        for (size_t i = 0; i < SAMPLE_SIZE; i++) {
            los[i] = XP_MAX(sample->refs[i]->box.lo[axis], layout->bounds.lo[axis]);
            his[i] = XP_MIN(sample->refs[i]->box.hi[axis], layout->bounds.hi[axis]);
        }
        xp_sort(env, los, SAMPLE_SIZE, sizeof *los, xp_double_order);
        xp_sort(env, his, SAMPLE_SIZE, sizeof *his, xp_double_order);

        long double bulk_lo = los[3], bulk_hi = his[SAMPLE_SIZE - 4], margin = (bulk_hi - bulk_lo) / 2;

        if (margin > 0) {
            lo = XP_MAX(lo, bulk_lo - margin);
            hi = XP_MIN(hi, bulk_hi + margin);
        }
    }
    layout->origin[axis] = (double)lo;
    layout->scale[axis] = lo < hi ? (double)XP_CLAMP(1 / (hi - lo), 0x1p-1022L, 0x1p1000L) : 1;
    layout->cells[axis] = 1;
}

/* The share of an axis that a box spans. */
static double span(const XpGridLayout *layout, const XpBox *box, int axis)
{
    double lo = xp_layout_map(layout, axis, box->lo[axis]), hi = xp_layout_map(layout, axis, box->hi[axis]);
    double cells = layout->cells[axis];

    return (XP_CLAMP(hi, 0.0, cells) - XP_CLAMP(lo, 0.0, cells)) / cells;
}

static bool is_divisible(const XpGridLayout *layout, int axis, int flat_axis)
{
    return axis != flat_axis && layout->bounds.lo[axis] < layout->bounds.hi[axis];
}

double xp_layout_share(const XpGridLayout *layout, const XpBox *box, int flat_axis)
{
    double share = 1;

    for (int k = 0; k < 3; k++)
        share *= is_divisible(layout, k, flat_axis) ? span(layout, box, k) : 1;
    return share;
}

/* The share of a side of the layout that a triangle covers, seen along an axis. */
static double projected_share(const XpGridLayout *layout, const double *p, int axis)
{
    int u = XP_VIEW_U(axis), v = XP_VIEW_V(axis);
    double area = (p[3 + u] - p[u]) * layout->scale[u] * ((p[6 + v] - p[v]) * layout->scale[v]) -
                  (p[3 + v] - p[v]) * layout->scale[v] * ((p[6 + u] - p[u]) * layout->scale[u]);

    return fabs(area) / 2;
}

/*
 * A run enters every cell of its box. A single primitive is rasterized, and enters only those that it passes through.
 */
static Moments measure(const XpGridLayout *layout, const XpShapes *const *chunks, const Sample *sample)
{
    Moments sum = {{0}};

    for (size_t i = 0; i < sample->count; i++) {
        const XpPrimitiveRef *ref = sample->refs[i];
        double x = span(layout, &ref->box, 0), y = span(layout, &ref->box, 1), z = span(layout, &ref->box, 2);
        Moments one = {{1, x, y, x * y, z, x * z, y * z, x * y * z}};

        if (ref->count == 1) {
            bool triangle = xp_primitive(chunks[ref->chunk], ref->first).corners == 3;

            for (int k = 0; k < 3; k++) {
                double area =
                    triangle ? projected_share(layout, xp_triangle(chunks[ref->chunk], ref->first).points, k) : 0;

                one.of[7 ^ 1 << k] = XP_MIN(area, one.of[7 ^ 1 << k]);
            }
            one.of[7] = 0;
        }
        for (int mask = 0; mask < 8; mask++)
            sum.of[mask] += one.of[mask];
    }
    for (int mask = 0; mask < 8; mask++)
        sum.of[mask] /= (double)sample->count;
    return sum;
}

static double entries_per_ref(const Moments *m, const int *cells)
{
    double x = cells[0] - 1, y = cells[1] - 1, z = cells[2] - 1;

    return 1 + x * m->of[1] + y * (m->of[2] + x * m->of[3]) +
           z * (m->of[4] + x * m->of[5] + y * (m->of[6] + x * m->of[7]));
}

/*
 * One greedy step: refines the axis that adds fewest entries for the cells that it has, or of equals the one with the
 * longest cells. That leaves cells longer along the primitives, but not so long that a probe meets a great many.
 */
static bool divide_further(XpGridLayout *layout, const Moments *moments, double count, XpGridParams params)
{
    double entries = count * entries_per_ref(moments, layout->cells), cells = (double)xp_layout_cell_count(layout);
    double earned = XP_MIN(params.probes * entries / cells / PROBES_PER_ENTRY, params.room), best_cost = INFINITY;
    int best = -1;

    for (int k = 0; k < 3 && entries > params.load * cells; k++) {
        int finer[3] = {layout->cells[0], layout->cells[1], layout->cells[2]};

        finer[k] += (finer[k] + 2) / 3;

        double more = count * entries_per_ref(moments, finer);
        double cost = (more / entries - 1) * layout->cells[k] * layout->cells[k] / (finer[k] - layout->cells[k]);

        if (!is_divisible(layout, k, params.flat_axis) || finer[k] > MAX_CELLS_PER_AXIS ||
            more > XP_MAX(params.max_entries, earned))
            continue;
        if (cost < best_cost || (best >= 0 && cost == best_cost &&
                                 layout->scale[k] * layout->cells[k] < layout->scale[best] * layout->cells[best])) {
            best_cost = cost;
            best = k;
        }
    }
    if (best >= 0)
        layout->cells[best] += (layout->cells[best] + 2) / 3;
    return best >= 0;
}

XpGridLayout xp_layout_fit(XpEnv *env, const XpRefSet *set, const XpBox *bounds, XpGridParams params)
{
    XpGridLayout layout = {.bounds = *bounds};
    size_t count = set->count;
    Sample sample;

    sample.count = count < 4 * (size_t)SAMPLE_SIZE ? XP_MIN(count, 16) : SAMPLE_SIZE;
    for (size_t i = 0; i < sample.count; i++) {
        /* Stratified and jittered, so as not to alias with a period in the data. */
        size_t stratum = count / sample.count, pick = i * count / sample.count + i * 2654435761U % stratum;

        sample.refs[i] = xp_set_ref(set, pick);
    }
    for (int k = 0; k < 3; k++)
        span_bulk(env, &layout, k, &sample);

    Moments moments = measure(&layout, set->chunks, &sample);

    while (!params.cells_per_axis && divide_further(&layout, &moments, (double)count, params))
        continue;
    for (int k = 0; k < 3; k++) {
        if (params.cells_per_axis && is_divisible(&layout, k, params.flat_axis))
            layout.cells[k] = params.cells_per_axis;
        layout.scale[k] *= layout.cells[k];
    }
    return layout;
}

XpGridLayout xp_layout_over(const XpBox *box, int x_cells, int y_cells, int z_cells)
{
    XpGridLayout layout = {.bounds = *box, .cells = {x_cells, y_cells, z_cells}};

    for (int k = 0; k < 3; k++) {
        long double extent = (long double)box->hi[k] - box->lo[k];

        layout.origin[k] = box->lo[k];
        layout.scale[k] = extent > 0 ? (double)XP_CLAMP(layout.cells[k] / extent, 0x1p-1022L, 0x1p1020L) : 1;
    }
    return layout;
}

XpBox xp_layout_cell_box(const XpGridLayout *layout, size_t cell)
{
    XpBox box = layout->bounds;

    for (int k = 0; k < 3; cell /= layout->cells[k++]) {
        int at = (int)(cell % layout->cells[k]);
        double lo = nextafter(layout->origin[k] + (at - 0x1p-10) / layout->scale[k], -INFINITY);
        double hi = nextafter(layout->origin[k] + (at + 1 + 0x1p-10) / layout->scale[k], INFINITY);

        /* These are guesses. One that falls in another cell is a true bound, since the map is monotone. */
        if (xp_layout_cell(layout, k, xp_layout_map(layout, k, lo)) < at)
            box.lo[k] = XP_MAX(box.lo[k], lo);
        if (xp_layout_cell(layout, k, xp_layout_map(layout, k, hi)) > at)
            box.hi[k] = XP_MIN(box.hi[k], hi);
    }
    return box;
}
