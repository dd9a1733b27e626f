/* An engine other than the CPU's. It takes flat arrays, and reports the same candidates to the same visitor. */
#ifndef XP_ENGINE_DEVICE_H
#define XP_ENGINE_DEVICE_H

#include <stdio.h>

#include "base/shared_cache.h"

#include "engine/search.h"

#define XP_REASON_SIZE 256

typedef enum XpSchedule { XP_CELL_BLOCKS, XP_PAIR_LIST, XP_THREAD_PER_A, XP_THREAD_PER_B } XpSchedule;

/* The phases of the paper's Table 3, in milliseconds summed over threads. */
typedef enum XpDevicePhase {
    XP_PREPARE,
    XP_COPY_IN,
    XP_KERNELS,
    XP_COPY_OUT,
    XP_ORDER, /* the paper drops duplicates here, which the device has done */
    XP_EXACT,
    XP_DEVICE_PHASES
} XpDevicePhase;

/* A chunk of the build side that has primitives. */
typedef struct XpDeviceChunk {
    const XpShapes *shapes;
    XpSharedKey key; /* its cache is NULL if it has none */
    uint32_t number;
} XpDeviceChunk;

typedef struct XpDeviceLoad {
    XpDeviceChunk *chunks; /* which the device may reorder */
    size_t count;
    const XpGridLayout *layout;
    double radius; /* candidates are the pairs that may be within it; or if it is NaN, that may meet */
} XpDeviceLoad;

typedef struct XpDevice XpDevice;

struct XpDevice {
    /* On the leader: puts the build side on the device, in a grid. */
    void (*load)(XpDevice *self, XpEnv *env, const XpDeviceLoad *load);

    /*
     * On any thread: probes with the primitives from `first` up to `end`. Returns the first whose candidates were not
     * reported, which is `end` unless the device has failed, or leaves them to the CPU. It looks ahead to the end of
     * the shapes, so a thread must go through those in order, from 0.
     */
    uint32_t (*search)(XpDevice *self, XpSearch *search, const XpShapes *shapes, uint32_t first, uint32_t end,
                       XpVisitor visitor);

    /* On the leader, with no search under way. Frees all that the device holds, and never fails. */
    void (*close)(XpDevice *self);

    atomic_bool failing, failed; /* the second is set once the reason has been written */
    bool was_slow;               /* it was given up for that */
    bool was_resident;           /* the latest load found its side there */
    char reason[XP_REASON_SIZE];
    _Atomic uint64_t microseconds[XP_DEVICE_PHASES];
};

/* On any thread: leaves the rest of the job to the CPU. The first reason stands. */
static inline void xp_device_give_up(XpDevice *device, const char *reason)
{
    if (!atomic_exchange(&device->failing, true)) {
        snprintf(device->reason, sizeof device->reason, "%s", reason);
        device->failed = true;
    }
    while (!device->failed)
        continue;
}

#endif
