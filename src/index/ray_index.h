/*
 * A region's boundary, indexed for rays up the last axis: its runs, in a grid that is flat along that axis. For a
 * mesh, the leaves of its tree stand for the runs, and the tree for the grid.
 *
 * A ray from below a ring crosses it evenly, and can leave it out. So in a region of many rings, each run is entered
 * with its box stretched down to its ring's, and only the runs whose boxes hold the ray's start are needed.
 */
#ifndef XP_INDEX_RAY_INDEX_H
#define XP_INDEX_RAY_INDEX_H

#include "index/grid.h"
#include "index/mesh_tree.h"

typedef struct XpRayIndex {
    XP_OFFSET(const XpMeshTree) tree; /* or else the next two */
    XP_OFFSET(const XpGrid) grid;
    XP_OFFSET(const struct XpBoundaryRun) runs;         /* by reference */
    XP_OFFSET(const struct XpQuantizedBoxes) quantized; /* by reference or by leaf; in 3D only */
    XpGridLayout quantizer;
} XpRayIndex;

/* Are its runs entered by ring? That pays if there are many, unless they are deeply nested. */
bool xp_ray_index_is_by_ring(XpEnv *env, XpPrepared *region);

/* Built on first use. */
const XpRayIndex *xp_ray_index_of(XpEnv *env, XpPrepared *region);

/* Sets `primitives` to those of the boundary that may meet a box, in an order that only the region
 * decides. `runs` is scratch. */
void xp_ray_index_gather(XpEnv *env, XpPrepared *region, const XpBox *box, XpIndices *runs, XpIndices *primitives);

/* Sets `rings` to the chains that may meet a box in 2D, in order. The index must go by ring. */
void xp_ray_index_gather_rings(XpEnv *env, XpPrepared *region, const XpBox *box, XpIndices *rings);

/*
 * The stages from a point to the primitives that may lie over it, for group prefetching (algo/region/locate_batch.c).
 * Each prefetches for the next. Only the two that add to a list are needed.
 */
void xp_ray_index_fetch_start(const XpRayIndex *index, const double *point);
void xp_ray_index_fetch_cell(const XpRayIndex *index, const double *point);
void xp_ray_index_add_runs(XpEnv *env, const XpRayIndex *index, const double *point, XpIndices *runs);
void xp_ray_index_fetch_runs(const XpRayIndex *index, const XpShapes *shapes, const uint32_t *runs, size_t count);
void xp_ray_index_add_primitives(XpEnv *env, const XpRayIndex *index, const XpShapes *shapes, const double *point,
                                 const uint32_t *runs, size_t count, XpIndices *primitives);

#endif
