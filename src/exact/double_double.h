/*
 * Double-double arithmetic, on four values at once: each is hi + lo, with |lo| <= u|hi| and u = 2^-53.
 *
 * Barring underflow, a sum errs by at most 4u^2 (|x| + |y|), a product by 8u^2 |xy|, and a quotient by 32u^2 |x / y|:
 * in each, the leading operation is exact, and what is rounded or dropped is of order u^2.
 */
#ifndef XP_EXACT_DOUBLE_DOUBLE_H
#define XP_EXACT_DOUBLE_DOUBLE_H

#include "base/env.h"

typedef double XpFour __attribute__((vector_size(32)));
typedef int64_t XpFourBits __attribute__((vector_size(32)));

typedef struct XpWide {
    XpFour hi, lo;
} XpWide;

#define XP_FOUR_ABS(x) ((XpFour)((XpFourBits)(x)&INT64_MAX))
#define XP_FOUR_PICK(x, a, b, c, d) ((XpFour){(x)[a], (x)[b], (x)[c], (x)[d]})
#define XP_WIDE_PICK(x, ...) ((XpWide){XP_FOUR_PICK((x).hi, __VA_ARGS__), XP_FOUR_PICK((x).lo, __VA_ARGS__)})

/* x + y, exactly (Knuth), for the two halves of a pair that need not be in order. */
XP_INLINE XpWide xp_wide_sum(XpWide pair)
{
    XpFour sum = pair.hi + pair.lo, part = sum - pair.hi;

    return (XpWide){sum, (pair.hi - (sum - part)) + (pair.lo - part)};
}

XP_INLINE XpWide xp_wide_add(XpWide x, XpWide y)
{
    XpWide sum = xp_wide_sum((XpWide){x.hi, y.hi});

    return xp_wide_sum((XpWide){sum.hi, sum.lo + (x.lo + y.lo)});
}

XP_INLINE XpWide xp_wide_subtract(XpWide x, XpWide y)
{
    return xp_wide_add(x, (XpWide){-y.hi, -y.lo});
}

XP_INLINE XpWide xp_wide_multiply(XpWide x, XpWide y)
{
    XpFour hi = x.hi * y.hi, lo;

    for (int k = 0; k < 4; k++)
        lo[k] = __builtin_fma(x.hi[k], y.hi[k], -hi[k]);
    lo += x.hi * y.lo + x.lo * y.hi;
    return (XpWide){hi + lo, lo - ((hi + lo) - hi)};
}

XP_INLINE XpWide xp_wide_divide(XpWide x, XpWide y)
{
    XpWide first = {x.hi / y.hi, {0}};

    return xp_wide_sum((XpWide){first.hi, xp_wide_subtract(x, xp_wide_multiply(first, y)).hi / y.hi});
}

#endif
