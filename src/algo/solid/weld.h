/* The first steps of repair: one vertex for each cluster, and one triangle for each three vertices. */
#ifndef XP_ALGO_SOLID_WELD_H
#define XP_ALGO_SOLID_WELD_H

#include "algo/solid/soup.h"

/* A soup of an object's triangles, not yet ended. Each cluster of vertices moves to its least. */
XpShapes xp_weld(XpEnv *env, const XpShapes *shapes, const XpObject *object, double tolerance);

#endif
