#include "exec/worker.h"

#include "algo/region/silhouette.h"

#define MAX_SLICE (1 << 20)
#define TETRAHEDRON 4 /* the fewest triangles that enclose anything */

void xp_worker_init(XpWorker *worker, XpEnv *env, const XpQuery *query)
{
    memset(worker, 0, sizeof *worker);
    worker->env = worker->search.env = worker->locator.env = env;
    worker->query = query;
    worker->slice_size = 4;
    worker->search.simd = query->simd;
    worker->classifier.locator = worker->volume.locator = &worker->locator;
    worker->area =
        (XpAreaScratch){.classifier = &worker->classifier, .search = &worker->search, .arena = &worker->grid_arena};
    xp_arena_init(&worker->grid_arena, env->arena->budget);
}

void xp_worker_release(XpWorker *worker)
{
    xp_arena_clear(&worker->grid_arena);
    xp_map_release(&worker->pairs);
    xp_map_release(&worker->repeats);
    XP_RELEASE(worker->found);
    XP_RELEASE(worker->sifted);
    XP_RELEASE(worker->matches);
    XP_RELEASE(worker->parity.slots);
    XP_RELEASE(worker->parity.retries);
    xp_search_release(&worker->search);
    xp_locator_release(&worker->locator);
    xp_area_scratch_release(&worker->area);
    xp_volume_scratch_release(&worker->volume);
    xp_shapes_release(&worker->rays);
    XP_RELEASE(worker->touches);
    XP_RELEASE(worker->runs);
    XP_RELEASE(worker->face.points);
    XP_RELEASE(worker->face.ring_ends);
    XP_RELEASE(worker->classifier.events);
    XP_RELEASE(worker->spans);
    XP_RELEASE(worker->points);
}

XpErrorKind xp_worker_end_object(XpWorker *worker, XpShapes *shapes, XpRole role, XpGaps *gaps)
{
    XpShapesMark uncapped = xp_shapes_mark(shapes);

    if (role.interior_only)
        xp_reduce_to_silhouette(worker->env, shapes);
    role.solid &= !role.if_closed || shapes->primitives.count - XP_LAST(shapes->objects).first_primitive >= TETRAHEDRON;
    xp_object_end(shapes, role.solid);
    if (!role.solid || !XP_LAST(shapes->objects).is_region)
        return XP_NO_ERROR;
    *gaps = xp_solid_close(worker->env, &worker->parity, shapes);
    if (gaps->count == 0)
        return XP_NO_ERROR;
    if (!role.if_closed)
        return gaps->share <= XP_MAX_CAP_SHARE ? XP_CAPPED_SOLID : XP_OPEN_SOLID;
    xp_shapes_undo(shapes, uncapped);
    xp_object_end(shapes, false);
    return gaps->share <= XP_MAX_CAP_SHARE ? XP_NEARLY_CLOSED : XP_NO_ERROR;
}

void xp_worker_rasterize(XpWorker *worker, const XpShapes *shapes)
{
    XP_EACH (object, shapes->objects)
        if (object->is_region)
            xp_region_rasterize(&worker->locator, object);
}

/* Slices grow while they keep little, and shrink when they keep too much. */
static void resize_slice(XpWorker *worker)
{
    size_t kept = (worker->pairs.count + worker->repeats.count + worker->touches.count) * 64;
    size_t room = worker->env->arena->budget->limit / 256;

    if (kept > room)
        worker->slice_size = XP_MAX((size_t)(worker->end - worker->first) / 2, 1);
    else if (kept < room / 4)
        worker->slice_size = XP_MIN(worker->slice_size * 4, MAX_SLICE);
}

void xp_worker_run(XpWorker *worker, XpBuildSide *build, const XpShapes *shapes, XpOutput *output)
{
    static void (*const operations[])(XpWorker *) = {xp_run_contacts, xp_run_pairs, xp_run_locate, xp_run_intervals,
                                                     xp_run_overlay};

    worker->build = build;
    worker->shapes = shapes;
    worker->output = output;
    for (size_t done = 0; done < shapes->objects.count && build->primitive_count; done += worker->end - worker->first) {
        worker->first = shapes->objects.at + done;
        worker->end = worker->first + XP_MIN(worker->slice_size, shapes->objects.count - done);
        worker->touches.count = worker->points.count = 0;
        xp_map_clear(&worker->pairs);
        xp_map_clear(&worker->repeats);
        operations[worker->query->operation](worker);
        resize_slice(worker);
    }
}

