/* Finds the pairs of an object's own triangles that may meet. */
#ifndef XP_ALGO_SOLID_SELF_PAIRS_H
#define XP_ALGO_SOLID_SELF_PAIRS_H

#include "engine/search.h"
#include "geom/mesh.h"

/*
 * Visits at least every pair that shares more than a vertex, and some more than once, but for the faces that are
 * `ignored`, by number. `scratch` is cleared. All the triangles of a fan meet at its apex, so large fans are searched
 * apart from the rest, to avoid quadratic time.
 */
void xp_visit_self_pairs(XpSearch *search, XpArena *scratch, const XpShapes *shapes, const XpObject *object,
                         const XpMesh *mesh, const bool *ignored, XpVisitor visitor);

#endif
