/*
 * Ear clipping with exact tests, of a polygon seen along an axis.
 *
 * Rings may touch themselves and each other. If they cross, there may be no true ear left, and a corner is clipped all
 * the same: the triangles always have just the rings as their boundary.
 */
#ifndef XP_GEOM_EARS_H
#define XP_GEOM_EARS_H

#include "geom/shapes.h"

typedef struct XpEarVertex {
    double at[2];
    const double *point;
    struct XpEarVertex *previous, *next;
    struct XpEarVertex *next_in_leaf; /* these three are for geom/kdtree.h */
    uint32_t home, leaf;              /* the leaf whose region holds it; and the one that lists it, or 0 */
    bool on_boundary;                 /* the edge to `next` is a ring's own */
    bool gone, queued;
} XpEarVertex;

typedef struct XpEar {
    const double *v[3];
    uint8_t boundary_edges;
    bool hidden;
} XpEar;

typedef XP_VECTOR(XpEar) XpEarList;

/* All zeroes is an empty polygon. */
typedef struct XpEars {
    XP_VECTOR(XpEarVertex) vertices;
    XpIndices ring_ends;
    XpEarList clipped;
} XpEars;

/* The outer ring comes first and runs anticlockwise. Holes run clockwise. */
void xp_ears_add_vertex(XpEnv *env, XpEars *ears, const double *point, int axis);
void xp_ears_close_ring(XpEnv *env, XpEars *ears);
void xp_ears_release(XpEars *ears);

/* Sets each vertex's neighbours in its ring. */
void xp_ears_link(XpEars *ears);

/*
 * Returns whether true ears used up the polygon, which proves that no area is enclosed a negative number of times. If
 * not, it goes on only with `force`.
 */
bool xp_ears_clip(XpEnv *env, XpEars *ears, bool force);

/*
 * For rings that true ears did not use up, before they are clipped again. Where rounding has pushed a vertex just over
 * an edge, it makes that edge pass through the vertex, so that the rings touch there. `slivers` gets hidden triangles
 * that restore the edge. Returns false if a hole lies wholly outside the face.
 */
bool xp_ears_uncross(XpEnv *env, XpEars *ears, XpEarList *slivers);

/* Marks the diagonals that run along a ring as boundary edges, and drops the slivers that pair no edges. */
void xp_ears_resolve_slivers(XpEnv *env, XpEars *ears);

struct XpKdTree;

/*
 * Joins a hole, by its least vertex, to the ring around it with a two-way edge. The tree lists that ring's edges.
 * `spare` is room for two vertices.
 */
bool xp_ears_bridge(struct XpKdTree *tree, XpEarVertex *hole, XpEarVertex *spare, bool among_many);

static inline int xp_ear_turn(const XpEarVertex *a, const XpEarVertex *b, const XpEarVertex *c)
{
    return xp_orient2d(a->at, b->at, c->at, XP_Z);
}

static inline int xp_ear_compare(const XpEarVertex *a, const XpEarVertex *b)
{
    return xp_point_compare(a->at, b->at, 2);
}

/* Is b strictly between a and c, given that the three are collinear? */
static inline bool xp_ear_between(const XpEarVertex *a, const XpEarVertex *b, const XpEarVertex *c)
{
    return xp_ear_compare(a, b) * xp_ear_compare(b, c) > 0;
}

#endif
