/*
 * A sum of finite doubles that does not depend on their order: a long accumulator (Kulisch), with the carries left out.
 *
 * A term goes to the bin of its exponent's leading bits, as an integer under 2^68. So 2^59 terms add with no rounding.
 */
#ifndef XP_EXACT_SUM_H
#define XP_EXACT_SUM_H

#include <string.h>

#include "base/macros.h"

#define XP_SUM_STEP 16 /* exponents to a bin */

/* All zeroes is 0. */
typedef struct XpExactSum {
    __int128 bins[2048 / XP_SUM_STEP];
} XpExactSum;

XP_INLINE void xp_sum_add(XpExactSum *sum, double term)
{
    uint64_t bits;

    memcpy(&bits, &term, sizeof bits);

    unsigned biased = bits >> 52 & 2047, exponent = XP_MAX(biased, 1);
    int64_t digits = (int64_t)((bits & UINT64_MAX >> 12) | (uint64_t)(biased > 0) << 52);

    sum->bins[exponent / XP_SUM_STEP] += (__int128)(term < 0 ? -digits : digits) * (1 << exponent % XP_SUM_STEP);
}

static inline void xp_sum_merge(XpExactSum *sum, const XpExactSum *more)
{
    for (size_t i = 0; i < XP_LENGTH(sum->bins); i++)
        sum->bins[i] += more->bins[i];
}

/* The bins are rounded as they are joined, each to 64 bits or more. */
static inline long double xp_sum_value(const XpExactSum *sum)
{
    long double value = 0;

    for (int i = 0; i < (int)XP_LENGTH(sum->bins); i++)
        if (sum->bins[i])
            value += ldexpl((long double)sum->bins[i], i * XP_SUM_STEP - 1075);
    return value;
}

#endif
