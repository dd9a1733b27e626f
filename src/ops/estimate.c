/* gpu_estimate: a value at each point of a, or in the block around it, from the samples of b. */
#include "algo/estimate/solver.h"
#include "exec/fields.h"
#include "exec/samples.h"
#include "exec/worker.h"
#include "ops/list.h"
#include "search/models.h"

#define MOST_PASSES 16
#define MOST_CELLS 32 /* along an axis */

typedef struct Parameters {
    XpSampling sampling;
    size_t domain; /* among the attributes of a */
    XpEstimator estimator;
    XpNeighbourhood passes[MOST_PASSES];
    size_t pass_count;
    uint32_t most; /* samples, in any pass */
} Parameters;

typedef struct Row {
    XpResult head;
    XpEstimated estimated;
    double nearest;
    int32_t samples, holes;
    uint32_t pass;
} Row;

static const XpColumn columns[] = {
    {XP_FLOAT_COLUMN, offsetof(Row, estimated.value), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, estimated.variance), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, estimated.slope), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, estimated.negative_weight), NULL},
    {XP_INTEGER_COLUMN, offsetof(Row, samples), NULL},
    {XP_INTEGER_COLUMN, offsetof(Row, holes), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, nearest), NULL},
    {XP_NUMBER_COLUMN, offsetof(Row, pass), NULL},
};

