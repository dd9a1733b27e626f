/* The side that stays resident, and its grids. */
#ifndef XP_EXEC_BUILD_SIDE_H
#define XP_EXEC_BUILD_SIDE_H

#include "exec/query.h"
#include "algo/region/point_tree.h"

typedef enum XpRefKind { XP_RUNS, XP_REGIONS, XP_ANCHORS, XP_REF_KINDS } XpRefKind;

/* The shapes of one batch, frozen, with the items that they bring. */
typedef struct XpChunk {
    const XpShapes *shapes;
    const XpPrimitiveRef *refs[XP_REF_KINDS];
    size_t counts[XP_REF_KINDS];
} XpChunk;

typedef struct XpBuildSide {
    XpArena arena;
    XP_VECTOR(XpChunk) chunks;
    size_t primitive_count, ref_count;
    double probe_primitives;               /* how many are expected: the more, the finer a grid pays */
    const XpGrid *regions;                 /* of the boxes of regions; NULL if there are none */
    const XpObject **region_objects;       /* by item; denser than the items themselves */
    const XpGrid *anchors;                 /* of a vertex from each connected piece; NULL unless regions may probe */
    atomic_size_t misses;                  /* anchors that were in a probing region's box in vain */
    const XpPointTree *_Atomic point_tree; /* of the anchors, by item; NULL until their grid has proved a poor guide */
    const XpGrid *_Atomic primitives;
    atomic_bool primitives_claimed, point_tree_claimed;
    _Atomic XpStatus primitives_failure;
    double primitives_ms; /* that it took to build */
    bool only_regions;    /* every part bounds one */
    XpDevice *device;     /* holds the parts too; or NULL */
    XpGridLayout device_layout;
} XpBuildSide;

void xp_build_init(XpBuildSide *build, XpBudget *budget);
void xp_build_clear(XpBuildSide *build);

/* On any thread: copies shapes into the index's heap. */
XpChunk xp_build_freeze(XpEnv *env, XpBuildSide *build, const XpQuery *query, const XpShapes *shapes);

/* On the leader: adds what was frozen, and at last builds the grids. */
void xp_build_add(XpEnv *env, XpBuildSide *build, XpChunk chunk);
void xp_build_build(XpEnv *env, XpBuildSide *build, const XpQuery *query, XpDevice *device);

/* The grid of runs, built by the first thread that asks, while the others decode. */
const XpGrid *xp_build_primitives(XpEnv *env, XpBuildSide *build, const XpQuery *query);

/* Gives the anchors a sieve, if there is room for one, and no other thread is at it. */
void xp_build_add_point_tree(XpEnv *env, XpBuildSide *build);

/* About how much memory the index will take once built. */
size_t xp_build_forecast(const XpBuildSide *build);

/* Does a part need to be located, to learn whether its piece of the object lies in a region that it does not touch? */
bool xp_primitive_is_anchor(const XpShapes *shapes, uint32_t primitive);

#endif
