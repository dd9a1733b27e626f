#include "exec/offload.h"

#include "exec/samples.h"

#define STAKE 0.1 /* of the CPU's time so far */
#define LEAST_COST_MS 1.0
#define DEVICE_LOAD 8 /* entries in a cell, so that a block of threads has pairs to test */
#define SAMPLE 512

static bool can_estimate(const XpEstimation *estimation)
{
    return estimation && estimation->most <= XP_DEVICE_MOST_SAMPLES &&
           xp_most_covariances(estimation) <= XP_DEVICE_MOST_COVARIANCES;
}

/* A walk of a tree is nothing but filters. */
bool xp_device_can_search(const XpQuery *query)
{
    if (query->sampling)
        return can_estimate(query->sampling->estimation);
    return xp_query_access(query) != XP_BY_BOXES && !xp_op_is_alone(query->op) && !query->lacks_b &&
           (xp_query_question(query) == XP_CANDIDATES || xp_filtering()) &&
           query->k <= (uint32_t)XP_DEVICE_MOST_K - query->mirrored;
}

/* A probe is widened by the radius, so finer cells than that would only repeat its pairs. */
static void coarsen(XpGridLayout *layout, double radius)
{
    for (int k = 0; k < 3; k++)
        while (layout->cells[k] > 1 && radius * layout->scale[k] > 1) {
            layout->cells[k] = (layout->cells[k] + 1) / 2;
            layout->scale[k] /= 2;
        }
}

static XpBox bounds_of(XpEnv *env, const XpBuildSide *build)
{
    XpBox bounds = build->bounds;

    XP_EACH (chunk, build->chunks) {
        const XpShapes *shapes = &(*chunk)->chunk.shapes;

        XP_EACH_OF (object, shapes->objects.at,
                    xp_chunk_extent(&(*chunk)->chunk) || (*chunk)->counts[XP_RUNS] ? 0 : shapes->objects.count) {
            XpBox extent = object->primitive_count ? xp_object_extent(shapes, object) : XP_EMPTY_BOX;

            xp_tick(env, 1 + object->primitive_count / 16);
            xp_box_include(&bounds, &extent);
        }
    }
    return bounds;
}

/* A device's grid holds single primitives, and no runs, so its layout is fitted to a sample of those. */
static XpGridLayout fit_layout(XpEnv *env, const XpBuildSide *build, const XpQuery *query)
{
    size_t stride = build->primitive_count / SAMPLE + 1, next = 0;
    XpPrimitiveRefs sample = {0};

    for (uint32_t chunk = 0; chunk < build->chunks.count; next -= build->shapes[chunk++]->primitives.count)
        for (; next < build->shapes[chunk]->primitives.count; next += stride)
            *XP_PUSH(env, sample) = (XpPrimitiveRef){xp_primitive_box(build->shapes[chunk], next), chunk, next, 1, 0};

    double primitives = (double)build->primitive_count;
    XpGridParams params = {.flat_axis = XP_NO_AXIS,
                           .cells_per_axis = query->grid_cells,
                           .load = DEVICE_LOAD / (double)stride,
                           .max_entries =
                               XP_CLAMP(build->probe_primitives, 4 * primitives, 256 * primitives) / (double)stride};
    XpBox bounds = bounds_of(env, build);
    XpGridLayout layout =
        xp_layout_fit(env, &(XpRefSet){build->shapes, sample.at, sample.count, NULL}, &bounds, params);

    XP_RELEASE(sample);
    coarsen(&layout, query->radius);
    return layout;
}

static size_t parts_of(const XpBuildSide *build)
{
    return build->primitive_count + build->samples.count;
}

/* Its chunks are to be freed. */
static XpDeviceLoad load_of(XpEnv *env, XpBuildSide *build)
{
    XpDeviceChunk *chunks = XP_NEW(env, XpDeviceChunk, build->chunks.count);

    for (size_t i = 0; i < build->chunks.count; i++)
        chunks[i] = xp_device_chunk(&build->chunks.at[i]->chunk);
    return (XpDeviceLoad){chunks, build->chunks.count, .radius = NAN, .samples = &build->samples};
}

static void load_device(XpEnv *env, XpBuildSide *build, const XpQuery *query, XpDevice *device)
{
    XpDeviceLoad load = load_of(env, build);

    if (xp_query_access(query) == XP_BY_DISTANCE)
        load.radius = query->radius;
    load.question = xp_query_question(query);
    load.k = query->k + query->mirrored;
    load.is_self = query->self;
    load.estimation = query->sampling ? query->sampling->estimation : NULL;
    load.layout = load.question == XP_CANDIDATES && !load.estimation
                      ? fit_layout(env, build, query)
                      : (XpGridLayout){bounds_of(env, build), .cells = {1, 1, 1}};
    build->device_layout = load.layout;
    build->device = device;
    device->load(device, env, &load);
    xp_free((void *)load.chunks);
}

static bool is_worth_trying(XpEnv *env, XpOffload *o, XpBuildSide *build)
{
    double so_far = xp_now_ms() - o->started_ms;

    if (o->done == 0 || STAKE * so_far < LEAST_COST_MS)
        return false;
    if (o->cost_ms == 0) {
        XpDeviceLoad load = load_of(env, build);

        o->cost_ms = LEAST_COST_MS + o->offer.cost_ms(&load, parts_of(build));
        xp_free((void *)load.chunks);
    }
    return o->cost_ms <= STAKE * so_far * fmin(1, (o->expected - o->submitted) / o->done);
}

/* What it took to start is spent either way. The device is given credit for the batches that it has not finished. */
static bool has_lost(const XpOffload *o)
{
    double on_cpu = (o->submitted - o->tried_at) * o->cpu_ms_per_byte;

    return xp_now_ms() - o->tried_ms - on_cpu > STAKE * o->cpu_ms;
}

bool xp_offload_should_switch(XpEnv *env, XpOffload *o, XpBuildSide *build)
{
    if (!o->offer.take)
        return false;
    if (!build->device)
        return parts_of(build) && (o->offer.is_required || is_worth_trying(env, o, build));
    if (!o->offer.is_required && !build->device->failing && has_lost(o)) {
        build->device->was_slow = true;
        xp_device_give_up(build->device, "the CPU proved faster on this job");
    }
    return build->device->failed;
}

void xp_offload_switch(XpEnv *env, XpOffload *o, XpBuildSide *build, const XpQuery *query)
{
    o->cpu_ms = xp_now_ms() - o->started_ms;
    o->tried_at = o->submitted;
    o->cpu_ms_per_byte = fmax(o->cpu_ms - (double)build->index_ns / 1e6, 0) / fmax(o->submitted, 1);

    XpDevice *device = build->device ? NULL : o->offer.take(o->offer.self);
    double taken_ms = xp_now_ms();
    size_t parts = parts_of(build);
    uint64_t indexing = device ? device->nanoseconds[XP_PREPARE] : 0;

    if (device && !device->failed)
        load_device(env, build, query, device);
    o->tried_ms = xp_now_ms();
    if (!device || device->failed) {
        build->device = NULL;
        o->offer.take = NULL;
    } else if (o->offer.loaded) {
        double index_ms = (double)(device->nanoseconds[XP_PREPARE] - indexing) / 1e6;

        o->offer.loaded((XpLoadTimes){device->primitives_sent, parts, o->tried_ms - taken_ms - index_ms, index_ms});
    }
}
