/* The constrained Delaunay TIN of points and breaklines, in plan. */
#ifndef XP_ALGO_SHEET_TIN_H
#define XP_ALGO_SHEET_TIN_H

#include "geom/shapes.h"

typedef struct XpTinSpec {
    double max_edge;  /* in plan; it may be infinite */
    double tolerance; /* between the heights at one place */
} XpTinSpec;

typedef struct XpTinFault {
    enum { XP_SOUND_TIN, XP_IN_ONE_LINE, XP_TWO_HEIGHTS } kind;
    size_t places;               /* that have two heights */
    double place[2], heights[2]; /* of the one where they are farthest apart */
} XpTinFault;

/*
 * Of an object of points and lines, as a mesh whose triangles face up. It depends on no order, and on no repeat. It may
 * have no triangle, and is ended only if it has some.
 */
XpShapes xp_tin(XpEnv *env, const XpShapes *strings, XpTinSpec spec, XpTinFault *fault);

#endif
