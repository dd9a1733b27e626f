#include "engine.h"

#include "answer.h"
#include "estimate.h"
#include "geometry.h"
#include "resident.h"

/* More pairs than these are left to the CPU, which refines its grid. */
#define CROWDED_PAIRS_PER_PRIMITIVE 4096
#define CROWDED_PAIRS ((XpCount)1 << 22)

#define MOST_ITEMS ((XpCount)1 << 25) /* in one list of each thread, all together */
#define FINDINGS_AHEAD 12
#define MOST_WINDOW ((size_t)1 << 20)
#define KEPT_SCRATCH_BYTES ((size_t)512 << 20) /* in the pool between queries */

typedef struct Thread {
    XpStream *stream;            /* from its first use until the engine is closed */
    const XpDeviceChunk *chunks; /* of its batch */
    size_t chunk_count, chunk;   /* the second is the one that it has come to */
    bool is_loaded;
    XpGpuGeometry probes;
    XpAnswer answers[XP_QUESTIONS];
} Thread;

/* The first thread that needs an index builds it, and the others wait. */
typedef enum IndexState { UNBUILT, CLAIMED, BUILT } IndexState;

typedef struct Engine {
    XpDevice device;
    XpCudaOptions options;
    size_t window;
    XpDeviceLoad load; /* but for its chunks */
    double origin[3];
    XpGpuGeometry build;
    XpGpuSamples samples; /* in place of that */
    XpGpuIndex indexes[XP_QUESTIONS];
    _Atomic IndexState states[XP_QUESTIONS];
    Thread threads[];
} Engine;

/* One step of work on the device, which may fail. */
typedef struct Step {
    Engine *engine;
    XpEnv *env;
    void (*body)(const struct Step *step, Thread *thread);
    void *argument;
} Step;

static int engines_open;

static void take_step(void *argument)
{
    const Step *step = argument;
    Engine *e = step->engine;
    Thread *thread = &e->threads[step->env->thread];

    if (!thread->stream) {
        thread->stream = xp_stream_take(step->env);
        xp_stream_open(thread->stream, &e->device, e->window);
    }
    step->body(step, thread);
}

/* Returns whether the device did it. */
static bool attempt(Step step)
{
    Engine *e = step.engine;
    XpStatus status = e->device.failed ? XP_DEVICE_FAILED : xp_try(step.env, take_step, &step);

    if (status == XP_DEVICE_FAILED && !e->device.failed)
        xp_device_give_up(&e->device, e->threads[step.env->thread].stream->reason);
    if (status != XP_OK && (status != XP_DEVICE_FAILED || e->options.required))
        xp_fail(step.env, status);
    return status == XP_OK;
}

static void free_indexes(Engine *e)
{
    for (XpQuestion question = 0; question < XP_QUESTIONS; question++) {
        XP_EACH_OF (buffer, e->indexes[question].buffers, XP_LENGTH(e->indexes->buffers))
            xp_buffer_free(buffer);
        e->states[question] = UNBUILT;
    }
}

static XpGpuDeal deal_of(const XpCudaOptions *options)
{
    if (options->schedule == XP_CELL_BLOCKS || options->schedule == XP_PAIR_LIST)
        return options->schedule == XP_CELL_BLOCKS ? XP_BY_BLOCK : XP_BY_PAIR;
    return (options->schedule == XP_THREAD_PER_A) == options->a_probes ? XP_BY_PROBE : XP_BY_BUILD;
}

static XpGpuIndex *index_for(Engine *e, XpStream *stream, XpQuestion question)
{
    XpGpuIndex *index = &e->indexes[question];

    if (atomic_compare_exchange_strong(&e->states[question], &(IndexState){UNBUILT}, CLAIMED)) {
        if (question == XP_CANDIDATES)
            xp_gpu_grid_build(stream, index, e->build.side, &e->load, deal_of(&e->options));
        else
            xp_gpu_tree_build(stream, index, e->build.side, &e->load, e->origin, question);
        e->states[question] = BUILT;
    }
    for (double started = xp_now_ms(); e->states[question] != BUILT; xp_stream_pause(stream, started))
        if (e->device.failed)
            xp_fail(stream->env, XP_DEVICE_FAILED);
    return index;
}

