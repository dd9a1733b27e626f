/* Recognises geometry that is just an axis-aligned box or rectangle. */
#ifndef XP_GEOM_ALIGNED_H
#define XP_GEOM_ALIGNED_H

#include "geom/shapes.h"

/* Is a solid just its `box`, with two triangles to each side? */
bool xp_solid_is_box(const XpShapes *shapes, const XpObject *solid);

/* Is an object, ended as a solid, just a box or rectangle? A flat one counts, as PostGIS casts it from a flat box. */
bool xp_object_as_box(const XpShapes *shapes, const XpObject *object, XpBox *box);

#define XP_BOX_COORDINATES ((size_t)12 * 9)

/* Writes the ring of a rectangle, or the twelve triangles of a box. Returns the number of points. */
size_t xp_box_outline(const XpBox *box, int dims, double *points);

/* Adds its triangles to the last object. If they are all that it ever has, it is then known to be a box. */
void xp_box_add(XpEnv *env, XpShapes *shapes, const XpBox *box);

#endif
