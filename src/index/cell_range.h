/* The cells that a box or a primitive can be in. */
#ifndef XP_INDEX_CELL_RANGE_H
#define XP_INDEX_CELL_RANGE_H

#include "index/layout.h"

/*
 * A range of cells, and the mapped box of what lies in it. The ranges of one primitive share no cell. A box never
 * begins before its range's first cell, unless that is cell 0, which reaches to infinity.
 */
typedef struct XpCellRange {
    int first[3], last[3];
    float lo[3], hi[3];
} XpCellRange;

typedef XP_VECTOR(XpCellRange) XpCellRanges;

/* Runs its body for each cell's index, with `cell_y` and `cell_z` set too. */
#define XP_EACH_CELL(cell, layout, range)                                                                              \
    for (int cell##_z = (range)->first[2]; cell##_z <= (range)->last[2]; cell##_z++)                                   \
        for (int cell##_y = (range)->first[1]; cell##_y <= (range)->last[1]; cell##_y++)                               \
            for (size_t cell = xp_layout_index(layout, (range)->first[0], cell##_y, cell##_z),                         \
                        last_ = cell + ((range)->last[0] - (range)->first[0]);                                         \
                 cell <= last_; cell++)

/* The one range of a box that meets the layout's bounds. */
XP_INLINE XpCellRange xp_box_range(const XpGridLayout *layout, const XpBox *box)
{
    XpCellRange range;

    for (int k = 0; k < 3; k++) {
        double lo = xp_layout_map(layout, k, box->lo[k]), hi = xp_layout_map(layout, k, box->hi[k]);

        range.first[k] = xp_layout_cell(layout, k, lo);
        range.last[k] = xp_layout_cell(layout, k, hi);
        range.lo[k] = (float)lo;
        range.hi[k] = (float)hi;
    }
    return range;
}

static inline size_t xp_range_cells(const XpCellRange *range)
{
    return (size_t)(range->last[0] - range->first[0] + 1) * (range->last[1] - range->first[1] + 1) *
           (range->last[2] - range->first[2] + 1);
}

/* Adds the ranges of a primitive: one if it is small, or else a slab of cells at a time. */
void xp_rasterize_primitive(XpEnv *env, const XpGridLayout *layout, const XpShapes *shapes, uint32_t primitive,
                            XpCellRanges *ranges);

#endif
