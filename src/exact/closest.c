#include "exact/closest.h"

#include <math.h>
#include <string.h>

#include "exact/closest_filter.h"

static const double *const *feature_of(const XpClosest *c, int side)
{
    return c->points + (side ? c->corners[0] : 0);
}

static Frame frame_of(const XpClosest *c)
{
    int wider = c->corners[1] > c->corners[0], spans = c->corners[0] + c->corners[1] - 2;
    const double *const *own = feature_of(c, wider), *const *other = feature_of(c, !wider);
    Frame frame = {.d = {other[0], own[0]}, .spans = spans};

    if (spans > 0)
        memcpy(frame.e, own, sizeof frame.e);
    if (spans > 1)
        memcpy(frame.f, c->corners[wider] == 3 ? (const double *[]){own[0], own[2]} : other, sizeof frame.f);
    return frame;
}

static void exact_normal(const Frame *frame, XpBigFloat *normal)
{
    for (int k = 0; k < 3; k++)
        xp_cross_value(&normal[k], frame->e[0], frame->e[1], frame->f[0], frame->f[1], k);
}

static void exact_square(const XpClosest *c, XpBigFloat *numerator, XpBigFloat *denominator)
{
    Frame frame = frame_of(c);
    XpBigFloat d[3], e[3], x[3];

    xp_vector_value(d, frame.d[0], frame.d[1], c->dims);
    if (frame.spans == 0) {
        xp_bigfloat_dot3(numerator, d, d);
        xp_bigfloat_set(denominator, 1);
        return;
    }
    if (frame.spans == 1) {
        xp_vector_value(e, frame.e[0], frame.e[1], c->dims);
        xp_bigfloat_cross3(x, d, e);
        xp_bigfloat_dot3(numerator, x, x);
    } else {
        exact_normal(&frame, e);
        xp_bigfloat_dot3(x, d, e);
        xp_bigfloat_multiply(numerator, x, x);
    }
    xp_bigfloat_dot3(denominator, e, e);
}

/* The root in 64 bits errs by far less than half a double's spacing. So the answer is the nearest double, or the next.
 */
static double exact_distance(const XpClosest *c)
{
    XpBigFloat numerator, denominator, root, square, product;

    exact_square(c, &numerator, &denominator);

    double nearest = (double)sqrtl(xp_bigfloat_long_quotient(&numerator, &denominator));

    if (isinf(nearest))
        return nearest;
    xp_bigfloat_set(&root, nearest);
    xp_bigfloat_multiply(&square, &root, &root);
    xp_bigfloat_multiply(&product, &square, &denominator);
    xp_bigfloat_subtract(&product, &product, &numerator);
    return product.sign >= 0 ? nearest : nextafter(nearest, INFINITY);
}

double xp_closest_distance(XpClosest *c)
{
    if (isnan(c->distance) && xp_filtering())
        c->distance = dd_distance(frame_of(c), c->dims);
    if (isnan(c->distance))
        c->distance = exact_distance(c);
    return c->distance;
}

bool xp_closest_same(const XpClosest *p, const XpClosest *q)
{
    if (p->corners[0] != q->corners[0] || p->corners[1] != q->corners[1])
        return false;
    for (int side = 0; side < 2; side++)
        XP_EACH_OF (own, feature_of(p, side), p->corners[side]) {
            bool is_shared = false;

            XP_EACH_OF (other, feature_of(q, side), q->corners[side])
                is_shared |= xp_point_equal(*own, *other, p->dims);
            if (!is_shared)
                return false;
        }
    return true;
}

static __attribute__((noinline)) int exact_compare(const XpClosest *p, const XpClosest *q)
{
    XpBigFloat pn, pd, qn, qd, cross;

    exact_square(p, &pn, &pd);
    exact_square(q, &qn, &qd);
    xp_bigfloat_cross(&cross, &pn, &qd, &qn, &pd);
    return cross.sign;
}

