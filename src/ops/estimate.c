/* gpu_estimate: a value at each point of a, or in the block around it, from the samples of b. */
#include "algo/estimate/solver.h"
#include "exec/fields.h"
#include "exec/samples.h"
#include "exec/worker.h"
#include "ops/list.h"
#include "search/models.h"

#define MOST_CELLS 32 /* along an axis */

typedef struct Parameters {
    XpSampling sampling;
    size_t domain; /* among the attributes of a */
    XpEstimation estimation;
} Parameters;

typedef struct Row {
    XpResult head;
    XpSiteEstimate estimate;
} Row;

static const XpColumn columns[] = {
    {XP_FLOAT_COLUMN, offsetof(Row, estimate.estimated.value), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, estimate.estimated.variance), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, estimate.estimated.slope), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, estimate.estimated.negative_weight), NULL},
    {XP_INTEGER_COLUMN, offsetof(Row, estimate.samples), NULL},
    {XP_INTEGER_COLUMN, offsetof(Row, estimate.holes), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, estimate.nearest), NULL},
    {XP_NUMBER_COLUMN, offsetof(Row, estimate.pass), NULL},
};

typedef struct State {
    XP_VECTOR(XpSite) sites;
    XP_VECTOR(const XpFeature *) features; /* of those */

    /* On the CPU, sites wait until there is one for each lane. */
    XpChooser chooser;
    double guesses[XP_MOST_PASSES];
    XpSolver solver;
    XP_VECTOR(XpNearSample) samples;
    XpTarget targets[XP_MOST_LANES];
    const XpFeature *waiting[XP_MOST_LANES];
    uint32_t passes[XP_MOST_LANES];
    size_t waiting_count;
} State;

static void parse_method(XpArguments *arguments, XpEstimator *e)
{
    static const char *const methods[] = {"nearest", "inverse_distance", "simple_kriging", "ordinary_kriging", NULL};
    const XpArgument *method = xp_argument(arguments, "method"), *variogram = xp_argument(arguments, "variogram");

    e->method = method      ? (XpMethod)xp_choice(arguments, method, methods)
                : variogram ? XP_ORDINARY_KRIGING
                            : XP_INVERSE_DISTANCE;
    e->power = xp_number_argument(arguments, "power", 2);
    e->mean = xp_number_argument(arguments, "mean", NAN);
    if (variogram)
        xp_parse_variogram(arguments, variogram, &e->variogram);
    else if (xp_is_kriging(e))
        xp_refuse(arguments, "Fit a model to the rows of gpu_variogram.", "%s needs a variogram", methods[e->method]);
    if (!(e->power >= 0 && isfinite(e->power)))
        xp_refuse(arguments, NULL, "power must be finite and not negative, and is %.15g", e->power);
    if (e->method == XP_SIMPLE_KRIGING && !(fabs(e->mean) <= XP_MOST_VALUE))
        xp_refuse(arguments, "Give the domain's mean, or use ordinary_kriging.", "simple_kriging needs a finite mean");
    if (!method && !isnan(e->mean))
        xp_refuse(arguments, "Add method => 'simple_kriging', or leave the mean out.",
                  "a mean is given, but only simple kriging takes one");
}

static void parse_block(XpArguments *arguments, XpEstimator *e)
{
    const XpArgument *block = xp_argument(arguments, "block"), *discretize = xp_argument(arguments, "discretize");
    double size[3] = {0}, azimuth = xp_number_argument(arguments, "azimuth", 0);
    int cells[] = {1, 1, 1};

    if (block && block->count != 2 && block->count != 3)
        xp_refuse(arguments, "Give its size along X, Y and Z, as in block => '{10,10,5}'.",
                  "block must be three numbers, or in 2D two");
    if (block && discretize && (discretize->count < block->count || discretize->count > 3))
        xp_refuse(arguments, "Give the cells along X, Y and Z, as in discretize => '{4,4,2}'.",
                  "discretize must have a number for each of the block's sizes");
    for (size_t k = 0; block && k < block->count; k++) {
        size[k] = block->at[k];
        cells[k] = discretize ? (int)discretize->at[k] : 4;
        if (!(size[k] > 0 && size[k] <= XP_MOST_LENGTH))
            xp_refuse(arguments, NULL, "block must be positive and finite, and along %c is %.15g", (int)('X' + k),
                      size[k]);
        if (cells[k] < 1 || cells[k] > MOST_CELLS)
            xp_refuse(arguments, NULL, "discretize must be from 1 to %d, and along %c is %d", MOST_CELLS,
                      (int)('X' + k), cells[k]);
    }
    if (block)
        xp_require_dims(arguments, (int)block->count, "block has %zu numbers", block->count);
    if (!isfinite(azimuth))
        xp_refuse(arguments, NULL, "azimuth must be finite");
    xp_estimator_set_block(e, size, xp_is_kriging(e) ? cells : (int[]){1, 1, 1}, azimuth);
}

