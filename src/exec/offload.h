/*
 * Puts a pass's search on a device: at once, or when that pays.
 *
 * Rates differ more between jobs than between engines, so the two are timed on the job itself, as in the ski-rental
 * problem. The CPU starts. The device is tried once its measured cost of starting is a small share both of the time so
 * far and of the time that is forecast to remain. It is left as soon as it has lost that share against the CPU's rate.
 * Invariant: whatever the planner's estimates, a pass loses about that share twice, to start and to fall behind, and
 * the batches that are under way.
 */
#ifndef XP_EXEC_OFFLOAD_H
#define XP_EXEC_OFFLOAD_H

#include "exec/build_side.h"

/* How many primitives a load sent and indexed, and how long each step took. */
typedef struct XpLoadTimes {
    size_t sent, indexed;
    double send_ms, index_ms;
} XpLoadTimes;

/* A device that may be had. Its functions run on the leader. */
typedef struct XpDeviceOffer {
    XpDevice *(*take)(void *self); /* gives NULL if it cannot be had; and is NULL for no offer */
    void *self;
    bool is_required;                                               /* it is taken at once, and kept */
    double (*cost_ms)(const XpDeviceLoad *load, size_t primitives); /* to start it and load it, if not */
    void (*loaded)(XpLoadTimes times);                              /* may be NULL */
} XpDeviceOffer;

/* One pass's state. Work is counted in bytes of probe rows. */
typedef struct XpOffload {
    XpDeviceOffer offer;
    double expected, submitted, done; /* the job keeps these */
    double started_ms, cost_ms;       /* the second is 0 until it has been asked */
    double tried_ms, tried_at;        /* when the device was ready, and the work before that */
    double cpu_ms, cpu_ms_per_byte;
} XpOffload;

bool xp_device_can_search(const XpQuery *query);

static inline XpDeviceChunk xp_device_chunk(const XpChunk *chunk)
{
    return (XpDeviceChunk){&chunk->shapes, chunk->sole.key, chunk->features.count ? chunk->features.at->ordinal : 0,
                           chunk->regions.count > 0, chunk->has_only_points};
}

/* On the leader, while no thread is probing: takes the device, or leaves it. */
void xp_offload_switch(XpEnv *env, XpOffload *offload, XpBuildSide *build, const XpQuery *query);

/* The most work that the batches under way should hold. A device on trial gets only as much again as it has done. */
static inline double xp_offload_trust(const XpOffload *offload)
{
    return offload->offer.is_required ? INFINITY : offload->done - offload->tried_at;
}

/* Between batches: is it time to try the device, or to leave it? */
bool xp_offload_should_switch(XpEnv *env, XpOffload *offload, XpBuildSide *build);

#endif
