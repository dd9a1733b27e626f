/*
 * Scan conversion by signed prisms, as in algo/mass/prisms.h. A slab of the model is taken at a time. Each triangle is
 * clipped to the blocks that it may touch. There it brings the volume under it, and to all the blocks beneath its area
 * in plan. A sum down each column then gives the volumes, and tells whether the blocks between are inside.
 *
 * Invariant: every block that a triangle enters has a term. One whose sum does not prove an overlap, or is not accurate
 * enough, is left to xp_volume_shared.
 */
#include "algo/mass/blocks.h"

#include "algo/solid/soup.h"

#define XP_REAL double
#include "algo/mass/facets.h"

/* Of blocks along one axis. */
typedef struct Range {
    int32_t first, last;
} Range;

typedef struct XpActiveTriangle {
    Range slabs;
    uint32_t primitive;
} Active;

typedef struct XpBlockTerm {
    uint64_t place;             /* j, and then k from the top down */
    double volume, plan, error; /* six times, twice, and as a share of the block */
} Term;

typedef struct Scanner {
    XpEnv *env;
    XpBlockScan *scan;
    const XpLattice *lattice;
    XpPrepared *solid;
    const XpOrientation *orientation;
    XpBlockSink *sink;
    void *self;
    int32_t i;
} Scanner;

void xp_block_add_faces(XpEnv *env, XpShapes *soup, double (*corners)[3])
{
    static const int faces[6][4] = {{0, 2, 3, 1}, {4, 5, 7, 6}, {0, 1, 5, 4}, {2, 6, 7, 3}, {0, 4, 6, 2}, {1, 3, 7, 5}};

    for (int f = 0; f < 6; f++)
        for (int half = 1; half <= 2; half++)
            xp_soup_add(env, soup, corners[faces[f][0]], corners[faces[f][half]], corners[faces[f][half + 1]]);
}

/* The last plane at or before x, from -1 to the count. */
static int32_t plane_before(const XpLattice *l, int axis, double x)
{
    int64_t index =
        (int64_t)XP_CLAMP((x - l->origin[axis]) / l->size[axis] - l->first[axis], -1.0, (double)l->counts[axis]);

    while (index >= 0 && xp_lattice_plane(l, axis, index) > x)
        index--;
    while (index < l->counts[axis] && xp_lattice_plane(l, axis, index + 1) <= x)
        index++;
    return (int32_t)index;
}

/* The blocks whose insides a closed range meets, exactly. The one at the count is all that lies beyond. */
static Range blocks_within(const XpLattice *l, int axis, double lo, double hi)
{
    int32_t first = plane_before(l, axis, lo), last = plane_before(l, axis, hi);

    return (Range){XP_MAX(first, 0), last - (last >= 0 && xp_lattice_plane(l, axis, last) == hi)};
}

/*
 * Those that a clipped polygon may meet, which is given from `origin`. Across the clipping planes its corners err by
 * under 2^6 u of the reach. Along them that grows by 2^20 at most, unless a corner was grazing one.
 */
XP_INLINE Range blocks_of(const XpLattice *l, int axis, Range whole, const XpPolygon *polygon, double origin,
                          double reach)
{
    double lo = INFINITY, hi = -INFINITY, margin = reach * 0x1p-24;

    if (whole.first >= whole.last)
        return whole;
    if (polygon->count == 0)
        return (Range){0, -1};
    for (int c = 0; c < polygon->count; c++) {
        lo = XP_MIN(lo, polygon->at[c][axis]);
        hi = XP_MAX(hi, polygon->at[c][axis]);
    }
    return (Range){XP_MAX(whole.first, plane_before(l, axis, nextafter(origin + (lo - margin), -INFINITY))),
                   XP_MIN(whole.last, plane_before(l, axis, origin + (hi + margin)))};
}

/* Clips to one block of several along an axis, and to neither side where the whole triangle is within it. */
XP_INLINE const XpPolygon *clip_to(const XpLattice *l, int axis, int32_t index, const XpBox *box, const double *origin,
                                   const XpPolygon *polygon, XpPolygon *spares)
{
    double lo = xp_lattice_plane(l, axis, index),
           hi = index < l->counts[axis] ? xp_lattice_plane(l, axis, (int64_t)index + 1) : INFINITY;

    if (box->lo[axis] < lo) {
        xp_polygon_clip_along(spares, polygon, axis, lo - origin[axis], 1);
        polygon = spares++;
    }
    if (box->hi[axis] > hi) {
        xp_polygon_clip_along(spares, polygon, axis, hi - origin[axis], -1);
        polygon = spares;
    }
    return polygon;
}

