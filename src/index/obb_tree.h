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

/* Builds in `arena`, ignoring the flat axis. The references must last as long as the tree. */
XpObbTree *xp_obb_tree_build(XpEnv *env, XpArena *arena, const XpRefSet *set, const XpBox *bounds, int flat_axis);

/* About how many knots a search for a point among the members looks at. Members that cross each other make it many. */
double xp_obb_tree_cost(XpEnv *env, const XpObbTree *tree, const XpShapes *const *chunks);

/* Adds, once each, the items that may meet a box. With a `simplex`, that is its box, and they may meet it too. */
void xp_obb_tree_find(XpEnv *env, const XpObbTree *tree, const XpBox *box, const XpSimplex *simplex, XpIndices *found);

#endif
