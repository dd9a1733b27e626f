/* A kernel, compiled for each vector width. */
#include "algo/sheet/windows.h"

#include "algo/sheet/plan_search.h"
#include "index/lanes.h"

#define XP_REAL XpDouble4
#define XP_ABS XP_ABS4
#include "exact/error_bounds.h"

#undef XP_REAL
#define XP_REAL double
#include "geom/clip.h"

#define SLIVER 0x1p-20 /* an area, by the square of a size */
#define ALL 7U         /* corners */
#define EVERY_EDGE 0x111U
#define LANES ((XpLong4){1, 2, 4, 0})

/* A triangle that turns left in plan, in the plane of another or of itself. */
typedef struct Facet {
    XpDouble4 at[3]; /* by axis: a corner to a lane, and the last again */
    XpCornerList corners, plane;
    double low, high, size;   /* the range of that plane, and its own width and depth in all */
    bool is_whole, is_turned; /* it is its plane; it is stored the other way */
    int layers;               /* 1, or -1 if it overhangs */
} Facet;

/* Where the corners of one triangle are, by the edges of another. Bit 4i + j tells of edge i and corner j. */
typedef struct Sides {
    XpDouble4 values[3]; /* twice the area that the two span, with the exact sign */
    unsigned left, right;
} Sides;

typedef struct Scan {
    XpPlanSearch search;
    const XpSheet *other;
    Facet window;
    double sums[3]; /* for that */
    XpIndices flood, overlapping, last_overlapping;
    XpMap seen;
} Scan;

XP_INLINE void set_corners(Facet *facet, XpCornerList c)
{
    XpBox box = xp_box_around(c.v, 2);

    facet->corners = c;
    facet->size = box.hi[0] - box.lo[0] + (box.hi[1] - box.lo[1]);
    for (int k = 0; k < 3; k++)
        facet->at[k] = (XpDouble4){c.v[0][k], c.v[1][k], c.v[2][k], c.v[2][k]};
}

XP_INLINE void set_facet(Facet *facet, const XpSheet *sheet, uint32_t triangle)
{
    const XpShapes *mesh = sheet->mesh->shapes;
    const uint32_t *of = mesh->corners.at[triangle].of;
    bool is_turned = sheet->turns[triangle] < 0;
    XpCornerList c = {{mesh->coords.at + (size_t)3 * of[0], mesh->coords.at + (size_t)3 * of[1 + is_turned],
                       mesh->coords.at + (size_t)3 * of[2 - is_turned]}};

    set_corners(facet, c);
    facet->plane = c;
    facet->low = XP_MIN(XP_MIN(c.v[0][XP_Z], c.v[1][XP_Z]), c.v[2][XP_Z]);
    facet->high = XP_MAX(XP_MAX(c.v[0][XP_Z], c.v[1][XP_Z]), c.v[2][XP_Z]);
    facet->is_whole = true;
    facet->is_turned = is_turned;
    facet->layers = sheet->signs[triangle] * sheet->turns[triangle];
}

XP_INLINE unsigned lane_bits(XpLong4 bits)
{
    return (unsigned)(bits[0] | bits[1] | bits[2]);
}

XP_INLINE XpDouble4 each(double x)
{
    return (XpDouble4){x, x, x, x};
}

static __attribute__((noinline)) double exact_cross(const double *a, const double *b, const double *c)
{
    XpBigFloat value;
    int sign = xp_orient2d(a, b, c, XP_Z);

    if (sign)
        xp_cross_value(&value, a, b, a, c, XP_Z);
    return sign ? copysign(fmax(fabs((double)xp_bigfloat_long_value(&value)), 0x1p-1074), sign) : 0;
}

/* Twice the area in plan, within 2^-8 of itself or better. */
XP_INLINE double area_of(XpCornerList c)
{
    const double *const *v = c.v;
    XpEstimate e = xp_estimate_cross(each(v[1][0] - v[0][0]), each(v[1][1] - v[0][1]), each(v[2][0] - v[0][0]),
                                     each(v[2][1] - v[0][1]));

    return e.value[0] > 0x1p8 * e.bound[0] ? e.value[0] : exact_cross(v[0], v[1], v[2]);
}

