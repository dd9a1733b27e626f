#include "exec/job.h"

#include "exec/samples.h"

#define CPU_BATCH ((size_t)384 << 10)  /* stays in a core's cache */
#define FIRST_BATCH ((size_t)64 << 10) /* gives the threads work early, and a small build side little new memory */
#define DEVICE_BATCH ((size_t)1 << 20) /* repays its launches */
#define CACHED_SHARE 4         /* of its bytes that a cached row weighs on a device, where the host hardly touches it */
#define EXPANSION 5            /* a batch's memory in use, over its weight */
#define BYTES_PER_PRIMITIVE 64 /* between a segment's 16 and a triangle's 104 */
#define SEARCH_WEIGHT 768      /* that a point has besides its bytes, if its samples are to be searched for here */
#define NO_SLOT (-1)

typedef struct Slot {
    XpBatch batch; /* first, so that an output leads to its slot */
    XpJob *job;
    size_t first_own, end_own;              /* in a self-join, chunks of the build side that probe instead of rows */
    double work;                            /* as in exec/offload.h */
    XP_VECTOR(const XpBuildChunk *) frozen; /* made when loading */
    XpPointSamples samples;                 /* or else these */
    bool loading, done;
} Slot;

typedef struct Thread {
    XpDecoder decoder;
    XpChunk chunk; /* the latest that it has decoded */
    XpWorker worker;
    XP_VECTOR(const XpChunk *) probes;  /* that are joined together */
    XP_VECTOR(XpDeviceChunk) on_device; /* the same */
    double decode_ms, join_ms;
} Thread;

struct XpJob {
    XpEnv *env;
    XpJobSpec spec;
    XpBuildSide build;
    XpOffload offload;
    XpPool *pool;
    Slot *slots;
    Thread *threads;
    int slot_count, filling;
    bool loading;
    XpRole role; /* of the rows that are now added */
    size_t usual_weight, batch_weight, weight_in_flight, object_weight;
    uint64_t ordinals[2];
    XpLargest largest;
    XpJobStats stats;
};

static size_t room_of(const XpJob *job)
{
    return xp_budget_share(job->env->arena->budget);
}

/* No batch may be under way. Usual ones are so small that every slot can keep its memory. */
static void size_usual_batches(XpJob *job)
{
    job->batch_weight = job->usual_weight = XP_MIN(room_of(job) / 64 / job->slot_count, CPU_BATCH);
}

/* A device's are larger, as far as the memory that is still free allows. */
static void size_batches(XpJob *job)
{
    double most = xp_offload_trust(&job->offload) / job->spec.threads;
    size_t spare = xp_budget_left(job->env->arena->budget) / 32 / job->slot_count;

    job->batch_weight = job->usual_weight;
    if (job->build.device)
        job->batch_weight = XP_MAX(job->usual_weight, (size_t)fmin(XP_MIN(spare, DEVICE_BATCH), most));
}

static void drain(XpOutput *output, XpEnv *env)
{
    Slot *slot = (Slot *)output;

    xp_pool_hand_over(slot->job->pool, env, (int)(slot - slot->job->slots));
}

/* One large object must not leave every slot and thread holding memory of its size. */
static bool is_outsize(const XpJob *job, const XpBatch *batch)
{
    return batch->weight > 2 * job->usual_weight && batch->weight * job->slot_count > room_of(job) / 16;
}

static bool expects_many_rays(const XpJob *job)
{
    return xp_query_access(&job->spec.query) == XP_BY_RAYS && !job->build.is_for_device &&
           job->spec.probe_bytes * XP_PRIMITIVES_PER_RAY > 4 * job->spec.build_bytes;
}

static void freeze(XpJob *job, Thread *thread, Slot *slot)
{
    const XpBuildChunk *frozen = xp_build_freeze(thread->worker.env, &job->build, &job->spec.query, &thread->chunk);

    *XP_PUSH(thread->worker.env, slot->frozen) = frozen;
    if (expects_many_rays(job))
        XP_EACH (region, frozen->chunk.regions) /* while they are still in the cache */
            if (region->object->is_region)
                xp_region_rasterize(&thread->worker.locator, region);
}

