/*
 * Finds what lies in a region of the other side. A connected piece that touches no boundary is all inside or all
 * outside, so one vertex of it, its anchor, tells which.
 *
 * Anchors and regions are paired by boxes. In 2D, once that has given many misses, they are paired by a sieve.
 */
#include "exec/worker.h"

#include "algo/region/locate_batch.h"

#define PILE 32
#define MANY_MISSES 32 /* for each anchor */

typedef struct Queue {
    XpEnclosureVisitor *visit;
    XpEnclosure waiting[XP_SOUNDINGS];
    XpSounding soundings[XP_SOUNDINGS];
    size_t count;
    size_t misses[2]; /* of probing anchors, and of indexed ones */
} Queue;

typedef void Taker(XpTask *task, const XpEnclosure *candidate, void *self);

/* A probing object's search of the index: for the regions around one of its anchors, or the anchors within it. */
typedef struct Search {
    XpTask *task;
    const XpObject *probe;
    uint32_t anchor;
    Taker *take;
    void *self;
} Search;

XP_INLINE bool take_regions(void *self, const XpIndices *found)
{
    const Search *s = self;
    XpTask *task = s->task;

    XP_EACH (i, *found) {
        const XpObject *region = task->index->region_objects[*i];

        s->take(task, &(XpEnclosure){s->probe, region, region, task->shapes, s->anchor, XP_OUTSIDE, false}, s->self);
    }
    return !xp_task_is_sated(task, s->probe);
}

XP_INLINE bool take_anchors(void *self, const XpIndices *found)
{
    const Search *s = self;

    XP_EACH (i, *found) {
        const XpItem *anchor = &s->task->index->anchors->items[*i];

        xp_tick(s->task->env, 1);
        s->take(s->task,
                &(XpEnclosure){s->probe, xp_item_object(anchor), s->probe, anchor->shapes, anchor->first, XP_OUTSIDE,
                               false},
                s->self);
    }
    return !xp_task_is_sated(s->task, s->probe);
}

static void scan_until_sated(Search s, const XpGrid *grid, XpBox box, XpItemsTaker *take)
{
    if (!xp_task_is_sated(s.task, s.probe))
        xp_grid_scan(s.task->env, grid, &box, &s.task->found, take, &s);
}

XP_INLINE void take_regions_around(Search s)
{
    XpTask *task = s.task;
    const double *point = xp_part_points(task->shapes, s.anchor);

    if (task->query->quota && task->regions_pile_up) {
        scan_until_sated(s, task->index->regions, xp_box_of(point, 1, task->shapes->dims), take_regions);
    } else {
        task->found.count = 0;
        xp_grid_stab(task->env, task->index->regions, point, &task->found);
        task->regions_pile_up = task->found.count > PILE;
        take_regions(&s, &task->found);
    }
}

XP_INLINE void take_anchors_within(Search s)
{
    XpTask *task = s.task;

    if (task->query->quota) {
        scan_until_sated(s, task->index->anchors, s.probe->box, take_anchors);
    } else if (task->index->sieve) {
        xp_sieve_sift(&task->locator, task->index->sieve, s.probe, &task->found);
        take_anchors(&s, &task->found);
    } else {
        xp_grid_query(task->env, task->index->anchors, &s.probe->box, &task->found);
        take_anchors(&s, &task->found);
    }
}

/* Takes each anchor with each region whose box may hold it, but for probing anchors that have been `sifted`. */
XP_INLINE void take_candidates(XpTask *task, bool sifted, Taker *take, void *self)
{
    for (const XpObject *probe = task->first; probe < task->end; probe++) {
        for (uint32_t i = 0; i < probe->chain_count && task->index->regions && !sifted; i++) {
            const XpChain *chain = &task->shapes->chains.at[probe->first_chain + i];

            for (uint32_t k = 0; k < (chain->type == XP_FACES ? chain->part_count : 1); k++) {
                xp_tick(task->env, 1);
                if (k == 0 || xp_part_is_anchor(task->shapes, chain->first_part + k))
                    take_regions_around((Search){task, probe, chain->first_part + k, take, self});
            }
        }
        if (probe->is_region && task->index->anchors)
            take_anchors_within((Search){task, probe, 0, take, self});
    }
}