XP_INLINE bool has_for_every_edge(unsigned bits)
{
    return ((bits + EVERY_EDGE * ALL) & EVERY_EDGE * 8) == EVERY_EDGE * 8;
}

/* Returns whether every edge has a corner on its left. */
XP_INLINE bool find_sides(const Facet *edges, const Facet *corners, Sides *sides)
{
    const double *const *v = edges->corners.v;
    XpLong4 bits = {0};

    XP_UNROLL
    for (int i = 0; i < 3; i++) {
        const double *a = v[i], *b = v[(i + 1) % 3];
        XpEstimate e =
            xp_estimate_cross(each(b[0] - a[0]), each(b[1] - a[1]), corners->at[0] - a[0], corners->at[1] - a[1]);

        sides->values[i] = e.value;
        bits |= ((e.value > e.bound) & LANES << 4 * i) | ((-e.value > e.bound) & LANES << (16 + 4 * i));
    }
    sides->left = lane_bits(bits) & EVERY_EDGE * ALL;
    sides->right = lane_bits(bits) >> 16;
    XP_EACH_BIT (bit, EVERY_EDGE * ALL ^ sides->left ^ sides->right) {
        double value = exact_cross(v[bit / 4], v[(bit / 4 + 1) % 3], corners->corners.v[bit % 4]);

        sides->values[bit / 4][bit % 4] = value;
        sides->left |= (unsigned)(value > 0) << bit;
        sides->right |= (unsigned)(value < 0) << bit;
    }
    return has_for_every_edge(sides->left);
}

static __attribute__((noinline)) double exact_rise(XpCornerList plane, const double *point)
{
    XpBigFloat value;

    if (!xp_orient3d(plane.v[0], plane.v[1], plane.v[2], point))
        return 0;
    xp_orient3d_value(&value, plane.v[0], plane.v[1], plane.v[2], point);
    return (double)xp_bigfloat_long_value(&value);
}

/* How far a facet's plane is above each corner of another, times twice the area of that plane's triangle. */
XP_INLINE XpDouble4 rise_over(const Facet *facet, const Facet *other)
{
    const double *const *v = facet->plane.v;
    XpDouble4 corners[3][3];

    XP_UNROLL
    for (int i = 0; i < 3; i++)
        for (int k = 0; k < 3; k++)
            corners[i][k] = each(v[i][k]);

    XpEstimate e = xp_estimate_orient3d(other->at, corners[2], corners[1], corners[0]);

    XP_EACH_BIT (j, ALL ^ lane_bits((XP_ABS4(e.value) > e.bound) & LANES))
        e.value[j] = exact_rise(facet->plane, other->corners.v[j]);
    return e.value;
}

/* Sets twice a polygon's area, and returns six times the volume under it. */
XP_INLINE double integrate(const XpPolygon *polygon, double *area)
{
    const double *a = polygon->at[0];
    double volume = 0;

    *area = 0;
    /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): a clip sets the count */
    for (int i = 2; i < polygon->count; i++) {
        const double *b = polygon->at[i - 1], *c = polygon->at[i];
        double own = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);

        *area += own;
        volume += own * (a[2] + b[2] + c[2]);
    }
    return volume;
}

/* Its areas count `scale` times, and its third coordinate is the depth of the cut. */
XP_INLINE void add_piece(Scan *s, const XpPolygon *piece, XpPolygon *spare, double scale)
{
    bool has_cut = false, has_fill = false;
    double area, volume = integrate(piece, &area);

    /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): likewise */
    for (int i = 0; i < piece->count; i++) {
        has_cut |= piece->at[i][2] > 0;
        has_fill |= piece->at[i][2] < 0;
    }
    s->sums[XP_AREA] += area * scale;
    if (!(has_cut & has_fill)) {
        s->sums[has_cut ? XP_CUT : XP_FILL] += fabs(volume) * scale;
        return;
    }
    xp_polygon_clip_along(spare, piece, 2, 0, 1);

    double cut = fabs(integrate(spare, &area));

    s->sums[XP_CUT] += cut * scale;
    s->sums[XP_FILL] += fabs(cut - volume) * scale;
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
 * In a sliver, barycentric coordinates and the slope have large errors. So a piece is held to that triangle, and its
 * depth to what the two planes allow.
 */
