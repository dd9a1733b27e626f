/*
 * Each triangle of the larger sheet is a WINDOW, or where a boundary cuts it several are. The other sheet's triangles
 * that overlap a window are found by a flood fill from one of them, or by the index where that reaches a rim.
 *
 * Which pairs overlap, and which side of a plane a vertex is on, are exact. Each piece is then clipped in doubles, in
 * the barycentric coordinates of the larger triangle, and the sums of those are exact. So the result is that of
 * triangles whose corners are moved by a few ulps of their size, and surfaces that coincide give just 0.
 */
#include "algo/sheet/cut_fill.h"

#include "algo/sheet/plan_search.h"
#include "algo/sheet/within.h"
#include "exact/sum.h"
#include "index/ray_index.h"

#define XP_REAL double
#define XP_ABS fabs
#include "exact/error_bounds.h"
#include "geom/clip.h"

#define WINDOWS_PER_SHARE 2048
#define ALL 7U /* corners, or edges */

enum { CUT, FILL, AREA };

/* A triangle that turns left in plan, in the plane of another or of itself. */
typedef struct Facet {
    XpCornerList corners, plane;
    bool is_whole, is_turned; /* it is its plane; it is stored the other way */
    int layers;               /* 1, or -1 if it overhangs */
} Facet;

/* Where the corners of one triangle are, by the edges of another. */
typedef struct Sides {
    double values[3][3]; /* by edge and corner: twice the area that they span, with the exact sign */
    unsigned left[3], right[3]; /* by edge: a bit for each corner that is strictly there */
} Sides;

typedef struct Part {
    XpTriangle corners;
    uint32_t triangle;
} Part;

typedef struct Thread {
    XpPlanSearch search;
    XpIndices flood, seeds;
    XpMap seen;
    XpExactSum sums[3];
    bool has_pair;
} Thread;

typedef struct Overlay {
    XpEnv *env;
    const XpSheet *own, *other;
    XpWithin within;
    bool is_bounded;
    XP_VECTOR(Part) parts; /* of the triangles that the boundary cuts */
    size_t whole_count;
    Thread *threads;
} Overlay;

XP_INLINE Facet facet_of(const XpSheet *sheet, uint32_t triangle)
{
    XpCornerList c = xp_corners_of(sheet->mesh->shapes, triangle);
    bool is_turned = sheet->turns[triangle] < 0;

    c = (XpCornerList){{c.v[0], c.v[1 + is_turned], c.v[2 - is_turned]}};
    return (Facet){c, c, true, is_turned, sheet->signs[triangle] * sheet->turns[triangle]};
}

static __attribute__((noinline)) double exact_cross(const double *a, const double *b, const double *c)
{
    XpBigFloat value;
    int sign = xp_orient2d(a, b, c, XP_Z);

    if (sign)
        xp_cross_value(&value, a, b, a, c, XP_Z);
    return sign ? copysign(fmax(fabs((double)xp_bigfloat_long_value(&value)), 0x1p-1074), sign) : 0;
}

/* Twice the area of abc in plan. The estimate must be `margin` times its bound. */
XP_INLINE double cross(const double *a, const double *b, const double *c, double margin)
{
    XpEstimate e = xp_estimate_cross(b[0] - a[0], b[1] - a[1], c[0] - a[0], c[1] - a[1]);

    return fabs(e.value) > margin * e.bound ? e.value : exact_cross(a, b, c);
}

/* Returns false as soon as an edge has no corner on its left. */
XP_INLINE bool find_sides(const Facet *edges, const Facet *corners, Sides *sides)
{
    XP_UNROLL
    for (int i = 0; i < 3; i++) {
        sides->left[i] = sides->right[i] = 0;
        XP_UNROLL
        for (int j = 0; j < 3; j++) {
            double value = cross(edges->corners.v[i], edges->corners.v[(i + 1) % 3], corners->corners.v[j], 1);

            sides->values[i][j] = value;
            sides->left[i] |= (unsigned)(value > 0) << j;
            sides->right[i] |= (unsigned)(value < 0) << j;
        }
        if (!sides->left[i])
            return false;
    }
    return true;
}