/* Rounding is monotone, so it settles all but near ties. */
int xp_closest_compare(XpClosest *p, XpClosest *q)
{
    if (xp_closest_same(p, q))
        return 0;
    if (xp_closest_distance(p) != xp_closest_distance(q) || p->distance == 0)
        return XP_COMPARE(p->distance, q->distance);
    return exact_compare(p, q);
}

XpImplicitPoint xp_closest_end(const XpClosest *c, int side, const XpSimplex *segment)
{
    const double *const *other = feature_of(c, !side);
    bool is_skew = c->corners[!side] == 2;

    if (c->corners[side] == 1)
        return xp_implicit_vertex(feature_of(c, side)[0], segment->v[0], segment->v[1], c->dims);
    return (XpImplicitPoint){
        segment->v[0], segment->v[1], {other[0], other[is_skew]}, is_skew ? XP_AT_SKEW : XP_AT_FOOT, .dims = c->dims};
}

/*
 * The foot of p on a face is p + q, for q = n (d . n) / (n . n). Above and below the line the errors are under 2^-100
 * of the permanents, and the rest is as for a point where three planes meet, in exact/indirect.c. Returns a bit for
 * each coordinate that is certain.
 */
XP_WITH_FMA static unsigned dd_foot(const Frame *frame, double *foot)
{
    const double *p = frame->d[0];
    XpDouble4 extent = {0}, start = {p[0], p[1], p[2], 0};
    XpDdVector n = xp_ddv_cross(dd_vector(frame->e, 3, &extent), dd_vector(frame->f, 3, &extent));
    XpDdVector above = xp_ddv_times(n, xp_ddv_dot(dd_vector(frame->d, 3, &extent), n)), below = xp_ddv_dot(n, n);
    XpDoubleDouble q = xp_dd_divide(above.value, below.value), x = xp_dd_add((XpDoubleDouble){start, {0}}, q);
    XpDouble4 below_error = below.permanent * 0x1p-100 + 0x1p-600;
    XpDouble4 error = 4 * (above.permanent * 0x1p-100 + 0x1p-600 + XP_ABS4(q.hi) * below_error) / below.value.hi +
                      XP_ABS4(start) * 0x1p-100;

    XpLong4 certain = xp_dd_rounds_surely(x, error);

    memcpy(foot, &x.hi, 3 * sizeof *foot);
    return is_moderate(extent) && below.value.hi[0] > 4 * below_error[0]
               ? (certain[0] & 1) | (certain[1] & 2) | (certain[2] & 4)
               : 0;
}

static __attribute__((noinline)) double exact_foot(const Frame *frame, int axis)
{
    XpBigFloat n[3], back[3], height, square, start, numerator;

    exact_normal(frame, n);
    xp_vector_value(back, frame->d[1], frame->d[0], 3);
    xp_bigfloat_dot3(&height, back, n);
    xp_bigfloat_dot3(&square, n, n);
    xp_bigfloat_set(&start, frame->d[0][axis]);
    xp_bigfloat_cross(&numerator, &start, &square, &n[axis], &height);
    return xp_bigfloat_quotient(&numerator, &square);
}

static void round_foot(const XpClosest *c, double *foot)
{
    Frame frame = frame_of(c);

    XP_ASSERT(frame.e[0] && frame.f[0]);

    unsigned certain = xp_filtering() ? dd_foot(&frame, foot) : 0;

    for (int k = 0; k < 3; k++)
        if (!(certain >> k & 1))
            foot[k] = exact_foot(&frame, k);
}

void xp_closest_line(const XpClosest *c, double *line)
{
    for (int side = 0; side < 2; side++, line += c->dims) {
        const double *const *own = feature_of(c, side);

        if (c->corners[side] == 3) {
            round_foot(c, line);
        } else {
            XpImplicitPoint end = xp_closest_end(c, side, &(XpSimplex){.v = {own[0], own[c->corners[side] - 1]}});

            xp_implicit_round(&end, line);
        }
    }
}

