#include "index/grid.h"

#include "base/pool.h"

#define FEW_PRIMITIVES 32
#define MAX_DEPTH 16
#define VECTOR_OVERREAD 16 /* floats that a kernel may load past the last entry */
#define DEEP_OVERLAP 64
#define SLIGHT_OVERLAP 0.25
#define OBB_TREE_CROWD 256  /* entries that take as long to scan as a tight OBB tree takes to search */
#define TIGHT_TREE_COST 128 /* in nodes visited */
#define ENTRIES_PER_NODE 8  /* that take as long to test as one node of the tree */

typedef struct Builder {
    XpEnv *env;
    XpArena *arena;
    int dims;
    XpGridParams params;
    double spare_entries; /* for refinement */

    /* Of the node that was counted last: for each share of its references, where that starts in each cell. */
    XpIndices tallies;
    size_t shares;
} Builder;

/* One sweep over a node's references. Shares are consecutive, so entries come in the same order on any threads. */
typedef struct Sweep {
    XpRefSet set;
    XpGridNode *node;
    uint32_t *tallies;
    size_t shares;
    int dims;
} Sweep;

static size_t scan_counts(Builder *b, XpGridNode *node, size_t cells)
{
    size_t total = 0;

    for (size_t cell = 1; cell <= cells; cell++) {
        xp_tick(b->env, 1);
        total += XP_FOLLOW(node->starts)[cell];
        XP_FOLLOW(node->starts)[cell] = total;
    }
    if (total >= UINT32_MAX)
        xp_fail(b->env, XP_OVER_LIMIT);
    return total;
}

XP_INLINE void put_entry(XpCell cell, uint32_t entry, const XpCellRange *range, uint32_t ref, int dims)
{
    float *at = (float *)cell.bounds + entry;

    XP_ASSERT(entry < cell.count);
    for (int k = 0; k < dims; k++, at += (size_t)2 * cell.count) {
        at[0] = range->lo[k];
        at[cell.count] = range->hi[k];
    }
    memcpy(at, &ref, sizeof ref);
}

XP_INLINE void enter_range(XpEnv *env, const Sweep *s, uint32_t *tally, const XpCellRange *range, uint32_t ref,
                           bool fills)
{
    xp_tick(env, xp_range_cells(range));
    XP_EACH_CELL (cell, &s->node->layout, range) {
        if (fills)
            put_entry(xp_node_cell(s->node, cell, s->dims), tally[cell], range, ref, s->dims);
        tally[cell]++;
    }
}

XP_INLINE void sweep(XpEnv *env, const Sweep *s, size_t share, bool fills)
{
    const XpGridLayout *layout = &s->node->layout;
    uint32_t *tally = s->tallies + share * xp_layout_cell_count(layout);
    XpCellRanges ranges = {0};

    for (size_t i = xp_share_start(s->set.count, s->shares, share),
                end = xp_share_start(s->set.count, s->shares, share + 1);
         i < end; i++) {
        const XpPrimitiveRef *ref = xp_set_ref(&s->set, i);

        if (ref->count == 1) {
            ranges.count = 0;
            xp_rasterize_primitive(env, layout, s->set.chunks[ref->chunk], ref->first, &ranges);
            XP_EACH (range, ranges)
                enter_range(env, s, tally, range, xp_set_index(&s->set, i), fills);
        } else if (xp_box_meets(&ref->box, &layout->bounds)) {
            XpCellRange range = xp_box_range(layout, &ref->box);

            enter_range(env, s, tally, &range, xp_set_index(&s->set, i), fills);
        }
    }
    XP_RELEASE(ranges);
}

static void count_share(const void *argument, XpEnv *env, size_t share)
{
    sweep(env, argument, share, false);
}

static void fill_share(const void *argument, XpEnv *env, size_t share)
{
    sweep(env, argument, share, true);
}

static void run_sweep(Builder *b, XpLoopBody *run, XpGridNode *node, const XpRefSet *set)
{
    Sweep s = {*set, node, b->tallies.at, b->shares, b->dims};

    xp_parallel_for(b->env, b->shares, run, &s, sizeof s);
}

