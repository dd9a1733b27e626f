/*
 * The volumes between some WINDOWS, which are triangles of one sheet or parts of those, and another sheet. The other's
 * triangles that overlap a window are found by a flood fill from one of them, or by the index where that reaches a rim.
 *
 * Which pairs overlap, and which side of a plane a vertex is on, are exact. Each piece is then clipped in doubles, in
 * the barycentric coordinates of the larger triangle. So the result is that of triangles whose corners are moved by a
 * few ulps of their size, and surfaces that coincide give just 0.
 */
#ifndef XP_ALGO_SHEET_WINDOWS_H
#define XP_ALGO_SHEET_WINDOWS_H

#include "algo/sheet/sheet.h"

typedef struct XpWindow {
    uint32_t triangle;
    const double *part; /* its corners, which turn as the triangle does with its sign; or NULL for all of it */
} XpWindow;

enum { XP_CUT, XP_FILL, XP_AREA };

/* Six times the volumes where the windows are above and below, and twice the area. */
typedef struct XpWindowSums {
    long double of[3];
    bool has_pair;
} XpWindowSums;

/* It gives the same bits at every width. It is quickest if each window is next to the last. */
typedef XpWindowSums XpWindowKernel(XpEnv *env, const XpSheet *own, const XpSheet *other, const XpWindow *windows,
                                    size_t count);

XpWindowKernel XP_KERNELS(xp_measure_windows);

#endif
