/* Welding: the triangles of a mesh come to share their equal corners, which leaves about a sixth of the vertices. */
#ifndef XP_GEOM_VERTICES_H
#define XP_GEOM_VERTICES_H

#include "geom/shapes.h"

/* A hash table of one mesh's vertices. Best kept from one mesh to the next. All zeroes will do. */
typedef struct XpWelder {
    XpIndices slots; /* each a vertex plus 1; none until a mesh is begun */
} XpWelder;

/* Begins a mesh, of about so many triangles. */
void xp_weld_begin(XpEnv *env, XpWelder *welder, XpShapes *mesh, size_t triangles);

/* Welds the triangles that are not yet. The shapes are one object, with only faces. */
void xp_weld_rest(XpEnv *env, XpWelder *welder, XpShapes *mesh);

/*
 * Adds triangles to a mesh that is all welded, but not their primitives. Each is three points, `stride` bytes apart,
 * and need not be aligned. Returns how many come before the first that is not finite.
 */
#define XP_MOST_WELDED 16
size_t xp_weld_triangles(XpEnv *env, XpWelder *welder, XpShapes *mesh, const char *const *triangles, size_t stride,
                         size_t count);

/* The first two steps, with a welder of its own. */
void xp_weld_all(XpEnv *env, XpShapes *mesh);

/* Gives each triangle three vertices of its own again, in place. */
void xp_unweld(XpEnv *env, XpShapes *shapes);

/* The shapes themselves, or if they are welded a copy in `arena` that is not. Primitives keep their indices. */
const XpShapes *xp_unwelded(XpEnv *env, XpArena *arena, const XpShapes *shapes);

#endif
