/* What a grid holds. Neighbours in storage are mostly neighbours in space, so parts go in by the run. */
#ifndef XP_INDEX_PRIMITIVE_REF_H
#define XP_INDEX_PRIMITIVE_REF_H

#include "geom/shapes.h"

#define XP_RUN_LENGTH 16
#define XP_TRIANGLE_RUN_LENGTH 8 /* a strip spreads in two directions, so its box loosens sooner than a line's */
#define XP_MANY_OBJECTS ((1U << 27) - 1)

typedef struct XpPrimitiveRef {
    XpBox box;
    const XpShapes *shapes;
    uint32_t first;       /* part */
    uint32_t count : 5;   /* of consecutive parts, all with as many corners; 0 if the box is all that matters */
    uint32_t object : 27; /* or XP_MANY_OBJECTS */
} XpPrimitiveRef;

typedef XP_VECTOR(XpPrimitiveRef) XpPrimitiveRefs;

static inline const XpObject *xp_ref_object(const XpPrimitiveRef *ref)
{
    return &ref->shapes->objects.at[ref->object];
}

/* Adds the runs that the parts from `first` up to `end` fall into. */
void xp_refs_add_runs(XpEnv *env, XpPrimitiveRefs *refs, const XpShapes *shapes, uint32_t first, uint32_t end);

/* Adds the runs of a region's boundary. */
void xp_refs_add_boundary(XpEnv *env, XpPrimitiveRefs *refs, const XpObject *region);

#endif
