/* An engine other than the CPU's. It takes flat arrays, and answers the questions of engine/finding.h about them. */
#ifndef XP_ENGINE_DEVICE_H
#define XP_ENGINE_DEVICE_H

#include <stdio.h>

#include "base/shared_cache.h"
#include "engine/finding.h"
#include "engine/search.h"

#define XP_REASON_SIZE 256

struct XpSiteEstimate;
struct XpSite;

/* The phases of the paper's Table 3. All but the last are timed on the device. */
typedef enum XpDevicePhase {
    XP_PREPARE,
    XP_COPY_IN,
    XP_KERNELS,
    XP_COPY_OUT,
    XP_ORDER, /* the paper drops duplicates here, which the kernels have done */
    XP_EXACT,
    XP_DEVICE_PHASES
} XpDevicePhase;

typedef struct XpDeviceChunk {
    const XpShapes *shapes;
    XpSharedKey key; /* by which it may stay on the device; its cache is NULL if it has none */
    uint64_t first_ordinal;
    bool has_regions, has_only_points;
} XpDeviceChunk;

typedef struct XpDeviceLoad {
    const XpDeviceChunk *chunks;
    size_t count;
    XpQuestion question; /* for which it is indexed at once. For the others it is when they are first asked. */
    XpGridLayout layout; /* only its bounds, unless that is XP_CANDIDATES */
    double radius; /* candidates and neighbours are within it. If it is NaN, candidates are those that may meet. */
    uint32_t k;
    bool is_self; /* a probe's candidates are only those of lesser ordinals */

    /* If there is an estimation, the side is these samples. A set that is not finished is used up. */
    struct XpSampleSet *samples;
    const struct XpEstimation *estimation;
} XpDeviceLoad;

typedef struct XpDeviceRequest {
    XpQuestion question;
    bool rounds;            /* crossings or distances, where it can */
    bool stops_at_crossing; /* as in XpVisitor */
    void (*visit)(void *self, const XpFinding *finding);
    void *self;

    void (*prefetch)(const void *side, const XpFinding *finding); /* for one that is soon to be visited; or NULL */
    const void *side;
} XpDeviceRequest;

typedef struct XpDevice XpDevice;

struct XpDevice {
    /* On the leader: puts the build side on the device. */
    void (*load)(XpDevice *self, XpEnv *env, const XpDeviceLoad *load);

    /* On any thread: the chunks that it will now probe with, which must stay in place until it has. */
    void (*begin)(XpDevice *self, XpEnv *env, const XpDeviceChunk *chunks, size_t count);

    /*
     * Visits, in order, the findings of one of those chunks' primitives from `first` up to `end`. Returns the first
     * that has had no answer, which is `end` unless the device has failed, or leaves the rest to the CPU. It searches
     * ahead to the end of the last chunk, so each question must go through the chunks and their primitives in order.
     */
    uint32_t (*search)(XpDevice *self, XpSearch *search, const XpDeviceRequest *request, const XpShapes *shapes,
                       uint32_t first, uint32_t end);

    /*
     * On any thread: estimates some of the sites, from the first, and returns how many, which is 0 only if the device
     * has failed. The estimates last until the thread's next call.
     */
    size_t (*estimate)(XpDevice *self, XpEnv *env, const struct XpSite *sites, size_t count,
                       const struct XpSiteEstimate **estimates);

    /* On the leader, with no search under way. Frees what the job holds on the device, and never fails. */
    void (*close)(XpDevice *self);

    atomic_bool failing, failed; /* the second is set once the reason has been written */
    bool was_slow;               /* it was given up for that */
    char reason[XP_REASON_SIZE];
    size_t primitives_sent;              /* by the latest load, which found the rest there */
    _Atomic uint64_t answered, declined; /* probe primitives */
    _Atomic uint64_t nanoseconds[XP_DEVICE_PHASES];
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
