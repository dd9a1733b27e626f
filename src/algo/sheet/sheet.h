/*
 * A sheet: an open surface that does not fold over itself in plan. It may have holes, islands and vertical walls.
 *
 * Each patch of it is turned to face up. Then the number of layers over a place is the winding number of its rim, so
 * the rim alone shows whether it overlaps itself. A sliver may still face down, as where a contour or a wall was
 * rounded. It counts as a layer less, which keeps volumes right.
 */
#ifndef XP_ALGO_SHEET_SHEET_H
#define XP_ALGO_SHEET_SHEET_H

#include "algo/solid/boolean.h"

#define XP_NO_TWIN UINT32_MAX

/* What becomes of the part of a geometry that a sheet does not cover in plan. */
typedef enum XpOutside { XP_OUTSIDE_ERROR, XP_OUTSIDE_KEEP, XP_OUTSIDE_DROP } XpOutside;

typedef enum XpSheetFault { XP_SOUND_SHEET, XP_NO_RIM, XP_FOLDED } XpSheetFault;

typedef struct XpSheet {
    XpPrepared *mesh; /* welded, with no face twice */
    XpSheetFault fault;
    XpPlanarArea fold; /* if it has that fault */
    XpDoubles rim;     /* its edges, with the sheet on their left */
    bool has_overhang; /* some sliver faces down */

    /* By triangle. */
    int8_t *turns;   /* its orientation in plan, as it is stored: 0 for a wall */
    int8_t *signs;   /* -1 if it is to be turned over; 0 if it has a vertex twice */
    uint32_t *twins; /* for each of its edges, the triangle that goes on beyond it in plan; or XP_NO_TWIN */
} XpSheet;

/* Worked out on first use. */
const XpSheet *xp_sheet_of(XpEnv *env, XpPrepared *mesh);

/* A welded copy of an object of faces, in `arena`. */
XpPrepared *xp_mesh_copy(XpEnv *env, XpArena *arena, const XpShapes *shapes);

/* Adds some triangles of a mesh to a soup, each turned by its sign if there are `signs`. */
void xp_soup_add_listed(XpEnv *env, XpShapes *soup, const XpShapes *mesh, const int8_t *signs,
                        const XpIndices *triangles);

#endif
