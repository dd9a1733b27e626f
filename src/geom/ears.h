/*
 * Ear clipping with exact tests, of a polygon seen along an axis.
 *
 * Rings may touch themselves and each other. If they cross, there may be no true ear left, and a corner is clipped all
 * the same: the triangles always have just the rings as their boundary.
 */
#ifndef XP_EARS_H
#define XP_EARS_H

#include "geom/shapes.h"

typedef struct XpEarVertex {
    double at[2];
    const double *point;
    struct XpEarVertex *previous, *next;
    bool on_rim; /* the edge to `next` is a ring's own */
    bool gone, queued;
} XpEarVertex;

typedef struct XpEar {
    const double *v[3];
    uint8_t rim;
    bool hidden;
} XpEar;

/* All zeroes is an empty polygon. */
typedef struct XpEars {
    XP_VECTOR(XpEarVertex) vertices;
    XpIndices ring_ends;
    XP_VECTOR(XpEar) clipped;
} XpEars;

/* The outer ring comes first and runs anticlockwise. Holes run clockwise. */
void xp_ears_add_vertex(XpEnv *env, XpEars *ears, const double *point, int axis);
void xp_ears_close_ring(XpEnv *env, XpEars *ears);
void xp_ears_clip(XpEnv *env, XpEars *ears);
void xp_ears_release(XpEars *ears);

/* Marks the diagonals that run along a ring as rim, and drops the slivers that pair no edges. */
void xp_ears_mend_rim(XpEnv *env, XpEars *ears);

/* The ring that holes are joined to, by level bands: each lists the vertices whose edges have reached it. */
typedef struct XpBands {
    XP_VECTOR(XpEarVertex *) * lists;
    int count;
    double origin, scale;
} XpBands;

XpBands xp_bands_make(XpEnv *env, const XpEars *ears);
void xp_bands_release(XpBands *bands);

/* Lists the edge from a vertex, which must be done again whenever that changes. */
void xp_bands_add(XpEnv *env, XpBands *bands, XpEarVertex *vertex);

/* Joins a hole, by its least vertex, to the ring around it with a two-way edge. `spare` is room for two vertices. */
bool xp_ears_bridge(XpEnv *env, XpBands *bands, XpEarVertex *hole, XpEarVertex *spare);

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
