/*
 * Let f be the affine function that is zero on a spot's cut. The spot is at the fraction f(from) / (f(from) - f(to)) of
 * its segment. That is tried in double-double with an error bound, and else worked out by GMP.
 */
#include "exact/implicit.h"

#include <math.h>
#include <string.h>

#include "exact/double_double.h"

/* Where the processor has a fused multiply-add, use it in line. Sanitizers start too late for the dispatch. */
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define WITH_FMA __attribute__((target_clones("fma", "default")))
#else
#define WITH_FMA
#endif

/* hi + lo, within `error`. */
typedef struct Fraction {
    double hi, lo, error;
} Fraction;

/* An axis along which the segment runs: a vertex cuts it at its own coordinate there. */
static int running_axis(const XpSpot *spot)
{
    return spot->from[0] != spot->to[0] ? 0 : spot->from[1] != spot->to[1] || spot->dims == 2 ? 1 : 2;
}

static void exact_height(XpBig *r, const XpSpot *spot, const double *p)
{
    const double *const *cut = spot->cut;

    if (spot->type == XP_AT_PLANE)
        xp_orient3d_value(r, cut[0], cut[1], cut[2], p);
    else if (spot->type == XP_AT_LINE)
        xp_cross_value(r, cut[0], cut[1], cut[0], p, spot->axis);
    else
        xp_big_difference(r, p[running_axis(spot)], cut[0][running_axis(spot)]);
}

static void exact_fraction(const XpSpot *spot, XpBig *numerator, XpBig *denominator)
{
    exact_height(numerator, spot, spot->from);
    exact_height(denominator, spot, spot->to);
    xp_big_subtract(denominator, numerator, denominator);
}

/* p - q, exactly, an axis to a lane. */
XP_INLINE XpWide wide_offset(const double *p, const double *q, int dims)
{
    return xp_wide_sum((XpWide){{p[0], p[1], dims == 3 ? p[2] : 0, 0}, {-q[0], -q[1], dims == 3 ? -q[2] : 0, 0}});
}

/* The cut's normal, and for each component the sum of the magnitudes of its monomials. */
XP_INLINE XpWide wide_normal(const XpSpot *spot, XpFour *weight)
{
    XpWide e = {{0}, {0}}, f = e;

    if (spot->type == XP_AT_VERTEX) {
        e.hi[running_axis(spot)] = 1;
        *weight = e.hi;
        return e;
    }
    e = wide_offset(spot->cut[1], spot->cut[0], spot->dims);
    if (spot->type == XP_AT_PLANE)
        f = wide_offset(spot->cut[2], spot->cut[0], 3);
    else
        f.hi = (XpFour){spot->axis == XP_X, spot->axis == XP_Y, spot->axis == XP_Z, 0};

    XpWide left = xp_wide_multiply(XP_WIDE_PICK(e, 1, 2, 0, 3), XP_WIDE_PICK(f, 2, 0, 1, 3));
    XpWide right = xp_wide_multiply(XP_WIDE_PICK(e, 2, 0, 1, 3), XP_WIDE_PICK(f, 1, 2, 0, 3));

    *weight = XP_FOUR_ABS(left.hi) + XP_FOUR_ABS(right.hi) + 0x1p-500;
    return xp_wide_subtract(left, right);
}

/* Lane k of x, then of y. */
#define BOTH(x, y, k) ((XpWide){{(x).hi[k], (y).hi[k], 0, 0}, {(x).lo[k], (y).lo[k], 0, 0}})

/*
 * The fraction is N / D, for N = normal . (cut - from) and D = normal . (to - from). The differences are exact. A
 * monomial then meets two products and three sums, so each errs by under 32u^2 = 2^-101 of its permanent. Underflow is
 * allowed for as in exact/error_bounds.h.
 *
 * The true fraction t is in [0, 1], so the computed n / d differs from it by |(n - N) - t(d - D)| / |d|, at most the
 * two errors over |d|. A factor of 4 and the 2^-99 cover the division, its underflow, and the bound's own rounding. A
 * bound above 1 is useless, and an overflow makes it infinite or NaN: callers test for both.
 */
WITH_FMA static Fraction wide_fraction(const XpSpot *spot)
{
    XpFour weight;
    XpWide normal = wide_normal(spot, &weight);
    XpWide to_cut = wide_offset(spot->cut[0], spot->from, spot->dims),
           to_end = wide_offset(spot->to, spot->from, spot->dims);
    XpWide n = xp_wide_multiply(normal, to_cut), d = xp_wide_multiply(normal, to_end);
    XpWide sums = xp_wide_add(xp_wide_add(BOTH(n, d, 0), BOTH(n, d, 1)), BOTH(n, d, 2));
    XpWide t = xp_wide_divide(XP_WIDE_PICK(sums, 0, 0, 0, 0), XP_WIDE_PICK(sums, 1, 1, 1, 1));
    XpFour permanents = weight * (XP_FOUR_ABS(to_cut.hi) + XP_FOUR_ABS(to_end.hi));
    double error = (permanents[0] + permanents[1] + permanents[2]) * 0x1p-99 + 0x1p-1000;

    return (Fraction){t.hi[0], t.lo[0], error / fabs(sums.hi[1]) + 0x1p-99};
}

