/*
 * The arithmetic of one point or block: inverse distance, and kriging as in GSLIB's kt3d. It is for C and CUDA alike,
 * and with XP_BY_LANES each lane has a block of its own. Every sum has a fixed order.
 *
 * Covariances are shares of the sill, so the samples' matrix C has a unit diagonal. With C = L L' (Cholesky), c the
 * covariances with the block, and 1 a column of ones, the weights are L'^-1 (L^-1 c - m L^-1 1). For ordinary kriging m
 * makes them sum to one, and for simple kriging it is 0.
 */
#ifndef XP_ALGO_ESTIMATE_WEIGHTS_H
#define XP_ALGO_ESTIMATE_WEIGHTS_H

#include "algo/estimate/elementary.h"
#include "algo/estimate/ellipsoid.h"
#include "algo/estimate/estimator.h"

/* Of a system whose weights are still good to about six digits. */
#define XP_MOST_GROWTH 1e10

#ifndef XP_COUNT_WORK
#define XP_COUNT_WORK(system, operations) ((void)0)
#endif

/* A number in a system's memory. The CUDA engine has a type of its own for that. */
#ifndef __CUDACC__
typedef XpReal XpStoredReal;
#endif

/* A sample's row of the system. A lane that has fewer is padded with rows of the identity, which change no bit. */
typedef struct XpEquation {
    XpStoredReal at[3];           /* from the first sample */
    XpStoredReal value, distance; /* in the search's ellipsoid */
    XpStoredReal used;            /* 1, or 0 for padding */

    XpStoredReal scaled[3];           /* for the structure at hand */
    XpStoredReal inverse, ones, hard; /* of L's diagonal; L^-1 1; and L^-1 of signs that are chosen to make it large */
    XpStoredReal right, weight;
} XpEquation;

typedef struct XpSystem {
    int size;
    XpEquation *rows;
    XpStoredReal *lower; /* below the diagonal, row by row: of C, and then of L */
    XpReal centre[3];    /* of the block, from the first sample */
    bool is_factored;    /* `lower` is still that of these samples */
    struct XpEnv *host;  /* for XP_COUNT_WORK */
} XpSystem;

typedef struct XpSolution {
    XpReal value, variance, slope, negative_weight;
    XpReal growth; /* about the norm of C^-1, by the estimate of Cline, Moler, Stewart and Wilkinson */
} XpSolution;

XP_INLINE XpStoredReal *xp_lower_row(const XpSystem *system, int row)
{
    return system->lower + (size_t)row * (row - 1) / 2;
}

/* At an offset in units of the practical range. */
XP_INLINE XpReal xp_correlation(XpStructureType type, XpReal x, XpReal y, XpReal z)
{
    XpReal square = x * x + y * y + z * z;

    if (type != XP_SPHERICAL)
        return xp_exp(-3.0 * (type == XP_GAUSSIAN ? square : xp_real_sqrt(square)));
    square = xp_real_min(square, XP_REAL_OF(1));
    return 1.0 - xp_real_sqrt(square) * (1.5 - 0.5 * square);
}

XP_INLINE void xp_cell_offset(const XpEstimator *e, double i, double j, double k, double *offset)
{
    for (int axis = 0; axis < 3; axis++)
        offset[axis] = i * e->steps[0][axis] + j * e->steps[1][axis] + k * e->steps[2][axis];
}

/* Adds a structure's covariances between the samples. */
XP_INLINE void xp_add_to_matrix(XpSystem *system, XpStructureType type, double share)
{
    for (int i = 1; i < system->size; i++) {
        const XpEquation *row = &system->rows[i];
        XpStoredReal *lower = xp_lower_row(system, i);
        XpReal x = row->scaled[0], y = row->scaled[1], z = row->scaled[2], factor = row->used * share;

        XP_COUNT_WORK(system, 32 * i);
        for (int j = 0; j < i; j++) {
            const XpStoredReal *other = system->rows[j].scaled;

            lower[j] += factor * xp_correlation(type, x - other[0], y - other[1], z - other[2]);
        }
    }
}

