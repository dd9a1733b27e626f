/* The gaps of a surface, as loops of open edges. */
#ifndef XP_ALGO_SOLID_LOOPS_H
#define XP_ALGO_SOLID_LOOPS_H

#include "geom/mesh.h"

/* An open edge, in one direction. It copies its points, since adding caps moves them. */
typedef struct XpOpenEdge {
    double points[6];
    double onward[3]; /* the unit normal of a cap that went on flat from its face; 0 unless it has just one */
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
    XpDoubles points, onwards; /* each of the second is that of the edge from the first */
} XpLoops;

static inline const double *xp_loop_point(const XpLoops *loops, const XpLoop *loop, size_t i)
{
    return loops->points.at + 3 * (loop->first + i % loop->count);
}

static inline const double *xp_loop_onward(const XpLoops *loops, const XpLoop *loop, size_t i)
{
    return loops->onwards.at + 3 * (loop->first + i % loop->count);
}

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

/* The distance between two points. This and the next are in plain doubles, since they only choose among caps. */
static inline double xp_apart(const double *m, const double *n)
{
    double x = m[0] - n[0], y = m[1] - n[1], z = m[2] - n[2];

    return sqrt(x * x + y * y + z * z);
}

/* Sets a triangle's unit normal, or else 0, and returns its area. */
static inline double xp_unit_normal(const double *a, const double *b, const double *c, double *normal)
{
    for (int k = 0; k < 3; k++) {
        int u = XP_VIEW_U(k), v = XP_VIEW_V(k);

        normal[k] = (b[u] - a[u]) * (c[v] - a[v]) - (b[v] - a[v]) * (c[u] - a[u]);
    }

    double size = xp_apart(normal, (double[3]){0});

    for (int k = 0; k < 3; k++)
        normal[k] = isnormal(size) ? normal[k] / size : 0;
    return size / 2;
}

#endif
