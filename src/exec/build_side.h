/*
 * The side of a join that stays in memory, and its indexes.
 *
 * It is loaded, then finished, then probed by any number of threads. Chunks and grids never change once they are made.
 * Two indexes are made only if a probe asks for them, and are then published here.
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
    const XpBvhEntry *subtrees;
    size_t subtree_count, loose_count;
} XpBuildChunk;

typedef struct XpBuildSide {
    XpArena arena;
    XP_VECTOR(const XpBuildChunk *) chunks;
    size_t primitive_count, ref_count, entry_count;
    size_t borrowed;         /* bytes of the shared cache that it views, which fill a pass as its own do */
    XpBox bounds;            /* of the runs */
    double probe_primitives; /* how many are expected: the more, the finer a grid pays */

    /* Set when it is finished. */
    const XpShapes **shapes;           /* by chunk */
    const XpGrid *regions;             /* of their boxes; NULL if there are none */
    const XpFeature **region_features; /* by reference; denser than the references themselves */
    const XpGrid *anchors;             /* NULL unless regions may probe */
    bool only_regions;                 /* every primitive bounds one */

    /* Set while no thread is probing; see exec/offload.h. */
    XpDevice *device; /* holds the primitives too; or NULL */
    XpGridLayout device_layout;

    /* Also set then, for a search by distance. The tree numbers objects by their ordinals. */
    const XpBvhNode *tree; /* NULL if there is nothing to put in it */
    const XpFeature **features;
    const XpShapes **feature_shapes;
    uint32_t feature_count;

    /* Made on demand, by the thread that claims them. */
    const XpGrid *_Atomic primitives;
    const XpSleeves *sleeves;               /* of those runs, set before them; or NULL */
    const XpPointTree *_Atomic anchor_tree; /* by reference, once their grid has proved a poor guide */
    atomic_bool primitives_claimed, anchor_tree_claimed;
    _Atomic XpStatus primitives_failure;
    XpCrew crew; /* of the threads that wait for that grid */
    double primitives_ms;
    atomic_size_t misses; /* anchors that were in a probe region's box, but not in the region */
} XpBuildSide;

void xp_build_init(XpBuildSide *build, XpBudget *budget);
void xp_build_clear(XpBuildSide *build);

/* On any thread: copies a chunk into the build side's arena. */
const XpBuildChunk *xp_build_freeze(XpEnv *env, XpBuildSide *build, const XpQuery *query, const XpChunk *chunk);

/* On the leader: adds what was frozen, and at last builds the grids.  */
void xp_build_add(XpEnv *env, XpBuildSide *build, const XpBuildChunk *chunk);
void xp_build_finish(XpEnv *env, XpBuildSide *build, const XpQuery *query);

/* The grid of runs, built by the first thread that asks, with the help of those that ask later. */
const XpGrid *xp_build_primitives(XpEnv *env, XpBuildSide *build, const XpQuery *query);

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
