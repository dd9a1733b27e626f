#include "algo/estimate/ellipsoid.h"

#include "geom/angle.h"

#define MOST_STRETCH 1e4

/* A diagonal has equal sine and cosine, so that its ties are true ones too. */
static XpTurn turn_of(double degrees)
{
    XpTurn turn = xp_turn_of(degrees);

    return fabs(fmod(degrees, 90)) == 45 ? (XpTurn){copysign(M_SQRT1_2, turn.sin), copysign(M_SQRT1_2, turn.cos)}
                                         : turn;
}

static void set_axes(double (*axes)[3], const double *angles)
{
    XpTurn azimuth = turn_of(angles[0]), dip = turn_of(angles[1]), rake = turn_of(angles[2]);
    double major[] = {azimuth.sin * dip.cos, azimuth.cos * dip.cos, dip.sin}, left[] = {-azimuth.cos, azimuth.sin, 0},
           up[] = {-azimuth.sin * dip.sin, -azimuth.cos * dip.sin, dip.cos};

    for (int k = 0; k < 3; k++) {
        axes[0][k] = major[k];
        axes[1][k] = left[k] * rake.cos + up[k] * rake.sin;
        axes[2][k] = up[k] * rake.cos - left[k] * rake.sin;
    }
}

/* Of the distinct ranges, but for one. */
static double product_without(const double *ranges, double excluded)
{
    double product = 1;

    for (int k = 0; k < 3; k++)
        if (ranges[k] != excluded && (k < 1 || ranges[k] != ranges[0]) && (k < 2 || ranges[k] != ranges[1]))
            product *= ranges[k];
    return product;
}

/* A turn that leaves the shape as it is would only add rounding, so the metric is not given it. */
XpEllipsoid xp_ellipsoid(const double *ranges, const double *angles)
{
    XpEllipsoid e = {.ranges = {ranges[0], ranges[1], ranges[2]}};
    bool needs_no_turn = ranges[0] == ranges[1] && (ranges[1] == ranges[2] || (angles[1] == 0 && angles[2] == 0));
    int exponent;
    double radius = frexp(product_without(ranges, 0), &exponent);

    set_axes(e.axes, angles);
    set_axes(e.metric, needs_no_turn ? (const double[3]){0} : angles);
    for (int k = 0; k < 3; k++)
        for (int j = 0; j < 3; j++)
            e.metric[k][j] *= ldexp(product_without(ranges, ranges[k]), -exponent);
    e.limit = radius * radius;
    return e;
}

XpFrame xp_frame_of(const XpEllipsoid *e)
{
    XpFrame frame;

    for (int k = 0; k < 3; k++) {
        frame.stretch[k] = fmin(fmax(fmax(e->ranges[0], e->ranges[1]), e->ranges[2]) / e->ranges[k], MOST_STRETCH);
        for (int j = 0; j < 3; j++)
            frame.axes[k][j] = e->axes[k][j];
    }
    return frame;
}

/*
 * Let A take the unit ball to the ellipsoid, along the frame's axes, and let D be the lengths of A's rows. Then
 * |D^-1 A v|^2 <= c |v|^2, where c is the greatest eigenvalue of the cosines between those rows. That is at most their
 * greatest row sum (Gershgorin), which is 1 if the axes agree. A factor of 1 - 2^-30 covers the relative rounding.
 */
XpReach xp_reach_of(const XpEllipsoid *e, const XpFrame *frame)
{
    XpReach reach = {.shares_axes = true};
    double rows[3][3], lengths[3], greatest = 0;

    for (int k = 0; k < 3; k++) {
        for (int j = 0; j < 3; j++) {
            rows[k][j] = XP_ALONG(frame->axes[k], e->axes[j]) * e->ranges[j];
            reach.shares_axes &= frame->axes[k][j] == e->axes[k][j];
        }
        lengths[k] = sqrt(XP_ALONG(rows[k], rows[k]));
    }
    for (int k = 0; k < 3; k++) {
        double sum = 0;

        for (int j = 0; j < 3; j++)
            sum += fabs(XP_ALONG(rows[k], rows[j])) / (lengths[k] * lengths[j]);
        greatest = fmax(greatest, sum);
    }
    for (int k = 0; k < 3; k++) {
        double extent = lengths[k] * frame->stretch[k];

        reach.weights[k] = e->limit / (greatest * extent * extent) * (1 - 0x1p-30);
    }
    return reach;
}
