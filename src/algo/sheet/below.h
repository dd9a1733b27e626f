/* The part of a solid that is below a sheet, or above it: a Boolean with the ground under the nearby triangles. */
#ifndef XP_ALGO_SHEET_BELOW_H
#define XP_ALGO_SHEET_BELOW_H

#include "algo/sheet/sheet.h"

/* With XP_OUTSIDE_ERROR, sets what the sheet leaves `uncovered`. If that has an area, the soup is of no use. */
XpShapes xp_solid_beside_sheet(XpTeam *team, XpSolid solid, const XpSheet *sheet, bool is_above, XpOutside outside,
                               XpPlanarArea *uncovered);

#endif
