/*
 * An OBB tree (oriented bounding boxes; Gottschalk, Lin and Manocha), for long primitives that lie close together, such
 * as parallel diagonals or the triangles of a fan. No grid can keep those apart, since a cell that is as narrow as
 * their spacing would have to be as short too. Invariant: a node's box holds all its members, as far as they are in
 * bounds.
 */
#ifndef XP_INDEX_OBB_TREE_H
#define XP_INDEX_OBB_TREE_H

#include "index/layout.h"

/* The most that it takes, which is while it is built. */
#define XP_OBB_TREE_BYTES_PER_REF 256

typedef struct XpObbTree XpObbTree;

/* Builds in `arena`, ignoring the flat axis. The references must last as long as the tree. */
XpObbTree *xp_obb_tree_build(XpEnv *env, XpArena *arena, const XpRefSet *set, const XpBox *bounds, int flat_axis);

/* About how many nodes a search for a point among the members visits. Members that cross each other make it many. */
double xp_obb_tree_cost(XpEnv *env, const XpObbTree *tree, const XpShapes *const *chunks);

/* Adds, once each, the references that may meet a box. With a `simplex`, that is its box, and they may meet it too. */
void xp_obb_tree_find(XpEnv *env, const XpObbTree *tree, const XpBox *box, const XpSimplex *simplex, XpIndices *found);

#endif
