/*
 * The winding numbers of all the solids on the two sides of a piece, and what they make of it.
 *
 * Invariant: `sums` are those of the weights of the solids whose numbers are inside, and every solid whose numbers are
 * not 0 is listed.
 */
#ifndef XP_ALGO_ARRANGEMENT_LABELS_H
#define XP_ALGO_ARRANGEMENT_LABELS_H

#include "algo/arrangement/arrangement.h"
#include "algo/arrangement/cuts.h"

typedef struct XpWinding {
    int32_t numbers[2]; /* by side */
    bool is_listed;
} XpWinding;

typedef struct XpSavedWinding {
    uint32_t solid;
    int32_t numbers[2];
} XpSavedWinding;

/* A label that is saved for another triangle. */
typedef struct XpSavedLabel {
    uint32_t first, count; /* in `saved` */
    int8_t sign;           /* as xp_label_sign gave it */
    bool is_flipped;       /* that triangle's front is the first one's back */
} XpSavedLabel;

/* Set `env`, and zero the rest. */
typedef struct XpLabel {
    XpEnv *env;
    const XpBoolean *boolean;
    XP_VECTOR(XpWinding) windings; /* by solid */
    XpIndices listed, found;
    int sums[2], columns[2]; /* by side; the second counts the columns that it is in */
    XP_VECTOR(XpSavedWinding) saved;
} XpLabel;

/* Forgets the saved labels. */
void xp_label_begin(XpLabel *label, const XpBoolean *boolean);
void xp_label_release(XpLabel *label);

/* Sets it by rays, for the piece of a triangle at the end of its first edge. `near` has all solids that may hold that.
 */
void xp_label_cast(XpLabel *label, const double *triangle, const XpIndices *near);

void xp_label_add(XpLabel *label, uint32_t solid, int side, int step);

XpSavedLabel xp_label_save(XpLabel *label);
void xp_label_restore(XpLabel *label, XpSavedLabel saved);

/* 1 if the result is behind the piece and not in front, -1 if in front and not behind, and else 0. */
static inline int8_t xp_label_sign(const XpLabel *label)
{
    int threshold = label->boolean->threshold;
    XpMask mask = label->boolean->mask;

    for (int side = XP_FRONT; side <= XP_BACK && mask != XP_ANYWHERE; side++)
        if ((label->columns[side] > 0) != (mask == XP_WITHIN_COLUMNS))
            return 0;
    if (!xp_has_inside(label->boolean->rule))
        return 1;
    return (int8_t)((label->sums[XP_BACK] > threshold) - (label->sums[XP_FRONT] > threshold));
}

#endif
