/*
 * The first stage: the two orientations in floats, with an error bound. The origin is a corner of the pair itself, so
 * only the subtraction of that is done in doubles, which consumer cards are slow at.
 *
 * Let e = 2^-24. A coordinate x then errs by under e|x|(1 + 2^-28) + 2^-149. A difference x - y is given the weight
 * |x| + |y| + 2^-40, which bounds it, and errs by under 2.01e of that. Let P be a determinant's sum with every product
 * made positive and every difference replaced by its weight. A term of orient3d has three such errors, and meets five
 * roundings, so the error is under 12eP; that of orient2d is less. 16eP is allowed.
 *
 * No product of weights underflows, and what the value loses by underflow is under e/8 of the least of them. If
 * anything overflows so does P, and then no sign is certain.
 */
#pragma once

#include "primitive.cuh"

namespace rough
{

struct XpLanePoint {
    float x, y, z;
};

struct Estimate {
    float value, weight;
};

XP_INLINE Estimate difference(float a, float b)
{
    return {a - b, fabsf(a) + (fabsf(b) + 0x1p-40F)};
}

XP_INLINE Estimate operator+(Estimate a, Estimate b)
{
    return {a.value + b.value, a.weight + b.weight};
}

XP_INLINE Estimate operator-(Estimate a, Estimate b)
{
    return {a.value - b.value, a.weight + b.weight};
}

XP_INLINE Estimate operator*(Estimate a, Estimate b)
{
    return {a.value * b.value, a.weight * b.weight};
}

XP_INLINE XpSigns certain_signs(Estimate e)
{
    float scaled = e.value * 0x1p20F;

    return {scaled > e.weight, -scaled > e.weight};
}

XP_INLINE XpSigns lanes_orient2d(const XpLanePoint &a, const XpLanePoint &b, const XpLanePoint &c)
{
    return certain_signs(difference(b.x, a.x) * difference(c.y, a.y) - difference(b.y, a.y) * difference(c.x, a.x));
}

/* About b, which the filter always takes from a triangle. So a long segment makes at most two rows large. */
XP_INLINE XpSigns lanes_orient3d(const XpLanePoint &a, const XpLanePoint &b, const XpLanePoint &c, const XpLanePoint &d)
{
    Estimate ax = difference(a.x, b.x), ay = difference(a.y, b.y), az = difference(a.z, b.z);
    Estimate cx = difference(c.x, b.x), cy = difference(c.y, b.y), cz = difference(c.z, b.z);

    return certain_signs((ay * cz - az * cy) * difference(d.x, b.x) + (az * cx - ax * cz) * difference(d.y, b.y) +
                         (ax * cy - ay * cx) * difference(d.z, b.z));
}

XP_INLINE XpLanePoint relative(Point p, Point origin)
{
    return {(float)(p.x - origin.x), (float)(p.y - origin.y), (float)(p.z - origin.z)};
}

#include "filter.cuh"

} // namespace rough
