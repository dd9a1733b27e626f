/* From loose segments in a plane to valid polygons, or to lines. A segment is four coordinates. */
#ifndef XP_ALGO_SECTION_OUTLINE_H
#define XP_ALGO_SECTION_OUTLINE_H

#include "engine/search.h"
#include "geom/mesh.h"

typedef struct XpOutline {
    XpDoubles points;
    XpIndices path_ends;    /* of lines, or of rings without the repeat of their first point */
    XpIndices polygon_ends; /* in rings: a shell, anticlockwise, and then its holes */
} XpOutline;

/*
 * Splits segments so that they meet only at their ends, and drops those that then cancel. What they enclose, by the
 * `nonzero` rule or else by even-odd, changes only as crossings are rounded.
 */
void xp_node_segments(XpSearch *search, XpDoubles *segments, bool nonzero);

/* What the noded segments of closed loops enclose, by that same rule. */
XpOutline xp_outline_polygons(XpEnv *env, const XpDoubles *segments, bool nonzero);

/* Of a mesh of segments: how many more of them run the way that h does than the other way. */
int xp_net_segments(XpEnv *env, const XpMesh *mesh, uint32_t h);

/* Joins any segments end to end, as far as the next fork. One that is repeated counts once. */
XpOutline xp_outline_lines(XpEnv *env, const XpDoubles *segments);

#endif
