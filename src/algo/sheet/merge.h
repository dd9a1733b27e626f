/* One sheet from two: the top of a Boolean of the ground under each, with the walls that stand within their columns. */
#ifndef XP_ALGO_SHEET_MERGE_H
#define XP_ALGO_SHEET_MERGE_H

#include "algo/sheet/sheet.h"

/* Which it keeps, where both are. */
typedef enum XpKeep { XP_KEEP_LOWER, XP_KEEP_UPPER, XP_KEEP_B } XpKeep;

XpShapes xp_merge_sheets(XpTeam *team, const XpSheet *const *sheets, XpKeep keep);

#endif
