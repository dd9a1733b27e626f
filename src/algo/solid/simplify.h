/* Removes from a soup what is too thin for doubles to hold: short edges, slivers, and walls or cracks between sheets.
 */
#ifndef XP_ALGO_SOLID_SIMPLIFY_H
#define XP_ALGO_SOLID_SIMPLIFY_H

#include "algo/region/candidates.h"
#include "algo/solid/soup.h"

/*
 * Works outward from the triangles of `defects`. No step moves the surface by more than `width`. In a soup that
 * `is_oriented`, a triangle and its reverse cancel; in any other they become one. The soup is left to be ended.
 */
void xp_simplify(XpEnv *env, XpShapes *soup, XpPairRange defects, double width, bool is_oriented);

#endif
