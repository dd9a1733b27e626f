#include "exact/predicates.h"

#include <math.h>

#define XP_REAL double
#define XP_ABS fabs
#include "exact/error_bounds.h"

atomic_bool xp_filter_off;

void xp_cross_value(XpBigFloat *r, const double *a, const double *b, const double *c, const double *d, int axis)
{
    int u = XP_VIEW_U(axis), v = XP_VIEW_V(axis);
    XpBigFloat abu, abv, cdu, cdv;

    xp_bigfloat_difference(&abu, b[u], a[u]);
    xp_bigfloat_difference(&abv, b[v], a[v]);
    xp_bigfloat_difference(&cdu, d[u], c[u]);
    xp_bigfloat_difference(&cdv, d[v], c[v]);
    xp_bigfloat_cross(r, &abu, &cdv, &abv, &cdu);
}

void xp_orient3d_value(XpBigFloat *r, const double *a, const double *b, const double *c, const double *d)
{
    XpBigFloat ad[3], bd[3], cd, minor, term;

    for (int k = 0; k < 3; k++) {
        xp_bigfloat_difference(&ad[k], a[k], d[k]);
        xp_bigfloat_difference(&bd[k], b[k], d[k]);
    }
    xp_bigfloat_set(r, 0);
    for (int k = 0; k < 3; k++) {
        xp_bigfloat_cross(&minor, &ad[XP_VIEW_U(k)], &bd[XP_VIEW_V(k)], &ad[XP_VIEW_V(k)], &bd[XP_VIEW_U(k)]);
        xp_bigfloat_difference(&cd, c[k], d[k]);
        xp_bigfloat_multiply(&term, &minor, &cd);
        xp_bigfloat_add(r, r, &term);
    }
}

/* Real data is degenerate in plain ways: it repeats points, and lies along axes. Those zeroes need no GMP. */
static bool cross_is_plainly_zero(const double *a, const double *b, const double *c, const double *d, int u, int v)
{
    return ((a[u] == b[u] || c[v] == d[v]) && (a[v] == b[v] || c[u] == d[u])) ||
           (a[u] == c[u] && a[v] == c[v] && b[u] == d[u] && b[v] == d[v]);
}

static bool orient3d_is_plainly_zero(const double *a, const double *b, const double *c, const double *d)
{
    for (int k = 0; k < 3; k++)
        if (a[k] == d[k] && b[k] == d[k] && c[k] == d[k])
            return true;
    return xp_point_equal(a, d, 3) || xp_point_equal(b, d, 3) || xp_point_equal(c, d, 3) || xp_point_equal(a, b, 3) ||
           xp_point_equal(a, c, 3) || xp_point_equal(b, c, 3);
}

int xp_cross_sign(const double *a, const double *b, const double *c, const double *d, int axis)
{
    XpBigFloat exact;

    if (xp_filtering()) {
        int u = XP_VIEW_U(axis), v = XP_VIEW_V(axis);
        XpEstimate e = xp_estimate_cross(b[u] - a[u], b[v] - a[v], d[u] - c[u], d[v] - c[v]);

        if (fabs(e.value) > e.bound)
            return e.value > 0 ? 1 : -1;
        if (cross_is_plainly_zero(a, b, c, d, u, v))
            return 0;
    }
    xp_cross_value(&exact, a, b, c, d, axis);
    return exact.sign;
}

int xp_orient3d(const double *a, const double *b, const double *c, const double *d)
{
    XpBigFloat exact;

    if (xp_filtering()) {
        XpEstimate e = xp_estimate_orient3d(a, b, c, d);

        if (fabs(e.value) > e.bound)
            return e.value > 0 ? 1 : -1;
        if (orient3d_is_plainly_zero(a, b, c, d))
            return 0;
    }
    xp_orient3d_value(&exact, a, b, c, d);
    return exact.sign;
}

void xp_vector_value(XpBigFloat *r, const double *from, const double *to, int dims)
{
    for (int k = 0; k < 3; k++)
        xp_bigfloat_difference(&r[k], k < dims ? to[k] : 0, k < dims ? from[k] : 0);
}

static __attribute__((noinline)) int exact_dot_sign(const double *a, const double *b, const double *c, const double *d,
                                                    int dims)
{
    XpBigFloat u[3], v[3], dot;

    xp_vector_value(u, a, b, dims);
    xp_vector_value(v, c, d, dims);
    xp_bigfloat_dot3(&dot, u, v);
    return dot.sign;
}

int xp_dot_sign(const double *a, const double *b, const double *c, const double *d, int dims)
{
    XpEstimate e = xp_estimate_dot((double[]){b[0] - a[0], b[1] - a[1], dims == 3 ? b[2] - a[2] : 0},
                                   (double[]){d[0] - c[0], d[1] - c[1], dims == 3 ? d[2] - c[2] : 0});

    if (xp_filtering() && fabs(e.value) > e.bound)
        return e.value > 0 ? 1 : -1;
    return exact_dot_sign(a, b, c, d, dims);
}

static __attribute__((noinline)) int exact_cross_dot_sign(const double *const *p)
{
    XpBigFloat left[3], right[3], dot;

    for (int k = 0; k < 3; k++) {
        xp_cross_value(&left[k], p[0], p[1], p[2], p[3], k);
        xp_cross_value(&right[k], p[4], p[5], p[6], p[7], k);
    }
    xp_bigfloat_dot3(&dot, left, right);
    return dot.sign;
}

int xp_cross_dot_sign(const double *const *ends)
{
    double vectors[4][3];

    for (size_t i = 0; i < 4; i++)
        for (int k = 0; k < 3; k++)
            vectors[i][k] = ends[2 * i + 1][k] - ends[2 * i][k];

    XpEstimate e = xp_estimate_cross_dot(vectors[0], vectors[1], vectors[2], vectors[3]);

    if (xp_filtering() && fabs(e.value) > e.bound)
        return e.value > 0 ? 1 : -1;
    return exact_cross_dot_sign(ends);
}

/* The commonest four points on one circle are the corners of a grid's cell. */
static bool is_rectangle(const double *a, const double *b, const double *c, const double *d)
{
    return (a[0] == c[0] && b[1] == c[1] && b[0] == d[0] && a[1] == d[1]) ||
           (a[1] == c[1] && b[0] == c[0] && b[1] == d[1] && a[0] == d[0]);
}

static __attribute__((noinline)) int exact_incircle(const double *const *corners, const double *d)
{
    XpBigFloat x[3], y[3], lifted[3], minors[3], square;

    for (int i = 0; i < 3; i++) {
        xp_bigfloat_difference(&x[i], corners[i][0], d[0]);
        xp_bigfloat_difference(&y[i], corners[i][1], d[1]);
        xp_bigfloat_multiply(&lifted[i], &x[i], &x[i]);
        xp_bigfloat_multiply(&square, &y[i], &y[i]);
        xp_bigfloat_add(&lifted[i], &lifted[i], &square);
    }
    xp_bigfloat_cross3(minors, x, y);
    xp_bigfloat_dot3(&square, lifted, minors);
    return square.sign;
}

int xp_incircle(const double *a, const double *b, const double *c, const double *d)
{
    if (xp_filtering()) {
        XpEstimate e = xp_estimate_incircle(a, b, c, d);

        if (fabs(e.value) > e.bound)
            return e.value > 0 ? 1 : -1;
        if (is_rectangle(a, b, c, d))
            return 0;
    }
    return exact_incircle((const double *[]){a, b, c}, d);
}
