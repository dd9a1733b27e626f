/* An engine other than the CPU's. It takes flat arrays, and reports the same candidates to the same visitor. */
#ifndef XP_ENGINE_DEVICE_H
#define XP_ENGINE_DEVICE_H

#include "engine/search.h"

#define XP_REASON_SIZE 256

typedef enum XpSchedule { XP_CELL_BLOCKS, XP_PAIR_LIST, XP_THREAD_PER_A, XP_THREAD_PER_B } XpSchedule;

/* The phases of the paper's Table 3, in milliseconds summed over threads. */
typedef enum XpDevicePhase {
    XP_PREPARE,
    XP_COPY_IN,
    XP_KERNELS,
    XP_COPY_OUT,
    XP_UNIQUE,
    XP_EXACT,
    XP_DEVICE_PHASES
} XpDevicePhase;

typedef struct XpDevice XpDevice;

struct XpDevice {
    /* On the leader: makes the primitives of these shapes resident, in a grid of this layout. Candidates are then the
     * pairs that may be within the radius, or if that is NaN, that may meet. */
    void (*load)(XpDevice *self, XpEnv *env, const XpShapes *const *chunks, size_t count, const XpGridLayout *layout,
                 double radius);

    /*
     * On any thread: probes with the primitives from `first` up to `end`. Returns the first whose candidates were not
     * reported, which is `end` unless the device has failed, or leaves them to the CPU.
     */
    uint32_t (*search)(XpDevice *self, XpSearch *search, const XpShapes *shapes, uint32_t first, uint32_t end,
                       XpVisitor visitor);

    /* On the leader, with no search under way. Frees all that the device holds, and never fails. */
    void (*close)(XpDevice *self);

    atomic_bool failed;
    char reason[XP_REASON_SIZE];
    _Atomic uint64_t microseconds[XP_DEVICE_PHASES];
};

#endif
