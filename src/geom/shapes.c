#include "geom/shapes.h"

void xp_shapes_release(XpShapes *s)
{
    XP_RELEASE(s->coords);
    XP_RELEASE(s->measures);
    XP_RELEASE(s->corners);
    XP_RELEASE(s->primitives);
    XP_RELEASE(s->chains);
    XP_RELEASE(s->objects);
}

static bool is_plain_mesh(const XpShapes *s)
{
    bool is_plain = xp_is_welded(s) && s->chains.count == 1;

    for (size_t i = 0; is_plain && s->primitives.at && i < s->primitives.count; i++)
        is_plain = s->primitives.at[i].number == i + 1 && s->primitives.at[i].boundary_edges == XP_ALL_EDGES &&
                   !s->primitives.at[i].hidden;
    return is_plain;
}

#define PIECE(vector) ((struct iovec){(vector).at, (vector).at ? (vector).count * sizeof *(vector).at : 0})

/* In this order each is aligned. */
void xp_shapes_pieces(const XpShapes *s, XpFrozenShapes *head, struct iovec *pieces)
{
    *head = (XpFrozenShapes){s->dims, is_plain_mesh(s), xp_shapes_mark(s), s->corners.count};
    *pieces++ = (struct iovec){head, sizeof *head};
    *pieces++ = PIECE(s->coords);
    *pieces++ = PIECE(s->measures);
    *pieces++ = PIECE(s->objects);
    *pieces++ = PIECE(s->chains);
    *pieces++ = PIECE(s->corners);
    *pieces = head->is_plain ? (struct iovec){0} : PIECE(s->primitives);
}

size_t xp_shapes_bytes(const XpShapes *s)
{
    return PIECE(s->coords).iov_len + PIECE(s->measures).iov_len + PIECE(s->objects).iov_len +
           PIECE(s->chains).iov_len + PIECE(s->corners).iov_len + PIECE(s->primitives).iov_len;
}

const XpFrozenShapes *xp_shapes_freeze(XpEnv *env, XpArena *arena, const XpShapes *shapes)
{
    XpFrozenShapes head;
    struct iovec pieces[XP_FROZEN_PIECES];
    size_t size = 0;

    xp_shapes_pieces(shapes, &head, pieces);
    XP_EACH_OF (piece, pieces, XP_FROZEN_PIECES)
        size += piece->iov_len;

    char *frozen = xp_arena_alloc(env, arena, size), *to = frozen;

    XP_EACH_OF (piece, pieces, XP_FROZEN_PIECES)
        if (piece->iov_len)
            to = mempcpy(to, piece->iov_base, piece->iov_len);
    return (const XpFrozenShapes *)frozen;
}

#define TAKE(vector, length) ((vector).at = at, (vector).count = (length), at = (vector).at + (length))

XpShapes xp_shapes_view(const XpFrozenShapes *frozen)
{
    XpShapes s = {.dims = frozen->dims};
    void *at = (void *)(frozen + 1);

    TAKE(s.coords, frozen->counts.coords);
    TAKE(s.measures, frozen->counts.measures);
    TAKE(s.objects, frozen->counts.objects);
    TAKE(s.chains, frozen->counts.chains);
    TAKE(s.corners, frozen->corner_count);
    s.primitives.at = frozen->is_plain ? NULL : at;
    s.primitives.count = frozen->counts.primitives;
    return s;
}

