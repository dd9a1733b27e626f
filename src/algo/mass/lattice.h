/* Where the blocks of a regular model are. */
#ifndef XP_ALGO_MASS_LATTICE_H
#define XP_ALGO_MASS_LATTICE_H

#include "geom/angle.h"
#include "geom/box.h"
#include "geom/steps.h"

#define XP_MOST_BLOCK_INDEX 0x1p30 /* of a boundless model, whose counts then fit in 32 bits */

/* Its planes along an axis are at origin + (first + i) size, as `steps` rounds that, and each is beyond the last. */
typedef struct XpLattice {
    double origin[3], size[3];
    XpSteps steps[3];
    int32_t first[3], counts[3];
} XpLattice;

static inline double xp_lattice_plane(const XpLattice *lattice, int axis, int64_t index)
{
    return xp_steps_at(&lattice->steps[axis], (double)(lattice->first[axis] + index), 1);
}

/* A point is taken into a turned model by subtracting the pivot, and turning back. Its lattice starts at 0 in plan. */
typedef struct XpBlockModel {
    XpLattice lattice;
    bool is_boundless; /* it has no counts, and reaches as far as any solid, on both sides of its origin */
    bool is_turned;
    XpTurn azimuth;
    double pivot[2];
} XpBlockModel;

static inline void xp_model_to_world(const XpBlockModel *model, double *point)
{
    if (model->is_turned)
        xp_turn_to_world(model->azimuth, point[0], point[1], point);
    for (int k = 0; k < 2; k++)
        point[k] += model->pivot[k];
}

static inline void xp_model_from_world(XpEnv *env, const XpBlockModel *model, const double *point, double *to)
{
    xp_turn_from_world(model->azimuth, point[0] - model->pivot[0], point[1] - model->pivot[1], to);
    to[2] = point[2];
    for (int k = 0; k < 2; k++)
        to[k] = isfinite(to[k]) ? to[k] + 0.0 : xp_narrow(env, INFINITY);
}

/* The lattice to scan for a box in the model. If that is boundless, it has a block to spare for rounding. */
static inline XpLattice xp_model_cover(XpEnv *env, const XpBlockModel *model, const XpBox *box)
{
    XpLattice lattice = model->lattice;

    for (int k = 0; k < 3 && model->is_boundless; k++) {
        double first = floor((box->lo[k] - lattice.origin[k]) / lattice.size[k]) - 1,
               end = ceil((box->hi[k] - lattice.origin[k]) / lattice.size[k]) + 1;

        if (!(first > -XP_MOST_BLOCK_INDEX && end < XP_MOST_BLOCK_INDEX))
            xp_fail(env, XP_OVERFLOW);
        lattice.first[k] = (int32_t)first;
        lattice.counts[k] = (int32_t)(end - first);
    }
    return lattice;
}

#endif
