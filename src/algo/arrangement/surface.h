/*
 * Prepared geometry for arrangements: a solid's triangles, with their neighbours, an index, and where they cut one
 * another. Triangles without area bound nothing, and are left out of all but the index.
 */
#ifndef XP_ALGO_ARRANGEMENT_SURFACE_H
#define XP_ALGO_ARRANGEMENT_SURFACE_H

#include <stdlib.h>

#include "algo/region/candidates.h"
#include "index/prepared.h"

/* A tile is so many consecutive runs. It is the unit of work, whatever the number of threads. */
#define XP_TILE_RUNS 128
#define XP_TILE_TRIANGLES (XP_TILE_RUNS * XP_TRIANGLE_RUN_LENGTH)

#define XP_NO_HALF_EDGE UINT32_MAX

/* A plane that is square to an axis, in which a surface has many triangles: a floor, a roof or a bench. */
typedef struct XpFlat {
    double level;
    int axis;
} XpFlat;

static inline int xp_flat_order(const void *first, const void *second)
{
    const XpFlat *a = first, *b = second;

    return a->axis != b->axis ? XP_COMPARE(a->axis, b->axis) : XP_COMPARE(a->level, b->level);
}

static inline bool xp_is_square_to(const double *triangle, int axis)
{
    return triangle[axis] == triangle[3 + axis] && triangle[axis] == triangle[6 + axis];
}

typedef struct XpSurface {
    XP_OFFSET(const XpGrid) grid;
    XP_OFFSET(const XpPrimitiveRef) runs; /* in order */
    XP_OFFSET(const XpBox) tile_boxes;
    XP_OFFSET(const uint32_t) radial; /* as in geom/mesh.h; XP_NO_HALF_EDGE for a triangle without area */
    XP_OFFSET(const XpPrimitivePair)
    self_pairs;                    /* that share more than vertices and an edge; both ways round, in order */
    XP_OFFSET(const XpFlat) flats; /* in order */
    uint32_t run_count, self_pair_count, degenerate_count, flat_count;
} XpSurface;

/*
 * Builds in `arena`, for an object of triangles in a soup. `welded` is the same, or its welded form. `scratch` is
 * cleared. `settled` is as in self_pairs.h.
 */
const XpSurface *xp_surface_build(XpSearch *search, XpArena *arena, XpArena *scratch, const XpShapes *shapes,
                                  const XpShapes *welded, const XpObject *object, uint32_t settled);

/* Does it neither cross nor touch itself, but where faces share vertices and edges? */
static inline bool xp_surface_is_simple(const XpSurface *surface)
{
    return surface->self_pair_count == 0;
}

static inline bool xp_surface_has_flat(const XpSurface *surface, XpFlat flat)
{
    return surface->flat_count &&
           bsearch(&flat, XP_FOLLOW(surface->flats), surface->flat_count, sizeof flat, xp_flat_order);
}

static inline uint32_t xp_surface_tiles(const XpSurface *surface)
{
    return (surface->run_count + XP_TILE_RUNS - 1) / XP_TILE_RUNS;
}

static inline XpPairRange xp_surface_self_pairs(const XpSurface *surface)
{
    return (XpPairRange){XP_FOLLOW(surface->self_pairs), surface->self_pair_count};
}

#endif
