/* A regular block model, which is never stored. */
#ifndef XP_OPS_BLOCKS_H
#define XP_OPS_BLOCKS_H

#include "algo/mass/blocks.h"
#include "geom/angle.h"

/* A solid is taken into a model that is turned by subtracting the pivot, and turning back. Its lattice then starts at 0
 * in plan. */
typedef struct XpBlockModel {
    XpLattice lattice;
    bool is_boundless; /* it has no counts, and reaches as far as any solid, on both sides of its origin */
    bool is_turned;
    XpTurn azimuth;
    double pivot[2];
} XpBlockModel;

#endif
