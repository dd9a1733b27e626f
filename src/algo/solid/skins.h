/*
 * Skins and cracks: where two faces that were meant to be flush face each other, or stand back to back, a few ulps
 * apart.
 *
 * Such triangles are gathered into clusters, each of which lies in one plane. A cluster is replaced by the triangles
 * that fill its boundary, in which its two layers cancel. Invariant: the soup, as a chain, keeps its boundary. So the
 * floating-point tests here decide only what is removed, and the caller checks the result exactly.
 */
#ifndef XP_ALGO_SOLID_SKINS_H
#define XP_ALGO_SOLID_SKINS_H

#include "algo/solid/soup.h"

/* Of an oriented soup, those that are thinner than `width`. If it returns true, the soup is left to be ended. */
bool xp_remove_skins(XpEnv *env, XpArena *scratch, XpShapes *soup, double width);

#endif
