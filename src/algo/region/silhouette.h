/*
 * A wireframe seen from above is thousands of overlapping polygons, whose edges cross one another millions of times.
 * Their union is bounded by its silhouette edges alone.
 *
 * Turn each convex polygon anticlockwise. The winding number of all their edges is then the number of polygons over a
 * point, and does not change when an edge and its reverse are both taken away. What is left is linked into rings,
 * which enclose the union by the nonzero rule.
 */
#ifndef XP_ALGO_REGION_SILHOUETTE_H
#define XP_ALGO_REGION_SILHOUETTE_H

#include "geom/shapes.h"

/* Does that to the last object, if it pays. It must be 2D polygons, and not yet ended. Only its interior is kept. */
void xp_reduce_to_silhouette(XpEnv *env, XpShapes *shapes);

#endif
