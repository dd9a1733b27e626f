/*
 * Which way each triangle of a solid must be turned to face outward.
 *
 * Triangles that meet two at an edge form patches, which turn as one. A ray from just off one triangle settles each
 * patch. Faces may lie on one another (two shells side by side, a fin), and are then turned so that they cancel.
 */
#ifndef XP_ALGO_SOLID_ORIENT_H
#define XP_ALGO_SOLID_ORIENT_H

#include "algo/region/locate.h"

typedef struct XpFacing {
    int8_t sense; /* 1 if the triangle faces outward as it is stored, -1 if inward, 0 if it has no side */
    bool sample;  /* it stands for its patch */
} XpFacing;

typedef struct XpBody {
    long double volume; /* within 2^-36 of itself */
    XpFacing facings[]; /* for each part of the object */
} XpBody;

/* Worked out on first use. */
const XpBody *xp_body_of(XpLocator *locator, const XpObject *solid);

/*
 * Exact sums over the tetrahedra from the origin of the solid's box: six times the volume, and, unless `moments` is
 * NULL, 24 times the first moment along each axis.
 */
void xp_body_integrate(XpEnv *env, const XpObject *solid, const XpBody *body, XpBig *volume, XpBig *moments);

#endif