/* Is a corner within 2^-20 of the reach from a plane that clip_to would use? */
XP_INLINE bool grazes(const XpLattice *l, int axis, int32_t index, const XpBox *box, const double *origin,
                      const XpPolygon *polygon, double reach)
{
    bool is_near = false;

    for (int64_t side = 0; side < 2; side++) {
        double plane = xp_lattice_plane(l, axis, index + side);

        for (int c = 0; c < polygon->count && box->lo[axis] < plane && plane < box->hi[axis]; c++)
            is_near |= fabs(polygon->at[c][axis] - (plane - origin[axis])) < reach * 0x1p-20;
    }
    return is_near;
}

static double plan_of(const XpPolygon *polygon)
{
    double sum = 0;

    for (int c = 2; c < polygon->count; c++)
        sum += plan_area(polygon->at[0], polygon->at[c - 1], polygon->at[c]);
    return sum;
}

/*
 * A level face that lies on a plane goes with the block beneath. A polygon comes from at most six clips, so by the
 * argument in prisms.h a term errs by under 2^9 u of the block for each block that the triangle reaches along each
 * axis.
 */
static void add_terms(const Scanner *s, const Facets *facets, size_t index)
{
    const XpLattice *l = s->lattice;
    const double *origin = facets->triangle.v[0];
    XpBox box = xp_box_around(facets->triangle.v, 3);
    Range rows = blocks_within(l, XP_Y, box.lo[1], box.hi[1]), layers = blocks_within(l, XP_Z, box.lo[2], box.hi[2]);
    double reach[3] = {l->size[0], l->size[1], l->size[2]};
    XpPolygon triangle, spares[6];
    int sign = polygon_of(&triangle, facets, index, origin, reach);
    double error = (reach[0] / l->size[0] + reach[1] / l->size[1] + reach[2] / l->size[2]) * 0x1p-44;
    const XpPolygon *slab = clip_to(l, XP_X, s->i, &box, origin, &triangle, spares);
    bool slab_grazes = grazes(l, XP_X, s->i, &box, origin, &triangle, reach[0]);

    layers.first = XP_MIN(layers.first, XP_MAX(layers.last, 0));
    rows = slab_grazes ? rows : blocks_of(l, XP_Y, rows, slab, origin[1], reach[1]);
    for (int32_t j = rows.first; j <= rows.last && j < l->counts[1]; j++) {
        const XpPolygon *column = clip_to(l, XP_Y, j, &box, origin, slab, spares + 2);
        Range own = slab_grazes || grazes(l, XP_Y, j, &box, origin, slab, reach[1])
                        ? layers
                        : blocks_of(l, XP_Z, layers, column, origin[2], reach[2]);

        xp_tick(s->env, 1);
        for (int64_t k = own.first; k <= own.last; k++) {
            const XpPolygon *piece = clip_to(l, XP_Z, (int32_t)k, &box, origin, column, spares + 4);
            double plan = plan_of(piece), volume = under(piece) - 3 * plan * (xp_lattice_plane(l, XP_Z, k) - origin[2]);

            xp_tick(s->env, 1);
            *XP_PUSH(s->env, s->scan->terms) =
                (Term){(uint64_t)j << 32 | (l->counts[2] - k), sign * volume, sign * plan, error};
        }
    }
}

static XpBox box_of_block(const XpLattice *l, const int32_t *index)
{
    XpBox box;

    for (int k = 0; k < 3; k++) {
        box.lo[k] = xp_lattice_plane(l, k, index[k]);
        box.hi[k] = xp_lattice_plane(l, k, (int64_t)index[k] + 1);
    }
    return box;
}

static bool overlay_block(const Scanner *s, const XpBox *box, long double *volume)
{
    XpBlockScan *scan = s->scan;
    double corners[8][3];

    for (int i = 0; i < 8 * 3; i++)
        corners[i / 3][i % 3] = i / 3 >> i % 3 & 1 ? box->hi[i % 3] : box->lo[i % 3];
    scan->block.dims = 3;
    xp_shapes_undo(&scan->block, (XpShapesMark){0});
    xp_object_begin(s->env, &scan->block);
    xp_chain_begin(s->env, &scan->block, XP_FACES, 0);
    xp_block_add_faces(s->env, &scan->block, corners);
    xp_soup_end(&scan->block);
    scan->block.objects.at->is_box = true;
    if (!scan->block_arena)
        scan->block_arena = xp_arena_create(s->env);
    xp_arena_clear(scan->block_arena);
    return xp_volume_shared(&scan->volume,
                            &(XpPrepared){&scan->block, scan->block.objects.at, .arena = scan->block_arena}, s->solid,
                            volume);
}

