/* What an estimate is made from and what it gives, with the rules that the CPU and a device both go by. */
#ifndef XP_ALGO_ESTIMATE_ESTIMATION_H
#define XP_ALGO_ESTIMATE_ESTIMATION_H

#include "algo/estimate/ellipsoid.h"
#include "algo/estimate/estimator.h"
#include "exact/point.h"

#define XP_MOST_PASSES 16
#define XP_MOST_SAMPLES 1024
#define XP_NO_LIMIT UINT32_MAX
#define XP_NO_HOLE UINT32_MAX
#define XP_NO_DOMAIN UINT32_MAX
#define XP_ALL_OCTANTS 0xffU

typedef struct XpPointSample {
    double at[3], value;
    int64_t key;           /* or its rank, if it is text */
    uint32_t hole, domain; /* the numbers of their names */
} XpPointSample;

/* One pass's search. It takes samples in order of distance, then key, then X, Y and Z, as far as its limits allow. */
typedef struct XpNeighbourhood {
    XpEllipsoid ellipsoid;
    XpReach reach;
    uint32_t least, most, least_holes, most_per_hole, most_per_octant;
    bool takes_fewest; /* it ends as soon as it has enough */
} XpNeighbourhood;

typedef struct XpEstimation {
    XpEstimator estimator;
    XpNeighbourhood passes[XP_MOST_PASSES];
    uint32_t pass_count;
    uint32_t most; /* samples, in any pass */
} XpEstimation;

/* A point, or the centre of a block. */
typedef struct XpSite {
    double at[3];
    uint32_t domain;
    bool leaves_own_out; /* a sample at that very place is not taken */
} XpSite;

/* If no pass found enough, the counts are those of the last. If one did, a value of NaN means an unsolvable system. */
typedef struct XpSiteEstimate {
    XpEstimated estimated;
    double nearest;
    uint32_t samples, holes; /* a sample with no hole counts as one */
    uint32_t pass;           /* from 1; or 0 */
} XpSiteEstimate;

/* Bit k is set if the offset along axis k is below 0. */
XP_INLINE unsigned xp_octant_of(const XpNeighbourhood *rule, const double *offset)
{
    const XpEllipsoid *e = &rule->ellipsoid;

    return (XP_ALONG(offset, e->axes[0]) < 0) | (XP_ALONG(offset, e->axes[1]) < 0) << 1 |
           (XP_ALONG(offset, e->axes[2]) < 0) << 2;
}

XP_INLINE bool xp_has_enough(const XpNeighbourhood *rule, uint32_t samples, uint32_t holes)
{
    return samples >= rule->least && holes >= rule->least_holes;
}

XP_INLINE bool xp_has_all(const XpNeighbourhood *rule, uint32_t samples, uint32_t holes, unsigned open_octants)
{
    return samples == rule->most || !open_octants || (rule->takes_fewest && xp_has_enough(rule, samples, holes));
}

/* That one site's system may need, or for a method with none, its weights. */
XP_INLINE size_t xp_most_covariances(const XpEstimation *estimation)
{
    const XpEstimator *e = &estimation->estimator;
    size_t most = estimation->most;

    return xp_is_kriging(e) ? most * (most / 2 + xp_cell_count(e)) * XP_MAX(e->variogram.count, 1) : most;
}

/* Is the estimate just the value of the first sample, which is at this distance? */
XP_INLINE bool xp_copies_first(const XpEstimator *e, double distance)
{
    return e->method == XP_NEAREST || (distance == 0 && xp_cell_count(e) == 1);
}

XP_INLINE XpEstimated xp_copy_of(const XpEstimator *e, double value)
{
    XpEstimated copy = {value, xp_is_kriging(e) ? 0 : NAN, xp_is_kriging(e) ? 1 : NAN, 0};

    return copy;
}

/*
 * Are so many samples solved for in order of their places? Factoring them costs more than sorting them, and
 * neighbouring blocks often have the same, and then the same matrix.
 */
XP_INLINE bool xp_solves_by_place(const XpEstimator *e, uint32_t samples)
{
    return samples > 48 && xp_is_kriging(e);
}

#endif
