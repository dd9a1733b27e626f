/* Decides whether a call gets the GPU, and keeps the cluster within xpred.max_gpu_sessions. */
#ifndef XP_PG_GPU_H
#define XP_PG_GPU_H

#include "pg/context.h"

/* Gives this backend a context on xpred.cuda_device, which it keeps until it ends, or says why not. */
bool xp_gpu_attach(char *reason);

/* Sets exec->device, or for `auto` the reason why not. With `cuda`, the lack of a device is an error. */
void xp_gpu_choose(XpContext *exec, const XpQuery *query, double bytes, char *reason);

#endif
