#include "exec/build_side.h"

#include <unistd.h>

#include "exec/build_tree.h"

#define BYTES_PER_REF 250 /* its copy in one array, its entries and its sleeve */
#define LOAD 12           /* entries in a cell: a vector or two, unless probes are so many that finer cells pay */
#define BYTES_PER_ENTRY 36

void xp_build_init(XpBuildSide *build, XpBudget *budget)
{
    *build = (XpBuildSide){.bounds = XP_EMPTY_BOX};
    xp_arena_init(&build->arena, budget);
    xp_crew_init(&build->crew);
}

void xp_build_clear(XpBuildSide *build)
{
    XP_RELEASE(build->chunks);
    xp_arena_clear(&build->arena);
    xp_build_init(build, build->arena.budget);
}

static bool may_have_regions(const XpQuery *query, XpSide side)
{
    XpRole role = xp_query_role(query, side);

    return role.types & XP_AREAS && (query->space.dims == 2 || role.solid);
}

static void keep(XpEnv *env, XpBuildSide *build, XpBuildChunk *chunk, XpRefKind kind, XpPrimitiveRefs *refs)
{
    chunk->refs[kind] = xp_arena_copy(env, &build->arena, refs->at, refs->count * sizeof *refs->at);
    chunk->counts[kind] = refs->count;
    refs->count = 0;
}

static void list_anchors(XpEnv *env, const XpShapes *shapes, XpPrimitiveRefs *refs)
{
    XP_EACH (chain, shapes->chains) {
        uint32_t end = chain->first_primitive + (chain->type == XP_FACES ? chain->primitive_count : 1);

        for (uint32_t primitive = chain->first_primitive; primitive < end; primitive++) {
            xp_tick(env, 1);
            if (xp_primitive_is_anchor(shapes, primitive))
                *XP_PUSH(env, *refs) = (XpPrimitiveRef){
                    xp_box_of(xp_primitive_points(shapes, primitive), 1, shapes->dims), 0, primitive, 0, chain->object};
        }
    }
}

const XpBuildChunk *xp_build_freeze(XpEnv *env, XpBuildSide *build, const XpQuery *query, const XpChunk *chunk)
{
    XpBuildChunk *frozen = xp_arena_alloc(env, &build->arena, sizeof *frozen);
    const XpShapes *shapes = &frozen->chunk.shapes;
    bool by_primitives = xp_query_access(query) == XP_BY_PRIMITIVES,
         by_distance = xp_query_access(query) == XP_BY_DISTANCE;
    XpPrimitiveRefs refs = {0};

    XP_ASSERT(chunk->features.count < XP_MANY_OBJECTS);
    xp_chunk_freeze(env, &build->arena, chunk, &frozen->chunk);
    if (by_primitives && !chunk->is_view)
        xp_refs_add_runs(env, &refs, shapes, 0, shapes->primitives.count);
    frozen->bounds = chunk->is_view ? chunk->sole.extent : XP_EMPTY_BOX;
    XP_EACH (run, refs)
        xp_box_include(&frozen->bounds, &run->box);
    keep(env, build, frozen, XP_RUNS, &refs);
    if (by_primitives && chunk->is_view) {
        frozen->refs[XP_RUNS] = chunk->sole.runs.at;
        frozen->counts[XP_RUNS] = chunk->sole.runs.count;
    }
    XP_EACH (object, shapes->objects)
        if (object->is_region)
            *XP_PUSH(env, refs) =
                (XpPrimitiveRef){object->box, 0, object->first_primitive, 0, object - shapes->objects.at};
    keep(env, build, frozen, XP_REGIONS, &refs);
    if ((by_primitives || by_distance) && may_have_regions(query, xp_probe_side(query)))
        list_anchors(env, shapes, &refs);
    keep(env, build, frozen, XP_ANCHORS, &refs);
    XP_RELEASE(refs);
    frozen->subtrees = NULL;
    frozen->subtree_count = frozen->loose_count = 0;
    if (by_distance)
        xp_build_count_entries(frozen);
    if (by_distance && !build->is_for_device)
        xp_build_subtrees(env, build, frozen);
    return frozen;
}

