/* The volume and centroid of a solid, as sums over the tetrahedra from the origin of its box to its boundary. */
#ifndef XP_ALGO_SOLID_INTEGRATE_H
#define XP_ALGO_SOLID_INTEGRATE_H

#include "algo/solid/orient.h"

/*
 * Returns the volume, within 2^-60 of itself. Unless it is NULL, sets the centroid to the nearest doubles, or to NaN if
 * there is no volume. Both are those of the pieces' corners as they are kept, to 80 bits.
 */
long double xp_solid_integrate(XpEnv *env, const XpPrepared *solid, const XpOrientation *orientation, double *centroid);

#endif
