/* From loose segments in a plane to valid polygons, or to lines. A segment is four coordinates. */
#ifndef XP_ALGO_SECTION_OUTLINE_H
#define XP_ALGO_SECTION_OUTLINE_H

#include "engine/search.h"

typedef struct XpOutline {
    XpDoubles points;
    XpIndices path_ends;    /* of lines, or of rings without the repeat of their first point */
    XpIndices polygon_ends; /* in rings: a shell, anticlockwise, and then its holes */
} XpOutline;

/*
 * Splits segments so that they meet only at their ends, and drops those that then lie on one another in pairs. What
 * they enclose by the even-odd rule changes only as crossings are rounded.
 */
void xp_node_segments(XpSearch *search, XpDoubles *segments);

/* What noded segments enclose, of which an even number end at each point. */
XpOutline xp_outline_polygons(XpEnv *env, const XpDoubles *segments);

/* Joins any segments end to end, as far as the next fork. One that is repeated counts once. */
XpOutline xp_outline_lines(XpEnv *env, const XpDoubles *segments);

#endif
