/*
 * A tree of oriented boxes, for long parts that lie close together: parallel diagonals, or the blades of a fan. No grid
 * can keep those apart, since a cell that is as narrow as their gaps would have to be as short too.
 */
#ifndef XP_INDEX_OBB_TREE_H
#define XP_INDEX_OBB_TREE_H

#include "index/layout.h"

/* While it is built, and then for good. */
#define XP_OBB_TREE_BYTES_PER_REF 256

typedef struct XpObbTree XpObbTree;

/* Builds in `arena`, of the items that `chosen` names, or the first if it is NULL. It ignores the flat axis. */
XpObbTree *xp_obb_tree_build(XpEnv *env, XpArena *arena, const XpPrimitiveRef *refs, const uint32_t *chosen,
                             size_t count, const XpBox *bounds, int flat_axis);

/* About how many knots a search for a point among the members looks at. Members that cross each other make it many. */
double xp_obb_tree_cost(XpEnv *env, const XpObbTree *tree);

/* Adds, once each, the items that may meet a box. With a `simplex`, that is its box, and they may meet it too. */
void xp_obb_tree_find(XpEnv *env, const XpObbTree *tree, const XpBox *box, const XpSimplex *simplex, XpIndices *found);

#endif
