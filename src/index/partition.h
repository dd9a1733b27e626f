/* Divides boxes into groups that lie together, each of which is worked on with its halo: the boxes that meet its own.
 */
#ifndef XP_INDEX_PARTITION_H
#define XP_INDEX_PARTITION_H

#include "index/grid.h"

/* Reorders some references of a grid of boxes, so that their two halves lie apart, by the BVH's split. */
void xp_partition_halve(XpEnv *env, const XpGrid *grid, uint32_t *members, size_t count);

/* The group and its halo, in order. */
XpIndices xp_partition_with_halo(XpEnv *env, const XpGrid *grid, const uint32_t *members, size_t count);

#endif
