/* Finds the closed, oriented surfaces in a soup, and leaves out sheets, fins and inner walls. */
#ifndef XP_ALGO_SOLID_SHELLS_H
#define XP_ALGO_SOLID_SHELLS_H

#include "algo/solid/boolean.h"

/* Adds an object to `shells` for each. The soup has been ended. */
void xp_find_shells(XpTeam *team, const XpShapes *soup, XpShapes *shells);

#endif
