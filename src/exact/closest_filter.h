/* Rounds a distance up in double-double, where an error bound makes that certain. For exact/closest.c and CUDA. */
#ifndef XP_EXACT_CLOSEST_FILTER_H
#define XP_EXACT_CLOSEST_FILTER_H

#include "exact/dd_vector.h"

#define MOST_EXTENT 0x1p60

/*
 * Any pair of features, as three vectors by their ends. The offset d goes from one feature to the other, and the
 * `spans` others, e and f, run along them. The distance is |d|, |d x e| / |e|, or |d . n| / |n| for n = e x f.
 */
typedef struct Frame {
    const double *d[2], *e[2], *f[2];
    int spans;
} Frame;

XP_INLINE XpDdVector dd_vector(const double *const *ends, int dims, XpDouble4 *extent)
{
    XpDdVector v = xp_ddv_exact(xp_dd_offset(ends[1], ends[0], dims));

    *extent += v.permanent;
    return v;
}

XP_INLINE bool is_moderate(XpDouble4 extent)
{
    return extent[0] + extent[1] + extent[2] < MOST_EXTENT;
}

/*
 * Takes the sign of r^2 D - N for four consecutive doubles r, and returns the first at which it is sure to have
 * changed; or NaN.
 *
 * In units of u^2 of its permanent (exact/double_double.h), a cross errs by 12 and a dot with one by 28. So N errs by
 * 72 at most, D by 40, and the whole by 76, which is under 2^-99. With no difference above 2^60, underflows in N or D
 * add under 2^-600.
 */
XP_WITH_FMA static double dd_distance(Frame frame, int dims)
{
    XpDouble4 extent = {0};
    XpDdVector x = dd_vector(frame.d, dims, &extent), numerator, denominator = {{{1, 1, 1, 1}, {0}}, {1, 1, 1, 1}};

    if (frame.spans > 0) {
        XpDdVector e = dd_vector(frame.e, dims, &extent);

        if (frame.spans > 1)
            e = xp_ddv_cross(e, dd_vector(frame.f, 3, &extent));
        x = frame.spans > 1 ? xp_ddv_dot(x, e) : xp_ddv_cross(x, e);
        denominator = xp_ddv_dot(e, e);
    }
    numerator = frame.spans > 1 ? xp_ddv_times(x, x) : xp_ddv_dot(x, x);

    double root = sqrt(numerator.value.hi[0] / denominator.value.hi[0]);

    if (!is_moderate(extent) || !(root > 0x1p-200 && root < MOST_EXTENT))
        return NAN;

    XpDoubleDouble r = {XP_ABOUT4(root), {0}};
    XpDouble4 excess = xp_dd_subtract(xp_dd_multiply(xp_dd_multiply(r, r), denominator.value), numerator.value).hi;
    XpDouble4 error =
        (numerator.permanent + r.hi * r.hi * denominator.permanent) * 0x1p-99 + 0x1p-600 * (1 + r.hi * r.hi);
    XpLong4 below = -excess > error, above = excess > error;

    for (int i = 1; i < 4; i++)
        if (below[i - 1] && above[i])
            return r.hi[i];
    return NAN;
}

#endif
