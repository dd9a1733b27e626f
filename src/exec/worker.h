/* One thread's work: it decodes objects, and joins them to the index. The operations are built from the steps here. */
#ifndef XP_EXEC_WORKER_H
#define XP_EXEC_WORKER_H

#include "algo/mass/area.h"
#include "algo/mass/volume.h"
#include "exec/build_side.h"
#include "algo/solid/close.h"
#include "geom/metric.h"

typedef struct XpWorker {
    XpEnv *env;
    const XpQuery *query;
    XpBuildSide *build;
    XpOutput *output;

    /* The probing objects in hand. They are taken a slice at a time, to bound what is kept about their pairs. */
    const XpShapes *shapes;
    const XpObject *first, *end;
    size_t slice_size;
    XpMap pairs;          /* what is known about pairs of objects; see xp_worker_pair_key */
    XpIndices matches;    /* of each object of the slice, if the query has a quota */
    XpTouches touches;    /* for the operations that walk */
    bool in_many_regions; /* an anchor has been in the boxes of very many */
    size_t misses_each;   /* regions whose box held a probing anchor in vain, when they were last counted */

    /* Scratch. */
    XpArena grid_arena;
    XpPrimitiveRefs runs;
    XpIndices found, sifted;
    XpFace face;
    XpParityScratch parity;
    XpSearch search;
    XpLocator locator;
    XpClassifier classifier;
    XpAreaScratch area;
    XpVolumeScratch volume;
    XpSpans spans;
    XpDoubles points;
    XpMap repeats;
    XpShapes rays;
} XpWorker;

/* An anchor that lies in or on a region from the other side. */
typedef struct XpEnclosure {
    const XpObject *probe, *other; /* one is the region, and the other has the anchor */
    const XpObject *region;
    const XpShapes *shapes;
    uint32_t primitive;
    XpLocation location;
    bool owned;
} XpEnclosure;

typedef void XpEnclosureVisitor(XpWorker *worker, const XpEnclosure *enclosure);

void xp_worker_init(XpWorker *worker, XpEnv *env, const XpQuery *query);

/* Frees the scratch, which can have grown with one large object. The task stays ready for use. */
void xp_worker_release(XpWorker *worker);

/* Ends the last object, and closes it if it is a solid. Says what its gaps, if any, amount to. */
XpErrorKind xp_worker_end_object(XpWorker *worker, XpShapes *shapes, XpRole role, XpGaps *gaps);

/* Readies regions for many points, while they are still in the cache. */
void xp_worker_rasterize(XpWorker *worker, const XpShapes *shapes);

/* Joins all the objects of `shapes` to the index. */
void xp_worker_run(XpWorker *worker, XpBuildSide *build, const XpShapes *shapes, XpOutput *output);

/* The operations, each on the slice in hand. */
void xp_run_contacts(XpWorker *worker);
void xp_run_pairs(XpWorker *worker);
void xp_run_locate(XpWorker *worker);
void xp_run_intervals(XpWorker *worker);
void xp_run_overlay(XpWorker *worker);

/* Whether two objects meet, for those so small that trying every pair of parts beats an index. */
bool xp_small_objects_meet(XpLocator *locator, const XpObject *a, const XpObject *b);

static inline bool xp_objects_are_small(const XpObject *a, const XpObject *b)
{
    return a->primitive_count <= 32 && b->primitive_count <= 32;
}

/* The operations' steps. */
XpVisitor xp_worker_visitor(XpWorker *worker, void (*visit)(void *, const XpCandidate *));
void xp_worker_search(XpWorker *worker, XpVisitor visitor);

/* Visits the enclosures of pairs that are still open. */
void xp_worker_find_enclosures(XpWorker *worker, XpEnclosureVisitor *visit);

/* Visits what may be enclosures, by the boxes of their regions, without locating them. */
void xp_worker_find_candidates(XpWorker *worker, XpEnclosureVisitor *visit);

/* Sets task->touches, in order, with a's objects first. */
void xp_worker_find_touches(XpWorker *worker);

/* The measure at a spot of a part; NaN if it has none. */
double xp_worker_measure(const XpWorker *worker, const XpShapes *shapes, uint32_t primitive,
                         const XpImplicitPoint *implicit);

/* The same, and the spot's rounded point, for little more than the price of one. */
double xp_worker_point_and_measure(const XpWorker *worker, const XpShapes *shapes, uint32_t primitive,
                                   const XpImplicitPoint *implicit, double *point);

/* In a self-join, each pair is taken once: when the later object probes. */
static inline bool xp_worker_takes(const XpWorker *worker, const XpObject *probe, const XpObject *other)
{
    return !worker->query->self || probe->ordinal > other->ordinal;
}

/* In a self-join, `a` is the lesser key. */
static inline bool xp_worker_probe_is_a(const XpWorker *worker, const XpObject *probe, const XpObject *other)
{
    return worker->query->self ? xp_key_compare(&probe->key, &other->key) < 0 : worker->query->build_side == XP_B;
}

/* Neither a batch nor an index has 2^32 objects, and the ordinals in each are consecutive. */
static inline uint64_t xp_worker_pair_key(const XpObject *probe, const XpObject *other)
{
    return probe->ordinal << 32 | (uint32_t)other->ordinal;
}

static inline bool xp_worker_is_satisfied(const XpWorker *worker, const XpObject *probe)
{
    return worker->query->quota && worker->matches.at[probe - worker->first] >= worker->query->quota;
}

/* Is the pair one to take, of which nothing is known yet? */
static inline bool xp_worker_is_open(const XpWorker *worker, const XpObject *probe, const XpObject *other)
{
    return xp_worker_takes(worker, probe, other) && !xp_worker_is_satisfied(worker, probe) &&
           (!worker->pairs.count || !xp_map_get(&worker->pairs, xp_worker_pair_key(probe, other)));
}

static inline XpResult *xp_worker_add_pair(XpWorker *worker, const XpObject *probe, const XpObject *other)
{
    bool forward = xp_worker_probe_is_a(worker, probe, other);

    return xp_output_add(worker->env, worker->output, forward ? probe : other, forward ? other : probe, 0);
}

#endif
