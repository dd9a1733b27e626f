#include "exec/build_side.h"

#include "exec/build_tree.h"
#include "exec/samples.h"

#define BYTES_PER_REF 250 /* its copy in one array, its entries and its oriented bound */
#define LOAD 12           /* entries in a cell: a vector or two, unless probes are so many that finer cells pay */
#define BYTES_PER_ENTRY 36

void xp_build_init(XpBuildSide *build, XpBudget *budget)
{
    *build = (XpBuildSide){.bounds = XP_EMPTY_BOX, .samples.store.arena = &build->arena};
    xp_arena_init(&build->arena, budget);
}

void xp_build_clear(XpBuildSide *build)
{
    XP_RELEASE(build->chunks);
    xp_sample_set_release(&build->samples);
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
    XP_EACH (object, shapes->objects) {
        xp_tick(env, 1);
        XP_EACH_ANCHOR (anchor, env, shapes, object)
            *XP_PUSH(env, *refs) = (XpPrimitiveRef){xp_box_of(xp_primitive_corner(shapes, anchor, 0), 1, shapes->dims),
                                                    0, anchor, 0, object - shapes->objects.at};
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
    frozen->bounds = xp_chunk_extent(&frozen->chunk) ? *xp_chunk_extent(&frozen->chunk) : XP_EMPTY_BOX;
    if (by_primitives && xp_can_have_tree(shapes))
        *XP_PUSH(env, refs) = (XpPrimitiveRef){.box = frozen->bounds};
    keep(env, build, frozen, XP_MESHES, &refs);
    if (by_primitives && !frozen->counts[XP_MESHES] && !frozen->chunk.sole.runs.count)
        xp_refs_add_runs(env, &refs, shapes, 0, shapes->primitives.count);
    XP_EACH (run, refs)
        xp_box_include(&frozen->bounds, &run->box);
    keep(env, build, frozen, XP_RUNS, &refs);
    if (by_primitives && frozen->chunk.sole.runs.count) {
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
    size_t count = chunk->chunk.shapes.primitives.count;

    XP_ASSERT(!build->shapes);
    *XP_PUSH(env, build->chunks) = chunk;
    build->primitive_count += count;
    build->entry_count += chunk->subtree_count + chunk->loose_count;
    xp_box_include(&build->bounds, &chunk->bounds);
    if (chunk->chunk.is_view)
        build->borrowed += xp_shapes_bytes(&chunk->chunk.shapes) + chunk->counts[XP_RUNS] * sizeof(XpPrimitiveRef);
    if (chunk->chunk.mesh)
        build->borrowed += xp_mesh_tree_bytes(count);
    else if (!chunk->subtrees)
        build->borrowed += chunk->subtree_count * (XP_BVH_WIDTH + 1) * sizeof(XpBvhNode);
    build->parts[xp_can_have_tree(&chunk->chunk.shapes) ? XP_MESHES : XP_RUNS].primitive_count += count;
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

/* NULL if there are none. */
static const XpGrid *box_grid(XpEnv *env, XpBuildSide *build, const XpQuery *query, XpRefKind kind)
{
    XpRefSet set = gather(env, build, kind, query->quota > 1);

    return set.count ? xp_grid_build(env, &build->arena, set, query->space.dims, params_for(build, set.count, 0))
                     : NULL;
}

static XpRefSet runs_of_meshes(XpEnv *env, XpBuildSide *build)
{
    XpPrimitiveRefs runs = {0};

    for (uint32_t i = 0, next = 0; i < build->chunks.count; i++) {
        if (build->chunks.at[i]->counts[XP_MESHES])
            xp_refs_add_runs(env, &runs, build->shapes[i], 0, build->shapes[i]->primitives.count);
        for (; next < runs.count; next++)
            runs.at[next].chunk = i;
    }

    XpRefSet set = {build->shapes, xp_arena_copy(env, &build->arena, runs.at, runs.count * sizeof *runs.at), runs.count,
                    NULL};

    XP_RELEASE(runs);
    return set;
}

typedef struct Indexing {
    XpEnv *env;
    XpBuildSide *build;
    const XpQuery *query;
    XpRefKind kind;
    void (*make)(const struct Indexing *self);
} Indexing;

static void make_grid(const Indexing *i)
{
    XpBuildSide *build = i->build;
    XpBuildPart *part = &build->parts[i->kind];
    XpRefSet set =
        i->kind == XP_MESHES ? runs_of_meshes(i->env, build) : gather(i->env, build, XP_RUNS, i->query->quota > 1);
    const XpGrid *grid = part->grid = xp_grid_build(i->env, &build->arena, set, i->query->space.dims,
                                                    params_for(build, set.count, i->query->grid_cells));

    if (grid->dims == 3 && xp_grid_root(grid) && 2 * build->probe_primitives > (double)part->primitive_count)
        part->oriented_bounds = xp_oriented_bounds_build(
            i->env, &build->arena, &(XpRefSet){build->shapes, xp_grid_refs(grid), grid->ref_count, NULL},
            xp_grid_root(grid)->layout.origin);
}

static void make_box_tree(const Indexing *i)
{
    XpRefSet set = gather(i->env, i->build, i->kind, false);
    XpBvhEntry *entries = XP_NEW(i->env, XpBvhEntry, set.count);
    XpCluster *clusters = xp_arena_alloc(i->env, &i->build->arena, set.count * sizeof *clusters);
    XpBuildPart *part = &i->build->parts[i->kind];

    for (uint32_t ref = 0; ref < set.count; ref++, xp_tick(i->env, 1)) {
        entries[ref] = (XpBvhEntry){set.refs[ref].box, .primitive = ref};
        clusters[ref] = xp_run_cluster(set.chunks[set.refs[ref].chunk], &set.refs[ref]);
        part->greatest_side = XP_MAX(part->greatest_side, xp_box_side(&set.refs[ref].box));
    }
    part->clusters = clusters;
    part->tree = xp_bvh_build(i->env, &i->build->arena, entries, set.count);
    xp_free(entries);
}

static void make_distance_tree(const Indexing *i)
{
    xp_build_tree(i->env, i->build, i->query);
}

static void make_timed(void *argument)
{
    const Indexing *i = argument;
    double start = xp_now_ms();

    i->make(i);
    i->build->index_ns += (uint64_t)((xp_now_ms() - start) * 1e6);
}

const XpBuildPart *xp_build_grid(XpEnv *env, XpBuildSide *build, const XpQuery *query, XpRefKind part)
{
    xp_once(env, &build->parts[part].has_grid, make_timed, &(Indexing){env, build, query, part, make_grid});
    return &build->parts[part];
}

const XpBuildPart *xp_build_box_tree(XpEnv *env, XpBuildSide *build, XpRefKind part)
{
    xp_once(env, &build->parts[part].has_tree, make_timed, &(Indexing){env, build, NULL, part, make_box_tree});
    return &build->parts[part];
}

const XpBvhNode *xp_build_distance_tree(XpEnv *env, XpBuildSide *build, const XpQuery *query)
{
    xp_once(env, &build->has_tree, make_timed, &(Indexing){env, build, query, .make = make_distance_tree});
    return build->tree;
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
    build->regions = box_grid(env, build, query, XP_REGIONS);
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
    if (query->sampling)
        build->samples.frame = query->sampling->frame;
    if (query->sampling && !(build->is_for_device && build->samples.count))
        xp_sample_set_finish(env, &build->samples, query->sampling->estimation);
    index_regions(env, build, query);
    build->anchors = box_grid(env, build, query, XP_ANCHORS);
    if (xp_query_access(query) != XP_BY_DISTANCE)
        return;
    xp_build_list_features(env, build);
    if (!build->is_for_device)
        xp_build_distance_tree(env, build, query);
}
