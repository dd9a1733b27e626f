/*
 * Puts a pass's search on a device: at once, or when that pays.
 *
 * Rates differ more between jobs than between engines, so the two are timed on the job itself, as in the ski-rental
 * problem. The CPU starts. The device is tried once its measured cost of starting is a small share both of the time so
 * far and of the time that is forecast to remain. It is left as soon as it has lost that share against the CPU's rate.
 * Invariant: whatever the planner's estimates, a pass loses at most that share, and the batches that are under way.
 */
#ifndef XP_EXEC_OFFLOAD_H
#define XP_EXEC_OFFLOAD_H

#include "exec/build_side.h"

/* A device that may be had. Its functions run on the leader. */
typedef struct XpDeviceOffer {
    double (*cost_ms)(void *self, const XpDeviceLoad *load, size_t primitives); /* to start it and load it */
    XpDevice *(*take)(void *self);                                              /* NULL if it cannot be had */
    void (*loaded)(void *self, size_t primitives, double ms);
    void *self; /* NULL for no offer */
} XpDeviceOffer;

/* One pass's state. Work is counted in bytes of probe rows. */
typedef struct XpOffload {
    XpDeviceOffer offer;
    double expected, submitted, done; /* the job keeps these */
    double started_ms, cost_ms;       /* the second is 0 until it has been asked */
    double tried_ms, tried_at, cpu_ms_per_byte;
} XpOffload;

bool xp_device_can_search(const XpQuery *query);

/* These two are for the leader, while no thread is probing. */
void xp_offload_now(XpEnv *env, XpBuildSide *build, const XpQuery *query, XpDevice *device);
void xp_offload_switch(XpEnv *env, XpOffload *offload, XpBuildSide *build, const XpQuery *query);

/* Between batches: is it time to try the device, or to leave it? */
bool xp_offload_should_switch(XpEnv *env, XpOffload *offload, const XpBuildSide *build);

#endif
