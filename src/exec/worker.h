/*
 * One thread's part in a join: it runs the operation on a chunk of probe objects, against the build side.
 *
 * The objects are taken a slice at a time, which bounds what must be kept about their pairs. Operations are written
 * with the steps here, and those of src/search.
 */
#ifndef XP_EXEC_WORKER_H
#define XP_EXEC_WORKER_H

#include "algo/arrangement/arrangement.h"
#include "exec/build_side.h"
#include "exec/output.h"

typedef struct XpSlice {
    const XpChunk *chunk;
    const XpFeature *first, *end;
    XpMap pairs;                 /* what the operation knows about pairs of objects; see xp_pair_state */
    XP_VECTOR(uint64_t) closing; /* keys that are yet to be entered in that */
    XpIndices matches;           /* by feature, from the first, if the query has a quota */
} XpSlice;

/* For search/enclosure.c. */
typedef struct XpEnclosureScratch {
    XpIndices found, inside;
    bool in_many_regions; /* an anchor has been in the boxes of very many */
    size_t misses_each;   /* regions whose box held a probe anchor in vain, when they were last counted */
} XpEnclosureScratch;

/* For search/meshes.c. */
typedef struct XpMeshScratch {
    XpIndices found, leaves;
    XP_VECTOR(XpCluster) clusters;
    XP_VECTOR(const XpCluster *) chosen;
    XP_VECTOR(struct XpMeeting) meetings;
    XpMap latest;
} XpMeshScratch;

typedef struct XpWorker {
    XpEnv *env;

    /* What it is running. */
    const XpQuery *query;
    XpBuildSide *build;
    XpOutput *output;
    XpSlice slice;
    size_t slice_size;
    void *state; /* the operation's own */

    XP_VECTOR(struct XpOpState) states; /* of each operation that it has run */
    XpSearch search;
    XpPrimitiveRefs runs;
    XpLocator locator;
    XpArranger arranger;
    XpEnclosureScratch enclosures;
    XpMeshScratch meshes;
    XpArena scratch; /* for an index that lasts only one step */
} XpWorker;

void xp_worker_init(XpWorker *worker, XpEnv *env);

/* Frees its states and scratch, which can have grown with one large object. The worker stays ready for use. */
void xp_worker_release(XpWorker *worker);

/* Made on first use. */
void *xp_worker_state(XpWorker *worker, const XpOp *op);

/* Joins all the objects of a linked chunk to the build side. */
void xp_worker_run(XpWorker *worker, const XpQuery *query, XpBuildSide *build, const XpChunk *probe, XpOutput *output);

/* A feature from each side. */
typedef struct XpFeaturePair {
    const XpFeature *probe, *build;
} XpFeaturePair;

/* Asks the build side's device, if there is one, about the slice. Returns the first primitive that has had no answer.
 */
uint32_t xp_worker_ask(XpWorker *worker, XpDeviceRequest request);

bool xp_slice_is_points(const XpSlice *slice);

static inline uint32_t xp_slice_first_primitive(const XpSlice *slice)
{
    return slice->first->object->first_primitive;
}

static inline uint32_t xp_slice_end_primitive(const XpSlice *slice)
{
    return xp_object_end_primitive(slice->end[-1].object);
}

/* Adds a row of the operation's type, and sets its head. It stays in place until the next is added. */
XP_INLINE void *xp_worker_emit(XpWorker *worker, const XpFeature *a, const XpFeature *b, size_t point_count)
{
    size_t size = worker->query->op->row_size + point_count * worker->query->space.dims * sizeof(double);
    XpResult *result = xp_output_add(worker->env, worker->output, size);

    *result = (XpResult){{a->key, b->key}, size, point_count, false};
    return result;
}

/* Gives a warning about an object of either side. It may be given many times over. Returns it, for details. */
XpInputError *xp_worker_warn(XpWorker *worker, XpSide side, const XpFeature *feature, XpErrorKind kind);

