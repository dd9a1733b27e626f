/*
 * Two rims that face each other across a narrow gap, as those of a vein's walls do, are joined by a band of triangles.
 * To cap each by itself would lose what lies between them.
 */
#ifndef XP_ALGO_SOLID_BRIDGES_H
#define XP_ALGO_SOLID_BRIDGES_H

#include "algo/solid/loops.h"

/* By loop: the one that it is to be bridged to, or else itself. xp_free frees them. */
uint32_t *xp_facing_loops(XpEnv *env, const XpLoops *loops);

/* Adds the bands to the last chain, hidden, and takes their loops off the list. Returns whether there were any. */
bool xp_bridge_loops(XpEnv *env, XpLoops *loops, XpShapes *shapes);

#endif