static void take_samples(const XpJob *job, XpEnv *env, XpChunk *chunk, Slot *slot)
{
    XpBatch *batch = &slot->batch;

    xp_chunk_link(env, chunk, &batch->prepared);
    (void)XP_RESERVE(env, slot->samples, chunk->features.count);
    XP_EACH (feature, chunk->features)
        slot->samples.count += xp_sample_of(env, &batch->output, job->spec.query.sampling, feature,
                                            slot->samples.at + slot->samples.count);
}

static void add_probe(XpJob *job, Thread *thread, const XpChunk *chunk)
{
    if (xp_build_may_meet(&job->build, &job->spec.query, chunk))
        *XP_PUSH(thread->worker.env, thread->probes) = chunk;
}

static void join_probes(XpJob *job, Thread *thread, Slot *slot)
{
    XpDevice *device = job->build.device;
    double start = xp_now_ms();

    if (device) {
        thread->on_device.count = 0;
        XP_EACH (chunk, thread->probes)
            *XP_PUSH(thread->worker.env, thread->on_device) = xp_device_chunk(*chunk);
        device->begin(device, thread->worker.env, thread->on_device.at, thread->on_device.count);
    }
    XP_EACH (chunk, thread->probes)
        xp_worker_run(&thread->worker, &job->spec.query, &job->build, *chunk, &slot->batch.output);
    thread->probes.count = 0;
    thread->join_ms += xp_now_ms() - start;
}

/* The CPU joins each chunk while it is in its cache. A device takes all of a batch's chunks together. */
static void run_batch(XpJob *job, Thread *thread, Slot *slot)
{
    XpBatch *batch = &slot->batch;
    XpEnv *env = thread->worker.env;
    bool gathers = job->build.device;

    while (xp_batch_decode(&thread->decoder, &job->spec.query, batch, &thread->chunk, slot->loading || gathers)) {
        if (is_outsize(job, batch))
            xp_decoder_release(&thread->decoder);
        if (slot->loading && job->spec.query.sampling) {
            take_samples(job, env, &thread->chunk, slot);
        } else if (slot->loading) {
            freeze(job, thread, slot);
        } else if (gathers && !xp_batch_is_decoded(batch)) {
            XpChunk *copy = xp_arena_alloc(env, &batch->prepared, sizeof *copy);

            xp_chunk_freeze(env, &batch->prepared, &thread->chunk, copy);
            add_probe(job, thread, copy);
        } else {
            xp_chunk_link(env, &thread->chunk, &batch->prepared);
            add_probe(job, thread, &thread->chunk);
            join_probes(job, thread, slot);
        }
    }
}

static void run_own_chunks(XpJob *job, Thread *thread, Slot *slot)
{
    for (size_t i = slot->first_own; i < slot->end_own; i++)
        add_probe(job, thread, &job->build.chunks.at[i]->chunk);
    join_probes(job, thread, slot);
}

static void run_slot(void *self, XpEnv *env, int slot_index)
{
    XpJob *job = self;
    Slot *slot = &job->slots[slot_index];
    Thread *thread = &job->threads[env->thread];
    double start = xp_now_ms(), joined = thread->join_ms;

    XP_ASSERT(env->thread < job->spec.threads && slot_index < job->slot_count);
    if (!thread->worker.env) {
        thread->decoder.env = env;
        xp_worker_init(&thread->worker, env);
    }
    if (slot->end_own)
        run_own_chunks(job, thread, slot);
    else
        run_batch(job, thread, slot);
    if (is_outsize(job, &slot->batch)) {
        xp_worker_release(&thread->worker);
        xp_chunk_release(&thread->chunk);
    }
    thread->decode_ms += xp_now_ms() - start - (thread->join_ms - joined);
    slot->done = true;
}