/* Sets the corners of the feature whose Voronoi region holds the point, and returns how many there are. */
static int nearest_feature(const XpSimplex *s, const double *p, const double **feature)
{
    const double *const *v = s->v;
    int count = s->corners;
    bool ahead[3], behind[3]; /* seen from a corner, p lies towards the next, and towards the one before */

    for (int i = 0; i < count; i++) {
        ahead[i] = count > 1 && xp_dot_sign(v[i], p, v[i], v[i + 1 < count ? i + 1 : 0], s->dims) > 0;
        behind[i] = count > 2 && xp_dot_sign(v[i], p, v[i], v[(i + 2) % 3], 3) > 0;
        if (!ahead[i] && !behind[i]) {
            feature[0] = v[i];
            return 1;
        }
    }
    for (int i = 0; i < 3 && count == 3; i++) {
        feature[0] = v[i];
        feature[1] = v[(i + 1) % 3];
        if (ahead[i] && behind[(i + 1) % 3] &&
            xp_cross_dot_sign((const double *[]){v[i], feature[1], v[i], p, v[0], v[1], v[0], v[2]}) <= 0)
            return 2;
    }
    for (int i = 0; i < count; i++)
        feature[i] = v[i];
    return count;
}

/* From a vertex on that side, to the other's simplex. */
static XpClosest from_vertex(const double *vertex, int side, const XpSimplex *other)
{
    XpClosest c = {.corners = {1, 1}, .dims = other->dims, .distance = NAN};

    c.corners[!side] = nearest_feature(other, vertex, c.points + !side);
    c.points[side ? c.corners[0] : 0] = vertex;
    return c;
}

/* Does the common perpendicular of the lines pq and rs meet pq between its ends? Not if they are parallel. */
static bool passes_between(const double *p, const double *q, const double *r, const double *s)
{
    return xp_cross_dot_sign((const double *[]){p, r, r, s, p, q, r, s}) > 0 &&
           xp_cross_dot_sign((const double *[]){q, r, r, s, p, q, r, s}) < 0;
}

static void keep_closer(XpClosest *best, XpClosest other)
{
    int order = best->corners[0] ? xp_closest_compare(&other, best) : -1;
    double lines[2][6];

    if (order == 0 && !xp_closest_same(&other, best)) {
        xp_closest_line(&other, lines[0]);
        xp_closest_line(best, lines[1]);
        order = xp_line_compare(lines[0], lines[1], best->dims);
    }
    if (order < 0)
        *best = other;
}

/* The shortest lines make a convex set. At each of its corners, the line has a vertex for an end, or joins skew edges.
 */
XpClosest xp_closest_find(const XpSimplex *a, const XpSimplex *b)
{
    XpClosest best = {0};

    if (a->corners == 1 || b->corners == 1)
        return a->corners == 1 ? from_vertex(a->v[0], 0, b) : from_vertex(b->v[0], 1, a);
    for (int i = 0; i < (a->corners == 3 ? 3 : 1) && a->dims == 3; i++)
        for (int j = 0; j < (b->corners == 3 ? 3 : 1); j++) {
            const double *p = a->v[i], *q = a->v[(i + 1) % 3], *r = b->v[j], *s = b->v[(j + 1) % 3];

            if (passes_between(p, q, r, s) && passes_between(r, s, p, q))
                keep_closer(&best, (XpClosest){{p, q, r, s}, {2, 2}, 3, NAN});
        }
    if (best.corners[0] && a->corners == 2 && b->corners == 2)
        return best;
    for (int i = 0; i < a->corners; i++)
        keep_closer(&best, from_vertex(a->v[i], 0, b));
    for (int j = 0; j < b->corners; j++)
        keep_closer(&best, from_vertex(b->v[j], 1, a));
    return best;
}
