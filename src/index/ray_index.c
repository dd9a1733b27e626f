#include "index/ray_index.h"

#define QUANTA INT16_MAX
#define FEW_RINGS 16

/* The primitives of a run of boundary follow one another in the coordinates too. */
typedef struct XpBoundaryRun {
    uint32_t vertex, first, count;
} Run;

typedef int16_t Lanes __attribute__((vector_size(XP_TRIANGLE_RUN_LENGTH * sizeof(int16_t))));

/* The boxes of a run's triangles, in the cells of a 15-bit layout: a sixth of the bytes of their corners. */
typedef struct XpQuantizedBoxes {
    Lanes lo[3], hi[3];
} QuantizedBoxes;

XP_INLINE void quantize(QuantizedBoxes *boxes, size_t lane, const XpGridLayout *layout, const XpShapes *shapes,
                        uint32_t triangle)
{
    XpBox box = xp_primitive_box(shapes, triangle);
    XpCellRange range = xp_box_range(layout, &box);

    for (int k = 0; k < 3; k++) {
        boxes->lo[k][lane] = (int16_t)range.first[k];
        boxes->hi[k][lane] = (int16_t)range.last[k];
    }
}

XP_INLINE Lanes lesser(Lanes a, Lanes b)
{
    return (a & (a < b)) | (b & ~(a < b));
}

/* The map to cells is monotone, so each vertex is mapped but once. */
static const XpRayIndex *index_mesh(XpEnv *env, const XpPrepared *mesh)
{
    const XpShapes *s = mesh->shapes;
    XpRayIndex *index = xp_arena_alloc(env, mesh->arena, sizeof *index);
    size_t leaves = mesh->tree->node_count * XP_BVH_WIDTH;
    QuantizedBoxes *quantized = xp_arena_alloc(env, mesh->arena, leaves * sizeof *quantized);
    const XpCorners *corners = s->corners.at;
    int16_t *cells = XP_NEW(env, int16_t, s->coords.count);

    XpGridLayout layout = xp_layout_over(&mesh->object->box, QUANTA, QUANTA, QUANTA);

    *index = (XpRayIndex){.quantizer = layout};
    XP_POINT_AT(index->tree, mesh->tree);
    XP_POINT_AT(index->quantized, quantized);
    for (size_t i = 0; i < s->coords.count; i += 3, xp_tick(env, 1))
        for (int k = 0; k < 3; k++)
            cells[i + k] = (int16_t)xp_layout_cell(&layout, k, xp_layout_map(&layout, k, s->coords.at[i + k]));
    for (uint32_t number = 0; number < leaves; number++, xp_tick(env, 1)) {
        XpLeaf leaf = xp_mesh_leaf(mesh->tree, number);

        int16_t at[3][3][XP_LEAF_SIZE]; /* by axis and corner */

        if (!leaf.count)
            continue;
#pragma GCC unroll 24
        for (size_t i = 0; i < (size_t)3 * XP_LEAF_SIZE; i++) {
            const int16_t *cell = cells + (size_t)3 * corners[leaf.triangles[i / 3]].of[i % 3];

            for (size_t k = 0; k < 3; k++)
                at[k][i % 3][i / 3] = cell[k];
        }
        for (size_t k = 0; k < 3; k++) {
            Lanes v[3];

            memcpy(v, at[k], sizeof v);
            quantized[number].lo[k] = lesser(lesser(v[0], v[1]), v[2]);
            quantized[number].hi[k] = -lesser(lesser(-v[0], -v[1]), -v[2]);
        }
    }
    xp_free(cells);
    return index;
}

