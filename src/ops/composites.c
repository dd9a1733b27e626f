/* gpu_composites: each hole's samples in equal steps, within each stretch of it in a domain. */
#include "algo/drill/composite.h"
#include "algo/drill/depth.h"
#include "exec/arguments.h"
#include "exec/samples.h"
#include "ops/list.h"
#include "search/stretches.h"

#define OVERHANG 1e-3 /* of a hole's depth. Without M, that is the length of its chords, which is a little short. */

typedef struct Parameters {
    double length;
    bool is_signed;
} Parameters;

typedef struct Row {
    XpResult head;
    XpComposite composite;
    double points[];
} Row;

static const XpColumn columns[] = {
    {XP_FLOAT_COLUMN, offsetof(Row, composite.from), NULL},    {XP_FLOAT_COLUMN, offsetof(Row, composite.to), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, composite.sampled), NULL}, {XP_FLOAT_COLUMN, offsetof(Row, composite.grade), NULL},
    {XP_CONVEX_COLUMN, offsetof(Row, points), NULL},
};

typedef struct State {
    XpStretches stretches;       /* first, for xp_find_stretches */
    XP_VECTOR(XpSample) samples; /* those with an assay, of each hole of the slice in turn; none for a bad one */
    XpIndices starts;            /* of each hole's, and then the end */
} State;

/* A hole's one line. */
typedef struct Path {
    const double *points, *depths;
    size_t segments;
} Path;

static void parse(XpArguments *arguments, XpQuery *query)
{
    Parameters *p = query->parameters;
    const XpArgument *samples = xp_argument(arguments, "samples");

    if (!samples)
        xp_refuse(arguments, "Name a table with from_measure and to_measure, in quotes.", "no samples are given");
    arguments->attributes[XP_A].intervals = (uint32_t)samples->at[0];
    arguments->attributes[XP_A].grade = xp_column_argument(arguments, "grade");
    p->length = xp_positive_argument(arguments, "length", "Give the length that a composite should have.");
    p->is_signed = xp_number_argument(arguments, "signed", false);
    query->builds_on_b = true;
    query->lacks_b = !xp_argument(arguments, "domains");
}

static Path path_of(const XpFeature *hole)
{
    const XpChain *line = &hole->shapes->chains.at[hole->object->first_chain];

    return (Path){xp_primitive_points(hole->shapes, line->first_primitive),
                  hole->shapes->measures.at + line->first_measure, line->primitive_count};
}

static bool check_path(XpWorker *worker, const XpFeature *hole)
{
    const Parameters *p = worker->query->parameters;

    if (hole->object->chain_count > 1)
        return xp_worker_refuse(worker, hole, "A hole is one row, with one line, and a name of its own.",
                                "has several lines");

    Path path = path_of(hole);

    for (size_t i = 0; i < path.segments; i++, xp_tick(worker->env, 1))
        if (!(path.depths[i] <= path.depths[i + 1] && isfinite(path.depths[i + 1] - path.depths[i])))
            return xp_worker_refuse(worker, hole, "M must be the depth from the collar, as xpred_desurvey gives it.",
                                    "has an M that goes from %.15g to %.15g", path.depths[i], path.depths[i + 1]);

    double steps = (path.depths[path.segments] - path.depths[0]) / p->length;

    return steps <= XP_MOST_COMPOSITES ||
           xp_worker_refuse(worker, hole, "Give a greater length.", "is %.3g composites long, and the limit is %d",
                            steps, XP_MOST_COMPOSITES);
}

static bool check_sample(XpWorker *worker, const XpFeature *hole, const XpSample *s)
{
    const Parameters *p = worker->query->parameters;
    Path path = path_of(hole);
    double top = path.depths[0], bottom = path.depths[path.segments], overhang = (bottom - top) * OVERHANG;

    if (isnan(s->from) || isnan(s->to))
        return xp_worker_refuse(worker, hole, "A sample needs two depths.", "has a sample with a depth that is NULL");
    if (s->from > s->to)
        return xp_worker_refuse(worker, hole, "The lesser depth comes first.", "has a sample from %.15g to %.15g",
                                s->from, s->to);
    if (s->from < top - overhang || s->to > bottom + overhang)
        return xp_worker_refuse(worker, hole, "Check their units, or desurvey the hole to its full depth.",
                                "runs from %.15g to %.15g, but has a sample from %.15g to %.15g", top, bottom, s->from,
                                s->to);
    if (isinf(s->grade) || (s->grade < 0 && !p->is_signed))
        return xp_worker_refuse(worker, hole, isinf(s->grade) ? "Use NULL for no assay." : XP_NEGATIVE_HINT,
                                "has a grade of %.15g from %.15g to %.15g", s->grade, s->from, s->to);
    return true;
}

