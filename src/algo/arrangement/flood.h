/* A tile of triangles whose candidates have been found, and the flood fill that labels its pieces. */
#ifndef XP_ALGO_ARRANGEMENT_FLOOD_H
#define XP_ALGO_ARRANGEMENT_FLOOD_H

#include "algo/arrangement/labels.h"

/* A triangle of the tile, counted from its first, and a primitive that may meet it. */
typedef struct XpTilePair {
    uint32_t triangle, solid, primitive;
    bool cross;
} XpTilePair;

/* A triangle that the flood has reached, with the label of its piece at the end of one edge. */
typedef struct XpArrival {
    uint32_t triangle, edge;
    XpSavedLabel label;
} XpArrival;

/* What is known of the face to the left of a half-edge of a subdivision. */
typedef struct XpFaceMark {
    int8_t sign; /* as xp_label_sign gives it; beyond the triangle, 0 unless a face goes on flat there */
    bool is_seen;
    bool is_piece; /* set at one half-edge of each face that is to be given */
} XpFaceMark;

typedef struct XpTileScratch {
    XpEnv *env;
    const XpSolid *solid;
    XpPieceSink sink;
    uint32_t first, count; /* its primitives */
    XpPrimitiveRefs runs;
    XpIndices near;  /* the solids whose boxes meet those runs', in order */
    uint32_t probed; /* the one that is being searched */
    XP_VECTOR(XpTilePair) found, pairs;
    uint32_t starts[XP_TILE_TRIANGLES + 1]; /* of each triangle's pairs */

    bool is_waiting[XP_TILE_TRIANGLES]; /* it is wanted, and has not been reached */
    XpArrival arrivals[XP_TILE_TRIANGLES];
    size_t arrival_count;
    XpLabel label;
    XpSubdivision subdivision;
    XpIndices path;
    XP_VECTOR(XpFaceMark) faces; /* by half-edge */
} XpTileScratch;

/* Gives the pieces of the waiting triangles to the sink. */
void xp_flood_tile(XpTileScratch *tile);

#endif
