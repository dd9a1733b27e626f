/*
 * A uniform grid in compressed sparse rows, built by count, prefix sum and fill. A crowded cell gets a grid of its own,
 * and where long primitives would crowd any grid, an OBB tree takes its place.
 *
 * An entry is a reference in one cell, with its mapped box in floats. Invariant: a reference has an entry in every cell
 * that a point of its primitives, within the bounds, maps to. A grid never changes once it is built.
 */
#ifndef XP_INDEX_GRID_H
#define XP_INDEX_GRID_H

#include "index/cell_range.h"
#include "index/obb_tree.h"

/* No cell with fewer entries is refined. */
#define XP_CROWD 48

typedef struct XpGridNode XpGridNode;
typedef XP_OFFSET(const XpGridNode) XpNodeOffset;

struct XpGridNode {
    XpGridLayout layout;
    XP_OFFSET(uint32_t) starts;           /* of each cell's entries, and the end of the last */
    XP_OFFSET(float) entries;             /* cell by cell, as XpCell has them */
    XP_OFFSET(XpNodeOffset) children;     /* for each cell, if any has one */
    XP_OFFSET(const XpObbTree) obb_tree;  /* if there is one, it has the references, and the one cell is empty */
    XP_OFFSET(const XpPrimitiveRef) sole; /* one of the references, if all are of one object */
};

typedef struct XpGrid {
    XP_OFFSET(const XpPrimitiveRef) refs;
    size_t ref_count;
    int dims, flat_axis;
    XpNodeOffset root; /* none if the references are so few that a linear search is better */
} XpGrid;

/*
 * A cell's entries: an array of `count` for each of lo x, hi x, lo y, hi y (lo z, hi z), then one of reference indices.
 */
typedef struct XpCell {
    const float *bounds;
    uint32_t count;
} XpCell;

/* There must be some. */
static inline const XpPrimitiveRef *xp_grid_refs(const XpGrid *grid)
{
    return XP_FOLLOW(grid->refs);
}

/* NULL if there is none. */
static inline const XpGridNode *xp_grid_root(const XpGrid *grid)
{
    return XP_IS_SET(grid->root) ? XP_FOLLOW(grid->root) : NULL;
}

static inline XpCell xp_node_cell(const XpGridNode *node, size_t cell, int dims)
{
    const uint32_t *start = XP_FOLLOW(node->starts) + cell;

    XP_ASSERT(cell < xp_layout_cell_count(&node->layout));
    return (XpCell){XP_FOLLOW(node->entries) + (size_t)start[0] * (2 * dims + 1), start[1] - start[0]};
}

/* The node that refines a cell, or NULL. */
static inline const XpGridNode *xp_node_child(const XpGridNode *node, size_t cell)
{
    const uint32_t *start = XP_FOLLOW(node->starts) + cell;

    if (!XP_IS_SET(node->children) || start[1] - start[0] <= XP_CROWD)
        return NULL;

    const XpNodeOffset *child = XP_FOLLOW(node->children) + cell;

    return XP_IS_SET(*child) ? XP_FOLLOW(*child) : NULL;
}

static inline uint32_t xp_cell_ref(XpCell cell, uint32_t entry, int dims)
{
    uint32_t ref;

    XP_ASSERT(entry < cell.count);
    memcpy(&ref, cell.bounds + (size_t)2 * dims * cell.count + entry, sizeof ref);
    return ref;
}

/* Builds in `arena`, from a set with no `chosen`. The references must last as long as the grid. */
const XpGrid *xp_grid_build(XpEnv *env, XpArena *arena, XpRefSet set, int dims, XpGridParams params);

/* For references that are just boxes, and about as many queries. Its indices are theirs. */
static inline const XpGrid *xp_box_grid(XpEnv *env, XpArena *arena, const XpPrimitiveRef *refs, size_t count, int dims)
{
    XpGridParams params = {.flat_axis = XP_NO_AXIS, .load = 4, .max_entries = 8.0 * (double)count};

    return xp_grid_build(env, arena, (XpRefSet){NULL, refs, count, NULL}, dims, params);
}

/*
 * A stabbing query: adds the references that may hold a point, each once. With a flat axis, it is the ray up that axis.
 */
void xp_grid_stab(XpEnv *env, const XpGrid *grid, const double *point, XpIndices *found);

/* Sets `found` to the references that may meet a box, in order, each once. */
void xp_grid_query(XpEnv *env, const XpGrid *grid, const XpBox *box, XpIndices *found);

/* Returns whether more are wanted. */
typedef bool XpRefSink(void *self, const XpIndices *found);

/* The same a few at a time, for a caller that may not need them all. They come in any order, and may repeat. */
void xp_grid_scan(XpEnv *env, const XpGrid *grid, const XpBox *box, XpIndices *found, XpRefSink *take, void *self);

#endif
