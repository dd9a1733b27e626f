/* The longest stretches of each line that are in or on each region. */
#include "exec/worker.h"

/* Follows one line through one region. The points of the stretch in hand are in task->points. */
typedef struct Follower {
    XpTask *task;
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
    return XP_EXTEND(f->task->env, f->task->points, (size_t)f->shapes->dims);
}

static void begin_stretch(Follower *f, uint32_t part, const XpSpot *spot, bool at_vertex)
{
    f->open = true;
    f->starts_inside = at_vertex && !f->moved;
    f->length = 0;
    f->task->points.count = 0;
    f->from_measure = xp_task_place(f->task, f->shapes, part, spot, new_point(f));
}

static void end_stretch(Follower *f, double to_measure, bool ends_inside)
{
    XpTask *task = f->task;
    double length = xp_narrow(task->env, f->length);
    XpResult *result = xp_output_add(task->env, task->output, &f->shapes->objects.at[f->line->object], f->region,
                                     task->points.count / f->shapes->dims);

    result->parts[0] = (int32_t)f->line->ordinal;
    result->flags[0] = f->starts_inside;
    result->flags[1] = ends_inside;
    result->values[0] = f->from_measure;
    result->values[1] = to_measure;
    result->values[2] = length;
    memcpy(result->points, task->points.at, task->points.count * sizeof(double));
    f->open = false;
}

static void follow_legs(Follower *f, uint32_t part, const XpLeg *legs, size_t count)
{
    const double *a = legs->start.from, *b = legs->start.to;
    long double length = xp_distance(a, b, f->shapes->dims), entered = 0;

    for (size_t i = 0; i < count; i++) {
        const XpSpot *spot = &legs[i].start;

        xp_tick(f->task->env, 1);
        if ((legs[i].inside || legs[i].along) == f->open)
            continue;

        long double fraction = i ? xp_spot_fraction(spot) : 0;

        if (f->open) {
            f->length += (fraction - entered) * length;
            end_stretch(f,
                        i ? xp_task_place(f->task, f->shapes, part, spot, new_point(f))
                          : xp_task_measure(f->task, f->shapes, part, spot),
                        false);
        } else {
            begin_stretch(f, part, spot, i == 0);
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
static void follow_untouched(Follower *f, uint32_t part, uint32_t end, bool inside)
{
    for (; part < end && (inside || f->open || !f->moved); part++) {
        XpSimplex s = xp_part_simplex(f->shapes, part);

        if (has_length(&s))
            follow_legs(f, part, &(XpLeg){.start = xp_spot_at(s.v[0], s.v[0], s.v[1], s.dims), .inside = inside}, 1);
    }
}

/* Returns the touches after the line's own. */
static const XpTouch *follow(Follower *f, const XpTouch *touch, const XpTouch *end)
{
    XpTask *task = f->task;
    uint32_t part = f->line->first_part, line_end = part + f->line->part_count;
    bool known = false, inside = false;

    for (uint32_t next; part < line_end; part = next) {
        XpSimplex segment = xp_part_simplex(f->shapes, part);

        next = touch < end ? XP_MIN(touch->part, line_end) : line_end;
        if (next > part) {
            if (!known)
                inside = xp_region_locate(&task->locator, f->region, segment.v[0]) != XP_OUTSIDE;
            follow_untouched(f, part, next, inside);
            continue;
        }

        const XpTouch *after = xp_touches_of_part(touch, end);

        if (has_length(&segment)) {
            xp_walk(&task->walker, segment, f->region, touch, after, XP_NO_PART, &task->legs);
            follow_legs(f, part, task->legs.at, task->legs.count);
            inside = XP_LAST(task->legs).inside;
            known = true;
        }
        touch = after;
        next++;
    }
    if (f->open) {
        XpSimplex last = xp_part_simplex(f->shapes, line_end - 1);
        XpSpot spot = xp_spot_at(last.v[1], last.v[0], last.v[1], last.dims);

        end_stretch(f, xp_task_measure(task, f->shapes, line_end - 1, &spot), true);
    }
    return touch;
}

static Follower follower(XpTask *task, const XpShapes *shapes, uint32_t part, const XpObject *region)
{
    return (Follower){.task = task, .region = region, .shapes = shapes, .line = xp_part_chain(shapes, part)};
}

/* A line that touches nothing may still lie wholly inside. */
static void visit_enclosure(XpTask *task, const XpEnclosure *e)
{
    Follower f = follower(task, e->shapes, e->part, e->region);
    XpTouch sought = {.object = xp_part_object(e->shapes, e->part), .region = e->region, .part = e->part};
    const XpTouch *touch = xp_touches_seek(task->touches.at, task->touches.count, sought);

    if (task->touches.count == 0 || touch > &XP_LAST(task->touches) || touch->object != sought.object ||
        touch->region != e->region || touch->part >= e->part + f.line->part_count)
        follow(&f, NULL, NULL);
}

void xp_run_intervals(XpTask *task)
{
    xp_task_find_touches(task);
    for (size_t i = 0; i < task->touches.count;) {
        const XpTouch *touch = task->touches.at + i, *end = xp_touches_of_pair(touch, &XP_LAST(task->touches) + 1);

        i += end - touch;
        while (touch < end) {
            Follower f = follower(task, touch->object->shapes, touch->part, touch->region);

            touch = follow(&f, touch, end);
        }
    }
    xp_task_find_enclosures(task, visit_enclosure);
}