/* Adds its mean covariance between each sample and the centres of the cells. */
XP_INLINE void xp_add_to_right(XpSystem *system, const XpEstimator *e, const XpStructure *s, XpStructureType type,
                               double share)
{
    const int *n = e->cells;
    double each = share / xp_cell_count(e), offset[3];

    for (int cell = 0; cell < xp_cell_count(e); cell++) {
        int i = cell % n[0], j = cell / n[0] % n[1], k = cell / n[0] / n[1];
        XpReal centre[3], at[3];

        xp_cell_offset(e, i - (n[0] - 1) / 2.0, j - (n[1] - 1) / 2.0, k - (n[2] - 1) / 2.0, offset);
        for (int axis = 0; axis < 3; axis++)
            centre[axis] = system->centre[axis] + offset[axis];
        for (int axis = 0; axis < 3; axis++)
            at[axis] = XP_ALONG(centre, s->to_ranges[axis]);
        XP_COUNT_WORK(system, 32 * system->size);
        for (XpEquation *row = system->rows; row < system->rows + system->size; row++)
            row->right +=
                each * xp_correlation(type, row->scaled[0] - at[0], row->scaled[1] - at[1], row->scaled[2] - at[2]);
    }
}

XP_INLINE void xp_add_structure(XpSystem *system, const XpEstimator *e, const XpStructure *s, XpStructureType type)
{
    for (XpEquation *row = system->rows; row < system->rows + system->size; row++)
        for (int k = 0; k < 3; k++)
            row->scaled[k] = XP_ALONG(row->at, s->to_ranges[k]);
    if (!system->is_factored)
        xp_add_to_matrix(system, type, s->sill / e->variogram.sill);
    xp_add_to_right(system, e, s, type, s->sill / e->variogram.sill);
}

/* Each type is spelled out, so that its loops are compiled without a branch. */
XP_INLINE void xp_set_covariances(XpSystem *system, const XpEstimator *e)
{
    for (XpStoredReal *c = system->lower; c < xp_lower_row(system, system->size) && !system->is_factored; c++)
        *c = XP_REAL_OF(0);
    for (int i = 0; i < system->size; i++)
        system->rows[i].right = XP_REAL_OF(0);
    for (const XpStructure *s = e->variogram.structures; s < e->variogram.structures + e->variogram.count; s++)
        if (s->type == XP_SPHERICAL)
            xp_add_structure(system, e, s, XP_SPHERICAL);
        else if (s->type == XP_EXPONENTIAL)
            xp_add_structure(system, e, s, XP_EXPONENTIAL);
        else
            xp_add_structure(system, e, s, XP_GAUSSIAN);
}

/* Sets column j of L in three rows from i, whose sums then overlap in time. Past the end, the last is done again. */
XP_INLINE void xp_eliminate(XpSystem *system, int i, int j)
{
    const XpStoredReal *own = xp_lower_row(system, j);
    XpStoredReal *a = xp_lower_row(system, i), *b = xp_lower_row(system, XP_MIN(i + 1, system->size - 1)),
                 *c = xp_lower_row(system, XP_MIN(i + 2, system->size - 1));
    XpReal x = a[j], y = b[j], z = c[j];

    for (int k = 0; k < j; k++) {
        x -= a[k] * own[k];
        y -= b[k] * own[k];
        z -= c[k] * own[k];
    }
    a[j] = x * system->rows[j].inverse;
    b[j] = y * system->rows[j].inverse;
    c[j] = z * system->rows[j].inverse;
}

/* Cholesky by columns, with the two substitutions that do not depend on the block. A lost pivot shows as growth. */
XP_INLINE void xp_factor(XpSystem *system)
{
    XpEquation *rows = system->rows;

    for (int j = 0; j < system->size; j++) {
        const XpStoredReal *own = xp_lower_row(system, j);
        XpReal pivot = XP_REAL_OF(1), ones = rows[j].used, hard = XP_REAL_OF(0);

        for (int k = 0; k < j; k++) {
            pivot -= own[k] * own[k];
            ones -= own[k] * rows[k].ones;
            hard -= own[k] * rows[k].hard;
        }

        XpReal inverse = rows[j].inverse = 1.0 / xp_real_sqrt(xp_real_max(pivot, XP_REAL_OF(1e-30)));

        rows[j].ones = ones * inverse;
        rows[j].hard = (hard + xp_real_if_less(hard, XP_REAL_OF(0), -rows[j].used, rows[j].used)) * inverse;
        XP_COUNT_WORK(system, (system->size - j) * j);
        for (int i = j + 1; i < system->size; i += 3)
            xp_eliminate(system, i, j);
    }
}

