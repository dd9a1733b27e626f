/*
 * Builds the result of a Boolean operation, as triangles that face outward and do not cross.
 *
 * The arrangement decides the result exactly, but its new vertices are then rounded, which can flatten a triangle or
 * push it through another. So the rounded surface is searched for such defects. Around them it is simplified, by steps
 * of two ulps. If any remain, it is resolved again by its winding numbers and rounded again, and the steps are doubled.
 * Defects that keep coming back are also snapped to a grid, which grows with the steps. Before all that, its skins and
 * cracks are removed.
 */
#ifndef XP_ALGO_SOLID_BOOLEAN_H
#define XP_ALGO_SOLID_BOOLEAN_H

#include "algo/arrangement/team.h"
#include "algo/solid/soup.h"

/* The pieces of one tile, rounded: nine coordinates each. */
typedef struct XpFragment {
    uint32_t solid;
    uint32_t cut, count; /* the first so many are of triangles that were cut, and the rest are whole */
    const double *points;
    double ulp;    /* of its solid's greatest coordinate */
    int open_axis; /* as in XpArrangement, if it has left pieces out; else XP_NO_AXIS */
} XpFragment;

typedef XP_VECTOR(XpFragment) XpFragments;

/* Whatever is thinner than so many ulps of its greatest coordinate is taken for rounding. */
#define XP_SKIN_ULPS 16

/* The area in plan of a strip that thin, which has those edges. */
double xp_skin_area(const XpBox *box, const XpDoubles *edges);

/* An ended soup as a solid. Its surface lasts until the next call, or until fragments are joined. */
XpSolid xp_soup_solid(XpTeam *team, const XpShapes *soup, uint32_t settled);

/*
 * One for each tile, in order. Their points are in `arena`, and the vector in the environment's. All that are to be
 * joined have one `open_axis`, as in XpArrangement.
 */
XpFragments xp_boolean_fragments(XpTeam *team, XpArena *arena, XpBoolean boolean, int open_axis);

/* Joins fragments into an ended soup, clears their arena, and mends what rounding has broken. */
XpShapes xp_fragments_join(XpTeam *team, XpArena *arena, XpFragments fragments, XpFillRule rule);

/* Both steps. By XP_ALL_FACES, the result is the surfaces themselves, cut so as to meet only at vertices and edges. */
XpShapes xp_boolean_build(XpTeam *team, XpBoolean boolean);

#endif