/* `above` is the sum of the terms over the block, and `own` of those in it. Returns whether the solid overlaps it. */
static bool report(const Scanner *s, int32_t j, int32_t k, Term above, const Term *own)
{
    XpBlockShare share = {.index = {s->i, j, k}};
    XpBox box = box_of_block(s->lattice, share.index);
    double height = box.hi[2] - box.lo[2], whole = (box.hi[0] - box.lo[0]) * (box.hi[1] - box.lo[1]) * height;
    double fraction = (above.plan / 2 * height + (own ? own->volume / 6 : 0)) / whole,
           error = above.error + (own ? own->error : 0);
    long double volume;

    xp_tick(s->env, 1);
    if (!own && error < 0.25 && isfinite(fraction)) {
        if (fraction < 0.5)
            return false;
        fraction = 1;
    } else if (!(fraction > error) || !xp_is_within_tolerance((XpBoundedValue){fraction, 2 * error},
                                                              XP_MIN(s->orientation->volume / whole, 1))) {
        if (!overlay_block(s, &box, &volume))
            return false;
        fraction = (double)(volume / whole);
        error = 0;
    }
    share.fraction = fraction >= 1 - error ? 1 : XP_MAX(fraction, 0);
    share.volume = share.fraction * whole;
    s->sink(s->self, &share);
    return true;
}

static int term_order(const void *a, const void *b)
{
    return XP_COMPARE(((const Term *)a)->place, ((const Term *)b)->place);
}

static void add_to(Term *sum, const Term *term)
{
    sum->volume += term->volume;
    sum->plan += term->plan;
    sum->error += term->error;
}

/* Blocks with no term, from one that has down to the next, are all inside or all outside. */
static void sum_columns(const Scanner *s)
{
    const Term *term = s->scan->terms.at, *end = term + s->scan->terms.count;
    int32_t layers = s->lattice->counts[2];

    for (Term above = {0}; term < end;) {
        Term own = {.place = term->place};
        int32_t j = (int32_t)(own.place >> 32), k = layers - (int32_t)(own.place & UINT32_MAX);

        for (; term < end && term->place == own.place; term++)
            add_to(&own, term);
        if (k < layers)
            report(s, j, k, above, &own);
        add_to(&above, &own);

        bool is_last = term == end || term->place >> 32 != own.place >> 32;
        int32_t floor = is_last ? -1 : layers - (int32_t)(term->place & UINT32_MAX);

        while (--k > floor && report(s, j, k, above, NULL))
            continue;
        above = is_last ? (Term){0} : above;
    }
}

static int active_order(const void *a, const void *b)
{
    return XP_COMPARE(((const Active *)a)->slabs.first, ((const Active *)b)->slabs.first);
}

static void list_triangles(const Scanner *s)
{
    const XpLattice *l = s->lattice;
    const XpObject *object = s->solid->object;

    s->scan->triangles.count = 0;
    for (uint32_t primitive = object->first_primitive; primitive < xp_object_end_primitive(object); primitive++) {
        XpBox box = xp_primitive_box(s->solid->shapes, primitive);
        Range slabs = blocks_within(l, XP_X, box.lo[0], box.hi[0]);

        xp_tick(s->env, 1);
        slabs.last = XP_MIN(slabs.last, l->counts[0] - 1);
        if (slabs.first <= slabs.last && box.hi[2] > xp_lattice_plane(l, XP_Z, 0) &&
            box.hi[1] > xp_lattice_plane(l, XP_Y, 0) && box.lo[1] < xp_lattice_plane(l, XP_Y, l->counts[1]))
            *XP_PUSH(s->env, s->scan->triangles) = (Active){slabs, primitive};
    }
    XP_SORT(s->env, s->scan->triangles, active_order);
}

/* Those from `done` up to `begun` are in the slab. */
void xp_scan_blocks(XpBlockScan *scan, const XpLattice *lattice, XpPrepared *solid, XpBlockSink *sink, void *self)
{
    Scanner s = {scan->volume.locator->env, scan, lattice, solid, .sink = sink, .self = self};

    list_triangles(&s);
    if (scan->triangles.count)
        s.orientation = xp_orientation_of(scan->volume.arranger, solid);

    Active *all = scan->triangles.at;

    for (size_t done = 0, begun = 0; done < scan->triangles.count; s.i++) {
        s.i = done == begun ? all[begun].slabs.first : s.i;
        while (begun < scan->triangles.count && all[begun].slabs.first == s.i)
            begun++;
        scan->terms.count = 0;
        for (size_t t = done; t < begun; t++) {
            Facets facets = facets_of(solid, s.orientation, all[t].primitive);

            xp_tick(s.env, 1);
            for (size_t index = 0; index < facets.count; index++)
                add_terms(&s, &facets, index);
            if (all[t].slabs.last == s.i)
                all[t] = all[done++];
        }
        XP_SORT(s.env, scan->terms, term_order);
        sum_columns(&s);
    }
}

void xp_block_scan_release(XpBlockScan *scan)
{
    xp_volume_scratch_release(&scan->volume);
    XP_RELEASE(scan->triangles);
    XP_RELEASE(scan->terms);
    xp_shapes_release(&scan->block);
    if (scan->block_arena)
        xp_arena_clear(scan->block_arena);
}
