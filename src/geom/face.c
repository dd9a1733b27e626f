#include "geom/face.h"

#include "exact/ring.h"
#include "geom/ears.h"

#define MOST_STANDOFF 0.01 /* of a face's diagonal */
#define SLIVER 0x1p-16     /* a width, by the diagonal */

typedef struct Ring {
    const double *points;
    XpRingOrder order;
} Ring;

typedef struct Output {
    XpEnv *env;
    XpShapes *shapes;
    uint32_t number;
} Output;

void xp_face_add_ring(XpEnv *env, XpFace *face, size_t count)
{
    double *first = face->points.at + face->points.count, *last = first;

    for (const double *p = first + 3; p < first + 3 * count; p += 3)
        if (!xp_point_equal(p, last, 3))
            memmove(last += 3, p, 3 * sizeof *p);
    if (last > first && xp_point_equal(first, last, 3))
        last -= 3;
    face->points.count += last - first + 3;
    *XP_PUSH(env, face->ring_ends) = face->points.count / 3;
}

static const double *ring_point(const Ring *ring, uint32_t k)
{
    return ring->points + 3 * (size_t)xp_ring_index(ring->order, k);
}

static Ring face_ring(const XpFace *face, size_t i)
{
    uint32_t first = i ? face->ring_ends.at[i - 1] : 0;
    const double *points = face->points.at + 3 * (size_t)first;

    return (Ring){points, xp_ring_canonical_order(points, face->ring_ends.at[i] - first, 3)};
}

static void add(const Output *out, const double *a, const double *b, const double *c, unsigned boundary_edges,
                bool hidden)
{
    xp_triangle_add(out->env, out->shapes, (const double *[]){a, b, c},
                    (XpPrimitive){.number = out->number, .boundary_edges = boundary_edges, .hidden = hidden});
}

/* The axis along which the diagonals span most area, or -1 if doubles cannot tell. */
static int quadrilateral_axis(const double *const *v)
{
    double most = 0x1p-900, total = 0;
    int axis = -1;

    for (int k = XP_Z; k >= XP_X; k--) {
        int s = XP_VIEW_U(k), t = XP_VIEW_V(k);
        double area = fabs((v[2][s] - v[0][s]) * (v[3][t] - v[1][t]) - (v[2][t] - v[0][t]) * (v[3][s] - v[1][s]));

        axis = area > most ? k : axis;
        most = XP_MAX(area, most);
        total += area;
    }
    return isfinite(total) ? axis : -1;
}

/* An `axis` of -1 is found here. */
XP_INLINE bool split_quadrilateral(XpEnv *env, const double *points, int axis, XpShapes *shapes, uint32_t number)
{
    const double *v[4];
    size_t least = 0;

    for (size_t i = 1; i < 4; i++)
        least = xp_point_compare(points + 3 * i, points + 3 * least, 3) < 0 ? i : least;
    for (size_t i = 0; i < 4; i++)
        v[i] = points + 3 * ((least + i) % 4);
    axis = axis < 0 ? quadrilateral_axis(v) : axis;
    if (axis < 0 || xp_orient2d(v[0], v[1], v[2], axis) * xp_orient2d(v[0], v[2], v[3], axis) <= 0)
        return false;
    xp_triangle_add(env, shapes, v, (XpPrimitive){.number = number, .boundary_edges = 3});
    xp_triangle_add(env, shapes, (const double *[]){v[0], v[2], v[3]},
                    (XpPrimitive){.number = number, .boundary_edges = 6});
    return true;
}

bool xp_face_split_quadrilateral(XpEnv *env, const double *points, XpShapes *shapes, uint32_t number)
{
    return split_quadrilateral(env, points, -1, shapes, number);
}

/*
 * Twice the ring's signed area seen along `axis` (the shoelace formula). `gross` gets the sum of its products' sizes.
 */
static long double projected_area(XpEnv *env, const Ring *ring, int axis, long double *gross)
{
    const double *o = ring_point(ring, 0);
    int u = XP_VIEW_U(axis), v = XP_VIEW_V(axis);
    long double area = 0;

    *gross = 0;
    for (uint32_t k = 1; k + 1 < ring->order.count; k++) {
        const double *p = ring_point(ring, k), *q = ring_point(ring, k + 1);
        long double left = ((long double)p[u] - o[u]) * ((long double)q[v] - o[v]);
        long double right = ((long double)p[v] - o[v]) * ((long double)q[u] - o[u]);

        xp_tick(env, 1);
        area += left - right;
        *gross += fabsl(left) + fabsl(right);
    }
    return area;
}

