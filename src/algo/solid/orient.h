/*
 * The outward orientation of each triangle of a solid.
 *
 * Triangles joined by manifold edges form patches, which are oriented as one. A ray from just off one triangle settles
 * each patch. Faces may lie on one another (two shells side by side, a fin), and are then oriented so that they cancel.
 */
#ifndef XP_ALGO_SOLID_ORIENT_H
#define XP_ALGO_SOLID_ORIENT_H

#include "algo/region/locate.h"

typedef struct XpTriangleOrientation {
    int8_t sign; /* 1 if the triangle faces outward as it is stored, -1 if inward, 0 if it has no side */
    bool sample; /* it stands for its patch */
} XpTriangleOrientation;

typedef struct XpOrientation {
    long double volume;                /* within 2^-36 of itself */
    XpTriangleOrientation triangles[]; /* for each primitive of the object */
} XpOrientation;

/* Worked out on first use. */
const XpOrientation *xp_orientation_of(XpLocator *locator, XpPrepared *solid);

/*
 * Exact sums over the tetrahedra from the origin of the solid's box: six times the volume, and, unless `moments` is
 * NULL, 24 times the first moment along each axis.
 */
void xp_solid_integrate(XpEnv *env, XpPrepared *solid, const XpOrientation *orientation, XpBigFloat *volume,
                        XpBigFloat *moments);

#endif
