/* Areas and volumes are summed quickly, with a bound on their error, and again with more bits if that is too large. */
#ifndef XP_ALGO_MASS_BOUNDED_H
#define XP_ALGO_MASS_BOUNDED_H

#include <stdbool.h>

/* The true value is within `error`. After an overflow, either may be infinite or NaN. */
typedef struct XpBoundedValue {
    long double value, error;
} XpBoundedValue;

/* Is the error under half of the promised 1e-9 of this size? */
static inline bool xp_is_within_tolerance(XpBoundedValue sum, long double size)
{
    return sum.error <= size * 0x1p-31L && sum.value - sum.value == 0;
}

#endif
