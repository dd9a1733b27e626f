/* The solid that a profile sweeps along centrelines: a prism for each leg, cut off where it meets the next by a mitre.
 */
#ifndef XP_ALGO_WIREFRAME_SWEEP_H
#define XP_ALGO_WIREFRAME_SWEEP_H

#include "algo/wireframe/contour.h"

/* The profile's contours are in the plane z = 0, with x to the right of the way ahead and y upward. */
XpShapes xp_sweep(XpTeam *team, const XpShapes *lines, XpContours *profile, XpShapeFault *fault);

#endif
