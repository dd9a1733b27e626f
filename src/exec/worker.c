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
    if (probe->sole.key.cache && xp_query_access(query) == XP_BY_PRIMITIVES &&
        !xp_box_meets(&probe->sole.extent, &build->bounds))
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

static void search(XpWorker *worker, XpVisitor visitor)
{
    XpBuildSide *build = worker->build;
    const XpShapes *shapes = &worker->slice.chunk->shapes;
    uint32_t first = worker->slice.first->object->first_primitive,
             end = xp_object_end_primitive(worker->slice.end[-1].object);

    XP_ASSERT(xp_query_access(worker->query) == XP_BY_PRIMITIVES);
    if (build->device)
        first = build->device->search(build->device, &worker->search, shapes, first, end, visitor);
    if (first == end)
        return;
    const XpPrimitiveRefs *runs = &worker->slice.chunk->sole.runs;

    if (!runs->count || first) {
        worker->runs.count = 0;
        xp_refs_add_runs(worker->env, &worker->runs, shapes, first, end);
        runs = &worker->runs;
    }

    const XpGrid *grid = xp_build_primitives(worker->env, build, worker->query);

    xp_search(&worker->search,
              (XpSearchSpec){grid, build->shapes, shapes, .visitor = visitor, .sleeves = build->sleeves}, runs->at,
              runs->count);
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

void xp_worker_search(XpWorker *worker, XpCandidateVisitor *visit)
{
    search(worker, worker->query->self ? (XpVisitor){.visit = visit, .self = worker, .wants = wants_taken}
                                       : (XpVisitor){.visit = visit, .self = worker, .prefetch = prefetch});
}

void xp_worker_search_open(XpWorker *worker, XpCandidateVisitor *visit)
{
    search(worker, (XpVisitor){.visit = visit,
                               .self = worker,
                               .wants = wants_open,
                               .is_satisfied = worker->query->quota ? is_satisfied : NULL,
                               .stops_at_crossing = true});
}

void *xp_worker_emit(XpWorker *worker, const XpFeature *a, const XpFeature *b, size_t point_count)
{
    size_t size = worker->query->op->row_size + point_count * worker->query->space.dims * sizeof(double);
    XpResult *result = xp_output_add(worker->env, worker->output, size);

    *result = (XpResult){{a->key, b->key}, size, point_count};
    return result;
}

void xp_worker_warn(XpWorker *worker, XpSide side, const XpFeature *feature, XpErrorKind kind)
{
    XP_ASSERT(xp_is_warning(kind));
    *XP_PUSH(worker->env, worker->output->errors) =
        (XpBadRow){worker->query->self ? XP_A : side, feature->key, {.kind = kind}, false};
}
