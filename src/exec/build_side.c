#include "exec/build_side.h"

#include <unistd.h>

#define BYTES_PER_ITEM 220 /* its copy in one array, and its entries */
#define LOAD 12            /* entries in a cell: a vector or two, unless probes are so many that finer cells pay */
#define BYTES_PER_ENTRY 36
#define DEVICE_LOAD 8 /* entries in a cell, so that a block of threads has pairs to test */

void xp_index_init(XpIndex *index, XpBudget *budget)
{
    *index = (XpIndex){0};
    xp_heap_init(&index->heap, budget);
}

void xp_index_clear(XpIndex *index)
{
    XP_RELEASE(index->chunks);
    xp_heap_clear(&index->heap);
    xp_index_init(index, index->heap.budget);
}

/* The first of each chain, and each triangle that does not hang on the one before. */
bool xp_part_is_anchor(const XpShapes *shapes, uint32_t part)
{
    const XpChain *chain = xp_part_chain(shapes, part);

    if (part == chain->first_part || chain->type != XP_FACES)
        return part == chain->first_part;

    const double *own = xp_part_points(shapes, part);

    for (size_t i = 0; i < 9; i++)
        if (xp_point_equal(own + i / 3 * 3, own - 9 + i % 3 * 3, 3))
            return false;
    return true;
}

static bool needs_parts(const XpQuery *query)
{
    return query->operation != XP_LOCATE && xp_query_searches(query);
}

static bool needs_anchors(const XpQuery *query)
{
    return needs_parts(query) && xp_query_has_regions(query, xp_other_side(query->indexed));
}

static void keep(XpEnv *env, XpIndex *index, XpChunk *chunk, XpItemKind kind, XpItems *items)
{
    chunk->items[kind] = xp_carve_copy(env, &index->heap, items->at, items->count * sizeof *items->at);
    chunk->counts[kind] = items->count;
    items->count = 0;
}

static void list_anchors(XpEnv *env, const XpShapes *shapes, XpItems *items)
{
    XP_EACH (chain, shapes->chains) {
        uint32_t end = chain->first_part + (chain->type == XP_FACES ? chain->part_count : 1);

        for (uint32_t part = chain->first_part; part < end; part++) {
            xp_tick(env, 1);
            if (xp_part_is_anchor(shapes, part))
                *XP_PUSH(env, *items) =
                    (XpItem){xp_box_of(xp_part_points(shapes, part), 1, shapes->dims), shapes, part, 0, chain->object};
        }
    }
}

XpChunk xp_index_freeze(XpEnv *env, XpIndex *index, const XpQuery *query, const XpShapes *scratch)
{
    const XpShapes *shapes = xp_shapes_freeze(env, &index->heap, scratch);
    XpChunk chunk = {.shapes = shapes};
    XpItems items = {0};

    if (needs_parts(query))
        xp_items_add_runs(env, &items, shapes, 0, shapes->parts.count);
    keep(env, index, &chunk, XP_RUNS, &items);
    XP_EACH (object, shapes->objects)
        if (object->is_region)
            *XP_PUSH(env, items) = (XpItem){object->box, shapes, object->first_part, 0, object - shapes->objects.at};
    keep(env, index, &chunk, XP_REGIONS, &items);
    if (needs_anchors(query))
        list_anchors(env, shapes, &items);
    keep(env, index, &chunk, XP_ANCHORS, &items);
    XP_RELEASE(items);
    return chunk;
}

void xp_index_add(XpEnv *env, XpIndex *index, XpChunk chunk)
{
    *XP_PUSH(env, index->chunks) = chunk;
    index->part_count += chunk.shapes->parts.count;
    for (int kind = 0; kind < XP_ITEM_KINDS; kind++)
        index->item_count += chunk.counts[kind];
}

/* Regions add columns and an orientation later, about a third as much again. */
size_t xp_index_forecast(const XpIndex *index)
{
    return index->heap.bytes + index->heap.bytes / 3 + index->item_count * BYTES_PER_ITEM;
}

/* Fisher and Yates. A search that stops early then meets a fair sample, however the table is sorted. */
static void shuffle(XpEnv *env, XpItem *items, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        XpItem *other = &items[xp_hash(0, i) % (i + 1)], own = items[i];

        xp_tick(env, 1);
        items[i] = *other;
        *other = own;
    }
}

/* All the items of a kind, in one array. */
static const XpItem *gather(XpEnv *env, XpIndex *index, XpItemKind kind, bool shuffled, size_t *count)
{
    *count = 0;
    XP_EACH (chunk, index->chunks)
        *count += chunk->counts[kind];
    if (index->chunks.count == 1 && !shuffled)
        return index->chunks.at->items[kind];

    XpItem *items = xp_carve(env, &index->heap, *count * sizeof *items), *to = items;

    XP_EACH (chunk, index->chunks) {
        xp_tick(env, chunk->counts[kind] / 16);
        memcpy(to, chunk->items[kind], chunk->counts[kind] * sizeof *items);
        to += chunk->counts[kind];
    }
    if (shuffled)
        shuffle(env, items, *count);
    return items;
}

