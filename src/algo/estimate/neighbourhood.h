/* The choice of the samples that a point is estimated from. */
#ifndef XP_ALGO_ESTIMATE_NEIGHBOURHOOD_H
#define XP_ALGO_ESTIMATE_NEIGHBOURHOOD_H

#include "algo/estimate/sample_set.h"
#include "base/map.h"
#include "engine/search.h"

typedef struct XpNearSample {
    double at[3], value;
    double distance; /* in the ellipsoid */
    int64_t key;
    uint32_t hole;
} XpNearSample;

/* A site, and what was found for it. */
typedef struct XpTarget {
    XpSite site;
    XpNearSample *samples; /* in order, with room for the most */
    uint32_t count, holes;
} XpTarget;

/* One thread's scratch. All zeroes will do. */
typedef struct XpChooser {
    XpPageCache cache;
    XP_VECTOR(XpNearSample) band;
    XP_VECTOR(const XpNearSample *) ranking; /* of those */
    XpMap taken;                             /* how many, by hole */
} XpChooser;

/* `guess` is of the distance that it must go to, which affects only the time. It starts as 0, and is kept up. */
typedef void XpChoiceKernel(XpEnv *env, XpChooser *chooser, const XpSampleSet *set, const XpNeighbourhood *rule,
                            XpTarget *target, double *guess);

XpChoiceKernel XP_KERNELS(xp_choose_samples);

#endif