/* Returns whether any has a limit by hole. */
static bool parse_passes(XpArguments *arguments, XpEstimation *e, XpFrame *frame)
{
    const XpArgument *search = xp_argument(arguments, "search");
    size_t count = 0;
    const XpArgument *first = search ? xp_records(arguments, search, XP_MOST_PASSES, &count) : NULL;
    bool counts_holes = false;

    if (!count)
        xp_refuse(arguments, "Give at least its ranges, as in search => '{\"ranges\": [120, 60, 20]}'.",
                  "no search is given");
    e->pass_count = count;
    for (XpNeighbourhood *rule = e->passes; rule < e->passes + count; rule++) {
        xp_parse_search(arguments, first + (rule - e->passes), rule);
        *frame = xp_frame_of(&e->passes->ellipsoid);
        rule->reach = xp_reach_of(&rule->ellipsoid, frame);
        rule->takes_fewest = e->estimator.method == XP_NEAREST;
        e->most = XP_MAX(e->most, rule->most);
        counts_holes |= rule->most_per_hole != XP_NO_LIMIT || rule->least_holes > 1;
    }
    return counts_holes;
}

static void parse(XpArguments *arguments, XpQuery *query)
{
    Parameters *p = query->parameters;
    const XpArgument *hole = xp_argument(arguments, "hole"), *domain = xp_argument(arguments, "domain");

    parse_method(arguments, &p->estimation.estimator);
    parse_block(arguments, &p->estimation.estimator);

    bool needs_holes = parse_passes(arguments, &p->estimation, &p->sampling.frame) || hole;

    p->sampling.value = xp_attribute_argument(arguments, "value", XP_B);
    p->sampling.hole =
        xp_add_attribute(arguments, XP_B, hole ? hole->text : "hole", needs_holes ? XP_HOLE : XP_HOLE_IF_ANY);
    p->sampling.domain = domain ? xp_add_attribute(arguments, XP_B, domain->text, XP_LABEL) : XP_NO_ATTRIBUTE;
    p->domain = domain ? xp_add_attribute(arguments, XP_A, domain->text, XP_LABEL) : XP_NO_ATTRIBUTE;
    p->sampling.is_signed = xp_number_argument(arguments, "signed", false);
    p->sampling.estimation = &p->estimation;
    query->sampling = &p->sampling;
}

/* In cross-validation the point has the attributes of a sample, and its faults are reported for that. */
static void list_sites(XpWorker *worker)
{
    const Parameters *p = worker->query->parameters;
    State *s = worker->state;
    bool is_own = worker->query->mirrored;
    size_t attribute = is_own ? p->sampling.domain : p->domain, most = worker->slice.end - worker->slice.first;

    s->sites.count = 0;

    XpSite *site = XP_RESERVE(worker->env, s->sites, most);
    const XpFeature **listed = XP_RESERVE(worker->env, s->features, most);

    for (const XpFeature *feature = worker->slice.first; feature < worker->slice.end; feature++) {
        double domain = attribute == XP_NO_ATTRIBUTE ? 0 : feature->attributes->at[attribute];
        XpPointFault fault = xp_feature_point(feature, site->at);

        if (fault && !is_own)
            xp_refuse_point(worker->env, worker->output, XP_A, feature, fault);
        if (fault)
            continue;
        site->domain = isnan(domain) ? XP_NO_DOMAIN : (uint32_t)domain;
        site++->leaves_own_out = is_own && xp_sample_of(worker->env, NULL, &p->sampling, feature, &(XpPointSample){0});
        *listed++ = feature;
    }
    s->sites.count = site - s->sites.at;
}

XP_INLINE void emit(XpWorker *worker, const XpFeature *feature, const XpSiteEstimate *estimate)
{
    bool is_unsolved = estimate->pass && isnan(estimate->estimated.value);

    if (is_unsolved)
        xp_worker_refuse(worker, feature,
                         "Some of its samples are too close together for this variogram to tell apart. Give that "
                         "a nugget: a thousandth of its sill will do.",
                         "has a kriging system that cannot be solved");

    XpSiteEstimate *row = &((Row *)xp_worker_emit(worker, feature, &(XpFeature){0}, 0))->estimate;

    *row = *estimate;
    if (is_unsolved) {
        row->pass = 0;
        row->nearest = NAN;
    }
    if (!worker->build->samples.has_holes)
        row->holes = XP_NULL_INTEGER;
}

static double nearest_of(const XpTarget *target)
{
    const double *p = target->site.at;
    double least = INFINITY;

    XP_EACH_OF (s, target->samples, target->count) {
        double offset[] = {s->at[0] - p[0], s->at[1] - p[1], s->at[2] - p[2]};

        least = XP_MIN(least, XP_ALONG(offset, offset));
    }
    return sqrt(least);
}

