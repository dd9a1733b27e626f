#include "engine.h"

#include <stdio.h>

#include "side.h"

#define PAIRS_PER_LAUNCH ((XpCount)1 << 22) /* a kernel cannot be cancelled, so each is kept short */
#define ENTRIES_PER_LAUNCH ((XpCount)1 << 16)
#define CROWDED_PAIRS_PER_PRIMITIVE 4096 /* more are left to the CPU, which refines its grid */
#define FIRST_ROOM 1024
#define HOST_BYTES_PER_CANDIDATE 96 /* pinned, and in the map that finds duplicates */

/* What one thread has on the device. */
typedef struct ThreadState {
    XpStream stream;
    XpSideBuffers probe;
    XpBuffer work, plan, lists, counts;
    XpCount room;
    XpMap seen;
} ThreadState;

typedef struct Chunk {
    const XpShapes *shapes;
    uint32_t first_primitive; /* among the resident ones */
} Chunk;

typedef struct Engine {
    XpDevice device;
    XpCudaOptions options;
    atomic_bool failing;
    XpGridLayout layout;
    bool by_distance;
    double radius;
    XpSideBuffers build;
    XP_VECTOR(Chunk) chunks;
    ThreadState threads[];
} Engine;

/* One unit of work on the device, which may fail. */
typedef struct Attempt {
    Engine *engine;
    ThreadState *thread;
    XpEnv *env;
    const XpShapes *shapes;
    uint32_t first, end;
    XpGpuCounts counts;
    XpGpuPair *pairs; /* both lists, one after the other; NULL if they would be too long */
    bool crowded;     /* so much so that the CPU had better do it */
    double clock;
} Attempt;

static int engines_open;

static void lap(Attempt *a, XpDevicePhase phase)
{
    double now = xp_now_ms();

    a->engine->device.microseconds[phase] += (uint64_t)((now - a->clock) * 1000);
    a->clock = now;
}

/* Returns whether the device did it. */
static bool attempt(Attempt *a, void (*body)(void *))
{
    XpDevice *device = &a->engine->device;

    a->clock = xp_now_ms();

    XpStatus status = device->failed ? XP_DEVICE_FAILED : xp_try(a->env, body, a);

    if (status == XP_DEVICE_FAILED && !atomic_exchange(&a->engine->failing, true)) {
        memcpy(device->reason, a->thread->stream.reason, sizeof device->reason);
        device->failed = true;
    }
    while (status == XP_DEVICE_FAILED && !device->failed)
        continue; /* another thread is writing the reason */
    if (status != XP_OK && (status != XP_DEVICE_FAILED || a->engine->options.required))
        xp_fail(a->env, status);
    return status == XP_OK;
}

static void load_resident(void *argument)
{
    Attempt *a = argument;
    Engine *e = a->engine;
    XpStream *stream = &a->thread->stream;
    size_t primitives = 0, vertices = 0;

    xp_stream_use(stream, a->env);
    XP_EACH (chunk, e->chunks) {
        chunk->first_primitive = primitives;
        primitives += chunk->shapes->primitives.count;
        vertices += xp_vertex_span(chunk->shapes, 0, chunk->shapes->primitives.count);
    }
    xp_side_begin(stream, &e->build, primitives, vertices, e->chunks.at->shapes->dims);
    XP_EACH (chunk, e->chunks)
        xp_side_append(stream, &e->build, chunk->shapes, 0, chunk->shapes->primitives.count);
    lap(a, XP_COPY_IN);
    xp_side_build_grid(stream, &e->build, &e->layout, 0);
    lap(a, XP_PREPARE);
}

static void load(XpDevice *device, XpEnv *env, const XpShapes *const *chunks, size_t count, const XpGridLayout *layout,
                 double radius)
{
    Engine *e = (Engine *)device;

    e->layout = *layout;
    e->by_distance = !isnan(radius);
    e->radius = fmax(radius, 0);
    e->chunks.count = 0;
    for (size_t i = 0; i < count; i++)
        *XP_PUSH(env, e->chunks) = (Chunk){chunks[i], 0};
    attempt(&(Attempt){.engine = e, .thread = e->threads, .env = env}, load_resident);
}

/* How the chosen schedule turns units of work into launches. */
typedef struct Schedule {
    void *plan, *test;
    XpCount units, per_launch;
    size_t plan_size, threads_per_unit;
} Schedule;

static Schedule schedule_of(const Attempt *a, XpCount planned_units)
{
    XpCudaOptions options = a->engine->options;

#define TEST(schedule) (a->engine->by_distance ? xp_cuda.near_##schedule : xp_cuda.test_##schedule)
    if (options.schedule == XP_CELL_BLOCKS)
        return (Schedule){xp_cuda.plan_blocks, TEST(cell_blocks), planned_units, PAIRS_PER_LAUNCH / XP_BLOCK_PAIRS,
                          sizeof(XpGpuBlock),  XP_BLOCK_THREADS};
    if (options.schedule == XP_PAIR_LIST)
        return (Schedule){xp_cuda.plan_pairs, TEST(pair_list), planned_units, PAIRS_PER_LAUNCH, sizeof(XpGpuPair), 1};
    if ((options.schedule == XP_THREAD_PER_A) == options.a_probes)
        return (Schedule){NULL, TEST(per_probe), a->thread->probe.entry_count, ENTRIES_PER_LAUNCH, 0, 1};
    return (Schedule){NULL, TEST(per_build), a->engine->build.entry_count, ENTRIES_PER_LAUNCH, 0, 1};
}

