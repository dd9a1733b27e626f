/* The cap of a loop that is not flat. */
#ifndef XP_ALGO_SOLID_BENT_CAP_H
#define XP_ALGO_SOLID_BENT_CAP_H

#include "algo/solid/loops.h"

/* Adds triangles on the loop's own vertices to the last chain. */
void xp_add_bent_cap(XpEnv *env, const XpLoops *loops, const XpLoop *loop, XpShapes *shapes);

#endif