static void collect_slot(void *self, int slot_index)
{
    XpJob *job = self;
    Slot *slot = &job->slots[slot_index];
    double start = xp_now_ms();

    xp_output_deliver(job->env, &slot->batch.output, &job->spec.sink);
    job->stats.output_ms += xp_now_ms() - start;
    if (!slot->done)
        return;
    XP_EACH (chunk, slot->frozen)
        xp_build_add(job->env, &job->build, *chunk);
    xp_sample_set_add(job->env, &job->build.samples, slot->samples.at, slot->samples.count);
    if (!slot->end_own && (job->stats.passes == 1 || (slot->loading && !job->spec.query.self)))
        job->stats.primitives[slot->batch.side] += slot->batch.primitive_count;
    if (!slot->end_own)
        job->stats.types[slot->batch.side] |= slot->batch.types;
    job->weight_in_flight -= slot->batch.weight;
    job->offload.done += slot->work;
    xp_arena_clear(&slot->batch.prepared);
    if (is_outsize(job, &slot->batch))
        xp_batch_release(&slot->batch);
}

XpJob *xp_job_create(XpEnv *leader, const XpJobSpec *spec)
{
    XpJob *job = XP_NEW_ZERO(leader, XpJob, 1);
    XpBudget *budget = leader->arena->budget;
    size_t room = xp_budget_share(budget);
    int threads = (int)XP_CLAMP(room / XP_MEMORY_PER_THREAD, 1, (size_t)spec->threads);

    job->env = leader;
    job->spec = *spec;
    job->spec.threads = threads;
    job->filling = NO_SLOT;
    job->slot_count = xp_pool_slots(threads);
    job->slots = XP_NEW_ZERO(leader, Slot, job->slot_count);
    job->threads = XP_NEW_ZERO(leader, Thread, threads);
    for (Slot *slot = job->slots; slot < job->slots + job->slot_count; slot++) {
        slot->job = job;
        slot->batch.output.drain = drain;
        xp_arena_init(&slot->batch.prepared, budget);
    }
    xp_build_init(&job->build, budget);
    job->pool = xp_pool_create(leader, threads, (XpPoolClient){run_slot, collect_slot, job});
    return job;
}

XpQuery *xp_job_query(XpJob *job)
{
    return &job->spec.query;
}

int xp_job_threads(const XpJob *job)
{
    return job->spec.threads;
}

static XpSide current_side(const XpJob *job)
{
    const XpQuery *query = &job->spec.query;

    return query->self ? XP_A : job->loading ? query->build_side : xp_probe_side(query);
}

static void set_phase(XpJob *job, bool loading)
{
    job->loading = loading;
    job->role = xp_query_role(&job->spec.query, current_side(job));
}

XpRole xp_job_role(const XpJob *job)
{
    return job->role;
}

static void choose_engine(XpJob *job)
{
    if (xp_offload_should_switch(job->env, &job->offload, &job->build)) {
        xp_pool_finish(job->pool);
        xp_offload_switch(job->env, &job->offload, &job->build, &job->spec.query);
    }
    job->stats.used_device |= job->build.device != NULL;
    size_batches(job);
}

static Slot *start_slot(XpJob *job)
{
    if (job->loading)
        job->batch_weight = XP_MIN(job->usual_weight, FIRST_BATCH + xp_build_forecast(&job->build) / 128);
    else
        choose_engine(job);
    job->filling = xp_pool_acquire(job->pool);

    Slot *slot = &job->slots[job->filling];

    slot->end_own = 0;
    slot->work = 0;
    slot->loading = job->loading;
    slot->done = false;
    slot->frozen.count = slot->samples.count = 0;
    xp_batch_begin(&slot->batch, current_side(job), job->ordinals[current_side(job)]);
    return slot;
}

static void submit(XpJob *job)
{
    if (job->filling == NO_SLOT)
        return;
    job->offload.submitted += job->slots[job->filling].work;
    xp_pool_submit(job->pool, job->filling);
    job->filling = NO_SLOT;
}

bool xp_job_collect(XpJob *job)
{
    return xp_pool_collect(job->pool);
}

