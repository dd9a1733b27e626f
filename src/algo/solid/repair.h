/* The solid that a damaged mesh stands for. */
#ifndef XP_ALGO_SOLID_REPAIR_H
#define XP_ALGO_SOLID_REPAIR_H

#include "algo/solid/boolean.h"

/* Of an object of triangles. The result is a soup, which is empty if they enclose nothing. */
XpShapes xp_repair(XpTeam *team, const XpShapes *shapes, const XpObject *object, double tolerance);

#endif
