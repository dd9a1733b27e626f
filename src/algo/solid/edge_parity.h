/*
 * A quick proof that a solid is closed, as nearly all are. It spares building a mesh, which takes several times as
 * long.
 */
#ifndef XP_ALGO_SOLID_EDGE_PARITY_H
#define XP_ALGO_SOLID_EDGE_PARITY_H

#include "geom/shapes.h"

/* Best kept from one object to the next. All zeroes will do. */
typedef struct XpParityScratch {
    XpIndices slots, retries;
    uint64_t fingerprint; /* of the last object's triangles, mod 2: it is 0 if each of them is there twice */
} XpParityScratch;

/*
 * True only if each edge of the object's triangles is used an even number of times. False for such an object only by
 * very bad luck.
 */
bool xp_edges_cancel(XpEnv *env, XpParityScratch *scratch, const XpShapes *shapes, const XpObject *object);

#endif
