/* The area or volume that each pair of regions shares. */
#include "exec/worker.h"

static long double size_of(XpWorker *worker, const XpObject *region)
{
    return region->shapes->dims == 2 ? xp_area_of(&worker->area, region) : xp_volume_of(&worker->volume, region);
}

static void overlay(XpWorker *worker, const XpObject *a, const XpObject *b, const XpTouch *touches, size_t count)
{
    long double size;

    if (!(a->shapes->dims == 2 ? xp_area_shared(&worker->area, a, b, touches, count, &size)
                               : xp_volume_shared(&worker->volume, a, b, &size)))
        return;

    long double of_a = size_of(worker, a), of_b = size_of(worker, b);

    size = XP_MAX(XP_MIN(size, XP_MIN(of_a, of_b)), 0);

    double narrow = xp_narrow(worker->env, size);
    XpResult *result = xp_output_add(worker->env, worker->output, a, b, 0);

    result->values[0] = narrow;
    result->values[1] = size > 0 ? (double)(size / of_a) : 0;
    result->values[2] = size > 0 ? (double)(size / of_b) : 0;
}

static void overlay_untouched(XpWorker *worker, const XpObject *probe, const XpObject *other)
{
    static const XpTouch none[1];
    bool forward = xp_worker_probe_is_a(worker, probe, other);

    overlay(worker, forward ? probe : other, forward ? other : probe, none, 0);
}

static void visit_enclosure(XpWorker *worker, const XpEnclosure *e)
{
    *xp_map_at(worker->env, &worker->pairs, xp_worker_pair_key(e->probe, e->other)) = true;
    overlay_untouched(worker, e->probe, e->other);
}

static void overlay_polygons(XpWorker *worker)
{
    xp_worker_find_touches(worker);
    for (size_t i = 0, count; i < worker->touches.count; i += count) {
        const XpTouch *touch = worker->touches.at + i;
        const XpObject *a = touch->object, *b = touch->region;
        bool a_probes = worker->query->self ? a->ordinal > b->ordinal : worker->query->build_side == XP_B;

        count = xp_touches_of_pair(touch, &XP_LAST(worker->touches) + 1) - touch;
        *xp_map_at(worker->env, &worker->pairs, a_probes ? xp_worker_pair_key(a, b) : xp_worker_pair_key(b, a)) = true;
        overlay(worker, a, b, touch, count);
    }
    xp_worker_find_enclosures(worker, visit_enclosure);
}

static void overlay_solids(XpWorker *worker, const XpGrid *regions)
{
    for (const XpObject *probe = worker->first; probe < worker->end; probe++) {
        if (!probe->is_region)
            continue;
        xp_grid_query(worker->env, regions, &probe->box, &worker->found);
        XP_EACH (i, worker->found) {
            const XpObject *other = worker->build->region_objects[*i];

            xp_tick(worker->env, 1);
            if (xp_worker_takes(worker, probe, other))
                overlay_untouched(worker, probe, other);
        }
    }
}

void xp_run_overlay(XpWorker *worker)
{
    if (worker->shapes->dims == 2)
        overlay_polygons(worker);
    else
        overlay_solids(worker, worker->build->regions);
}
