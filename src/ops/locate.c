/* The points that are in or on each region. The regions are always the indexed side. */
#include "exec/worker.h"

static void add_location(XpWorker *worker, uint32_t primitive, const XpObject *region, XpLocation location, bool owned)
{
    XpResult *result =
        xp_output_add(worker->env, worker->output, xp_primitive_object(worker->shapes, primitive), region, 0);

    result->primitives[0] = worker->shapes->primitives.at[primitive].number;
    result->label = location;
    result->flags[0] = owned;
}

static void visit_enclosure(XpWorker *worker, const XpEnclosure *e)
{
    add_location(worker, e->primitive, e->region, e->location, e->owned);
}

/* Gives a point a ray, up to the top of the boxes that hold it. Ray i keeps its point's index as its `chain`. */
static void add_ray(XpWorker *worker, const XpEnclosure *e)
{
    XpShapes *rays = &worker->rays;
    size_t dims = rays->dims;

    if (rays->primitives.count == 0 || XP_LAST(rays->primitives).chain != e->primitive) {
        XpPrimitive ray = {.vertex = rays->coords.count / dims, .chain = e->primitive, .corners = 2};
        double *ends = XP_EXTEND(worker->env, rays->coords, 2 * dims);

        for (size_t k = 0; k < 2 * dims; k++)
            ends[k] = xp_primitive_points(e->shapes, e->primitive)[k % dims];
        *XP_PUSH(worker->env, rays->primitives) = ray;
    }
    XP_LAST(rays->coords) = XP_MAX(XP_LAST(rays->coords), e->region->box.hi[dims - 1]);
}

static void add_ray_candidate(void *self, const XpCandidate *candidate)
{
    XpWorker *worker = self;
    const XpObject *region = xp_primitive_object(candidate->shapes, candidate->other);

    if (xp_box_holds(&region->box, xp_primitive_points(&worker->rays, candidate->primitive), worker->rays.dims))
        *XP_PUSH(worker->env, worker->touches) = (XpTouch){
            NULL, region, worker->rays.primitives.at[candidate->primitive].chain, candidate->other, candidate->cross};
}

/* The device tests the rays against the boundaries. A sure crossing just counts; any other hit is settled here. */
static bool locate_on_device(XpWorker *worker, XpDevice *device)
{
    XpShapes *rays = &worker->rays;

    xp_shapes_undo(rays, (XpShapesMark){0});
    rays->dims = worker->shapes->dims;
    xp_worker_find_candidates(worker, add_ray);
    if (device->search(device, &worker->search, rays, 0, rays->primitives.count,
                       (XpVisitor){.visit = add_ray_candidate, .self = worker}) < rays->primitives.count)
        return false;
    xp_touches_sort(worker->env, worker->touches.at, worker->touches.count);
    worker->found.count = 0;
    XP_EACH (touch, worker->touches) {
        bool last = touch == &XP_LAST(worker->touches) || touch[1].region != touch->region ||
                    touch[1].primitive != touch->primitive;

        xp_tick(worker->env, 1);
        *XP_PUSH(worker->env, worker->found) = touch->other;
        if (last) {
            xp_locator_cast(&worker->locator, touch->region,
                            xp_perturb(xp_primitive_points(worker->shapes, touch->primitive)), worker->found.at,
                            worker->found.count);
            worker->found.count = 0;
        }
        if (last && xp_locator_location(&worker->locator) != XP_OUTSIDE)
            add_location(worker, touch->primitive, touch->region, xp_locator_location(&worker->locator),
                         xp_locator_owns(&worker->locator));
    }
    return true;
}

void xp_run_locate(XpWorker *worker)
{
    XpDevice *device = worker->build->device;

    if (!device || device->failed || !locate_on_device(worker, device))
        xp_worker_find_enclosures(worker, visit_enclosure);
}
