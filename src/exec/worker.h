/* One thread's work: it decodes objects, and joins them to the index. The operations are built from the steps here. */
#ifndef XP_EXEC_WORKER_H
#define XP_EXEC_WORKER_H

#include "algo/mass/area.h"
#include "algo/mass/volume.h"
#include "exec/build_side.h"
#include "algo/solid/close.h"

typedef struct XpTask {
    XpEnv *env;
    const XpQuery *query;
    XpIndex *index;
    XpOutput *output;

    /* The probing objects in hand. They are taken a slice at a time, to bound what is kept about their pairs. */
    const XpShapes *shapes;
    const XpObject *first, *end;
    size_t slice_size;
    XpMap pairs;          /* what is known about pairs of objects; see xp_task_pair_key */
    XpIndices matches;    /* of each object of the slice, if the query has a quota */
    XpTouches touches;    /* for the operations that walk */
    bool regions_pile_up; /* an anchor has been in the boxes of very many */
    size_t misses_each;   /* regions whose box held a probing anchor in vain, when they were last counted */

    /* Scratch. */
    XpHeap grid_heap;
    XpItems runs;
    XpIndices found, sifted;
    XpFace face;
    XpMesh mesh;
    XpSearch search;
    XpLocator locator;
    XpWalker walker;
    XpSurveyor surveyor;
    XpGauge gauge;
    XpLegs legs;
    XpDoubles points;
    XpMap repeats;
    XpShapes rays;
} XpTask;

/* An anchor that lies in or on a region from the other side. */
typedef struct XpEnclosure {
    const XpObject *probe, *other; /* one is the region, and the other has the anchor */
    const XpObject *region;
    const XpShapes *shapes;
    uint32_t part;
    XpLocation location;
    bool owned;
} XpEnclosure;

typedef void XpEnclosureVisitor(XpTask *task, const XpEnclosure *enclosure);

void xp_task_init(XpTask *task, XpEnv *env, const XpQuery *query);

/* Frees the scratch, which can have grown with one large object. The task stays ready for use. */
void xp_task_release(XpTask *task);

/* Ends the last object, and closes it if it is a solid. Says what its gaps, if any, amount to. */
XpProblem xp_task_end_object(XpTask *task, XpShapes *shapes, XpRole role, XpGaps *gaps);

/* Readies regions for many points, while they are still in the cache. */
void xp_task_rasterize(XpTask *task, const XpShapes *shapes);

/* Joins all the objects of `shapes` to the index. */
void xp_task_run(XpTask *task, XpIndex *index, const XpShapes *shapes, XpOutput *output);

/* The operations, each on the slice in hand. */
void xp_run_contacts(XpTask *task);
void xp_run_pairs(XpTask *task);
void xp_run_locate(XpTask *task);
void xp_run_intervals(XpTask *task);
void xp_run_overlay(XpTask *task);

/* Whether two objects meet, for those so small that trying every pair of parts beats an index. */
bool xp_small_objects_meet(XpLocator *locator, const XpObject *a, const XpObject *b);

static inline bool xp_objects_are_small(const XpObject *a, const XpObject *b)
{
    return a->part_count <= 32 && b->part_count <= 32;
}

/* The operations' steps. */
XpVisitor xp_task_visitor(XpTask *task, void (*visit)(void *, const XpHit *));
void xp_task_search(XpTask *task, XpVisitor visitor);

/* Visits the enclosures of pairs that are still open. */
void xp_task_find_enclosures(XpTask *task, XpEnclosureVisitor *visit);

/* Visits what may be enclosures, by the boxes of their regions, without locating them. */
void xp_task_find_candidates(XpTask *task, XpEnclosureVisitor *visit);

/* Sets task->touches, in order, with a's objects first. */
void xp_task_find_touches(XpTask *task);

/* The measure at a spot of a part; NaN if it has none. */
double xp_task_measure(const XpTask *task, const XpShapes *shapes, uint32_t part, const XpSpot *spot);

/* The same, and the spot's rounded point, for little more than the price of one. */
double xp_task_place(const XpTask *task, const XpShapes *shapes, uint32_t part, const XpSpot *spot, double *point);

/* In a self-join, each pair is taken once: when the later object probes. */
static inline bool xp_task_takes(const XpTask *task, const XpObject *probe, const XpObject *other)
{
    return !task->query->self || probe->ordinal > other->ordinal;
}

/* In a self-join, `a` is the lesser key. */
static inline bool xp_task_probe_is_a(const XpTask *task, const XpObject *probe, const XpObject *other)
{
    return task->query->self ? xp_key_compare(&probe->key, &other->key) < 0 : task->query->indexed == XP_B;
}

/* Neither a batch nor an index has 2^32 objects, and the ordinals in each are consecutive. */
static inline uint64_t xp_task_pair_key(const XpObject *probe, const XpObject *other)
{
    return probe->ordinal << 32 | (uint32_t)other->ordinal;
}

static inline bool xp_task_is_sated(const XpTask *task, const XpObject *probe)
{
    return task->query->quota && task->matches.at[probe - task->first] >= task->query->quota;
}

/* Is the pair one to take, of which nothing is known yet? */
static inline bool xp_task_is_open(const XpTask *task, const XpObject *probe, const XpObject *other)
{
    return xp_task_takes(task, probe, other) && !xp_task_is_sated(task, probe) &&
           (!task->pairs.count || !xp_map_get(&task->pairs, xp_task_pair_key(probe, other)));
}

static inline XpResult *xp_task_add_pair(XpTask *task, const XpObject *probe, const XpObject *other)
{
    bool forward = xp_task_probe_is_a(task, probe, other);

    return xp_output_add(task->env, task->output, forward ? probe : other, forward ? other : probe, 0);
}

#endif