void xp_build_add(XpEnv *env, XpBuildSide *build, const XpBuildChunk *chunk)
{
    XP_ASSERT(!build->shapes);
    *XP_PUSH(env, build->chunks) = chunk;
    build->primitive_count += chunk->chunk.shapes.primitives.count;
    build->entry_count += chunk->subtree_count + chunk->loose_count;
    xp_box_include(&build->bounds, &chunk->bounds);
    if (chunk->chunk.is_view)
        build->borrowed += chunk->chunk.shapes.coords.count * sizeof(double) +
                           chunk->chunk.shapes.primitives.count * sizeof(XpPrimitive) +
                           chunk->counts[XP_RUNS] * sizeof(XpPrimitiveRef);
    if (!chunk->subtrees)
        build->borrowed += chunk->subtree_count * (XP_BVH_WIDTH + 1) * sizeof(XpBvhNode);
    for (int kind = 0; kind < XP_REF_KINDS; kind++)
        build->ref_count += chunk->counts[kind];
}

/* Regions add a ray index and an orientation later, about a third as much again. */
size_t xp_build_forecast(const XpBuildSide *build)
{
    bool is_only_tree = build->entry_count && !build->ref_count;
    size_t bytes = build->arena.bytes + build->borrowed;

    return bytes + (is_only_tree ? 0 : bytes / 3) + build->ref_count * BYTES_PER_REF +
           build->entry_count * XP_BYTES_PER_TREE_ENTRY;
}

/* Fisher and Yates. A search that stops early then meets a fair sample, however the table is sorted. */
static void shuffle(XpEnv *env, XpPrimitiveRef *refs, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        XpPrimitiveRef *other = &refs[xp_hash(0, i) % (i + 1)], own = refs[i];

        xp_tick(env, 1);
        refs[i] = *other;
        *other = own;
    }
}

/* All the references of a kind, in one array, each with the number of its chunk. */
static XpRefSet gather(XpEnv *env, XpBuildSide *build, XpRefKind kind, bool shuffled)
{
    size_t count = 0;

    XP_EACH (chunk, build->chunks)
        count += (*chunk)->counts[kind];
    if (build->chunks.count == 1 && !shuffled)
        return (XpRefSet){build->shapes, build->chunks.at[0]->refs[kind], count, NULL};

    XpPrimitiveRef *refs = xp_arena_alloc(env, &build->arena, count * sizeof *refs), *to = refs;

    for (uint32_t i = 0; i < build->chunks.count; i++) {
        const XpBuildChunk *chunk = build->chunks.at[i];

        xp_tick(env, chunk->counts[kind] / 16);
        XP_EACH_OF (ref, chunk->refs[kind], chunk->counts[kind]) {
            *to = *ref;
            to++->chunk = i;
        }
    }
    if (shuffled)
        shuffle(env, refs, count);
    return (XpRefSet){build->shapes, refs, count, NULL};
}

/* An entry costs about as much to make as four probes save by it. */
static XpGridParams params_for(const XpBuildSide *build, size_t count, int cells_per_axis)
{
    double worth = XP_CLAMP(build->probe_primitives / 4, 4.0 * (double)count, 256.0 * (double)count);
    double room = (double)xp_budget_left(build->arena.budget) / 4 / BYTES_PER_ENTRY;
    double load = XP_MAX(LOAD * 4.0 * (double)count / worth, LOAD / 3.0);

    return (XpGridParams){.flat_axis = XP_NO_AXIS,
                          .cells_per_axis = cells_per_axis,
                          .load = load,
                          .max_entries = XP_MIN(worth, XP_MAX(room, 1.5 * (double)count)),
                          .probes = build->probe_primitives,
                          .room = room};
}

static const XpGrid *build_grid(XpEnv *env, XpBuildSide *build, const XpQuery *query, XpRefKind kind)
{
    XpRefSet set = gather(env, build, kind, query->quota > 1);

    if (set.count == 0 && kind != XP_RUNS)
        return NULL;
    return xp_grid_build_with(env, kind == XP_RUNS ? &build->crew : NULL, &build->arena, set, query->space.dims,
                              params_for(build, set.count, kind == XP_RUNS ? query->grid_cells : 0));
}

