/* The triangles of an object as a mesh, in which equal points are one vertex. */
#ifndef XP_GEOM_MESH_H
#define XP_GEOM_MESH_H

#include "base/map.h"
#include "geom/shapes.h"

/* Scratch that is best kept from one object to the next. All zeroes will do. */
typedef struct XpMesh {
    const XpObject *object;
    XpIndices corners; /* three vertices for each part of the object; three equal ones if it is no triangle */
    XpMap map;         /* empty after welding, for the caller's use */
    XpIndices slots;   /* for algo/solid/edge_parity.h */
} XpMesh;

void xp_mesh_weld(XpEnv *env, XpMesh *mesh, const XpObject *object);
void xp_mesh_release(XpMesh *mesh);

XP_INLINE uint64_t xp_point_hash(const double *point)
{
    uint64_t bits[3];

    memcpy(bits, point, sizeof bits);
    return xp_hash(xp_hash(bits[0], 0) + bits[1], bits[2] << 32 | bits[2] >> 32);
}

static inline const double *xp_mesh_point(const XpMesh *mesh, uint32_t vertex)
{
    return mesh->object->shapes->coords.at + 3 * (size_t)vertex;
}

/* Corner 3t + i of triangle t stands for the edge that starts there. This is the vertex where it ends. */
static inline uint32_t xp_mesh_edge_end(const XpMesh *mesh, size_t corner)
{
    return mesh->corners.at[corner % 3 == 2 ? corner - 2 : corner + 1];
}

/* The area of a triangle, given its nine coordinates, within 2^-44 of itself. */
long double xp_triangle_area(const double *points);

/* The area of an object's triangles. */
long double xp_mesh_area(XpEnv *env, const XpObject *object);

#endif