/* Tests every pair of the cells, and fetches the counts. */
static void run_tests(Attempt *a, XpJoinArguments *join, const Schedule *schedule)
{
    ThreadState *thread = a->thread;
    XpStream *stream = &thread->stream;
    XpGpuCounts *counts = xp_stream_stage(stream, sizeof *counts);

    join->room = thread->room;
    join->lists = xp_stream_reserve(stream, &thread->lists, XP_LISTS * thread->room * sizeof(XpGpuPair));
    join->plan =
        xp_stream_reserve(stream, &thread->plan, XP_MIN(schedule->units, schedule->per_launch) * schedule->plan_size);
    xp_stream_zero(stream, join->counts, sizeof counts->listed);
    for (join->first = 0; join->first < schedule->units; join->first = join->end) {
        join->end = XP_MIN(join->first + schedule->per_launch, schedule->units);
        if (join->first)
            xp_stream_wait(stream);
        xp_poll(a->env);
        if (schedule->plan)
            xp_stream_launch(stream, schedule->plan, join->end - join->first, join);
        xp_stream_launch(stream, schedule->test, (join->end - join->first) * schedule->threads_per_unit, join);
    }
    xp_stream_download(stream, counts, join->counts, sizeof *counts);
    xp_stream_wait(stream);
    a->counts = *counts;
}

static Schedule prepare(Attempt *a, XpJoinArguments *join)
{
    const Engine *e = a->engine;
    ThreadState *thread = a->thread;
    XpStream *stream = &thread->stream;
    size_t cells = xp_layout_cell_count(&e->layout);

    xp_side_build_grid(stream, &thread->probe, &e->layout, e->radius);
    *join = (XpJoinArguments){.probe = xp_side_pointers(&thread->probe),
                              .build = xp_side_pointers(&e->build),
                              .work = xp_stream_reserve(stream, &thread->work, (cells + 1) * sizeof(XpCount)),
                              .counts = xp_stream_reserve(stream, &thread->counts, sizeof(XpGpuCounts)),
                              .cell_count = cells,
                              .pairs_per_unit = e->options.schedule == XP_CELL_BLOCKS ? XP_BLOCK_PAIRS : 1,
                              .dims = a->shapes->dims,
                              .filter = xp_filtering(),
                              .radius = e->radius};
    xp_stream_zero(stream, join->counts, sizeof(XpGpuCounts));
    xp_stream_launch(stream, xp_cuda.plan_work, cells, join);

    XpCount units = xp_stream_scan(stream, join->work, cells + 1), primitives = a->end - a->first;

    a->crowded = !e->options.required &&
                 units * join->pairs_per_unit > primitives * CROWDED_PAIRS_PER_PRIMITIVE + PAIRS_PER_LAUNCH;
    return schedule_of(a, units);
}

static void find_pairs(void *argument)
{
    Attempt *a = argument;
    ThreadState *thread = a->thread;
    XpStream *stream = &thread->stream;
    const XpCount *listed = a->counts.listed;
    XpJoinArguments join;

    xp_stream_use(stream, a->env);
    xp_side_begin(stream, &thread->probe, a->end - a->first, xp_vertex_span(a->shapes, a->first, a->end),
                  a->shapes->dims);
    xp_side_append(stream, &thread->probe, a->shapes, a->first, a->end);
    lap(a, XP_COPY_IN);

    Schedule schedule = prepare(a, &join);
    size_t most = a->env->arena->budget->limit / 8 / a->engine->options.threads / HOST_BYTES_PER_CANDIDATE;

    lap(a, XP_PREPARE);
    if (a->crowded)
        return;
    run_tests(a, &join, &schedule);
    a->pairs = NULL;
    if (listed[0] + listed[1] > most && a->end - a->first > 1)
        return;
    if (XP_MAX(listed[0], listed[1]) > thread->room) {
        thread->room = 2 * XP_MAX(listed[0], listed[1]);
        run_tests(a, &join, &schedule);
    }
    lap(a, XP_KERNELS);
    a->pairs = xp_stream_stage(stream, (listed[0] + listed[1]) * sizeof *a->pairs);
    xp_stream_download(stream, a->pairs, join.lists, listed[0] * sizeof *a->pairs);
    xp_stream_download(stream, a->pairs + listed[0], join.lists + thread->room * sizeof *a->pairs,
                       listed[1] * sizeof *a->pairs);
    xp_stream_wait(stream);
    lap(a, XP_COPY_OUT);
}

