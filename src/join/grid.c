#include "join/grid.h"

#define FEW_PARTS 32
#define MAX_DEPTH 8
#define VECTOR_OVERREAD 16 /* floats that a kernel may load past the last entry */
#define DEEP_OVERLAP 64
#define SHEAF_CROWD 192 /* entries that take as long to look through as a sheaf takes to search */

typedef struct Builder {
    XpEnv *env;
    XpHeap *heap;
    XpGrid *grid;
    XpFrameWish wish;
    double spare_entries; /* for refinement */
    XpPieces pieces;
} Builder;

/* Sets b->pieces to those of an item. */
XP_INLINE void cover_item(Builder *b, const XpFrame *frame, const XpItem *item)
{
    b->pieces.count = 0;
    if (item->count == 1)
        xp_cover_part(b->env, frame, item->shapes, item->first, &b->pieces);
    else if (xp_box_meets(&item->box, &frame->bounds))
        *XP_PUSH(b->env, b->pieces) = xp_cover_box(frame, &item->box);
}

/* Leaves each cell's count in node->starts[cell + 1]. */
static void count_entries(Builder *b, XpNode *node, const uint32_t *chosen, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        cover_item(b, &node->frame, &b->grid->items[chosen ? chosen[i] : i]);
        XP_EACH (piece, b->pieces) {
            xp_tick(b->env, xp_piece_cells(piece));
            XP_EACH_CELL (cell, &node->frame, piece)
                node->starts[cell + 1]++;
        }
    }
}

static size_t scan_counts(Builder *b, XpNode *node, size_t cells)
{
    size_t total = 0;

    for (size_t cell = 1; cell <= cells; cell++) {
        xp_tick(b->env, 1);
        total += node->starts[cell];
        node->starts[cell] = total;
    }
    if (total >= UINT32_MAX)
        xp_fail(b->env, XP_OVER_LIMIT);
    return total;
}

XP_INLINE void put_entry(XpCell cell, uint32_t entry, const XpPiece *piece, uint32_t item, int dims)
{
    float *at = (float *)cell.bounds + entry;

    for (int k = 0; k < dims; k++, at += (size_t)2 * cell.count) {
        at[0] = piece->lo[k];
        at[cell.count] = piece->hi[k];
    }
    memcpy(at, &item, sizeof item);
}

static void fill_entries(Builder *b, XpNode *node, const uint32_t *chosen, size_t count, size_t cells)
{
    uint32_t *filled = XP_NEW_ZERO(b->env, uint32_t, cells);
    int dims = b->grid->dims;

    for (size_t i = 0; i < count; i++) {
        uint32_t item = chosen ? chosen[i] : i;

        cover_item(b, &node->frame, &b->grid->items[item]);
        XP_EACH (piece, b->pieces) {
            xp_tick(b->env, xp_piece_cells(piece));
            XP_EACH_CELL (cell, &node->frame, piece)
                put_entry(xp_node_cell(node, cell, dims), filled[cell]++, piece, item, dims);
        }
    }
    xp_free(filled);
}

static void *carve_zero(Builder *b, size_t size)
{
    return memset(xp_carve(b->env, b->heap, size), 0, size);
}

static XpBox bounds_of(XpEnv *env, const XpItem *items, const uint32_t *chosen, size_t count)
{
    XpBox bounds = XP_EMPTY_BOX;

    for (size_t i = 0; i < count; i++) {
        xp_tick(env, 1);
        xp_box_include(&bounds, &items[chosen ? chosen[i] : i].box);
    }
    return bounds;
}

static XpNode *build_node(Builder *b, XpFrame frame, const uint32_t *chosen, size_t count, int depth);

static XpNode *build_child(Builder *b, const XpNode *node, size_t index, int depth)
{
    XpCell cell = xp_node_cell(node, index, b->grid->dims);
    uint32_t *chosen = XP_NEW(b->env, uint32_t, cell.count);
    XpFrameWish wish = b->wish;

    for (uint32_t i = 0; i < cell.count; i++)
        chosen[i] = xp_cell_item(cell, i, b->grid->dims);

    XpBox items = bounds_of(b->env, b->grid->items, chosen, cell.count);
    XpBox bounds = xp_box_shared(xp_frame_cell_box(&node->frame, index), &items);

    wish.max_entries = 3.0 * cell.count;

    XpNode *child = build_node(b, xp_frame_fit(b->env, b->grid->items, chosen, cell.count, &bounds, wish),
                               chosen, cell.count, depth + 1);

    b->spare_entries -= child->starts[xp_frame_cell_count(&child->frame)];
    xp_free(chosen);
    return child;
}

static void refine(Builder *b, XpNode *node, size_t cells, int depth)
{
    size_t crowd = XP_MAX(XP_CROWD, 4 * (size_t)node->starts[cells] / cells);

    for (size_t cell = 0; cell < cells; cell++) {
        size_t count = node->starts[cell + 1] - node->starts[cell];

        if (count <= crowd || (double)count > b->spare_entries)
            continue;
        if (!node->children)
            node->children = carve_zero(b, cells * sizeof(XpNode *));
        node->children[cell] = build_child(b, node, cell, depth);
    }
}

