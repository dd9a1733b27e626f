/* Points, as arrays of finite doubles; and implicit points, which exact/implicit.h tells of. */
#ifndef XP_EXACT_POINT_H
#define XP_EXACT_POINT_H

#include "base/macros.h"

/* The plane seen along an axis has these two, in right-handed order. 2D is the view along XP_Z. */
enum { XP_X, XP_Y, XP_Z };
#define XP_VIEW_U(axis) ((axis) == XP_Z ? XP_X : (axis) + 1)
#define XP_VIEW_V(axis) ((axis) == XP_X ? XP_Z : (axis)-1)

XP_INLINE bool xp_point_equal(const double *a, const double *b, int dims)
{
    return a[0] == b[0] && a[1] == b[1] && (dims == 2 || a[2] == b[2]);
}

/* Orders by x, then y, then z. This is the meaning of "least vertex". */
XP_INLINE int xp_point_compare(const double *a, const double *b, int dims)
{
    int axis = a[0] != b[0] ? 0 : a[1] != b[1] || dims == 2 ? 1 : 2;

    return XP_COMPARE(a[axis], b[axis]);
}

typedef enum XpImplicitType {
    XP_AT_VERTEX, /* the point cut[0] itself */
    XP_AT_LINE,   /* the line through cut[0] and cut[1], seen along `axis`; the ends are on either side of it */
    XP_AT_PLANE,  /* the plane through all three; likewise */
    XP_AT_FOOT,   /* the foot of the perpendicular from cut[0] */
    XP_AT_SKEW,   /* nearest to the line through cut[0] and cut[1], which is not parallel */
    XP_AT_PLANES, /* no segment: each of cut[] is a triangle, and their planes meet here. Only for exact/indirect.h */
} XpImplicitType;

typedef struct XpImplicitPoint {
    const double *from, *to; /* the segment; a vertex may do without */
    const double *cut[3];
    uint8_t type, axis, dims;
} XpImplicitPoint;

#endif
