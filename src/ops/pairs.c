/* The pairs of objects that meet. Once a pair is known, the search passes over the rest of its parts. */
#include "exec/worker.h"

static bool is_open(void *self, const XpObject *probe, const XpObject *other)
{
    return xp_task_is_open(self, probe, other);
}

static bool is_sated(void *self, const XpItem *run)
{
    const XpObject *last = xp_part_object(run->shapes, run->first + run->count - 1);

    for (const XpObject *probe = xp_part_object(run->shapes, run->first); probe <= last; probe++)
        if (!xp_task_is_sated(self, probe))
            return false;
    return true;
}

/* A pair that can come up only once need not be remembered. */
static void add_pair(XpTask *task, const XpObject *probe, const XpObject *other, bool only_once)
{
    if (!only_once)
        *xp_map_at(task->env, &task->pairs, xp_task_pair_key(probe, other)) = true;
    if (task->query->quota)
        task->matches.at[probe - task->first]++;
    xp_task_add_pair(task, probe, other);
}

static void visit_hit(void *self, const XpHit *hit)
{
    XpTask *task = self;
    const XpObject *probe = xp_part_object(task->shapes, hit->part), *other = xp_part_object(hit->shapes, hit->other);
    XpContact contact;

    if (is_open(task, probe, other) &&
        (hit->cross || xp_contact_find(xp_part_simplex(task->shapes, hit->part),
                                       xp_part_simplex(hit->shapes, hit->other), false, &contact)))
        add_pair(task, probe, other,
                 probe->part_count + other->part_count == 2 && !probe->is_region && !other->is_region);
}

static void visit_enclosure(XpTask *task, const XpEnclosure *e)
{
    add_pair(task, e->probe, e->other, e->probe->part_count == 1 && !e->probe->is_region);
}

/* Locating a point finds it on a boundary too, so points against regions alone need no search. */
static bool is_points_in_regions(const XpTask *task)
{
    for (const XpObject *probe = task->first; probe < task->end; probe++)
        if (probe->types & ~XP_POINT)
            return false;
    return task->index->only_regions && !task->index->device;
}

void xp_run_pairs(XpTask *task)
{
    size_t counted = task->query->quota ? task->end - task->first : 0;

    memset(XP_RESERVE(task->env, task->matches, counted), 0, counted * sizeof *task->matches.at);
    if (!is_points_in_regions(task))
        xp_task_search(task, (XpVisitor){visit_hit, is_open, task, counted ? is_sated : NULL});
    xp_task_find_enclosures(task, visit_enclosure);
}

static bool has_anchor_in(XpLocator *locator, const XpObject *object, const XpObject *region)
{
    for (uint32_t part = object->first_part; part < xp_object_end_part(object) && region->is_region; part++)
        if (xp_part_is_anchor(object->shapes, part) &&
            xp_region_locate(locator, region, xp_part_points(object->shapes, part)) != XP_OUTSIDE)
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
    for (uint32_t i = a->first_part; i < xp_object_end_part(a); i++) {
        XpBox box = xp_part_box(a->shapes, i);

        if (xp_object_is_only_region(b) && !xp_box_meets(&box, &b->box))
            continue;
        for (uint32_t j = b->first_part; j < xp_object_end_part(b); j++) {
            XpBox other = xp_part_box(b->shapes, j);

            if (xp_box_meets(&box, &other) &&
                xp_contact_find(xp_part_simplex(a->shapes, i), xp_part_simplex(b->shapes, j), false, &contact))
                return true;
        }
    }
    return false;
}
