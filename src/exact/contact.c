/*
 * The intersection of two simplices is convex, and each of its corners is one of: a corner of either that lies in the
 * other; a point where two edges cross; a point where an edge pierces a triangle. They are gathered, each with the
 * boundary features that it lies on. Invariant: two corners are the same point if and only if their features are equal.
 * So features tell corners apart, order them round a polygon and settle the contact's kind, and no constructed point is
 * ever compared.
 */
#include "exact/contact.h"

#include <string.h>

#include "exact/ring.h"

#define OUTSIDE (-1)

/* One of the two simplices, reduced. */
typedef struct Operand {
    XpSimplex s;
    int view;       /* an axis along which a triangle has area */
    int shift;      /* of its bits in a feature set */
    int heights[3]; /* the side of the other's plane that each corner is on; 0 if the other is no triangle */
} Operand;

static int next(int corner)
{
    return corner == 2 ? 0 : corner + 1;
}

static int corner_features(const XpSimplex *s, int corner)
{
    return s->corners == 3 ? 1 << corner | 1 << next(next(corner)) : s->corners == 2 ? 1 << corner : 0;
}

static int edge_features(const XpSimplex *s, int edge)
{
    return s->corners == 3 ? 1 << edge : 0;
}

static int edge_count(const XpSimplex *s)
{
    return s->corners == 3 ? 3 : s->corners - 1;
}

/* An axis along which the three points' orientation is not zero, or -1 if they are collinear. */
static int noncollinear_axis(const double *a, const double *b, const double *c, int dims)
{
    for (int axis = XP_Z; axis >= (dims == 2 ? XP_Z : XP_X); axis--)
        if (xp_orient2d(a, b, c, axis))
            return axis;
    return -1;
}

int xp_simplex_reduce(XpSimplex *s)
{
    if (s->corners == 3) {
        int view = noncollinear_axis(s->v[0], s->v[1], s->v[2], s->dims);
        const double *least = s->v[0], *greatest = s->v[0];

        if (view >= 0)
            return view;
        for (int i = 1; i < 3; i++) {
            least = xp_point_compare(s->v[i], least, s->dims) < 0 ? s->v[i] : least;
            greatest = xp_point_compare(s->v[i], greatest, s->dims) > 0 ? s->v[i] : greatest;
        }
        *s = (XpSimplex){.v = {least, greatest}, .corners = 2, .dims = s->dims};
    }
    if (s->corners == 2 && xp_point_equal(s->v[0], s->v[1], s->dims))
        s->corners = 1;
    return XP_Z;
}

/* From the orientations of a point or line to a triangle's three edges: the edges that it lies on, or OUTSIDE. */
static int features_of_turns(int s0, int s1, int s2)
{
    if ((s0 > 0 || s1 > 0 || s2 > 0) && (s0 < 0 || s1 < 0 || s2 < 0))
        return OUTSIDE;
    return (s0 == 0) | (s1 == 0) << 1 | (s2 == 0) << 2;
}

/* The features of a reduced simplex that p lies on, or OUTSIDE. If it is a triangle, p is in its plane. */
static int features_at(const XpSimplex *s, int view, const double *p)
{
    const double *const *v = s->v;

    if (s->corners == 3)
        return features_of_turns(xp_orient2d(v[0], v[1], p, view), xp_orient2d(v[1], v[2], p, view),
                                 xp_orient2d(v[2], v[0], p, view));

    int from_start = xp_point_compare(p, v[0], s->dims);

    if (s->corners == 1)
        return from_start ? OUTSIDE : 0;

    int from_end = xp_point_compare(p, v[1], s->dims);

    if (!from_start || !from_end)
        return from_start ? 2 : 1;
    return from_start != from_end && noncollinear_axis(v[0], v[1], p, s->dims) < 0 ? 0 : OUTSIDE;
}

bool xp_simplex_holds(XpSimplex s, const double *point)
{
    if (s.corners == 3 && xp_orient3d(s.v[0], s.v[1], s.v[2], point))
        return false;

    int view = xp_simplex_reduce(&s);

    return features_at(&s, view, point) != OUTSIDE;
}

