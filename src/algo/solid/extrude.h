/* The solid between an open surface and a level: walls down or up from its open edges, and a flat cap on those. */
#ifndef XP_ALGO_SOLID_EXTRUDE_H
#define XP_ALGO_SOLID_EXTRUDE_H

#include "algo/solid/boolean.h"

/* The level is outside the surface's range of z. The result is a soup. */
XpShapes xp_extrude(XpTeam *team, const XpShapes *shapes, const XpObject *surface, double level);

#endif
