#include "exec/build_side.h"

#include <unistd.h>

#define BYTES_PER_REF 220 /* its copy in one array, and its entries */
#define LOAD 12           /* entries in a cell: a vector or two, unless probes are so many that finer cells pay */
#define BYTES_PER_ENTRY 36
#define DEVICE_LOAD 8 /* entries in a cell, so that a block of threads has pairs to test */

void xp_build_init(XpBuildSide *build, XpBudget *budget)
{
    *build = (XpBuildSide){0};
    xp_arena_init(&build->arena, budget);
}

void xp_build_clear(XpBuildSide *build)
{
    XP_RELEASE(build->chunks);
    xp_arena_clear(&build->arena);
    xp_build_init(build, build->arena.budget);
}

/* The first of each chain, and each triangle that does not hang on the one before. */
bool xp_primitive_is_anchor(const XpShapes *shapes, uint32_t primitive)
{
    const XpChain *chain = xp_primitive_chain(shapes, primitive);

    if (primitive == chain->first_primitive || chain->type != XP_FACES)
        return primitive == chain->first_primitive;

    const double *own = xp_primitive_points(shapes, primitive);

    for (size_t i = 0; i < 9; i++)
        if (xp_point_equal(own + i / 3 * 3, own - 9 + i % 3 * 3, 3))
            return false;
    return true;
}

static bool needs_primitives(const XpQuery *query)
{
    return query->operation != XP_LOCATE && xp_query_searches(query);
}

static bool needs_anchors(const XpQuery *query)
{
    return needs_primitives(query) && xp_query_has_regions(query, xp_other_side(query->build_side));
}

static void keep(XpEnv *env, XpBuildSide *build, XpChunk *chunk, XpRefKind kind, XpPrimitiveRefs *refs)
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
                *XP_PUSH(env, *refs) =
                    (XpPrimitiveRef){xp_box_of(xp_primitive_points(shapes, primitive), 1, shapes->dims), shapes,
                                     primitive, 0, chain->object};
        }
    }
}

XpChunk xp_build_freeze(XpEnv *env, XpBuildSide *build, const XpQuery *query, const XpShapes *scratch)
{
    const XpShapes *shapes = xp_shapes_freeze(env, &build->arena, scratch);
    XpChunk chunk = {.shapes = shapes};
    XpPrimitiveRefs refs = {0};

    if (needs_primitives(query))
        xp_refs_add_runs(env, &refs, shapes, 0, shapes->primitives.count);
    keep(env, build, &chunk, XP_RUNS, &refs);
    XP_EACH (object, shapes->objects)
        if (object->is_region)
            *XP_PUSH(env, refs) =
                (XpPrimitiveRef){object->box, shapes, object->first_primitive, 0, object - shapes->objects.at};
    keep(env, build, &chunk, XP_REGIONS, &refs);
    if (needs_anchors(query))
        list_anchors(env, shapes, &refs);
    keep(env, build, &chunk, XP_ANCHORS, &refs);
    XP_RELEASE(refs);
    return chunk;
}

void xp_build_add(XpEnv *env, XpBuildSide *build, XpChunk chunk)
{
    *XP_PUSH(env, build->chunks) = chunk;
    build->primitive_count += chunk.shapes->primitives.count;
    for (int kind = 0; kind < XP_REF_KINDS; kind++)
        build->ref_count += chunk.counts[kind];
}

