/*
 * Finds what lies in a region of the other side. A connected piece that touches no boundary is all inside or all
 * outside, so one vertex of it, its anchor, tells which.
 *
 * Anchors and regions are paired by boxes. In 2D, once that has given many misses, they are paired by a sieve.
 */
#include "exec/worker.h"

#include "algo/region/locate_batch.h"

#define MANY_REGIONS 32
#define MANY_MISSES 32 /* for each anchor */

typedef struct Queue {
    XpEnclosureVisitor *visit;
    XpEnclosure waiting[XP_LOCATE_BATCH];
    XpPointQuery queries[XP_LOCATE_BATCH];
    size_t count;
    size_t misses[2]; /* of probing anchors, and of indexed ones */
} Queue;

typedef void Taker(XpWorker *worker, const XpEnclosure *candidate, void *self);

/* A probing object's search of the index: for the regions around one of its anchors, or the anchors within it. */
typedef struct Search {
    XpWorker *worker;
    const XpObject *probe;
    uint32_t anchor;
    Taker *take;
    void *self;
} Search;

XP_INLINE bool take_regions(void *self, const XpIndices *found)
{
    const Search *s = self;
    XpWorker *worker = s->worker;

    XP_EACH (i, *found) {
        const XpObject *region = worker->build->region_objects[*i];

        s->take(worker, &(XpEnclosure){s->probe, region, region, worker->shapes, s->anchor, XP_OUTSIDE, false},
                s->self);
    }
    return !xp_worker_is_satisfied(worker, s->probe);
}

XP_INLINE bool take_anchors(void *self, const XpIndices *found)
{
    const Search *s = self;

    XP_EACH (i, *found) {
        const XpPrimitiveRef *anchor = &s->worker->build->anchors->refs[*i];

        xp_tick(s->worker->env, 1);
        s->take(
            s->worker,
            &(XpEnclosure){s->probe, xp_ref_object(anchor), s->probe, anchor->shapes, anchor->first, XP_OUTSIDE, false},
            s->self);
    }
    return !xp_worker_is_satisfied(s->worker, s->probe);
}

static void scan_until_satisfied(Search s, const XpGrid *grid, XpBox box, XpRefSink *take)
{
    if (!xp_worker_is_satisfied(s.worker, s.probe))
        xp_grid_scan(s.worker->env, grid, &box, &s.worker->found, take, &s);
}

XP_INLINE void take_regions_around(Search s)
{
    XpWorker *worker = s.worker;
    const double *point = xp_primitive_points(worker->shapes, s.anchor);

    if (worker->query->quota && worker->in_many_regions) {
        scan_until_satisfied(s, worker->build->regions, xp_box_of(point, 1, worker->shapes->dims), take_regions);
    } else {
        worker->found.count = 0;
        xp_grid_stab(worker->env, worker->build->regions, point, &worker->found);
        worker->in_many_regions = worker->found.count > MANY_REGIONS;
        take_regions(&s, &worker->found);
    }
}

XP_INLINE void take_anchors_within(Search s)
{
    XpWorker *worker = s.worker;

    if (worker->query->quota) {
        scan_until_satisfied(s, worker->build->anchors, s.probe->box, take_anchors);
    } else if (worker->build->point_tree) {
        xp_point_tree_find(&worker->locator, worker->build->point_tree, s.probe, &worker->found);
        take_anchors(&s, &worker->found);
    } else {
        xp_grid_query(worker->env, worker->build->anchors, &s.probe->box, &worker->found);
        take_anchors(&s, &worker->found);
    }
}

/* Takes each anchor with each region whose box may hold it, but for probing anchors that have been `sifted`. */
XP_INLINE void take_candidates(XpWorker *worker, bool sifted, Taker *take, void *self)
{
    for (const XpObject *probe = worker->first; probe < worker->end; probe++) {
        for (uint32_t i = 0; i < probe->chain_count && worker->build->regions && !sifted; i++) {
            const XpChain *chain = &worker->shapes->chains.at[probe->first_chain + i];

            for (uint32_t k = 0; k < (chain->type == XP_FACES ? chain->primitive_count : 1); k++) {
                xp_tick(worker->env, 1);
                if (k == 0 || xp_primitive_is_anchor(worker->shapes, chain->first_primitive + k))
                    take_regions_around((Search){worker, probe, chain->first_primitive + k, take, self});
            }
        }
        if (probe->is_region && worker->build->anchors)
            take_anchors_within((Search){worker, probe, 0, take, self});
    }
}