void xp_unpack_triangles(XpEnv *env, const XpShapes *mesh, double *coords, XpPrimitive *primitives)
{
    for (size_t i = 0; i < mesh->primitives.count; i++) {
        xp_tick(env, 1);
        memcpy(coords + 9 * i, xp_triangle(mesh, i).points, 9 * sizeof *coords);
        primitives[i] = xp_primitive(mesh, i);
        primitives[i].vertex = 3 * i;
    }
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

#define APPEND(to, more)                                                                                               \
    ((more).count ? memcpy(XP_EXTEND(env, to, (more).count), (more).at, (more).count * sizeof *(more).at) : NULL)

void xp_shapes_append(XpEnv *env, XpShapes *shapes, const XpShapes *more, bool may_weld)
{
    XpShapesMark start = xp_shapes_mark(shapes);
    XpObject *object = &XP_LAST(shapes->objects);
    XpPrimitive *primitives = XP_EXTEND(env, shapes->primitives, more->primitives.count);
    XpChain *chains = XP_EXTEND(env, shapes->chains, more->chains.count);
    uint32_t first_vertex = start.coords / shapes->dims;

    XP_ASSERT(more->objects.count == 1 && more->dims == shapes->dims && !(may_weld && start.primitives));
    xp_tick(env, more->primitives.count / 16);
    if (xp_is_welded(more) && !may_weld) {
        xp_unpack_triangles(env, more, XP_EXTEND(env, shapes->coords, 9 * more->primitives.count), primitives);
    } else {
        APPEND(shapes->coords, more->coords);
        APPEND(shapes->measures, more->measures);
        APPEND(shapes->corners, more->corners);
        for (size_t i = 0; i < more->primitives.count; i++)
            primitives[i] = xp_primitive(more, i);
    }
    for (size_t i = 0; i < more->primitives.count; i++) {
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
    object->types = object->is_box || xp_is_welded(shapes) ? XP_FACES : 0;
    if (xp_is_welded(shapes))
        object->box = xp_box_of(shapes->coords.at, shapes->coords.count / 3, 3);
    for (size_t i = object->first_chain; i < shapes->chains.count && !object->is_box && !xp_is_welded(shapes); i++) {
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

const double *xp_object_vertices(const XpShapes *shapes, const XpObject *object, size_t *count)
{
    XpPrimitive first = xp_primitive(shapes, object->first_primitive),
                last = xp_primitive(shapes, xp_object_end_primitive(object) - 1);

    *count = xp_is_welded(shapes) ? shapes->coords.count / 3 : last.vertex + last.corners - first.vertex;
    return xp_primitive_corner(shapes, object->first_primitive, 0);
}

XpBox xp_object_extent(const XpShapes *shapes, const XpObject *object)
{
    size_t count;

    if (xp_object_is_only_region(object) || xp_is_welded(shapes))
        return object->box;

    const double *points = xp_object_vertices(shapes, object, &count);

    return shapes->dims == 2 ? xp_box_of(points, count, 2) : xp_box_of(points, count, 3);
}

/* Without a branch, since a mesh is scanned whole and has few anchors. */
XP_INLINE bool shares_vertex(const XpCorners *a, const XpCorners *b)
{
    unsigned shares = 0;

    XP_UNROLL
    for (int i = 0; i < 3; i++)
        shares |= (a->of[i] == b->of[0]) | (a->of[i] == b->of[1]) | (a->of[i] == b->of[2]);
    return shares;
}

static bool touches_previous(const XpShapes *shapes, uint32_t triangle)
{
    for (int i = 0; i < 9; i++)
        if (xp_point_equal(xp_primitive_corner(shapes, triangle, i / 3),
                           xp_primitive_corner(shapes, triangle - 1, i % 3), 3))
            return true;
    return false;
}

/* The first of each chain is one, and each triangle that shares no vertex with the one before. */
uint32_t xp_next_anchor(XpEnv *env, const XpShapes *shapes, uint32_t anchor)
{
    const XpChain *chain = xp_primitive_chain(shapes, anchor);
    const XpCorners *corners = shapes->corners.at;
    uint32_t end = chain->first_primitive + chain->primitive_count, next = chain->type == XP_FACES ? anchor + 1 : end;

    XP_ASSERT(anchor < end);
    if (xp_is_welded(shapes))
        while (next < end && shares_vertex(corners + next, corners + next - 1))
            next++;
    else
        for (; next < end && touches_previous(shapes, next); next++)
            xp_tick(env, 1);
    xp_tick(env, 1 + (next - anchor) / 64);
    return next;
}
