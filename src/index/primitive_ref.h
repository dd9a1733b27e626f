/*
 * What an index holds. Neighbours in storage are mostly neighbours in space, so a reference stands for a run of
 * primitives.
 */
#ifndef XP_INDEX_PRIMITIVE_REF_H
#define XP_INDEX_PRIMITIVE_REF_H

#include "geom/shapes.h"

#define XP_RUN_LENGTH 16
#define XP_TRIANGLE_RUN_LENGTH 8 /* a strip spreads in two directions, so its box loosens sooner than a line's */
#define XP_MANY_OBJECTS ((1U << 27) - 1)

typedef struct XpPrimitiveRef {
    XpBox box;
    uint32_t chunk;       /* which shapes it is in, by a table that the index's user keeps */
    uint32_t first;       /* primitive */
    uint32_t count : 5;   /* of consecutive primitives, all with as many corners; 0 if the box is all that matters */
    uint32_t object : 27; /* or XP_MANY_OBJECTS */
} XpPrimitiveRef;

typedef XP_VECTOR(XpPrimitiveRef) XpPrimitiveRefs;

/* Some references, to be indexed. */
typedef struct XpRefSet {
    const XpShapes *const *chunks;
    const XpPrimitiveRef *refs;
    size_t count;
    const uint32_t *chosen; /* which of `refs`, or NULL for the first */
} XpRefSet;

static inline uint32_t xp_set_index(const XpRefSet *set, size_t i)
{
    XP_ASSERT(i < set->count);
    return set->chosen ? set->chosen[i] : i;
}

static inline const XpPrimitiveRef *xp_set_ref(const XpRefSet *set, size_t i)
{
    return &set->refs[xp_set_index(set, i)];
}

/* Adds the runs that the primitives from `first` up to `end` fall into, as chunk 0. */
void xp_refs_add_runs(XpEnv *env, XpPrimitiveRefs *refs, const XpShapes *shapes, uint32_t first, uint32_t end);

/* Adds the runs of a region's boundary. */
void xp_refs_add_boundary(XpEnv *env, XpPrimitiveRefs *refs, const XpShapes *shapes, const XpObject *region);

#endif