/* The weights are applied to differences from `base`, so that equal values give just that value. */
XP_INLINE void xp_apply_weights(const XpSystem *system, XpReal base, XpReal total, XpSolution *solution)
{
    XpReal sum = XP_REAL_OF(0);

    solution->negative_weight = XP_REAL_OF(0);
    for (const XpEquation *row = system->rows; row < system->rows + system->size; row++) {
        sum += row->weight * (row->value - base);
        solution->negative_weight += xp_real_min(row->weight, XP_REAL_OF(0));
    }
    solution->value = base + sum / total;
}

/* No sample may be at the point itself, where the nugget would count, unless that is the centre of a block. */
XP_INLINE XpSolution xp_krige(XpSystem *system, const XpEstimator *e)
{
    XpEquation *rows = system->rows;
    XpReal zero = XP_REAL_OF(0), explained = zero, mixed = zero, ones = zero, growth = zero;
    bool is_ordinary = e->method == XP_ORDINARY_KRIGING;
    XpSolution solution;

    xp_set_covariances(system, e);
    if (!system->is_factored)
        xp_factor(system);
    for (int i = 0; i < system->size; i++) {
        const XpStoredReal *lower = xp_lower_row(system, i);
        XpReal right = rows[i].right * rows[i].used;

        for (int k = 0; k < i; k++)
            right -= lower[k] * rows[k].right;
        rows[i].right = right = right * rows[i].inverse;
        explained += right * right;
        mixed += right * rows[i].ones;
        ones += rows[i].ones * rows[i].ones;
        growth += rows[i].hard * rows[i].hard;
    }

    XpReal multiplier = is_ordinary ? (mixed - 1.0) / ones : zero;
    XpReal covariance = explained - multiplier * mixed; /* of the estimate with the block */

    for (int i = 0; i < system->size; i++)
        rows[i].weight = rows[i].right - multiplier * rows[i].ones;
    for (int i = system->size - 1; i >= 0; i--) {
        const XpStoredReal *lower = xp_lower_row(system, i);
        XpReal weight = rows[i].weight *= rows[i].inverse;

        for (int k = 0; k < i; k++)
            rows[k].weight -= lower[k] * weight;
    }
    xp_apply_weights(system, is_ordinary ? rows->value : XP_REAL_OF(e->mean), XP_REAL_OF(1), &solution);
    solution.variance = xp_real_max(e->own_covariance - covariance - multiplier, zero) * e->variogram.sill;
    solution.slope = is_ordinary ? covariance / (covariance - multiplier) : XP_REAL_OF(1);
    solution.growth = growth;
    return solution;
}

/* The first sample is the nearest, and is not at the point. Distances are squares. */
XP_INLINE XpSolution xp_weigh_by_distance(XpSystem *system, const XpEstimator *e)
{
    XpReal total = XP_REAL_OF(0);
    XpSolution solution;

    for (XpEquation *row = system->rows; row < system->rows + system->size; row++) {
        XpReal ratio = system->rows->distance / row->distance;

        if (e->power != 2)
            ratio = xp_exp(e->power / 2 * xp_log(xp_real_max(ratio, XP_REAL_OF(0x1p-1022))));
        row->weight = ratio * row->used;
        total += row->weight;
    }
    xp_apply_weights(system, system->rows->value, total, &solution);
    solution.variance = solution.slope = XP_REAL_OF(NAN);
    solution.growth = XP_REAL_OF(0);
    return solution;
}

XP_INLINE XpSolution xp_solve_system(XpSystem *system, const XpEstimator *e)
{
    return xp_is_kriging(e) ? xp_krige(system, e) : xp_weigh_by_distance(system, e);
}

/* One lane's solution, unless its growth shows that it cannot be trusted. A zero has no sign. */
XP_INLINE XpEstimated xp_if_sound(XpEstimated s, double growth)
{
    XpEstimated sound = {s.value + 0.0, s.variance + 0.0, s.slope + 0.0, s.negative_weight}, none = XP_NOT_ESTIMATED;

    return growth <= XP_MOST_GROWTH ? sound : none;
}

#endif