/* Points wait until there is one for each lane. */
typedef struct State {
    XpChooser chooser;
    double guesses[MOST_PASSES];
    XpSolver solver;
    XP_VECTOR(XpNearSample) samples;
    XpTarget targets[XP_MOST_LANES];
    const XpFeature *features[XP_MOST_LANES];
    uint32_t passes[XP_MOST_LANES];
    size_t waiting;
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
static bool parse_passes(XpArguments *arguments, Parameters *p)
{
    const XpArgument *search = xp_argument(arguments, "search");
    const XpArgument *first = search ? xp_records(arguments, search, MOST_PASSES, &p->pass_count) : NULL;
    bool counts_holes = false;

    if (!p->pass_count)
        xp_refuse(arguments, "Give at least its ranges, as in search => '{\"ranges\": [120, 60, 20]}'.",
                  "no search is given");
    for (XpNeighbourhood *rule = p->passes; rule < p->passes + p->pass_count; rule++) {
        xp_parse_search(arguments, first + (rule - p->passes), rule);
        p->sampling.frame = xp_frame_of(&p->passes->ellipsoid);
        rule->reach = xp_reach_of(&rule->ellipsoid, &p->sampling.frame);
        rule->takes_fewest = p->estimator.method == XP_NEAREST;
        p->most = XP_MAX(p->most, rule->most);
        counts_holes |= rule->most_per_hole != XP_NO_LIMIT || rule->least_holes > 1;
    }
    return counts_holes;
}

static void parse(XpArguments *arguments, XpQuery *query)
{
    Parameters *p = query->parameters;
    const XpArgument *hole = xp_argument(arguments, "hole"), *domain = xp_argument(arguments, "domain");

    parse_method(arguments, &p->estimator);
    parse_block(arguments, &p->estimator);

    bool needs_holes = parse_passes(arguments, p) || hole;

    p->sampling.value = xp_attribute_argument(arguments, "value", XP_B);
    p->sampling.hole =
        xp_add_attribute(arguments, XP_B, hole ? hole->text : "hole", needs_holes ? XP_HOLE : XP_HOLE_IF_ANY);
    p->sampling.domain = domain ? xp_add_attribute(arguments, XP_B, domain->text, XP_LABEL) : XP_NO_ATTRIBUTE;
    p->domain = domain ? xp_add_attribute(arguments, XP_A, domain->text, XP_LABEL) : XP_NO_ATTRIBUTE;
    p->sampling.is_signed = xp_number_argument(arguments, "signed", false);
    p->sampling.merges_twins = true;
    query->sampling = &p->sampling;
}

static double true_distance(const XpTarget *target)
{
    double least = INFINITY;

    XP_EACH_OF (s, target->samples, target->count) {
        double x = s->at[0] - target->at[0], y = s->at[1] - target->at[1], z = s->at[2] - target->at[2];

        least = XP_MIN(least, x * x + y * y + z * z);
    }
    return sqrt(least);
}

/* The pass is 0 if there is no estimate. */
static void emit(XpWorker *worker, const XpFeature *feature, const XpTarget *target, uint32_t pass,
                 XpEstimated estimated)
{
    Row *row = xp_worker_emit(worker, feature, &(XpFeature){0}, 0);

    row->estimated = estimated;
    row->nearest = pass ? true_distance(target) : NAN;
    row->samples = (int32_t)target->count;
    row->holes = worker->build->samples.has_holes ? (int32_t)target->holes : XP_NULL_INTEGER;
    row->pass = pass;
}

static void solve_waiting(XpWorker *worker)
{
    const Parameters *p = worker->query->parameters;
    State *s = worker->state;
    XpEstimated results[XP_MOST_LANES];

    XP_AT_WIDTH(worker->query->simd, xp_solve)(worker->env, &s->solver, &p->estimator, s->targets, s->waiting, results);
    for (size_t i = 0; i < s->waiting; i++) {
        bool is_solved = !isnan(results[i].value);

        if (!is_solved)
            xp_worker_refuse(worker, s->features[i],
                             "Some of its samples are too close together for this variogram to tell apart. Give that "
                             "a nugget: a thousandth of its sill will do.",
                             "has a kriging system that cannot be solved");
        emit(worker, s->features[i], &s->targets[i], is_solved ? s->passes[i] : 0, results[i]);
    }
    s->waiting = 0;
}

/* Returns the pass that found enough, from 1; or 0. */
static uint32_t search(XpWorker *worker, XpTarget *target)
{
    const Parameters *p = worker->query->parameters;
    State *s = worker->state;

    for (uint32_t i = 0; i < p->pass_count; i++) {
        XP_AT_WIDTH(worker->query->simd, xp_choose_samples)
        (worker->env, &s->chooser, &worker->build->samples, &p->passes[i], target, &s->guesses[i]);
        if (xp_has_enough(&p->passes[i], target))
            return i + 1;
    }
    return 0;
}

/* In cross-validation the point has the attributes of a sample, and its faults are reported for that. */
static bool set_target(XpWorker *worker, const XpFeature *feature, XpTarget *target)
{
    const Parameters *p = worker->query->parameters;
    bool is_own = worker->query->mirrored;
    size_t attribute = is_own ? p->sampling.domain : p->domain;
    double domain = attribute == XP_NO_ATTRIBUTE ? 0 : feature->attributes->at[attribute];
    XpPointFault fault = xp_feature_point(feature, target->at);

    if (fault && !is_own)
        xp_refuse_point(worker->env, worker->output, XP_A, feature, fault);
    target->domain = isnan(domain) ? UINT32_MAX : (uint32_t)domain;
    target->leaves_own_out = is_own && xp_sample_of(worker->env, NULL, &p->sampling, feature, &(XpPointSample){0});
    return !fault;
}

static void estimate(XpWorker *worker, const XpFeature *feature)
{
    const XpEstimator *e = &((const Parameters *)worker->query->parameters)->estimator;
    State *s = worker->state;
    XpTarget *target = &s->targets[s->waiting];

    if (!set_target(worker, feature, target))
        return;

    uint32_t pass = search(worker, target);

    if (!pass) {
        emit(worker, feature, target, 0, (XpEstimated){NAN, NAN, NAN, NAN});
    } else if (e->method == XP_NEAREST || (target->samples->distance == 0 && xp_cell_count(e) == 1)) {
        if (e->method == XP_NEAREST)
            target->count = target->holes = 1;
        emit(worker, feature, target, pass,
             (XpEstimated){target->samples->value, xp_is_kriging(e) ? 0 : NAN, xp_is_kriging(e) ? 1 : NAN, 0});
    } else {
        s->features[s->waiting] = feature;
        s->passes[s->waiting++] = pass;
    }
}

static size_t run(XpWorker *worker)
{
    const Parameters *p = worker->query->parameters;
    State *s = worker->state;
    XpNearSample *samples = XP_RESERVE(worker->env, s->samples, (size_t)XP_MOST_LANES * p->most);

    for (size_t i = 0; i < XP_MOST_LANES; i++)
        s->targets[i].samples = samples + i * p->most;
    for (const XpFeature *feature = worker->slice.first; feature < worker->slice.end; feature++) {
        xp_tick(worker->env, 1);
        estimate(worker, feature);
        if (s->waiting == XP_MOST_LANES)
            solve_waiting(worker);
    }
    solve_waiting(worker);
    return 0;
}

static void release(void *self)
{
    State *s = self;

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