static void visit_queued(XpWorker *worker, Queue *queue)
{
    xp_locate_batch(&worker->locator, queue->queries, queue->count);
    for (size_t i = 0; i < queue->count; i++) {
        XpEnclosure *e = &queue->waiting[i];

        e->location = queue->queries[i].location;
        e->owned = queue->queries[i].owned;
        if (e->location == XP_OUTSIDE)
            queue->misses[e->region == e->probe]++;
        else if (xp_worker_is_open(worker, e->probe, e->other))
            queue->visit(worker, e);
    }
    queue->count = 0;
}

/* Are enough of one object's candidates waiting that the rest may prove needless? */
XP_INLINE bool may_satisfy(const XpWorker *worker, const Queue *queue, const XpObject *probe)
{
    size_t enough = (size_t)worker->query->quota + 3;

    return worker->query->quota && queue->count >= enough && queue->waiting[queue->count - enough].probe == probe;
}

XP_INLINE void enqueue(XpWorker *worker, const XpEnclosure *e, void *self)
{
    Queue *queue = self;

    if (!xp_worker_is_open(worker, e->probe, e->other))
        return;
    queue->queries[queue->count] =
        (XpPointQuery){.region = e->region, .point = xp_primitive_points(e->shapes, e->primitive)};
    queue->waiting[queue->count++] = *e;
    if (queue->count == XP_LOCATE_BATCH || may_satisfy(worker, queue, e->probe))
        visit_queued(worker, queue);
}

/* In 2D, the anchors of the slice are the first vertices of these chains. */
typedef struct Anchors {
    const XpChain *chains;
    size_t count;
} Anchors;

/* Sets task->found to the regions near the anchors. Is sifting for each less work than the misses would be? */
static bool sifting_pays(XpWorker *worker, Anchors anchors)
{
    XpBox box = XP_EMPTY_BOX;

    if (worker->misses_each <= MANY_MISSES || !anchors.count || !worker->build->regions)
        return false;
    XP_EACH_OF (chain, anchors.chains, anchors.count) {
        XpBox own = xp_box_of(xp_primitive_points(worker->shapes, chain->first_primitive), 1, 2);

        xp_box_include(&box, &own);
    }
    xp_grid_query(worker->env, worker->build->regions, &box, &worker->found);
    return worker->found.count * MANY_MISSES < worker->misses_each * anchors.count;
}

static void sift_anchors(XpWorker *worker, Anchors anchors, Queue *queue)
{
    XpTreePoint *points = XP_NEW(worker->env, XpTreePoint, anchors.count);

    for (size_t i = 0; i < anchors.count; i++) {
        const double *p = xp_primitive_points(worker->shapes, anchors.chains[i].first_primitive);

        points[i] = (XpTreePoint){{p[0], p[1]}, anchors.chains[i].first_primitive};
    }

    XpPointTree point_tree = xp_point_tree_build(worker->env, worker->env->arena, points, anchors.count);

    XP_EACH (i, worker->found) {
        XpEnclosure e = {.region = worker->build->region_objects[*i], .shapes = worker->shapes};

        e.other = e.region;
        xp_point_tree_find(&worker->locator, &point_tree, e.region, &worker->sifted);
        XP_EACH (primitive, worker->sifted) {
            e.primitive = *primitive;
            e.probe = xp_primitive_object(worker->shapes, *primitive);
            enqueue(worker, &e, queue);
        }
    }
    xp_free(point_tree.points);
    xp_free(point_tree.boxes);
}

void xp_worker_find_enclosures(XpWorker *worker, XpEnclosureVisitor *visit)
{
    XpBuildSide *build = worker->build;
    const XpObject *last = worker->end - 1;
    Anchors anchors = {worker->shapes->chains.at + worker->first->first_chain,
                       last->first_chain + last->chain_count - worker->first->first_chain};
    bool may_sift = worker->shapes->dims == 2 && !worker->query->quota,
         sifts = may_sift && sifting_pays(worker, anchors);
    Queue queue;

    queue.visit = visit;
    queue.count = queue.misses[0] = queue.misses[1] = 0;
    if (sifts)
        sift_anchors(worker, anchors, &queue);
    take_candidates(worker, sifts, enqueue, &queue);
    visit_queued(worker, &queue);
    if (!sifts && anchors.count)
        worker->misses_each = queue.misses[0] / anchors.count;
    if (!may_sift || !queue.misses[1])
        return;
    build->misses += queue.misses[1];
    if (build->misses > MANY_MISSES * build->anchors->ref_count)
        xp_build_add_point_tree(worker->env, build);
}

static void visit_at_once(XpWorker *worker, const XpEnclosure *e, void *visit)
{
    (*(XpEnclosureVisitor **)visit)(worker, e);
}

void xp_worker_find_candidates(XpWorker *worker, XpEnclosureVisitor *visit)
{
    take_candidates(worker, false, visit_at_once, &visit);
}
