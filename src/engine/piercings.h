/* Rounds the points where segments go through the planes of triangles, a vector at a time. */
#ifndef XP_ENGINE_PIERCINGS_H
#define XP_ENGINE_PIERCINGS_H

#include "base/macros.h"

#define XP_MOST_PIERCINGS 64

typedef struct XpPiercings {
    const double *from[XP_MOST_PIERCINGS], *to[XP_MOST_PIERCINGS], *corners[3][XP_MOST_PIERCINGS];
    const double *measures[XP_MOST_PIERCINGS]; /* at each segment's two ends; both NaN if it has none */
    int count;

    /* The kernel sets the rest. A piercing with neither bit is for exact arithmetic to settle. */
    uint64_t rounded;                    /* the ends are on both sides of the plane, and all four values are right */
    uint64_t missed;                     /* they are on one side */
    double values[4][XP_MOST_PIERCINGS]; /* x, y, z and the measure */
} XpPiercings;

/* There must be at least one. */
typedef void XpPiercingKernel(XpPiercings *piercings);

#endif
