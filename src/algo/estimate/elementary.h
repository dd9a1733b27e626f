/*
 * Numbers that are one double, or with XP_BY_LANES a vector of them, and exp and log of our own on those.
 *
 * They use only operations that IEEE 754 rounds correctly, none fused. So each lane of each width, and a GPU, get the
 * same bits.
 */
#ifndef XP_ALGO_ESTIMATE_ELEMENTARY_H
#define XP_ALGO_ESTIMATE_ELEMENTARY_H

#include <string.h>

#include "base/macros.h"

#ifdef XP_BY_LANES
#include "index/lanes.h"

typedef XpDoubleLanes XpReal;
typedef uint64_t XpRealBits __attribute__((vector_size(XP_VECTOR_BYTES)));

#define XP_REAL_OF XP_DOUBLES
#define xp_real_sqrt xp_lanes_sqrt
#define xp_real_min xp_lanes_min
#define xp_real_max xp_lanes_max
#define xp_real_if_less xp_lanes_if_less
#else
typedef double XpReal;
typedef uint64_t XpRealBits;

#define XP_REAL_OF(x) ((double)(x))
#define xp_real_sqrt sqrt
#define xp_real_min XP_MIN
#define xp_real_max XP_MAX
#define xp_real_if_less(a, b, then, otherwise) ((a) < (b) ? (then) : (otherwise))
#endif

#define XP_LN2_HIGH 0x1.62e42feep-1 /* so short that its products with exponents are exact */
#define XP_LN2_LOW 0x1.a39ef35793c76p-33
#define XP_LEAST_EXPONENT (-50)

XP_INLINE XpRealBits xp_real_bits(XpReal x)
{
    XpRealBits bits;

    memcpy(&bits, &x, sizeof bits);
    return bits;
}

XP_INLINE XpReal xp_real_from_bits(XpRealBits bits)
{
    XpReal x;

    memcpy(&x, &bits, sizeof x);
    return x;
}

/*
 * For x <= 0; under e^-50 it is 0. It is 2^k e^r, with |r| <= (ln 2) / 2, where the series to r^13 is within 2^-57.
 * Adding 1.5 * 2^52 rounds k to an integer, and leaves it in the last bits.
 */
XP_INLINE XpReal xp_exp(XpReal x)
{
    XpReal within = xp_real_max(x, XP_REAL_OF(XP_LEAST_EXPONENT));
    XpReal shifted = within * 0x1.71547652b82fep0 + 0x1.8p52, k = shifted - 0x1.8p52;
    XpReal r = within - k * XP_LN2_HIGH - k * XP_LN2_LOW, r2 = r * r, r4 = r2 * r2;
    XpReal low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    XpReal middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    XpReal high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
    XpReal series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));

    return xp_real_if_less(x, within, XP_REAL_OF(0), series * xp_real_from_bits((xp_real_bits(shifted) + 1023) << 52));
}

/*
 * For a normal x > 0. That is 2^k m, with m within a factor of sqrt 2 of 1. Then ln m = 2 atanh s, for s = (m - 1) /
 * (m + 1), where the series to s^21 is within 2^-60 of itself.
 */
XP_INLINE XpReal xp_log(XpReal x)
{
    const uint64_t one = 0x3ff0000000000000, root_of_half = 0x3fe6a09e667f3bcd, fraction = 0xfffffffffffff;
    XpRealBits bits = xp_real_bits(x) + (one - root_of_half);
    XpReal k = xp_real_from_bits(bits >> 52 | xp_real_bits(XP_REAL_OF(0x1p52))) - (0x1p52 + 1023);
    XpReal m = xp_real_from_bits((bits & fraction) + root_of_half), s = (m - 1.0) / (m + 1.0), series = XP_REAL_OF(0);

    for (int n = 21; n > 0; n -= 2)
        series = series * (s * s) + 2.0 / n;
    return k * XP_LN2_HIGH + (s * series + k * XP_LN2_LOW);
}

#endif
