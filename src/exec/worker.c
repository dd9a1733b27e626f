#include "exec/worker.h"

#include "algo/region/silhouette.h"

#define MAX_SLICE (1 << 20)
#define TETRAHEDRON 4 /* the fewest triangles that enclose anything */

void xp_task_init(XpTask *task, XpEnv *env, const XpQuery *query)
{
    memset(task, 0, sizeof *task);
    task->env = task->search.env = task->locator.env = env;
    task->query = query;
    task->slice_size = 4;
    task->search.simd = query->simd;
    task->walker.locator = task->gauge.locator = &task->locator;
    task->surveyor = (XpSurveyor){.walker = &task->walker, .search = &task->search, .scratch = &task->grid_heap};
    xp_heap_init(&task->grid_heap, env->heap->budget);
}

void xp_task_release(XpTask *task)
{
    xp_heap_clear(&task->grid_heap);
    xp_map_release(&task->pairs);
    xp_map_release(&task->repeats);
    XP_RELEASE(task->found);
    XP_RELEASE(task->sifted);
    XP_RELEASE(task->matches);
    xp_mesh_release(&task->mesh);
    xp_search_release(&task->search);
    xp_locator_release(&task->locator);
    xp_surveyor_release(&task->surveyor);
    xp_gauge_release(&task->gauge);
    xp_shapes_release(&task->rays);
    XP_RELEASE(task->touches);
    XP_RELEASE(task->runs);
    XP_RELEASE(task->face.points);
    XP_RELEASE(task->face.ring_ends);
    XP_RELEASE(task->walker.events);
    XP_RELEASE(task->legs);
    XP_RELEASE(task->points);
}

XpProblem xp_task_end_object(XpTask *task, XpShapes *shapes, XpRole role, XpGaps *gaps)
{
    XpShapesMark uncapped = xp_shapes_mark(shapes);

    if (role.interior_only)
        xp_reduce_to_silhouette(task->env, shapes);
    role.solid &= !role.if_closed || shapes->parts.count - XP_LAST(shapes->objects).first_part >= TETRAHEDRON;
    xp_object_end(shapes, role.solid);
    if (!role.solid || !XP_LAST(shapes->objects).is_region)
        return XP_SOUND;
    *gaps = xp_solid_close(task->env, &task->mesh, shapes);
    if (gaps->count == 0)
        return XP_SOUND;
    if (!role.if_closed)
        return gaps->share <= XP_MAX_CAP_SHARE ? XP_CAPPED_SOLID : XP_OPEN_SOLID;
    xp_shapes_undo(shapes, uncapped);
    xp_object_end(shapes, false);
    return gaps->share <= XP_MAX_CAP_SHARE ? XP_NEARLY_CLOSED : XP_SOUND;
}

void xp_task_rasterize(XpTask *task, const XpShapes *shapes)
{
    XP_EACH (object, shapes->objects)
        if (object->is_region)
            xp_region_rasterize(&task->locator, object);
}

/* Slices grow while they keep little, and shrink when they keep too much. */
static void resize_slice(XpTask *task)
{
    size_t kept = (task->pairs.count + task->repeats.count + task->touches.count) * 64;
    size_t room = task->env->heap->budget->limit / 256;

    if (kept > room)
        task->slice_size = XP_MAX((size_t)(task->end - task->first) / 2, 1);
    else if (kept < room / 4)
        task->slice_size = XP_MIN(task->slice_size * 4, MAX_SLICE);
}

void xp_task_run(XpTask *task, XpIndex *index, const XpShapes *shapes, XpOutput *output)
{
    static void (*const operations[])(XpTask *) = {xp_run_contacts, xp_run_pairs, xp_run_locate, xp_run_intervals,
                                                   xp_run_overlay};

    task->index = index;
    task->shapes = shapes;
    task->output = output;
    for (size_t done = 0; done < shapes->objects.count && index->part_count; done += task->end - task->first) {
        task->first = shapes->objects.at + done;
        task->end = task->first + XP_MIN(task->slice_size, shapes->objects.count - done);
        task->touches.count = task->points.count = 0;
        xp_map_clear(&task->pairs);
        xp_map_clear(&task->repeats);
        operations[task->query->operation](task);
        resize_slice(task);
    }
}

