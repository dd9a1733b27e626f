/* Cut and fill, by Franklin's overlay of two triangulations in plan: the depth is linear on each piece. */
#ifndef XP_ALGO_SHEET_CUT_FILL_H
#define XP_ALGO_SHEET_CUT_FILL_H

#include "algo/sheet/sheet.h"

typedef struct XpCutFill {
    bool share_area; /* this is exact, but for the rounding of where a boundary crosses an edge */
    double cut, fill, area;
} XpCutFill;

/* Works out what it can of one mesh ahead of the next function, so that two threads may share that. */
void xp_cut_fill_prepare(XpEnv *env, XpPrepared *mesh, const XpPrepared *other);

/* The boundary is as in within.h, or NULL. */
XpCutFill xp_cut_fill(XpTeam *team, const XpSheet *before, const XpSheet *after, XpPrepared *boundary);

#endif
