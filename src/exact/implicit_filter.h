/* Rounds an implicit point in double-double, where an error bound makes that certain. For exact/implicit.c and CUDA. */
#ifndef XP_EXACT_IMPLICIT_FILTER_H
#define XP_EXACT_IMPLICIT_FILTER_H

#include "exact/dd_vector.h"
#include "exact/point.h"

/* hi + lo, within `error`. */
typedef struct Fraction {
    double hi, lo, error;
} Fraction;

/* An axis along which the segment is not constant: a vertex cuts it at its own coordinate there. */
XP_INLINE int running_axis(const XpImplicitPoint *p)
{
    return p->from[0] != p->to[0] ? 0 : p->from[1] != p->to[1] || p->dims == 2 ? 1 : 2;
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
        f.hi = (XpDouble4){p->axis == XP_X ? 1.0 : 0, p->axis == XP_Y ? 1.0 : 0, p->axis == XP_Z ? 1.0 : 0, 0};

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

#endif