static void add(XpContact *contact, XpImplicitPoint corner, int features)
{
    for (int i = 0; i < contact->count; i++)
        if (contact->features[i] == features)
            return;
    XP_ASSERT(contact->count < XP_CONTACT_CORNERS);
    contact->corners[contact->count] = corner;
    contact->features[contact->count++] = features;
}

/* Adds the corners of x that lie in y. `carrier` is the first simplex. */
static void add_corners(XpContact *contact, const Operand *x, const Operand *y, const XpSimplex *carrier)
{
    for (int i = 0; i < x->s.corners; i++) {
        int found = x->heights[i] ? OUTSIDE : features_at(&y->s, y->view, x->s.v[i]);

        if (found != OUTSIDE)
            add(contact, xp_implicit_vertex(x->s.v[i], carrier->v[0], carrier->v[carrier->corners > 1], x->s.dims),
                corner_features(&x->s, i) << x->shift | found << y->shift);
    }
}

static XpImplicitPoint point_on_line(const double *p, const double *q, const double *c, const double *d, int view,
                                     int dims)
{
    return (XpImplicitPoint){.from = p, .to = q, .cut = {c, d}, .type = XP_AT_LINE, .axis = view, .dims = dims};
}

static XpImplicitPoint point_on_plane(const double *p, const double *q, const XpSimplex *t)
{
    return (XpImplicitPoint){.from = p, .to = q, .cut = {t->v[0], t->v[1], t->v[2]}, .type = XP_AT_PLANE, .dims = 3};
}

/* Adds where edge i of x crosses the edges of y, with which it shares a plane. */
static void add_crossings(XpContact *contact, const Operand *x, int i, const Operand *y, int view)
{
    const double *p = x->s.v[i], *q = x->s.v[next(i)];

    for (int j = 0; j < edge_count(&y->s); j++) {
        const double *c = y->s.v[j], *d = y->s.v[next(j)];

        if (xp_orient2d(p, q, c, view) * xp_orient2d(p, q, d, view) < 0 &&
            xp_orient2d(c, d, p, view) * xp_orient2d(c, d, q, view) < 0)
            add(contact, point_on_line(p, q, c, d, view, x->s.dims),
                edge_features(&x->s, i) << x->shift | edge_features(&y->s, j) << y->shift);
    }
}

/* Adds where the edges of x, between their ends, go through the triangle y. */
static void add_edges(XpContact *contact, const Operand *x, const Operand *y)
{
    const double *const *t = y->s.v;

    for (int i = 0; i < edge_count(&x->s); i++) {
        const double *p = x->s.v[i], *q = x->s.v[next(i)];

        if (x->heights[i] * x->heights[next(i)] < 0) {
            int found = features_of_turns(xp_orient3d(q, t[0], t[1], p), xp_orient3d(q, t[1], t[2], p),
                                          xp_orient3d(q, t[2], t[0], p));

            if (found != OUTSIDE)
                add(contact, point_on_plane(p, q, &y->s), edge_features(&x->s, i) << x->shift | found << y->shift);
        } else if (!x->heights[i] && !x->heights[next(i)]) {
            add_crossings(contact, x, i, y, y->view);
        }
    }
}

/* Sets the heights of x over y. Returns how many are zero, or OUTSIDE if y's plane keeps them apart. */
static int measure_heights(Operand *x, const Operand *y)
{
    int sum = 0, zeroes = 0;

    for (int i = 0; i < x->s.corners; i++) {
        x->heights[i] = y->s.corners == 3 ? xp_orient3d(y->s.v[0], y->s.v[1], y->s.v[2], x->s.v[i]) : 0;
        sum += x->heights[i];
        zeroes += x->heights[i] == 0;
    }
    return sum == x->s.corners || sum == -x->s.corners ? OUTSIDE : zeroes;
}

/* Adds where two segments cross. Returns whether they can be collinear. */
static bool add_segment_crossing(XpContact *contact, const Operand *a, const Operand *b)
{
    const double *const *s = a->s.v, *const *t = b->s.v;

    if (contact->count)
        return true;
    if (a->s.dims == 2 || xp_orient3d(s[0], s[1], t[0], t[1]) == 0) {
        int view = noncollinear_axis(s[0], s[1], t[0], a->s.dims);

        if (view >= 0)
            add_crossings(contact, a, 0, b, view);
    }
    return false;
}

