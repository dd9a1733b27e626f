/*
 * The CUDA engine. The build side and its grid stay on the device. Each of the job's threads sends a whole chunk at a
 * time through a bay (bay.h), and then reports its pairs slice by slice. It needs the context from xp_cuda_attach.
 */
#ifndef XP_ENGINE_H
#define XP_ENGINE_H

#include "driver.h"

typedef struct XpCudaOptions {
    XpSchedule schedule;
    int threads;
    bool a_probes;
    bool required;         /* a failure fails the job, instead of leaving the rest to the CPU */
    size_t resident_bytes; /* the most that may stay on the device, of this and earlier build sides */
} XpCudaOptions;

/* Allocates in the environment's arena, and nothing yet on the device. */
XpDevice *xp_cuda_engine_create(XpEnv *env, XpCudaOptions options);

/* How many engines have been created and not closed. */
int xp_cuda_engines_open(void);

/* Is that build side on the device already? Its chunks are reordered. */
bool xp_cuda_is_resident(XpEnv *env, const XpDeviceLoad *load);

/* With no engine open: frees all that the session has kept on the device, and then the context. */
void xp_cuda_leave(void);

/* Runs xp_test_intervals on `count` sets of four points. Returns whether the device worked. */
bool xp_cuda_intervals(XpDevice *device, XpEnv *env, const double *points, size_t count, double *bounds);

#endif
