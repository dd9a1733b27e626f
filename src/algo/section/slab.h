/* What lies near a vertical plane, and between its line's ends, as xp_section_project has it. */
#ifndef XP_ALGO_SECTION_SLAB_H
#define XP_ALGO_SECTION_SLAB_H

#include "algo/section/section.h"
#include "geom/strings.h"

typedef struct XpSlabContents {
    bool is_whole; /* nothing is left out, and the rest are not set */
    XpStrings strings;
    XpDoubles triangles; /* of six coordinates each */
} XpSlabContents;

/* The slab is closed, and half of its width is on each side. All memory is left in the environment's arena. */
XpSlabContents xp_slab_contents(XpEnv *env, const XpSectionPlane *plane, double width, const XpShapes *shapes);

/* The valid polygons that some such triangles cover. */
XpOutline xp_triangles_outline(XpSearch *search, const XpDoubles *triangles);

#endif
