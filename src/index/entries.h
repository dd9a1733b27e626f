/* Tests on the entries of a cell, a vector at a time. */
#ifndef XP_INDEX_ENTRIES_H
#define XP_INDEX_ENTRIES_H

#include "index/grid.h"
#include "index/lanes.h"

/* Which of a cell's entries, from `first` on, meet the box. */
XP_INLINE unsigned xp_cell_meet(XpCell cell, uint32_t first, const float *lo, const float *hi, int dims)
{
    return xp_lanes_meet(cell.bounds + first, cell.count, lo, hi, dims) &
           ((1U << XP_MIN(cell.count - first, XP_FLOAT_LANES)) - 1);
}

/* Writes the references of the entries in `lanes`, from `first` on, and up to a vector of noise. Returns how many. */
XP_INLINE size_t xp_cell_take(XpCell cell, uint32_t first, unsigned lanes, uint32_t *refs, int dims)
{
#ifdef XP_SIMD_AVX512
    _mm512_storeu_si512(
        refs, _mm512_maskz_compress_epi32(
                  lanes, _mm512_maskz_loadu_epi32(lanes, cell.bounds + (size_t)2 * dims * cell.count + first)));
    return __builtin_popcount(lanes);
#else
    size_t count = 0;

    XP_EACH_BIT (lane, lanes)
        refs[count++] = xp_cell_ref(cell, first + lane, dims);
    return count;
#endif
}

/*
 * Duplicate avoidance by reference point. An entry that begins before its cell along an axis is in the cell before too,
 * with the same box (see XpCellRange). If that cell is in the range, and is not refined, the entry has been seen there.
 * This sets the least lower bounds of the entries that are new.
 */
XP_INLINE void xp_cell_thresholds(const XpGridNode *node, const XpCellRange *range, size_t index, int y, int z,
                                  float *least)
{
    int x = (int)(index - xp_layout_index(&node->layout, 0, y, z));
    size_t row = node->layout.cells[0], layer = row * node->layout.cells[1];

    least[0] = x > range->first[0] && !xp_node_child(node, index - 1) ? (float)x : -INFINITY;
    least[1] = y > range->first[1] && !xp_node_child(node, index - row) ? (float)y : -INFINITY;
    least[2] = z > range->first[2] && !xp_node_child(node, index - layer) ? (float)z : -INFINITY;
}

/* Which of a cell's entries, from `first` on, have lower bounds no less than those. */
XP_INLINE unsigned xp_cell_new(XpCell cell, uint32_t first, const float *least, int dims)
{
    const float *lo = cell.bounds + first;
    XpIntLanes fresh = (xp_lanes_load(lo) >= least[0]) & (xp_lanes_load(lo + (size_t)2 * cell.count) >= least[1]);

    return xp_int_bits(dims == 3 ? fresh & (xp_lanes_load(lo + (size_t)4 * cell.count) >= least[2]) : fresh);
}

/*
 * A long segment, mapped, for testing against boxes in floats. Let R be 1 plus its greatest magnitude. Where it meets a
 * box, the roundings of its ends, of that box and of the test each move a point by under 2^-23 R, and there are fewer
 * than eight. Boxes are widened by 2^-18 R. A span is kept away from 0, so that no product is NaN.
 */
typedef struct XpMappedSegment {
    float below[3], above[3]; /* its start, moved so as to widen the lower and the upper side of a box */
    float per_span[3];
} XpMappedSegment;

/* Returns whether the segment is near enough to the layout's origin for that. */
XP_INLINE bool xp_map_segment(XpMappedSegment *line, const XpGridLayout *layout, const double *points, int dims)
{
    double from[3], to[3], reach = 0;

    for (int k = 0; k < dims; k++) {
        from[k] = xp_layout_map(layout, k, points[k]);
        to[k] = xp_layout_map(layout, k, points[dims + k]);
        reach = XP_MAX(reach, XP_MAX(fabs(from[k]), fabs(to[k])));
    }
    for (int k = 0; k < dims; k++) {
        line->below[k] = (float)(from[k] + (1 + reach) * 0x1p-18);
        line->above[k] = (float)(from[k] - (1 + reach) * 0x1p-18);
        line->per_span[k] = (float)(fabs(to[k] - from[k]) > 0x1p-30 ? 1 / (to[k] - from[k]) : 0x1p30);
    }
    return reach <= XP_MAX_REACH;
}

/* Which entries, from `first` on, the line may pass through. The slab test: it must enter each before it leaves any. */
XP_INLINE unsigned xp_cell_on_segment(XpCell cell, uint32_t first, const XpMappedSegment *line, int dims)
{
    XpFloatLanes enters[3], leaves[3];
    XpIntLanes passes = ~(XpIntLanes){0};

    for (int k = 0; k < dims; k++) {
        const float *bounds = cell.bounds + (size_t)2 * k * cell.count + first;
        XpFloatLanes at_lo = (xp_lanes_load(bounds) - line->below[k]) * line->per_span[k];
        XpFloatLanes at_hi = (xp_lanes_load(bounds + cell.count) - line->above[k]) * line->per_span[k];

        enters[k] = line->per_span[k] > 0 ? at_lo : at_hi;
        leaves[k] = line->per_span[k] > 0 ? at_hi : at_lo;
    }
    for (int k = 0; k < dims; k++)
        for (int j = 0; j < k; j++)
            passes &= (enters[k] <= leaves[j]) & (enters[j] <= leaves[k]);
    return xp_int_bits(passes);
}

#endif
