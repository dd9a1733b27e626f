/*
 * Geometry as flat arrays: objects are made of chains, chains of primitives, and primitives of vertices. They name one
 * another by index, and hold no pointer.
 *
 * A primitive's vertices are consecutive, except in a mesh: one large object of faces, whose triangles are welded
 * (geom/vertices.h) and listed in an index buffer. That takes 24 bytes a triangle, where a soup takes 84.
 */
#ifndef XP_GEOM_SHAPES_H
#define XP_GEOM_SHAPES_H

#include <sys/uio.h>

#include "base/offset.h"
#include "base/vector.h"
#include "exact/contact.h"
#include "geom/box.h"
#include "geom/records.h"

/* Where the arrays are, in this process: it owns them while they grow, or is a view of frozen ones. */
typedef struct XpShapes {
    int dims;
    XpDoubles coords; /* `dims` for each vertex; finite, and never -0 */
    XpDoubles measures;
    XP_VECTOR(XpCorners) corners;      /* of the first primitives, which are welded; in a finished mesh, of all */
    XP_VECTOR(XpPrimitive) primitives; /* a copy of a plain mesh has only their count: see xp_primitive */
    XP_VECTOR(XpChain) chains;
    XP_VECTOR(XpObject) objects;
} XpShapes;

/* How long each array was, to undo what has been added since. */
typedef struct XpShapesMark {
    size_t coords, measures, primitives, chains, objects;
} XpShapesMark;

static inline XpShapesMark xp_shapes_mark(const XpShapes *s)
{
    return (XpShapesMark){s->coords.count, s->measures.count, s->primitives.count, s->chains.count, s->objects.count};
}

static inline void xp_shapes_undo(XpShapes *s, XpShapesMark mark)
{
    s->coords.count = mark.coords;
    s->measures.count = mark.measures;
    s->primitives.count = mark.primitives;
    s->corners.count = XP_MIN(s->corners.count, mark.primitives);
    s->chains.count = mark.chains;
    s->objects.count = mark.objects;
}

void xp_shapes_release(XpShapes *shapes);

/* Shapes in one piece of memory: this, and then each of its arrays. So it means the same at any address. */
typedef struct XpFrozenShapes {
    int dims;
    bool is_plain; /* it is a plain mesh, and has no records of its primitives */
    XpShapesMark counts;
    size_t corner_count;
} XpFrozenShapes;

/* Sets the head, and lists the pieces of a frozen copy, which are to be laid end to end. The head is the first. */
#define XP_FROZEN_PIECES 7
void xp_shapes_pieces(const XpShapes *shapes, XpFrozenShapes *head, struct iovec *pieces);

const XpFrozenShapes *xp_shapes_freeze(XpEnv *env, XpArena *arena, const XpShapes *shapes);

/* It is only to be read, and needs no release. */
XpShapes xp_shapes_view(const XpFrozenShapes *frozen);

/* That its arrays take. */
size_t xp_shapes_bytes(const XpShapes *shapes);

/* Chains and primitives are added to the last object, until it is ended. */
XpObject *xp_object_begin(XpEnv *env, XpShapes *shapes);
void xp_object_end(XpShapes *shapes, bool solid);

/* Adds the contents of other shapes, which are one object, to the last. With `may_weld`, nothing else will be in it. */
void xp_shapes_append(XpEnv *env, XpShapes *shapes, const XpShapes *more, bool may_weld);

static inline XpChain *xp_chain_begin(XpEnv *env, XpShapes *shapes, XpChainType type, uint32_t ordinal)
{
    XpChain *chain = XP_PUSH(env, shapes->chains);

    *chain = (XpChain){.object = shapes->objects.count - 1,
                       .first_primitive = shapes->primitives.count,
                       .ordinal = ordinal,
                       .first_measure = shapes->measures.count,
                       .type = type};
    return chain;
}

