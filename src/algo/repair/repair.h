/* The solid that a damaged mesh stands for. */
#ifndef XP_ALGO_REPAIR_REPAIR_H
#define XP_ALGO_REPAIR_REPAIR_H

#include "algo/repair/sheets.h"
#include "algo/solid/boolean.h"

/* Of an object's faces. The result is a soup, which is empty if they enclose nothing. `damage` starts as zeroes. */
XpShapes xp_repair(XpTeam *team, const XpShapes *shapes, const XpObject *object, double tolerance, XpDamage *damage);

#endif