/*
 * The same with its sign certain. A term meets four roundings of 2^-64 and the sum one for each term, so (count + 4)
 * 2^-63 of `gross` bounds the error.
 */
static long double certain_area(XpEnv *env, const Ring *ring, int axis)
{
    long double gross, area = projected_area(env, ring, axis, &gross);
    XpBigFloat sum, term;

    if (fabsl(area) >= gross * (ring->order.count + 4) * 0x1p-63L)
        return area;
    xp_bigfloat_set(&sum, 0);
    for (uint32_t k = 1; k + 1 < ring->order.count; k++) {
        xp_tick(env, 1);
        xp_cross_value(&term, ring_point(ring, 0), ring_point(ring, k), ring_point(ring, 0), ring_point(ring, k + 1),
                       axis);
        xp_bigfloat_add(&sum, &sum, &term);
    }
    return xp_bigfloat_long_value(&sum);
}

/* The axis that shows most area, or if all show none, one along which the ring turns; -1 if it is straight. */
static int dominant_axis(XpEnv *env, const Ring *ring)
{
    long double most = 0;
    int axis = -1;

    for (int k = XP_Z; k >= XP_X; k--) {
        long double area = fabsl(certain_area(env, ring, k));

        if (area > most) {
            most = area;
            axis = k;
        }
    }
    for (uint32_t i = 2; i < ring->order.count && axis < 0; i++) {
        XpSimplex corner = {{ring_point(ring, 0), ring_point(ring, 1), ring_point(ring, i)}, 3, 3, 0};
        int view = xp_simplex_reduce(&corner);

        xp_tick(env, 1);
        axis = corner.corners == 3 ? view : -1;
    }
    return axis;
}

/* A straight ring is the segment that it covers. Hidden slivers keep its edges, for the faces around it. */
static void add_straight_ring(const Output *out, const Ring *ring)
{
    const double *least = ring_point(ring, 0), *greatest = least, *v = ring->points;
    uint32_t count = ring->order.count;

    for (uint32_t i = 0; i < count; i++, v += 3)
        greatest = xp_point_compare(v, greatest, 3) > 0 ? v : greatest;
    add(out, least, greatest, greatest, 0, false);
    v = ring->points + 3;
    for (uint32_t i = 1; i + 1 < count; i++, v += 3)
        add(out, ring->points, v, v + 3, (i == 1) | 2 | (i + 2 == count) << 2, true);
}

/* Hands a ring to the clipper, turning the given way. Returns whether that is against its stored order. */
static bool load_ring(XpEnv *env, XpEars *ears, Ring ring, int axis, int turn)
{
    ring.order.backward ^= certain_area(env, &ring, axis) * turn < 0;
    for (uint32_t k = 0; k < ring.order.count; k++)
        xp_ears_add_vertex(env, ears, ring_point(&ring, k), axis);
    xp_ears_close_ring(env, ears);
    return ring.order.backward;
}

static bool load_rings(XpEnv *env, XpEars *ears, const XpFace *face, const Ring *outer, int axis)
{
    size_t corners = face->points.count / 3 + 2 * face->ring_ends.count; /* with two for each bridge */

    (void)XP_RESERVE(env, ears->vertices, corners);
    (void)XP_RESERVE(env, ears->clipped, corners);

    bool reversed = load_ring(env, ears, *outer, axis, 1);

    for (size_t i = 1; i < face->ring_ends.count; i++)
        load_ring(env, ears, face_ring(face, i), axis, -1);
    return reversed;
}

static void add_ears(const Output *out, const XpEarList *ears, bool reversed)
{
    (void)XP_RESERVE(out->env, out->shapes->coords, 9 * ears->count);
    (void)XP_RESERVE(out->env, out->shapes->primitives, ears->count);
    XP_EACH (ear, *ears) {
        if (reversed)
            add(out, ear->v[2], ear->v[1], ear->v[0],
                (ear->boundary_edges & 4) | (ear->boundary_edges & 1) << 1 | (ear->boundary_edges & 2) >> 1,
                ear->hidden);
        else
            add(out, ear->v[0], ear->v[1], ear->v[2], ear->boundary_edges, ear->hidden);
    }
}

