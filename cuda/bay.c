#include "bay.h"

#include <stdlib.h>

/* A kernel cannot be cancelled, so each round is kept short. */
#define PAIRS_PER_ROUND ((XpCount)1 << 24)
#define LISTED_PAIRS_PER_ROUND ((XpCount)1 << 22)
#define ENTRIES_PER_ROUND ((XpCount)1 << 18)

#define MOST_THREADS ((size_t)1 << 18) /* about as many as the largest GPU holds at once */
#define MOST_CELLS ((size_t)1 << (64 - XP_UNIT_BITS))
#define MOST_PROBE_ENTRIES ((XpCount)1 << 25)
#define HARD_PER_FOUND 8 /* so many more may stay on the device */
#define LEAST_ROOM 1024

/* What a session keeps between queries. */
#define KEPT_PINNED_BYTES ((size_t)96 << 20)
#define KEPT_DEVICE_BYTES ((size_t)512 << 20)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static XpBay *kept;

static XpDevicePointer reserve(XpBay *bay, int buffer, size_t size)
{
    return xp_stream_reserve(&bay->stream, &bay->buffers[buffer], size);
}

static XpDevicePointer reserve_zeroed(XpBay *bay, int buffer, size_t size)
{
    xp_stream_zero(&bay->stream, reserve(bay, buffer, size), size);
    return bay->buffers[buffer].at;
}

static void launch(XpBay *bay, void *kernel, size_t threads, XpGpuBatch *b)
{
    b->threads = (threads + XP_BLOCK_THREADS - 1) / XP_BLOCK_THREADS * XP_BLOCK_THREADS;
    xp_stream_launch(&bay->stream, kernel, b->threads, b);
}

static XpGpuCounts fetch_counts(XpBay *bay, const XpGpuBatch *b)
{
    XpGpuCounts *counts = xp_stream_stage(&bay->stream, sizeof *counts);

    xp_stream_download(&bay->stream, counts, b->counts, sizeof *counts);
    xp_stream_wait(&bay->stream);
    return *counts;
}

static XpCount room_for(const XpGpuBatch *b, double per_primitive, XpCount most)
{
    return (XpCount)fmin(per_primitive * b->primitive_count + LEAST_ROOM, (double)most);
}

/* Returns whether the count was beyond its room, which is then raised. */
static bool outgrows(const XpGpuBatch *b, XpCount count, XpCount room, double *per_primitive)
{
    if (count > room)
        *per_primitive = 1.5 * (double)count / b->primitive_count;
    return count > room;
}

static bool outgrows_grid(const XpGpuBatch *b, const XpGpuCounts *counts, XpLaunchPlan *plan)
{
    bool is_too_wide = outgrows(b, counts->wide, b->wide_room, &plan->wide);

    return outgrows(b, counts->entries, b->entry_room, &plan->entries) || is_too_wide;
}

static XpGpuBatch queue_grid(XpBay *bay, const XpGpuGeometry *geometry, const XpLaunchPlan *plan, XpCount most_entries)
{
    XpGpuBatch b = plan->batch;
    size_t striding = XP_MIN(b.cell_count, MOST_THREADS);

    b.primitive_count = geometry->primitive_count;
    b.entry_room = room_for(&b, plan->entries, most_entries);
    b.wide_room = room_for(&b, plan->wide, most_entries);
    b.probe = (XpGpuSide){geometry->coords.at, geometry->primitives.at,
                          reserve_zeroed(bay, XP_CELLS, b.cell_count * sizeof(XpGpuCell)),
                          reserve(bay, XP_ENTRIES, b.entry_room * sizeof(XpGpuEntry))};
    b.wide = reserve(bay, XP_WIDE, b.wide_room * sizeof(XpGpuWide));
    b.work = reserve(bay, XP_WORK, b.cell_count * sizeof(XpGpuWork));
    b.counts = reserve_zeroed(bay, XP_COUNTS, sizeof(XpGpuCounts));
    launch(bay, xp_cuda.grid_count, b.primitive_count, &b);
    launch(bay, xp_cuda.grid_count_wide, striding, &b);
    launch(bay, xp_cuda.grid_place, b.cell_count, &b);
    launch(bay, xp_cuda.grid_fill, XP_MAX(b.primitive_count, striding), &b);
    return b;
}

void xp_bay_index(XpBay *bay, const XpGpuGeometry *geometry, XpLaunchPlan *plan)
{
    XpLaunchPlan own = *plan;
    XpGpuCounts counts;
    XpGpuBatch b;

    xp_stream_require(&bay->stream, own.batch.cell_count < MOST_CELLS, "cells");
    own.batch.radius = 0;
    memset(own.batch.mapped_radius, 0, sizeof own.batch.mapped_radius);
    do {
        b = queue_grid(bay, geometry, &own, INT32_MAX);
        counts = fetch_counts(bay, &b);
        xp_stream_require(&bay->stream, XP_MAX(counts.entries, counts.wide) <= INT32_MAX, "grid entries");
    } while (outgrows_grid(&b, &counts, &own));
    plan->batch.build = b.probe;
    plan->batch.build_entries = counts.entries;
}

/* How the chosen schedule turns units of work into rounds. */
typedef struct Schedule {
    void *sift;
    XpCount per_round;
    bool is_planned; /* its units are those of the list of work, and not entries */
} Schedule;

