/* Point and box queries on a grid. */
#include "index/entries.h"

#define HANDFUL 32

static void linear_search(XpEnv *env, const XpGrid *grid, const XpBox *box, XpIndices *found)
{
    uint32_t *to = XP_RESERVE(env, *found, grid->ref_count);

    for (uint32_t i = 0; i < grid->ref_count; i++)
        if (xp_box_meets(box, &xp_grid_refs(grid)[i].box))
            *to++ = i;
    found->count = to - found->at;
}

static XpBox box_of_stab(const XpGrid *grid, const double *point)
{
    XpBox box = xp_box_of(point, 1, grid->dims);

    if (grid->flat_axis != XP_NO_AXIS)
        box.hi[grid->flat_axis] = INFINITY;
    return box;
}

static void stab_without_cells(XpEnv *env, const XpGrid *grid, const XpObbTree *obb_tree, const double *point,
                               XpIndices *found)
{
    XpBox box = box_of_stab(grid, point);

    if (obb_tree)
        xp_obb_tree_find(env, obb_tree, &box, &(XpSimplex){{point, point, point}, 1, grid->dims, 0}, found);
    else
        linear_search(env, grid, &box, found);
}

XP_INLINE void stab(XpEnv *env, const XpGrid *grid, const double *point, XpIndices *found, int dims)
{
    const XpGridNode *node, *child = XP_FOLLOW(grid->root);
    float lo[3], hi[3];
    size_t index;

    do {
        node = child;
        index = xp_layout_locate(&node->layout, point, dims);
        child = xp_node_child(node, index);
    } while (child);
    if (XP_IS_SET(node->obb_tree)) {
        stab_without_cells(env, grid, XP_FOLLOW(node->obb_tree), point, found);
        return;
    }
    for (int k = 0; k < dims; k++) {
        lo[k] = (float)xp_layout_map(&node->layout, k, point[k]);
        hi[k] = k == grid->flat_axis ? INFINITY : lo[k];
    }

    XpCell cell = xp_node_cell(node, index, dims);
    uint32_t *to = XP_RESERVE(env, *found, cell.count);

    xp_tick(env, 1 + cell.count / 16);
    for (uint32_t first = 0; first < cell.count; first += 32) {
        uint32_t meeting = 0;

        for (uint32_t i = 0; i < XP_MIN(cell.count - first, 32); i += XP_FLOAT_LANES)
            meeting |= xp_cell_meet(cell, first + i, lo, hi, dims) << i;
        XP_EACH_BIT (i, meeting)
            *to++ = xp_cell_ref(cell, first + i, dims);
    }
    found->count = to - found->at;
}

void xp_grid_stab(XpEnv *env, const XpGrid *grid, const double *point, XpIndices *found)
{
    if (!xp_grid_root(grid))
        stab_without_cells(env, grid, NULL, point, found);
    else if (grid->dims == 2)
        stab(env, grid, point, found, 2);
    else
        stab(env, grid, point, found, 3);
}

typedef struct Lookup {
    XpEnv *env;
    const XpBox *box;
    int dims;
    XpIndices *found;
    XpRefSink *take; /* or NULL, to gather all */
    void *self;
    bool ended;
} Lookup;

static void hand_over(Lookup *l)
{
    l->ended = l->ended || !l->take(l->self, l->found);
    l->found->count = 0;
}

XP_INLINE void query_cell(Lookup *l, XpCell cell, const XpCellRange *range, const float *least)
{
    XpIndices *found = l->found;
    uint32_t *to = XP_RESERVE(l->env, *found, cell.count);

    for (uint32_t first = 0; first < cell.count && !l->ended; first += XP_FLOAT_LANES) {
        XP_EACH_BIT (lane, xp_cell_meet(cell, first, range->lo, range->hi, l->dims) &
                               xp_cell_new(cell, first, least, l->dims))
            *to++ = xp_cell_ref(cell, first + lane, l->dims);
        found->count = to - found->at;
        if (l->take && found->count >= HANDFUL) {
            hand_over(l);
            to = found->at;
        }
    }
}

static void query_node(Lookup *l, const XpGridNode *node)
{
    if (XP_IS_SET(node->obb_tree))
        xp_obb_tree_find(l->env, XP_FOLLOW(node->obb_tree), l->box, NULL, l->found);
    if (XP_IS_SET(node->obb_tree) || !xp_box_meets(l->box, &node->layout.bounds))
        return;

    XpCellRange range = xp_box_range(&node->layout, l->box);

    XP_EACH_CELL (index, &node->layout, &range) {
        XpCell cell = xp_node_cell(node, index, l->dims);
        float least[3];

        if (l->ended)
            return;
        xp_tick(l->env, 1 + cell.count / 16);
        if (xp_node_child(node, index)) {
            query_node(l, xp_node_child(node, index));
        } else {
            xp_cell_thresholds(node, &range, index, index_y, index_z, least);
            query_cell(l, cell, &range, least);
        }
    }
}

void xp_grid_scan(XpEnv *env, const XpGrid *grid, const XpBox *box, XpIndices *found, XpRefSink *take, void *self)
{
    Lookup lookup = {env, box, grid->dims, found, take, self, false};

    found->count = 0;
    if (xp_grid_root(grid))
        query_node(&lookup, xp_grid_root(grid));
    else
        linear_search(env, grid, box, found);
    if (take)
        hand_over(&lookup);
}

void xp_grid_query(XpEnv *env, const XpGrid *grid, const XpBox *box, XpIndices *found)
{
    size_t kept = 0;

    xp_grid_scan(env, grid, box, found, NULL, NULL);
    XP_SORT(env, *found, xp_index_order);
    for (size_t i = 0; i < found->count; i++)
        if (i == 0 || found->at[i] != found->at[kept - 1])
            found->at[kept++] = found->at[i];
    found->count = kept;
}
