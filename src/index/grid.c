#include "index/grid.h"

#define FEW_PARTS 32
#define MAX_DEPTH 16
#define VECTOR_OVERREAD 16 /* floats that a kernel may load past the last entry */
#define DEEP_OVERLAP 64
#define SHEAF_CROWD 256    /* entries that take as long to look through as a tidy sheaf takes to search */
#define TIDY_EFFORT 128    /* knots */
#define ENTRIES_PER_KNOT 8 /* that take as long to look at */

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

/* Makes a node, and counts its entries. */
static XpNode *survey_node(Builder *b, const XpBox *bounds, XpFrameWish wish, const uint32_t *chosen, size_t count)
{
    XpNode *node = xp_carve(b->env, b->heap, sizeof *node);

    *node = (XpNode){.frame = xp_frame_fit(b->env, b->grid->items, chosen, count, bounds, wish)};
    node->starts = carve_zero(b, (xp_frame_cell_count(&node->frame) + 1) * sizeof(uint32_t));
    count_entries(b, node, chosen, count);
    return node;
}

/* How many entries the typical entry shares its cell with; 0 if items keep to their cells, so that finer ones help. */
static double crowd_of_long_items(const XpNode *node, size_t count)
{
    double entries = 0, neighbours = 0;

    XP_EACH_OF (own, node->starts + 1, xp_frame_cell_count(&node->frame)) {
        entries += *own;
        neighbours += (double)*own * *own;
    }
    return entries > 1.5 * (double)count ? neighbours / entries : 0;
}

/* Where long items crowd a grid, a sheaf does best if they run side by side, and else a grid of many more entries. */
static XpNode *choose_node(Builder *b, const XpBox *bounds, XpFrameWish wish, const uint32_t *chosen, size_t count)
{
    XpFrameWish frugal = wish;
    double too_many = chosen ? 8 * SHEAF_CROWD : SHEAF_CROWD; /* a cell's sheaf bounds its items outside it too */

    frugal.probes = 0;

    XpNode *node = survey_node(b, bounds, frugal, chosen, count);
    bool has_width = b->grid->dims == 3 || wish.flat_axis == XP_NO_AXIS;

    if ((double)count <= too_many || wish.cells_per_axis || !has_width ||
        crowd_of_long_items(node, count) <= too_many ||
        count * 2 * XP_SHEAF_BYTES_PER_ITEM > xp_budget_left(b->heap->budget))
        return node;

    const XpSheaf *sheaf = xp_sheaf_build(b->env, b->heap, b->grid->items, chosen, count, bounds, wish.flat_axis);
    double effort = xp_sheaf_effort(b->env, sheaf);

    b->spare_entries -= 2.0 * (double)count;
    if (effort > TIDY_EFFORT && wish.probes)
        node = survey_node(b, bounds, wish, chosen, count);
    if (effort * ENTRIES_PER_KNOT < crowd_of_long_items(node, count)) {
        node->frame = xp_frame_over(bounds, 1, 1, 1);
        node->starts[1] = 0;
        node->sheaf = sheaf;
    }
    return node;
}

static const XpItem *sole_item(const XpItem *items, const uint32_t *chosen, size_t count)
{
    const XpItem *first = &items[chosen ? chosen[0] : 0];

    for (size_t i = 1; i < count; i++) {
        const XpItem *item = &items[chosen ? chosen[i] : i];

        if (item->shapes != first->shapes || item->object != first->object)
            return NULL;
    }
    return first;
}

static XpNode *build_node(Builder *b, const XpBox *bounds, XpFrameWish wish, const uint32_t *chosen, size_t count,
                          int depth);

static XpNode *build_child(Builder *b, const XpNode *node, size_t index, int depth)
{
    XpCell cell = xp_node_cell(node, index, b->grid->dims);
    uint32_t *chosen = XP_NEW(b->env, uint32_t, cell.count);
    XpFrameWish wish = {.flat_axis = b->wish.flat_axis, .load = b->wish.load, .max_entries = 3.0 * cell.count};

    for (uint32_t i = 0; i < cell.count; i++)
        chosen[i] = xp_cell_item(cell, i, b->grid->dims);

    XpBox items = bounds_of(b->env, b->grid->items, chosen, cell.count);
    XpBox bounds = xp_box_shared(xp_frame_cell_box(&node->frame, index), &items);
    XpNode *child = build_node(b, &bounds, wish, chosen, cell.count, depth + 1);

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

static XpNode *build_node(Builder *b, const XpBox *bounds, XpFrameWish wish, const uint32_t *chosen, size_t count,
                          int depth)
{
    XpNode *node = choose_node(b, bounds, wish, chosen, count);
    size_t cells = xp_frame_cell_count(&node->frame), floats = scan_counts(b, node, cells) * (2 * b->grid->dims + 1);

    node->sole = sole_item(b->grid->items, chosen, count);
    node->entries = xp_carve(b->env, b->heap, (floats + VECTOR_OVERREAD) * sizeof(float));
    memset(node->entries + floats, 0, VECTOR_OVERREAD * sizeof(float));
    if (!node->sheaf)
        fill_entries(b, node, chosen, count, cells);
    if (depth < MAX_DEPTH && !wish.cells_per_axis)
        refine(b, node, cells, depth);
    return node;
}

/* A run of long parts, such as a fan, has a box that most others overlap. Its parts do better traced one by one. */
static bool is_loose(const XpGrid *grid, const XpFrame *frame, const XpItem *item)
{
    return item->count > 1 &&
           xp_frame_share(frame, &item->box, grid->flat_axis) * (double)grid->item_count > DEEP_OVERLAP;
}

/* Does so if there are enough to matter, and there is room. */
static void break_loose_runs(Builder *b, const XpBox *bounds)
{
    XpGrid *grid = b->grid;
    XpFrameWish one_cell = {.flat_axis = grid->flat_axis, .cells_per_axis = 1};
    XpFrame frame = xp_frame_fit(b->env, grid->items, NULL, grid->item_count, bounds, one_cell);
    size_t count = 0;

    XP_EACH_OF (item, grid->items, grid->item_count)
        count += is_loose(grid, &frame, item) ? item->count : 1;
    if (count < grid->item_count + grid->item_count / 16 + 1 ||
        count * 8 * sizeof(XpItem) > xp_budget_left(b->heap->budget))
        return;

    XpItem *items = xp_carve(b->env, b->heap, count * sizeof *items), *to = items;

    for (const XpItem *item = grid->items; item < grid->items + grid->item_count; item++) {
        xp_tick(b->env, 1);
        if (!is_loose(grid, &frame, item))
            *to++ = *item;
        else
            for (uint32_t part = item->first; part < item->first + item->count; part++)
                *to++ = (XpItem){xp_part_box(item->shapes, part), item->shapes, part, 1,
                                 xp_part_chain(item->shapes, part)->object};
    }
    b->wish.max_entries = XP_MAX(b->wish.max_entries, 12.0 * (double)count);
    grid->items = items;
    grid->item_count = count;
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

    if (count > DEEP_OVERLAP)
        break_loose_runs(&b, &bounds);
    b.spare_entries = XP_MIN(2 * b.wish.max_entries, (double)xp_budget_left(heap->budget) / 256);
    grid->root = build_node(&b, &bounds, b.wish, NULL, grid->item_count, 0);
    XP_RELEASE(b.pieces);
    return grid;
}
