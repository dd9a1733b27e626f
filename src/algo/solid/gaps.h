/* The caps that close the gaps of a surface. */
#ifndef XP_ALGO_SOLID_GAPS_H
#define XP_ALGO_SOLID_GAPS_H

#include "algo/solid/loops.h"

/*
 * Adds hidden triangles to the last chain, whose edges, mod 2, are just the loops'. A flat loop is covered exactly,
 * less any islands in its plane. A bent one gets the cap that bends least; or, with an area over `most_area`, a quick
 * fan from its least vertex.
 */
void xp_cap_loops(XpEnv *env, const XpLoops *loops, double most_area, XpShapes *shapes);

#endif
