#include "exec/worker.h"

#define FIRST_SLICE 4
#define MAX_SLICE (1 << 20)
#define BYTES_PER_RECORD 64

typedef struct XpOpState {
    const XpOp *op;
    void *state;
} OpState;

void xp_worker_init(XpWorker *worker, XpEnv *env)
{
    *worker = (XpWorker){.env = env, .slice_size = FIRST_SLICE, .search.env = env, .locator.env = env};
    xp_arena_init(&worker->scratch, env->arena->budget);
    xp_arranger_init(&worker->arranger, &worker->search);
}

void xp_worker_release(XpWorker *worker)
{
    XP_EACH (own, worker->states) {
        if (own->op->release)
            own->op->release(own->state);
        xp_free(own->state);
    }
    XP_RELEASE(worker->states);
    xp_map_release(&worker->slice.pairs);
    XP_RELEASE(worker->slice.matches);
    xp_search_release(&worker->search);
    XP_RELEASE(worker->runs);
    xp_locator_release(&worker->locator);
    xp_arranger_release(&worker->arranger);
    XP_RELEASE(worker->enclosures.found);
    XP_RELEASE(worker->enclosures.inside);
    xp_arena_clear(&worker->scratch);
}

void *xp_worker_state(XpWorker *worker, const XpOp *op)
{
    XP_EACH (own, worker->states)
        if (own->op == op)
            return own->state;

    void *state = xp_alloc_zero(worker->env, worker->env->arena, op->state_size);

    *XP_PUSH(worker->env, worker->states) = (OpState){op, state};
    return state;
}

static void begin_slice(XpWorker *worker, const XpFeature *first, size_t count)
{
    XpSlice *slice = &worker->slice;

    slice->first = first;
    slice->end = first + count;
    xp_map_clear(&slice->pairs);
    if (worker->query->quota)
        memset(XP_RESERVE(worker->env, slice->matches, count), 0, count * sizeof *slice->matches.at);
}

/* Slices grow while they keep little, and shrink when they keep too much. */
static void resize_slice(XpWorker *worker, size_t records)
{
    size_t kept = (worker->slice.pairs.count + records) * BYTES_PER_RECORD,
           room = worker->env->arena->budget->limit / 256;

    if (kept > room)
        worker->slice_size = XP_MAX((size_t)(worker->slice.end - worker->slice.first) / 2, 1);
    else if (kept < room / 4)
        worker->slice_size = XP_MIN(worker->slice_size * 4, MAX_SLICE);
}

void xp_worker_run(XpWorker *worker, const XpQuery *query, XpBuildSide *build, const XpChunk *probe, XpOutput *output)
{
    XP_ASSERT(build->shapes);
    if (!xp_build_may_meet(build, query, probe))
        return;
    worker->query = query;
    worker->build = build;
    worker->output = output;
    worker->slice.chunk = probe;
    worker->search.simd = query->simd;
    worker->state = xp_worker_state(worker, query->op);
    for (size_t done = 0, count; done < probe->features.count && (build->primitive_count || xp_op_is_alone(query->op));
         done += count) {
        count = XP_MIN(worker->slice_size, probe->features.count - done);
        begin_slice(worker, probe->features.at + done, count);
        resize_slice(worker, query->op->run(worker));
    }
}

bool xp_slice_is_points(const XpSlice *slice)
{
    for (const XpFeature *probe = slice->first; probe < slice->end; probe++)
        if (probe->object->types & ~XP_POINT)
            return false;
    return true;
}

static void prefetch_feature(const void *build, const XpFinding *finding)
{
    xp_prefetch(((const XpBuildSide *)build)->chunks.at[finding->chunk]->chunk.features.at + finding->object,
                sizeof(XpFeature));
}

uint32_t xp_worker_ask(XpWorker *worker, XpDeviceRequest request)
{
    XpDevice *device = worker->build->device;
    uint32_t first = xp_slice_first_primitive(&worker->slice), end = xp_slice_end_primitive(&worker->slice);

    if (!device)
        return first;
    request.prefetch = prefetch_feature;
    request.side = worker->build;
    if (request.question == XP_CANDIDATES || xp_slice_is_points(&worker->slice))
        return device->search(device, &worker->search, &request, &worker->slice.chunk->shapes, first, end);
    device->declined += end - first;
    return first;
}

typedef struct Relay {
    XpWorker *worker;
    XpCrossingVisitor *take; /* or NULL */
    XpVerdict taken;
} Relay;

/* The primitives that are declined become runs for the CPU. */
static void relay_finding(void *self, const XpFinding *f)
{
    const Relay *relay = self;
    XpWorker *worker = relay->worker;

    if (f->verdict == XP_DECLINED)
        xp_refs_add_runs(worker->env, &worker->runs, &worker->slice.chunk->shapes, f->probe, f->probe + 1);
    else if (relay->take && f->verdict == relay->taken)
        relay->take(worker, xp_finding_pair(worker, f), f);
    else
        xp_search_report(&worker->search, (XpCandidate){worker->build->shapes[f->chunk], f->chunk, f->probe,
                                                        f->primitive, f->verdict == XP_SURE, 0});
}

