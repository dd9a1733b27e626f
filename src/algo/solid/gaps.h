/* The gaps of a surface, as loops of open edges, and the caps that close them. */
#ifndef XP_ALGO_SOLID_GAPS_H
#define XP_ALGO_SOLID_GAPS_H

#include "geom/mesh.h"

/* An open edge, in one direction. It copies its points, since adding caps moves them. */
typedef struct XpOpenEdge {
    double points[6];
    uint32_t from, to, edge;
} XpOpenEdge;

typedef XP_VECTOR(XpOpenEdge) XpOpenEdges;

/* A simple loop, from its least vertex. */
typedef struct XpLoop {
    uint32_t first, count;  /* of points */
    uint32_t edge;          /* a half-edge of the mesh on it */
    double normal[3];       /* of unit length, or 0 */
    double area, diagonal;  /* of its projection along that, and of its box */
    double lowest, highest; /* of its points along that, from the first */
} XpLoop;

typedef struct XpLoops {
    XP_VECTOR(XpLoop) list;
    XpDoubles points;
} XpLoops;

/*
 * The edges that are used an odd number of times, or only those that are used `once`. Each comes in both directions, in
 * the order of their points, so that the caps do not depend on the order of the faces.
 */
XpOpenEdges xp_open_edges(XpEnv *env, const XpMesh *mesh, bool once);

/* Splits them into loops. A path with loose ends is closed by a chord. */
XpLoops xp_loops_of(XpEnv *env, const XpOpenEdges *edges);
void xp_loops_release(XpLoops *loops);

/* The height of a point over a loop's first, along its normal. */
double xp_loop_height(const XpLoops *loops, const XpLoop *loop, const double *point);

/*
 * Adds hidden triangles to the last chain, whose edges, mod 2, are just the loops'. A flat loop is covered exactly,
 * less any islands in its plane. A bent one gets the cap of least area. One with too many vertices for that, or
 * an area over `most_area`, gets a fan from its least vertex.
 */
void xp_cap_loops(XpEnv *env, const XpLoops *loops, double most_area, XpShapes *shapes);

#endif
