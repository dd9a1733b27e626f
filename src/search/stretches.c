#include "search/stretches.h"

#include "search/enclosure.h"
#include "geom/measure.h"
#include "geom/metric.h"

/* One line, on its way through one region. */
typedef struct Follower {
    XpWorker *worker;
    XpStretches *state;
    bool has_moved;    /* some length of the line has been passed */
    bool is_open;      /* a stretch has begun */
    XpStretch stretch; /* its second end is where it has come to */
} Follower;

static double *new_point(const Follower *f)
{
    return XP_EXTEND(f->worker->env, f->state->points, (size_t)f->stretch.a->shapes->dims);
}

/* Adds a point to the stretch, and returns its measure. */
static double add_point(const Follower *f, uint32_t segment, const XpImplicitPoint *at)
{
    return xp_point_and_measure_at(f->worker->env, f->stretch.a->shapes, segment, at, new_point(f));
}

static void begin_stretch(Follower *f, uint32_t segment, const XpImplicitPoint *at, bool at_vertex)
{
    f->is_open = true;
    f->stretch.length = 0;
    f->state->points.count = 0;
    f->stretch.ends[0] = (XpStretchEnd){segment, add_point(f, segment, at), at_vertex && !f->has_moved, *at};
}

static void end_stretch(Follower *f, double measure, bool is_line_end)
{
    f->stretch.ends[1].measure = measure;
    f->stretch.ends[1].is_line_end = is_line_end;
    f->stretch.points = f->state->points.at;
    f->stretch.point_count = f->state->points.count / f->stretch.a->shapes->dims;
    f->state->visit(f->worker, &f->stretch);
    f->is_open = false;
}

static void follow_spans(Follower *f, uint32_t segment, const XpSpan *spans, size_t count)
{
    XpEnv *env = f->worker->env;
    const XpShapes *shapes = f->stretch.a->shapes;
    const double *end = spans->start.to;
    long double length = xp_distance(spans->start.from, end, shapes->dims), entered = 0;

    for (size_t i = 0; i < count; i++) {
        const XpImplicitPoint *at = &spans[i].start;

        xp_tick(env, 1);
        if ((spans[i].inside || (spans[i].along && !f->state->only_owned)) == f->is_open)
            continue;

        long double fraction = i ? xp_implicit_fraction(at) : 0;

        if (f->is_open) {
            f->stretch.length += (fraction - entered) * length;
            if (i)
                f->stretch.ends[1] = (XpStretchEnd){segment, .at = *at};
            end_stretch(f, i ? add_point(f, segment, at) : xp_measure_at(env, shapes, segment, at), false);
        } else {
            begin_stretch(f, segment, at, i == 0);
            entered = fraction;
        }
    }
    if (f->is_open) {
        f->stretch.length += (1 - entered) * length;
        f->stretch.ends[1] =
            (XpStretchEnd){segment, .at = xp_implicit_vertex(end, spans->start.from, end, shapes->dims)};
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
        XpSimplex s = xp_primitive_simplex(f->stretch.a->shapes, segment);

        if (has_length(&s))
            follow_spans(f, segment,
                         &(XpSpan){.start = xp_implicit_vertex(s.v[0], s.v[0], s.v[1], s.dims), .inside = inside}, 1);
    }
}

static void end_line(Follower *f, uint32_t last_segment)
{
    XpSimplex s = xp_primitive_simplex(f->stretch.a->shapes, last_segment);
    XpImplicitPoint end = xp_implicit_vertex(s.v[1], s.v[0], s.v[1], s.dims);

    if (f->is_open)
        end_stretch(f, xp_measure_at(f->worker->env, f->stretch.a->shapes, last_segment, &end), true);
}

/* Follows a whole line, and takes its candidates off the group's. */
static void follow(XpWorker *worker, XpGroup *group, const XpChain *line)
{
    Follower f = {
        .worker = worker, .state = worker->state, .stretch = {group->a, group->b, line, .pairs = group->pairs}};
    XpSpans *spans = &f.state->spans;
    uint32_t end = line->first_primitive + line->primitive_count;
    bool known = false, inside = false;

    for (uint32_t segment = line->first_primitive, next; segment < end; segment = next) {
        XpSimplex s = xp_primitive_simplex(group->a->shapes, segment);

        next = xp_pairs_next(group->pairs, end);
        if (next > segment) {
            if (!known)
                inside = xp_region_locate(&worker->locator, group->b->region, s.v[0]) != XP_OUTSIDE;
            follow_clear(&f, segment, next, inside);
            continue;
        }

        XpPairRange own = xp_pairs_take(&group->pairs, next++);

        if (has_length(&s)) {
            xp_classify_segment(&f.state->classifier, s, group->b->region, own, XP_NO_PRIMITIVE, spans);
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

    xp_groups_add_candidate(worker, &((XpStretches *)worker->state)->groups, candidate);
}

/* A line that has no candidate may still lie wholly inside. */
static void visit_enclosure(XpWorker *worker, const XpEnclosure *e)
{
    XpGroup group = {.a = xp_enclosed(e), .b = xp_enclosing(e)};
    const XpChain *line = xp_primitive_chain(group.a->shapes, e->anchor);

    if (!xp_groups_have(&((XpStretches *)worker->state)->groups, group.a, line, group.b))
        follow(worker, &group, line);
}

size_t xp_find_stretches(XpWorker *worker, XpStretchVisitor *visit)
{
    XpStretches *state = worker->state;

    state->visit = visit;

    state->classifier.locator = &worker->locator;
    xp_groups_clear(&state->groups);
    xp_worker_search(worker, visit_candidate);
    for (XpGroup group; xp_groups_next(worker->env, &state->groups, &group);)
        while (group.pairs.count)
            follow(worker, &group, xp_primitive_chain(group.a->shapes, group.pairs.at->primitive));
    xp_find_enclosures(worker, visit_enclosure);
    return state->groups.members.count;
}

static void put_measured_points(const XpStretch *stretch, double *to)
{
    const XpShapes *shapes = stretch->a->shapes;
    const double *measures = shapes->measures.at + stretch->line->first_measure;
    uint32_t segment = stretch->ends[0].segment;
    int dims = shapes->dims;

    for (size_t i = 0; i < stretch->point_count; i++, to += dims + 1) {
        memcpy(to, stretch->points + dims * i, dims * sizeof *to);
        to[dims] = stretch->ends[i > 0].measure;
        if (i == 0 || i + 1 == stretch->point_count)
            continue;
        while (xp_point_equal(xp_primitive_points(shapes, segment), xp_primitive_points(shapes, segment) + dims, dims))
            segment++;
        to[dims] = measures[++segment - stretch->line->first_primitive];
    }
}

void *xp_stretch_emit(XpWorker *worker, const XpStretch *stretch, bool with_m)
{
    size_t dims = stretch->a->shapes->dims, count = stretch->point_count;
    XpResult *row = xp_worker_emit(worker, stretch->a, stretch->b, with_m ? count + (count + dims - 1) / dims : count);
    double *points = (double *)((char *)row + worker->query->op->row_size);

    row->point_count = count;
    row->has_m = with_m;
    if (with_m)
        put_measured_points(stretch, points);
    else
        memcpy(points, stretch->points, count * dims * sizeof *points);
    return row;
}

void xp_stretches_release(void *self)
{
    XpStretches *state = self;

    xp_groups_release(&state->groups);
    XP_RELEASE(state->classifier.events);
    XP_RELEASE(state->spans);
    XP_RELEASE(state->points);
}
