/* gpu_variogram: half the mean squared difference of the pairs of samples, by class of distance. */
#include "algo/estimate/lags.h"
#include "exec/arguments.h"
#include "exec/samples.h"
#include "exec/worker.h"
#include "geom/angle.h"
#include "ops/list.h"

typedef struct Parameters {
    XpSampling sampling;
    XpLagRule rule;

    /* What the threads have found, in the build side's arena; NULL until there is any. */
    pthread_mutex_t lock;
    XpLagClass *_Atomic totals;
} Parameters;

typedef struct Row {
    XpResult head;
    int32_t lag;
    int64_t pairs;
    double distance, gamma;
} Row;

static const XpColumn columns[] = {
    {XP_INTEGER_COLUMN, offsetof(Row, lag), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, distance), NULL},
    {XP_BIGINT_COLUMN, offsetof(Row, pairs), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, gamma), NULL},
};

typedef struct State {
    XpPageCache cache;
    XP_VECTOR(XpLagClass) classes;
} State;

static void parse_direction(XpArguments *arguments, XpLagRule *rule)
{
    double azimuth = xp_number_argument(arguments, "azimuth", 0), dip = xp_number_argument(arguments, "dip", 0);
    double tolerance = xp_number_argument(arguments, "tolerance", 22.5);
    double bandwidth = xp_number_argument(arguments, "bandwidth", INFINITY);

    rule->has_direction = xp_argument(arguments, "azimuth");
    if (!rule->has_direction && (dip != 0 || bandwidth != INFINITY))
        xp_refuse(arguments, "Give an azimuth too. For the vertical, any will do.", "a %s is given, but no direction",
                  dip != 0 ? "dip" : "bandwidth");
    if (!isfinite(azimuth))
        xp_refuse(arguments, NULL, "azimuth must be finite");
    if (!(fabs(dip) <= 90))
        xp_refuse(arguments, "Downward is negative.", "dip must be from -90 to 90, and is %.15g", dip);
    if (!(tolerance >= 0 && tolerance <= 90))
        xp_refuse(arguments, "It is the angle on each side of the axis.",
                  "tolerance must be from 0 to 90, and is %.15g", tolerance);
    if (!(bandwidth >= 0))
        xp_refuse(arguments, NULL, "bandwidth must not be negative, and is %.15g", bandwidth);
    if (dip != 0)
        xp_require_dims(arguments, 3, "a dip is given");

    XpEllipsoid direction = xp_ellipsoid((double[]){1, 1, 1}, (double[]){azimuth, dip, 0});

    memcpy(rule->axis, direction.axes[0], sizeof rule->axis);
    rule->cone = xp_turn_of(tolerance).cos * xp_turn_of(tolerance).cos;
    rule->bandwidth = bandwidth * bandwidth;
}

static void parse(XpArguments *arguments, XpQuery *query)
{
    Parameters *p = query->parameters;
    XpLagRule *rule = &p->rule;

    rule->lag = xp_positive_argument(arguments, "lag", "Give the width of a class, such as the spacing of the holes.");
    rule->lags = (int)xp_number_argument(arguments, "lags", -1);
    if (rule->lags < 0 || rule->lags > XP_MOST_LAGS)
        xp_refuse(arguments, "It is the number of the last class.", "lags must be from 0 to %d", XP_MOST_LAGS);

    double radius = (rule->lags + 0.5) * rule->lag * (1 + 0x1p-30); /* beyond all that rounds into the last class */

    if (radius > XP_MOST_LENGTH || radius < 1 / XP_MOST_LENGTH)
        xp_refuse(arguments, NULL, "a lag of %.15g is out of range", rule->lag);
    rule->ball = xp_ellipsoid((double[]){radius, radius, radius}, (double[3]){0});
    rule->per_length = ldexp(1, 60 - ilogb(radius));
    p->sampling = (XpSampling){xp_attribute_argument(arguments, "value", XP_B), XP_NO_ATTRIBUTE, XP_NO_ATTRIBUTE,
                               .is_signed = true, .frame = xp_frame_of(&rule->ball)};
    rule->reach = xp_reach_of(&rule->ball, &p->sampling.frame);
    parse_direction(arguments, rule);
    p->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    query->sampling = &p->sampling;
}

static void add_to_totals(XpWorker *worker, const XpLagClass *classes, size_t count)
{
    Parameters *p = worker->query->parameters;

    if (!p->totals)
        (void)XP_PUBLISH(p->totals, xp_alloc_zero(worker->env, &worker->build->arena, count * sizeof *classes));
    pthread_mutex_lock(&p->lock);
    for (XpLagClass *total = p->totals; count--; total++, classes++) {
        xp_sum_merge(&total->squares, &classes->squares);
        total->distances += classes->distances;
        total->pairs += classes->pairs;
    }
    pthread_mutex_unlock(&p->lock);
}

static size_t run(XpWorker *worker)
{
    const Parameters *p = worker->query->parameters;
    State *s = worker->state;
    size_t count = p->rule.lags + 1;
    XpLagClass *classes = memset(XP_RESERVE(worker->env, s->classes, count), 0, count * sizeof *classes);
    XpLagKernel *add_pairs = XP_AT_WIDTH(worker->query->simd, xp_add_pairs);
    XpPointSample sample;

    for (const XpFeature *feature = worker->slice.first; feature < worker->slice.end; feature++)
        if (xp_sample_of(worker->env, NULL, &p->sampling, feature, &sample))
            add_pairs(worker->env, &s->cache, &worker->build->samples, &p->rule, sample.at, sample.value, classes);
    add_to_totals(worker, classes, count);
    return 0;
}

static void conclude(const XpQuery *query, const XpSink *sink)
{
    const Parameters *p = query->parameters;

    for (int k = 0; k <= p->rule.lags; k++) {
        const XpLagClass *class = p->totals ? &p->totals[k] : NULL;
        Row row = {{.size = sizeof row}, k, class ? class->pairs / 2 : 0, NAN, NAN};

        if (class && class->pairs) {
            row.distance = (double)((long double)class->distances / (long double)class->pairs / p->rule.per_length);
            row.gamma = (double)(xp_sum_value(&class->squares) / (long double)class->pairs / 2);
        }
        sink->take_result(sink->self, &row.head);
    }
}

static void release(void *self)
{
    State *s = self;

    xp_free(s->cache.pages);
    XP_RELEASE(s->classes);
}

const XpOp xp_variogram_op = {
    .name = "variogram",
    .parameters_size = sizeof(Parameters),
    .parse = parse,
    .roles = {{.types = XP_POINT}, {.types = XP_POINT}},
    .is_symmetric = true,
    .order_hint = "Give a sample as its middle, as gpu_composites does.",
    .needs_one_unit = true,
    .grouping = {XP_NEVER_GROUP, XP_NEVER_GROUP},
    .access_2d = XP_BY_SAMPLES,
    .access_3d = XP_BY_SAMPLES,
    .state_size = sizeof(State),
    .run = run,
    .conclude = conclude,
    .release = release,
    .omitted_keys = XP_KEYS_OF(XP_A) | XP_KEYS_OF(XP_B),
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
};
