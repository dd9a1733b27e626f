/*
 * Sutherland-Hodgman clipping of a convex polygon in space, in floating point. Its callers bound the error: a new
 * corner is p + t(q - p), where t is in [0, 1] and has four roundings, none of which follows a cancellation.
 *
 * This is a template. Define XP_REAL before including it.
 */
#include "base/env.h"

/* Rounding can make a polygon concave, so a clip may add half as many corners again. Six of a triangle leave 28. */
#define XP_POLYGON_CORNERS 32

typedef struct XpPolygon {
    XP_REAL at[XP_POLYGON_CORNERS][3];
    int count;
} XpPolygon;

/* Keeps the part where an affine function, given by its values at the corners, is not negative. */
XP_INLINE void xp_polygon_clip(XpPolygon *kept, const XpPolygon *polygon, const XP_REAL *values)
{
    int count = 0;

    XP_ASSERT(kept != polygon && polygon->count + polygon->count / 2 < XP_POLYGON_CORNERS);
    for (int i = 0, before = polygon->count - 1; i < polygon->count; before = i++) {
        const XP_REAL *p = polygon->at[before], *q = polygon->at[i];

        if (XP_MIN(values[before], values[i]) < 0 && XP_MAX(values[before], values[i]) > 0) {
            XP_REAL t = values[before] / (values[before] - values[i]), *cut = kept->at[count++];

            for (int k = 0; k < 3; k++)
                cut[k] = p[k] + t * (q[k] - p[k]);
        }
        for (int k = 0; k < 3; k++)
            kept->at[count][k] = q[k];
        count += values[i] >= 0;
    }
    kept->count = count;
}

/* Keeps what lies at or above `at` along an axis, or with a `sign` of -1 at or below. */
XP_INLINE void xp_polygon_clip_along(XpPolygon *kept, const XpPolygon *polygon, int axis, XP_REAL at, int sign)
{
    XP_REAL values[XP_POLYGON_CORNERS];

    for (int i = 0; i < polygon->count; i++)
        /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): a clip sets all of each corner */
        values[i] = sign > 0 ? polygon->at[i][axis] - at : at - polygon->at[i][axis];
    xp_polygon_clip(kept, polygon, values);
}
