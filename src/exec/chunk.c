#include "exec/chunk.h"

int xp_key_compare(const XpKey *a, const XpKey *b)
{
    if (!a->text || !b->text)
        return XP_COMPARE(a->id, b->id);

    int order = memcmp(a->text, b->text, XP_MIN(a->length, b->length));

    return order ? order : XP_COMPARE(a->length, b->length);
}

void xp_chunk_reset(XpChunk *chunk, int dims)
{
    xp_shapes_undo(&chunk->shapes, (XpShapesMark){0});
    chunk->shapes.dims = dims;
    chunk->features.count = chunk->regions.count = 0;
}

void xp_chunk_release(XpChunk *chunk)
{
    xp_shapes_release(&chunk->shapes);
    XP_RELEASE(chunk->features);
    XP_RELEASE(chunk->regions);
}

static size_t count_regions(const XpShapes *shapes)
{
    size_t count = 0;

    XP_EACH (object, shapes->objects)
        count += object->is_region;
    return count;
}

/* There is room for the regions. */
static void link_features(XpChunk *chunk, XpArena *arena)
{
    const XpObject *object = chunk->shapes.objects.at;
    XpPrepared *region = chunk->regions.at;

    XP_ASSERT(chunk->features.count == chunk->shapes.objects.count);
    XP_EACH (feature, chunk->features) {
        feature->shapes = &chunk->shapes;
        feature->object = object;
        feature->region = object->is_region ? region : NULL;
        if (object->is_region)
            *region++ = (XpPrepared){.shapes = &chunk->shapes, .object = object, .arena = arena};
        object++;
    }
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

    *copy = (XpChunk){.shapes = xp_shapes_view(xp_shapes_freeze(env, arena, &chunk->shapes)),
                      .features = {xp_arena_copy(env, arena, chunk->features.at, count * sizeof(XpFeature)), count, 0},
                      .regions = {xp_arena_alloc(env, arena, regions * sizeof(XpPrepared)), regions, 0}};
    XP_EACH (feature, copy->features)
        if (feature->key.text)
            feature->key.text = xp_arena_copy(env, arena, feature->key.text, feature->key.length);
    link_features(copy, arena);
}
