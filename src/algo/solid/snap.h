/* Snap rounding of the triangles that cross (Valque and Lazard). */
#ifndef XP_ALGO_SOLID_SNAP_H
#define XP_ALGO_SOLID_SNAP_H

#include "algo/region/candidates.h"
#include "algo/solid/soup.h"

/*
 * Moves the corners of `defects`, and all other vertices in the same cells, to a grid. Equal points stay equal, so a
 * closed soup stays closed. It is left to be ended.
 */
void xp_snap(XpEnv *env, XpShapes *soup, XpPairRange defects, double pitch);

#endif
