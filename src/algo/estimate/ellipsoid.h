/* The ellipsoid of a search or of a variogram's structure, turned as in GSLIB. */
#ifndef XP_ALGO_ESTIMATE_ELLIPSOID_H
#define XP_ALGO_ESTIMATE_ELLIPSOID_H

#include "base/macros.h"

/* Of coordinates and ranges, and the inverse of the least range. No distance then overflows, nor any box of floats. */
#define XP_MOST_LENGTH 1e30

/*
 * The distance in it of an offset d is |metric d|^2, and it holds those up to `limit`. A row of the metric is an axis
 * times the other ranges, not over its own. So round numbers give exact distances, and ties are true ones.
 */
typedef struct XpEllipsoid {
    double ranges[3];
    double axes[3][3]; /* unit vectors: the major, the semi-major and the minor */
    double metric[3][3], limit;
} XpEllipsoid;

/* For an offset in doubles, or in vectors of them. The second is the one formula for a distance. */
#define XP_ALONG(offset, axis) ((offset)[0] * (axis)[0] + (offset)[1] * (axis)[1] + (offset)[2] * (axis)[2])
#define XP_DISTANCE_IN(e, offset)                                                                                      \
    (XP_SQUARE(XP_ALONG(offset, (e)->metric[0])) + XP_SQUARE(XP_ALONG(offset, (e)->metric[1])) +                       \
     XP_SQUARE(XP_ALONG(offset, (e)->metric[2])))
#define XP_SQUARE(x) ((x) * (x))

/* The angles are an azimuth, a dip and a rake, in degrees. */
XpEllipsoid xp_ellipsoid(const double *ranges, const double *angles);

/* The coordinates that samples are indexed in: along an ellipsoid's axes, and stretched so that it is about round. */
typedef struct XpFrame {
    double axes[3][3], stretch[3];
} XpFrame;

XpFrame xp_frame_of(const XpEllipsoid *ellipsoid);

/*
 * A box about a point's coordinates in a frame, wide enough for all rounding.
 *
 * With u = 2^-53 and |p| the sum of a point's absolute coordinates, a coordinate in the frame errs by under 5u |p|
 * before it is stretched. A distance between p and q is, but for a factor of 1 + 8u, the exact one of an offset that is
 * under 32u (|p| + |q|) from theirs, which covers the error of the axes too. 2^-44 |p| for each is over ten times both.
 */
XP_INLINE void xp_frame_bounds(const XpFrame *frame, const double *p, double *lo, double *hi)
{
    double slack = (fabs(p[0]) + fabs(p[1]) + fabs(p[2])) * 0x1p-44;

    XP_UNROLL
    for (int k = 0; k < 3; k++) {
        double along = XP_ALONG(p, frame->axes[k]);

        lo[k] = (along - slack) * frame->stretch[k];
        hi[k] = (along + slack) * frame->stretch[k];
    }
}

/* How a search sees the boxes of a frame. */
typedef struct XpReach {
    double weights[3]; /* an offset x in the frame has a distance of at least the sum of weights[k] x[k]^2 */
    bool shares_axes;
} XpReach;

XpReach xp_reach_of(const XpEllipsoid *ellipsoid, const XpFrame *frame);

#endif
