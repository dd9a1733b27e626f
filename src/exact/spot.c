/*
 * Let f be the affine function that is zero on a spot's cut. The spot is at the fraction f(from) / (f(from) -
 * f(to)) of its segment. That is tried in double-double with an error bound, and else worked out by GMP.
 */
#include "exact/spot.h"

#include <math.h>
#include <string.h>

#include "exact/wide.h"

/* Where the processor has a fused multiply-add, use it in line. Sanitizers start too late for the dispatch. */
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define WITH_FMA __attribute__((target_clones("fma", "default")))
#else
#define WITH_FMA
#endif

typedef struct Bounded {
    XpWide value;
    double error;
} Bounded;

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

/* The cut's normal, and for each component the sum of the magnitudes of its monomials. */
XP_INLINE void wide_normal(const XpSpot *spot, XpWide *normal, double *weight)
{
    const double *const *cut = spot->cut;

    if (spot->type == XP_AT_PLANE) {
        XpWide e[3], f[3];

        for (int k = 0; k < 3; k++) {
            e[k] = xp_wide_sum(cut[1][k], -cut[0][k]);
            f[k] = xp_wide_sum(cut[2][k], -cut[0][k]);
        }
        for (int k = 0; k < 3; k++) {
            XpWide left = xp_wide_multiply(e[XP_VIEW_U(k)], f[XP_VIEW_V(k)]);
            XpWide right = xp_wide_multiply(e[XP_VIEW_V(k)], f[XP_VIEW_U(k)]);

            normal[k] = xp_wide_subtract(left, right);
            weight[k] = fabs(left.hi) + fabs(right.hi) + 0x1p-500;
        }
        return;
    }
    normal[0] = normal[1] = normal[2] = (XpWide){0, 0};
    if (spot->type == XP_AT_LINE) {
        int u = XP_VIEW_U(spot->axis), v = XP_VIEW_V(spot->axis);

        normal[u] = xp_wide_sum(cut[0][v], -cut[1][v]);
        normal[v] = xp_wide_sum(cut[1][u], -cut[0][u]);
    } else {
        normal[running_axis(spot)].hi = 1;
    }
    for (int k = 0; k < 3; k++)
        weight[k] = fabs(normal[k].hi);
}

/*
 * normal . (p - q). The differences are exact. A monomial then meets two products and up to four sums, so the
 * error is below 32u^2 = 2^-101 of the permanent. Underflow is allowed for as in exact/bounds.h.
 */
XP_INLINE Bounded wide_dot(const XpWide *normal, const double *weight, const double *p, const double *q,
                           int dims)
{
    XpWide sum = {0, 0};
    double permanent = 0;

    for (int k = 0; k < 3 && k < dims; k++) {
        XpWide offset = xp_wide_sum(p[k], -q[k]), term = xp_wide_multiply(normal[k], offset);

        sum = k ? xp_wide_add(sum, term) : term;
        permanent += weight[k] * fabs(offset.hi);
    }
    return (Bounded){sum, permanent * 0x1p-100 + 0x1p-1000};
}

/*
 * The true fraction t = N / D is in [0, 1], so the computed n / d differs from it by |(n - N) - t(d - D)| /
 * |d|, at most (error of n + error of d) / |d|. The factor 2 and the 2^-99 cover the division, its underflow,
 * and the bound's own rounding. A bound above 1 is useless, and an overflow makes it infinite or NaN: callers
 * test for both.
 */
WITH_FMA static Bounded wide_fraction(const XpSpot *spot)
{
    XpWide normal[3];
    double weight[3];

    wide_normal(spot, normal, weight);

    Bounded n = wide_dot(normal, weight, spot->cut[0], spot->from, spot->dims);
    Bounded d = wide_dot(normal, weight, spot->to, spot->from, spot->dims);

    return (Bounded){xp_wide_divide(n.value, d.value), 2 * (n.error + d.error) / fabs(d.value.hi) + 0x1p-99};
}

/*
 * start + t (end - start) errs by the error of t times the span, plus 12u^2 of the magnitudes. Rounding is
 * monotone, so if both ends of a range twice that wide round to one double, the true value does too.
 */
WITH_FMA static bool wide_interpolate(Bounded t, double start, double end, double *value)
{
    XpWide span = xp_wide_sum(end, -start),
           x = xp_wide_add((XpWide){start, 0}, xp_wide_multiply(t.value, span));
    double error = 2 * (fabs(span.hi) * t.error + fabs(start) * 0x1p-100) + 0x1p-1000;

    *value = x.hi;
    return t.error < 1 && isfinite(x.hi) && x.hi + (x.lo + error) == x.hi && x.hi + (x.lo - error) == x.hi;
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

void xp_spot_interpolate(const XpSpot *spot, const double *starts, const double *ends, int count,
                         double *values)
{
    bool at_start = spot->type == XP_AT_VERTEX && xp_point_equal(spot->cut[0], spot->from, spot->dims);
    bool at_end = spot->type == XP_AT_VERTEX && xp_point_equal(spot->cut[0], spot->to, spot->dims);
    Bounded t = at_start || at_end || !xp_filtering() ? (Bounded){.error = INFINITY} : wide_fraction(spot);

    for (int i = 0; i < count; i++) {
        if (at_start || starts[i] == ends[i])
            values[i] = starts[i];
        else if (at_end)
            values[i] = ends[i];
        else if (!wide_interpolate(t, starts[i], ends[i], &values[i]))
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
    Bounded t = wide_fraction(spot);
    XpBig numerator, denominator;

    if (t.error < 0x1p-64 && isfinite(t.value.hi))
        return (long double)t.value.hi + t.value.lo;
    exact_fraction(spot, &numerator, &denominator);
    return xp_big_long_quotient(&numerator, &denominator);
}

int xp_spot_compare(const XpSpot *p, const XpSpot *q)
{
    XpBig pn, pd, qn, qd, cross;

    if (p->type == XP_AT_VERTEX && q->type == XP_AT_VERTEX)
        return xp_point_compare(p->cut[0], q->cut[0], p->dims) * xp_point_compare(p->to, p->from, p->dims);
    if (xp_filtering()) {
        Bounded s = wide_fraction(p), t = wide_fraction(q);
        double gap = xp_wide_subtract(s.value, t.value).hi;

        if (s.error + t.error < 1 && fabs(gap) > 2 * (s.error + t.error))
            return gap > 0 ? 1 : -1;
    }
    exact_fraction(p, &pn, &pd);
    exact_fraction(q, &qn, &qd);
    xp_big_cross(&cross, &pn, &qd, &qn, &pd);
    return cross.sign * pd.sign * qd.sign;
}
