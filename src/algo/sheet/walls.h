/*
 * Vertical walls, and the solids that they make of a sheet or an outline for an arrangement to cut with.
 *
 * An arrangement's rays go up, so these need no floor: they end at one level, below all that is cut.
 */
#ifndef XP_ALGO_SHEET_WALLS_H
#define XP_ALGO_SHEET_WALLS_H

#include "algo/solid/boolean.h"

/* From each edge that has a length in plan, to a level. */
void xp_add_walls(XpEnv *env, XpShapes *soup, const XpDoubles *edges, double level);

/* The same for closed loops, with a cap at that level. */
void xp_add_capped_walls(XpEnv *env, XpShapes *soup, const XpDoubles *edges, double level);

/* The edges of all a 2D region's rings, at a level. */
XpDoubles xp_ring_edges(XpEnv *env, const XpShapes *shapes, const XpChain *first, const XpChain *end, double level);

/* Well clear of a box: below it, and then above. */
typedef struct XpLevels {
    double floor, roofs[2];
} XpLevels;

XpLevels xp_levels_around(XpEnv *env, const XpBox *box);

/* A soup with some triangles as a solid, which lasts as long as the environment's arena. */
XpSolid xp_solid_of_soup(XpArranger *arranger, XpShapes soup);

/* What is under a soup that has that rim. If nothing that is cut comes near the rim, that may be left empty. */
XpSolid xp_ground_under(XpArranger *arranger, XpShapes soup, const XpDoubles *rim, double floor);

/* The column through a rim. Its lower walls are just those of the ground, so that the two meet in no new vertex. */
XpSolid xp_column_through(XpArranger *arranger, const XpDoubles *rim, double floor, double roof);

#endif
