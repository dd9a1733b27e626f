/* Lengths and areas of primitives. They are long doubles, since they can be beyond a double's range. */
#ifndef XP_GEOM_METRIC_H
#define XP_GEOM_METRIC_H

#include "geom/shapes.h"

long double xp_distance(const double *a, const double *b, int dims);

/* The relative error is under 2^-44. */
long double xp_triangle_area(const double *const *corners);

/* Of all an object's triangles. */
long double xp_surface_area(XpEnv *env, const XpShapes *shapes, const XpObject *object);

/* Six times the signed volume from an origin to a triangle of nine coordinates. */
long double xp_cone_volume(const double *triangle, const double *origin);

#endif