/* A grid may break up its runs, so they are listed from it, unless it has only their boxes. */
static void describe_runs(XpEnv *env, XpRayIndex *index, const XpPrepared *region, const XpPrimitiveRef *refs)
{
    const XpShapes *shapes = region->shapes;
    size_t count = XP_FOLLOW(index->grid)->ref_count;
    Run *runs = xp_arena_alloc(env, region->arena, count * sizeof *runs);
    QuantizedBoxes *quantized =
        shapes->dims == 3 ? xp_arena_alloc(env, region->arena, count * sizeof *quantized) : NULL;

    XP_POINT_AT(index->runs, runs);
    if (quantized)
        XP_POINT_AT(index->quantized, quantized);
    for (size_t i = 0; i < count; i++) {
        xp_tick(env, 1);
        runs[i] = (Run){xp_primitive(shapes, refs[i].first).vertex, refs[i].first, refs[i].count};
        for (size_t lane = 0; quantized && lane < XP_TRIANGLE_RUN_LENGTH; lane++)
            quantize(&quantized[i], lane, &index->quantizer, shapes, refs[i].first + XP_MIN(lane, refs[i].count - 1U));
    }
}

static void stretch_to_rings(XpEnv *env, const XpPrimitive *primitives, XpPrimitiveRef *runs, size_t count)
{

    for (XpPrimitiveRef *first = runs, *end = runs; first < runs + count; first = end) {
        double bottom = INFINITY;

        for (; end < runs + count && primitives[end->first].chain == primitives[first->first].chain; end++)
            bottom = XP_MIN(bottom, end->box.lo[1]);
        xp_tick(env, end - first);
        XP_EACH_OF (run, first, end - first) {
            run->box.lo[1] = bottom;
            run->count = 0;
        }
    }
}

static bool has_many_rings(const XpPrepared *region)
{
    return region->shapes->dims == 2 && region->object->chain_count > FEW_RINGS;
}

/* Compares the rings whose boxes hold a typical point with those that a ray from it crosses. */
static bool is_deeply_nested(XpEnv *env, const XpPrepared *region)
{
    XpGridLayout unit = xp_layout_over(&region->object->box, 1, 1, 1);
    double around = 0, across = 0;

    XP_EACH_OF (ring, region->shapes->chains.at + region->object->first_chain, region->object->chain_count) {
        XpBox box = xp_box_of(xp_primitive_points(region->shapes, ring->first_primitive), ring->primitive_count, 2);

        xp_tick(env, 1 + ring->primitive_count / 16);
        around += ring->type == XP_RING ? xp_layout_share(&unit, &box, XP_NO_AXIS) : 0;
        across += ring->type == XP_RING ? xp_layout_share(&unit, &box, XP_Y) : 0;
    }
    return around > FEW_RINGS && around > across / 4;
}

static const XpRayIndex *build(XpEnv *env, const XpPrepared *region)
{
    const XpShapes *shapes = region->shapes;
    bool by_ring = has_many_rings(region) && !is_deeply_nested(env, region);
    XpPrimitiveRefs runs = {0}, kept;

    if (region->runs && !by_ring && xp_object_is_only_region(region->object)) {
        kept = *region->runs;
    } else {
        xp_refs_add_boundary(env, &runs, shapes, region->object);
        kept =
            (XpPrimitiveRefs){xp_arena_copy(env, region->arena, runs.at, runs.count * sizeof *runs.at), runs.count, 0};
    }
    if (by_ring)
        stretch_to_rings(env, shapes->primitives.at, kept.at, kept.count);

    XpGridParams params = {
        .flat_axis = by_ring ? XP_NO_AXIS : shapes->dims - 1, .load = 4, .max_entries = 4.0 * (double)kept.count};

    /* Allocated in turn, so that they lie together. */
    XpRayIndex *index = xp_arena_alloc(env, region->arena, sizeof *index);
    const XpGrid *grid =
        xp_grid_build(env, region->arena, (XpRefSet){&shapes, kept.at, kept.count, NULL}, shapes->dims, params);

    *index = (XpRayIndex){.quantizer = xp_layout_over(&region->object->box, QUANTA, QUANTA, QUANTA)};
    XP_POINT_AT(index->grid, grid);
    describe_runs(env, index, region, by_ring ? runs.at : xp_grid_refs(grid));
    XP_RELEASE(runs);
    return index;
}