static void send_build_side(const Step *step, Thread *thread)
{
    Engine *e = step->engine;
    const XpDeviceLoad *load = step->argument;

    free_indexes(e);
    e->device.primitives_sent = xp_geometry_load(thread->stream, &e->build, load->chunks, load->count);
    index_for(e, thread->stream, load->question);
}

/* The median of three vertices, which is seldom an outlier. */
static void choose_origin(const XpDeviceLoad *load, double *origin)
{
    double at[3][3] = {0};
    size_t total = 0, before = 0, i = 0;

    XP_EACH_OF (chunk, load->chunks, load->count)
        total += chunk->shapes->primitives.count;
    XP_EACH_OF (chunk, load->chunks, load->count) {
        const XpShapes *shapes = chunk->shapes;

        for (size_t wanted; i < 3 && (wanted = (i + 1) * total / 4 - before) < shapes->primitives.count; i++)
            memcpy(at[i], xp_primitive_corner(shapes, wanted, 0), shapes->dims * sizeof(double));
        before += shapes->primitives.count;
    }
    for (int k = 0; k < 3; k++)
        origin[k] = XP_CLAMP(at[0][k], XP_MIN(at[1][k], at[2][k]), XP_MAX(at[1][k], at[2][k]));
}

static void send_samples(const Step *step, Thread *thread)
{
    Engine *e = step->engine;
    const XpDeviceLoad *load = step->argument;

    e->options.required |= !load->samples->is_finished;
    e->device.primitives_sent = load->samples->count;
    xp_gpu_samples_load(thread->stream, &e->samples, load->samples, load->estimation);
}

static void load(XpDevice *device, XpEnv *env, const XpDeviceLoad *load)
{
    Engine *e = (Engine *)device;

    if (load->estimation) {
        attempt((Step){e, env, send_samples, (void *)load});
        return;
    }
    e->load = *load;
    e->load.chunks = NULL;
    choose_origin(load, e->origin);
    attempt((Step){e, env, send_build_side, (void *)load});
}

size_t xp_cuda_missing_primitives(const XpDeviceLoad *load)
{
    size_t missing = load->samples->count;

    XP_EACH_OF (chunk, load->chunks, load->count)
        missing += xp_resident_find(&chunk->key) ? 0 : chunk->shapes->primitives.count;
    return missing;
}

static void begin(XpDevice *device, XpEnv *env, const XpDeviceChunk *chunks, size_t count)
{
    Thread *thread = &((Engine *)device)->threads[env->thread];

    thread->chunks = chunks;
    thread->chunk_count = count;
    thread->chunk = 0;
    thread->is_loaded = false;
    XP_EACH_OF (answer, thread->answers, XP_QUESTIONS)
        xp_answer_reset(answer);
}

static void send_probes(const Step *step, Thread *thread)
{
    (void)step;
    xp_geometry_load(thread->stream, &thread->probes, thread->chunks, thread->chunk_count);
    thread->is_loaded = true;
}

static XpCount most_items(const Engine *e)
{
    return MOST_ITEMS / XP_CLAMP(e->options.threads, 4, 32);
}

static bool has_only_points(const Thread *thread)
{
    XP_EACH_OF (chunk, thread->chunks, thread->chunk_count)
        if (!chunk->has_only_points)
            return false;
    return true;
}

typedef struct Advance {
    const XpDeviceRequest *request;
    uint32_t probe;
    XpCounters *counters;
} Advance;

