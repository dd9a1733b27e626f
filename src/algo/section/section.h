/* The cut of a solid or a sheet by a level or a vertical plane. */
#ifndef XP_ALGO_SECTION_SECTION_H
#define XP_ALGO_SECTION_SECTION_H

#include "algo/section/outline.h"

/* A vertex in the plane counts as just below it, or just to the right of the line. */
typedef struct XpSectionPlane {
    bool is_vertical;
    double level;
    double from[2], to[2]; /* which differ */
} XpSectionPlane;

/* For a vertical plane: the distance along its line, and the elevation. */
void xp_section_project(const XpSectionPlane *plane, const double *point, double *flat);

/* Are some of a box's points on each side, perhaps? */
bool xp_section_may_cut(const XpSectionPlane *plane, const XpBox *box);

/*
 * Polygons for a region, and else lines: in plan, or as xp_section_project has them and between the line's ends. `runs`
 * cover the object, or are none. All memory is left in the environment's arena.
 */
XpOutline xp_section(XpSearch *search, const XpSectionPlane *plane, const XpShapes *shapes, const XpObject *object,
                     XpRefSet runs);

#endif
