/* gpu_intervals: the longest intervals of each line of a that are in or on each region of b. */
#include "algo/region/classify.h"
#include "exec/enclosure.h"
#include "exec/groups.h"
#include "geom/measure.h"
#include "geom/metric.h"
#include "ops/list.h"

typedef struct Row {
    XpResult head;
    uint32_t a_line;
    bool starts_inside, ends_inside;
    double from_measure, to_measure, length;
    double points[];
} Row;

static const XpColumn columns[] = {
    {XP_NUMBER_COLUMN, offsetof(Row, a_line), NULL},      {XP_FLOAT_COLUMN, offsetof(Row, from_measure), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, to_measure), NULL},   {XP_FLOAT_COLUMN, offsetof(Row, length), NULL},
    {XP_BOOL_COLUMN, offsetof(Row, starts_inside), NULL}, {XP_BOOL_COLUMN, offsetof(Row, ends_inside), NULL},
    {XP_LINE_COLUMN, offsetof(Row, points), NULL},
};

typedef struct State {
    XpGroups groups;
    XpClassifier classifier;
    XpSpans spans;
    XpDoubles points; /* of the open interval */
} State;

/* One line, on its way through one region. */
typedef struct Follower {
    XpWorker *worker;
    State *state;
    const XpFeature *a, *b;
    const XpChain *line;
    bool has_moved; /* some length of the line has been passed */

    /* The interval that has begun, if one is open. */
    bool is_open, starts_inside;
    double from_measure;
    long double length;
} Follower;

static double *new_point(const Follower *f)
{
    return XP_EXTEND(f->worker->env, f->state->points, (size_t)f->a->shapes->dims);
}

/* Adds a point to the interval, and returns its measure. */
static double add_point(const Follower *f, uint32_t segment, const XpImplicitPoint *at)
{
    return xp_point_and_measure_at(f->worker->env, f->a->shapes, segment, at, new_point(f));
}

static void begin_interval(Follower *f, uint32_t segment, const XpImplicitPoint *at, bool at_vertex)
{
    f->is_open = true;
    f->starts_inside = at_vertex && !f->has_moved;
    f->length = 0;
    f->state->points.count = 0;
    f->from_measure = add_point(f, segment, at);
}

static void end_interval(Follower *f, double to_measure, bool ends_inside)
{
    const XpDoubles *points = &f->state->points;
    double length = xp_narrow(f->worker->env, f->length);
    Row *row = xp_worker_emit(f->worker, f->a, f->b, points->count / f->a->shapes->dims);

    row->a_line = f->line->ordinal;
    row->starts_inside = f->starts_inside;
    row->ends_inside = ends_inside;
    row->from_measure = f->from_measure;
    row->to_measure = to_measure;
    row->length = length;
    memcpy(row->points, points->at, points->count * sizeof(double));
    f->is_open = false;
}

static void follow_spans(Follower *f, uint32_t segment, const XpSpan *spans, size_t count)
{
    XpEnv *env = f->worker->env;
    const XpShapes *shapes = f->a->shapes;
    const double *end = spans->start.to;
    long double length = xp_distance(spans->start.from, end, shapes->dims), entered = 0;

    for (size_t i = 0; i < count; i++) {
        const XpImplicitPoint *at = &spans[i].start;

        xp_tick(env, 1);
        if ((spans[i].inside || spans[i].along) == f->is_open)
            continue;

        long double fraction = i ? xp_implicit_fraction(at) : 0;

        if (f->is_open) {
            f->length += (fraction - entered) * length;
            end_interval(f, i ? add_point(f, segment, at) : xp_measure_at(env, shapes, segment, at), false);
        } else {
            begin_interval(f, segment, at, i == 0);
            entered = fraction;
        }
    }
    if (f->is_open) {
        f->length += (1 - entered) * length;
        memcpy(new_point(f), end, shapes->dims * sizeof *end);
    }
    f->has_moved = true;
}

static bool has_length(const XpSimplex *segment)
{
    return !xp_point_equal(segment->v[0], segment->v[1], segment->dims);
}

