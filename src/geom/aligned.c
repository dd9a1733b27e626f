#include "geom/aligned.h"

/* Which corner of the box a point is, as a bit for each axis; -1 if none. */
XP_INLINE int corner_of(const XpBox *box, const double *p)
{
    int low = (p[0] == box->lo[0]) | (p[1] == box->lo[1]) << 1 | (p[2] == box->lo[2]) << 2;
    int high = (p[0] == box->hi[0]) | (p[1] == box->hi[1]) << 1 | (p[2] == box->hi[2]) << 2;

    return (low | high) == 7 ? 7 & ~low : -1;
}

/* Each side of a box is two triangles, which leave out opposite corners of it. */
bool xp_solid_is_box(const XpShapes *shapes, const XpObject *object)
{
    int triangles[6] = {0}, left_out[6] = {0};

    if (object->primitive_count != 12 || object->types != XP_FACES)
        return false;
    for (uint32_t primitive = object->first_primitive; primitive < xp_object_end_primitive(object); primitive++) {
        XpTriangle triangle = xp_triangle(shapes, primitive);
        const double *p = triangle.points;
        int a = corner_of(&object->box, p), b = corner_of(&object->box, p + 3), c = corner_of(&object->box, p + 6);
        int alike = ~((a ^ b) | (a ^ c)) & 7;

        if ((a | b | c) < 0 || a == b || b == c || a == c || !alike)
            return false;

        int side = 2 * __builtin_ctz(alike) + ((a & alike) != 0);

        triangles[side]++;
        left_out[side] ^= a ^ b ^ c;
    }
    for (int side = 0; side < 6; side++)
        if (triangles[side] != 2 || left_out[side] != (7 ^ 1 << side / 2))
            return false;
    return true;
}

/* A ring that keeps to the sides of its box goes around it if it leaves each corner an odd number of times. */
static bool is_rectangle(const XpShapes *shapes, const XpObject *polygon)
{
    const XpBox *box = &polygon->box;
    unsigned leaves_corner = 0;

    if (polygon->types != XP_RING || polygon->chain_count != 1)
        return false;
    for (uint32_t primitive = polygon->first_primitive; primitive < xp_object_end_primitive(polygon); primitive++) {
        XpBox edge = xp_primitive_box(shapes, primitive);
        int across = edge.lo[0] == edge.hi[0] && (edge.lo[0] == box->lo[0] || edge.lo[0] == box->hi[0]) ? 0 : 1;
        int along = 1 - across;

        if (edge.lo[across] != edge.hi[across] ||
            (edge.lo[across] != box->lo[across] && edge.lo[across] != box->hi[across]))
            return false;
        if (edge.lo[along] == box->lo[along] && edge.hi[along] > edge.lo[along])
            leaves_corner ^= 1U << (2 * across + (edge.lo[across] == box->hi[across]));
    }
    return leaves_corner == 15;
}

/* Are all the vertices corners of a box with no volume, and the box no more than they cover? */
static bool is_flat_box(const XpShapes *shapes, const XpObject *object, const XpBox *box)
{
    size_t vertex_count;
    const double *vertex = xp_object_vertices(shapes, object, &vertex_count);
    int dims = shapes->dims, extents = 0;
    unsigned corners = 0;

    for (int k = 0; k < dims; k++)
        extents += box->lo[k] < box->hi[k];
    for (size_t i = 0; i < vertex_count; i++, vertex += dims) {
        int corner = corner_of(box, xp_box_of(vertex, 1, dims).lo);

        if (corner < 0)
            return false;
        corners |= 1U << corner;
    }
    return extents < dims && __builtin_popcount(corners) == 1 << extents && object->chain_count == 1 &&
           (extents < 2 || object->types == XP_FACES);
}

bool xp_object_as_box(const XpShapes *shapes, const XpObject *object, XpBox *box)
{
    *box = xp_object_extent(shapes, object);
    return xp_solid_is_box(shapes, object) || is_rectangle(shapes, object) || is_flat_box(shapes, object, box);
}

/* A corner has a bit for each axis along which it is at the high end. */
XP_INLINE size_t write_corners(const XpBox *box, const char *corners, size_t count, int dims, double *points)
{
    XpBox own = *box;

#pragma GCC unroll 36
    for (size_t i = 0; i < count; i++)
        for (int k = 0; k < dims; k++)
            *points++ = (corners[i] - '0') >> k & 1 ? own.hi[k] : own.lo[k];
    return count;
}

size_t xp_box_outline(const XpBox *box, int dims, double *points)
{
    return dims == 2 ? write_corners(box, "0132", 4, 2, points)
                     : write_corners(box, "023031457476015054267273046062137175", 36, 3, points);
}

void xp_box_add(XpEnv *env, XpShapes *shapes, const XpBox *box)
{
    XpObject *object = &XP_LAST(shapes->objects);
    uint32_t vertex = shapes->coords.count / 3;

    object->is_box = shapes->primitives.count == object->first_primitive;
    object->box = *box;
    xp_chain_begin(env, shapes, XP_FACES, 0)->primitive_count = 12;
    xp_box_outline(box, 3, XP_EXTEND(env, shapes->coords, XP_BOX_COORDINATES));

    XpPrimitive *triangles = XP_EXTEND(env, shapes->primitives, 12);

    for (uint32_t i = 0; i < 12; i++)
        triangles[i] = (XpPrimitive){vertex + 3 * i, shapes->chains.count - 1, 1 + i / 2, 3, i % 2 ? 6 : 3, false};
}
