#include "engine.h"

#include "bay.h"

/* More pairs than these are left to the CPU, which refines its grid. */
#define CROWDED_PAIRS_PER_PRIMITIVE 4096
#define CROWDED_PAIRS ((XpCount)1 << 22)

#define HOST_BYTES_PER_PAIR 32 /* pinned, and in order */

/* One thread's latest batch: the primitives from `first` up to `end`. */
typedef struct Found {
    uint32_t first, end, most; /* the last is how many the next may have */
    bool is_crowded;
    XpIndices starts; /* of each one's pairs, and the end of the last */
    XpIndices builds; /* as in XpGpuPair */
    XpBay *bay;       /* while it is in use. The leader may be unwound from that by its host. */
} Found;

typedef struct Chunk {
    const XpShapes *shapes;
    uint32_t number, first_primitive; /* the second is among those on the device */
} Chunk;

typedef struct Engine {
    XpDevice device;
    XpCudaOptions options;
    XP_VECTOR(Chunk) chunks;
    XpBay *build;         /* has the grid, and the geometry unless that is resident */
    XpResident *resident; /* or NULL */

    pthread_mutex_t lock; /* for these two */
    XpLaunchPlan plan;
    XpBay *idle;

    Found found[]; /* by thread */
} Engine;

/* One unit of work on the device, which may fail. */
typedef struct Attempt {
    Engine *engine;
    XpEnv *env;
    XpBay *bay;
    const void *input;
    double clock;
    XpBatchEnd end;
    uint64_t candidates;
} Attempt;

static int engines_open;

static void lap(Attempt *a, XpDevicePhase phase)
{
    double now = xp_now_ms();

    a->engine->device.microseconds[phase] += (uint64_t)((now - a->clock) * 1000);
    a->clock = now;
}

static XpStream *begin(Attempt *a)
{
    Engine *e = a->engine;

    pthread_mutex_lock(&e->lock);
    a->bay = e->idle;
    e->idle = a->bay ? a->bay->next : NULL;
    pthread_mutex_unlock(&e->lock);
    if (!a->bay)
        a->bay = xp_bay_take(a->env);
    e->found[a->env->thread].bay = a->bay;
    xp_stream_use(&a->bay->stream, a->env);
    return &a->bay->stream;
}

static void put_back(Engine *e, XpBay *bay)
{
    if (!bay)
        return;
    pthread_mutex_lock(&e->lock);
    bay->next = e->idle;
    e->idle = bay;
    pthread_mutex_unlock(&e->lock);
}

/* Returns whether the device did it. A bay whose work was cut short is not used again. */
static bool attempt(Attempt *a, void (*body)(void *))
{
    XpDevice *device = &a->engine->device;

    a->clock = xp_now_ms();

    XpStatus status = device->failed ? XP_DEVICE_FAILED : xp_try(a->env, body, a);

    a->engine->found[a->env->thread].bay = NULL;
    if (status == XP_DEVICE_FAILED && a->bay)
        xp_device_give_up(device, a->bay->stream.reason);
    if (status == XP_OK)
        put_back(a->engine, a->bay);
    else if (a->bay)
        xp_bay_free(a->bay);
    if (status != XP_OK && (status != XP_DEVICE_FAILED || a->engine->options.required))
        xp_fail(a->env, status);
    return status == XP_OK;
}

static void upload_build_side(Attempt *a, const XpDeviceLoad *load)
{
    XpGpuSpan *spans = XP_NEW(a->env, XpGpuSpan, load->count);

    for (size_t i = 0; i < load->count; i++)
        spans[i] = (XpGpuSpan){load->chunks[i].shapes, 0, load->chunks[i].shapes->primitives.count};
    xp_geometry_upload(&a->bay->stream, &a->bay->geometry, spans, load->count);
    xp_stream_wait(&a->bay->stream);
    xp_free(spans);
    a->engine->resident =
        xp_resident_add(load->chunks, load->count, &a->bay->geometry, a->engine->options.resident_bytes);
}

static void load_build_side(void *argument)
{
    Attempt *a = argument;
    Engine *e = a->engine;
    const XpDeviceLoad *load = a->input;

    begin(a);
    xp_resident_trim(e->options.resident_bytes);
    e->resident = xp_resident_find(load->chunks, load->count);
    e->device.was_resident = e->resident;
    if (!e->resident)
        upload_build_side(a, load);
    lap(a, XP_COPY_IN);
    xp_bay_index(a->bay, e->resident ? xp_resident_geometry(e->resident) : &a->bay->geometry, &e->plan);
    lap(a, XP_PREPARE);
    e->build = a->bay;
    a->bay = NULL;
}

static void unload(Engine *e)
{
    put_back(e, e->build);
    xp_resident_let_go(e->resident);
    e->build = NULL;
    e->resident = NULL;
}

