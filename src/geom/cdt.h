/*
 * A constrained triangulation within one outer triangle. Its segments may cross, overlap and touch.
 *
 * Points are inserted by a stochastic walk, and segments by Sloan's flips. Where a segment crosses an earlier one, both
 * are split at a new point. Lawson's flips follow each step. It has one of two kinds of point:
 *
 *   - IN SPACE they are implicit points of the outer triangle, and so are crossings. The flips go by their roundings,
 *     so it is nearly Delaunay, with few slivers that rounding could turn over.
 *   - IN PLAN they are doubles, and a crossing is rounded at once, which bends both segments. It is exactly
 *     constrained Delaunay, with ties broken by the points themselves, and so is unique.
 *
 * Invariant: every triangle is anticlockwise as the outer one is, and has area. No two points are equal.
 */
#ifndef XP_GEOM_CDT_H
#define XP_GEOM_CDT_H

#include "base/map.h"
#include "base/vector.h"
#include "exact/indirect.h"

#define XP_OUTER_CORNERS 3 /* they are the first points */
#define XP_POINT_LINES 3
#define XP_FEW_POINTS 24

typedef struct XpCdtPoint {
    double uv[2];  /* in plan, itself; in space, in the view, from corner 0 */
    uint32_t out;  /* a half-edge from it */
    uint8_t sides; /* bit i: it is on the outer triangle's edge from corner i */
    int8_t side;   /* of the segment that is being inserted */
} XpCdtPoint;

/* The rest of a point in space. */
typedef struct XpCdtSpacePoint {
    XpIndirectPoint exact;
    double plain[2];                /* the `uv` of its rounding */
    uint32_t lines[XP_POINT_LINES]; /* some segments whose lines it is known to be on, plus 1; or 0 */
} XpCdtSpacePoint;

/* In space its line is where the plane of a triangle cuts ours, or if `plane` is NULL that through two points. */
typedef struct XpCdtSegment {
    uint32_t from, to;
    const double *plane, *through[2];
} XpCdtSegment;

/* A part of a segment, which runs the same way. */
typedef struct XpCdtPart {
    uint32_t from, to, segment;
} XpCdtPart;

/* Half-edges h and h ^ 1 are twins. Those outside the outer triangle make a face of their own. */
typedef struct XpCdtHalfEdge {
    uint32_t from, next;
    uint32_t cover : 31; /* the first of the segments that lie along it, in `covers`; or 0 */
    uint32_t is_outer : 1;
} XpCdtHalfEdge;

typedef struct XpCdtCover {
    uint32_t segment, next;
    bool along_odd; /* the segment runs with the odd half-edge */
} XpCdtCover;

/* Set `env`, and zero the rest. Its memory is kept from one triangle to the next. */
typedef struct XpCdt {
    XpEnv *env;
    const double *triangle; /* in space; NULL in plan */
    int axis, turn;         /* the view, and the triangle's orientation in it */
    double error;           /* of any `uv` */
    double snap;            /* in plan, how far a segment may bend to miss a crossing */
    XP_VECTOR(XpCdtPoint) points;
    XP_VECTOR(XpCdtSpacePoint) space_points;
    XP_VECTOR(XpCdtSegment) segments;
    XP_VECTOR(XpCdtHalfEdge) half_edges;
    XP_VECTOR(XpCdtCover) covers;
    XP_VECTOR(XpCdtPart) parts; /* that are waiting to be inserted */
    bool has_inserted_points;
    uint32_t inserted_segments;
    XpMap by_position;
    XpIndices crossed, suspects;
    uint64_t random;
} XpCdt;

/* In space. The triangle has area, and its nine coordinates outlast the triangulation. */
void xp_cdt_begin(XpCdt *cdt, const double *triangle);

/* Returns the index of a point of the closed triangle, which is new or equal to an earlier one. */
uint32_t xp_cdt_add_point(XpCdt *cdt, const XpImplicitPoint *point, unsigned sides);

/*
 * In plan, with all its points, which have `dims` coordinates each. Returns the index of each, for xp_free. They are
 * numbered along a space-filling curve, whatever order they come in.
 */
uint32_t *xp_cdt_begin_plan(XpCdt *cdt, const double *points, size_t count, int dims);

/* Segments are numbered from 0, as they are added. The ends differ. */
void xp_cdt_add_segment(XpCdt *cdt, XpCdtSegment segment);

/* Inserts what has been added. More segments may follow. */
void xp_cdt_build(XpCdt *cdt);
void xp_cdt_release(XpCdt *cdt);

/* Positive if three points turn as the outer triangle does. */
int xp_cdt_turn(XpCdt *cdt, uint32_t a, uint32_t b, uint32_t c);

/* The inner half-edge on the outer triangle's edge from a corner, which ends at the next corner. */
static inline uint32_t xp_cdt_last_on_edge(int corner)
{
    return 2U * corner;
}

/* 1 if a covering segment runs with the half-edge, and else -1. */
static inline int xp_cdt_way(const XpCdtCover *cover, uint32_t half_edge)
{
    return cover->along_odd == (half_edge & 1) ? 1 : -1;
}

#define XP_EACH_COVER(c, cdt, h)                                                                                       \
    for (const XpCdtCover *c = (cdt)->covers.at + (cdt)->half_edges.at[h].cover; c != (cdt)->covers.at;                \
         c = (cdt)->covers.at + c->next)

#endif
