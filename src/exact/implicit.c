/*
 * Let f be the affine function that is zero on an implicit point's cut. The point is at the fraction f(from) / (f(from)
 * - f(to)) of its segment. That is tried in double-double with an error bound, and else worked out by GMP.
 */
#include "exact/implicit.h"

#include <math.h>
#include <string.h>

#include "exact/dd_vector.h"

/* hi + lo, within `error`. */
typedef struct Fraction {
    double hi, lo, error;
} Fraction;

/* An axis along which the segment is not constant: a vertex cuts it at its own coordinate there. */
static int running_axis(const XpImplicitPoint *p)
{
    return p->from[0] != p->to[0] ? 0 : p->from[1] != p->to[1] || p->dims == 2 ? 1 : 2;
}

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

/* A skew cut's normal has one more product and sum than dd_fraction allows for, so its weight is doubled. */
XP_INLINE XpDoubleDouble dd_normal_along(const XpImplicitPoint *p, XpDouble4 *weight)
{
    XpDdVector normal = xp_ddv_exact(xp_dd_offset(p->to, p->from, p->dims));

    if (p->type == XP_AT_SKEW) {
        XpDdVector f = xp_ddv_exact(xp_dd_offset(p->cut[1], p->cut[0], 3)), across = xp_ddv_cross(normal, f);

        across.permanent += 0x1p-500;
        normal = xp_ddv_cross(f, across);
    }
    *weight = 2 * normal.permanent + 0x1p-500;
    return normal.value;
}

/* The cut's normal, and for each component the sum of the magnitudes of its monomials. */
XP_INLINE XpDoubleDouble dd_normal(const XpImplicitPoint *p, XpDouble4 *weight)
{
    XpDoubleDouble e = {{0}, {0}}, f = e;

    if (p->type == XP_AT_VERTEX) {
        e.hi[running_axis(p)] = 1;
        *weight = e.hi;
        return e;
    }
    if (p->type == XP_AT_FOOT || p->type == XP_AT_SKEW)
        return dd_normal_along(p, weight);
    e = xp_dd_offset(p->cut[1], p->cut[0], p->dims);
    if (p->type == XP_AT_PLANE)
        f = xp_dd_offset(p->cut[2], p->cut[0], 3);
    else
        f.hi = (XpDouble4){p->axis == XP_X, p->axis == XP_Y, p->axis == XP_Z, 0};

    XpDoubleDouble left = xp_dd_multiply(XP_DD_PICK(e, 1, 2, 0, 3), XP_DD_PICK(f, 2, 0, 1, 3));
    XpDoubleDouble right = xp_dd_multiply(XP_DD_PICK(e, 2, 0, 1, 3), XP_DD_PICK(f, 1, 2, 0, 3));

    *weight = XP_ABS4(left.hi) + XP_ABS4(right.hi) + 0x1p-500;
    return xp_dd_subtract(left, right);
}

/* Lane k of x, then of y. */
#define BOTH(x, y, k) ((XpDoubleDouble){{(x).hi[k], (y).hi[k], 0, 0}, {(x).lo[k], (y).lo[k], 0, 0}})

/*
 * The fraction is N / D, for N = normal . (cut - from) and D = normal . (to - from). The differences are exact. A
 * monomial then meets two products and three sums, so each errs by under 32u^2 = 2^-101 of its permanent. Underflow is
 * allowed for as in exact/error_bounds.h.
 *
 * The true fraction t is in [0, 1], so the computed n / d differs from it by |(n - N) - t(d - D)| / |d|, at most the
 * two errors over |d|. A factor of 4 and the 2^-99 cover the division, its underflow, and the bound's own rounding. A
 * bound above 1 is useless, and an overflow makes it infinite or NaN: callers test for both.
 */
XP_WITH_FMA static Fraction dd_fraction(const XpImplicitPoint *p)
{
    XpDouble4 weight;
    XpDoubleDouble normal = dd_normal(p, &weight);
    XpDoubleDouble to_cut = xp_dd_offset(p->cut[0], p->from, p->dims), to_end = xp_dd_offset(p->to, p->from, p->dims);
    XpDoubleDouble n = xp_dd_multiply(normal, to_cut), d = xp_dd_multiply(normal, to_end);
    XpDoubleDouble sums = xp_dd_add(xp_dd_add(BOTH(n, d, 0), BOTH(n, d, 1)), BOTH(n, d, 2));
    XpDoubleDouble t = xp_dd_divide(XP_DD_PICK(sums, 0, 0, 0, 0), XP_DD_PICK(sums, 1, 1, 1, 1));
    XpDouble4 permanents = weight * (XP_ABS4(to_cut.hi) + XP_ABS4(to_end.hi));
    double error = (permanents[0] + permanents[1] + permanents[2]) * 0x1p-99 + 0x1p-1000;

    return (Fraction){t.hi[0], t.lo[0], error / fabs(sums.hi[1]) + 0x1p-99};
}

