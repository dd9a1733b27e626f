/*
 * Let f be the affine function that is zero on an implicit point's cut. The point is at the fraction f(from) / (f(from)
 * - f(to)) of its segment. That is tried in double-double with an error bound, and else worked out by GMP.
 */
#include "exact/implicit.h"

#include <math.h>
#include <string.h>

#include "exact/implicit_filter.h"

/* For a segment along e, the cut's normal is e itself, or f x (e x f) for a skew line along f. */
static void exact_height_along(XpBigFloat *r, const XpImplicitPoint *p, const double *at)
{
    XpBigFloat normal[3], f[3], across[3];

    xp_vector_value(normal, p->from, p->to, p->dims);
    if (p->type == XP_AT_SKEW) {
        xp_vector_value(f, p->cut[0], p->cut[1], 3);
        xp_bigfloat_cross3(across, normal, f);
        xp_bigfloat_cross3(normal, f, across);
    }
    xp_vector_value(f, p->cut[0], at, p->dims);
    xp_bigfloat_dot3(r, normal, f);
}

static void exact_height(XpBigFloat *r, const XpImplicitPoint *p, const double *at)
{
    const double *const *cut = p->cut;

    if (p->type == XP_AT_PLANE)
        xp_orient3d_value(r, cut[0], cut[1], cut[2], at);
    else if (p->type == XP_AT_LINE)
        xp_cross_value(r, cut[0], cut[1], cut[0], at, p->axis);
    else if (p->type != XP_AT_VERTEX)
        exact_height_along(r, p, at);
    else
        xp_bigfloat_difference(r, at[running_axis(p)], cut[0][running_axis(p)]);
}

void xp_implicit_exact_fraction(const XpImplicitPoint *p, XpBigFloat *numerator, XpBigFloat *denominator)
{
    exact_height(numerator, p, p->from);
    exact_height(denominator, p, p->to);
    xp_bigfloat_subtract(denominator, numerator, denominator);
    XP_ASSERT(denominator->sign != 0);
}

XP_WITH_FMA static bool dd_estimate(const XpImplicitPoint *p, XpDoubleDouble *x, XpDouble4 *error)
{
    Fraction t = dd_fraction(p);

    *x = dd_between(t, (XpDouble4){p->from[0], p->from[1], p->from[2]}, (XpDouble4){p->to[0], p->to[1], p->to[2]},
                    error);
    return t.error < XP_ESTIMATE_PRECISION;
}

bool xp_implicit_estimate(const XpImplicitPoint *p, XpDoubleDouble *x, XpDouble4 *error)
{
    XP_ASSERT(p->dims == 3 && (p->type == XP_AT_LINE || p->type == XP_AT_PLANE));
    return dd_estimate(p, x, error);
}

static double exact_interpolate(const XpImplicitPoint *p, double start, double end)
{
    XpBigFloat numerator, denominator, origin, back, value;

    xp_implicit_exact_fraction(p, &numerator, &denominator);
    xp_bigfloat_set(&origin, start);
    xp_bigfloat_difference(&back, start, end);
    xp_bigfloat_cross(&value, &origin, &denominator, &back, &numerator);
    return xp_bigfloat_quotient(&value, &denominator);
}

void xp_implicit_interpolate(const XpImplicitPoint *p, const double *starts, const double *ends, int count,
                             double *values)
{
    bool at_start = p->type == XP_AT_VERTEX && xp_point_equal(p->cut[0], p->from, p->dims);
    bool at_end = p->type == XP_AT_VERTEX && xp_point_equal(p->cut[0], p->to, p->dims);
    unsigned certain =
        at_start || at_end || !xp_filtering() ? 0 : dd_interpolate(dd_fraction(p), starts, ends, count, values);

    XP_ASSERT(count >= 1 && count <= 4);
    for (int i = 0; i < count; i++) {
        if (certain >> i & 1)
            continue;
        if (at_start || starts[i] == ends[i])
            values[i] = starts[i];
        else if (at_end)
            values[i] = ends[i];
        else
            values[i] = exact_interpolate(p, starts[i], ends[i]);
    }
}

void xp_implicit_round(const XpImplicitPoint *p, double *point)
{
    if (p->type == XP_AT_VERTEX)
        memcpy(point, p->cut[0], p->dims * sizeof *point);
    else
        xp_implicit_interpolate(p, p->from, p->to, p->dims, point);
}

long double xp_implicit_fraction(const XpImplicitPoint *p)
{
    Fraction t = dd_fraction(p);
    XpBigFloat numerator, denominator;

    if (t.error < 0x1p-64 && isfinite(t.hi))
        return (long double)t.hi + t.lo;
    xp_implicit_exact_fraction(p, &numerator, &denominator);
    return xp_bigfloat_long_quotient(&numerator, &denominator);
}

XpFloat128 xp_implicit_fine_fraction(const XpImplicitPoint *p)
{
    Fraction t = dd_fraction(p);
    XpBigFloat numerator, denominator, head, taken;

    if (t.error < 0x1p-93 && isfinite(t.hi))
        return (XpFloat128)t.hi + t.lo;
    xp_implicit_exact_fraction(p, &numerator, &denominator);
    t.hi = xp_bigfloat_quotient(&numerator, &denominator);
    xp_bigfloat_set(&head, t.hi);
    xp_bigfloat_multiply(&taken, &head, &denominator);
    xp_bigfloat_subtract(&numerator, &numerator, &taken);
    return (XpFloat128)t.hi + xp_bigfloat_long_quotient(&numerator, &denominator);
}

int xp_implicit_compare(const XpImplicitPoint *p, const XpImplicitPoint *q)
{
    XpBigFloat pn, pd, qn, qd, cross;

    XP_ASSERT(xp_point_equal(p->from, q->from, p->dims) && xp_point_equal(p->to, q->to, p->dims));
    if (p->type == XP_AT_VERTEX && q->type == XP_AT_VERTEX)
        return xp_point_compare(p->cut[0], q->cut[0], p->dims) * xp_point_compare(p->to, p->from, p->dims);
    if (xp_filtering()) {
        Fraction s = dd_fraction(p), t = dd_fraction(q);
        double difference = (s.hi - t.hi) + (s.lo - t.lo);

        if (s.error + t.error < 1 && fabs(difference) > 2 * (s.error + t.error))
            return difference > 0 ? 1 : -1;
    }
    xp_implicit_exact_fraction(p, &pn, &pd);
    xp_implicit_exact_fraction(q, &qn, &qd);
    xp_bigfloat_cross(&cross, &pn, &qd, &qn, &pd);
    return cross.sign * pd.sign * qd.sign;
}
