#include "search/candidates.h"

#include "search/meshes.h"

typedef struct Relay {
    XpWorker *worker;
    XpCrossingVisitor *take_sure; /* or NULL */
} Relay;

/* The primitives that are declined become runs for the CPU. */
static void relay_finding(void *self, const XpFinding *f)
{
    const Relay *relay = self;
    XpWorker *worker = relay->worker;

    if (f->verdict == XP_DECLINED)
        xp_refs_add_runs(worker->env, &worker->runs, &worker->slice.chunk->shapes, f->probe, f->probe + 1);
    else if (f->verdict == XP_ROUNDED)
        worker->search.spec.visitor.take(worker, (const XpRoundedCrossing *)f, 1);
    else if (f->verdict == XP_SURE && relay->take_sure)
        relay->take_sure(worker, xp_finding_pair(worker, f), f);
    else
        xp_search_report(&worker->search, (XpCandidate){worker->build->shapes[f->chunk], f->chunk, f->probe,
                                                        f->primitive, f->verdict == XP_SURE, 0});
}

static uint32_t search_on_device(XpWorker *worker, XpVisitor visitor, XpCrossingVisitor *take)
{
    XpDeviceRequest request = {XP_CANDIDATES, visitor.take != NULL, visitor.stops_at_crossing, relay_finding,
                               .self = &(Relay){worker, take}};

    xp_search_begin(&worker->search, (XpSearchSpec){.probe = &worker->slice.chunk->shapes, .visitor = visitor});

    uint32_t end = xp_worker_ask(worker, request);

    xp_search_end(&worker->search);
    return end;
}

static void search_grid(XpWorker *worker, XpVisitor visitor, XpRefKind kind, const XpPrimitiveRefs *runs)
{
    const XpBuildPart *part = xp_build_grid(worker->env, worker->build, worker->query, kind);

    xp_search(&worker->search,
              (XpSearchSpec){part->grid, worker->build->shapes, &worker->slice.chunk->shapes, .visitor = visitor,
                             .oriented_bounds = part->oriented_bounds},
              runs->at, runs->count);
}

static void search_with_mesh(XpWorker *worker, XpVisitor visitor)
{
    const XpShapes *mesh = &worker->slice.chunk->shapes;

    for (XpRefKind part = XP_RUNS; part <= XP_MESHES; part++) {
        if (!worker->build->parts[part].primitive_count || xp_mesh_meets_part(worker, visitor, part))
            continue;
        if (!worker->runs.count)
            xp_refs_add_runs(worker->env, &worker->runs, mesh, 0, mesh->primitives.count);
        search_grid(worker, visitor, part, &worker->runs);
    }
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
    if (chunk->mesh && first == 0 && worker->runs.count == 0) {
        search_with_mesh(worker, visitor);
        return;
    }
    if (chunk->sole.runs.count && first == 0)
        runs = &chunk->sole.runs;
    else
        xp_refs_add_runs(worker->env, &worker->runs, &chunk->shapes, first, end);
    for (XpRefKind part = XP_RUNS; part <= XP_MESHES && runs->count; part++)
        if (worker->build->parts[part].primitive_count &&
            !(part == XP_MESHES && xp_runs_meet_meshes(worker, visitor, runs)))
            search_grid(worker, visitor, part, runs);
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

void xp_worker_search_rounded(XpWorker *worker, XpCandidateVisitor *visit, XpRoundedVisitor *take)
{
    search(worker,
           (XpVisitor){.visit = visit,
                       .self = worker,
                       .prefetch = worker->query->self ? NULL : prefetch,
                       .wants = worker->query->self ? wants_taken : NULL,
                       .take = xp_filtering() ? take : NULL},
           NULL);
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