/* Is a point on just these features in the relative interior of its part? A face's diagonal is, but for its ends. */
static bool is_interior(const XpSimplex *s, int features)
{
    return s->corners == 3 ? !(features & s->boundary_edges) && !(features & (features - 1)) : !features;
}

/* The relative interior of a convex set lies on just the features that all its corners do. */
static XpKind classify(const XpContact *contact, const Operand *a, const Operand *b, bool flat)
{
    int common = 077;

    for (int i = 0; i < contact->count; i++)
        common &= contact->features[i];
    if (!is_interior(&a->s, common & 7) || !is_interior(&b->s, common >> 3))
        return XP_TOUCH;
    return flat ? XP_OVERLAP : XP_CROSS;
}

XpImplicitPoint xp_crossing_point(const XpSimplex *a, const XpSimplex *b)
{
    if (a->dims == 2)
        return point_on_line(a->v[0], a->v[1], b->v[0], b->v[1], XP_Z, 2);
    return a->corners == 2 ? point_on_plane(a->v[0], a->v[1], b) : point_on_plane(b->v[0], b->v[1], a);
}

bool xp_contact_find(XpSimplex first, XpSimplex second, bool known_cross, XpContact *contact)
{
    contact->count = 0;
    if (known_cross && first.corners + second.corners < 6) {
        add(contact, xp_crossing_point(&first, &second), 0);
        contact->kind = XP_CROSS;
        return true;
    }

    Operand a = {.s = first}, b = {.s = second, .shift = 3};

    a.view = known_cross ? -1 : xp_simplex_reduce(&a.s);
    b.view = known_cross ? -1 : xp_simplex_reduce(&b.s);

    int a_level = measure_heights(&a, &b), b_level = a_level == OUTSIDE ? OUTSIDE : measure_heights(&b, &a);

    if (b_level == OUTSIDE)
        return false;
    if (known_cross && a_level + b_level > 0) /* a triangle may be degenerate, or its view be needed */
        return xp_contact_find(first, second, false, contact);

    bool flat = a_level == a.s.corners && b_level == b.s.corners;

    add_corners(contact, &a, &b, &a.s);
    add_corners(contact, &b, &a, &a.s);
    if (b.s.corners == 3)
        add_edges(contact, &a, &b);
    if (a.s.corners == 3)
        add_edges(contact, &b, &a);
    if (a.s.corners == 2 && b.s.corners == 2)
        flat = add_segment_crossing(contact, &a, &b);
    contact->kind = classify(contact, &a, &b, flat);
    return contact->count > 0;
}

/* Neighbours lie on a common edge. */
void xp_contact_order(const XpContact *contact, int *order)
{
    for (int i = 0; i < contact->count; i++)
        order[i] = i;
    for (int i = 1; i + 1 < contact->count; i++)
        for (int j = i; j < contact->count; j++)
            if (contact->features[order[i - 1]] & contact->features[order[j]]) {
                int neighbour = order[j];

                order[j] = order[i];
                order[i] = neighbour;
                break;
            }
}

int xp_contact_round(const XpContact *contact, double *points)
{
    int dims = contact->corners[0].dims, order[XP_CONTACT_CORNERS] = {0}, count = 1;
    double ring[XP_CONTACT_CORNERS * 3], *last = ring;

    XP_ASSERT(contact->count > 0);
    xp_contact_order(contact, order);
    xp_implicit_round(&contact->corners[order[0]], contact->count == 1 ? points : ring);
    if (contact->count == 1)
        return 1;
    for (int i = 1; i < contact->count; i++) {
        xp_implicit_round(&contact->corners[order[i]], last + dims);
        if (!xp_point_equal(last, last + dims, dims)) {
            last += dims;
            count++;
        }
    }
    count -= count > 1 && xp_point_equal(ring, last, dims);

    XpRingOrder ring_order = xp_ring_canonical_order(ring, count, dims);

    for (int k = 0; k < count; k++, points += dims)
        memcpy(points, ring + (size_t)xp_ring_index(ring_order, k) * dims, dims * sizeof *points);
    return count;
}
