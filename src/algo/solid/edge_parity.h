/* A quick proof that a solid is closed, as nearly all are, which spares welding it. */
#ifndef XP_ALGO_SOLID_EDGE_PARITY_H
#define XP_ALGO_SOLID_EDGE_PARITY_H

#include "geom/mesh.h"

/*
 * True only if each edge of the object's triangles is used an even number of times. False for such an object only by
 * very bad luck. The mesh is scratch.
 */
bool xp_edges_cancel(XpEnv *env, XpMesh *mesh, const XpObject *object);

#endif
