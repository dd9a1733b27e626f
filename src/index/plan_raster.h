/*
 * A raster of a mesh in plan, which finds the triangles over a point with two look-ups, where its tree takes six.
 *
 * A cell lists each triangle whose box reaches it, with the columns and rows of the cell that the box covers. All that
 * is by the monotone map of index/layout.h, so a point loses no triangle to rounding.
 */
#ifndef XP_INDEX_PLAN_RASTER_H
#define XP_INDEX_PLAN_RASTER_H

#include "index/layout.h"
#include "index/prepared.h"

#define XP_CELL_PARTS 16   /* its columns, and its rows */
#define XP_MOST_IN_CELL 64 /* or else the tree does better there */

typedef struct XpPlanEntry {
    XpCorners corners;
    uint32_t parts; /* a bit for each column, and then for each row */
} XpPlanEntry;

typedef struct XpPlanRaster {
    XpGridLayout layout; /* of the parts of cells. It has none if the mesh has long triangles, or memory is short */
    XP_OFFSET(const XpPlanEntry) entries;
    uint32_t starts[]; /* of each cell's entries, and the end of the last */
} XpPlanRaster;

/* The mesh's raster, once it has been asked for often enough to repay making it; until then NULL. */
const XpPlanRaster *xp_plan_raster_slowly(XpEnv *env, XpPrepared *mesh);

typedef struct XpPlanCell {
    const XpPlanEntry *first, *end;
    uint32_t parts; /* of the point: an entry that holds it has both */
} XpPlanCell;

/* Finds the cell of a point, and returns whether that is of use. */
XP_INLINE bool xp_plan_cell(XpEnv *env, XpPrepared *mesh, const double *point, XpPlanCell *cell)
{
    const XpPlanRaster *raster = mesh->plan_raster;

    raster = raster ? raster : xp_plan_raster_slowly(env, mesh);
    if (!raster || !raster->layout.cells[0])
        return false;

    const XpGridLayout *layout = &raster->layout;
    unsigned x = xp_layout_cell(layout, XP_X, xp_layout_map(layout, XP_X, point[0])),
             y = xp_layout_cell(layout, XP_Y, xp_layout_map(layout, XP_Y, point[1]));
    const uint32_t *start =
        raster->starts + (size_t)(y / XP_CELL_PARTS) * (layout->cells[0] / XP_CELL_PARTS) + x / XP_CELL_PARTS;

    *cell = (XpPlanCell){XP_FOLLOW(raster->entries) + start[0], XP_FOLLOW(raster->entries) + start[1],
                         1U << x % XP_CELL_PARTS | 1U << (XP_CELL_PARTS + y % XP_CELL_PARTS)};
    return start[1] - start[0] <= XP_MOST_IN_CELL;
}

#endif