static __attribute__((noinline)) double exact_rise(XpCornerList plane, const double *point)
{
    XpBigFloat value;

    if (!xp_orient3d(plane.v[0], plane.v[1], plane.v[2], point))
        return 0;
    xp_orient3d_value(&value, plane.v[0], plane.v[1], plane.v[2], point);
    return (double)xp_bigfloat_long_value(&value);
}

/* Adds to each of three depths how far a facet's plane is above one of some points. */
XP_INLINE void add_heights(const Facet *facet, XpCornerList points, double sign, double *depths)
{
    const double *const *v = facet->plane.v;
    double area = sign * cross(v[0], v[1], v[2], 0x1p8);

    XP_UNROLL
    for (int i = 0; i < 3; i++) {
        XpEstimate e = xp_estimate_orient3d(points.v[i], v[2], v[1], v[0]);

        depths[i] += (fabs(e.value) > e.bound ? e.value : exact_rise(facet->plane, points.v[i])) / area;
    }
}

XP_INLINE void add_term(Thread *thread, int sum, double term)
{
    if (!isfinite(term))
        xp_fail(thread->search.env, XP_OVERFLOW);
    xp_sum_add(&thread->sums[sum], term);
}

/* Sets twice a polygon's area, and returns six times the volume under it. */
XP_INLINE double integrate(const XpPolygon *polygon, double *area)
{
    const double *a = polygon->at[0];
    double volume = 0;

    *area = 0;
    for (int i = 2; i < polygon->count; i++) {
        const double *b = polygon->at[i - 1], *c = polygon->at[i];
        double own = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);

        *area += own;
        volume += own * (a[2] + b[2] + c[2]);
    }
    return volume;
}

/* The piece is in a right triangle with that side. Its areas count `scale` times, and its third coordinate is the depth. */
XP_INLINE void add_piece(Thread *thread, XpPolygon *piece, XpPolygon *spare, double side, double scale, const double *range)
{
    bool has_cut = false, has_fill = false;
    double area;

    for (int i = 0; i < piece->count; i++) {
        double *p = piece->at[i];

        p[0] = XP_CLAMP(p[0], 0.0, side);
        p[1] = XP_CLAMP(p[1], 0.0, side);
        p[2] = p[2] < range[0] ? range[0] : p[2] > range[1] ? range[1] : p[2];
        has_cut |= !(p[2] <= 0);
        has_fill |= p[2] < 0;
    }

    double volume = integrate(piece, &area);

    add_term(thread, AREA, area * scale);
    if (has_cut != has_fill)
        add_term(thread, has_cut ? CUT : FILL, fabs(volume) * scale);
    for (int sign = -1; sign <= 1 && has_cut && has_fill; sign += 2) {
        xp_polygon_clip_along(spare, piece, 2, 0, sign);
        add_term(thread, sign > 0 ? CUT : FILL, fabs(integrate(spare, &area)) * scale);
    }
}

/* The greatest that is no more than x, or the least normal one. To divide by it rounds nothing. */
XP_INLINE double power_of_two(double x)
{
    uint64_t bits;

    memcpy(&bits, &x, sizeof bits);
    bits &= (uint64_t)0x7ff << 52;
    memcpy(&x, &bits, sizeof x);
    return XP_MAX(x, 0x1p-1022);
}

/*
 * Clips a subject by the edges of another. Where that is a sliver, the errors of barycentric coordinates and of its
 * slope are large. So the piece is held to that triangle, and its depth to the `range` that the two planes allow.
 */
XP_INLINE void clip(Thread *thread, const Facet *subject, const Facet *clipper, const Sides *sides, double sign,
                    const double *range)
{
    const double *const *v = clipper->corners.v;
    double area = cross(v[0], v[1], v[2], 0x1p8), unit = power_of_two(area), side = area / unit, depths[3] = {0, 0, 0}, values[XP_POLYGON_CORNERS];
    XpPolygon polygons[2], *piece = polygons, *spare = polygons + 1;

    add_heights(clipper, subject->corners, sign, depths);
    if (!subject->is_whole)
        add_heights(subject, subject->corners, -sign, depths);
    piece->count = 3;
    for (int j = 0; j < 3; j++)
        memcpy(piece->at[j], (double[]){sides->values[2][j] / unit, sides->values[0][j] / unit, depths[j]},
               sizeof piece->at[j]);
    XP_UNROLL
    for (int edge = 0; edge < 3; edge++) {
        XpPolygon *before = piece;

        if (!sides->right[edge])
            continue;
        for (int i = 0; i < piece->count; i++)
            values[i] = edge == 0 ? piece->at[i][1] : edge == 1 ? side - piece->at[i][0] - piece->at[i][1] : piece->at[i][0];
        xp_polygon_clip(piece = spare, before, values);
        spare = before;
    }
    add_piece(thread, piece, spare, side, unit / side * subject->layers * clipper->layers, range);
}

