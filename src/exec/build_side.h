/*
 * The side of a join that stays in memory, and its indexes.
 *
 * It is loaded, then finished, then probed by any number of threads. Chunks and grids never change once they are made.
 * Some indexes are made only if a probe asks for them, and are then published here.
 */
#ifndef XP_EXEC_BUILD_SIDE_H
#define XP_EXEC_BUILD_SIDE_H

#include "algo/estimate/sample_set.h"
#include "algo/region/point_tree.h"
#include "engine/device.h"
#include "exec/query.h"
#include "index/bvh.h"

/* The runs are those of loose primitives: all but those of meshes, which have trees. */
typedef enum XpRefKind { XP_RUNS, XP_MESHES, XP_REGIONS, XP_ANCHORS, XP_REF_KINDS } XpRefKind;

/* A frozen chunk, with the references that it brings to each index. */
typedef struct XpBuildChunk {
    XpChunk chunk;
    const XpPrimitiveRef *refs[XP_REF_KINDS];
    size_t counts[XP_REF_KINDS];
    XpBox bounds; /* of its runs or its mesh */

    /* For a search by distance: the subtrees of its large objects, and how many primitives the others have. */
    const XpBvhEntry *subtrees; /* NULL until they are made */
    size_t subtree_count, loose_count;
} XpBuildChunk;

/* The loose primitives, or the meshes. Each index is built when a probe first asks for it. */
typedef struct XpBuildPart {
    size_t primitive_count;
    XpOnce has_grid, has_tree;
    const XpGrid *grid;                      /* of runs */
    const XpOrientedBounds *oriented_bounds; /* of those; or NULL */
    const XpBvhNode *tree;                   /* of boxes; its leaves are indices into `clusters` */
    const XpCluster *clusters;               /* each a run, or all of a mesh */
    double greatest_side;                    /* of those */
    _Atomic int64_t rent;                    /* the work that going by trees has cost beyond its due, in primitives */
} XpBuildPart;

typedef struct XpBuildSide {
    XpArena arena;
    XP_VECTOR(const XpBuildChunk *) chunks;
    size_t primitive_count, ref_count, entry_count;
    size_t borrowed; /* bytes of the shared cache that it views, or of subtrees to come, which fill a pass too */
    XpBox bounds;    /* of the runs and meshes */
    double probe_primitives; /* how many are expected: the more, the finer a grid pays */
    bool is_for_device;      /* so the CPU's indexes may never be needed */
    XpSampleSet samples;     /* in place of the chunks, if the access is by samples */

    /* Set when it is finished. */
    const XpShapes **shapes;           /* by chunk */
    const XpGrid *regions;             /* of their boxes; NULL if there are none */
    const XpFeature **region_features; /* by reference; denser than the references themselves */
    const XpGrid *anchors;             /* NULL unless regions may probe */
    bool only_regions;                 /* every primitive bounds one */

    /* Set while no thread is probing; see exec/offload.h. */
    XpDevice *device; /* holds the primitives too; or NULL */
    XpGridLayout device_layout;

    /* Set when it is finished, for a search by distance: by ordinal. */
    const XpFeature **features;
    const XpShapes **feature_shapes;
    uint32_t feature_count;

    XpBuildPart parts[2]; /* by XP_RUNS and XP_MESHES */
    XpOnce has_tree;
    const XpBvhNode *tree;     /* for a search by distance; it numbers objects by their ordinals */
    _Atomic uint64_t index_ns; /* that all those took */

    const XpPointTree *_Atomic anchor_tree; /* by reference, once their grid has proved a poor guide */
    atomic_bool anchor_tree_claimed;
    atomic_size_t misses; /* anchors that were in a probe region's box, but not in the region */
} XpBuildSide;

void xp_build_init(XpBuildSide *build, XpBudget *budget);
void xp_build_clear(XpBuildSide *build);

/* On any thread: copies a chunk into the build side's arena. */
const XpBuildChunk *xp_build_freeze(XpEnv *env, XpBuildSide *build, const XpQuery *query, const XpChunk *chunk);

/* On the leader: adds what was frozen, and at last builds the grids.  */
void xp_build_add(XpEnv *env, XpBuildSide *build, const XpBuildChunk *chunk);
void xp_build_finish(XpEnv *env, XpBuildSide *build, const XpQuery *query);

/* These build an index if no thread has yet. */
const XpBuildPart *xp_build_grid(XpEnv *env, XpBuildSide *build, const XpQuery *query, XpRefKind part);
const XpBuildPart *xp_build_box_tree(XpEnv *env, XpBuildSide *build, XpRefKind part);
const XpBvhNode *xp_build_distance_tree(XpEnv *env, XpBuildSide *build, const XpQuery *query);

/* False only if nothing of the chunk can be in a result. */
static inline bool xp_build_may_meet(const XpBuildSide *build, const XpQuery *query, const XpChunk *probe)
{
    return !xp_chunk_extent(probe) || xp_query_access(query) != XP_BY_PRIMITIVES ||
           xp_box_meets(xp_chunk_extent(probe), &build->bounds);
}

/* Puts the anchors in a k-d tree, if there is room for one, and no other thread is at it. */
void xp_build_add_anchor_tree(XpEnv *env, XpBuildSide *build);

/* About how much memory it will take once it is finished. */
size_t xp_build_forecast(const XpBuildSide *build);

static inline const XpFeature *xp_build_feature(const XpBuildSide *build, uint32_t chunk, uint32_t object)
{
    XP_ASSERT(chunk < build->chunks.count && object < build->chunks.at[chunk]->chunk.features.count);
    return &build->chunks.at[chunk]->chunk.features.at[object];
}

#endif