/* Brings the window to a probe, unless that is declined. */
static void advance(const Step *step, Thread *thread)
{
    Engine *e = step->engine;
    const Advance *to = step->argument;
    XpAnswer *answer = &thread->answers[to->request->question];

    if (to->probe >= answer->end) {
        XpSearchRun run = {index_for(e, thread->stream, to->request->question),
                           thread->probes.side,
                           to->request,
                           .most_items = most_items(e),
                           .most_candidates = UINT64_MAX,
                           .only_points = has_only_points(thread)};

        run.probe.first = to->probe;
        if (!e->options.required)
            run.most_candidates =
                (XpCount)(run.probe.end - run.probe.first) * CROWDED_PAIRS_PER_PRIMITIVE + CROWDED_PAIRS;
        to->counters->candidates += xp_answer_search(thread->stream, answer, run);
    }
    while (!answer->is_declined && answer->known <= to->probe)
        xp_answer_fetch(thread->stream, answer, to->request, thread->probes.table.at);
}

/* Findings are in the order of this. */
static uint64_t place_of(uint32_t chunk, uint32_t probe)
{
    return (uint64_t)chunk << 32 | probe;
}

/* Visits the window's findings of the chunk's probes from `first` up to `end`. Returns how many of those are declined.
 */
static uint32_t visit_window(XpEnv *env, Thread *thread, XpDeviceRequest request, uint32_t first, uint32_t end)
{
    XpAnswer *answer = &thread->answers[request.question];
    const char *next = answer->next, *window_end = answer->window_end;
    size_t size = answer->finding_size, ahead = FINDINGS_AHEAD * size;
    uint64_t from = place_of(thread->chunk, first), to = place_of(thread->chunk, end);
    uint32_t declined = 0;

    for (; next < window_end; next += size) {
        const XpFinding *finding = (const XpFinding *)next;
        uint64_t place = place_of(finding->probe_chunk, finding->probe);

        if (place >= to)
            break;
        __builtin_prefetch(next + 2 * ahead);
        if (request.prefetch && (size_t)(window_end - next) > ahead)
            request.prefetch(request.side, (const XpFinding *)(next + ahead));
        if (place < from)
            continue;
        if (finding->verdict == XP_DECLINED) {
            from = place + 1;
            declined++;
        }
        xp_tick(env, 1);
        request.visit(request.self, finding);
    }
    answer->next = next;
    return declined;
}

static uint32_t search(XpDevice *device, XpSearch *cpu, const XpDeviceRequest *request, const XpShapes *shapes,
                       uint32_t first, uint32_t end)
{
    Engine *e = (Engine *)device;
    Thread *thread = &e->threads[cpu->env->thread];
    const XpAnswer *answer = &thread->answers[request->question];

    if (first == end || !(thread->is_loaded || attempt((Step){e, cpu->env, send_probes, NULL})))
        return first;
    while (thread->chunks[thread->chunk].shapes != shapes)
        thread->chunk++;
    XP_ASSERT(thread->chunk < thread->chunk_count);

    uint32_t base = thread->probes.table.at[thread->chunk].first_primitive, probe = base + first, declined = 0;

    while (probe < base + end) {
        if (probe >= answer->known &&
            (!attempt((Step){e, cpu->env, advance, &(Advance){request, probe, &cpu->counters}}) || answer->is_declined))
            break;

        uint32_t until = XP_MIN(answer->known, base + end);
        double started = xp_now_ms();

        declined += visit_window(cpu->env, thread, *request, probe - base, until - base);
        device->nanoseconds[XP_EXACT] += (uint64_t)((xp_now_ms() - started) * 1e6);
        probe = until;
    }
    device->answered += probe - base - first - declined;
    device->declined += base + end - probe + declined;
    return probe - base;
}

typedef struct Estimating {
    const XpSite *sites;
    size_t count;
    const XpSiteEstimate **estimates;
} Estimating;

static void estimate_sites(const Step *step, Thread *thread)
{
    Estimating *own = step->argument;

    own->count = xp_gpu_estimate(thread->stream, &step->engine->samples, own->sites, own->count,
                                 most_items(step->engine) * sizeof(XpGpuItem), own->estimates);
}

