/*
 * Even steps along an axis, from an origin. Where the origin and the step were meant as decimals, positions are worked
 * out in whole units of their last digit, and rounded once. So three steps of 0.1 end at 0.3, where the next block
 * starts.
 */
#ifndef XP_GEOM_STEPS_H
#define XP_GEOM_STEPS_H

#include "base/macros.h"

#define XP_MOST_DECIMAL_UNITS 1e13 /* so that few other numbers are taken for decimals, and sums of them are exact */

typedef struct XpSteps {
    double origin, step; /* in units */
    double units;        /* to a length of 1: a power of ten */
} XpSteps;

/* A decimal may be off by the roundings of a short sum, as 100.3 + 2.1 * k is. */
static inline XpSteps xp_steps_of(double origin, double step)
{
    double reach = fabs(origin) + step;

    for (int64_t power = 1; power < INT64_MAX / 10 && reach * (double)power < XP_MOST_DECIMAL_UNITS; power *= 10) {
        double units = (double)power;
        XpSteps steps = {rint(origin * units), rint(step * units), units};

        if (fabs(steps.step - step * units) <= step * units * 0x1p-51 &&
            fabs(steps.origin - origin * units) <= reach * units * 0x1p-51)
            return steps;
    }
    return (XpSteps){origin, step, 1};
}

/* After count / parts steps. */
static inline double xp_steps_at(const XpSteps *steps, double count, double parts)
{
    double units = steps->origin + count * steps->step / parts;

    return steps->units == 1 ? units : units / steps->units;
}

#endif
