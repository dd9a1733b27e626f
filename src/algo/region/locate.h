/*
 * Point location in a polygon or a solid, by the crossing number of a ray up the last axis (geom/ray.h).
 *
 * Parity is kept for each polygon, so that a region is the union of its polygons even where they overlap.
 */
#ifndef XP_ALGO_REGION_LOCATE_H
#define XP_ALGO_REGION_LOCATE_H

#include "exact/perturb.h"
#include "index/mesh_tree.h"
#include "index/raster.h"

typedef enum XpLocation { XP_OUTSIDE, XP_BOUNDARY, XP_INTERIOR } XpLocation;

/* As SQL gives them. */
extern const char *const xp_location_names[];

/* What a ray has found, for each polygon of a region. A solid counts as one polygon. */
enum { XP_ODD = 1, XP_ODD_ACROSS = 2, XP_ON_BOUNDARY = 4, XP_LISTED = 8 };

/* One thread's state. Set `env`, and zero the rest. */
typedef struct XpLocator {
    XpEnv *env;
    XpIndices runs, primitives; /* in the way of the current rays */
    XpBytes states;             /* by polygon */
    XpIndices listed;           /* the polygons whose state is set */
    int odd[2];                 /* how many are XP_ODD, and XP_ODD_ACROSS */
    int winding[2];             /* of the polygon with the nonzero rule, which has those bits where these are not 0 */
    bool is_wound;              /* the region is a solid with that rule */
} XpLocator;

/* Is the primitive filled by the nonzero rule? */
static inline bool xp_locator_winds(const XpLocator *locator, const XpShapes *shapes, uint32_t primitive)
{
    return locator->is_wound || xp_primitive_chain(shapes, primitive)->nonzero;
}

/* Casts a ray, and returns whether the perturbed point is inside. */
bool xp_region_encloses(XpLocator *locator, XpPrepared *region, XpPerturbedPoint point);

/* The location of a point itself. Afterwards xp_locator_owns() tells of the moved point. */
XpLocation xp_region_locate(XpLocator *locator, XpPrepared *region, const double *point);

/* Gives a region a raster. That costs about one ray for this many primitives. */
#define XP_PRIMITIVES_PER_RAY 64
void xp_region_rasterize(XpLocator *locator, XpPrepared *region);

/* The region's raster, once it has been asked for often enough to repay making it; until then NULL. */
const XpRaster *xp_region_raster(XpLocator *locator, XpPrepared *region);

/* Casts a ray, given at least those primitives of the boundary that lie over its origin, each once. */
void xp_locator_cast(XpLocator *locator, XpPrepared *region, XpPerturbedPoint origin, const uint32_t *primitives,
                     size_t count);

/* Where the last ray's origin is, before it was moved. */
XpLocation xp_locator_location(const XpLocator *locator);

/* Crosses a primitive, for XP_ODD, XP_ODD_ACROSS or both. For the nonzero rule, `way` is 1 to its left or back, else
 * -1. */
void xp_locator_cross(XpLocator *locator, const XpShapes *shapes, uint32_t primitive, unsigned bits, int way);
void xp_locator_release(XpLocator *locator);

static inline bool xp_locator_owns(const XpLocator *locator)
{
    return locator->odd[0] > 0;
}

#endif