static void confine(XpPolygon *piece, double side, const Facet *window, const Facet *other)
{
    XP_EACH_OF (p, piece->at, piece->count) {
        for (int k = 0; k < 2; k++)
            (*p)[k] = XP_CLAMP((*p)[k], 0.0, side);
        (*p)[2] = XP_CLAMP((*p)[2], window->low - other->high, window->high - other->low);
    }
}

/* Clips the smaller of the two by the edges of the larger, which is then a right triangle with a `side` of 1 to 2. */
XP_INLINE void clip(Scan *s, const Facet *other, const Sides *by_window, const Sides *by_other)
{
    bool is_larger = other->size > s->window.size;
    const Facet *subject = is_larger ? &s->window : other, *clipper = is_larger ? other : &s->window;
    const Sides *sides = is_larger ? by_other : by_window;
    double area = area_of(clipper->corners), unit = power_of_two(area), side = area * (1 / unit),
           values[XP_POLYGON_CORNERS];
    XpDouble4 u = sides->values[2] * (1 / unit), v = sides->values[0] * (1 / unit);
    XpDouble4 depths = rise_over(clipper, subject) / (clipper->is_whole ? area : area_of(clipper->plane));
    XpPolygon polygons[2], *piece = polygons, *spare = polygons + 1;

    if (!subject->is_whole)
        depths -= rise_over(subject, subject) / area_of(subject->plane);
    depths *= is_larger ? -1 : 1;
    piece->count = 3;
    for (int j = 0; j < 3; j++) {
        piece->at[j][0] = u[j];
        piece->at[j][1] = v[j];
        piece->at[j][2] = depths[j];
    }
    XP_UNROLL
    for (int edge = 0; edge < 3; edge++) {
        XpPolygon *before = piece;

        if (!(sides->right >> 4 * edge & ALL))
            continue;
        for (int i = 0; i < piece->count; i++)
            values[i] = edge == 0   ? piece->at[i][1]
                        : edge == 1 ? side - piece->at[i][0] - piece->at[i][1]
                                    : piece->at[i][0];
        xp_polygon_clip(piece = spare, before, values);
        spare = before;
    }
    if (area < SLIVER * clipper->size * clipper->size)
        confine(piece, side, &s->window, other);
    add_piece(s, piece, spare, unit / side * subject->layers * clipper->layers);
}

/* A neighbour that this window does not reach is likely to be the next one's. */
XP_INLINE void fetch_ahead(const XpSheet *sheet, uint32_t triangle)
{
    __builtin_prefetch(&sheet->mesh->shapes->corners.at[triangle]);
    __builtin_prefetch(&sheet->twins[(size_t)3 * triangle]);
    __builtin_prefetch(&sheet->turns[triangle]);
}

/* Adds a triangle's piece, unless it has been tried. Queues its neighbours, and returns false if it ends in the window.
 */