/* Returns whether their interiors meet. If so, sets `crossing` to a bit for each stored edge that crosses the window. */
static bool add_pair(Thread *thread, const Facet *window, const XpBox *box, const Facet *other, unsigned *crossing)
{
    Sides by_window, by_other;

    xp_tick(thread->search.env, 1);
    if (!find_sides(window, other, &by_window) || !find_sides(other, window, &by_other))
        return false;
    *crossing = 0;
    XP_UNROLL
    for (unsigned edge = 0; edge < 3; edge++) {
        unsigned ends = ALL ^ 1U << (edge + 2) % 3;
        bool crosses = by_other.right[edge] && by_window.left[0] & ends && by_window.left[1] & ends && by_window.left[2] & ends;

        *crossing |= (unsigned)crosses << (other->is_turned ? 2 - edge : edge);
    }

    XpBox its = xp_box_around(other->corners.v, 3);
    double range[] = {box->lo[XP_Z] - its.hi[XP_Z], box->hi[XP_Z] - its.lo[XP_Z]};
    bool is_larger = its.hi[0] - its.lo[0] + (its.hi[1] - its.lo[1]) > box->hi[0] - box->lo[0] + (box->hi[1] - box->lo[1]);

    clip(thread, is_larger ? window : other, is_larger ? other : window, is_larger ? &by_other : &by_window,
         is_larger ? -1 : 1, range);
    thread->has_pair = true;
    return true;
}

/* Adds a triangle's pair, unless it has been tried. Queues its neighbours, and returns false if it ends in the window. */
static bool visit(const Overlay *o, Thread *thread, const Facet *window, const XpBox *box, uint32_t triangle)
{
    XpEnv *env = thread->search.env;
    uint32_t *is_seen = xp_map_at(env, &thread->seen, triangle);
    unsigned crossing = 0;
    bool goes_on = true;

    if ((*is_seen)++ || !o->other->turns[triangle] ||
        !add_pair(thread, window, box, (Facet[]){facet_of(o->other, triangle)}, &crossing))
        return true;
    *XP_PUSH(env, thread->seeds) = triangle;
    XP_EACH_BIT (edge, crossing) {
        uint32_t twin = o->other->twins[(size_t)3 * triangle + edge];

        if (twin != XP_NO_TWIN)
            *XP_PUSH(env, thread->flood) = twin;
        goes_on &= twin != XP_NO_TWIN;
    }
    return goes_on;
}

/* Floods from the first of some triangles that overlaps the window. Returns whether that has covered it. */
static bool flood(const Overlay *o, Thread *thread, const Facet *window, const XpBox *box, const XpIndices *starts)
{
    bool is_covered = true;

    for (size_t i = starts->count; i-- > 0 && thread->seeds.count == 0;)
        is_covered = visit(o, thread, window, box, starts->at[i]);
    while (thread->flood.count)
        is_covered &= visit(o, thread, window, box, thread->flood.at[--thread->flood.count]);
    return is_covered && thread->seeds.count;
}

/* The last window's triangles are tried first, and then those at its middle. An overhang is no part of one flood. */
static void add_window(const Overlay *o, Thread *thread, const Facet *window, XpIndices *last)
{
    const double *const *v = window->corners.v;
    XpBox box = xp_box_around(v, 3), heights = window->is_whole ? box : xp_box_around(window->plane.v, 3);
    XpIndices spare = *last;

    if (!xp_box_meets((XpBox[]){xp_column_box(box)}, &o->other->mesh->object->box))
        return;
    box.lo[XP_Z] = heights.lo[XP_Z];
    box.hi[XP_Z] = heights.hi[XP_Z];
    xp_map_clear(&thread->seen);
    *last = thread->seeds;
    thread->seeds = spare;
    thread->seeds.count = 0;

    bool is_covered = flood(o, thread, window, &box, last);

    if (thread->seeds.count == 0) {
        xp_find_in_box(&thread->search, xp_box_of((double[]){v[0][0] / 3 + v[1][0] / 3 + v[2][0] / 3, v[0][1] / 3 + v[1][1] / 3 + v[2][1] / 3}, 1, 2));
        is_covered = flood(o, thread, window, &box, &thread->search.found);
    }
    if (is_covered && !o->other->has_overhang)
        return;
    xp_find_in_box(&thread->search, box);
    XP_EACH (t, thread->search.found)
        visit(o, thread, window, &box, *t);
    thread->flood.count = 0;
}

