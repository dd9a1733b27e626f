/* All the kernels, as one module. */
#include "join.cuh"
#include "report.cuh"
#include "sort.cuh"
#include "walk.cuh"