static bool visit(Scan *s, uint32_t triangle)
{
    XpEnv *env = s->search.env;
    Sides by_window, by_other;
    Facet other;
    bool goes_on = true;

    xp_tick(env, 1);
    if ((*xp_map_at(env, &s->seen, triangle))++ || !s->other->turns[triangle])
        return true;
    set_facet(&other, s->other, triangle);
    if (!find_sides(&s->window, &other, &by_window) || !find_sides(&other, &s->window, &by_other))
        return true;
    *XP_PUSH(env, s->overlapping) = triangle;

    uint32_t *next = XP_RESERVE(env, s->flood, 3);

    XP_UNROLL
    for (unsigned edge = 0; edge < 3; edge++) {
        unsigned ends = ALL ^ 1U << (edge + 2) % 3;
        bool crosses =
            ((by_other.right >> 4 * edge & ALL) != 0) & has_for_every_edge(by_window.left & EVERY_EDGE * ends);

        *next = s->other->twins[(size_t)3 * triangle + (other.is_turned ? 2 - edge : edge)];
        fetch_ahead(s->other, *next == XP_NO_TWIN ? triangle : *next);
        goes_on &= !crosses | (*next != XP_NO_TWIN);
        next += crosses & (*next != XP_NO_TWIN);
    }
    s->flood.count = next - s->flood.at;
    clip(s, &other, &by_window, &by_other);
    return goes_on;
}

/* Floods from the last of some triangles that overlaps the window. Returns whether that has covered it. */
static bool flood(Scan *s, const XpIndices *starts)
{
    bool is_covered = true;

    for (size_t i = starts->count; i-- > 0 && s->overlapping.count == 0;)
        is_covered = visit(s, starts->at[i]);
    while (s->flood.count)
        is_covered &= visit(s, s->flood.at[--s->flood.count]);
    return is_covered && s->overlapping.count;
}

/* The last window's triangles are tried first, and then those at its middle. An overhang is no part of one flood. */
static void add_window(Scan *s, XpWindowSums *sums)
{
    const double *const *v = s->window.corners.v;
    double middle[] = {v[0][0] / 3 + v[1][0] / 3 + v[2][0] / 3, v[0][1] / 3 + v[1][1] / 3 + v[2][1] / 3};
    XpBox box = xp_column_box(xp_box_around(v, 2));
    XpIndices spare = s->last_overlapping;

    if (!xp_box_meets(&box, &s->other->mesh->object->box))
        return;
    xp_map_clear(&s->seen);
    s->last_overlapping = s->overlapping;
    s->overlapping = (XpIndices){spare.at, 0, spare.capacity};

    bool is_covered = flood(s, &s->last_overlapping);

    if (s->overlapping.count == 0) {
        xp_find_in_box(&s->search, xp_box_of(middle, 1, 2));
        is_covered = flood(s, &s->search.found);
    }
    if (!is_covered || s->other->has_overhang) {
        xp_find_in_box(&s->search, box);
        XP_EACH (t, s->search.found)
            visit(s, *t);
        s->flood.count = 0;
    }
    for (int i = XP_CUT; i <= XP_AREA; i++) {
        sums->of[i] += s->sums[i];
        s->sums[i] = 0;
    }
    sums->has_pair |= s->overlapping.count > 0;
}

/* Returns false if it has no area. */
static bool set_window(Facet *facet, const XpSheet *sheet, XpWindow window)
{
    const double *p = window.part;

    set_facet(facet, sheet, window.triangle);
    if (!p || !facet->layers)
        return facet->layers;
    set_corners(facet, facet->layers > 0 ? (XpCornerList){{p, p + 3, p + 6}} : (XpCornerList){{p, p + 6, p + 3}});
    facet->is_whole = false;
    return xp_orient2d(p, p + 3, p + 6, XP_Z) == facet->layers;
}

XpWindowSums XP_KERNEL(xp_measure_windows)(XpEnv *env, const XpSheet *own, const XpSheet *other,
                                           const XpWindow *windows, size_t count)
{
    Scan s = {{env, other->mesh, .found = {0}}, .other = other};
    XpWindowSums sums = {0};

    XP_EACH_OF (window, windows, count) {
        xp_tick(env, 1);
        if (set_window(&s.window, own, *window))
            add_window(&s, &sums);
    }
    xp_plan_search_release(&s.search);
    xp_map_release(&s.seen);
    XP_RELEASE(s.flood);
    XP_RELEASE(s.overlapping);
    XP_RELEASE(s.last_overlapping);
    return sums;
}
