/* Finds the pairs of an object's own triangles that may share more than vertices, and the edge between two. */
#ifndef XP_ALGO_ARRANGEMENT_SELF_PAIRS_H
#define XP_ALGO_ARRANGEMENT_SELF_PAIRS_H

#include "engine/search.h"
#include "geom/mesh.h"

typedef struct XpSelfSearch {
    const XpShapes *shapes;
    const XpObject *object; /* of triangles alone */
    const XpMesh *mesh;
    const bool *ignored; /* by face number; or NULL */
    const XpGrid *grid;  /* of `runs`, which are all the object's; or NULL */
    const XpPrimitiveRef *runs;
    size_t run_count;
    uint32_t settled; /* so many triangles, at its end, are known to make no such pair among themselves */
} XpSelfSearch;

/* Visits at least every such pair, and some more than once. `scratch` is cleared. */
void xp_visit_self_pairs(XpSearch *search, XpArena *scratch, const XpSelfSearch *self, XpVisitor visitor);

/* Of two triangles with area: is their contact just that? A vertex lies on two edges of each. */
static inline bool xp_contact_is_only_shared(const XpContact *contact)
{
    for (int i = 0; i < contact->count; i++)
        if (__builtin_popcount(contact->features[i]) != 4)
            return false;
    return contact->count < 3;
}

/* A grid for triangles that are to meet about as many others. */
static inline const XpGrid *xp_triangle_grid(XpEnv *env, XpArena *arena, XpRefSet set, double entries_per_ref)
{
    return xp_grid_build(env, arena, set, 3,
                         (XpGridParams){.flat_axis = XP_NO_AXIS,
                                        .load = 4,
                                        .max_entries = entries_per_ref * (double)set.count,
                                        .has_like_probes = true});
}

#endif
