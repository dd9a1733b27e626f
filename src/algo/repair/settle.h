/*
 * Decides what solid a mesh is, for every function: the one that xp_repair makes of it. Nearly all meshes are proved to
 * be that already, or once their gaps are capped. Only the rest are rebuilt.
 */
#ifndef XP_ALGO_REPAIR_SETTLE_H
#define XP_ALGO_REPAIR_SETTLE_H

#include "algo/solid/close.h"

typedef struct XpSettlement {
    XpGaps gaps;           /* if their share is over XP_MAX_CAP_SHARE, it is no solid */
    bool is_rebuilt;       /* its faces have been replaced */
    bool encloses_nothing; /* though each edge is used an even number of times */
} XpSettlement;

/* What becomes of the faces that were stored, but do not bound the solid. */
typedef enum XpInnerFaces {
    XP_LEAVE_OVERLAPS, /* they go, but where a lone shell overlaps itself: the nonzero rule sees to that */
    XP_DROP_INNER,     /* they all go, at the cost of a search for crossings in every mesh */
    XP_KEEP_INNER,     /* they all stay, and what is added is hidden */
} XpInnerFaces;

/* Of the last object, which has been ended as a solid. */
XpSettlement xp_solid_settle(XpEnv *env, XpShapes *shapes, XpInnerFaces inner);

/*
 * The same for the last object's polygons: their rings are replaced by those of their union, with its crossings
 * rounded. Returns false if they needed no change.
 */
bool xp_polygons_settle(XpEnv *env, XpShapes *shapes);

#endif
