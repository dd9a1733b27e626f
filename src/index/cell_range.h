/* The cells that a box or a part can be in. */
#ifndef XP_INDEX_CELL_RANGE_H
#define XP_INDEX_CELL_RANGE_H

#include "index/layout.h"

/*
 * A block of cells, and the mapped box of what lies in it. The pieces of one thing share no cell. A box never begins
 * before its block's first cell, unless that is cell 0, which reaches to infinity.
 */
typedef struct XpPiece {
    int first[3], last[3];
    float lo[3], hi[3];
} XpPiece;

typedef XP_VECTOR(XpPiece) XpPieces;

/* Runs its body for each cell's index, with `cell_y` and `cell_z` set too. */
#define XP_EACH_CELL(cell, frame, piece)                                                                               \
    for (int cell##_z = (piece)->first[2]; cell##_z <= (piece)->last[2]; cell##_z++)                                   \
        for (int cell##_y = (piece)->first[1]; cell##_y <= (piece)->last[1]; cell##_y++)                               \
            for (size_t cell = xp_frame_index(frame, (piece)->first[0], cell##_y, cell##_z),                           \
                        last_ = cell + ((piece)->last[0] - (piece)->first[0]);                                         \
                 cell <= last_; cell++)

/* The one piece of a box that meets the frame's bounds. */
XP_INLINE XpPiece xp_cover_box(const XpFrame *frame, const XpBox *box)
{
    XpPiece piece;

    for (int k = 0; k < 3; k++) {
        double lo = xp_frame_map(frame, k, box->lo[k]), hi = xp_frame_map(frame, k, box->hi[k]);

        piece.first[k] = xp_frame_cell(frame, k, lo);
        piece.last[k] = xp_frame_cell(frame, k, hi);
        piece.lo[k] = (float)lo;
        piece.hi[k] = (float)hi;
    }
    return piece;
}

static inline size_t xp_piece_cells(const XpPiece *piece)
{
    return (size_t)(piece->last[0] - piece->first[0] + 1) * (piece->last[1] - piece->first[1] + 1) *
           (piece->last[2] - piece->first[2] + 1);
}

/* Adds the pieces of a part: one if it is small, or else a slab of cells at a time. */
void xp_cover_part(XpEnv *env, const XpFrame *frame, const XpShapes *shapes, uint32_t part, XpPieces *pieces);

#endif