/* Follows segments that have no candidate, and so are all inside or all outside. */
static void follow_clear(Follower *f, uint32_t segment, uint32_t end, bool inside)
{
    for (; segment < end && (inside || f->is_open || !f->has_moved); segment++) {
        XpSimplex s = xp_primitive_simplex(f->a->shapes, segment);

        if (has_length(&s))
            follow_spans(f, segment,
                         &(XpSpan){.start = xp_implicit_vertex(s.v[0], s.v[0], s.v[1], s.dims), .inside = inside}, 1);
    }
}

static void end_line(Follower *f, uint32_t last_segment)
{
    XpSimplex s = xp_primitive_simplex(f->a->shapes, last_segment);
    XpImplicitPoint end = xp_implicit_vertex(s.v[1], s.v[0], s.v[1], s.dims);

    if (f->is_open)
        end_interval(f, xp_measure_at(f->worker->env, f->a->shapes, last_segment, &end), true);
}

/* Follows a whole line, and takes its candidates off the group's. */
static void follow(XpWorker *worker, XpGroup *group, const XpChain *line)
{
    Follower f = {.worker = worker, .state = worker->state, .a = group->a, .b = group->b, .line = line};
    XpSpans *spans = &f.state->spans;
    uint32_t end = line->first_primitive + line->primitive_count;
    bool known = false, inside = false;

    for (uint32_t segment = line->first_primitive, next; segment < end; segment = next) {
        XpSimplex s = xp_primitive_simplex(f.a->shapes, segment);

        next = xp_pairs_next(group->pairs, end);
        if (next > segment) {
            if (!known)
                inside = xp_region_locate(&worker->locator, f.b->region, s.v[0]) != XP_OUTSIDE;
            follow_clear(&f, segment, next, inside);
            continue;
        }

        XpPairRange own = xp_pairs_take(&group->pairs, next++);

        if (has_length(&s)) {
            xp_classify_segment(&f.state->classifier, s, f.b->region, own, XP_NO_PRIMITIVE, spans);
            follow_spans(&f, segment, spans->at, spans->count);
            inside = XP_LAST(*spans).inside;
            known = true;
        }
    }
    end_line(&f, end - 1);
}

static void visit_candidate(void *self, const XpCandidate *candidate)
{
    XpWorker *worker = self;

    xp_groups_add_candidate(worker, &((State *)worker->state)->groups, candidate);
}

/* A line that has no candidate may still lie wholly inside. */
static void visit_enclosure(XpWorker *worker, const XpEnclosure *e)
{
    XpGroup group = {.a = xp_enclosed(e), .b = xp_enclosing(e)};
    const XpChain *line = xp_primitive_chain(group.a->shapes, e->anchor);

    if (!xp_groups_have(&((State *)worker->state)->groups, group.a, line, group.b))
        follow(worker, &group, line);
}

static size_t run(XpWorker *worker)
{
    State *state = worker->state;

    state->classifier.locator = &worker->locator;
    xp_groups_clear(&state->groups);
    xp_worker_search(worker, visit_candidate);
    for (XpGroup group; xp_groups_next(worker->env, &state->groups, &group);)
        while (group.pairs.count)
            follow(worker, &group, xp_primitive_chain(group.a->shapes, group.pairs.at->primitive));
    xp_find_enclosures(worker, visit_enclosure);
    return state->groups.members.count;
}

static void release(void *self)
{
    State *state = self;

    xp_groups_release(&state->groups);
    XP_RELEASE(state->classifier.events);
    XP_RELEASE(state->spans);
    XP_RELEASE(state->points);
}

const XpOp xp_intervals_op = {
    .name = "intervals",
    .roles = {{.types = XP_LINE, .measures = true}, {.types = XP_AREAS, .solid = true}},
    .order_hint = "The lines come first, then the polygons or solids.",
    .grouping = {XP_NEVER_GROUP, XP_ALWAYS_GROUP},
    .state_size = sizeof(State),
    .run = run,
    .release = release,
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
};