/* Only a face that is not valid pays for looking at how its rings lie. */
static XpHoles clip_ears(const Output *out, const XpFace *face, const Ring *outer, int axis)
{
    XpEars ears = {0};
    XpEarList slivers = {0};
    bool reversed = load_rings(out->env, &ears, face, outer, axis), fit = true;

    if (!xp_ears_clip(out->env, &ears, false)) {
        xp_ears_release(&ears);
        load_rings(out->env, &ears, face, outer, axis);
        fit = xp_ears_uncross(out->env, &ears, &slivers);
        if (fit)
            xp_ears_clip(out->env, &ears, true);
    }
    add_ears(out, &ears.clipped, reversed);
    add_ears(out, &slivers, reversed);
    xp_ears_release(&ears);
    XP_RELEASE(slivers);
    return fit ? XP_HOLES_FIT : XP_HOLES_OUTSIDE;
}

/* A ring's size, and the range of its heights along a unit normal. */
typedef struct Spread {
    long double diagonal, lowest, highest;
} Spread;

/* Sets the ring's normal (Newell's), and returns its length, which is twice the area. */
static long double normal_of(XpEnv *env, const Ring *ring, long double *normal)
{
    long double gross;

    for (int k = 0; k < 3; k++)
        normal[k] = projected_area(env, ring, k, &gross);
    return hypotl(hypotl(normal[0], normal[1]), normal[2]);
}

static Spread spread_of(const Ring *ring, const double *origin, const long double *normal, long double length)
{
    XpBox box = xp_box_of(ring->points, ring->order.count, 3);
    Spread spread = {0, INFINITY, -INFINITY};

    for (int k = 0; k < 3; k++)
        spread.diagonal = hypotl(spread.diagonal, (long double)box.hi[k] - box.lo[k]);
    for (const double *p = ring->points; p < ring->points + 3 * (size_t)ring->order.count; p += 3) {
        long double height = 0;

        for (int k = 0; k < 3; k++)
            height += ((long double)p[k] - origin[k]) * normal[k] / length;
        spread.lowest = XP_MIN(spread.lowest, height);
        spread.highest = XP_MAX(spread.highest, height);
    }
    return spread;
}

/*
 * A face need not be planar, so its holes are allowed the outer ring's own warp. Beyond that, one is out of the plane
 * if it stands off by a share of the face's size, or is tilted by more than half its own width, as the side of a thin
 * slab is. A sliver's tilt may be all rounding, and does not count.
 */
static bool holes_keep_to_plane(XpEnv *env, const XpFace *face, const Ring *outer)
{
    long double normal[3], own_normal[3], length = normal_of(env, outer, normal);

    if (length == 0)
        return true;

    Spread shell = spread_of(outer, ring_point(outer, 0), normal, length);
    long double warp = shell.highest - shell.lowest, slack = warp + shell.diagonal * MOST_STANDOFF;

    for (size_t i = 1; i < face->ring_ends.count; i++) {
        Ring ring = face_ring(face, i);
        Spread hole = spread_of(&ring, ring_point(outer, 0), normal, length);
        long double width = normal_of(env, &ring, own_normal) / 2 / hole.diagonal;

        if (hole.highest > shell.highest + slack || hole.lowest < shell.lowest - slack ||
            (width > hole.diagonal * SLIVER && hole.highest - hole.lowest > warp + width / 2))
            return false;
    }
    return true;
}

XpHoles xp_face_triangulate(XpEnv *env, const XpFace *face, XpShapes *shapes, uint32_t number)
{
    Output out = {env, shapes, number};
    const double *v = face->points.at;
    bool plain = face->ring_ends.count == 1;

    if (plain && face->ring_ends.at[0] == 3) {
        add(&out, v, v + 3, v + 6, XP_ALL_EDGES, false);
        return XP_HOLES_FIT;
    }

    Ring outer = face_ring(face, 0);
    int axis = dominant_axis(env, &outer);

    if (plain && face->ring_ends.at[0] == 4 &&
        (split_quadrilateral(env, v, -1, shapes, number) || split_quadrilateral(env, v, axis, shapes, number)))
        return XP_HOLES_FIT;
    if (plain && axis < 0) {
        add_straight_ring(&out, &outer);
        return XP_HOLES_FIT;
    }
    if (!plain && !holes_keep_to_plane(env, face, &outer))
        return XP_HOLES_OFF_PLANE;
    return clip_ears(&out, face, &outer, axis < 0 ? XP_Z : axis);
}