static uint32_t search_on_device(XpWorker *worker, XpVisitor visitor, XpCrossingVisitor *take)
{
    bool rounds = take && !visitor.stops_at_crossing && xp_filtering();
    Relay relay = {worker, take, visitor.stops_at_crossing ? XP_SURE : XP_ROUNDED};

    worker->search.spec = (XpSearchSpec){.visitor = visitor};
    worker->search.waiting_count = 0;

    uint32_t end = xp_worker_ask(
        worker, (XpDeviceRequest){XP_CANDIDATES, rounds, visitor.stops_at_crossing, relay_finding, .self = &relay});

    xp_search_flush(&worker->search);
    return end;
}

static void search(XpWorker *worker, XpVisitor visitor, XpCrossingVisitor *take)
{
    const XpChunk *chunk = worker->slice.chunk;
    const XpPrimitiveRefs *runs = &worker->runs;
    uint32_t first = xp_slice_first_primitive(&worker->slice), end = xp_slice_end_primitive(&worker->slice);

    XP_ASSERT(xp_query_access(worker->query) == XP_BY_PRIMITIVES);
    worker->runs.count = 0;
    if (worker->build->device)
        first = search_on_device(worker, visitor, take);
    if (chunk->sole.runs.count && first == 0)
        runs = &chunk->sole.runs;
    else
        xp_refs_add_runs(worker->env, &worker->runs, &chunk->shapes, first, end);
    if (runs->count == 0)
        return;

    const XpBuildSide *build = xp_build_indexed(worker->env, worker->build, worker->query);

    xp_search(
        &worker->search,
        (XpSearchSpec){build->primitives, build->shapes, &chunk->shapes, .visitor = visitor, .sleeves = build->sleeves},
        runs->at, runs->count);
}

/* The build side's features and measures come up in no order, and so are seldom in the cache. */
static void prefetch(void *self, const XpCandidate *candidates, size_t count)
{
    const XpWorker *worker = self;

    XP_EACH_OF (candidate, candidates, count) {
        const XpShapes *shapes = candidate->shapes;
        const XpChain *chain = xp_primitive_chain(shapes, candidate->other);

        xp_prefetch(xp_build_feature(worker->build, candidate->chunk, chain->object), sizeof(XpFeature));
        if (shapes->measures.count)
            __builtin_prefetch(shapes->measures.at + chain->first_measure +
                               (candidate->other - chain->first_primitive));
    }
}

static XpFeaturePair pair_of_refs(const XpWorker *worker, const XpPrimitiveRef *run, const XpPrimitiveRef *other)
{
    return (XpFeaturePair){&worker->slice.chunk->features.at[run->object],
                           xp_build_feature(worker->build, other->chunk, other->object)};
}

static bool wants_taken(void *worker, const XpPrimitiveRef *run, const XpPrimitiveRef *other)
{
    return xp_pair_is_taken(worker, pair_of_refs(worker, run, other));
}

static bool wants_open(void *worker, const XpPrimitiveRef *run, const XpPrimitiveRef *other)
{
    return xp_pair_is_open(worker, pair_of_refs(worker, run, other));
}

static bool is_satisfied(void *self, const XpPrimitiveRef *run)
{
    const XpWorker *worker = self;
    const XpFeature *last = xp_chunk_feature(worker->slice.chunk, run->first + run->count - 1);

    for (const XpFeature *probe = xp_chunk_feature(worker->slice.chunk, run->first); probe <= last; probe++)
        if (!xp_is_satisfied(worker, probe))
            return false;
    return true;
}

void xp_worker_search_rounded(XpWorker *worker, XpCandidateVisitor *visit, XpCrossingVisitor *take)
{
    search(worker,
           worker->query->self ? (XpVisitor){.visit = visit, .self = worker, .wants = wants_taken}
                               : (XpVisitor){.visit = visit, .self = worker, .prefetch = prefetch},
           take);
}

void xp_worker_search(XpWorker *worker, XpCandidateVisitor *visit)
{
    xp_worker_search_rounded(worker, visit, NULL);
}

void xp_worker_search_open(XpWorker *worker, XpCandidateVisitor *visit, XpCrossingVisitor *take)
{
    search(worker,
           (XpVisitor){.visit = visit,
                       .self = worker,
                       .wants = wants_open,
                       .is_satisfied = worker->query->quota ? is_satisfied : NULL,
                       .stops_at_crossing = true},
           take);
}

void *xp_worker_emit(XpWorker *worker, const XpFeature *a, const XpFeature *b, size_t point_count)
{
    size_t size = worker->query->op->row_size + point_count * worker->query->space.dims * sizeof(double);
    XpResult *result = xp_output_add(worker->env, worker->output, size);

    *result = (XpResult){{a->key, b->key}, size, point_count, false};
    return result;
}

XpInputError *xp_worker_warn(XpWorker *worker, XpSide side, const XpFeature *feature, XpErrorKind kind)
{
    XP_ASSERT(xp_is_warning(kind));
    *XP_PUSH(worker->env, worker->output->errors) =
        (XpBadRow){worker->query->self ? XP_A : side, feature->key, {.kind = kind}, false};
    return &XP_LAST(worker->output->errors).error;
}
