/* The pairs of objects that meet. Once a pair is known, the search passes over the rest of its parts. */
#include "exec/worker.h"

static bool is_open(void *self, const XpObject *probe, const XpObject *other)
{
    return xp_worker_is_open(self, probe, other);
}

static bool is_satisfied(void *self, const XpPrimitiveRef *run)
{
    const XpObject *last = xp_primitive_object(run->shapes, run->first + run->count - 1);

    for (const XpObject *probe = xp_primitive_object(run->shapes, run->first); probe <= last; probe++)
        if (!xp_worker_is_satisfied(self, probe))
            return false;
    return true;
}

/* A pair that can come up only once need not be remembered. */
static void add_pair(XpWorker *worker, const XpObject *probe, const XpObject *other, bool only_once)
{
    if (!only_once)
        *xp_map_at(worker->env, &worker->pairs, xp_worker_pair_key(probe, other)) = true;
    if (worker->query->quota)
        worker->matches.at[probe - worker->first]++;
    xp_worker_add_pair(worker, probe, other);
}

static void visit_candidate(void *self, const XpCandidate *candidate)
{
    XpWorker *worker = self;
    const XpObject *probe = xp_primitive_object(worker->shapes, candidate->primitive),
                   *other = xp_primitive_object(candidate->shapes, candidate->other);
    XpContact contact;

    if (is_open(worker, probe, other) &&
        (candidate->cross ||
         xp_contact_find(xp_primitive_simplex(worker->shapes, candidate->primitive),
                         xp_primitive_simplex(candidate->shapes, candidate->other), false, &contact)))
        add_pair(worker, probe, other,
                 probe->primitive_count + other->primitive_count == 2 && !probe->is_region && !other->is_region);
}

static void visit_enclosure(XpWorker *worker, const XpEnclosure *e)
{
    add_pair(worker, e->probe, e->other, e->probe->primitive_count == 1 && !e->probe->is_region);
}

/* Locating a point finds it on a boundary too, so points against regions alone need no search. */
static bool is_points_in_regions(const XpWorker *worker)
{
    for (const XpObject *probe = worker->first; probe < worker->end; probe++)
        if (probe->types & ~XP_POINT)
            return false;
    return worker->build->only_regions && !worker->build->device;
}

void xp_run_pairs(XpWorker *worker)
{
    size_t counted = worker->query->quota ? worker->end - worker->first : 0;

    memset(XP_RESERVE(worker->env, worker->matches, counted), 0, counted * sizeof *worker->matches.at);
    if (!is_points_in_regions(worker))
        xp_worker_search(worker, (XpVisitor){visit_candidate, is_open, worker, counted ? is_satisfied : NULL});
    xp_worker_find_enclosures(worker, visit_enclosure);
}

static bool has_anchor_in(XpLocator *locator, const XpObject *object, const XpObject *region)
{
    for (uint32_t primitive = object->first_primitive; primitive < xp_object_end_primitive(object) && region->is_region;
         primitive++)
        if (xp_primitive_is_anchor(object->shapes, primitive) &&
            xp_region_locate(locator, region, xp_primitive_points(object->shapes, primitive)) != XP_OUTSIDE)
            return true;
    return false;
}

static bool is_settled_by_anchors(const XpObject *points, const XpObject *region)
{
    return points->types == XP_POINT && xp_object_is_only_region(region);
}

bool xp_small_objects_meet(XpLocator *locator, const XpObject *a, const XpObject *b)
{
    XpContact contact;

    if (has_anchor_in(locator, a, b) || has_anchor_in(locator, b, a))
        return true;
    if (is_settled_by_anchors(a, b) || is_settled_by_anchors(b, a))
        return false;
    for (uint32_t i = a->first_primitive; i < xp_object_end_primitive(a); i++) {
        XpBox box = xp_primitive_box(a->shapes, i);

        if (xp_object_is_only_region(b) && !xp_box_meets(&box, &b->box))
            continue;
        for (uint32_t j = b->first_primitive; j < xp_object_end_primitive(b); j++) {
            XpBox other = xp_primitive_box(b->shapes, j);

            if (xp_box_meets(&box, &other) && xp_contact_find(xp_primitive_simplex(a->shapes, i),
                                                              xp_primitive_simplex(b->shapes, j), false, &contact))
                return true;
        }
    }
    return false;
}
