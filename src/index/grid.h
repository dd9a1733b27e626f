/*
 * A uniform grid as a ragged array, built by count, scan and fill. A crowded cell gets a grid of its own, and where
 * long parts would crowd any grid, a sheaf takes its place.
 */
#ifndef XP_INDEX_GRID_H
#define XP_INDEX_GRID_H

#include "index/cell_range.h"
#include "index/obb_tree.h"

/* No cell with fewer entries is refined. */
#define XP_CROWD 48

typedef struct XpGridNode {
    XpGridLayout layout;
    uint32_t *starts;             /* of each cell's entries, and the end of the last */
    float *entries;               /* cell by cell, as XpCell has them */
    struct XpGridNode **children; /* for each cell; NULL if there are none */
    const XpObbTree *obb_tree;    /* or NULL; if there is one, it has the items, and the one cell is empty */
    const XpPrimitiveRef *sole;   /* one of the items, if all are of one object; else NULL */
} XpGridNode;

typedef struct XpGrid {
    const XpPrimitiveRef *refs;
    size_t ref_count;
    int dims, flat_axis;
    XpGridNode *root; /* NULL if the items are so few that they are better looked through */
} XpGrid;

/* An array of `count` for each of lo x, hi x, lo y, hi y (lo z, hi z), then one of item indices. */
typedef struct XpCell {
    const float *bounds;
    uint32_t count;
} XpCell;

static inline XpCell xp_node_cell(const XpGridNode *node, size_t cell, int dims)
{
    return (XpCell){node->entries + (size_t)node->starts[cell] * (2 * dims + 1),
                    node->starts[cell + 1] - node->starts[cell]};
}

static inline const XpGridNode *xp_node_child(const XpGridNode *node, size_t cell)
{
    return node->starts[cell + 1] - node->starts[cell] > XP_CROWD && node->children ? node->children[cell] : NULL;
}

static inline uint32_t xp_cell_ref(XpCell cell, uint32_t entry, int dims)
{
    uint32_t ref;

    memcpy(&ref, cell.bounds + (size_t)2 * dims * cell.count + entry, sizeof ref);
    return ref;
}

/* Builds in `arena`. The items must last as long as the grid. */
XpGrid *xp_grid_build(XpEnv *env, XpArena *arena, const XpPrimitiveRef *refs, size_t count, int dims,
                      XpGridParams params);

/* Adds the items that may hold a point, each once. With a flat axis, it is the ray up that axis. */
void xp_grid_stab(XpEnv *env, const XpGrid *grid, const double *point, XpIndices *found);

/* Sets `found` to the items that may meet a box, in order, each once. */
void xp_grid_query(XpEnv *env, const XpGrid *grid, const XpBox *box, XpIndices *found);

/* Returns whether more are wanted. */
typedef bool XpRefSink(void *self, const XpIndices *found);

/* The same items a few at a time, for a caller that may not need them all. They come in any order, and may repeat. */
void xp_grid_scan(XpEnv *env, const XpGrid *grid, const XpBox *box, XpIndices *found, XpRefSink *take, void *self);

#endif
