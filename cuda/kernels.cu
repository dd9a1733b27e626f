/* All the kernels, as one module. */
#include "estimate.cuh"
#include "join.cuh"
#include "points.cuh"
#include "report.cuh"
#include "sort.cuh"
