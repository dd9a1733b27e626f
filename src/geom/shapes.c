#include "geom/shapes.h"

void xp_shapes_release(XpShapes *s)
{
    XP_RELEASE(s->coords);
    XP_RELEASE(s->measures);
    XP_RELEASE(s->primitives);
    XP_RELEASE(s->chains);
    XP_RELEASE(s->objects);
}

#define FREEZE(v) ((v).at = xp_arena_copy(env, arena, (v).at, (v).count * sizeof *(v).at), (v).capacity = (v).count)

XpShapes *xp_shapes_freeze(XpEnv *env, XpArena *arena, const XpShapes *shapes)
{
    XpShapes *s = xp_arena_copy(env, arena, shapes, sizeof *shapes);

    FREEZE(s->coords);
    FREEZE(s->measures);
    FREEZE(s->primitives);
    FREEZE(s->chains);
    FREEZE(s->objects);
    s->memos = arena;
    XP_EACH (object, s->objects) {
        object->shapes = s;
        if (object->key.text)
            object->key.text = xp_arena_copy(env, arena, object->key.text, object->key.length);
    }
    return s;
}

XpObject *xp_object_begin(XpEnv *env, XpShapes *shapes)
{
    XpObject *object = XP_PUSH(env, shapes->objects);

    object->key = (XpKey){0};
    object->ordinal = 0;
    object->shapes = shapes;
    object->first_primitive = shapes->primitives.count;
    object->first_chain = shapes->chains.count;
    object->polygon_count = 0;
    object->is_box = false;
    atomic_init(&object->rays, 0);
    for (int i = 0; i < XP_MEMO_COUNT; i++)
        atomic_init(&object->memo[i], NULL);
    return object;
}

static XpBox chain_box(const XpShapes *shapes, const XpChain *chain)
{
    const double *points = xp_primitive_points(shapes, chain->first_primitive);

    if (chain->type == XP_RING)
        return xp_box_of(points, chain->primitive_count, 2);
    return xp_box_of(points, (size_t)chain->primitive_count * 3, 3);
}

void xp_object_end(XpShapes *shapes, bool solid)
{
    XpObject *object = &XP_LAST(shapes->objects);
    unsigned boundary = solid ? XP_AREAS : XP_RING;

    object->primitive_count = shapes->primitives.count - object->first_primitive;
    object->chain_count = shapes->chains.count - object->first_chain;
    object->types = 0;
    for (size_t i = object->first_chain; i < shapes->chains.count; i++) {
        const XpChain *chain = &shapes->chains.at[i];

        if (chain->type & boundary) {
            XpBox box = chain_box(shapes, chain);

            if (object->types & boundary)
                xp_box_include(&box, &object->box);
            object->box = box;
        }
        object->types |= chain->type;
    }
    object->is_region = object->types & boundary;
}

XpBox xp_object_extent(const XpObject *object)
{
    const XpShapes *shapes = object->shapes;
    const double *points = xp_primitive_points(shapes, object->first_primitive);
    size_t count = xp_vertex_span(shapes, object->first_primitive, xp_object_end_primitive(object));

    if (xp_object_is_only_region(object))
        return object->box;
    return shapes->dims == 2 ? xp_box_of(points, count, 2) : xp_box_of(points, count, 3);
}

void *xp_object_remember(const XpObject *object, XpMemo which, void *memo)
{
    void *first = NULL;

    return atomic_compare_exchange_strong(&((XpObject *)object)->memo[which], &first, memo) ? memo : first;
}

int xp_key_compare(const XpKey *a, const XpKey *b)
{
    if (!a->text || !b->text)
        return XP_COMPARE(a->id, b->id);

    int order = memcmp(a->text, b->text, XP_MIN(a->length, b->length));

    return order ? order : XP_COMPARE(a->length, b->length);
}
