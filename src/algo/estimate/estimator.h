/* How a point or a block is estimated from its samples. A device can read the same bytes. */
#ifndef XP_ALGO_ESTIMATE_ESTIMATOR_H
#define XP_ALGO_ESTIMATE_ESTIMATOR_H

#include "base/macros.h"

#define XP_MOST_STRUCTURES 8

typedef enum XpStructureType { XP_SPHERICAL, XP_EXPONENTIAL, XP_GAUSSIAN } XpStructureType;

typedef struct XpStructure {
    XpStructureType type;
    double sill;
    double to_ranges[3][3]; /* takes an offset to units of the range along each axis */
} XpStructure;

typedef struct XpVariogram {
    double nugget;
    double sill; /* of it and all structures */
    int count;
    XpStructure structures[XP_MOST_STRUCTURES];
} XpVariogram;

typedef enum XpMethod { XP_NEAREST, XP_INVERSE_DISTANCE, XP_SIMPLE_KRIGING, XP_ORDINARY_KRIGING } XpMethod;

typedef struct XpEstimator {
    XpMethod method;
    double power, mean;
    XpVariogram variogram;
    int cells[3];          /* that a block is cut into; 1 each for a point */
    double steps[3][3];    /* from a cell to the next, along each axis of the block */
    double own_covariance; /* of the block with itself, as a share of the sill */
} XpEstimator;

/* NaN where the method gives none. */
typedef struct XpEstimated {
    double value, variance, slope, negative_weight;
} XpEstimated;

/* clang-format off */
#define XP_NOT_ESTIMATED {NAN, NAN, NAN, NAN}
/* clang-format on */

XP_INLINE bool xp_is_kriging(const XpEstimator *e)
{
    return e->method >= XP_SIMPLE_KRIGING;
}

XP_INLINE int xp_cell_count(const XpEstimator *e)
{
    return e->cells[0] * e->cells[1] * e->cells[2];
}

double xp_variogram_at(const XpVariogram *variogram, const double *offset);

/* Sets the last three members, once the variogram is set. The block's Y axis is turned to the azimuth. */
void xp_estimator_set_block(XpEstimator *e, const double *size, const int *cells, double azimuth);

#endif