static void visit_queued(XpTask *task, Queue *queue)
{
    xp_sound(&task->locator, queue->soundings, queue->count);
    for (size_t i = 0; i < queue->count; i++) {
        XpEnclosure *e = &queue->waiting[i];

        e->location = queue->soundings[i].location;
        e->owned = queue->soundings[i].owned;
        if (e->location == XP_OUTSIDE)
            queue->misses[e->region == e->probe]++;
        else if (xp_task_is_open(task, e->probe, e->other))
            queue->visit(task, e);
    }
    queue->count = 0;
}

/* Are enough of one object's candidates waiting that the rest may prove needless? */
XP_INLINE bool may_sate(const XpTask *task, const Queue *queue, const XpObject *probe)
{
    size_t enough = (size_t)task->query->quota + 3;

    return task->query->quota && queue->count >= enough && queue->waiting[queue->count - enough].probe == probe;
}

XP_INLINE void enqueue(XpTask *task, const XpEnclosure *e, void *self)
{
    Queue *queue = self;

    if (!xp_task_is_open(task, e->probe, e->other))
        return;
    queue->soundings[queue->count] = (XpSounding){.region = e->region, .point = xp_part_points(e->shapes, e->part)};
    queue->waiting[queue->count++] = *e;
    if (queue->count == XP_SOUNDINGS || may_sate(task, queue, e->probe))
        visit_queued(task, queue);
}

/* In 2D, the anchors of the slice are the first vertices of these chains. */
typedef struct Anchors {
    const XpChain *chains;
    size_t count;
} Anchors;

/* Sets task->found to the regions near the anchors. Is sifting for each less work than the misses would be? */
static bool sifting_pays(XpTask *task, Anchors anchors)
{
    XpBox box = XP_EMPTY_BOX;

    if (task->misses_each <= MANY_MISSES || !anchors.count || !task->index->regions)
        return false;
    XP_EACH_OF (chain, anchors.chains, anchors.count) {
        XpBox own = xp_box_of(xp_part_points(task->shapes, chain->first_part), 1, 2);

        xp_box_include(&box, &own);
    }
    xp_grid_query(task->env, task->index->regions, &box, &task->found);
    return task->found.count * MANY_MISSES < task->misses_each * anchors.count;
}

static void sift_anchors(XpTask *task, Anchors anchors, Queue *queue)
{
    XpSievePoint *points = XP_NEW(task->env, XpSievePoint, anchors.count);

    for (size_t i = 0; i < anchors.count; i++) {
        const double *p = xp_part_points(task->shapes, anchors.chains[i].first_part);

        points[i] = (XpSievePoint){{p[0], p[1]}, anchors.chains[i].first_part};
    }

    XpSieve sieve = xp_sieve_build(task->env, task->env->heap, points, anchors.count);

    XP_EACH (i, task->found) {
        XpEnclosure e = {.region = task->index->region_objects[*i], .shapes = task->shapes};

        e.other = e.region;
        xp_sieve_sift(&task->locator, &sieve, e.region, &task->sifted);
        XP_EACH (part, task->sifted) {
            e.part = *part;
            e.probe = xp_part_object(task->shapes, *part);
            enqueue(task, &e, queue);
        }
    }
    xp_free(sieve.points);
    xp_free(sieve.boxes);
}

void xp_task_find_enclosures(XpTask *task, XpEnclosureVisitor *visit)
{
    XpIndex *index = task->index;
    const XpObject *last = task->end - 1;
    Anchors anchors = {task->shapes->chains.at + task->first->first_chain,
                       last->first_chain + last->chain_count - task->first->first_chain};
    bool may_sift = task->shapes->dims == 2 && !task->query->quota, sifts = may_sift && sifting_pays(task, anchors);
    Queue queue;

    queue.visit = visit;
    queue.count = queue.misses[0] = queue.misses[1] = 0;
    if (sifts)
        sift_anchors(task, anchors, &queue);
    take_candidates(task, sifts, enqueue, &queue);
    visit_queued(task, &queue);
    if (!sifts && anchors.count)
        task->misses_each = queue.misses[0] / anchors.count;
    if (!may_sift || !queue.misses[1])
        return;
    index->misses += queue.misses[1];
    if (index->misses > MANY_MISSES * index->anchors->item_count)
        xp_index_add_sieve(task->env, index);
}

static void visit_at_once(XpTask *task, const XpEnclosure *e, void *visit)
{
    (*(XpEnclosureVisitor **)visit)(task, e);
}

void xp_task_find_candidates(XpTask *task, XpEnclosureVisitor *visit)
{
    take_candidates(task, false, visit_at_once, &visit);
}