bool xp_job_drain(XpJob *job)
{
    submit(job);
    return xp_pool_step(job->pool);
}

void xp_job_finish(XpJob *job)
{
    submit(job);
    xp_pool_finish(job->pool);
}

void xp_job_begin_pass(XpJob *job)
{
    XP_ASSERT(job->filling == NO_SLOT && job->weight_in_flight == 0);
    job->stats.index_ms += (double)job->build.index_ns / 1e6;
    xp_build_clear(&job->build);
    job->build.probe_primitives = job->spec.probe_bytes / BYTES_PER_PRIMITIVE;
    job->build.samples.store.file = job->spec.file;
    job->build.is_for_device = job->spec.requires_device && xp_device_can_search(&job->spec.query);
    set_phase(job, true);
    size_usual_batches(job);
    job->stats.passes++;
    job->ordinals[XP_A] = job->ordinals[XP_B] = 0;
}

XP_INLINE void note_size(XpJob *job, const XpRow *row)
{
    XpLargest *largest = &job->largest;

    job->object_weight = (row->continues ? job->object_weight : 0) + row->size;
    if (job->object_weight <= largest->bytes)
        return;
    *largest = (XpLargest){job->object_weight, current_side(job), row->key, {0}};
    if (row->key.text) {
        largest->key.length = XP_MIN(row->key.length, XP_KEY_SHOWN);
        largest->key.text = memcpy(largest->text, row->key.text, largest->key.length);
    }
}

/* A cached row is not decoded, and if it probes in space, only the build side's primitives have work to do on it. */
static size_t weigh_cached(const XpJob *job, size_t bytes)
{
    if (job->build.device)
        return bytes / CACHED_SHARE;
    if (job->loading || job->spec.query.space.dims == 2 || xp_query_access(&job->spec.query) != XP_BY_PRIMITIVES)
        return bytes;
    return XP_MIN(bytes, sizeof(XpRow) + (job->build.primitive_count + 1) * BYTES_PER_PRIMITIVE);
}

static __attribute__((noinline)) void change_slot(XpJob *job, size_t weight)
{
    submit(job);
    if ((job->weight_in_flight + weight) * EXPANSION > room_of(job) / 3)
        xp_pool_finish(job->pool);
    start_slot(job);
}

/* The batch that is to have some rows, which has been charged for them. They are all like `row`, but for their sizes.
 */
XP_INLINE XpBatch *batch_for(XpJob *job, const XpRow *row, size_t count, size_t bytes, bool is_cached)
{
    XP_ASSERT(job->stats.passes > 0 && (!row->continues || job->filling != NO_SLOT));

    size_t work = count * (sizeof *row + row->key.length + row->attribute_count * sizeof(double)) + bytes;
    size_t weight = is_cached ? weigh_cached(job, work) : work;

    weight += job->spec.query.sampling && !job->loading && !job->build.device ? count * SEARCH_WEIGHT : 0;
    note_size(job, row);
    if (job->filling == NO_SLOT ||
        (!row->continues && job->slots[job->filling].batch.weight + weight > job->batch_weight))
        change_slot(job, weight);

    Slot *slot = &job->slots[job->filling];

    slot->work += (double)work;
    slot->batch.weight += weight;
    job->weight_in_flight += weight;
    job->ordinals[slot->batch.side] += row->continues ? 0 : count;
    return &slot->batch;
}

char *xp_job_add(XpJob *job, const XpRow *row, const double *attributes, const XpNamedValue *named)
{
    return xp_batch_add(job->env, batch_for(job, row, 1, row->size, named && named->row), row, attributes, named);
}

size_t xp_job_add_plain(XpJob *job, const XpPlainRow *rows, size_t count)
{
    const XpPlainRow *largest = rows;
    size_t bytes = 0;

    XP_EACH_OF (row, rows, count) {
        bytes += row->size;
        largest = row->size > largest->size ? row : largest;
    }

    XpBatch *batch = batch_for(job, &(XpRow){.key.id = largest->id, .size = largest->size}, count, bytes, false);

    xp_batch_add_plain(job->env, batch, &job->spec.query.space, job->role, rows, count);
    return bytes;
}