/* Leaves each cell's count in starts[cell + 1]. */
static void count_entries(Builder *b, XpGridNode *node, const XpRefSet *set)
{
    size_t cells = xp_layout_cell_count(&node->layout);
    uint32_t *counts = XP_FOLLOW(node->starts) + 1;
    size_t work = XP_MAX(set->count, (size_t)b->params.max_entries / 4);

    b->shares = b->env->pool && !set->chosen ? XP_CLAMP(4 * work / cells, 1, xp_share_count(work)) : 1;
    b->tallies.count = 0;
    memset(XP_EXTEND(b->env, b->tallies, b->shares * cells), 0, b->shares * cells * sizeof *b->tallies.at);
    run_sweep(b, count_share, node, set);
    for (uint32_t *tally = b->tallies.at; tally < b->tallies.at + b->tallies.count; tally += cells) {
        xp_tick(b->env, cells / 64);
        for (size_t cell = 0; cell < cells; cell++) {
            uint32_t own = tally[cell];

            tally[cell] = counts[cell];
            counts[cell] += own;
        }
    }
}

static void *alloc_zero(Builder *b, size_t size)
{
    return memset(xp_arena_alloc(b->env, b->arena, size), 0, size);
}

static XpBox bounds_of(XpEnv *env, const XpRefSet *set)
{
    XpBox bounds = XP_EMPTY_BOX;

    for (size_t i = 0; i < set->count; i++) {
        xp_tick(env, 1);
        xp_box_include(&bounds, &xp_set_ref(set, i)->box);
    }
    return bounds;
}

/* Makes a node, and counts its entries. */
static XpGridNode *count_node(Builder *b, const XpBox *bounds, XpGridParams params, const XpRefSet *set)
{
    XpGridNode *node = xp_arena_alloc(b->env, b->arena, sizeof *node);

    *node = (XpGridNode){.layout = xp_layout_fit(b->env, set, bounds, params)};
    XP_POINT_AT(node->starts, alloc_zero(b, (xp_layout_cell_count(&node->layout) + 1) * sizeof(uint32_t)));
    count_entries(b, node, set);
    return node;
}

/*
 * How many entries a probe meets: those in a typical entry's cell, or if it is like the references in all the cells of
 * one. It is 0 if references keep to their cells, so that finer ones help.
 */
static double crowd_of_long_refs(const Builder *b, const XpGridNode *node, size_t count)
{
    double entries = 0, neighbours = 0;

    XP_EACH_OF (own, XP_FOLLOW(node->starts) + 1, xp_layout_cell_count(&node->layout)) {
        entries += *own;
        neighbours += (double)*own * *own;
    }
    return entries > 1.5 * (double)count ? neighbours / (b->params.has_like_probes ? (double)count : entries) : 0;
}

/* Where long primitives crowd a grid, an OBB tree does best if they run side by side, and else a much finer grid. */
static XpGridNode *choose_node(Builder *b, XpGridNode *node, XpGridParams params, const XpRefSet *set)
{
    const XpBox bounds[] = {node->layout.bounds};
    size_t count = set->count;
    /* A cell's tree bounds its references outside the cell too, and so pays later. */
    double too_many = set->chosen ? 8 * OBB_TREE_CROWD : OBB_TREE_CROWD;
    bool has_width = b->dims == 3 || params.flat_axis == XP_NO_AXIS;

    if ((double)count <= too_many || params.cells_per_axis || !has_width ||
        crowd_of_long_refs(b, node, count) <= too_many ||
        count * 2 * XP_OBB_TREE_BYTES_PER_REF > xp_budget_left(b->arena->budget))
        return node;

    const XpObbTree *obb_tree = xp_obb_tree_build(b->env, b->arena, set, bounds, params.flat_axis);
    double cost = xp_obb_tree_cost(b->env, obb_tree, set->chunks);

    b->spare_entries -= 2.0 * (double)count;
    if (cost > TIGHT_TREE_COST && params.probes)
        node = count_node(b, bounds, params, set);
    if (cost * ENTRIES_PER_NODE < crowd_of_long_refs(b, node, count)) {
        node->layout = xp_layout_over(bounds, 1, 1, 1);
        XP_FOLLOW(node->starts)[1] = 0;
        XP_POINT_AT(node->obb_tree, obb_tree);
    }
    return node;
}

