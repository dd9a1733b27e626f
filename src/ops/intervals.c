/* The longest stretches of each line that are in or on each region. */
#include "exec/worker.h"

/* Follows one line through one region. The points of the stretch in hand are in task->points. */
typedef struct Follower {
    XpWorker *worker;
    const XpObject *region;
    const XpShapes *shapes;
    const XpChain *line;
    bool open;  /* a stretch has begun */
    bool moved; /* some length of the line has been passed */
    bool starts_inside;
    double from_measure;
    long double length;
} Follower;

static double *new_point(Follower *f)
{
    return XP_EXTEND(f->worker->env, f->worker->points, (size_t)f->shapes->dims);
}

static void begin_stretch(Follower *f, uint32_t primitive, const XpImplicitPoint *implicit, bool at_vertex)
{
    f->open = true;
    f->starts_inside = at_vertex && !f->moved;
    f->length = 0;
    f->worker->points.count = 0;
    f->from_measure = xp_worker_point_and_measure(f->worker, f->shapes, primitive, implicit, new_point(f));
}

static void end_stretch(Follower *f, double to_measure, bool ends_inside)
{
    XpWorker *worker = f->worker;
    double length = xp_narrow(worker->env, f->length);
    XpResult *result = xp_output_add(worker->env, worker->output, &f->shapes->objects.at[f->line->object], f->region,
                                     worker->points.count / f->shapes->dims);

    result->primitives[0] = (int32_t)f->line->ordinal;
    result->flags[0] = f->starts_inside;
    result->flags[1] = ends_inside;
    result->values[0] = f->from_measure;
    result->values[1] = to_measure;
    result->values[2] = length;
    memcpy(result->points, worker->points.at, worker->points.count * sizeof(double));
    f->open = false;
}

static void follow_spans(Follower *f, uint32_t primitive, const XpSpan *spans, size_t count)
{
    const double *a = spans->start.from, *b = spans->start.to;
    long double length = xp_distance(a, b, f->shapes->dims), entered = 0;

    for (size_t i = 0; i < count; i++) {
        const XpImplicitPoint *implicit = &spans[i].start;

        xp_tick(f->worker->env, 1);
        if ((spans[i].inside || spans[i].along) == f->open)
            continue;

        long double fraction = i ? xp_implicit_fraction(implicit) : 0;

        if (f->open) {
            f->length += (fraction - entered) * length;
            end_stretch(f,
                        i ? xp_worker_point_and_measure(f->worker, f->shapes, primitive, implicit, new_point(f))
                          : xp_worker_measure(f->worker, f->shapes, primitive, implicit),
                        false);
        } else {
            begin_stretch(f, primitive, implicit, i == 0);
            entered = fraction;
        }
    }
    if (f->open) {
        f->length += (1 - entered) * length;
        memcpy(new_point(f), b, f->shapes->dims * sizeof *b);
    }
    f->moved = true;
}

static bool has_length(const XpSimplex *segment)
{
    return !xp_point_equal(segment->v[0], segment->v[1], segment->dims);
}

/* Follows segments that touch nothing, and so are all inside or all outside. */
static void follow_untouched(Follower *f, uint32_t primitive, uint32_t end, bool inside)
{
    for (; primitive < end && (inside || f->open || !f->moved); primitive++) {
        XpSimplex s = xp_primitive_simplex(f->shapes, primitive);

        if (has_length(&s))
            follow_spans(f, primitive,
                         &(XpSpan){.start = xp_implicit_vertex(s.v[0], s.v[0], s.v[1], s.dims), .inside = inside}, 1);
    }
}

/* Returns the touches after the line's own. */
static const XpTouch *follow(Follower *f, const XpTouch *touch, const XpTouch *end)
{
    XpWorker *worker = f->worker;
    uint32_t primitive = f->line->first_primitive, line_end = primitive + f->line->primitive_count;
    bool known = false, inside = false;

    for (uint32_t next; primitive < line_end; primitive = next) {
        XpSimplex segment = xp_primitive_simplex(f->shapes, primitive);

        next = touch < end ? XP_MIN(touch->primitive, line_end) : line_end;
        if (next > primitive) {
            if (!known)
                inside = xp_region_locate(&worker->locator, f->region, segment.v[0]) != XP_OUTSIDE;
            follow_untouched(f, primitive, next, inside);
            continue;
        }

        const XpTouch *after = xp_touches_of_primitive(touch, end);

        if (has_length(&segment)) {
            xp_classify_segment(&worker->classifier, segment, f->region, touch, after, XP_NO_PRIMITIVE, &worker->spans);
            follow_spans(f, primitive, worker->spans.at, worker->spans.count);
            inside = XP_LAST(worker->spans).inside;
            known = true;
        }
        touch = after;
        next++;
    }
    if (f->open) {
        XpSimplex last = xp_primitive_simplex(f->shapes, line_end - 1);
        XpImplicitPoint implicit = xp_implicit_vertex(last.v[1], last.v[0], last.v[1], last.dims);

        end_stretch(f, xp_worker_measure(worker, f->shapes, line_end - 1, &implicit), true);
    }
    return touch;
}

static Follower follower(XpWorker *worker, const XpShapes *shapes, uint32_t primitive, const XpObject *region)
{
    return (Follower){
        .worker = worker, .region = region, .shapes = shapes, .line = xp_primitive_chain(shapes, primitive)};
}

/* A line that touches nothing may still lie wholly inside. */
static void visit_enclosure(XpWorker *worker, const XpEnclosure *e)
{
    Follower f = follower(worker, e->shapes, e->primitive, e->region);
    XpTouch sought = {
        .object = xp_primitive_object(e->shapes, e->primitive), .region = e->region, .primitive = e->primitive};
    const XpTouch *touch = xp_touches_seek(worker->touches.at, worker->touches.count, sought);

    if (worker->touches.count == 0 || touch > &XP_LAST(worker->touches) || touch->object != sought.object ||
        touch->region != e->region || touch->primitive >= e->primitive + f.line->primitive_count)
        follow(&f, NULL, NULL);
}

void xp_run_intervals(XpWorker *worker)
{
    xp_worker_find_touches(worker);
    for (size_t i = 0; i < worker->touches.count;) {
        const XpTouch *touch = worker->touches.at + i, *end = xp_touches_of_pair(touch, &XP_LAST(worker->touches) + 1);

        i += end - touch;
        while (touch < end) {
            Follower f = follower(worker, touch->object->shapes, touch->primitive, touch->region);

            touch = follow(&f, touch, end);
        }
    }
    xp_worker_find_enclosures(worker, visit_enclosure);
}
