/*
 * Launches the kernels of samples.cuh, choice.cuh and estimate.cuh.
 *
 * The host only copies the samples, and the device sorts them. That also shows which may be twins. Their mean is an
 * exact sum, so those alone go back to the host, to be merged.
 */
#include "estimate.h"

#define MOST_COVARIANCES ((size_t)1 << 26) /* in one launch, so that it is short */
#define LEAST_WEIGHT 0x1p-100

typedef struct Loader {
    XpStream *stream;
    XpSampleSet *set;
    XpGpuSampleBuild build;
} Loader;

static void send_samples(void *self, const XpPointSample *samples, size_t count)
{
    Loader *l = self;
    XpBox bounds = l->build.bounds;

    XP_EACH_OF (sample, samples, count) {
        XpBox own;

        xp_frame_bounds(&l->build.frame, sample->at, own.lo, own.hi);
        xp_box_include(&bounds, &own);
    }
    l->build.bounds = bounds;
    xp_stream_send(l->stream, l->build.from + l->build.count * sizeof *samples,
                   &(struct iovec){(void *)samples, count * sizeof *samples}, 1);
    l->build.count += count;
}

static void send_and_sort(Loader *l)
{
    XpGpuSampleBuild *b = &l->build;

    xp_sample_set_export(l->stream->env, l->set, l->stream->window / 4 / sizeof(XpPointSample), send_samples, l);
    xp_stream_phase(l->stream, XP_PREPARE);
    b->items = xp_stream_scratch(l->stream, XP_FOUND, b->count * sizeof(XpGpuItem));
    xp_stream_launch(l->stream, xp_cuda.sample_keys, b->count, b);
    b->items = xp_gpu_sort(l->stream, b->count);
}

/* Returns whether there were any. Then the others are left in `from`, and these in the set. */
static bool return_twins(Loader *l)
{
    XpStream *stream = l->stream;
    XpGpuSampleBuild *b = &l->build;
    XpDevicePointer parted = b->to;

    b->counts = xp_stream_zeroed(stream, XP_COUNTS, sizeof(XpGpuCounts));
    xp_stream_launch(stream, xp_cuda.part_twins, b->count, b);

    size_t alone = xp_gpu_counts(stream, b->counts).found, size = sizeof(XpPointSample);

    if (alone == b->count)
        return false;
    for (size_t next = alone, count; next < b->count; next += count) {
        count = XP_MIN(b->count - next, stream->window / size);
        xp_sample_set_add(stream->env, l->set,
                          xp_stream_fetch(stream, XP_QUESTIONS, parted + next * size, count * size), count);
    }
    b->to = b->from;
    b->from = parted;
    b->count = alone;
    return true;
}

/* Its origin is the middle sample along the curve, which is seldom an outlier. */
static void build_tree(XpStream *stream, XpGpuSampleBuild *b, XpBuffer *nodes)
{
    size_t size = sizeof(XpPointSample);
    XpBox origin;

    xp_stream_phase(stream, XP_PREPARE);
    xp_stream_launch(stream, xp_cuda.order_samples, b->count, b);

    const XpPointSample *middle = xp_stream_fetch(stream, XP_QUESTIONS, b->to + b->count / 2 * size, size);

    xp_frame_bounds(&b->frame, middle->at, origin.lo, origin.hi);
    b->tree = xp_gpu_tree_for(stream, nodes, b->count, origin.lo);
    xp_stream_phase(stream, XP_PREPARE);
    xp_stream_launch(stream, xp_cuda.sample_leaves, b->tree.leaves, b);
    xp_gpu_tree_box(stream, (XpGpuTreeBuild){b->tree, .has_domains = true});
}

/* A weight too small for a float's full precision is 0, which prunes less. */
static XpGpuGauge gauge_of(const XpReach *reach)
{
    XpGpuGauge gauge = {.scale = 1 / fmax(fmax(reach->weights[0], reach->weights[1]), reach->weights[2])};

    for (int k = 0; k < 3; k++)
        gauge.weights[k] =
            reach->weights[k] * gauge.scale < LEAST_WEIGHT ? 0 : (float)(reach->weights[k] * gauge.scale);
    return gauge;
}

static XpDevicePointer put(XpStream *stream, XpBuffer *buffer, const void *bytes, size_t size)
{
    xp_stream_send(stream, xp_stream_reserve(stream, buffer, size), &(struct iovec){(void *)bytes, size}, 1);
    return buffer->at;
}

