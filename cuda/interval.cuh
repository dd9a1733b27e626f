/*
 * Interval arithmetic with directed rounding, and the two orientations on it.
 *
 * Every lower bound is rounded down and every upper bound up, so an interval holds the exact value through underflow
 * and overflow alike: a lower bound overflows to the largest double, never to +infinity. The one NaN that can arise is
 * 0 * infinity, where the infinity stands for a finite value and the product for 0. fmin and fmax pass over it, and
 * another of the four products is then 0 or wider. If all four are NaN, so is all that follows, and no sign is certain.
 */
#pragma once

#include "primitive.cuh"

namespace fine
{

struct Interval {
    double lo, hi;
};

typedef Point XpLanePoint;

XP_INLINE Interval difference(double a, double b)
{
    return {__dsub_rd(a, b), __dsub_ru(a, b)};
}

XP_INLINE Interval operator+(Interval a, Interval b)
{
    return {__dadd_rd(a.lo, b.lo), __dadd_ru(a.hi, b.hi)};
}

XP_INLINE Interval operator-(Interval a, Interval b)
{
    return {__dsub_rd(a.lo, b.hi), __dsub_ru(a.hi, b.lo)};
}

/* All four products, since choosing by signs would make the threads of a warp diverge. */
XP_INLINE Interval operator*(Interval a, Interval b)
{
    return {
        fmin(fmin(__dmul_rd(a.lo, b.lo), __dmul_rd(a.lo, b.hi)), fmin(__dmul_rd(a.hi, b.lo), __dmul_rd(a.hi, b.hi))),
        fmax(fmax(__dmul_ru(a.lo, b.lo), __dmul_ru(a.lo, b.hi)), fmax(__dmul_ru(a.hi, b.lo), __dmul_ru(a.hi, b.hi)))};
}

XP_INLINE Interval orient2d(const XpLanePoint &a, const XpLanePoint &b, const XpLanePoint &c)
{
    return difference(b.x, a.x) * difference(c.y, a.y) - difference(b.y, a.y) * difference(c.x, a.x);
}

XP_INLINE Interval orient3d(const XpLanePoint &a, const XpLanePoint &b, const XpLanePoint &c, const XpLanePoint &d)
{
    Interval ax = difference(a.x, d.x), ay = difference(a.y, d.y), az = difference(a.z, d.z);
    Interval bx = difference(b.x, d.x), by = difference(b.y, d.y), bz = difference(b.z, d.z);

    return (ay * bz - az * by) * difference(c.x, d.x) + (az * bx - ax * bz) * difference(c.y, d.y) +
           (ax * by - ay * bx) * difference(c.z, d.z);
}

XP_INLINE XpSigns certain_signs(Interval value)
{
    return {value.lo > 0, value.hi < 0};
}

XP_INLINE XpSigns lanes_orient2d(const XpLanePoint &a, const XpLanePoint &b, const XpLanePoint &c)
{
    return certain_signs(orient2d(a, b, c));
}

XP_INLINE XpSigns lanes_orient3d(const XpLanePoint &a, const XpLanePoint &b, const XpLanePoint &c, const XpLanePoint &d)
{
    return certain_signs(orient3d(a, b, c, d));
}

/* Intervals have no need of a local origin. */
XP_INLINE Point relative(Point p, Point)
{
    return p;
}

#include "filter.cuh"

} // namespace fine