static XpLaunchPlan plan_for(const Engine *e, const XpEnv *env, const XpDeviceLoad *load)
{
    const XpGridLayout *layout = load->layout;
    XpGpuBatch b = {.radius = fmax(load->radius, 0),
                    .dims = load->chunks->shapes->dims,
                    .cell_count = XP_MIN(xp_layout_cell_count(layout), UINT32_MAX),
                    .pairs_per_unit = e->options.schedule == XP_PAIR_LIST ? 1 : XP_BLOCK_PAIRS,
                    .by_distance = !isnan(load->radius)};

    for (int k = 0; k < 3; k++) {
        b.origin[k] = layout->origin[k];
        b.scale[k] = layout->scale[k];
        b.mapped_radius[k] = b.radius * layout->scale[k];
        b.lo[k] = layout->bounds.lo[k];
        b.hi[k] = layout->bounds.hi[k];
        b.cells[k] = layout->cells[k];
    }
    return (XpLaunchPlan){b,
                          e->options.schedule,
                          e->options.a_probes,
                          env->arena->budget->limit / 8 / e->options.threads / HOST_BYTES_PER_PAIR,
                          .entries = 6,
                          .pairs = 2};
}

static void load(XpDevice *device, XpEnv *env, const XpDeviceLoad *load)
{
    Engine *e = (Engine *)device;
    uint32_t primitives = 0;

    unload(e);
    xp_sort(env, load->chunks, load->count, sizeof *load->chunks, xp_chunk_order);
    e->chunks.count = 0;
    XP_EACH_OF (chunk, load->chunks, load->count) {
        *XP_PUSH(env, e->chunks) = (Chunk){chunk->shapes, chunk->number, primitives};
        primitives += chunk->shapes->primitives.count;
    }
    e->plan = plan_for(e, env, load);
    attempt(&(Attempt){.engine = e, .env = env, .input = load}, load_build_side);
}

bool xp_cuda_is_resident(XpEnv *env, const XpDeviceLoad *load)
{
    xp_sort(env, load->chunks, load->count, sizeof *load->chunks, xp_chunk_order);

    XpResident *resident = xp_resident_find(load->chunks, load->count);

    xp_resident_let_go(resident);
    return resident;
}

/* A counting sort by probe, so that each slice finds its own, and the visitor reads the probes in turn. */
static void put_in_order(XpEnv *env, Found *found, size_t primitives, const XpGpuPair *pairs, size_t count)
{
    found->starts.count = found->builds.count = 0;

    uint32_t *starts = memset(XP_EXTEND(env, found->starts, primitives + 2), 0, (primitives + 2) * sizeof *starts);
    uint32_t *builds = XP_EXTEND(env, found->builds, count);

    XP_EACH_OF (pair, pairs, count)
        starts[pair->probe + 2]++;
    for (size_t i = 2; i <= primitives; i++)
        starts[i] += starts[i - 1];
    XP_EACH_OF (pair, pairs, count)
        builds[starts[pair->probe + 1]++] = pair->build;
}

typedef struct Search {
    XpGpuSpan span;
    bool by_objects;
} Search;

/* The threads share what they learn of how much room a batch needs. */
static XpGpuCounts join(Attempt *a, const Search *search)
{
    Engine *e = a->engine;
    XpCount primitives = search->span.end - search->span.first;
    XpGpuCounts counts;

    pthread_mutex_lock(&e->lock);

    XpLaunchPlan plan = e->plan;
    XpGpuBatch *b = &plan.batch;

    pthread_mutex_unlock(&e->lock);
    b->filter = xp_filtering();
    b->by_objects = search->by_objects;
    b->most_candidates =
        XP_MIN(e->options.required ? UINT64_MAX : primitives * CROWDED_PAIRS_PER_PRIMITIVE + CROWDED_PAIRS,
               (XpCount)b->pairs_per_unit << (XP_UNIT_BITS - 1));
    a->end = xp_bay_join(a->bay, &plan, &counts);
    pthread_mutex_lock(&e->lock);
    e->plan.entries = plan.entries;
    e->plan.wide = plan.wide;
    e->plan.pairs = plan.pairs;
    pthread_mutex_unlock(&e->lock);
    return counts;
}

static void find_pairs(void *argument)
{
    Attempt *a = argument;
    const Search *search = a->input;
    XpStream *stream = begin(a);

    xp_geometry_upload(stream, &a->bay->geometry, &search->span, 1);
    lap(a, XP_COPY_IN);

    XpGpuCounts counts = join(a, search);

    lap(a, XP_KERNELS);
    if (a->end != XP_BATCH_DONE)
        return;

    XpGpuPair *pairs = xp_stream_stage(stream, counts.found * sizeof *pairs);

    xp_stream_download(stream, pairs, a->bay->buffers[XP_FOUND].at, counts.found * sizeof *pairs);
    xp_stream_wait(stream);
    lap(a, XP_COPY_OUT);
    put_in_order(a->env, &a->engine->found[a->env->thread], search->span.end - search->span.first, pairs, counts.found);
    lap(a, XP_ORDER);
    a->candidates = counts.candidates;
}

