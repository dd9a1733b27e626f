/* The experimental variogram: sums over the pairs of samples, by class of distance. No sum depends on their order. */
#ifndef XP_ALGO_ESTIMATE_LAGS_H
#define XP_ALGO_ESTIMATE_LAGS_H

#include "algo/estimate/sample_set.h"
#include "engine/search.h"
#include "exact/sum.h"

#define XP_MOST_LAGS 1000

typedef struct XpLagRule {
    double lag;
    int lags;
    XpEllipsoid ball; /* that holds the last class */
    XpReach reach;
    double per_length; /* units that distances are summed in: a power of two, of which the radius has under 2^61 */

    bool has_direction;
    double axis[3];
    double cone, bandwidth; /* the squares of the tolerance's cosine, and of the greatest distance from the axis */
} XpLagRule;

/* Each pair is in it twice. All zeroes is an empty class. */
typedef struct XpLagClass {
    XpExactSum squares;
    __int128 distances;
    int64_t pairs;
} XpLagClass;

/* Adds a sample's share of its pairs. It must be in the set, and so must each other that this is called for. */
typedef void XpLagKernel(XpEnv *env, XpPageCache *cache, const XpSampleSet *set, const XpLagRule *rule,
                         const double *point, double value, XpLagClass *classes);

XpLagKernel XP_KERNELS(xp_add_pairs);

#endif