/* start + t (end - start) errs by the error of t times the span, plus 12u^2 of the magnitudes. `error` is twice that.
 */
XP_INLINE XpDoubleDouble dd_between(Fraction t, XpDouble4 start, XpDouble4 end, XpDouble4 *error)
{
    XpDoubleDouble span = xp_dd_sum((XpDoubleDouble){end, -start});
    XpDouble4 zero = {0};

    *error = 2 * (XP_ABS4(span.hi) * t.error + XP_ABS4(start) * 0x1p-100) + 0x1p-1000;
    return xp_dd_add((XpDoubleDouble){start, zero}, xp_dd_multiply((XpDoubleDouble){t.hi - zero, t.lo - zero}, span));
}

/* Returns a bit for each value that is certain. */
XP_WITH_FMA static unsigned dd_interpolate(Fraction t, const double *starts, const double *ends, int count,
                                           double *values)
{
    XpDouble4 start = {starts[0], starts[count > 1], starts[count > 2 ? 2 : 0], starts[count - 1]};
    XpDouble4 end = {ends[0], ends[count > 1], ends[count > 2 ? 2 : 0], ends[count - 1]}, error;
    XpDoubleDouble x = dd_between(t, start, end, &error);
    XpLong4 certain = xp_dd_rounds_surely(x, error);

    for (int i = 0; i < count; i++)
        values[i] = x.hi[i];
    return t.error < 1 ? (certain[0] & 1) | (certain[1] & 2) | (certain[2] & 4) | (certain[3] & 8) : 0;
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

#define ACROSS(p, field) ((XpDouble4){(p)[0].field, (p)[1].field, (p)[2].field, (p)[3].field})

/* The operations and bounds of dd_fraction and dd_between, with a point to a lane. One alone would wait on each step.
 */
XP_WITH_FMA static unsigned dd_round_four(const XpImplicitPoint *p, const double *starts, const double *ends,
                                          double (*values)[4])
{
    XpDouble4 start = {starts[0], starts[1], starts[2], starts[3]}, end = {ends[0], ends[1], ends[2], ends[3]};
    XpDouble4 from[4] = {[3] = start}, to[4] = {[3] = end}, zero = {0}, permanent = zero;
    XpDoubleDouble e[3], f[3], to_cut[3], span[4], n = {zero, zero}, d = n;
    XpLong4 certain = ~(XpLong4){0};

#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        XpDouble4 corner = ACROSS(p, cut[0][k]);

        from[k] = ACROSS(p, from[k]);
        to[k] = ACROSS(p, to[k]);
        e[k] = xp_dd_sum((XpDoubleDouble){ACROSS(p, cut[1][k]), -corner});
        f[k] = xp_dd_sum((XpDoubleDouble){ACROSS(p, cut[2][k]), -corner});
        to_cut[k] = xp_dd_sum((XpDoubleDouble){corner, -from[k]});
        span[k] = xp_dd_sum((XpDoubleDouble){to[k], -from[k]});
    }
    span[3] = xp_dd_sum((XpDoubleDouble){end, -start});
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        XpDoubleDouble left = xp_dd_multiply(e[(k + 1) % 3], f[(k + 2) % 3]),
                       right = xp_dd_multiply(e[(k + 2) % 3], f[(k + 1) % 3]);
        XpDoubleDouble normal = xp_dd_subtract(left, right);

        n = k ? xp_dd_add(n, xp_dd_multiply(normal, to_cut[k])) : xp_dd_multiply(normal, to_cut[k]);
        d = k ? xp_dd_add(d, xp_dd_multiply(normal, span[k])) : xp_dd_multiply(normal, span[k]);
        permanent += (XP_ABS4(left.hi) + XP_ABS4(right.hi) + 0x1p-500) * (XP_ABS4(to_cut[k].hi) + XP_ABS4(span[k].hi));
    }

    XpDoubleDouble t = xp_dd_divide(n, d);
    XpDouble4 error = (permanent * 0x1p-99 + 0x1p-1000) / XP_ABS4(d.hi) + 0x1p-99;

#pragma GCC unroll 4
    for (int k = 0; k < 4; k++) {
        XpDoubleDouble x = xp_dd_add((XpDoubleDouble){from[k], zero}, xp_dd_multiply(t, span[k]));

        certain &= xp_dd_rounds_surely(x, 2 * (XP_ABS4(span[k].hi) * error + XP_ABS4(from[k]) * 0x1p-100) + 0x1p-1000);
        memcpy(values[k], &x.hi, sizeof x.hi);
    }
    certain &= error < 1;
    return (certain[0] & 1) | (certain[1] & 2) | (certain[2] & 4) | (certain[3] & 8);
}

unsigned xp_implicit_round_four(const XpImplicitPoint *points, const double *starts, const double *ends,
                                double (*values)[4])
{
    return xp_filtering() ? dd_round_four(points, starts, ends, values) : 0;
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