const XpRayIndex *xp_ray_index_of(XpEnv *env, XpPrepared *region)
{
    const XpRayIndex *index = region->ray_index;

    if (index)
        return index;

    bool has_tree = xp_can_have_tree(region->shapes) && !xp_mesh_tree_of(env, region)->is_crowded;

    return XP_PUBLISH(region->ray_index, has_tree ? index_mesh(env, region) : build(env, region));
}

/* Which of a run's triangles may meet a box, given as its cells. */
XP_INLINE unsigned triangles_meeting(const QuantizedBoxes *boxes, const XpCellRange *box)
{
    Lanes meet = {1, 2, 4, 8, 16, 32, 64, 128};
    uint64_t halves[2];

    for (int k = 0; k < 3; k++)
        meet &= (boxes->lo[k] <= (int16_t)box->last[k]) & (boxes->hi[k] >= (int16_t)box->first[k]);
    memcpy(halves, &meet, sizeof halves);
    return (unsigned)((halves[0] | halves[1]) * 0x0001000100010001U >> 48); /* adds up the lanes */
}

/* Without branches, which would be mispredicted. */
XP_INLINE unsigned segments_meeting(const double *v, uint32_t count, const XpBox *box)
{
    unsigned west = 0, east = 0; /* of the box, by vertex */

    for (uint32_t i = count + 1; i-- > 0;) {
        west = 2 * west + (v[(size_t)2 * i] < box->lo[0]);
        east = 2 * east + (v[(size_t)2 * i] > box->hi[0]);
    }
    return ~((west & west >> 1) | (east & east >> 1));
}

static void add_meeting(XpEnv *env, const XpRayIndex *index, const XpShapes *shapes, const XpBox *box,
                        const uint32_t *runs, size_t count, XpIndices *primitives)
{
    const QuantizedBoxes *quantized = XP_IS_SET(index->quantized) ? XP_FOLLOW(index->quantized) : NULL;
    XpCellRange cells = xp_box_range(&index->quantizer, box);
    uint32_t *to = XP_RESERVE(env, *primitives, count * XP_RUN_LENGTH);

    xp_tick(env, count);
    for (const uint32_t *ref = runs; ref < runs + count; ref++) {
        XpLeaf leaf = XP_IS_SET(index->tree) ? xp_mesh_leaf(XP_FOLLOW(index->tree), *ref) : (XpLeaf){NULL, 0};
        Run run = leaf.triangles ? (Run){.count = leaf.count} : XP_FOLLOW(index->runs)[*ref];

        XP_ASSERT(run.count <= XP_RUN_LENGTH);

        unsigned meeting = quantized ? triangles_meeting(&quantized[*ref], &cells)
                                     : segments_meeting(shapes->coords.at + (size_t)2 * run.vertex, run.count, box);

        XP_EACH_BIT (i, meeting & ((1U << run.count) - 1)) {
            *to = leaf.triangles ? leaf.triangles[i] : run.first + i;
            xp_primitive_prefetch(shapes, *to++);
        }
    }
    primitives->count = to - primitives->at;
}

static size_t root_cell(const XpGrid *grid, const double *point)
{
    return xp_layout_locate(&XP_FOLLOW(grid->root)->layout, point,
                            grid->flat_axis == XP_NO_AXIS ? grid->dims : grid->dims - 1);
}

static const XpGridNode *root_of(const XpRayIndex *index)
{
    return XP_IS_SET(index->grid) ? xp_grid_root(XP_FOLLOW(index->grid)) : NULL;
}

XP_INLINE XpBox ray_from(const double *point, int dims)
{
    XpBox ray = dims == 2 ? xp_box_of(point, 1, 2) : xp_box_of(point, 1, 3);

    ray.hi[1] = dims == 2 ? INFINITY : ray.hi[1];
    ray.hi[2] = dims == 2 ? 0 : INFINITY;
    return ray;
}

void xp_ray_index_fetch_start(const XpRayIndex *index, const double *point)
{
    const XpGridNode *root = root_of(index);

    if (root)
        __builtin_prefetch(&XP_FOLLOW(root->starts)[root_cell(XP_FOLLOW(index->grid), point)]);
}

