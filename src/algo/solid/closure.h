/*
 * A quick proof that a solid's faces are closed manifold shells that keep apart, as nearly all are. It spares building
 * a mesh, which takes several times as long.
 */
#ifndef XP_ALGO_SOLID_CLOSURE_H
#define XP_ALGO_SOLID_CLOSURE_H

#include "geom/shapes.h"

typedef enum XpClosure {
    XP_UNPAIRED,     /* some edge is not used just twice */
    XP_SHELLS_NEAR,  /* each is, but the boxes of two shells may meet */
    XP_SHELLS_APART, /* and none do */
} XpClosure;

/* Best kept from one object to the next. All zeroes will do. */
typedef struct XpClosureScratch {
    XpIndices slots, sets;
    XP_VECTOR(XpBox) boxes;
} XpClosureScratch;

/* Of an object's triangles, but for those with a repeated corner. */
XpClosure xp_closure_of(XpEnv *env, XpClosureScratch *scratch, const XpShapes *shapes, const XpObject *object);
void xp_closure_release(XpClosureScratch *scratch);

#endif
