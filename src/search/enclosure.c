/*
 * Anchors and regions are paired by boxes, and then located in batches. In 2D, where nested boxes have given many
 * misses, they are paired through a k-d tree of the anchors instead. A device locates points by itself, where it is
 * sure.
 */
#include "search/enclosure.h"

#include "algo/region/locate_batch.h"

#define MANY_REGIONS 32
#define MANY_MISSES 32 /* for each anchor */

/* Possible enclosures that wait to be located. */
typedef struct Queue {
    XpEnclosureVisitor *visit;
    XpEnclosure waiting[XP_LOCATE_BATCH];
    size_t count;
    size_t misses[2]; /* of the probe side's anchors, and of the build side's */
} Queue;

static void locate_waiting(XpWorker *worker, Queue *queue)
{
    XpPointQuery queries[XP_LOCATE_BATCH];

    for (size_t i = 0; i < queue->count; i++) {
        const XpEnclosure *e = &queue->waiting[i];

        queries[i].region = xp_enclosing(e)->region;
        queries[i].point = xp_primitive_corner(xp_enclosed(e)->shapes, e->anchor, 0);
    }
    xp_locate_batch(&worker->locator, queries, queue->count);
    for (size_t i = 0; i < queue->count; i++) {
        XpEnclosure *e = &queue->waiting[i];

        e->location = queries[i].location;
        e->owned = queries[i].owned;
        if (e->location == XP_OUTSIDE)
            queue->misses[e->probe_is_region]++;
        else if (xp_pair_is_open(worker, e->pair))
            queue->visit(worker, e);
    }
    queue->count = 0;
}

/* Are enough of one object's enclosures waiting that the rest may prove needless? */
XP_INLINE bool may_satisfy(const XpWorker *worker, const Queue *queue, const XpFeature *probe)
{
    size_t enough = (size_t)worker->query->quota + 3;

    return worker->query->quota && queue->count >= enough && queue->waiting[queue->count - enough].pair.probe == probe;
}

XP_INLINE void enqueue(XpWorker *worker, const XpEnclosure *e, Queue *queue)
{
    if (!xp_pair_is_open(worker, e->pair))
        return;
    XP_ASSERT(queue->count < XP_LOCATE_BATCH);
    xp_prefetch(e->pair.build, sizeof(XpFeature));

    /* Field by field: a wide load of what was just stored in pieces would wait for all earlier stores. */
    XpEnclosure *waiting = &queue->waiting[queue->count++];

    waiting->pair.probe = e->pair.probe;
    waiting->pair.build = e->pair.build;
    waiting->probe_is_region = e->probe_is_region;
    waiting->anchor = e->anchor;
    if (queue->count == XP_LOCATE_BATCH || may_satisfy(worker, queue, e->pair.probe))
        locate_waiting(worker, queue);
}

/* A probe object's look-up: of the regions around one of its anchors, or the anchors within it. */
typedef struct Lookup {
    XpWorker *worker;
    const XpFeature *probe;
    uint32_t anchor;
    Queue *queue;
} Lookup;

XP_INLINE bool take_regions(void *self, const XpIndices *found)
{
    const Lookup *l = self;

    XP_EACH (i, *found)
        enqueue(l->worker,
                &(XpEnclosure){.pair = {l->probe, l->worker->build->region_features[*i]}, .anchor = l->anchor},
                l->queue);
    return !xp_is_satisfied(l->worker, l->probe);
}

XP_INLINE bool take_anchors(void *self, const XpIndices *found)
{
    const Lookup *l = self;
    const XpBuildSide *build = l->worker->build;

    XP_EACH (i, *found) {
        const XpPrimitiveRef *anchor = &xp_grid_refs(build->anchors)[*i];
        XpFeaturePair pair = {l->probe, xp_build_feature(build, anchor->chunk, anchor->object)};

        xp_tick(l->worker->env, 1);
        enqueue(l->worker, &(XpEnclosure){.pair = pair, .probe_is_region = true, .anchor = anchor->first}, l->queue);
    }
    return !xp_is_satisfied(l->worker, l->probe);
}

static void scan_until_satisfied(Lookup l, const XpGrid *grid, XpBox box, XpRefSink *take)
{
    if (!xp_is_satisfied(l.worker, l.probe))
        xp_grid_scan(l.worker->env, grid, &box, &l.worker->enclosures.found, take, &l);
}

XP_INLINE void take_regions_around(Lookup l)
{
    XpWorker *worker = l.worker;
    XpEnclosureScratch *scratch = &worker->enclosures;
    const double *point = xp_primitive_corner(l.probe->shapes, l.anchor, 0);

    if (worker->query->quota && scratch->in_many_regions) {
        scan_until_satisfied(l, worker->build->regions, xp_box_of(point, 1, l.probe->shapes->dims), take_regions);
    } else {
        scratch->found.count = 0;
        xp_grid_stab(worker->env, worker->build->regions, point, &scratch->found);
        scratch->in_many_regions = scratch->found.count > MANY_REGIONS;
        take_regions(&l, &scratch->found);
    }
}

XP_INLINE void take_anchors_within(Lookup l)
{
    XpWorker *worker = l.worker;
    XpIndices *found = &worker->enclosures.found;

    if (worker->query->quota) {
        scan_until_satisfied(l, worker->build->anchors, l.probe->object->box, take_anchors);
        return;
    }
    if (worker->build->anchor_tree)
        xp_point_tree_find(&worker->locator, worker->build->anchor_tree, l.probe->region, found);
    else
        xp_grid_query(worker->env, worker->build->anchors, &l.probe->object->box, found);
    take_anchors(&l, found);
}

