/* Finds the items of a grid at a point or in a box. */
#include "join/lanes.h"

static void open_flat_axis(const XpGrid *grid, XpBox *box)
{
    if (grid->flat_axis != XP_NO_AXIS) {
        box->lo[grid->flat_axis] = -INFINITY;
        box->hi[grid->flat_axis] = INFINITY;
    }
}

static void look_through(XpEnv *env, const XpGrid *grid, const XpBox *box, XpFound *found)
{
    for (size_t i = 0; i < grid->item_count; i++)
        if (xp_box_meets(box, &grid->items[i].box))
            *XP_PUSH(env, found->items) = i;
}

XP_INLINE void stab(XpEnv *env, const XpGrid *grid, const double *point, XpFound *found, int dims)
{
    const XpNode *node, *child = grid->root;
    float lo[3], hi[3];
    size_t index;

    do {
        int at[3] = {0, 0, 0};

        node = child;
        for (int k = 0; k < dims; k++) {
            double mapped = xp_frame_map(&node->frame, k, point[k]);

            at[k] = xp_frame_cell(&node->frame, k, mapped);
            lo[k] = k == grid->flat_axis ? -INFINITY : (float)mapped;
            hi[k] = k == grid->flat_axis ? INFINITY : (float)mapped;
        }
        index = xp_frame_index(&node->frame, at[0], at[1], at[2]);
        child = xp_node_child(node, index);
    } while (child);

    XpCell cell = xp_node_cell(node, index, dims);
    uint32_t *to = XP_RESERVE(env, found->items, cell.count);

    xp_tick(env, 1 + cell.count / 16);
    for (uint32_t first = 0; first < cell.count; first += XP_FLOAT_LANES)
        XP_EACH_BIT (lane, xp_cell_meet(cell, first, lo, hi, dims))
            *to++ = xp_cell_item(cell, first + lane, dims);
    found->items.count = to - found->items.at;
}

void xp_grid_stab(XpEnv *env, const XpGrid *grid, const double *point, XpFound *found)
{
    found->items.count = 0;
    if (!grid->root)
        xp_grid_query(env, grid, xp_box_of(point, 1, grid->dims), found);
    else if (grid->dims == 2)
        stab(env, grid, point, found, 2);
    else
        stab(env, grid, point, found, 3);
}

static void query_node(XpEnv *env, const XpNode *node, int dims, const XpBox *box, XpFound *found)
{
    if (!xp_box_meets(box, &node->frame.bounds))
        return;

    XpPiece piece = xp_cover_box(&node->frame, box);

    XP_EACH_CELL (index, &node->frame, &piece) {
        const XpNode *child = xp_node_child(node, index);
        XpCell cell = xp_node_cell(node, index, dims);

        xp_tick(env, 1 + cell.count / 16);
        if (child)
            query_node(env, child, dims, box, found);
        for (uint32_t first = 0; first < cell.count && !child; first += XP_FLOAT_LANES)
            XP_EACH_BIT (lane, xp_cell_meet(cell, first, piece.lo, piece.hi, dims)) {
                uint32_t item = xp_cell_item(cell, first + lane, dims);

                if ((*xp_map_at(env, &found->seen, item))++ == 0)
                    *XP_PUSH(env, found->items) = item;
            }
    }
}

void xp_grid_query(XpEnv *env, const XpGrid *grid, XpBox box, XpFound *found)
{
    found->items.count = 0;
    open_flat_axis(grid, &box);
    xp_map_clear(&found->seen);
    if (grid->root)
        query_node(env, grid->root, grid->dims, &box, found);
    else
        look_through(env, grid, &box, found);
}

void xp_found_release(XpFound *found)
{
    XP_RELEASE(found->items);
    xp_map_release(&found->seen);
}
