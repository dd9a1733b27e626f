/* The arithmetic of a block must stay fit for a GPU. This is only compiled. */
#include "algo/estimate/weights.h"

extern "C" __global__ void estimate(const XpEstimator *e, XpSystem *systems, XpSolution *solutions)
{
    XpSystem *own = &systems[threadIdx.x];

    solutions[threadIdx.x] = xp_is_kriging(e) ? xp_krige(own, e) : xp_weigh_by_distance(own, e);
}
