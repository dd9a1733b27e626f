/*
 * The CUDA engine. The build side stays on the device. Each of the job's threads sends its probe batches on a CUDA
 * stream of its own, so one's copies overlap another's kernels. It needs the context from xp_cuda_attach.
 */
#ifndef XP_ENGINE_H
#define XP_ENGINE_H

#include "driver.h"

typedef struct XpCudaOptions {
    XpSchedule schedule;
    int threads;
    bool a_probes;
    bool required; /* a failure fails the job, instead of leaving the rest to the CPU */

} XpCudaOptions;

/* Allocates in the environment's arena, and nothing yet on the device. */
XpDevice *xp_cuda_engine_create(XpEnv *env, XpCudaOptions options);

/* How many engines have been created and not closed. */
int xp_cuda_engines_open(void);

/* Runs xp_test_intervals on `count` sets of four points. Returns whether the device worked. */
bool xp_cuda_intervals(XpDevice *device, XpEnv *env, const double *points, size_t count, double *bounds);

#endif