/* Returns false if it has no area. */
static bool window_at(const Overlay *o, size_t index, Facet *window)
{
    const Part *part = index < o->whole_count ? NULL : &o->parts.at[index - o->whole_count];

    *window = facet_of(o->own, part ? part->triangle : o->is_bounded ? o->within.whole.at[index] : index);
    if (!part || !window->layers)
        return window->layers;

    const double *p = part->corners.points;

    window->corners = window->layers > 0 ? (XpCornerList){{p, p + 3, p + 6}} : (XpCornerList){{p, p + 6, p + 3}};
    window->is_whole = false;
    return xp_orient2d(p, p + 3, p + 6, XP_Z) == window->layers;
}

static void add_share(void *self, XpArranger *arranger, size_t share)
{
    const Overlay *o = self;
    Thread *thread = &o->threads[arranger->env->thread];
    size_t end = XP_MIN((share + 1) * WINDOWS_PER_SHARE, o->whole_count + o->parts.count);
    XpIndices last = {0};
    Facet window;

    thread->search.env = arranger->env;
    thread->search.mesh = o->other->mesh;
    thread->seeds.count = 0;
    for (size_t i = share * WINDOWS_PER_SHARE; i < end; i++, xp_tick(arranger->env, 1))
        if (window_at(o, i, &window))
            add_window(o, thread, &window, &last);
    XP_RELEASE(last);
}

static void add_part(void *self, const XpPiece *piece)
{
    Overlay *o = self;
    Part *part = XP_PUSH(o->env, o->parts);

    part->triangle = o->within.cut.at[piece->primitive];
    for (size_t i = 0; i < 3; i++)
        memcpy(part->corners.points + 3 * i, piece->corners[i]->at, sizeof piece->corners[i]->at);
}

static void cut_to_boundary(Overlay *o, XpTeam *team, XpPrepared *boundary)
{
    xp_within_find(team, o->own->mesh, o->own->signs, boundary, &o->within);
    o->is_bounded = true;
    o->whole_count = o->within.whole.count;

    XpArrangement arrangement = xp_arrangement_begin(o->env, o->env->arena, o->within.boolean);

    for (size_t tile = 0; tile < arrangement.tiles.count; tile++)
        xp_arrangement_visit(team->leader, &arrangement, tile, (XpPieceSink){add_part, o, false});
}

XpCutFill xp_cut_fill(XpTeam *team, const XpSheet *before, const XpSheet *after, XpPrepared *boundary)
{
    XpEnv *env = team->env;
    bool is_swapped = after->mesh->shapes->primitives.count > before->mesh->shapes->primitives.count;
    Overlay o = {env, is_swapped ? after : before, is_swapped ? before : after,
                 .threads = XP_NEW_ZERO(env, Thread, team->threads)};
    Thread *all = o.threads;
    double totals[3];

    o.whole_count = o.own->mesh->shapes->primitives.count;
    if (boundary)
        cut_to_boundary(&o, team, boundary);
    xp_ray_index_of(env, o.other->mesh);
    xp_team_for(team, (o.whole_count + o.parts.count + WINDOWS_PER_SHARE - 1) / WINDOWS_PER_SHARE, add_share, &o);
    for (int i = CUT; i <= AREA; i++) {
        XP_EACH_OF (thread, all + 1, team->threads - 1) {
            xp_sum_merge(&all->sums[i], &thread->sums[i]);
            all->has_pair |= thread->has_pair;
        }
        totals[i] = xp_narrow(env, fmaxl(xp_sum_value(&all->sums[i]), 0) / (i == AREA ? 2 : 6));
    }
    return (XpCutFill){all->has_pair, totals[is_swapped ? FILL : CUT], totals[is_swapped ? CUT : FILL], totals[AREA]};
}
