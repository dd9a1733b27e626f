/*
 * Decides what solid a mesh is, for every function: the one that xp_repair makes of it. Nearly all meshes are proved to
 * be that already, or once their gaps are capped. Only the rest are rebuilt.
 *
 * The proof does not see a lone manifold shell that crosses itself. That is left to the even-odd rule.
 */
#ifndef XP_ALGO_REPAIR_SETTLE_H
#define XP_ALGO_REPAIR_SETTLE_H

#include "algo/solid/close.h"

typedef struct XpSettlement {
    XpGaps gaps;           /* if their share is over XP_MAX_CAP_SHARE, it is no solid */
    bool is_rebuilt;       /* its faces have been replaced */
    bool encloses_nothing; /* though each edge is used an even number of times */
} XpSettlement;

/*
 * Of the last object, which has been ended as a solid. With `keeps_faces`, those that it has stay as they are, and what
 * is added is hidden. Either way, a point is in the solid if a ray from it crosses an odd number of triangles.
 */
XpSettlement xp_solid_settle(XpEnv *env, XpClosureScratch *scratch, XpShapes *shapes, bool keeps_faces);

#endif
