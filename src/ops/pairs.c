/* gpu_pairs, and the planner join: the pairs of objects that meet. Once a pair is known, the search passes it over. */
#include "ops/pairs.h"

#include "search/candidates.h"
#include "search/enclosure.h"

static bool is_one_primitive(const XpFeature *feature)
{
    return !feature->region && feature->object->primitive_count == 1;
}

/* A pair that can come up only once need not be closed. */
static void emit(XpWorker *worker, XpFeaturePair pair, bool only_once)
{
    if (!only_once)
        *xp_pair_state(worker, pair) = true;
    if (worker->query->quota)
        worker->slice.matches.at[pair.probe - worker->slice.first]++;
    xp_pair_emit(worker, pair);
}

static void visit_candidate(void *self, const XpCandidate *c)
{
    XpWorker *worker = self;
    XpFeaturePair pair = xp_candidate_pair(worker, c);
    XpContact contact;

    if (xp_pair_is_open(worker, pair) &&
        (c->cross || xp_contact_find(xp_primitive_simplex(pair.probe->shapes, c->primitive),
                                     xp_primitive_simplex(c->shapes, c->other), false, &contact)))
        emit(worker, pair, is_one_primitive(pair.probe) && is_one_primitive(pair.build));
}

static void take_crossing(XpWorker *worker, XpFeaturePair pair, const XpFinding *crossing)
{
    (void)crossing;
    if (xp_pair_is_open(worker, pair))
        emit(worker, pair, is_one_primitive(pair.probe) && is_one_primitive(pair.build));
}

static void visit_enclosure(XpWorker *worker, const XpEnclosure *enclosure)
{
    emit(worker, enclosure->pair, is_one_primitive(enclosure->pair.probe));
}

/* Locating a point finds it on a boundary too, so points against regions alone need no search. */
static size_t run(XpWorker *worker)
{
    if (!worker->build->only_regions || !xp_slice_is_points(&worker->slice))
        xp_worker_search_open(worker, visit_candidate, take_crossing);
    xp_find_enclosures(worker, visit_enclosure);
    return 0;
}

const XpOp xp_pairs_op = {
    .name = "pairs",
    .roles = {{.types = XP_ANY_TYPE}, {.types = XP_ANY_TYPE}},
    .is_symmetric = true,
    .run = run,
    .row_size = sizeof(XpResult),
};

bool xp_has_anchor_in(XpLocator *locator, const XpFeature *own, XpPrepared *region)
{
    if (!region)
        return false;
    XP_EACH_ANCHOR (anchor, locator->env, own->shapes, own->object)
        if (xp_region_locate(locator, region, xp_primitive_corner(own->shapes, anchor, 0)) != XP_OUTSIDE)
            return true;
    return false;
}

static bool is_settled_by_anchors(const XpObject *points, const XpObject *region)
{
    return points->types == XP_POINT && xp_object_is_only_region(region);
}

static bool meets_any(const XpShapes *shapes, uint32_t primitive, const XpFeature *other)
{
    XpBox box = xp_primitive_box(shapes, primitive);
    XpContact contact;

    if (xp_object_is_only_region(other->object) && !xp_box_meets(&box, &other->object->box))
        return false;
    for (uint32_t i = other->object->first_primitive; i < xp_object_end_primitive(other->object); i++) {
        XpBox theirs = xp_primitive_box(other->shapes, i);

        if (xp_box_meets(&box, &theirs) && xp_contact_find(xp_primitive_simplex(shapes, primitive),
                                                           xp_primitive_simplex(other->shapes, i), false, &contact))
            return true;
    }
    return false;
}

bool xp_small_features_meet(XpLocator *locator, const XpFeature *a, const XpFeature *b)
{
    if (xp_has_anchor_in(locator, a, b->region) || xp_has_anchor_in(locator, b, a->region))
        return true;
    if (is_settled_by_anchors(a->object, b->object) || is_settled_by_anchors(b->object, a->object))
        return false;
    for (uint32_t i = a->object->first_primitive; i < xp_object_end_primitive(a->object); i++)
        if (meets_any(a->shapes, i, b))
            return true;
    return false;
}
