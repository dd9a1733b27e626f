/*
 * Points and lines against a sheet: laid on it, or sorted into below and above.
 *
 * Each triangle covers a span of a segment in plan, and has a part of that under it. The ends of all those are
 * implicit points of the segment, which are put in exact order, and rounded once.
 */
#ifndef XP_ALGO_SHEET_STRINGS_H
#define XP_ALGO_SHEET_STRINGS_H

#include "algo/sheet/sheet.h"
#include "geom/strings.h"

typedef enum XpStringTask { XP_DRAPE, XP_BELOW, XP_ABOVE } XpStringTask;

/* What a sheet does not cover. */
typedef struct XpUncovered {
    size_t points;
    double length;   /* of lines; in plan, if they are draped */
    double place[3]; /* of the first */
} XpUncovered;

/* The shapes are points and lines, with a measure for each vertex or for none. Without a Z, they are at 0. */
XpStrings xp_strings_on_sheet(XpEnv *env, const XpShapes *shapes, const XpSheet *sheet, XpStringTask task,
                              XpOutside outside, XpUncovered *uncovered);

#endif
