/*
 * The objects near one probe object, by branch and bound.
 *
 * Pairs of primitives come from a tree (engine/near.c), or are offered. The filter bounds the distance of each. Its
 * upper bound is one on the distance to the pair's object, and the k-th least of those is one for the whole
 * search. The few pairs whose lower bounds stay under both upper bounds are settled exactly.
 *
 * Invariant: an upper bound is never less than the distance that it stands for, so no pair that ties is lost, and no
 * result depends on the order in which pairs come.
 */
#ifndef XP_ENGINE_NEIGHBOURS_H
#define XP_ENGINE_NEIGHBOURS_H

#include "engine/search.h"
#include "exact/closest.h"
#include "index/bvh.h"

/* The upper bound of an object that needs no more pairs. */
#define XP_CLOSED (-1.0)

/* How much is wanted about a neighbour. */
typedef enum XpDetail { XP_PRESENCE, XP_DISTANCE, XP_SHORTEST_LINE } XpDetail;

typedef struct XpNearPair {
    uint32_t primitive, object, other; /* the last is a primitive of that object */
    float gap;                         /* their squared distance, as a tree has bounded it; or 0 */
} XpNearPair;

typedef struct XpNeighbour {
    uint32_t object, heap_slot; /* the slot counts from 1 */
    double upper_bound;
    bool is_found, has_pair, has_line; /* one that is found without a pair encloses the probe, or lies within it */
    XpNearPair pair;
    XpClosest closest; /* `a` comes first */
    double line[6];
} XpNeighbour;

typedef struct XpNeighbourSpec {
    const XpShapes *probe;
    const XpShapes *const *shapes; /* by object */
    bool probe_is_a;
    XpDetail detail;
    double radius;
    uint32_t k;  /* so many are enough, but ties are kept; 0 for all */
    size_t room; /* the search gives up once it has met more objects; 0 for no limit */

    uint32_t first_object, end_object; /* that count */
    uint32_t skipped;                  /* one that does not, plus 1; or 0 */
    bool boundary_only;                /* of regions */

    /* Each is asked about an object, or is NULL. */
    bool (*admits)(void *self, uint32_t object);
    bool (*is_a)(void *self, uint32_t object); /* it, and not the probe; this overrides `probe_is_a` */
    void *self;
} XpNeighbourSpec;

typedef struct XpBoundedPair {
    XpNearPair pair;
    uint32_t neighbour;
    double least;
} XpBoundedPair;

/* One thread's state. Set the first two, and zero the rest. */
typedef struct XpNeighbours {
    XpSearch *search;
    XpArena *scratch; /* which a search may clear */
    XpNeighbourSpec spec;
    double upper_bound;
    bool overflowed;

    XP_VECTOR(XpNeighbour) list;
    XpMap by_object; /* an index into the list, plus 1; empty while that is short */
    XpIndices heap;  /* of the k least upper bounds, with the greatest on top */
    XP_VECTOR(XpBoundedPair) unsettled;
    XpNearPair waiting[2 * XP_BVH_WIDTH]; /* for the filter */
    int waiting_count;
} XpNeighbours;

void xp_neighbours_begin(XpNeighbours *n, const XpNeighbourSpec *spec);

/* Is it among the objects that count? The next two take no others. */
static inline bool xp_neighbours_span(const XpNeighbours *n, uint32_t object)
{
    return object - n->spec.first_object < n->spec.end_object - n->spec.first_object && object + 1 != n->spec.skipped;
}

/* Notes that an object is at 0, since one of the two has a point inside the other. */
void xp_neighbours_enclose(XpNeighbours *n, uint32_t object);

void xp_neighbours_offer(XpNeighbours *n, XpNearPair pair);
void xp_neighbours_search(XpNeighbours *n, const XpBvhNode *root, const XpObject *probe);

/* Leaves in the list those that were found, in no order, each with its distance and line if those are wanted. */
void xp_neighbours_end(XpNeighbours *n);

void xp_neighbours_release(XpNeighbours *n);

/* The rest is for the kernel. */

#define XP_FEW_NEIGHBOURS 8

/* NULL if the object has not come up. */
static inline XpNeighbour *xp_neighbour_find(const XpNeighbours *n, uint32_t object)
{
    if (n->list.count > XP_FEW_NEIGHBOURS) {
        uint32_t index = xp_map_get(&n->by_object, object);

        return index ? &n->list.at[index - 1] : NULL;
    }
    for (size_t i = n->list.count; i-- > 0;)
        if (n->list.at[i].object == object)
            return &n->list.at[i];
    return NULL;
}

/* Takes an upper bound on the distance to an object. */
void xp_neighbours_bound(XpNeighbours *n, uint32_t object, double most);

/* Takes a pair whose distance is from `least` to `most`. */
void xp_neighbours_take(XpNeighbours *n, XpNearPair pair, double least, double most);

/* The kernels: filter all the waiting pairs; walk a tree with one primitive; descend the probe's own tree with it. */
typedef void XpNearFilter(XpNeighbours *n);
typedef void XpNearWalk(XpNeighbours *n, const XpBvhNode *root, uint32_t primitive);
typedef void XpNearDescent(XpNeighbours *n, const XpBvhNode *own, const XpBvhNode *other);

XpNearFilter XP_KERNELS(xp_near_filter);
XpNearWalk XP_KERNELS(xp_near_walk);
XpNearDescent XP_KERNELS(xp_near_descend);

#endif
