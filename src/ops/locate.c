/* The points that are in or on each region. The regions are always the indexed side. */
#include "exec/worker.h"

static void add_location(XpTask *task, uint32_t part, const XpObject *region, XpLocation location, bool owned)
{
    XpResult *result = xp_output_add(task->env, task->output, xp_part_object(task->shapes, part), region, 0);

    result->parts[0] = task->shapes->parts.at[part].number;
    result->label = location;
    result->flags[0] = owned;
}

static void visit_enclosure(XpTask *task, const XpEnclosure *e)
{
    add_location(task, e->part, e->region, e->location, e->owned);
}

/* Gives a point a ray, up to the top of the boxes that hold it. Ray i keeps its point's index as its `chain`. */
static void add_ray(XpTask *task, const XpEnclosure *e)
{
    XpShapes *rays = &task->rays;
    size_t dims = rays->dims;

    if (rays->parts.count == 0 || XP_LAST(rays->parts).chain != e->part) {
        XpPart ray = {.vertex = rays->coords.count / dims, .chain = e->part, .corners = 2};
        double *ends = XP_EXTEND(task->env, rays->coords, 2 * dims);

        for (size_t k = 0; k < 2 * dims; k++)
            ends[k] = xp_part_points(e->shapes, e->part)[k % dims];
        *XP_PUSH(task->env, rays->parts) = ray;
    }
    XP_LAST(rays->coords) = XP_MAX(XP_LAST(rays->coords), e->region->box.hi[dims - 1]);
}

static void add_ray_hit(void *self, const XpHit *hit)
{
    XpTask *task = self;
    const XpObject *region = xp_part_object(hit->shapes, hit->other);

    if (xp_box_holds(&region->box, xp_part_points(&task->rays, hit->part), task->rays.dims))
        *XP_PUSH(task->env, task->touches) =
            (XpTouch){NULL, region, task->rays.parts.at[hit->part].chain, hit->other, hit->cross};
}

/* The device tests the rays against the boundaries. A sure crossing just counts; any other hit is settled here. */
static bool locate_on_device(XpTask *task, XpDevice *device)
{
    XpShapes *rays = &task->rays;

    xp_shapes_undo(rays, (XpShapesMark){0});
    rays->dims = task->shapes->dims;
    xp_task_find_candidates(task, add_ray);
    if (device->search(device, &task->search, rays, 0, rays->parts.count,
                       (XpVisitor){.visit = add_ray_hit, .self = task}) < rays->parts.count)
        return false;
    xp_touches_sort(task->env, task->touches.at, task->touches.count);
    XP_EACH (touch, task->touches) {
        bool last =
            touch == &XP_LAST(task->touches) || touch[1].region != touch->region || touch[1].part != touch->part;

        xp_tick(task->env, 1);
        if (touch == task->touches.at || touch[-1].region != touch->region || touch[-1].part != touch->part)
            xp_locator_begin(&task->locator, touch->region);
        if (touch->cross)
            xp_locator_cross(&task->locator, touch->region->shapes, touch->other, XP_ODD, 0);
        else
            xp_locator_count(&task->locator, touch->region->shapes, touch->other,
                             &(XpPlace){{xp_part_points(task->shapes, touch->part)}, 1, 1});
        if (last && xp_locator_location(&task->locator) != XP_OUTSIDE)
            add_location(task, touch->part, touch->region, xp_locator_location(&task->locator),
                         xp_locator_owns(&task->locator));
    }
    return true;
}

void xp_run_locate(XpTask *task)
{
    XpDevice *device = task->index->device;

    if (!device || device->failed || !locate_on_device(task, device))
        xp_task_find_enclosures(task, visit_enclosure);
}