static size_t estimate(XpDevice *device, XpEnv *env, const XpSite *sites, size_t count,
                       const XpSiteEstimate **estimates)
{
    Estimating own = {sites, count, estimates};

    if (!attempt((Step){(Engine *)device, env, estimate_sites, &own}))
        return 0;
    device->answered += own.count;
    return own.count;
}

static void trim_pool(size_t bytes)
{
    xp_cuda.cuStreamSynchronize(NULL);
    xp_cuda.cuMemPoolTrimTo(xp_cuda.pool, bytes);
}

static void forget(void)
{
    xp_streams_free_kept();
    xp_residents_limit(0);
    trim_pool(0);
}

/* A device that has failed may be short of memory, so nothing is then kept on it. */
static void close_engine(XpDevice *device)
{
    Engine *e = (Engine *)device;

    xp_cuda.cuCtxSetCurrent(xp_cuda.context);
    XP_EACH_OF (thread, e->threads, e->options.threads) {
        if (thread->stream)
            xp_stream_give_back(thread->stream);
        xp_geometry_free(&thread->probes);
        XP_EACH_OF (answer, thread->answers, XP_QUESTIONS)
            xp_buffer_free(&answer->items);
    }
    free_indexes(e);
    xp_geometry_free(&e->build);
    xp_gpu_samples_free(&e->samples);
    if (--engines_open == 0 && device->failed && !device->was_slow)
        forget();
    else
        trim_pool(xp_resident_bytes() + KEPT_SCRATCH_BYTES);
}

XpDevice *xp_cuda_engine_create(XpEnv *env, XpCudaOptions options)
{
    Engine *e = xp_alloc_zero(env, env->arena, sizeof *e + options.threads * sizeof(Thread));
    size_t share = xp_budget_share(env->arena->budget) / 32 / options.threads;

    e->device.load = load;
    e->device.begin = begin;
    e->device.search = search;
    e->device.estimate = estimate;
    e->device.close = close_engine;
    e->options = options;
    for (e->window = MOST_WINDOW; e->window > XP_MAX(share, 4096);)
        e->window /= 2;
    xp_cuda.cuCtxSetCurrent(xp_cuda.context);
    if (engines_open++ == 0)
        xp_residents_limit(options.resident_bytes);
    return &e->device;
}

int xp_cuda_engines_open(void)
{
    return engines_open;
}

void xp_cuda_leave(void)
{
    if (xp_cuda.context) {
        xp_cuda.cuCtxSetCurrent(xp_cuda.context);
        forget();
    }
    xp_cuda_detach();
}

typedef struct Intervals {
    const double *points;
    double *bounds;
    size_t count;
} Intervals;

static void find_intervals(const Step *step, Thread *thread)
{
    const Intervals *own = step->argument;
    XpStream *stream = thread->stream;
    size_t in = own->count * 12 * sizeof(double), out = own->count * 4 * sizeof(double);
    XpIntervalArguments arguments = {xp_stream_scratch(stream, XP_FOUND, in),
                                     xp_stream_scratch(stream, XP_FINDINGS, out), own->count};

    xp_stream_send(stream, arguments.points, &(struct iovec){(void *)own->points, in}, 1);
    xp_stream_launch(stream, xp_cuda.test_intervals, own->count, &arguments);
    for (size_t done = 0, size; done < out; done += size) {
        size = XP_MIN(out - done, stream->window);
        memcpy((char *)own->bounds + done, xp_stream_fetch(stream, XP_QUESTIONS, arguments.bounds + done, size), size);
    }
}

bool xp_cuda_intervals(XpDevice *device, XpEnv *env, const double *points, size_t count, double *bounds)
{
    return attempt((Step){(Engine *)device, env, find_intervals, &(Intervals){points, bounds, count}});
}
