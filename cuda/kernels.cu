/* All the kernels, as one module. */
#include "estimate.cuh"
#include "join.cuh"
#include "nearest.cuh"
#include "rays.cuh"
#include "report.cuh"
#include "sort.cuh"
