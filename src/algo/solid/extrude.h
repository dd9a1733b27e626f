/* Solids with vertical walls: between a sheet and a level, and between two levels within an outline. */
#ifndef XP_ALGO_SOLID_EXTRUDE_H
#define XP_ALGO_SOLID_EXTRUDE_H

#include "algo/solid/boolean.h"

typedef struct XpSheetFault {
    enum { XP_SOUND_SHEET, XP_NO_RIM, XP_FOLDED } kind;
    double edge[6]; /* at or near the fold */
} XpSheetFault;

/* The level is wholly below the triangles or wholly above. If there is a fault, the soup is of no use. */
XpShapes xp_extrude(XpTeam *team, const XpShapes *shapes, const XpObject *surface, double level, XpSheetFault *fault);

/* Of a 2D region. */
XpShapes xp_extrude_outline(XpTeam *team, const XpShapes *shapes, const XpObject *region, double floor, double roof);

#endif
