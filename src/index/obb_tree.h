/*
 * A tree of oriented boxes, for long parts that lie close together: parallel diagonals, or the blades of a fan. No grid
 * can keep those apart, since a cell that is as narrow as their gaps would have to be as short too.
 */
#ifndef XP_INDEX_OBB_TREE_H
#define XP_INDEX_OBB_TREE_H

#include "index/layout.h"

/* While it is built, and then for good. */
#define XP_SHEAF_BYTES_PER_ITEM 256

typedef struct XpSheaf XpSheaf;

/* Builds in `heap`, of the items that `chosen` names, or the first if it is NULL. It ignores the flat axis. */
XpSheaf *xp_sheaf_build(XpEnv *env, XpHeap *heap, const XpItem *items, const uint32_t *chosen, size_t count,
                        const XpBox *bounds, int flat_axis);

/* About how many knots a search for a point among the members looks at. Members that cross each other make it many. */
double xp_sheaf_effort(XpEnv *env, const XpSheaf *sheaf);

/* Adds, once each, the items that may meet a box. With a `simplex`, that is its box, and they may meet it too. */
void xp_sheaf_find(XpEnv *env, const XpSheaf *sheaf, const XpBox *box, const XpSimplex *simplex, XpIndices *found);

#endif
