/* The parts of a model's blocks whose centres a solid owns, merged into boxes within each parent block. */
#ifndef XP_ALGO_MASS_SUBBLOCKS_H
#define XP_ALGO_MASS_SUBBLOCKS_H

#include "algo/mass/lattice.h"
#include "geom/shapes.h"

#define XP_MOST_PARTS 1000 /* along an axis */

typedef struct XpSubblock {
    int32_t parent[3];
    double size[3], centre[3];
} XpSubblock;

typedef void XpSubblockSink(void *self, const XpSubblock *box);

/* One thread's scratch. All zeroes will do. */
typedef struct XpSubblockScan {
    XP_VECTOR(struct XpFootprint) footprints;
    XP_VECTOR(struct XpCrossing) crossings;
    XP_VECTOR(struct XpPartStack) stacks, pieces;
} XpSubblockScan;

/* Returns whether the solid reaches beyond the model, by half a part or more. */
bool xp_scan_subblocks(XpEnv *env, XpSubblockScan *scan, const XpBlockModel *model, const int32_t *parts,
                       const XpShapes *shapes, const XpObject *solid, XpSubblockSink *sink, void *self);
void xp_subblock_scan_release(XpSubblockScan *scan);

#endif
