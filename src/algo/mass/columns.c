/*
 * A kernel, compiled for each vector width. It has no branch on any triangle, as clipping would.
 *
 * In a box of size (W, H, h), the volume under a triangle is the integral of max(z, 0) - max(z - h, 0) over its plan.
 * Each term is that of a linear w = z - c, over the part where that is positive. By Green's theorem it is a sum over
 * that part's edges, each cut to 0 <= x <= W, of -G dx. Here G is the integral of w from 0 to y, with y clamped to [0,
 * H]. On each of an edge's three pieces, below, within and above that range, G is a product of two linear functions.
 *
 * With u = 2^-53, let R be the greatest magnitudes of the corners and the size, g the gradient of z, and
 * Z = 2Rz + 4|gx|Rx + 4|gy|Ry, which bounds |w|. A point of an edge errs by under 2^4 uR along each axis, which changes
 * the area by under 2^6 u (Rx H + Ry W) for each term. Where a nearly level edge is cut, only w errs, and by 2^4 uZ.
 * The roundings of w and of the 24 pieces come to under 2^7 uZWH. So 2^8 uZ (Rx H + Ry W) covers all that. A component
 * of g is a quotient n / A of determinants that err by 2^3 u of their permanents, and counts over 2R and an area of
 * 2WH. An underflow adds under 2^-1074 to an area or a volume, and an overflow shows in the bound.
 */
#include "algo/mass/columns.h"

#include "index/lanes.h"

typedef XpDoubleLanes Real;

#define REAL(x) ((x) - (Real){0})

typedef struct Plane {
    Real height, gx, gy; /* w = height + gx x + gy y */
} Plane;

/* A NaN gives `lo`. */
XP_INLINE Real clamp(Real x, Real lo, Real hi)
{
    return xp_lanes_min(xp_lanes_max(x, lo), hi);
}

/* Six times the integral of G dx along p + t (q - p), for t from `from` to `to`. With no plane, w is 1. */
XP_INLINE Real along_edge(const Real *p, const Real *q, Real from, Real to, const double *size, const Plane *plane)
{
    Real dx = q[0] - p[0], dy = q[1] - p[1], per_x = 1 / dx, per_y = 1 / dy, t[4], x[4], y[4], w[4], sum = {0};
    Real left = -p[0] * per_x, right = (size[0] - p[0]) * per_x, low = -p[1] * per_y, high = (size[1] - p[1]) * per_y;

    t[0] = clamp(xp_lanes_min(left, right), from, to);
    t[3] = clamp(xp_lanes_max(left, right), t[0], to);
    t[1] = clamp(xp_lanes_min(low, high), t[0], t[3]);
    t[2] = clamp(xp_lanes_max(low, high), t[1], t[3]);
    XP_UNROLL
    for (int i = 0; i < 4; i++) {
        x[i] = clamp(p[0] + t[i] * dx, REAL(0), REAL(size[0]));
        y[i] = clamp(p[1] + t[i] * dy, REAL(0), REAL(size[1]));
        w[i] = plane ? plane->height + plane->gx * x[i] + plane->gy * 0.5 * y[i] : REAL(1);
    }
    XP_UNROLL
    for (int i = 0; i < 3; i++)
        sum += (x[i + 1] - x[i]) * (plane ? (y[i] + y[i + 1]) * (w[i] + w[i + 1]) + y[i] * w[i] + y[i + 1] * w[i + 1]
                                          : 3 * (y[i] + y[i + 1]));
    return sum;
}

/* Six times the integral of max(z - level, 0). The part's last edge runs from where z leaves it to where z enters. */
XP_INLINE Real over_level(const Real (*v)[3], Plane plane, const double *size, double level)
{
    Real sum = {0}, leaves[2] = {{0}, {0}}, enters[2] = {{0}, {0}}, at = REAL(level), zero = {0};

    plane.height -= level;
    XP_UNROLL
    for (int i = 0; i < 3; i++) {
        const Real *p = v[i], *q = v[(i + 1) % 3];
        Real t = clamp((at - p[2]) / (q[2] - p[2]), zero, REAL(1));

        sum +=
            along_edge(p, q, xp_lanes_if_less(p[2], at, t, zero), xp_lanes_if_less(q[2], at, t, REAL(1)), size, &plane);
        for (int k = 0; k < 2; k++) {
            Real cut = p[k] + t * (q[k] - p[k]);

            leaves[k] = xp_lanes_if_less(p[2], at, leaves[k], xp_lanes_if_less(q[2], at, cut, leaves[k]));
            enters[k] = xp_lanes_if_less(q[2], at, enters[k], xp_lanes_if_less(p[2], at, cut, enters[k]));
        }
    }
    return -(sum + along_edge(leaves, enters, zero, REAL(1), size, &plane));
}

void XP_KERNEL(xp_measure_columns)(XpRoofs *roofs, const double *size, XpRoofKind kind)
{
    for (int first = 0; first < roofs->count; first += XP_DOUBLE_LANES) {
        Real v[3][3], reach[3], volume = {0}, height = REAL(size[2]), error = {0};

        XP_UNROLL
        for (int k = 0; k < 3; k++) {
            reach[k] = REAL(size[k]);
            XP_UNROLL
            for (int i = 0; i < 3; i++) {
                memcpy(&v[i][k], &roofs->corners[i][k][first], sizeof(Real));
                reach[k] = xp_lanes_max(reach[k], xp_lanes_abs(v[i][k]));
            }
        }
        if (kind == XP_OVER_TOP) {
            XP_UNROLL
            for (int i = 0; i < 3; i++)
                volume -= along_edge(v[i], v[(i + 1) % 3], REAL(0), REAL(1), size, NULL) * size[2];
        } else {
            Real n[3], permanent[3];

            XP_UNROLL
            for (int k = 0; k < 3; k++) {
                int a = (k + 1) % 3, b = (k + 2) % 3;
                Real left = (v[1][a] - v[0][a]) * (v[2][b] - v[0][b]),
                     right = (v[1][b] - v[0][b]) * (v[2][a] - v[0][a]);

                n[k] = left - right;
                permanent[k] = (reach[a] * (xp_lanes_abs(v[1][b] - v[0][b]) + xp_lanes_abs(v[2][b] - v[0][b])) +
                                reach[b] * (xp_lanes_abs(v[1][a] - v[0][a]) + xp_lanes_abs(v[2][a] - v[0][a]))) +
                               0x1p-1000;
            }

            Plane plane = {{0}, -n[0] / n[2], -n[1] / n[2]};
            Real rise = xp_lanes_abs(plane.gx) * reach[0] + xp_lanes_abs(plane.gy) * reach[1];

            plane.height = v[0][2] - plane.gx * v[0][0] - plane.gy * v[0][1];
            volume = over_level(v, plane, size, 0);
            if (kind == XP_ACROSS_TOP)
                volume -= over_level(v, plane, size, size[2]);
            height = 2 * reach[2] + 4 * rise;
            error = 0x1p5 * size[0] * size[1] *
                    (permanent[0] * reach[0] + permanent[1] * reach[1] + permanent[2] * rise) / xp_lanes_abs(n[2]);
        }
        error = 6 * (error + 0x1p8 * height * (reach[0] * size[1] + reach[1] * size[0])) * 0x1p-53 +
                (height + 1) * 0x1p-1000;
        memcpy(&roofs->volumes[first], &volume, sizeof volume);
        memcpy(&roofs->errors[first], &error, sizeof error);
    }
}
