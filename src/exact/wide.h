/*
 * Double-double arithmetic: a value is hi + lo, with |lo| <= u|hi| and u = 2^-53.
 *
 * Barring underflow, a sum errs by at most 4u^2 (|x| + |y|), a product by 8u^2 |xy|, and a quotient by
 * 32u^2 |x / y|: in each, the leading operation is exact, and what is rounded or dropped is of order u^2.
 */
#ifndef XP_WIDE_H
#define XP_WIDE_H

#include "base/env.h"

typedef struct XpWide {
    double hi, lo;
} XpWide;

/* x + y, exactly (Knuth). */
XP_INLINE XpWide xp_wide_sum(double x, double y)
{
    double sum = x + y, part = sum - x;

    return (XpWide){sum, (x - (sum - part)) + (y - part)};
}

XP_INLINE XpWide xp_wide_add(XpWide x, XpWide y)
{
    XpWide sum = xp_wide_sum(x.hi, y.hi);

    return xp_wide_sum(sum.hi, sum.lo + (x.lo + y.lo));
}

XP_INLINE XpWide xp_wide_subtract(XpWide x, XpWide y)
{
    return xp_wide_add(x, (XpWide){-y.hi, -y.lo});
}

XP_INLINE XpWide xp_wide_multiply(XpWide x, XpWide y)
{
    double hi = x.hi * y.hi, lo = __builtin_fma(x.hi, y.hi, -hi) + (x.hi * y.lo + x.lo * y.hi), sum = hi + lo;

    return (XpWide){sum, lo - (sum - hi)};
}

XP_INLINE XpWide xp_wide_divide(XpWide x, XpWide y)
{
    double first = x.hi / y.hi;

    return xp_wide_sum(first, xp_wide_subtract(x, xp_wide_multiply((XpWide){first, 0}, y)).hi / y.hi);
}

#endif
