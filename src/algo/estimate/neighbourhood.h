/* The choice of the samples that a point is estimated from. */
#ifndef XP_ALGO_ESTIMATE_NEIGHBOURHOOD_H
#define XP_ALGO_ESTIMATE_NEIGHBOURHOOD_H

#include "algo/estimate/sample_set.h"
#include "base/map.h"
#include "engine/search.h"

#define XP_MOST_SAMPLES 1024
#define XP_NO_LIMIT UINT32_MAX

/* One pass's search. */
typedef struct XpNeighbourhood {
    XpEllipsoid ellipsoid;
    XpReach reach;
    uint32_t least, most, least_holes, most_per_hole, most_per_octant;
    bool takes_fewest; /* it ends as soon as it has enough */
} XpNeighbourhood;

typedef struct XpNearSample {
    double at[3], value;
    double distance; /* in the ellipsoid */
    int64_t key;
    uint32_t hole;
} XpNearSample;

/* A point, and what was found for it. */
typedef struct XpTarget {
    double at[3];
    uint32_t domain;
    bool leaves_own_out;   /* a sample at that very place is not taken */
    XpNearSample *samples; /* with room for the most; by distance, then key, then X, Y and Z */
    uint32_t count, holes; /* a sample with no hole counts as one */
} XpTarget;

/* One thread's scratch. All zeroes will do. */
typedef struct XpChooser {
    XpPageCache cache;
    XP_VECTOR(XpNearSample) band;
    XP_VECTOR(const XpNearSample *) ranking; /* of those */
    XpMap taken;                             /* how many, by hole */
} XpChooser;

static inline bool xp_has_enough(const XpNeighbourhood *rule, const XpTarget *target)
{
    return target->count >= rule->least && target->holes >= rule->least_holes;
}

/* `guess` is of the distance that it must go to, which affects only the time. It starts as 0, and is kept up. */
typedef void XpChoiceKernel(XpEnv *env, XpChooser *chooser, const XpSampleSet *set, const XpNeighbourhood *rule,
                            XpTarget *target, double *guess);

XpChoiceKernel XP_KERNELS(xp_choose_samples);

#endif
