/* The area or volume that each pair of regions shares. */
#include "exec/worker.h"

static long double size_of(XpTask *task, const XpObject *region)
{
    return region->shapes->dims == 2 ? xp_area_of(&task->surveyor, region) : xp_volume_of(&task->gauge, region);
}

static void overlay(XpTask *task, const XpObject *a, const XpObject *b, const XpTouch *touches, size_t count)
{
    long double size;

    if (!(a->shapes->dims == 2 ? xp_area_shared(&task->surveyor, a, b, touches, count, &size)
                               : xp_volume_shared(&task->gauge, a, b, &size)))
        return;

    long double of_a = size_of(task, a), of_b = size_of(task, b);

    size = XP_MAX(XP_MIN(size, XP_MIN(of_a, of_b)), 0);

    double narrow = xp_narrow(task->env, size);
    XpResult *result = xp_output_add(task->env, task->output, a, b, 0);

    result->values[0] = narrow;
    result->values[1] = size > 0 ? (double)(size / of_a) : 0;
    result->values[2] = size > 0 ? (double)(size / of_b) : 0;
}

static void overlay_untouched(XpTask *task, const XpObject *probe, const XpObject *other)
{
    static const XpTouch none[1];
    bool forward = xp_task_probe_is_a(task, probe, other);

    overlay(task, forward ? probe : other, forward ? other : probe, none, 0);
}

static void visit_enclosure(XpTask *task, const XpEnclosure *e)
{
    *xp_map_at(task->env, &task->pairs, xp_task_pair_key(e->probe, e->other)) = true;
    overlay_untouched(task, e->probe, e->other);
}

static void overlay_polygons(XpTask *task)
{
    xp_task_find_touches(task);
    for (size_t i = 0, count; i < task->touches.count; i += count) {
        const XpTouch *touch = task->touches.at + i;
        const XpObject *a = touch->object, *b = touch->region;
        bool a_probes = task->query->self ? a->ordinal > b->ordinal : task->query->indexed == XP_B;

        count = xp_touches_of_pair(touch, &XP_LAST(task->touches) + 1) - touch;
        *xp_map_at(task->env, &task->pairs, a_probes ? xp_task_pair_key(a, b) : xp_task_pair_key(b, a)) = true;
        overlay(task, a, b, touch, count);
    }
    xp_task_find_enclosures(task, visit_enclosure);
}

static void overlay_solids(XpTask *task, const XpGrid *regions)
{
    for (const XpObject *probe = task->first; probe < task->end; probe++) {
        if (!probe->is_region)
            continue;
        xp_grid_query(task->env, regions, &probe->box, &task->found);
        XP_EACH (i, task->found) {
            const XpObject *other = task->index->region_objects[*i];

            xp_tick(task->env, 1);
            if (xp_task_takes(task, probe, other))
                overlay_untouched(task, probe, other);
        }
    }
}

void xp_run_overlay(XpTask *task)
{
    if (task->shapes->dims == 2)
        overlay_polygons(task);
    else
        overlay_solids(task, task->index->regions);
}
