/* The solid through a sequence of contours. Each two are tiled as if they had one centre, one size and one attitude. */
#ifndef XP_ALGO_WIREFRAME_LOFT_H
#define XP_ALGO_WIREFRAME_LOFT_H

#include "algo/wireframe/contour.h"

/* Adds a point as a contour with no area. */
void xp_contours_add_point(XpEnv *env, XpContours *contours, const double *point);

/* There are two or more, with no holes. Only the first and last may be points, and not all. */
XpShapes xp_loft(XpTeam *team, XpContours *contours, XpShapeFault *fault);

#endif