/* Half the room; or more for a ranking, each of whose passes costs a search for every probe. */
static size_t room_for_index(const XpJob *job)
{
    return job->spec.query.k ? room_of(job) / 3 * 2 : room_of(job) / 2;
}

/* Rows in flight are allowed for at their worst, then waited for. */
bool xp_job_is_full(XpJob *job)
{
    size_t room = room_for_index(job);

    if (xp_build_forecast(&job->build) + job->weight_in_flight * 2 * EXPANSION < room)
        return false;
    xp_job_finish(job);
    return xp_build_forecast(&job->build) > room - room / 8;
}

double xp_job_fill(const XpJob *job)
{
    return (double)xp_build_forecast(&job->build) / (double)(room_for_index(job) + 1);
}

/* A chunk to a slot; or on a device, as many as fill a batch. */
static void probe_with_own_chunks(XpJob *job)
{
    for (size_t next = 0; next < job->build.chunks.count; submit(job)) {
        Slot *slot = start_slot(job);

        slot->first_own = next;
        do
            slot->work += (double)job->build.shapes[next++]->primitives.count * BYTES_PER_PRIMITIVE;
        while (job->build.device && next < job->build.chunks.count && slot->work < (double)job->batch_weight);
        slot->end_own = next;
    }
}

void xp_job_begin_probing(XpJob *job, XpDeviceOffer offer)
{
    XP_ASSERT(job->loading);
    xp_job_finish(job);

    double start = xp_now_ms();

    set_phase(job, false);
    job->build.is_for_device &= offer.is_required;
    xp_build_finish(job->env, &job->build, &job->spec.query);
    job->offload = (XpOffload){.expected = job->spec.probe_bytes, .started_ms = xp_now_ms()};
    if (xp_device_can_search(&job->spec.query))
        job->offload.offer = offer;
    size_usual_batches(job);
    choose_engine(job);
    job->stats.index_ms += xp_now_ms() - start - (double)job->build.index_ns / 1e6;
    if (job->spec.query.self)
        probe_with_own_chunks(job);
}

void xp_job_close(XpJob *job)
{
    xp_pool_stop(job->pool);
    for (int i = 0; i < job->slot_count; i++)
        xp_arena_clear(&job->slots[i].batch.prepared);
    for (int i = 0; i < job->spec.threads; i++)
        xp_arena_clear(&job->threads[i].worker.scratch);
    xp_build_clear(&job->build);
}

XpJobStats xp_job_stats(const XpJob *job)
{
    const XpGrid *primitives = job->build.parts[!job->build.parts[XP_RUNS].grid].grid,
                 *grid = primitives ? primitives : job->build.regions;
    const XpGridLayout *layout = job->build.device            ? &job->build.device_layout
                                 : grid && xp_grid_root(grid) ? &xp_grid_root(grid)->layout
                                                              : NULL;
    XpJobStats stats = job->stats;

    stats.threads = xp_pool_threads_used(job->pool);
    stats.index_ms += (double)job->build.index_ns / 1e6;
    for (const Thread *thread = job->threads; thread < job->threads + job->spec.threads; thread++) {
        stats.counters.candidates += thread->worker.search.counters.candidates;
        stats.counters.filter_failures += thread->worker.search.counters.filter_failures;
        stats.decode_ms += thread->decode_ms;
        stats.join_ms += thread->join_ms;
    }
    for (int k = 0; k < 3; k++)
        stats.grid_shape[k] = layout ? layout->cells[k] : 1;
    stats.grid_cells = layout ? xp_layout_cell_count(layout) : 1;
    if (job->spec.query.self)
        stats.primitives[XP_B] = stats.primitives[XP_A];
    return stats;
}

const XpLargest *xp_job_largest(const XpJob *job)
{
    return &job->largest;
}
