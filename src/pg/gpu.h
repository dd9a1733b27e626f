/* Decides whether a call gets the GPU, and keeps the cluster within xpred.max_gpu_sessions. */
#ifndef XP_PG_GPU_H
#define XP_PG_GPU_H

#include "pg/context.h"

/* Gives this backend a context on xpred.cuda_device, which it keeps until it ends, or says why not. */
bool xp_gpu_attach(char *reason);

/* One call's dealings with the GPU. Set `exec`, and zero the rest. */
typedef struct XpGpuChoice {
    XpContext *exec;
    bool is_refused;
    char reason[XP_REASON_SIZE]; /* why `auto` has not taken it */
} XpGpuChoice;

/* Begins a pass's probing on the engine that xpred.engine asks for. With `cuda`, the lack of a device is an error. */
void xp_gpu_begin_probing(XpGpuChoice *choice);

#endif