/* Refuses an object of the slice, given a hint and a fact as for xp_output_refuse. */
#define xp_worker_refuse(worker, feature, ...)                                                                         \
    xp_output_refuse((worker)->env, (worker)->output, xp_probe_side((worker)->query), feature, __VA_ARGS__)

static inline XpFeaturePair xp_candidate_pair(const XpWorker *worker, const XpCandidate *candidate)
{
    return (XpFeaturePair){xp_chunk_feature(worker->slice.chunk, candidate->primitive),
                           xp_build_feature(worker->build, candidate->chunk,
                                            xp_primitive_chain(candidate->shapes, candidate->other)->object)};
}

/* A chunk of one object may be in the shared cache, whose pages are better left untouched. */
static inline XpFeaturePair xp_finding_pair(const XpWorker *worker, const XpFinding *finding)
{
    const XpChunk *chunk = worker->slice.chunk;

    return (XpFeaturePair){chunk->features.count == 1 ? chunk->features.at : xp_chunk_feature(chunk, finding->probe),
                           xp_build_feature(worker->build, finding->chunk, finding->object)};
}

/* In a self-join, each pair is taken once: when the later object probes. */
static inline bool xp_pair_is_taken(const XpWorker *worker, XpFeaturePair pair)
{
    return !worker->query->self || pair.probe->ordinal > pair.build->ordinal;
}

/* In a self-join, `a` is the lesser key. */
static inline bool xp_probe_is_a(const XpWorker *worker, XpFeaturePair pair)
{
    return worker->query->self ? xp_key_compare(&pair.probe->key, &pair.build->key) < 0
                               : worker->query->build_side == XP_B;
}

static inline void *xp_pair_emit(XpWorker *worker, XpFeaturePair pair)
{
    return xp_probe_is_a(worker, pair) ? xp_worker_emit(worker, pair.probe, pair.build, 0)
                                       : xp_worker_emit(worker, pair.build, pair.probe, 0);
}

/* Neither a chunk nor a build side has 2^32 objects, and the ordinals in each are consecutive. */
static inline uint64_t xp_pair_key(XpFeaturePair pair)
{
    return pair.probe->ordinal << 32 | (uint32_t)pair.build->ordinal;
}

#define XP_CLOSED_PAIR UINT32_MAX
#define XP_MOST_CLOSING 8192

void xp_worker_close_pairs(XpWorker *worker);

/* Gives it the state XP_CLOSED_PAIR. That waits until some pair is looked up, which in many slices is never. */
XP_INLINE void xp_pair_close(XpWorker *worker, XpFeaturePair pair)
{
    if (worker->slice.closing.count == XP_MOST_CLOSING)
        xp_worker_close_pairs(worker);
    *XP_PUSH(worker->env, worker->slice.closing) = xp_pair_key(pair);
}

/* A word for the operation's own use, until the slice ends. It starts as 0, and any other value closes the pair. */
static inline uint32_t *xp_pair_state(XpWorker *worker, XpFeaturePair pair)
{
    if (worker->slice.closing.count)
        xp_worker_close_pairs(worker);
    return xp_map_at(worker->env, &worker->slice.pairs, xp_pair_key(pair));
}

/* Has a probe object as many matches as the query wants? */
static inline bool xp_is_satisfied(const XpWorker *worker, const XpFeature *probe)
{
    XP_ASSERT(probe >= worker->slice.first && probe < worker->slice.end);
    return worker->query->quota && worker->slice.matches.at[probe - worker->slice.first] >= worker->query->quota;
}

/* Is the pair one to take, of which nothing is known yet? */
static inline bool xp_pair_is_open(XpWorker *worker, XpFeaturePair pair)
{
    if (worker->slice.closing.count)
        xp_worker_close_pairs(worker);
    return xp_pair_is_taken(worker, pair) && !xp_is_satisfied(worker, pair.probe) &&
           (!worker->slice.pairs.count || !xp_map_get(&worker->slice.pairs, xp_pair_key(pair)));
}

#endif