/* An entry costs about as much to make as four probes save by it. */
static XpFrameWish wish_for(const XpIndex *index, size_t count, int cells_per_axis)
{
    double worth = XP_CLAMP(index->probe_parts / 4, 4.0 * (double)count, 256.0 * (double)count);
    double room = (double)xp_budget_left(index->heap.budget) / 4 / BYTES_PER_ENTRY;
    double load = XP_MAX(LOAD * 4.0 * (double)count / worth, LOAD / 3.0);

    return (XpFrameWish){.flat_axis = XP_NO_AXIS,
                         .cells_per_axis = cells_per_axis,
                         .load = load,
                         .max_entries = XP_MIN(worth, XP_MAX(room, 1.5 * (double)count)),
                         .probes = index->probe_parts,
                         .room = room};
}

static const XpGrid *build_grid(XpEnv *env, XpIndex *index, const XpQuery *query, XpItemKind kind)
{
    size_t count;
    const XpItem *items = gather(env, index, kind, query->quota > 1, &count);

    if (count == 0 && kind != XP_RUNS)
        return NULL;
    return xp_grid_build(env, &index->heap, items, count, query->space.dims,
                         wish_for(index, count, kind == XP_RUNS ? query->grid_cells : 0));
}

typedef struct Claim {
    XpEnv *env;
    XpIndex *index;
    const XpQuery *query;
} Claim;

static void build_parts(void *argument)
{
    const Claim *claim = argument;
    double start = xp_now_ms();

    claim->index->parts = build_grid(claim->env, claim->index, claim->query, XP_RUNS);
    claim->index->parts_ms = xp_now_ms() - start;
}

/* If the thread that builds it fails, so do those that wait for it. */
const XpGrid *xp_index_parts(XpEnv *env, XpIndex *index, const XpQuery *query)
{
    if (!index->parts && !atomic_exchange(&index->parts_claimed, true))
        index->parts_failure = xp_try(env, build_parts, &(Claim){env, index, query});
    while (!index->parts) {
        if (index->parts_failure != XP_OK)
            xp_fail(env, index->parts_failure);
        usleep(200);
        xp_poll(env);
    }
    return index->parts;
}

void xp_index_add_sieve(XpEnv *env, XpIndex *index)
{
    size_t count = index->anchors->item_count;

    if (count * BYTES_PER_ITEM > xp_budget_left(index->heap.budget) / 4 || atomic_exchange(&index->sieve_claimed, true))
        return;

    XpSievePoint *points = xp_carve(env, &index->heap, count * sizeof *points);
    XpSieve *sieve = xp_carve(env, &index->heap, sizeof *sieve);

    for (uint32_t i = 0; i < count; i++)
        points[i] = (XpSievePoint){{index->anchors->items[i].box.lo[0], index->anchors->items[i].box.lo[1]}, i};
    *sieve = xp_sieve_build(env, &index->heap, points, count);
    index->sieve = sieve;
}

/* A device's grid holds single parts, by their boxes or traced, so its frame is fitted to a sample of those. */
static void load_device(XpEnv *env, XpIndex *index, const XpQuery *query)
{
    const XpShapes **chunks = XP_NEW(env, const XpShapes *, index->chunks.count);
    size_t stride = index->part_count / 4096 + 1, seen = 0;
    XpBox bounds = XP_EMPTY_BOX;
    XpItems sample = {0};

    XP_EACH (chunk, index->chunks) {
        chunks[chunk - index->chunks.at] = chunk->shapes;
        for (uint32_t part = 0; part < chunk->shapes->parts.count; part++) {
            XpItem item = {xp_part_box(chunk->shapes, part), chunk->shapes, part, 1, 0};

            xp_tick(env, 1);
            xp_box_include(&bounds, &item.box);
            if (seen++ % stride == 0)
                *XP_PUSH(env, sample) = item;
        }
    }

    double parts = (double)index->part_count;
    XpFrameWish wish = {.flat_axis = query->operation == XP_LOCATE ? query->space.dims - 1 : XP_NO_AXIS,
                        .cells_per_axis = query->grid_cells,
                        .load = DEVICE_LOAD / (double)stride,
                        .max_entries = XP_CLAMP(index->probe_parts, 4 * parts, 256 * parts) / (double)stride};

    index->device_frame = xp_frame_fit(env, sample.at, NULL, sample.count, &bounds, wish);
    index->device->load(index->device, env, chunks, index->chunks.count, &index->device_frame);
    XP_RELEASE(sample);
    xp_free(chunks);
}

void xp_index_build(XpEnv *env, XpIndex *index, const XpQuery *query, XpDevice *device)
{
    index->only_regions = true;
    XP_EACH (chunk, index->chunks)
        XP_EACH (object, chunk->shapes->objects)
            index->only_regions &= !object->types || xp_object_is_only_region(object);
    index->regions = build_grid(env, index, query, XP_REGIONS);
    if (index->regions) {
        index->region_objects = xp_carve(env, &index->heap, index->regions->item_count * sizeof(XpObject *));
        for (size_t i = 0; i < index->regions->item_count; i++)
            index->region_objects[i] = xp_item_object(&index->regions->items[i]);
    }
    index->anchors = build_grid(env, index, query, XP_ANCHORS);
    if (device && !device->failed && index->part_count && xp_query_searches(query)) {
        index->device = device;
        load_device(env, index, query);
    }
}