/* Regions add columns and an orientation later, about a third as much again. */
size_t xp_build_forecast(const XpBuildSide *build)
{
    return build->arena.bytes + build->arena.bytes / 3 + build->ref_count * BYTES_PER_REF;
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

/* All the items of a kind, in one array. */
static const XpPrimitiveRef *gather(XpEnv *env, XpBuildSide *build, XpRefKind kind, bool shuffled, size_t *count)
{
    *count = 0;
    XP_EACH (chunk, build->chunks)
        *count += chunk->counts[kind];
    if (build->chunks.count == 1 && !shuffled)
        return build->chunks.at->refs[kind];

    XpPrimitiveRef *refs = xp_arena_alloc(env, &build->arena, *count * sizeof *refs), *to = refs;

    XP_EACH (chunk, build->chunks) {
        xp_tick(env, chunk->counts[kind] / 16);
        memcpy(to, chunk->refs[kind], chunk->counts[kind] * sizeof *refs);
        to += chunk->counts[kind];
    }
    if (shuffled)
        shuffle(env, refs, *count);
    return refs;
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
    size_t count;
    const XpPrimitiveRef *refs = gather(env, build, kind, query->quota > 1, &count);

    if (count == 0 && kind != XP_RUNS)
        return NULL;
    return xp_grid_build(env, &build->arena, refs, count, query->space.dims,
                         params_for(build, count, kind == XP_RUNS ? query->grid_cells : 0));
}

typedef struct Claim {
    XpEnv *env;
    XpBuildSide *build;
    const XpQuery *query;
} Claim;

static void build_primitives(void *argument)
{
    const Claim *claim = argument;
    double start = xp_now_ms();

    claim->build->primitives = build_grid(claim->env, claim->build, claim->query, XP_RUNS);
    claim->build->primitives_ms = xp_now_ms() - start;
}

/* If the thread that builds it fails, so do those that wait for it. */
const XpGrid *xp_build_primitives(XpEnv *env, XpBuildSide *build, const XpQuery *query)
{
    if (!build->primitives && !atomic_exchange(&build->primitives_claimed, true))
        build->primitives_failure = xp_try(env, build_primitives, &(Claim){env, build, query});
    while (!build->primitives) {
        if (build->primitives_failure != XP_OK)
            xp_fail(env, build->primitives_failure);
        usleep(200);
        xp_poll(env);
    }
    return build->primitives;
}

void xp_build_add_point_tree(XpEnv *env, XpBuildSide *build)
{
    size_t count = build->anchors->ref_count;

    if (count * BYTES_PER_REF > xp_budget_left(build->arena.budget) / 4 ||
        atomic_exchange(&build->point_tree_claimed, true))
        return;

    XpTreePoint *points = xp_arena_alloc(env, &build->arena, count * sizeof *points);
    XpPointTree *point_tree = xp_arena_alloc(env, &build->arena, sizeof *point_tree);

    for (uint32_t i = 0; i < count; i++)
        points[i] = (XpTreePoint){{build->anchors->refs[i].box.lo[0], build->anchors->refs[i].box.lo[1]}, i};
    *point_tree = xp_point_tree_build(env, &build->arena, points, count);
    build->point_tree = point_tree;
}

/* A device's grid holds single parts, by their boxes or traced, so its frame is fitted to a sample of those. */
static void load_device(XpEnv *env, XpBuildSide *build, const XpQuery *query)
{
    const XpShapes **chunks = XP_NEW(env, const XpShapes *, build->chunks.count);
    size_t stride = build->primitive_count / 4096 + 1, seen = 0;
    XpBox bounds = XP_EMPTY_BOX;
    XpPrimitiveRefs sample = {0};

    XP_EACH (chunk, build->chunks) {
        chunks[chunk - build->chunks.at] = chunk->shapes;
        for (uint32_t primitive = 0; primitive < chunk->shapes->primitives.count; primitive++) {
            XpPrimitiveRef ref = {xp_primitive_box(chunk->shapes, primitive), chunk->shapes, primitive, 1, 0};

            xp_tick(env, 1);
            xp_box_include(&bounds, &ref.box);
            if (seen++ % stride == 0)
                *XP_PUSH(env, sample) = ref;
        }
    }

    double primitives = (double)build->primitive_count;
    XpGridParams params = {.flat_axis = query->operation == XP_LOCATE ? query->space.dims - 1 : XP_NO_AXIS,
                           .cells_per_axis = query->grid_cells,
                           .load = DEVICE_LOAD / (double)stride,
                           .max_entries =
                               XP_CLAMP(build->probe_primitives, 4 * primitives, 256 * primitives) / (double)stride};

    build->device_layout = xp_layout_fit(env, sample.at, NULL, sample.count, &bounds, params);
    build->device->load(build->device, env, chunks, build->chunks.count, &build->device_layout);
    XP_RELEASE(sample);
    xp_free(chunks);
}

void xp_build_build(XpEnv *env, XpBuildSide *build, const XpQuery *query, XpDevice *device)
{
    build->only_regions = true;
    XP_EACH (chunk, build->chunks)
        XP_EACH (object, chunk->shapes->objects)
            build->only_regions &= !object->types || xp_object_is_only_region(object);
    build->regions = build_grid(env, build, query, XP_REGIONS);
    if (build->regions) {
        build->region_objects = xp_arena_alloc(env, &build->arena, build->regions->ref_count * sizeof(XpObject *));
        for (size_t i = 0; i < build->regions->ref_count; i++)
            build->region_objects[i] = xp_ref_object(&build->regions->refs[i]);
    }
    build->anchors = build_grid(env, build, query, XP_ANCHORS);
    if (device && !device->failed && build->primitive_count && xp_query_searches(query)) {
        build->device = device;
        load_device(env, build, query);
    }
}
