/* The part of a surface that is within an outline in plan. Only the triangles near the outline are arranged. */
#ifndef XP_ALGO_SHEET_WITHIN_H
#define XP_ALGO_SHEET_WITHIN_H

#include "algo/sheet/sheet.h"

typedef struct XpWithin {
    XpIndices whole, cut; /* triangles that are inside, and those near the outline */
    XpSolid solids[2];    /* a soup of the second in that order, and the outline's column */
    XpBoolean boolean;    /* whose pieces are their parts inside */
} XpWithin;

/* The outline is a 2D region whose polygons do not overlap. Any `signs` are as a sheet's. */
void xp_within_find(XpTeam *team, XpPrepared *mesh, const int8_t *signs, XpPrepared *outline, XpWithin *within);

/* All that, as a soup. */
XpShapes xp_surface_within(XpTeam *team, XpPrepared *mesh, const int8_t *signs, XpPrepared *outline);

/* The part of a sheet within an outline, with what `outside` makes of the rest. `faces` are the outline's own, or NULL.
 */
XpShapes xp_drape_outline(XpTeam *team, const XpSheet *sheet, XpPrepared *outline, const XpShapes *faces,
                          XpOutside outside, XpPlanarArea *uncovered);

#endif
