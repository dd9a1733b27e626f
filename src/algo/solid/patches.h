/* Patches: the sets of triangles that manifold edges join, each oriented alike. */
#ifndef XP_ALGO_SOLID_PATCHES_H
#define XP_ALGO_SOLID_PATCHES_H

#include "geom/mesh.h"

typedef struct XpPatches {
    XpIndices members; /* triangles, patch by patch. Those with a repeated vertex are in none. */
    XpIndices starts;  /* of each patch, and the end of the last */
    uint32_t *of;      /* by triangle */
    int8_t *signs;     /* by triangle: 1 if it turns as the first of its patch does, -1 if not, 0 if it is in none */
} XpPatches;

/* Of a mesh of triangles. */
XpPatches xp_patches_of(XpEnv *env, const XpMesh *mesh);
void xp_patches_release(XpPatches *patches);

#define XP_EACH_MEMBER(triangle, patches, patch)                                                                       \
    XP_EACH_OF (triangle, (patches).members.at + (patches).starts.at[patch],                                           \
                (patches).starts.at[(patch) + 1] - (patches).starts.at[patch])

#endif
