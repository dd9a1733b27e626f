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

typedef struct XpTreePoint {
    double at[2];
    uint32_t id;
} XpTreePoint;

/* Node 1 has all the points, and node i shares its own equally between 2i and 2i + 1. */
typedef struct XpPointTree {
    size_t count;
    XP_OFFSET(XpBox) boxes; /* by node */
    XpTreePoint points[];
} XpPointTree;

/* One allocation, which xp_free can free, with room for `count` points, at least one. They are set, and then built on.
 */
XpPointTree *xp_point_tree_create(XpEnv *env, XpArena *arena, size_t count);
void xp_point_tree_build(XpEnv *env, XpPointTree *tree);

/* Sets `ids` to those of the points that may be in or on the region. */
void xp_point_tree_find(XpLocator *locator, const XpPointTree *tree, XpPrepared *region, XpIndices *ids);

#endif
