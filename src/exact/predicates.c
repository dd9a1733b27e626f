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
