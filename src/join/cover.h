/* The cells that a box or a part can be in. */
#ifndef XP_COVER_H
#define XP_COVER_H

#include "join/frame.h"

/* A block of cells, and the mapped box of what lies in it. The pieces of one thing share no cell. */
typedef struct XpPiece {
    int first[3], last[3];
    float lo[3], hi[3];
} XpPiece;

typedef XP_VECTOR(XpPiece) XpPieces;

#define XP_EACH_CELL(cell, frame, piece)                                                                       \
    for (int z_ = (piece)->first[2]; z_ <= (piece)->last[2]; z_++)                                             \
        for (int y_ = (piece)->first[1]; y_ <= (piece)->last[1]; y_++)                                         \
            for (size_t cell = xp_frame_index(frame, (piece)->first[0], y_, z_),                               \
                        last_ = cell + ((piece)->last[0] - (piece)->first[0]);                                 \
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
