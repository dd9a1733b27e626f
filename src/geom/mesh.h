/*
 * A half-edge mesh for surfaces that need not be manifold, closed or consistently oriented.
 *
 * Equal points are welded into one vertex, which is named by the first index that the point was added with. In place
 * of a twin, the half-edges on one edge make a cycle, whichever way they run (Weiler's radial-edge structure).
 * Invariant: that cycle visits them in the order that they were added, from the one that names the edge.
 */
#ifndef XP_GEOM_MESH_H
#define XP_GEOM_MESH_H

#include "base/map.h"
#include "geom/shapes.h"

typedef struct XpHalfEdge {
    uint32_t from, to; /* vertices; they are equal on a degenerate edge */
    uint32_t edge;     /* the first half-edge between those two */
    uint32_t radial;   /* the next; after the last, the first */
} XpHalfEdge;

typedef struct XpMesh {
    const double *coords;
    int dims;
    XP_VECTOR(XpHalfEdge) half_edges;
    uint32_t *vertices; /* a hash table of them, each plus 1, until the mesh is linked */
    size_t mask;
} XpMesh;

/* Its faces may have so many corners in all. */
XpMesh xp_mesh_begin(XpEnv *env, const double *coords, int dims, size_t corners);

/* Adds the half-edges round a face of `count` consecutive points, or with `reversed` their opposites. */
void xp_mesh_add_face(XpEnv *env, XpMesh *mesh, uint32_t first_point, uint32_t count, bool reversed);

/* Sets `edge` and `radial`, once all faces have been added. */
void xp_mesh_link(XpEnv *env, XpMesh *mesh);

/* Half-edge 3t + i starts at corner i of the object's primitive t. A point or a segment gives three degenerate ones. */
XpMesh xp_mesh_of(XpEnv *env, const XpShapes *shapes, const XpObject *object);

void xp_mesh_release(XpMesh *mesh);

/* How many half-edges lie on the same edge as this one, itself included. */
uint32_t xp_mesh_uses(XpEnv *env, const XpMesh *mesh, uint32_t half_edge);

/* Runs its body with `h` at each half-edge of a radial cycle, from `start`. */
#define XP_EACH_RADIAL(h, mesh, start)                                                                                 \
    for (uint32_t h = (start), h##_began = 0; !h##_began++ || h != (start); h = (mesh)->half_edges.at[h].radial)

/* Is the half-edge the first on its edge, and that edge not degenerate? */
static inline bool xp_mesh_names_edge(const XpMesh *mesh, uint32_t half_edge)
{
    const XpHalfEdge *own = &mesh->half_edges.at[half_edge];

    return own->edge == half_edge && own->from != own->to;
}

static inline const double *xp_mesh_point(const XpMesh *mesh, uint32_t vertex)
{
    return mesh->coords + (size_t)vertex * mesh->dims;
}

/* Coordinates are never -0, so equal points have equal bits. */
XP_INLINE uint64_t xp_point_hash(const double *point, int dims)
{
    uint64_t bits[3] = {0, 0, 0};

    memcpy(bits, point, dims * sizeof *point);
    return xp_hash(xp_hash(bits[0], 0) + bits[1], bits[2] << 32 | bits[2] >> 32);
}

#endif
