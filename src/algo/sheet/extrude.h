/* Solids with vertical walls: between a sheet and a level, and between two levels within an outline. */
#ifndef XP_ALGO_SHEET_EXTRUDE_H
#define XP_ALGO_SHEET_EXTRUDE_H

#include "algo/sheet/sheet.h"

/* The level is wholly below the sheet or wholly above. */
XpShapes xp_extrude(XpTeam *team, const XpSheet *sheet, double level);

/* Of a 2D region. */
XpShapes xp_extrude_outline(XpTeam *team, const XpShapes *shapes, const XpObject *region, double floor, double roof);

#endif
