/*
 * A constrained triangulation of one triangle in space, on implicit points. Its segments may cross, overlap and touch.
 *
 * Points are inserted by a stochastic walk, and segments by Sloan's flips. Where a segment crosses an earlier one, both
 * are split at a new implicit point. Lawson's flips keep it nearly Delaunay, so that few triangles are slivers which
 * rounding could turn over. Those flips go by approximate coordinates, and all else is exact.
 *
 * Invariant: every triangle is anticlockwise as the outer one is, and has area. No two points are equal.
 */
#ifndef XP_GEOM_CDT_H
#define XP_GEOM_CDT_H

#include "base/map.h"
#include "base/vector.h"
#include "exact/indirect.h"

#define XP_POINT_LINES 3

/* Points 0, 1 and 2 are the corners of the outer triangle. */
typedef struct XpCdtPoint {
    XpIndirectPoint exact;
    double uv[2], plain[2];         /* in the view, from corner 0: the point, and its rounding */
    uint32_t out;                   /* a half-edge from it */
    uint32_t lines[XP_POINT_LINES]; /* some segments whose lines it is known to be on, plus 1; or 0 */
    uint8_t sides;                  /* bit i: it is on the outer triangle's edge from corner i */
    int8_t side;                    /* of the segment that is being inserted */
} XpCdtPoint;

/* Its line is where the plane of a triangle cuts ours, or if `plane` is NULL that through two points. */
typedef struct XpCdtSegment {
    uint32_t from, to;
    const double *plane, *through[2];
} XpCdtSegment;

/* Half-edges h and h ^ 1 are twins. Those outside the outer triangle make a face of their own. */
typedef struct XpCdtHalfEdge {
    uint32_t from, next;
    uint32_t cover; /* the first of the segments that lie along it, in `covers`; or 0 */
    bool is_outer;
} XpCdtHalfEdge;

typedef struct XpCdtCover {
    uint32_t segment, next;
    bool along_odd; /* the segment runs with the odd half-edge */
} XpCdtCover;

/* Set `env`, and zero the rest. Its memory is kept from one triangle to the next. */
typedef struct XpCdt {
    XpEnv *env;
    const double *triangle;
    int axis, turn; /* the view, and the triangle's orientation in it */
    double error;   /* of any `uv` */
    XP_VECTOR(XpCdtPoint) points;
    XP_VECTOR(XpCdtSegment) segments;
    XP_VECTOR(XpCdtHalfEdge) half_edges;
    XP_VECTOR(XpCdtCover) covers;
    XpMap by_position;
    XpIndices crossed, suspects;
    uint64_t random;
} XpCdt;

/* The triangle has area, and its nine coordinates outlast the triangulation. */
void xp_cdt_begin(XpCdt *cdt, const double *triangle);

/* Returns the index of a point of the closed triangle, which is new or equal to an earlier one. */
uint32_t xp_cdt_add_point(XpCdt *cdt, const XpImplicitPoint *point, unsigned sides);

/* Segments are numbered from 0, as they are added. The ends differ. */
void xp_cdt_add_segment(XpCdt *cdt, XpCdtSegment segment);

void xp_cdt_build(XpCdt *cdt);
void xp_cdt_release(XpCdt *cdt);

/* Positive if three points turn as the outer triangle does. */
int xp_cdt_turn(XpCdt *cdt, uint32_t a, uint32_t b, uint32_t c);

/* The inner half-edge on the outer triangle's edge from a corner, which ends at the next corner. */
static inline uint32_t xp_cdt_last_on_edge(int corner)
{
    return 2U * corner;
}

#endif
