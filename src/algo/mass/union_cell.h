/*
 * The mass of a union of boxes within one cell of space.
 *
 * A cell owns the faces and edges at coordinates from its `lo` up to, but not at, its `hi`. To judge those at `lo` it
 * must know what lies just below, so it sees a ghost layer there, of no thickness. Coordinates are only compared, and
 * every term is a positive product of differences, so nothing cancels and no tie is an accident.
 */
#ifndef XP_ALGO_MASS_UNION_CELL_H
#define XP_ALGO_MASS_UNION_CELL_H

#include "base/vector.h"
#include "exact/double_double.h"
#include "geom/box.h"

#define XP_UNION_SAMPLE 32

typedef struct XpMass {
    long double volume, area, length;
} XpMass;

typedef XP_VECTOR(XpBox) XpBoxes;

/* How to go on with a cell. Each half keeps the boxes that reach into it. */
typedef struct XpSplit {
    XpBox halves[2];
    int count;         /* of halves: 0 if the cell is covered, 1 if the sample shows nowhere to cut it */
    uint32_t plain[2]; /* the kinds of box with no face inside the half that it has kept */
} XpSplit;

/* Where to take the i-th of the sample from `count` boxes. */
static inline size_t xp_union_cell_pick(size_t i, size_t count)
{
    return i * count / XP_UNION_SAMPLE + i * 2654435761U % (count / XP_UNION_SAMPLE);
}

/* Takes off the cell what boxes of the sample cover from side to side, adds that to the mass, and splits the rest. */
XpSplit xp_union_cell_split(XpBox cell, const XpBox *sample, size_t count, XpMass *mass);

/* Copies the boxes that one half needs, and returns how many. `kept` may be `boxes`. */
size_t xp_union_cell_keep(XpSplit *split, int half, const XpBox *boxes, size_t count, XpBox *kept);

/* Adds the mass of the boxes in a cell. They are used up. */
void xp_union_cell_measure(XpEnv *env, XpBox cell, XpBoxes *boxes, XpMass *mass);

/* A cell can be measured at once if no more faces than this lie inside it across any axis. */
#define XP_LEAF_FACES 14

void xp_union_leaf_measure(const XpBox *cell, const XpBox *boxes, size_t count, XpMass *mass);

#endif
