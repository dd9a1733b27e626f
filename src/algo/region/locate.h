/*
 * Where a point is with respect to a polygon or a solid, by counting the crossings of a ray up the last axis.
 *
 * The ray starts from the point moved by (e, e^2, e^3), for a tiny e that is never given a value. From there it passes
 * through no vertex or edge, so there is no special case, no jitter and no retry.
 */
#ifndef XP_ALGO_REGION_LOCATE_H
#define XP_ALGO_REGION_LOCATE_H

#include "exact/perturb.h"
#include "index/raster.h"

typedef enum XpLocation { XP_OUTSIDE, XP_BOUNDARY, XP_INTERIOR } XpLocation;

/* As SQL gives them. */
extern const char *const xp_location_names[];

/* What a ray has found, for each polygon of a region. A solid counts as one polygon. */
enum { XP_ODD = 1, XP_ODD_ACROSS = 2, XP_ON_BOUNDARY = 4, XP_LISTED = 8 };

/* One thread's state. Set `env`, and zero the rest. */
typedef struct XpLocator {
    XpEnv *env;
    XpIndices runs, primitives; /* in the way of the rays in hand */
    XpBytes states;             /* by polygon */
    XpIndices listed;           /* the polygons whose state is set */
    int odd[2];                 /* how many are XP_ODD, and XP_ODD_ACROSS */
    int winding[2];             /* of the polygon with the nonzero rule, which has those bits where these are not 0 */
} XpLocator;

/* Casts a ray, and returns whether the place is inside. */
bool xp_region_encloses(XpLocator *locator, XpPrepared *region, XpPerturbedPoint point);

/* The location of a point itself. Afterwards xp_locator_owns() tells of the moved point. */
XpLocation xp_region_locate(XpLocator *locator, XpPrepared *region, const double *point);

/* Gives a region a raster. That costs about one ray for this many parts. */
#define XP_PRIMITIVES_PER_RAY 64
void xp_region_rasterize(XpLocator *locator, XpPrepared *region);

/* The region's raster, once it has been asked for often enough to repay making it; until then NULL. */
const XpRaster *xp_region_raster(XpLocator *locator, XpPrepared *region);

/* Casts a ray, given at least those primitives of the boundary that lie over its origin, each once. */
void xp_locator_cast(XpLocator *locator, XpPrepared *region, XpPerturbedPoint origin, const uint32_t *primitives,
                     size_t count);

/* Where the last ray's origin is, before it was moved. */
XpLocation xp_locator_location(const XpLocator *locator);

/* Crosses a part, for XP_ODD, XP_ODD_ACROSS or both. For the nonzero rule, `way` is 1 to its left, -1 to its right. */
void xp_locator_cross(XpLocator *locator, const XpShapes *shapes, uint32_t primitive, unsigned bits, int way);
void xp_locator_release(XpLocator *locator);

static inline bool xp_locator_owns(const XpLocator *locator)
{
    return locator->odd[0] > 0;
}

#endif
