/* Estimates points or blocks from the samples that were chosen for them, one to a lane. */
#ifndef XP_ALGO_ESTIMATE_SOLVER_H
#define XP_ALGO_ESTIMATE_SOLVER_H

#include "algo/estimate/estimator.h"
#include "algo/estimate/neighbourhood.h"

#define XP_MOST_LANES 8

/* One thread's scratch, for one estimator and one width. All zeroes will do. */
typedef struct XpSolver {
    XpBytes memory;
    int factored; /* the size of the system that it holds the factor of, or 0 */
} XpSolver;

/* Each target has samples, which may be reordered. A system that cannot be solved gives a value of NaN. */
typedef void XpSolverKernel(XpEnv *env, XpSolver *solver, const XpEstimator *estimator, XpTarget *targets, size_t count,
                            XpEstimated *results);

XpSolverKernel XP_KERNELS(xp_solve);

#endif