XP_INLINE void xp_triangle_add(XpEnv *env, XpShapes *shapes, const double *const *corners, XpPrimitive primitive)
{
    XP_ASSERT(shapes->dims == 3 && XP_LAST(shapes->chains).type == XP_FACES);
    primitive.vertex = shapes->coords.count / 3;
    primitive.chain = shapes->chains.count - 1;
    primitive.corners = 3;

    double *at = XP_EXTEND(env, shapes->coords, 9);

    for (int i = 0; i < 3; i++, at += 3)
        memcpy(at, corners[i], 3 * sizeof *at);
    *XP_PUSH(env, shapes->primitives) = primitive;
    XP_LAST(shapes->chains).primitive_count++;
}

/* Adds a point to the last object, as the first part of its row. */
XP_INLINE void xp_point_add(XpEnv *env, XpShapes *shapes, const double *point)
{
    double *to = XP_RESERVE(env, shapes->coords, 3);
    uint32_t vertex = shapes->dims == 2 ? shapes->coords.count / 2 : shapes->coords.count / 3;

    memcpy(to, point, 2 * sizeof *to);
    to[shapes->dims - 1] = point[shapes->dims - 1];
    shapes->coords.count += shapes->dims;
    xp_chain_begin(env, shapes, XP_POINT, 0)->primitive_count = 1;
    *XP_PUSH(env, shapes->primitives) = (XpPrimitive){vertex, shapes->chains.count - 1, 1, 1, 0, false};
}

/* Adds a 2D ring of so many edges, given its points with the first again. Its edges are all part 1. */
XpChain *xp_ring_add(XpEnv *env, XpShapes *shapes, const double *points, uint32_t edge_count, uint32_t polygon);

/* The box of all its primitives, of which it must have some. */
XpBox xp_object_extent(const XpShapes *shapes, const XpObject *object);

/*
 * Anchors are the first vertices of some primitives, at least one in each connected component of an object. A component
 * that meets no boundary of a region is all inside it or all outside, so its anchor tells which. An object's first
 * primitive is one. This gives the next, or the object's end.
 */
uint32_t xp_next_anchor(XpEnv *env, const XpShapes *shapes, uint32_t anchor);

#define XP_EACH_ANCHOR(anchor, env, shapes, object)                                                                    \
    for (uint32_t anchor = (object)->first_primitive; anchor < xp_object_end_primitive(object);                        \
         anchor = (object)->primitive_count == 1 ? anchor + 1 : xp_next_anchor(env, shapes, anchor))

static inline bool xp_is_welded(const XpShapes *shapes)
{
    return shapes->corners.count > 0;
}

XP_INLINE XpPrimitive xp_primitive(const XpShapes *shapes, uint32_t primitive)
{
    XP_ASSERT(primitive < shapes->primitives.count);
    return shapes->primitives.at ? shapes->primitives.at[primitive] : xp_plain_triangle(primitive);
}

/* All the corners of one that is not welded. */
XP_INLINE const double *xp_primitive_points(const XpShapes *shapes, uint32_t primitive)
{
    XP_ASSERT(primitive >= shapes->corners.count && primitive < shapes->primitives.count);
    return shapes->coords.at + (size_t)shapes->primitives.at[primitive].vertex * shapes->dims;
}

XP_INLINE const double *xp_primitive_corner(const XpShapes *shapes, uint32_t primitive, int corner)
{
    return primitive < shapes->corners.count ? shapes->coords.at + (size_t)3 * shapes->corners.at[primitive].of[corner]
                                             : xp_primitive_points(shapes, primitive) + (size_t)corner * shapes->dims;
}

/* Asks for what tells where its corners are. */
XP_INLINE void xp_primitive_prefetch(const XpShapes *shapes, uint32_t primitive)
{
    __builtin_prefetch(xp_is_welded(shapes) ? (void *)&shapes->corners.at[primitive]
                                            : &shapes->primitives.at[primitive]);
}

typedef struct XpCornerList {
    const double *v[3];
} XpCornerList;

