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
    XP_RELEASE(worker->slice.closing);
    XP_RELEASE(worker->slice.matches);
    xp_search_release(&worker->search);
    XP_RELEASE(worker->runs);
    xp_locator_release(&worker->locator);
    xp_arranger_release(&worker->arranger);
    XP_RELEASE(worker->enclosures.found);
    XP_RELEASE(worker->enclosures.inside);
    XP_RELEASE(worker->meshes.found);
    XP_RELEASE(worker->meshes.leaves);
    XP_RELEASE(worker->meshes.clusters);
    XP_RELEASE(worker->meshes.chosen);
    XP_RELEASE(worker->meshes.meetings);
    xp_map_release(&worker->meshes.latest);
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
    slice->closing.count = 0;
    if (worker->query->quota)
        memset(XP_RESERVE(worker->env, slice->matches, count), 0, count * sizeof *slice->matches.at);
}

/* Slices grow while they keep little, and shrink when they keep too much. */
static void resize_slice(XpWorker *worker, size_t records)
{
    size_t kept = (worker->slice.pairs.count + worker->slice.closing.count + records) * BYTES_PER_RECORD,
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

    bool has_work = build->primitive_count || xp_op_is_alone(query->op) || query->sampling || query->lacks_b;

    for (size_t done = 0, count; done < probe->features.count && has_work; done += count) {
        count = XP_MIN(query->sampling ? MAX_SLICE : worker->slice_size, probe->features.count - done);
        begin_slice(worker, probe->features.at + done, count);
        resize_slice(worker, query->op->run(worker));
    }
}

void xp_worker_close_pairs(XpWorker *worker)
{
    XP_EACH (key, worker->slice.closing)
        *xp_map_at(worker->env, &worker->slice.pairs, *key) = XP_CLOSED_PAIR;
    worker->slice.closing.count = 0;
}

bool xp_slice_is_points(const XpSlice *slice)
{
    for (const XpFeature *probe = slice->first; probe < slice->end && !slice->chunk->has_only_points; probe++)
        if (probe->object->types & ~XP_POINT)
            return false;
    return true;
}

static void prefetch_feature(const void *build, const XpFinding *finding)
{
    xp_prefetch(((const XpBuildSide *)build)->chunks.at[finding->chunk]->chunk.features.at + finding->object,
                sizeof(XpFeature));
}

/* A device casts rays from points alone. For a large object's neighbours, the CPU's descent of two trees does better.
 */
static bool suits_device(const XpSlice *slice, XpQuestion question)
{
    size_t large = 0;

    if (question != XP_NEIGHBOURS)
        return question == XP_CANDIDATES || xp_slice_is_points(slice);
    for (const XpFeature *probe = slice->first; probe < slice->end; probe++)
        large += probe->object->primitive_count > XP_DEVICE_MOST_PARTS ? probe->object->primitive_count : 0;
    return 2 * large <= xp_slice_end_primitive(slice) - xp_slice_first_primitive(slice);
}

uint32_t xp_worker_ask(XpWorker *worker, XpDeviceRequest request)
{
    XpDevice *device = worker->build->device;
    uint32_t first = xp_slice_first_primitive(&worker->slice), end = xp_slice_end_primitive(&worker->slice);

    if (!device)
        return first;
    request.prefetch = prefetch_feature;
    request.side = worker->build;
    if (suits_device(&worker->slice, request.question))
        return device->search(device, &worker->search, &request, &worker->slice.chunk->shapes, first, end);
    device->declined += end - first;
    return first;
}

XpInputError *xp_worker_warn(XpWorker *worker, XpSide side, const XpFeature *feature, XpErrorKind kind)
{
    XP_ASSERT(xp_is_warning(kind));
    *XP_PUSH(worker->env, worker->output->errors) =
        (XpBadRow){worker->query->self ? XP_A : side, feature->key, {.kind = kind}, .is_left_out = false};
    return &XP_LAST(worker->output->errors).error;
}