/*
 * start + t (end - start) errs by the error of t times the span, plus 12u^2 of the magnitudes. Rounding is monotone, so
 * if both ends of a range twice that wide round to one double, the true value does too. Returns a bit for each value
 * that is certain.
 */
WITH_FMA static unsigned wide_interpolate(Fraction t, const double *starts, const double *ends, int count,
                                          double *values)
{
    XpFour start = {starts[0], starts[count > 1], starts[count > 2 ? 2 : 0], starts[count - 1]};
    XpFour end = {ends[0], ends[count > 1], ends[count > 2 ? 2 : 0], ends[count - 1]}, zero = {0};
    XpWide span = xp_wide_sum((XpWide){end, -start});
    XpWide x = xp_wide_add((XpWide){start, zero}, xp_wide_multiply((XpWide){t.hi - zero, t.lo - zero}, span));
    XpFour error = 2 * (XP_FOUR_ABS(span.hi) * t.error + XP_FOUR_ABS(start) * 0x1p-100) + 0x1p-1000;
    XpFourBits certain = (x.hi * 0 == 0) & (x.hi + (x.lo + error) == x.hi) & (x.hi + (x.lo - error) == x.hi);

    for (int i = 0; i < count; i++)
        values[i] = x.hi[i];
    return t.error < 1 ? (certain[0] & 1) | (certain[1] & 2) | (certain[2] & 4) | (certain[3] & 8) : 0;
}

static double exact_interpolate(const XpSpot *spot, double start, double end)
{
    XpBig numerator, denominator, origin, back, value;

    exact_fraction(spot, &numerator, &denominator);
    xp_big_set(&origin, start);
    xp_big_difference(&back, start, end);
    xp_big_cross(&value, &origin, &denominator, &back, &numerator);
    return xp_big_quotient(&value, &denominator);
}

void xp_spot_interpolate(const XpSpot *spot, const double *starts, const double *ends, int count, double *values)
{
    bool at_start = spot->type == XP_AT_VERTEX && xp_point_equal(spot->cut[0], spot->from, spot->dims);
    bool at_end = spot->type == XP_AT_VERTEX && xp_point_equal(spot->cut[0], spot->to, spot->dims);
    unsigned certain =
        at_start || at_end || !xp_filtering() ? 0 : wide_interpolate(wide_fraction(spot), starts, ends, count, values);

    for (int i = 0; i < count; i++) {
        if (certain >> i & 1)
            continue;
        if (at_start || starts[i] == ends[i])
            values[i] = starts[i];
        else if (at_end)
            values[i] = ends[i];
        else
            values[i] = exact_interpolate(spot, starts[i], ends[i]);
    }
}

void xp_spot_round(const XpSpot *spot, double *point)
{
    if (spot->type == XP_AT_VERTEX)
        memcpy(point, spot->cut[0], spot->dims * sizeof *point);
    else
        xp_spot_interpolate(spot, spot->from, spot->to, spot->dims, point);
}

long double xp_spot_fraction(const XpSpot *spot)
{
    Fraction t = wide_fraction(spot);
    XpBig numerator, denominator;

    if (t.error < 0x1p-64 && isfinite(t.hi))
        return (long double)t.hi + t.lo;
    exact_fraction(spot, &numerator, &denominator);
    return xp_big_long_quotient(&numerator, &denominator);
}

XpQuad xp_spot_fine_fraction(const XpSpot *spot)
{
    Fraction t = wide_fraction(spot);
    XpBig numerator, denominator, head, taken;

    if (t.error < 0x1p-93 && isfinite(t.hi))
        return (XpQuad)t.hi + t.lo;
    exact_fraction(spot, &numerator, &denominator);
    t.hi = xp_big_quotient(&numerator, &denominator);
    xp_big_set(&head, t.hi);
    xp_big_multiply(&taken, &head, &denominator);
    xp_big_subtract(&numerator, &numerator, &taken);
    return (XpQuad)t.hi + xp_big_long_quotient(&numerator, &denominator);
}

int xp_spot_compare(const XpSpot *p, const XpSpot *q)
{
    XpBig pn, pd, qn, qd, cross;

    if (p->type == XP_AT_VERTEX && q->type == XP_AT_VERTEX)
        return xp_point_compare(p->cut[0], q->cut[0], p->dims) * xp_point_compare(p->to, p->from, p->dims);
    if (xp_filtering()) {
        Fraction s = wide_fraction(p), t = wide_fraction(q);
        double gap = (s.hi - t.hi) + (s.lo - t.lo);

        if (s.error + t.error < 1 && fabs(gap) > 2 * (s.error + t.error))
            return gap > 0 ? 1 : -1;
    }
    exact_fraction(p, &pn, &pd);
    exact_fraction(q, &qn, &qd);
    xp_big_cross(&cross, &pn, &qd, &qn, &pd);
    return cross.sign * pd.sign * qd.sign;
}