/* As many primitives as the host has room for the pairs of. Returns false if the device has failed. */
static bool find_batch(Engine *e, XpSearch *cpu, Search search)
{
    Found *found = &e->found[cpu->env->thread];
    XpGpuSpan *span = &search.span;

    for (;; found->most = (span->end - span->first + 3) / 4) {
        Attempt a = {.engine = e, .env = cpu->env, .input = &search};

        span->end = span->first + XP_MIN(found->most, span->shapes->primitives.count - span->first);
        if (!attempt(&a, find_pairs))
            return false;
        if (a.end != XP_BATCH_TOO_LARGE) {
            found->first = span->first;
            found->end = span->end;
            found->is_crowded = a.end == XP_BATCH_CROWDED;
            cpu->counters.candidates += a.candidates;
            return true;
        }
    }
}

static XpCandidate candidate_of(const Engine *e, uint32_t probe, uint32_t build)
{
    const Chunk *chunk = e->chunks.at;
    uint32_t primitive = build & ~XP_CROSSES;

    for (size_t count = e->chunks.count; count > 1; count -= count / 2)
        chunk += chunk[count / 2].first_primitive <= primitive ? count / 2 : 0;
    return (XpCandidate){
        chunk->shapes, chunk->number, probe, primitive - chunk->first_primitive, build & XP_CROSSES, 0};
}

static void report(Engine *e, XpSearch *cpu, const Found *found, uint32_t first, uint32_t end)
{
    Attempt a = {.engine = e, .clock = xp_now_ms()};

    for (uint32_t probe = first; probe < end; probe++) {
        const uint32_t *start = found->starts.at + (probe - found->first);

        for (uint32_t i = start[0]; i < start[1]; i++)
            xp_search_report(cpu, candidate_of(e, probe, found->builds.at[i]));
    }
    xp_search_flush(cpu);
    lap(&a, XP_EXACT);
}

/* No candidate is reported until all those of its batch are safely on the host. */
static uint32_t search(XpDevice *device, XpSearch *cpu, const XpShapes *shapes, uint32_t first, uint32_t end,
                       XpVisitor visitor)
{
    Engine *e = (Engine *)device;
    Found *found = &e->found[cpu->env->thread];

    if (first == 0) {
        found->end = 0;
        found->most = UINT32_MAX;
    }
    cpu->spec = (XpSearchSpec){.visitor = visitor};
    cpu->waiting_count = 0;
    for (; first < end; first = XP_MIN(end, found->end)) {
        if (first >= found->end && !find_batch(e, cpu, (Search){{shapes, first, 0}, visitor.stops_at_crossing}))
            break;
        if (found->is_crowded)
            break;
        report(e, cpu, found, first, XP_MIN(end, found->end));
    }
    return first;
}

static void forget(void)
{
    xp_bays_free_kept();
    xp_resident_trim(0);
}

/* A device that has failed may be short of memory, so nothing is then kept on it. */
static void close_engine(XpDevice *device)
{
    Engine *e = (Engine *)device;

    xp_cuda.cuCtxSetCurrent(xp_cuda.context);
    unload(e);
    XP_EACH_OF (found, e->found, e->options.threads)
        if (found->bay)
            xp_bay_free(found->bay);
    for (XpBay *bay; (bay = e->idle); xp_bay_keep(bay))
        e->idle = bay->next;
    if (device->failed && !device->was_slow)
        forget();
    engines_open--;
}

XpDevice *xp_cuda_engine_create(XpEnv *env, XpCudaOptions options)
{
    Engine *e = xp_alloc_zero(env, env->arena, sizeof *e + options.threads * sizeof(Found));

    e->device.load = load;
    e->device.search = search;
    e->device.close = close_engine;
    e->options = options;
    pthread_mutex_init(&e->lock, NULL);
    engines_open++;
    return &e->device;
}

int xp_cuda_engines_open(void)
{
    return engines_open;
}

void xp_cuda_leave(void)
{
    if (xp_cuda.context)
        xp_cuda.cuCtxSetCurrent(xp_cuda.context);
    forget();
    xp_cuda_detach();
}

typedef struct Intervals {
    const double *points;
    double *bounds;
    size_t count;
} Intervals;

static void find_intervals(void *argument)
{
    Attempt *a = argument;
    const Intervals *own = a->input;
    size_t in = own->count * 12 * sizeof(double), out = own->count * 4 * sizeof(double);
    XpStream *stream = begin(a);
    XpIntervalArguments arguments = {xp_stream_reserve(stream, &a->bay->geometry.coords, in),
                                     xp_stream_reserve(stream, &a->bay->buffers[XP_PLAN], out), own->count};
    void *pinned = memcpy(xp_stream_stage(stream, in), own->points, in);

    xp_stream_upload(stream, arguments.points, pinned, in);
    xp_stream_launch(stream, xp_cuda.test_intervals, own->count, &arguments);
    xp_stream_download(stream, pinned, arguments.bounds, out);
    xp_stream_wait(stream);
    memcpy(own->bounds, pinned, out);
}

bool xp_cuda_intervals(XpDevice *device, XpEnv *env, const double *points, size_t count, double *bounds)
{
    return attempt(&(Attempt){.engine = (Engine *)device, .env = env, .input = &(Intervals){points, bounds, count}},
                   find_intervals);
}
