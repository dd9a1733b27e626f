#include "geom/shapes.h"

void xp_shapes_release(XpShapes *s)
{
    XP_RELEASE(s->coords);
    XP_RELEASE(s->measures);
    XP_RELEASE(s->primitives);
    XP_RELEASE(s->chains);
    XP_RELEASE(s->objects);
}

#define FREEZE(array)                                                                                                  \
    XP_POINT_AT(frozen->array,                                                                                         \
                xp_arena_copy(env, arena, shapes->array.at, shapes->array.count * sizeof *shapes->array.at))
#define VIEW(array) .array = {(void *)XP_FOLLOW(frozen->array), frozen->counts.array, 0}

const XpFrozenShapes *xp_shapes_freeze(XpEnv *env, XpArena *arena, const XpShapes *shapes)
{
    XpFrozenShapes *frozen = xp_arena_alloc(env, arena, sizeof *frozen);

    *frozen = (XpFrozenShapes){.dims = shapes->dims, .counts = xp_shapes_mark(shapes)};
    FREEZE(coords);
    FREEZE(measures);
    FREEZE(primitives);
    FREEZE(chains);
    FREEZE(objects);
    return frozen;
}

XpShapes xp_shapes_view(const XpFrozenShapes *frozen)
{
    return (XpShapes){
        .dims = frozen->dims, VIEW(coords), VIEW(measures), VIEW(primitives), VIEW(chains), VIEW(objects)};
}

XpObject *xp_object_begin(XpEnv *env, XpShapes *shapes)
{
    XpObject *object = XP_PUSH(env, shapes->objects);

    object->first_primitive = shapes->primitives.count;
    object->first_chain = shapes->chains.count;
    object->polygon_count = 0;
    object->is_box = object->is_flagged = false;
    return object;
}

static void append_doubles(XpEnv *env, XpDoubles *to, const XpDoubles *more)
{
    if (more->count)
        memcpy(XP_EXTEND(env, *to, more->count), more->at, more->count * sizeof *more->at);
}

void xp_shapes_append(XpEnv *env, XpShapes *shapes, const XpShapes *more)
{
    XpShapesMark start = xp_shapes_mark(shapes);
    XpObject *object = &XP_LAST(shapes->objects);
    XpPrimitive *primitives = XP_EXTEND(env, shapes->primitives, more->primitives.count);
    XpChain *chains = XP_EXTEND(env, shapes->chains, more->chains.count);
    uint32_t first_vertex = start.coords / shapes->dims;

    XP_ASSERT(more->objects.count == 1 && more->dims == shapes->dims);
    xp_tick(env, more->primitives.count / 16);
    append_doubles(env, &shapes->coords, &more->coords);
    append_doubles(env, &shapes->measures, &more->measures);
    for (size_t i = 0; i < more->primitives.count; i++) {
        primitives[i] = more->primitives.at[i];
        primitives[i].vertex += first_vertex;
        primitives[i].chain += start.chains;
    }
    for (size_t i = 0; i < more->chains.count; i++) {
        chains[i] = more->chains.at[i];
        chains[i].object = start.objects - 1;
        chains[i].first_primitive += start.primitives;
        chains[i].first_measure += start.measures;
        chains[i].ordinal += chains[i].type == XP_RING ? object->polygon_count : 0;
    }
    object->polygon_count += more->objects.at->polygon_count;
    object->is_flagged = more->objects.at->is_flagged;
}

XpChain *xp_ring_add(XpEnv *env, XpShapes *shapes, const double *points, uint32_t edge_count, uint32_t polygon)
{
    XpChain *ring = xp_chain_begin(env, shapes, XP_RING, polygon);
    XpPrimitive *edges = XP_EXTEND(env, shapes->primitives, edge_count);
    size_t size = 2 * ((size_t)edge_count + 1);

    ring->primitive_count = edge_count;
    for (uint32_t i = 0; i < edge_count; i++)
        edges[i] = (XpPrimitive){shapes->coords.count / 2 + i, shapes->chains.count - 1, .number = 1, .corners = 2};
    memcpy(XP_EXTEND(env, shapes->coords, size), points, size * sizeof *points);
    return ring;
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
    object->is_box &= solid && object->primitive_count == 12 && object->chain_count == 1;
    object->types = object->is_box ? XP_FACES : 0;
    for (size_t i = object->first_chain; i < shapes->chains.count && !object->is_box; i++) {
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
    object->is_wound = false;
}

XpBox xp_object_extent(const XpShapes *shapes, const XpObject *object)
{
    const double *points = xp_primitive_points(shapes, object->first_primitive);
    size_t count = xp_vertex_span(shapes, object->first_primitive, xp_object_end_primitive(object));

    if (xp_object_is_only_region(object))
        return object->box;
    return shapes->dims == 2 ? xp_box_of(points, count, 2) : xp_box_of(points, count, 3);
}

/* The first of each chain, and each triangle that shares no vertex with the one before. */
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
