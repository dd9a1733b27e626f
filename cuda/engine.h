/*
 * The CUDA engine. The build side stays on the device, with an index for each question. Each
 * of the job's threads has a stream, on which it searches for a whole batch of probes at a time. It needs the context
 * from xp_cuda_attach.
 */
#ifndef XP_ENGINE_H
#define XP_ENGINE_H

#include "driver.h"

typedef struct XpCudaOptions {
    XpSchedule schedule;
    int threads;
    bool a_probes;
    bool required;         /* a failure fails the job, instead of leaving the rest to the CPU */
    size_t resident_bytes; /* the most that may stay on the device, of this job's chunks and earlier ones' */
} XpCudaOptions;

/* Allocates in the environment's arena, and nothing yet on the device. */
XpDevice *xp_cuda_engine_create(XpEnv *env, XpCudaOptions options);

/* How many engines have been created and not closed. */
int xp_cuda_engines_open(void);

/* How many of a side's primitives are not on the device. */
size_t xp_cuda_missing_primitives(const XpDeviceLoad *load);

/* With no engine open: frees all that the session has kept on the device, and then the context. */
void xp_cuda_leave(void);

/* Runs xp_test_intervals on `count` sets of four points. Returns whether the device worked. */
bool xp_cuda_intervals(XpDevice *device, XpEnv *env, const double *points, size_t count, double *bounds);

#endif
