/*
 * The side of a join that stays in memory, and its indexes.
 *
 * It is loaded, then finished, then probed by any number of threads. Chunks and grids never change once they are made.
 * Some indexes are made only if a probe asks for them, and are then published here.
 */
#ifndef XP_EXEC_BUILD_SIDE_H
#define XP_EXEC_BUILD_SIDE_H

#include "algo/region/point_tree.h"
#include "engine/device.h"
#include "exec/query.h"
#include "index/bvh.h"

typedef enum XpRefKind { XP_RUNS, XP_REGIONS, XP_ANCHORS, XP_REF_KINDS } XpRefKind;

/* A frozen chunk, with the references that it brings to each grid. */
typedef struct XpBuildChunk {
    XpChunk chunk;
    const XpPrimitiveRef *refs[XP_REF_KINDS];
    size_t counts[XP_REF_KINDS];
    XpBox bounds; /* of its runs */

    /* For a search by distance: the subtrees of its large objects, and how many primitives the others have. */
    const XpBvhEntry *subtrees; /* NULL until they are made */
    size_t subtree_count, loose_count;
} XpBuildChunk;

typedef struct XpBuildSide {
    XpArena arena;
    XP_VECTOR(const XpBuildChunk *) chunks;
    size_t primitive_count, ref_count, entry_count;
    size_t borrowed; /* bytes of the shared cache that it views, or of subtrees to come, which fill a pass too */
    XpBox bounds;    /* of the runs */
    double probe_primitives; /* how many are expected: the more, the finer a grid pays */
    bool is_for_device;      /* so the CPU's indexes may never be needed */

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

    /* Its index of primitives is one of these two, and is made by the thread that claims it. */
    const XpGrid *primitives;
    const XpSleeves *sleeves; /* of those runs; or NULL */
    const XpBvhNode *tree;    /* for a search by distance; it numbers objects by their ordinals */
    atomic_bool is_claimed, is_indexed;
    _Atomic XpStatus index_failure;
    XpCrew crew; /* of the threads that wait for it */
    double index_ms;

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

/* Sets `primitives` or `tree`. The first thread that asks builds it, with the help of those that ask later. */
void xp_build_index_now(XpEnv *env, XpBuildSide *build, const XpQuery *query);

static inline const XpBuildSide *xp_build_indexed(XpEnv *env, XpBuildSide *build, const XpQuery *query)
{
    if (!build->is_indexed)
        xp_build_index_now(env, build, query);
    return build;
}

/* False only if nothing of the chunk can be in a result. */
static inline bool xp_build_may_meet(const XpBuildSide *build, const XpQuery *query, const XpChunk *probe)
{
    return !probe->sole.key.cache || xp_query_access(query) != XP_BY_PRIMITIVES ||
           xp_box_meets(&probe->sole.extent, &build->bounds);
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
