/* Depths down a hole, which stand for the decimals that were logged. */
#ifndef XP_ALGO_DRILL_DEPTH_H
#define XP_ALGO_DRILL_DEPTH_H

#include <math.h>
#include <stdbool.h>

/*
 * What rounding alone can put between two depths. A `real` is off by 2^-24 of itself, and the sum of two, as one, by
 * twice that. So two forms of one depth differ by 2^-22 of it at most: a quarter of a millimetre at a kilometre.
 */
static inline double xp_depth_dust(double a, double b)
{
    return fmax(fabs(a), fabs(b)) * 0x1p-22;
}

static inline bool xp_is_one_depth(double a, double b)
{
    return fabs(a - b) <= xp_depth_dust(a, b);
}

#endif