static const XpPrimitiveRef *sole_ref(const XpRefSet *set)
{
    const XpPrimitiveRef *first = xp_set_ref(set, 0);

    for (size_t i = 1; i < set->count; i++) {
        const XpPrimitiveRef *ref = xp_set_ref(set, i);

        if (ref->chunk != first->chunk || ref->object != first->object)
            return NULL;
    }
    return first;
}

static XpGridNode *build_node(Builder *b, XpGridNode *node, XpGridParams params, const XpRefSet *set, int depth);

static XpGridNode *build_child(Builder *b, const XpRefSet *set, const XpGridNode *node, size_t index, int depth)
{
    XpCell cell = xp_node_cell(node, index, b->dims);
    uint32_t *chosen = XP_NEW(b->env, uint32_t, cell.count);
    XpGridParams params = {.flat_axis = b->params.flat_axis, .load = b->params.load, .max_entries = 3.0 * cell.count};

    for (uint32_t i = 0; i < cell.count; i++)
        chosen[i] = xp_cell_ref(cell, i, b->dims);

    XpRefSet members = {set->chunks, set->refs, cell.count, chosen};
    XpBox refs = bounds_of(b->env, &members);
    XpBox bounds = xp_box_shared(xp_layout_cell_box(&node->layout, index), &refs);
    XpGridNode *child = build_node(b, count_node(b, &bounds, params, &members), params, &members, depth + 1);

    b->spare_entries -= XP_FOLLOW(child->starts)[xp_layout_cell_count(&child->layout)];
    xp_free(chosen);
    return child;
}

static void refine(Builder *b, const XpRefSet *set, XpGridNode *node, size_t cells, int depth)
{
    size_t crowd = XP_MAX(XP_CROWD, 4 * (size_t)XP_FOLLOW(node->starts)[cells] / cells);

    for (size_t cell = 0; cell < cells; cell++) {
        size_t count = XP_FOLLOW(node->starts)[cell + 1] - XP_FOLLOW(node->starts)[cell];

        if (count <= crowd || (double)count > b->spare_entries)
            continue;
        if (!XP_IS_SET(node->children))
            XP_POINT_AT(node->children, alloc_zero(b, cells * sizeof(XpNodeOffset)));
        XP_POINT_AT(XP_FOLLOW(node->children)[cell], build_child(b, set, node, cell, depth));
    }
}

/* From the node that was counted last. */
static XpGridNode *build_node(Builder *b, XpGridNode *node, XpGridParams params, const XpRefSet *set, int depth)
{
    node = choose_node(b, node, params, set);

    size_t cells = xp_layout_cell_count(&node->layout), floats = scan_counts(b, node, cells) * (2 * b->dims + 1);
    float *entries =
        XP_POINT_AT(node->entries, xp_arena_alloc(b->env, b->arena, (floats + VECTOR_OVERREAD) * sizeof(float)));
    const XpPrimitiveRef *sole = sole_ref(set);

    memset(entries + floats, 0, VECTOR_OVERREAD * sizeof(float));
    if (sole)
        XP_POINT_AT(node->sole, sole);
    if (!XP_IS_SET(node->obb_tree))
        run_sweep(b, fill_share, node, set);
    if (depth < MAX_DEPTH && !params.cells_per_axis)
        refine(b, set, node, cells, depth);
    return node;
}

/* How deeply boxes of one size would overlap. Those of a level floor have no volume, and overlap only in a view. */
typedef struct Looseness {
    double in_space, in_a_view;
} Looseness;

/* A run of long primitives, such as a fan, has a box that most others overlap. They do better rasterized one by one. */
static bool is_loose(const Builder *b, const XpRefSet *set, const XpGridLayout *layout, const XpPrimitiveRef *ref,
                     Looseness least)
{
    double count = (double)set->count;
    bool has_views = least.in_a_view < INFINITY && b->dims == 3 && b->params.flat_axis == XP_NO_AXIS;

    if (ref->count == 1)
        return false;
    for (int axis = 0; has_views && axis < 3; axis++)
        if (xp_layout_share(layout, &ref->box, axis) * count >= least.in_a_view)
            return true;
    return xp_layout_share(layout, &ref->box, b->params.flat_axis) * count >= least.in_space;
}

