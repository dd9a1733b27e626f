#include "exec/chunk.h"

int xp_key_compare(const XpKey *a, const XpKey *b)
{
    if (!a->text || !b->text)
        return XP_COMPARE(a->id, b->id);

    int order = memcmp(a->text, b->text, XP_MIN(a->length, b->length));

    return order ? order : XP_COMPARE(a->length, b->length);
}

void xp_chunk_view(XpChunk *chunk, XpShapes view)
{
    XP_ASSERT(!chunk->is_view && chunk->features.count == view.objects.count);
    chunk->saved = chunk->shapes;
    chunk->shapes = view;
    chunk->is_view = true;
}

static void leave_cache(XpChunk *chunk)
{
    if (chunk->is_view)
        chunk->shapes = chunk->saved;
    chunk->is_view = false;
    chunk->sole.key.cache = NULL;
    chunk->sole.runs.count = 0;
}

void xp_chunk_empty_last(XpChunk *chunk, XpShapesMark start)
{
    leave_cache(chunk);
    xp_shapes_undo(&chunk->shapes, start);
    xp_object_end(&chunk->shapes, false);
}

void xp_chunk_reset(XpChunk *chunk, int dims)
{
    leave_cache(chunk);
    xp_shapes_undo(&chunk->shapes, (XpShapesMark){0});
    chunk->shapes.dims = dims;
    chunk->features.count = chunk->regions.count = 0;
}

void xp_chunk_release(XpChunk *chunk)
{
    leave_cache(chunk);
    xp_shapes_release(&chunk->shapes);
    XP_RELEASE(chunk->features);
    XP_RELEASE(chunk->regions);
    XP_RELEASE(chunk->runs);
}

static size_t count_regions(const XpShapes *shapes)
{
    size_t count = 0;

    XP_EACH (object, shapes->objects)
        count += object->is_region || xp_is_welded(shapes);
    return count;
}

/* There is room for the regions. */
static void link_features(XpChunk *chunk, XpArena *arena)
{
    const XpObject *object = chunk->shapes.objects.at;
    XpPrepared *region = chunk->regions.at;
    unsigned types = 0;

    XP_ASSERT(chunk->features.count == chunk->shapes.objects.count);
    chunk->mesh = xp_is_welded(&chunk->shapes) ? region : NULL;
    XP_EACH (feature, chunk->features) {
        feature->shapes = &chunk->shapes;
        feature->object = object;
        feature->region = object->is_region ? region : NULL;
        if (object->is_region || xp_is_welded(&chunk->shapes))
            *region++ = (XpPrepared){.shapes = &chunk->shapes,
                                     .object = object,
                                     .arena = arena,
                                     .key = chunk->sole.key.cache ? &chunk->sole.key : NULL,
                                     .runs = chunk->sole.runs.count ? &chunk->sole.runs : NULL,
                                     .is_as_stored = chunk->sole.is_as_stored};
        types |= object++->types;
    }
    chunk->has_only_points = !(types & ~XP_POINT);
}

void xp_chunk_link(XpEnv *env, XpChunk *chunk, XpArena *arena)
{
    size_t regions = count_regions(&chunk->shapes);

    chunk->regions.count = 0;
    (void)XP_EXTEND(env, chunk->regions, regions);
    link_features(chunk, arena);
}

void xp_chunk_freeze(XpEnv *env, XpArena *arena, const XpChunk *chunk, XpChunk *copy)
{
    size_t count = chunk->features.count, regions = count_regions(&chunk->shapes);
    XpFeature *features = xp_line_aligned(xp_arena_alloc(env, arena, count * sizeof *features + XP_CACHE_LINE));

    *copy = (XpChunk){.shapes =
                          chunk->is_view ? chunk->shapes : xp_shapes_view(xp_shapes_freeze(env, arena, &chunk->shapes)),
                      .sole = chunk->sole,
                      .is_view = chunk->is_view,
                      .features = {memcpy(features, chunk->features.at, count * sizeof *features), count, 0},
                      .regions = {xp_arena_alloc(env, arena, regions * sizeof(XpPrepared)), regions, 0}};
    if (!copy->is_view)
        copy->sole.runs.count = 0;
    XP_EACH (feature, copy->features) {
        if (feature->key.text)
            feature->key.text = xp_arena_copy(env, arena, feature->key.text, feature->key.length);
        if (feature->attributes)
            feature->attributes =
                xp_arena_copy(env, arena, feature->attributes, xp_attributes_size(feature->attributes->count));
    }
    link_features(copy, arena);
}