void xp_ray_index_fetch_cell(const XpRayIndex *index, const double *point)
{
    const XpGridNode *root = root_of(index);

    if (!root)
        return;

    int dims = XP_FOLLOW(index->grid)->dims;
    XpCell cell = xp_node_cell(root, root_cell(XP_FOLLOW(index->grid), point), dims);

    if (cell.count && cell.count <= XP_CROWD)
        xp_prefetch(cell.bounds, cell.count * (2 * dims + 1) * sizeof(float));
}

XP_INLINE void fetch_descriptions(const XpRayIndex *index, const uint32_t *runs, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (XP_IS_SET(index->runs))
            __builtin_prefetch(&XP_FOLLOW(index->runs)[runs[i]]);
        if (XP_IS_SET(index->quantized))
            xp_prefetch(&XP_FOLLOW(index->quantized)[runs[i]], sizeof(QuantizedBoxes));
    }
}

void xp_ray_index_add_runs(XpEnv *env, const XpRayIndex *index, const double *point, XpIndices *runs)
{
    size_t before = runs->count;

    if (XP_IS_SET(index->tree))
        xp_bvh_find(env, XP_FOLLOW(index->tree)->nodes, (XpBox[]){ray_from(point, 3)}, runs);
    else
        xp_grid_stab(env, XP_FOLLOW(index->grid), point, runs);
    fetch_descriptions(index, runs->at + before, runs->count - before);
}

void xp_ray_index_fetch_runs(const XpRayIndex *index, const XpShapes *shapes, const uint32_t *runs, size_t count)
{
    for (size_t i = 0; i < count && shapes->dims == 2; i++) {
        Run run = XP_FOLLOW(index->runs)[runs[i]];

        xp_prefetch(shapes->coords.at + 2 * (size_t)run.vertex, (run.count + 1) * 2 * sizeof(double));
    }
}

void xp_ray_index_add_primitives(XpEnv *env, const XpRayIndex *index, const XpShapes *shapes, const double *point,
                                 const uint32_t *runs, size_t count, XpIndices *primitives)
{
    XpBox ray = ray_from(point, shapes->dims);

    add_meeting(env, index, shapes, &ray, runs, count, primitives);
}

void xp_ray_index_gather(XpEnv *env, XpPrepared *region, const XpBox *box, XpIndices *runs, XpIndices *primitives)
{
    const XpRayIndex *index = xp_ray_index_of(env, region);

    primitives->count = runs->count = 0;
    if (XP_IS_SET(index->tree))
        xp_bvh_find(env, XP_FOLLOW(index->tree)->nodes, box, runs);
    else
        xp_grid_query(env, XP_FOLLOW(index->grid), box, runs);
    fetch_descriptions(index, runs->at, runs->count);
    add_meeting(env, index, region->shapes, box, runs->at, runs->count, primitives);
    if (xp_is_welded(region->shapes))
        XP_EACH (triangle, *primitives)
            for (int i = 0; i < 3; i++)
                __builtin_prefetch(xp_primitive_corner(region->shapes, *triangle, i) + 1);
}

bool xp_ray_index_is_by_ring(XpEnv *env, XpPrepared *region)
{
    if (!has_many_rings(region))
        return false;

    const XpRayIndex *index = xp_ray_index_of(env, region);

    return XP_FOLLOW(index->grid)->flat_axis == XP_NO_AXIS;
}

void xp_ray_index_gather_rings(XpEnv *env, XpPrepared *region, const XpBox *box, XpIndices *rings)
{
    const XpRayIndex *index = xp_ray_index_of(env, region);
    size_t count = 0;

    xp_grid_query(env, XP_FOLLOW(index->grid), box, rings);
    XP_EACH (run, *rings) {
        uint32_t chain = region->shapes->primitives.at[XP_FOLLOW(index->runs)[*run].first].chain;

        if (count == 0 || rings->at[count - 1] != chain)
            rings->at[count++] = chain;
    }
    rings->count = count;
}