void xp_gpu_samples_load(XpStream *stream, XpGpuSamples *to, XpSampleSet *set, const XpEstimation *estimation)
{
    size_t bytes = set->count * sizeof(XpPointSample), most = estimation->most;
    XpGpuGauge gauges[XP_MOST_PASSES];

    xp_stream_require(stream, set->count < XP_MOST_INDEX, "samples");

    Loader l = {stream,
                set,
                {xp_stream_scratch(stream, XP_ENTRIES, bytes), xp_stream_reserve(stream, &to->samples, bytes),
                 .frame = set->frame, .bounds = XP_EMPTY_BOX}};

    send_and_sort(&l);
    if (!set->is_finished && return_twins(&l)) {
        XpBuffer parted = to->samples;

        to->samples = stream->scratch[XP_ENTRIES];
        stream->scratch[XP_ENTRIES] = parted;
        xp_sample_set_finish(stream->env, set, true);
        send_and_sort(&l);
    }
    build_tree(stream, &l.build, &to->nodes);
    for (uint32_t i = 0; i < estimation->pass_count; i++)
        gauges[i] = gauge_of(&estimation->passes[i].reach);
    to->most = most;
    to->covariances = xp_most_covariances(estimation);
    to->head = (XpGpuEstimation){.estimation = put(stream, &to->estimation, estimation, sizeof *estimation),
                                 .gauges = put(stream, &to->gauges, gauges, estimation->pass_count * sizeof *gauges),
                                 .samples = l.build.to,
                                 .tree = l.build.tree,
                                 .frame = set->frame,
                                 .system_reals = most * XP_EQUATION_REALS +
                                                 (xp_is_kriging(&estimation->estimator) ? most * (most - 1) / 2 : 0)};
    xp_stream_wait(stream);
    xp_buffer_free(&stream->scratch[XP_ENTRIES]);
}

void xp_gpu_samples_free(XpGpuSamples *samples)
{
    xp_buffer_free(&samples->samples);
    xp_buffer_free(&samples->nodes);
    xp_buffer_free(&samples->estimation);
    xp_buffer_free(&samples->gauges);
}

/* Every launch takes each site some steps further. */
static void choose(XpStream *stream, XpGpuEstimation *g)
{
    do {
        if (stream->device->failed)
            xp_fail(stream->env, XP_DEVICE_FAILED);
        xp_stream_phase(stream, XP_KERNELS);
        g->counts = xp_stream_zeroed(stream, XP_COUNTS, sizeof(XpGpuCounts));
        xp_stream_launch(stream, xp_cuda.choose, g->count, g);
    } while (xp_gpu_counts(stream, g->counts).unfinished);
}

size_t xp_gpu_estimate(XpStream *stream, const XpGpuSamples *samples, const XpSite *sites, size_t count,
                       size_t scratch_bytes, const XpSiteEstimate **estimates)
{
    XpGpuEstimation g = samples->head;
    size_t list_bytes = 2 * sizeof(XpGpuNear) * samples->most, system_bytes = g.system_reals * sizeof(double);

    count = XP_MIN(count, stream->window / sizeof(XpSiteEstimate));
    count = XP_MIN(count, scratch_bytes / (list_bytes + system_bytes));
    g.count = count = XP_MIN(count, MOST_COVARIANCES / samples->covariances);
    g.sites = put(stream, &stream->scratch[XP_SITES], sites, count * sizeof *sites);
    g.choices = xp_stream_zeroed(stream, XP_CHOICES, count * sizeof(XpGpuChoosing));
    g.lists = xp_stream_scratch(stream, XP_RANKS, count * list_bytes);
    g.systems = xp_stream_scratch(stream, XP_SYSTEMS, (count + XP_WARP_THREADS) * system_bytes);
    g.estimates = xp_stream_scratch(stream, XP_FINDINGS, count * sizeof(XpSiteEstimate));
    choose(stream, &g);
    xp_stream_phase(stream, XP_KERNELS);
    xp_stream_launch(stream, xp_cuda.estimate, count, &g);
    *estimates = xp_stream_fetch(stream, XP_QUESTIONS, g.estimates, count * sizeof(XpSiteEstimate));
    return count;
}