void xp_task_search(XpTask *task, XpVisitor visitor)
{
    XpDevice *device = task->index->device;
    uint32_t first = task->first->first_part, end = xp_object_end_part(task->end - 1);

    if (device)
        first = device->search(device, &task->search, task->shapes, first, end, visitor);
    if (first == end)
        return;
    task->runs.count = 0;
    xp_items_add_runs(task->env, &task->runs, task->shapes, first, end);
    xp_search(&task->search, xp_index_parts(task->env, task->index, task->query), task->runs.at, task->runs.count, 0,
              visitor);
}

static bool takes_pair(void *self, const XpObject *probe, const XpObject *other)
{
    return xp_task_takes(self, probe, other);
}

XpVisitor xp_task_visitor(XpTask *task, void (*visit)(void *, const XpHit *))
{
    return (XpVisitor){visit, task->query->self ? takes_pair : NULL, task, NULL};
}

static void add_touch(void *self, const XpHit *hit)
{
    XpTask *task = self;
    const XpObject *probe = xp_part_object(task->shapes, hit->part), *other = xp_part_object(hit->shapes, hit->other);

    if (!xp_task_takes(task, probe, other) || (task->shapes->dims == 2 && !xp_edges_meet(task->shapes, hit)))
        return;
    *XP_PUSH(task->env, task->touches) = xp_task_probe_is_a(task, probe, other)
                                             ? (XpTouch){probe, other, hit->part, hit->other, hit->cross}
                                             : (XpTouch){other, probe, hit->other, hit->part, hit->cross};
}

void xp_task_find_touches(XpTask *task)
{
    xp_task_search(task, xp_task_visitor(task, add_touch));
    xp_touches_sort(task->env, task->touches.at, task->touches.count);
}

static const double *measures_of(const XpShapes *shapes, uint32_t part)
{
    const XpChain *line = xp_part_chain(shapes, part);

    return line->type == XP_LINE ? shapes->measures.at + line->first_measure + (part - line->first_part) : NULL;
}

double xp_task_measure(const XpTask *task, const XpShapes *shapes, uint32_t part, const XpSpot *spot)
{
    const double *ends = measures_of(shapes, part);
    double measure;

    if (!ends)
        return NAN;
    if (isfinite(ends[0]) && isfinite(ends[1])) {
        xp_spot_interpolate(spot, ends, ends + 1, 1, &measure);
        return measure;
    }

    long double fraction = xp_point_equal(spot->from, spot->to, shapes->dims) ? 0 : xp_spot_fraction(spot);

    if (isinf(ends[1])) /* the line's length overflows, but perhaps not this far along */
        return xp_narrow(task->env, ends[0] + fraction * xp_distance(spot->from, spot->to, shapes->dims));
    return spot->type != XP_AT_VERTEX ? NAN : fraction == 0 ? ends[0] : fraction == 1 ? ends[1] : NAN;
}

double xp_task_place(const XpTask *task, const XpShapes *shapes, uint32_t part, const XpSpot *spot, double *point)
{
    const double *ends = measures_of(shapes, part);
    double from[4] = {0}, to[4] = {0}, values[4];
    int dims = shapes->dims;

    if (!ends || !isfinite(ends[0]) || !isfinite(ends[1]) || spot->type == XP_AT_VERTEX) {
        xp_spot_round(spot, point);
        return xp_task_measure(task, shapes, part, spot);
    }
    for (int k = 0; k <= dims; k++) {
        from[k] = k < dims ? spot->from[k] : ends[0];
        to[k] = k < dims ? spot->to[k] : ends[1];
    }
    xp_spot_interpolate(spot, from, to, dims + 1, values);
    for (int k = 0; k < dims; k++)
        point[k] = values[k];
    return values[dims];
}