static size_t count_if_split(const Builder *b, const XpRefSet *set, const XpGridLayout *layout, Looseness least)
{
    size_t count = 0;

    XP_EACH_OF (ref, set->refs, set->count)
        count += is_loose(b, set, layout, ref, least) ? ref->count : 1;
    return count;
}

/*
 * Splits such runs, if there are enough to matter, and there is room. Returns whether it has. An OBB tree can bound a
 * run only by its box. So for one, all but the tightest runs are split, and those too unless they are most of the set.
 */
static bool break_loose_runs(Builder *b, XpRefSet *set, const XpBox *bounds, bool is_for_obb_tree)
{
    XpGridParams one_cell = {.flat_axis = b->params.flat_axis, .cells_per_axis = 1};
    XpGridLayout layout = xp_layout_fit(b->env, set, bounds, one_cell);
    Looseness any = {0, INFINITY},
              least = is_for_obb_tree ? (Looseness){SLIGHT_OVERLAP, DEEP_OVERLAP} : (Looseness){DEEP_OVERLAP, INFINITY};

    if (is_for_obb_tree && count_if_split(b, set, &layout, any) <= 4 * count_if_split(b, set, &layout, least))
        least = any;

    size_t count = count_if_split(b, set, &layout, least);

    if (count < set->count + set->count / 16 + 1 ||
        count * 8 * sizeof(XpPrimitiveRef) > xp_budget_left(b->arena->budget))
        return false;

    XpPrimitiveRef *refs = xp_arena_alloc(b->env, b->arena, count * sizeof *refs), *to = refs;

    for (const XpPrimitiveRef *ref = set->refs; ref < set->refs + set->count; ref++) {
        xp_tick(b->env, 1);
        if (!is_loose(b, set, &layout, ref, least))
            *to++ = *ref;
        else
            for (uint32_t primitive = ref->first; primitive < ref->first + ref->count; primitive++)
                *to++ = (XpPrimitiveRef){xp_primitive_box(set->chunks[ref->chunk], primitive), ref->chunk, primitive, 1,
                                         xp_primitive_chain(set->chunks[ref->chunk], primitive)->object};
    }
    b->params.max_entries = XP_MAX(b->params.max_entries, 12.0 * (double)count);
    set->refs = refs;
    set->count = count;
    return true;
}

static bool has_few_primitives(const XpPrimitiveRef *refs, size_t count)
{
    size_t primitives = 0;

    for (size_t i = 0; i < count && primitives <= FEW_PRIMITIVES; i++)
        primitives += XP_MAX(refs[i].count, 4U);
    return primitives <= FEW_PRIMITIVES;
}

static XpGridNode *count_root(Builder *b, const XpBox *bounds, const XpRefSet *set)
{
    XpGridParams coarse = b->params;

    coarse.probes = 0;
    return count_node(b, bounds, coarse, set);
}

static const XpGridNode *build_root(Builder *b, XpRefSet *set)
{
    XpBox bounds = bounds_of(b->env, set);

    if (set->count > DEEP_OVERLAP)
        break_loose_runs(b, set, &bounds, false);

    XpGridNode *root = count_root(b, &bounds, set);

    if (b->params.has_like_probes && crowd_of_long_refs(b, root, set->count) > OBB_TREE_CROWD &&
        break_loose_runs(b, set, &bounds, true))
        root = count_root(b, &bounds, set);
    b->spare_entries = XP_MIN(2 * b->params.max_entries, (double)xp_budget_left(b->arena->budget) / 256);
    return build_node(b, root, b->params, set, 0);
}

const XpGrid *xp_grid_build(XpEnv *env, XpArena *arena, XpRefSet set, int dims, XpGridParams params)
{
    XpGrid *grid = xp_arena_alloc(env, arena, sizeof *grid);
    Builder b = {.env = env, .arena = arena, .dims = dims, .params = params};

    XP_ASSERT(!set.chosen && set.count < UINT32_MAX);
    *grid = (XpGrid){.dims = dims, .flat_axis = params.flat_axis};
    if (set.count == 0)
        return grid;
    if (params.cells_per_axis || !has_few_primitives(set.refs, set.count))
        XP_POINT_AT(grid->root, build_root(&b, &set));
    XP_POINT_AT(grid->refs, set.refs);
    grid->ref_count = set.count;
    XP_RELEASE(b.tallies);
    return grid;
}