void xp_worker_search(XpWorker *worker, XpVisitor visitor)
{
    XpDevice *device = worker->build->device;
    uint32_t first = worker->first->first_primitive, end = xp_object_end_primitive(worker->end - 1);

    if (device)
        first = device->search(device, &worker->search, worker->shapes, first, end, visitor);
    if (first == end)
        return;
    worker->runs.count = 0;
    xp_refs_add_runs(worker->env, &worker->runs, worker->shapes, first, end);
    xp_search(&worker->search, xp_build_primitives(worker->env, worker->build, worker->query), worker->runs.at,
              worker->runs.count, 0, visitor);
}

static bool takes_pair(void *self, const XpObject *probe, const XpObject *other)
{
    return xp_worker_takes(self, probe, other);
}

XpVisitor xp_worker_visitor(XpWorker *worker, void (*visit)(void *, const XpCandidate *))
{
    return (XpVisitor){visit, worker->query->self ? takes_pair : NULL, worker, NULL};
}

static void add_touch(void *self, const XpCandidate *candidate)
{
    XpWorker *worker = self;
    const XpObject *probe = xp_primitive_object(worker->shapes, candidate->primitive),
                   *other = xp_primitive_object(candidate->shapes, candidate->other);

    if (!xp_worker_takes(worker, probe, other) ||
        (worker->shapes->dims == 2 && !xp_edges_meet(worker->shapes, candidate)))
        return;
    *XP_PUSH(worker->env, worker->touches) =
        xp_worker_probe_is_a(worker, probe, other)
            ? (XpTouch){probe, other, candidate->primitive, candidate->other, candidate->cross}
            : (XpTouch){other, probe, candidate->other, candidate->primitive, candidate->cross};
}

void xp_worker_find_touches(XpWorker *worker)
{
    xp_worker_search(worker, xp_worker_visitor(worker, add_touch));
    xp_touches_sort(worker->env, worker->touches.at, worker->touches.count);
}

static const double *measures_of(const XpShapes *shapes, uint32_t primitive)
{
    const XpChain *line = xp_primitive_chain(shapes, primitive);

    return line->type == XP_LINE ? shapes->measures.at + line->first_measure + (primitive - line->first_primitive)
                                 : NULL;
}

double xp_worker_measure(const XpWorker *worker, const XpShapes *shapes, uint32_t primitive,
                         const XpImplicitPoint *implicit)
{
    const double *ends = measures_of(shapes, primitive);
    double measure;

    if (!ends)
        return NAN;
    if (isfinite(ends[0]) && isfinite(ends[1])) {
        xp_implicit_interpolate(implicit, ends, ends + 1, 1, &measure);
        return measure;
    }

    long double fraction =
        xp_point_equal(implicit->from, implicit->to, shapes->dims) ? 0 : xp_implicit_fraction(implicit);

    if (isinf(ends[1])) /* the line's length overflows, but perhaps not this far along */
        return xp_narrow(worker->env, ends[0] + fraction * xp_distance(implicit->from, implicit->to, shapes->dims));
    return implicit->type != XP_AT_VERTEX ? NAN : fraction == 0 ? ends[0] : fraction == 1 ? ends[1] : NAN;
}

double xp_worker_point_and_measure(const XpWorker *worker, const XpShapes *shapes, uint32_t primitive,
                                   const XpImplicitPoint *implicit, double *point)
{
    const double *ends = measures_of(shapes, primitive);
    double from[4] = {0}, to[4] = {0}, values[4];
    int dims = shapes->dims;

    if (!ends || !isfinite(ends[0]) || !isfinite(ends[1]) || implicit->type == XP_AT_VERTEX) {
        xp_implicit_round(implicit, point);
        return xp_worker_measure(worker, shapes, primitive, implicit);
    }
    for (int k = 0; k <= dims; k++) {
        from[k] = k < dims ? implicit->from[k] : ends[0];
        to[k] = k < dims ? implicit->to[k] : ends[1];
    }
    xp_implicit_interpolate(implicit, from, to, dims + 1, values);
    for (int k = 0; k < dims; k++)
        point[k] = values[k];
    return values[dims];
}