/* Does the typical entry have a crowd around it, though items already span several cells? Then finer cells are no cure. */
static bool wants_sheaf(const Builder *b, const XpNode *node, size_t cells, size_t count)
{
    double entries = 0, neighbours = 0;

    for (size_t cell = 1; cell <= cells && count > SHEAF_CROWD; cell++) {
        entries += node->starts[cell];
        neighbours += (double)node->starts[cell] * node->starts[cell];
    }
    return neighbours > SHEAF_CROWD * entries && entries > 1.5 * (double)count && !b->wish.cells_per_axis &&
           count * 2 * XP_SHEAF_BYTES_PER_ITEM < xp_budget_left(b->heap->budget);
}

static XpNode *make_sheaf(Builder *b, XpNode *node, const uint32_t *chosen, size_t count)
{
    node->frame = xp_frame_over(&node->frame.bounds, 1, 1, 1);
    node->starts[1] = 0;
    node->entries = xp_carve(b->env, b->heap, sizeof(float));
    node->sheaf = xp_sheaf_build(b->env, b->heap, b->grid->items, chosen, count, &node->frame.bounds, b->grid->flat_axis);
    b->spare_entries -= 2.0 * (double)count;
    return node;
}

static XpNode *build_node(Builder *b, XpFrame frame, const uint32_t *chosen, size_t count, int depth)
{
    XpNode *node = xp_carve(b->env, b->heap, sizeof *node);
    size_t cells = xp_frame_cell_count(&frame);

    *node = (XpNode){.frame = frame, .starts = carve_zero(b, (cells + 1) * sizeof(uint32_t))};
    count_entries(b, node, chosen, count);
    if (wants_sheaf(b, node, cells, count))
        return make_sheaf(b, node, chosen, count);

    size_t floats = scan_counts(b, node, cells) * (2 * b->grid->dims + 1);

    node->entries = xp_carve(b->env, b->heap, (floats + VECTOR_OVERREAD) * sizeof(float));
    memset(node->entries + floats, 0, VECTOR_OVERREAD * sizeof(float));
    fill_entries(b, node, chosen, count, cells);
    if (depth < MAX_DEPTH && !b->wish.cells_per_axis)
        refine(b, node, cells, depth);
    return node;
}

/* A run of long parts, such as a fan, has a box that most others overlap. Its parts do better traced one by
 * one. */
static bool is_loose(const XpGrid *grid, const XpFrame *frame, const XpItem *item)
{
    return item->count > 1 &&
           xp_frame_share(frame, &item->box, grid->flat_axis) * (double)grid->item_count > DEEP_OVERLAP;
}

/* Returns whether there were any, and room to do it. */
static bool break_loose_runs(Builder *b, const XpFrame *frame)
{
    XpGrid *grid = b->grid;
    size_t count = 0;

    for (size_t i = 0; i < grid->item_count && grid->item_count > DEEP_OVERLAP; i++)
        count += is_loose(grid, frame, &grid->items[i]) ? grid->items[i].count : 1;
    if (count < grid->item_count + grid->item_count / 16 + 1 ||
        count * 8 * sizeof(XpItem) > xp_budget_left(b->heap->budget))
        return false;

    XpItem *items = xp_carve(b->env, b->heap, count * sizeof *items), *to = items;

    for (const XpItem *item = grid->items; item < grid->items + grid->item_count; item++) {
        xp_tick(b->env, 1);
        if (!is_loose(grid, frame, item))
            *to++ = *item;
        else
            for (uint32_t part = item->first; part < item->first + item->count; part++)
                *to++ = (XpItem){xp_part_box(item->shapes, part), item->shapes, part, 1,
                                 xp_part_chain(item->shapes, part)->object};
    }
    b->wish.max_entries = XP_MAX(b->wish.max_entries, 12.0 * (double)count);
    grid->items = items;
    grid->item_count = count;
    return true;
}

static bool has_few_parts(const XpItem *items, size_t count)
{
    size_t parts = 0;

    for (size_t i = 0; i < count && parts <= FEW_PARTS; i++)
        parts += XP_MAX(items[i].count, 4U);
    return parts <= FEW_PARTS;
}

XpGrid *xp_grid_build(XpEnv *env, XpHeap *heap, const XpItem *items, size_t count, int dims, XpFrameWish wish)
{
    XpGrid *grid = xp_carve(env, heap, sizeof *grid);
    Builder b = {.env = env, .heap = heap, .grid = grid, .wish = wish};

    *grid = (XpGrid){.items = items, .item_count = count, .dims = dims, .flat_axis = wish.flat_axis};
    if (count == 0 || (!wish.cells_per_axis && has_few_parts(items, count)))
        return grid;

    XpBox bounds = bounds_of(env, items, NULL, count);
    XpFrame frame = xp_frame_fit(env, items, NULL, count, &bounds, wish);

    if (break_loose_runs(&b, &frame))
        frame = xp_frame_fit(env, grid->items, NULL, grid->item_count, &bounds, b.wish);
    b.spare_entries = XP_MIN(2 * b.wish.max_entries, (double)xp_budget_left(heap->budget) / 256);
    grid->root = build_node(&b, frame, NULL, grid->item_count, 0);
    XP_RELEASE(b.pieces);
    return grid;
}