/* A pair that shares several cells is listed for each. Returns how many are left. */
static size_t drop_duplicates(Attempt *a, XpGpuPair *pairs, size_t count)
{
    size_t kept = 0;

    xp_map_clear(&a->thread->seen);
    for (size_t i = 0; i < count; i++) {
        xp_tick(a->env, 1);
        if ((*xp_map_at(a->env, &a->thread->seen, (uint64_t)pairs[i].probe << 32 | pairs[i].build))++ == 0)
            pairs[kept++] = pairs[i];
    }
    return kept;
}

static const Chunk *chunk_of(const Engine *e, uint32_t primitive)
{
    const Chunk *chunk = e->chunks.at;

    for (size_t count = e->chunks.count; count > 1; count -= count / 2)
        chunk += chunk[count / 2].first_primitive <= primitive ? count / 2 : 0;
    return chunk;
}

static void report(Attempt *a, XpCounters *counters, XpVisitor visitor)
{
    XpGpuPair *pairs = a->pairs;

    counters->candidates += a->counts.candidates;
    for (int list = 0; list < XP_LISTS; pairs += a->counts.listed[list++]) {
        size_t count = drop_duplicates(a, pairs, a->counts.listed[list]);

        lap(a, XP_UNIQUE);
        for (const XpGpuPair *pair = pairs; pair < pairs + count; pair++) {
            const Chunk *chunk = chunk_of(a->engine, pair->build);

            xp_tick(a->env, 8);
            visitor.visit(visitor.self,
                          &(XpCandidate){chunk->shapes, chunk - a->engine->chunks.at, a->first + pair->probe,
                                         pair->build - chunk->first_primitive, list == XP_LIST_CROSS});
        }
        counters->filter_failures += list == XP_LIST_UNSURE ? count : 0;
        lap(a, XP_EXACT);
    }
}

/* No candidate is reported until all those of its batch of primitives are safely on the host. */
static uint32_t search(XpDevice *device, XpSearch *cpu, const XpShapes *shapes, uint32_t first, uint32_t end,
                       XpVisitor visitor)
{
    Engine *e = (Engine *)device;

    for (uint32_t batch = end - first; first < end;) {
        Attempt a = {
            .engine = e, .thread = &e->threads[cpu->env->thread], .env = cpu->env, .shapes = shapes, .first = first};

        a.end = first + XP_MIN(batch, end - first);
        if (!attempt(&a, find_pairs) || a.crowded)
            break;
        if (a.pairs) {
            report(&a, &cpu->counters, visitor);
            first = a.end;
        } else {
            batch = (a.end - first + 3) / 4;
        }
    }
    return first;
}

static void close_engine(XpDevice *device)
{
    Engine *e = (Engine *)device;

    xp_cuda.cuCtxSetCurrent(xp_cuda.context);
    for (ThreadState *thread = e->threads; thread < e->threads + e->options.threads; thread++) {
        xp_stream_close(&thread->stream);
        xp_side_free(&thread->probe);
        xp_buffer_free(&thread->work);
        xp_buffer_free(&thread->plan);
        xp_buffer_free(&thread->lists);
        xp_buffer_free(&thread->counts);
    }
    xp_side_free(&e->build);
    engines_open--;
}

XpDevice *xp_cuda_engine_create(XpEnv *env, XpCudaOptions options)
{
    Engine *e = xp_alloc_zero(env, env->arena, sizeof *e + options.threads * sizeof(ThreadState));

    e->device.load = load;
    e->device.search = search;
    e->device.close = close_engine;
    e->options = options;
    for (int i = 0; i < options.threads; i++)
        e->threads[i].room = FIRST_ROOM;
    engines_open++;
    return &e->device;
}

int xp_cuda_engines_open(void)
{
    return engines_open;
}

typedef struct IntervalAttempt {
    Attempt attempt;
    const double *points;
    double *bounds;
    size_t count;
} IntervalAttempt;

static void find_intervals(void *argument)
{
    IntervalAttempt *a = argument;
    ThreadState *thread = a->attempt.thread;
    size_t in = a->count * 12 * sizeof(double), out = a->count * 4 * sizeof(double);

    xp_stream_use(&thread->stream, a->attempt.env);

    XpIntervalArguments arguments = {xp_stream_reserve(&thread->stream, &thread->work, in),
                                     xp_stream_reserve(&thread->stream, &thread->plan, out), a->count};
    void *pinned = memcpy(xp_stream_stage(&thread->stream, in), a->points, in);

    xp_stream_upload(&thread->stream, arguments.points, pinned, in);
    xp_stream_launch(&thread->stream, xp_cuda.test_intervals, a->count, &arguments);
    xp_stream_download(&thread->stream, pinned, arguments.bounds, out);
    xp_stream_wait(&thread->stream);
    memcpy(a->bounds, pinned, out);
}

bool xp_cuda_intervals(XpDevice *device, XpEnv *env, const double *points, size_t count, double *bounds)
{
    Engine *e = (Engine *)device;
    IntervalAttempt a = {{.engine = e, .thread = e->threads, .env = env}, points, bounds, count};

    return attempt(&a.attempt, find_intervals);
}
