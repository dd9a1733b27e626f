/* The blocks of a regular model that a solid overlaps, in time by those that its faces touch, and by the result. */
#ifndef XP_ALGO_MASS_BLOCKS_H
#define XP_ALGO_MASS_BLOCKS_H

#include "algo/mass/lattice.h"
#include "algo/mass/volume.h"

typedef struct XpBlockShare {
    int32_t index[3];
    double volume, fraction;
} XpBlockShare;

typedef void XpBlockSink(void *self, const XpBlockShare *share);

/* One thread's state. Set the volume's scratch, and zero the rest. */
typedef struct XpBlockScan {
    XpVolumeScratch volume;
    XP_VECTOR(struct XpActiveTriangle) triangles;
    XP_VECTOR(struct XpBlockTerm) terms;
    XpShapes block;
    XpArena *block_arena;
} XpBlockScan;

/* Which blocks there are is exact, and each volume is as good as an overlay's. */
void xp_scan_blocks(XpBlockScan *scan, const XpLattice *lattice, XpPrepared *solid, XpBlockSink *sink, void *self);
void xp_block_scan_release(XpBlockScan *scan);

/* Adds the twelve triangles of a block, outward. Bit k of a corner's index says that it is high along axis k. */
void xp_block_add_faces(XpEnv *env, XpShapes *soup, double (*corners)[3]);

#endif
