/*
 * A quick proof that a solid's faces are closed manifold shells that keep apart, as nearly all are. Once each is
 * consistently wound, the solid is where the winding number is not 0, even if a shell crosses itself. That spares
 * a search for crossings, which takes several times as long.
 */
#ifndef XP_ALGO_SOLID_CLOSURE_H
#define XP_ALGO_SOLID_CLOSURE_H

#include "geom/mesh.h"

typedef enum XpClosure {
    XP_UNPAIRED, /* some edge is not used just twice */
    XP_PAIRED,   /* each is, but the boxes of two shells may meet, or a shell has only one side */
    XP_WOUND,    /* the proof holds */
    XP_REWOUND,  /* it does now that some triangles have been turned over */
} XpClosure;

/*
 * Of the last object's triangles, but for those with a repeated corner, given their mesh. If the proof holds, it sets
 * `is_wound`.
 */
XpClosure xp_wind_shells(XpEnv *env, const XpMesh *mesh, XpShapes *shapes);

/* The same proof for a mesh that is just one shell, and needs nothing turned over. It builds no half-edges. */
bool xp_is_one_wound_shell(XpEnv *env, const XpShapes *mesh);

/* Of such a shell: the sign of its signed volume, which is 1 if it faces outward; or 0 if that is too close to tell. */
int xp_shell_sign(XpEnv *env, const XpShapes *mesh);

/* A quick proof that a mesh is one sheet, or the like, which no caps of under that share of its area could close. */
bool xp_is_wide_open(XpEnv *env, const XpShapes *mesh, double share);

#endif