static Schedule schedule_of(const XpLaunchPlan *plan)
{
    if (plan->schedule == XP_CELL_BLOCKS)
        return (Schedule){xp_cuda.sift_cell_blocks, PAIRS_PER_ROUND / XP_BLOCK_PAIRS, true};
    if (plan->schedule == XP_PAIR_LIST)
        return (Schedule){xp_cuda.sift_pair_list, LISTED_PAIRS_PER_ROUND, true};
    return (Schedule){(plan->schedule == XP_THREAD_PER_A) == plan->a_probes ? xp_cuda.sift_per_probe
                                                                            : xp_cuda.sift_per_build,
                      ENTRIES_PER_ROUND, false};
}

static XpCount units_of(const Schedule *schedule, const XpGpuBatch *b, const XpGpuCounts *counts)
{
    return schedule->is_planned                       ? counts->work % ((XpCount)1 << XP_UNIT_BITS)
           : schedule->sift == xp_cuda.sift_per_probe ? counts->entries
                                                      : b->build_entries;
}

static void queue_round(XpBay *bay, const Schedule *schedule, XpGpuBatch *b)
{
    size_t threads = XP_MIN((size_t)b->primitive_count + b->build_entries, MOST_THREADS);

    b->end = b->first + schedule->per_round;
    if (schedule->sift == xp_cuda.sift_pair_list) {
        b->plan =
            reserve(bay, XP_PLAN, XP_MIN(schedule->per_round, b->entry_room * b->build_entries) * sizeof(XpGpuPair));
        launch(bay, xp_cuda.plan_pairs, threads, b);
    }
    launch(bay, schedule->sift, threads, b);
    launch(bay, b->by_distance ? xp_cuda.bound_distances : xp_cuda.test_hard, threads, b);
}

/* Returns false if it must be run again, with the room that the plan now has. */
static bool try_join(XpBay *bay, XpLaunchPlan *plan, XpGpuCounts *counts, XpBatchEnd *end)
{
    bool can_split = bay->geometry.primitive_count > 1;
    XpGpuBatch b = queue_grid(bay, &bay->geometry, plan, can_split ? MOST_PROBE_ENTRIES : MOST_CELLS);
    XpCount most_hard = can_split ? HARD_PER_FOUND * plan->most_pairs : INT32_MAX;
    Schedule schedule = schedule_of(plan);

    b.pair_room = room_for(&b, plan->pairs, most_hard);
    b.set_room = (XpCount)4 << (63 - __builtin_clzll(b.pair_room + LEAST_ROOM));
    b.hard = reserve(bay, XP_HARD, b.pair_room * sizeof(XpGpuPair));
    b.found = reserve(bay, XP_FOUND, b.pair_room * sizeof(XpGpuPair));
    b.set = reserve_zeroed(bay, XP_SET, b.set_room * sizeof(XpCount));
    for (*end = XP_BATCH_TOO_LARGE;; b.first = b.end, b.first_hard = counts->hard) {
        queue_round(bay, &schedule, &b);
        *counts = fetch_counts(bay, &b);
        if (counts->candidates > b.most_candidates) {
            *end = XP_BATCH_CROWDED;
            return true;
        }
        if (can_split && (XP_MAX(counts->entries, counts->wide) > MOST_PROBE_ENTRIES || counts->hard > most_hard ||
                          counts->found > plan->most_pairs || (counts->unplaced && b.pair_room == most_hard)))
            return true;
        if (outgrows_grid(&b, counts, plan) ||
            outgrows(&b, XP_MAX(XP_MAX(counts->hard, counts->found), counts->unplaced ? 2 * b.pair_room : 0),
                     b.pair_room, &plan->pairs))
            return false;
        if (b.end >= units_of(&schedule, &b, counts)) {
            *end = XP_BATCH_DONE;
            return true;
        }
    }
}

XpBatchEnd xp_bay_join(XpBay *bay, XpLaunchPlan *plan, XpGpuCounts *counts)
{
    XpBatchEnd end;

    while (!try_join(bay, plan, counts, &end))
        continue;
    return end;
}

XpBay *xp_bay_take(XpEnv *env)
{
    pthread_mutex_lock(&lock);

    XpBay *bay = kept;

    kept = bay ? bay->next : NULL;
    pthread_mutex_unlock(&lock);
    if (!bay && !(bay = calloc(1, sizeof *bay)))
        xp_fail(env, XP_OUT_OF_MEMORY);
    return bay;
}

void xp_bay_keep(XpBay *bay)
{
    size_t pinned = 0, on_device = 0;

    xp_stream_rest(&bay->stream);
    pthread_mutex_lock(&lock);
    bay->next = kept;
    for (const XpBay *each = bay; each; each = each->next) {
        pinned += each->stream.pinned_size;
        on_device += each->geometry.coords.size + each->geometry.primitives.size;
        XP_EACH_OF (buffer, each->buffers, XP_BUFFERS)
            on_device += buffer->size;
    }
    if (pinned <= KEPT_PINNED_BYTES && on_device <= KEPT_DEVICE_BYTES)
        kept = bay;
    else
        xp_bay_free(bay);
    pthread_mutex_unlock(&lock);
}

void xp_bay_free(XpBay *bay)
{
    xp_stream_close(&bay->stream);
    xp_geometry_free(&bay->geometry);
    XP_EACH_OF (buffer, bay->buffers, XP_BUFFERS)
        xp_buffer_free(buffer);
    free(bay);
}

void xp_bays_free_kept(void)
{
    pthread_mutex_lock(&lock);
    for (XpBay *bay; (bay = kept); xp_bay_free(bay))
        kept = bay->next;
    pthread_mutex_unlock(&lock);
}