/* Adds them in order, and returns whether they are sound. One with no assay or no length is no sample. */
static bool add_samples(XpWorker *worker, const XpFeature *hole)
{
    State *state = worker->state;
    size_t first = state->samples.count;

    for (const double *at = hole->attributes->at; at < hole->attributes->at + hole->attributes->count; at += 3) {
        XpSample s = {at[0], at[1], at[2], 0};

        xp_tick(worker->env, 1);
        if (!isnan(s.grade) && !check_sample(worker, hole, &s))
            return false;
        if (!isnan(s.grade) && s.from < s.to)
            *XP_PUSH(worker->env, state->samples) = s;
    }

    XpSample *samples = XP_RESERVE(worker->env, state->samples, 0) - (state->samples.count - first);
    size_t second = xp_samples_sort(worker->env, samples, state->samples.count - first);

    return !second ||
           xp_worker_refuse(worker, hole, "Leave out duplicate and check samples, with a view.",
                            "has samples that overlap, from %.15g to %.15g and from %.15g to %.15g",
                            samples[second - 1].from, samples[second - 1].to, samples[second].from, samples[second].to);
}

/* Beyond an end of the path, it is that end. */
static void point_at(Path path, double depth, double *point)
{
    size_t segment = 0;

    for (size_t end = path.segments, middle; (middle = (segment + end) / 2) > segment;)
        *(path.depths[middle] <= depth ? &segment : &end) = middle;

    const double *from = path.points + 3 * segment, *depths = path.depths + segment;
    double share = depth <= depths[0] ? 0 : depth >= depths[1] ? 1 : (depth - depths[0]) / (depths[1] - depths[0]);

    for (int k = 0; k < 3; k++)
        point[k] = (double)(from[k] + share * ((long double)from[3 + k] - from[k]));
}

/*
 * Each cut that only rounding parts from a sample's end is moved there. So no sliver of a sample is lost, or is given
 * to the step or the domain beside it.
 */
static void composite(XpWorker *worker, const XpFeature *hole, const XpFeature *domain, double from, double to)
{
    const Parameters *p = worker->query->parameters;
    const State *state = worker->state;
    const uint32_t *range = &state->starts.at[hole - worker->slice.first];
    const XpSample *samples = state->samples.at + range[0];
    size_t count = range[1] - range[0], next = xp_samples_find(samples, count, from - xp_depth_dust(from, from));

    from = xp_snap_depth(samples, count, next, from, xp_depth_dust(from, from));
    to = xp_snap_depth(samples, count, next, to, xp_depth_dust(to, to));

    double steps = fmax(floor((to - from) / p->length + 0.5), 1), step = (to - from) / steps, start = from;

    for (int i = 1; i <= (int)steps && next < count; i++, xp_tick(worker->env, 1)) {
        double end = i < (int)steps ? xp_composite_step_end(samples, count, next, from, step, i) : to;
        XpComposite c = xp_composite(samples, count, &next, start, end);

        start = end;
        if (!(c.sampled > 0))
            continue;

        Row *row = xp_worker_emit(worker, hole, domain, 1);

        row->composite = c;
        point_at(path_of(hole), c.from + (c.to - c.from) / 2, row->points);
    }
}

/* A stretch that reaches an end of its hole takes the samples that overhang there. */
static void visit_stretch(XpWorker *worker, const XpStretch *stretch)
{
    const State *state = worker->state;
    const uint32_t *range = &state->starts.at[stretch->a - worker->slice.first];
    double from = stretch->ends[0].measure, to = stretch->ends[1].measure;

    if (range[0] < range[1])
        composite(worker, stretch->a, stretch->b,
                  stretch->ends[0].is_line_end ? fmin(from, state->samples.at[range[0]].from) : from,
                  stretch->ends[1].is_line_end ? fmax(to, state->samples.at[range[1] - 1].to) : to);
}

static size_t run(XpWorker *worker)
{
    State *state = worker->state;

    state->samples.count = state->starts.count = 0;
    *XP_PUSH(worker->env, state->starts) = 0;
    for (const XpFeature *hole = worker->slice.first; hole < worker->slice.end; hole++) {
        size_t first = state->samples.count;

        if (!hole->object->primitive_count)
            xp_worker_warn(worker, XP_A, hole, XP_NO_SUCH_HOLE);
        else if (!check_path(worker, hole) || !add_samples(worker, hole))
            state->samples.count = first;
        *XP_PUSH(worker->env, state->starts) = state->samples.count;
        if (worker->query->lacks_b && first < state->samples.count)
            composite(worker, hole, &(XpFeature){0}, state->samples.at[first].from, XP_LAST(state->samples).to);
    }
    state->stretches.only_owned = true;
    return worker->query->lacks_b ? 0 : xp_find_stretches(worker, visit_stretch);
}

static void release(void *self)
{
    State *state = self;

    xp_stretches_release(&state->stretches);
    XP_RELEASE(state->samples);
    XP_RELEASE(state->starts);
}

const XpOp xp_composites_op = {
    .name = "composites",
    .parameters_size = sizeof(Parameters),
    .parse = parse,
    .side_names = (const XpSideNames[]){{"holes", "hole_key", NULL}, {"domains", "domain_key", NULL}},
    .roles = {{.types = XP_LINE, .measures = true}, {.types = XP_AREAS, .solid = true}},
    .is_only_3d = true,
    .needs_one_unit = true,
    .order_hint = "The holes are lines, and the domains solids.",
    .state_size = sizeof(State),
    .run = run,
    .release = release,
    .omitted_keys = XP_ID_OF(XP_A) | XP_ID_OF(XP_B),
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
};
