/*
 * Rules out the triangles of a probe run that miss a sleeve. For the kernel alone to include.
 *
 * Let P and Q be the reaches of the sleeve's run and of the probe's, and e = 2^-24. A probe's corners are rounded to
 * floats, which moves each point of a triangle by at most eQ in any coordinate.
 *
 * A slab: a corner's height over its middle has terms that sum to P + Q at most, and each meets under six more
 * roundings. A triangle misses it if all its corners are beyond the slack on one side.
 *
 * A tube: an edge d from q passes its line on the side s = det(q - p, d, axis) = axis . (q x d) + moment . d. Here d is
 * scaled so that its magnitudes sum to 1 at most, as the axis's do. So moving the line by r in each coordinate changes
 * s by r at most; and its terms sum to P + Q at most, and each meets under twelve roundings. A line misses a triangle
 * if it passes two of its edges on opposite sides. If two sides are beyond the slack, so do all the tube's lines.
 *
 * Either way the roundings come to under 14e(P + Q), and 32e(P + Q) is allowed, with 2^-100 for underflow.
 */
#ifndef XP_ENGINE_SLEEVE_FILTER_H
#define XP_ENGINE_SLEEVE_FILTER_H

#include "engine/filter.h"
#include "engine/sleeve.h"

/* Slot 8i + t has corner i of triangle t, or the edge from it. There is room for whole vectors. */
#define XP_SLOTS (3 * XP_TRIANGLE_RUN_LENGTH)
#define XP_SLOT_VECTORS ((XP_SLOTS + XP_FLOAT_LANES - 1) / XP_FLOAT_LANES)

typedef struct XpRoughRun {
    XpFloatLanes edges[3][XP_SLOT_VECTORS], moments[3][XP_SLOT_VECTORS];
    float corners[3][XP_SLOTS + 2 * XP_TRIANGLE_RUN_LENGTH]; /* the first two come again after the last */
    float slack;
} XpRoughRun;

/* `groups` are the run's lanes, of which those beyond its `count` may be unset. */
XP_INLINE void xp_rough_run_set(XpRoughRun *rough, const XpLanePoint (*groups)[3], const XpPrimitiveRef *run,
                                const double *origin)
{
    typedef float Narrow __attribute__((vector_size(XP_DOUBLE_LANES * sizeof(float))));
    double reach = xp_sleeve_reach(&run->box, origin);

    rough->slack = reach < XP_SLEEVE_REACH ? (float)(reach * XP_SLEEVE_ERROR) : INFINITY;
    for (uint32_t first = 0; first < XP_TRIANGLE_RUN_LENGTH; first += XP_DOUBLE_LANES) {
        const XpLanePoint *group = groups[first < run->count ? first / XP_DOUBLE_LANES : 0];

#pragma GCC unroll 15
        for (size_t i = 0; i < 15; i++) {
            Narrow x = __builtin_convertvector(group[i / 3 % 3][i % 3] - origin[i % 3], Narrow);

            memcpy(&rough->corners[i % 3][i / 3 * XP_TRIANGLE_RUN_LENGTH + first], &x, sizeof x);
        }
    }
}

XP_INLINE void xp_rough_run_add_edges(XpRoughRun *rough)
{
    for (size_t v = 0; v < XP_SLOT_VECTORS; v++) {
        XpFloatLanes q[3], d[3], size = (XpFloatLanes){0} + 0x1p-60F;

        XP_UNROLL
        for (int k = 0; k < 3; k++) {
            q[k] = xp_lanes_load(rough->corners[k] + v * XP_FLOAT_LANES);
            d[k] = xp_lanes_load(rough->corners[k] + v * XP_FLOAT_LANES + XP_TRIANGLE_RUN_LENGTH) - q[k];
            size += (XpFloatLanes)((XpIntLanes)d[k] & INT32_MAX);
        }
        size = (1 - 0x1p-20F) / size;
        XP_UNROLL
        for (int k = 0; k < 3; k++)
            rough->edges[k][v] = d[k] *= size;
        XP_UNROLL
        for (int k = 0; k < 3; k++)
            rough->moments[k][v] = q[(k + 1) % 3] * d[(k + 2) % 3] - q[(k + 2) % 3] * d[(k + 1) % 3];
    }
}

/* Notes which of a vector of slots are beyond the slack, on each side. */
XP_INLINE void xp_note_sides(XpSigns *sides, size_t vector, XpFloatLanes s, XpFloatLanes slack)
{
    sides->positive |= xp_floats_greater(s, slack) << vector * XP_FLOAT_LANES;
    sides->negative |= xp_floats_greater(-slack, s) << vector * XP_FLOAT_LANES;
}

#define XP_FOLD_SLOTS(bits, op) ((bits)op(bits) >> XP_TRIANGLE_RUN_LENGTH op(bits) >> 2 * XP_TRIANGLE_RUN_LENGTH)

/* These give the triangles that may meet the sleeve. Bits beyond the run are noise. The first needs its edges. */
XP_INLINE unsigned xp_tube_meets(const XpRoughRun *rough, const XpSleeve *tube)
{
    XpFloatLanes slack = tube->slack + rough->slack - (XpFloatLanes){0};
    XpSigns sides = {0, 0};

#pragma GCC unroll 6
    for (size_t v = 0; v < XP_SLOT_VECTORS; v++) {
        XpFloatLanes s = rough->moments[0][v] * tube->axis[0];

        s = xp_floats_add_product(xp_floats_add_product(s, rough->moments[1][v], tube->axis[1]), rough->moments[2][v],
                                  tube->axis[2]);
        XP_UNROLL
        for (int k = 0; k < 3; k++)
            s = xp_floats_add_product(s, rough->edges[k][v], tube->moment[k]);
        xp_note_sides(&sides, v, s, slack);
    }
    return ~(XP_FOLD_SLOTS(sides.positive, |) & XP_FOLD_SLOTS(sides.negative, |));
}

XP_INLINE unsigned xp_slab_meets(const XpRoughRun *rough, const XpSleeve *slab)
{
    XpFloatLanes slack = slab->slack + rough->slack - (XpFloatLanes){0};
    XpSigns sides = {0, 0};

#pragma GCC unroll 6
    for (size_t v = 0; v < XP_SLOT_VECTORS; v++) {
        XpFloatLanes s = -slab->moment[0] - (XpFloatLanes){0};

        XP_UNROLL
        for (int k = 0; k < 3; k++)
            s = xp_floats_add_product(s, xp_lanes_load(rough->corners[k] + v * XP_FLOAT_LANES), slab->axis[k]);
        xp_note_sides(&sides, v, s, slack);
    }
    return ~(XP_FOLD_SLOTS(sides.positive, &) | XP_FOLD_SLOTS(sides.negative, &));
}

#endif