/* Takes each anchor with each region whose box may hold it. The probe side's anchors may have been taken already. */
XP_INLINE void take_by_boxes(XpWorker *worker, bool probe_anchors, Queue *queue)
{
    const XpShapes *shapes = &worker->slice.chunk->shapes;

    for (const XpFeature *probe = worker->slice.first; probe < worker->slice.end; probe++) {
        xp_tick(worker->env, 1);
        if (worker->build->regions && probe_anchors)
            XP_EACH_ANCHOR (anchor, worker->env, shapes, probe->object)
                take_regions_around((Lookup){worker, probe, anchor, queue});
        if (probe->region && worker->build->anchors)
            take_anchors_within((Lookup){worker, probe, 0, queue});
    }
}

/* In 2D, the anchors of the slice are the first vertices of these chains. */
typedef struct Anchors {
    const XpShapes *shapes;
    const XpChain *chains;
    size_t count;
} Anchors;

static Anchors anchors_of(const XpSlice *slice)
{
    const XpObject *first = slice->first->object, *last = slice->end[-1].object;
    const XpShapes *shapes = &slice->chunk->shapes;

    return (Anchors){shapes, shapes->chains.at + first->first_chain,
                     last->first_chain + last->chain_count - first->first_chain};
}

/* Finds the regions near the anchors. Is a descent of a tree for each less work than the misses would be? */
static bool tree_pays(XpWorker *worker, Anchors anchors)
{
    XpEnclosureScratch *scratch = &worker->enclosures;
    XpBox box = XP_EMPTY_BOX;

    if (scratch->misses_each <= MANY_MISSES || !anchors.count || !worker->build->regions)
        return false;
    XP_EACH_OF (chain, anchors.chains, anchors.count) {
        XpBox own = xp_box_of(xp_primitive_points(anchors.shapes, chain->first_primitive), 1, 2);

        xp_box_include(&box, &own);
    }
    xp_grid_query(worker->env, worker->build->regions, &box, &scratch->found);
    return scratch->found.count * MANY_MISSES < scratch->misses_each * anchors.count;
}

/* Pairs the slice's anchors with the regions that tree_pays has found. */
static void take_by_tree(XpWorker *worker, Anchors anchors, Queue *queue)
{
    XpEnclosureScratch *scratch = &worker->enclosures;
    XpPointTree *tree = xp_point_tree_create(worker->env, worker->env->arena, anchors.count);

    for (size_t i = 0; i < anchors.count; i++) {
        const double *p = xp_primitive_points(anchors.shapes, anchors.chains[i].first_primitive);

        tree->points[i] = (XpTreePoint){{p[0], p[1]}, anchors.chains[i].first_primitive};
    }
    xp_point_tree_build(worker->env, tree);
    XP_EACH (i, scratch->found) {
        const XpFeature *region = worker->build->region_features[*i];

        xp_point_tree_find(&worker->locator, tree, region->region, &scratch->inside);
        XP_EACH (anchor, scratch->inside)
            enqueue(worker,
                    &(XpEnclosure){.pair = {xp_chunk_feature(worker->slice.chunk, *anchor), region}, .anchor = *anchor},
                    queue);
    }
    xp_free(tree);
}

static void take_regions_of_point(XpWorker *worker, uint32_t point, Queue *queue)
{
    xp_tick(worker->env, 1);
    take_regions_around((Lookup){worker, xp_chunk_feature(worker->slice.chunk, point), point, queue});
}

static void take_finding(void *self, const XpFinding *finding)
{
    const Lookup *l = self;

    if (finding->verdict == XP_DECLINED) {
        take_regions_of_point(l->worker, finding->probe, l->queue);
        return;
    }

    XpEnclosure e = {xp_finding_pair(l->worker, finding), .owned = true, .anchor = finding->probe,
                     .location = XP_INTERIOR};

    if (finding->verdict == XP_UNSURE)
        enqueue(l->worker, &e, l->queue);
    else if (xp_pair_is_open(l->worker, e.pair))
        l->queue->visit(l->worker, &e);
}

/* A device would find all of a point's regions, however few the query wants. */
static bool suits_device(const XpWorker *worker)
{
    return worker->build->device && worker->build->regions && !worker->query->quota && xp_filtering() &&
           xp_slice_is_points(&worker->slice);
}

static void find_on_device(XpWorker *worker, Queue *queue)
{
    XpDeviceRequest request = {XP_ENCLOSURES, .visit = take_finding,
                               .self = &(Lookup){.worker = worker, .queue = queue}};

    for (uint32_t point = xp_worker_ask(worker, request); point < xp_slice_end_primitive(&worker->slice); point++)
        take_regions_of_point(worker, point, queue);
    locate_waiting(worker, queue);
}

void xp_find_enclosures(XpWorker *worker, XpEnclosureVisitor *visit)
{
    XpBuildSide *build = worker->build;
    Queue queue;

    queue.visit = visit;
    queue.count = queue.misses[0] = queue.misses[1] = 0;
    if (suits_device(worker)) {
        find_on_device(worker, &queue);
        return;
    }

    Anchors anchors = anchors_of(&worker->slice);
    bool may_use_tree = anchors.shapes->dims == 2 && !worker->query->quota,
         by_tree = may_use_tree && tree_pays(worker, anchors);

    if (by_tree)
        take_by_tree(worker, anchors, &queue);
    take_by_boxes(worker, !by_tree, &queue);
    locate_waiting(worker, &queue);
    if (!by_tree && anchors.count)
        worker->enclosures.misses_each = queue.misses[0] / anchors.count;
    if (!may_use_tree || !queue.misses[1])
        return;
    build->misses += queue.misses[1];
    if (build->misses > MANY_MISSES * build->anchors->ref_count)
        xp_build_add_anchor_tree(worker->env, build);
}