typedef struct Claim {
    XpEnv *env;
    XpBuildSide *build;
    const XpQuery *query;
} Claim;

static void build_primitives(XpEnv *env, XpBuildSide *build, const XpQuery *query)
{
    const XpGrid *grid = build_grid(env, build, query, XP_RUNS);

    if (grid->dims == 3 && xp_grid_root(grid) && 2 * build->probe_primitives > (double)build->primitive_count)
        build->sleeves = xp_sleeves_build(env, &build->crew, &build->arena,
                                          &(XpRefSet){build->shapes, xp_grid_refs(grid), grid->ref_count, NULL},
                                          xp_grid_root(grid)->layout.origin);
    build->primitives = grid;
}

static void build_index(void *argument)
{
    const Claim *claim = argument;
    double start = xp_now_ms();

    (xp_query_access(claim->query) == XP_BY_DISTANCE ? xp_build_tree : build_primitives)(claim->env, claim->build,
                                                                                         claim->query);
    claim->build->index_ms = xp_now_ms() - start;
    claim->build->is_indexed = true;
}

/* If the thread that builds it fails, so do those that wait for it. */
void xp_build_index_now(XpEnv *env, XpBuildSide *build, const XpQuery *query)
{
    if (!atomic_exchange(&build->is_claimed, true))
        build->index_failure = xp_try(env, build_index, &(Claim){env, build, query});
    while (!build->is_indexed) {
        if (build->index_failure != XP_OK)
            xp_fail(env, build->index_failure);
        if (!xp_crew_help(env, &build->crew))
            usleep(100);
        xp_poll(env);
    }
}

void xp_build_add_anchor_tree(XpEnv *env, XpBuildSide *build)
{
    size_t count = build->anchors->ref_count;

    if (count * BYTES_PER_REF > xp_budget_left(build->arena.budget) / 4 ||
        atomic_exchange(&build->anchor_tree_claimed, true))
        return;

    const XpPrimitiveRef *anchors = xp_grid_refs(build->anchors);
    XpPointTree *tree = xp_point_tree_create(env, &build->arena, count);

    for (uint32_t i = 0; i < count; i++) {
        xp_tick(env, 1);
        tree->points[i] = (XpTreePoint){{anchors[i].box.lo[0], anchors[i].box.lo[1]}, i};
    }
    xp_point_tree_build(env, tree);
    build->anchor_tree = tree;
}

static void index_regions(XpEnv *env, XpBuildSide *build, const XpQuery *query)
{
    build->regions = build_grid(env, build, query, XP_REGIONS);
    if (!build->regions)
        return;

    const XpPrimitiveRef *refs = xp_grid_refs(build->regions);

    build->region_features = xp_arena_alloc(env, &build->arena, build->regions->ref_count * sizeof(XpFeature *));
    for (size_t i = 0; i < build->regions->ref_count; i++)
        build->region_features[i] = xp_build_feature(build, refs[i].chunk, refs[i].object);
}

void xp_build_finish(XpEnv *env, XpBuildSide *build, const XpQuery *query)
{
    XP_ASSERT(!build->shapes);
    build->shapes = xp_arena_alloc(env, &build->arena, build->chunks.count * sizeof(XpShapes *));
    build->only_regions = true;
    for (size_t i = 0; i < build->chunks.count; i++) {
        build->shapes[i] = &build->chunks.at[i]->chunk.shapes;
        XP_EACH (object, build->shapes[i]->objects)
            build->only_regions &= !object->types || xp_object_is_only_region(object);
    }
    index_regions(env, build, query);
    build->anchors = build_grid(env, build, query, XP_ANCHORS);
    if (xp_query_access(query) != XP_BY_DISTANCE)
        return;
    xp_build_list_features(env, build);
    if (!build->is_for_device) {
        xp_build_tree(env, build, query);
        build->is_indexed = true;
    }
}
