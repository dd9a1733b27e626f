/* The side that stays resident, and its grids. */
#ifndef XP_EXEC_BUILD_SIDE_H
#define XP_EXEC_BUILD_SIDE_H

#include "exec/query.h"
#include "algo/region/point_tree.h"

typedef enum XpItemKind { XP_RUNS, XP_REGIONS, XP_ANCHORS, XP_ITEM_KINDS } XpItemKind;

/* The shapes of one batch, frozen, with the items that they bring. */
typedef struct XpChunk {
    const XpShapes *shapes;
    const XpItem *items[XP_ITEM_KINDS];
    size_t counts[XP_ITEM_KINDS];
} XpChunk;

typedef struct XpIndex {
    XpHeap heap;
    XP_VECTOR(XpChunk) chunks;
    size_t part_count, item_count;
    double probe_parts;              /* how many are expected: the more, the finer a grid pays */
    const XpGrid *regions;           /* of the boxes of regions; NULL if there are none */
    const XpObject **region_objects; /* by item; denser than the items themselves */
    const XpGrid *anchors;           /* of a vertex from each connected piece; NULL unless regions may probe */
    atomic_size_t misses;            /* anchors that were in a probing region's box in vain */
    const XpSieve *_Atomic sieve;    /* of the anchors, by item; NULL until their grid has proved a poor guide */
    const XpGrid *_Atomic parts;
    atomic_bool parts_claimed, sieve_claimed;
    _Atomic XpStatus parts_failure;
    double parts_ms;   /* that it took to build */
    bool only_regions; /* every part bounds one */
    XpDevice *device;  /* holds the parts too; or NULL */
    XpFrame device_frame;
} XpIndex;

void xp_index_init(XpIndex *index, XpBudget *budget);
void xp_index_clear(XpIndex *index);

/* On any thread: copies shapes into the index's heap. */
XpChunk xp_index_freeze(XpEnv *env, XpIndex *index, const XpQuery *query, const XpShapes *shapes);

/* On the leader: adds what was frozen, and at last builds the grids. */
void xp_index_add(XpEnv *env, XpIndex *index, XpChunk chunk);
void xp_index_build(XpEnv *env, XpIndex *index, const XpQuery *query, XpDevice *device);

/* The grid of runs, built by the first thread that asks, while the others decode. */
const XpGrid *xp_index_parts(XpEnv *env, XpIndex *index, const XpQuery *query);

/* Gives the anchors a sieve, if there is room for one, and no other thread is at it. */
void xp_index_add_sieve(XpEnv *env, XpIndex *index);

/* About how much memory the index will take once built. */
size_t xp_index_forecast(const XpIndex *index);

/* Does a part need to be located, to learn whether its piece of the object lies in a region that it does not touch? */
bool xp_part_is_anchor(const XpShapes *shapes, uint32_t part);

#endif