/* Of a triangle. */
XP_INLINE XpCornerList xp_corners_of(const XpShapes *shapes, uint32_t triangle)
{
    if (triangle >= shapes->corners.count) {
        const double *p = xp_primitive_points(shapes, triangle);

        return (XpCornerList){{p, p + 3, p + 6}};
    }
    return (XpCornerList){{xp_primitive_corner(shapes, triangle, 0), xp_primitive_corner(shapes, triangle, 1),
                           xp_primitive_corner(shapes, triangle, 2)}};
}

typedef struct XpTriangle {
    double points[9];
} XpTriangle;

/* A copy of a triangle's corners, whether it is welded or not. */
XP_INLINE XpTriangle xp_triangle(const XpShapes *shapes, uint32_t primitive)
{
    XpTriangle triangle;

    for (size_t i = 0; i < 3; i++)
        memcpy(triangle.points + 3 * i, xp_primitive_corner(shapes, primitive, (int)i), 3 * sizeof(double));
    return triangle;
}

/* Writes out all the triangles of a mesh as a soup. `primitives` may be the mesh's own. */
void xp_unpack_triangles(XpEnv *env, const XpShapes *mesh, double *coords, XpPrimitive *primitives);

static inline const XpChain *xp_primitive_chain(const XpShapes *shapes, uint32_t primitive)
{
    XP_ASSERT(xp_primitive(shapes, primitive).chain < shapes->chains.count);
    return &shapes->chains.at[xp_primitive(shapes, primitive).chain];
}

/* Is it one of several triangles of a face? */
XP_INLINE bool xp_primitive_has_siblings(const XpShapes *shapes, uint32_t primitive)
{
    const XpPrimitive *all = shapes->primitives.at;
    const XpChain *chain = xp_primitive_chain(shapes, primitive);

    return all && all[primitive].corners == 3 &&
           ((primitive > chain->first_primitive && all[primitive - 1].number == all[primitive].number) ||
            (primitive + 1 < chain->first_primitive + chain->primitive_count &&
             all[primitive + 1].number == all[primitive].number));
}

XP_INLINE XpBox xp_primitive_box(const XpShapes *shapes, uint32_t primitive)
{
    XP_ASSERT(shapes->coords.at);
    if (primitive < shapes->corners.count)
        return xp_box_around((const double *[]){xp_primitive_corner(shapes, primitive, 0),
                                                xp_primitive_corner(shapes, primitive, 1),
                                                xp_primitive_corner(shapes, primitive, 2)},
                             3);

    const double *points = xp_primitive_points(shapes, primitive);
    int corners = shapes->primitives.at[primitive].corners;

    /* Spelled out, so that each case is compiled without loops. */
    if (corners == 3)
        return xp_box_of(points, 3, 3);
    if (shapes->dims == 2)
        return corners == 2 ? xp_box_of(points, 2, 2) : xp_box_of(points, 1, 2);
    return corners == 2 ? xp_box_of(points, 2, 3) : xp_box_of(points, 1, 3);
}

XP_INLINE XpSimplex xp_primitive_simplex(const XpShapes *shapes, uint32_t primitive)
{
    XpPrimitive p = xp_primitive(shapes, primitive);
    const double *first = xp_primitive_corner(shapes, primitive, 0);

    return (XpSimplex){{first, p.corners > 1 ? xp_primitive_corner(shapes, primitive, 1) : first,
                        p.corners > 2 ? xp_primitive_corner(shapes, primitive, 2) : first},
                       p.corners,
                       shapes->dims,
                       p.boundary_edges};
}

/* All the vertices of an object that has some, which are consecutive. */
const double *xp_object_vertices(const XpShapes *shapes, const XpObject *object, size_t *count);

static inline uint32_t xp_object_end_primitive(const XpObject *object)
{
    return object->first_primitive + object->primitive_count;
}

/* Does every primitive of the object bound its region? */
static inline bool xp_object_is_only_region(const XpObject *object)
{
    return object->is_region && !(object->types & ~XP_AREAS);
}

/* Is the primitive in the boundary of its object's region? */
static inline bool xp_primitive_is_boundary(const XpShapes *shapes, uint32_t primitive)
{
    return xp_primitive_chain(shapes, primitive)->type & XP_AREAS;
}

#endif
