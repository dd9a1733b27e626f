/*
 * A conservative raster of a region, which locates most points with one look-up.
 *
 * A cell is marked if the box of any primitive of the boundary reaches it, by the monotone map of index/layout.h. The
 * points of an unmarked cell, and of unmarked cells that join it, are therefore all inside or all outside.
 */
#ifndef XP_INDEX_RASTER_H
#define XP_INDEX_RASTER_H

#include "index/layout.h"
#include "index/prepared.h"

/* A row of cells along x, a bit each. */
typedef struct XpRasterRow {
    uint64_t marked, inside;
} XpRasterRow;

typedef struct XpRaster {
    XpGridLayout layout;
    XpRasterRow rows[];
} XpRaster;

static inline size_t xp_raster_size(const XpGridLayout *layout)
{
    return sizeof(XpRaster) + (size_t)layout->cells[1] * layout->cells[2] * sizeof(XpRasterRow);
}

typedef bool XpInsideTest(void *self, const double *point);

/* Builds in the region's arena. `is_inside` is asked about one point for each group of cells. */
XpRaster *xp_raster_build(XpEnv *env, XpPrepared *region, XpInsideTest *is_inside, void *self);

static inline const XpRasterRow *xp_raster_row(const XpRaster *raster, const double *point, int dims)
{
    const XpGridLayout *layout = &raster->layout;
    int z = dims == 3 ? xp_layout_cell(layout, 2, xp_layout_map(layout, 2, point[2])) : 0;

    return &raster->rows[z * layout->cells[1] + xp_layout_cell(layout, 1, xp_layout_map(layout, 1, point[1]))];
}

/* Whether the raster knows about a point of the region's box. */
static inline bool xp_raster_tells(const XpRaster *raster, const double *point, int dims, bool *inside)
{
    int x = xp_layout_cell(&raster->layout, 0, xp_layout_map(&raster->layout, 0, point[0]));
    XpRasterRow row = *xp_raster_row(raster, point, dims);

    *inside = row.inside >> x & 1;
    return !(row.marked >> x & 1);
}

/* The same for all of a box that meets the region's. */
bool xp_raster_tells_box(const XpRaster *raster, const XpBox *box, bool *inside);

#endif
