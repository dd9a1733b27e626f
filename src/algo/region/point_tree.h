/*
 * Finds which of many points may be in a 2D region, where its box is no guide: the box of a contour band holds all the
 * bands within it.
 *
 * The points are in a k-d tree, and the region's edges go down it, each only into the boxes that it meets. A box that
 * no edge meets is wholly inside or outside, and one ray tells which. So the work follows the region's boundary.
 */
#ifndef XP_ALGO_REGION_POINT_TREE_H
#define XP_ALGO_REGION_POINT_TREE_H

#include "algo/region/locate.h"

typedef struct XpSievePoint {
    double at[2];
    uint32_t id;
} XpSievePoint;

/* Node 1 has all the points, and node i shares its own equally between 2i and 2i + 1. */
typedef struct XpSieve {
    XpSievePoint *points;
    size_t count;
    XpBox *boxes;
} XpSieve;

/* Reorders the points, of which there must be some, and keeps them. The boxes are allocated in `heap`. */
XpSieve xp_sieve_build(XpEnv *env, XpHeap *heap, XpSievePoint *points, size_t count);

/* Sets `ids` to those of the points that may be in or on the region. */
void xp_sieve_sift(XpLocator *locator, const XpSieve *sieve, const XpObject *region, XpIndices *ids);

#endif