static void emit_target(XpWorker *worker, const XpFeature *feature, const XpTarget *target, uint32_t pass,
                        XpEstimated estimated)
{
    emit(worker, feature,
         &(XpSiteEstimate){estimated, pass ? nearest_of(target) : NAN, target->count, target->holes, pass});
}

static void solve_waiting(XpWorker *worker, const XpEstimator *e)
{
    State *s = worker->state;
    XpEstimated results[XP_MOST_LANES];

    XP_AT_WIDTH(worker->query->simd, xp_solve)(worker->env, &s->solver, e, s->targets, s->waiting_count, results);
    for (size_t i = 0; i < s->waiting_count; i++)
        emit_target(worker, s->waiting[i], &s->targets[i], s->passes[i], results[i]);
    s->waiting_count = 0;
}

/* Returns the pass that found enough, from 1; or 0. */
static uint32_t search(XpWorker *worker, const XpEstimation *e, XpTarget *target)
{
    State *s = worker->state;

    for (uint32_t i = 0; i < e->pass_count; i++) {
        XP_AT_WIDTH(worker->query->simd, xp_choose_samples)
        (worker->env, &s->chooser, &worker->build->samples, &e->passes[i], target, &s->guesses[i]);
        if (xp_has_enough(&e->passes[i], target->count, target->holes))
            return i + 1;
    }
    return 0;
}

static void estimate(XpWorker *worker, const XpEstimation *e, size_t site)
{
    State *s = worker->state;
    XpTarget *target = &s->targets[s->waiting_count];
    const XpFeature *feature = s->features.at[site];

    target->site = s->sites.at[site];

    uint32_t pass = search(worker, e, target);

    if (!pass) {
        emit_target(worker, feature, target, 0, (XpEstimated)XP_NOT_ESTIMATED);
    } else if (xp_copies_first(&e->estimator, target->samples->distance)) {
        if (e->estimator.method == XP_NEAREST)
            target->count = target->holes = 1;
        emit_target(worker, feature, target, pass, xp_copy_of(&e->estimator, target->samples->value));
    } else {
        s->waiting[s->waiting_count] = feature;
        s->passes[s->waiting_count++] = pass;
    }
}

static void estimate_on_cpu(XpWorker *worker, size_t first)
{
    const XpEstimation *e = worker->query->sampling->estimation;
    State *s = worker->state;
    XpNearSample *samples = XP_RESERVE(worker->env, s->samples, (size_t)XP_MOST_LANES * e->most);

    for (size_t i = 0; i < XP_MOST_LANES; i++)
        s->targets[i].samples = samples + i * e->most;
    for (size_t site = first; site < s->sites.count; site++) {
        xp_tick(worker->env, 1);
        estimate(worker, e, site);
        if (s->waiting_count == XP_MOST_LANES)
            solve_waiting(worker, &e->estimator);
    }
    solve_waiting(worker, &e->estimator);
}

/* Returns how many sites it did, which is all unless the device has failed. */
static size_t estimate_on_device(XpWorker *worker, XpDevice *device)
{
    const State *s = worker->state;
    const XpSiteEstimate *estimates;
    size_t done = 0, count;

    while (done < s->sites.count &&
           (count = device->estimate(device, worker->env, s->sites.at + done, s->sites.count - done, &estimates)))
        XP_EACH_OF (estimate, estimates, count)
            emit(worker, s->features.at[done++], estimate);
    return done;
}

static size_t run(XpWorker *worker)
{
    list_sites(worker);
    estimate_on_cpu(worker, worker->build->device ? estimate_on_device(worker, worker->build->device) : 0);
    return 0;
}

static void release(void *self)
{
    State *s = self;

    XP_RELEASE(s->sites);
    XP_RELEASE(s->features);
    xp_free(s->chooser.cache.pages);
    XP_RELEASE(s->chooser.band);
    XP_RELEASE(s->chooser.ranking);
    xp_map_release(&s->chooser.taken);
    XP_RELEASE(s->solver.memory);
    XP_RELEASE(s->samples);
}

const XpOp xp_estimate_op = {
    .name = "estimate",
    .parameters_size = sizeof(Parameters),
    .parse = parse,
    .roles = {{.types = XP_POINT}, {.types = XP_POINT}},
    .is_symmetric = true,
    .order_hint = "Give a block as its centre, and a sample as its middle, as gpu_composites does.",
    .needs_one_unit = true,
    .grouping = {XP_NEVER_GROUP, XP_RANK_KEYS},
    .access_2d = XP_BY_SAMPLES,
    .access_3d = XP_BY_SAMPLES,
    .state_size = sizeof(State),
    .run = run,
    .release = release,
    .omitted_keys = XP_KEYS_OF(XP_B),
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
};
