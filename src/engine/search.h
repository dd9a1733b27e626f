/* The CPU engine: primitives probe a grid or a tree, and the pairs whose boxes meet go through the vector filter. */
#ifndef XP_ENGINE_SEARCH_H
#define XP_ENGINE_SEARCH_H

#include "base/map.h"
#include "engine/finding.h"
#include "engine/oriented_bounds.h"
#include "engine/piercings.h"
#include "geom/measure.h"
#include "index/grid.h"
#include "index/mesh_tree.h"

typedef enum XpSimd { XP_SIMD_AUTO, XP_SIMD_PORTABLE, XP_SIMD_256, XP_SIMD_512 } XpSimd;

/* A probe primitive and a build primitive that the filter could not keep apart. */
typedef struct XpCandidate {
    const XpShapes *shapes; /* of `other` */
    uint32_t chunk;         /* their index in the table of chunks */
    uint32_t primitive, other;
    bool cross; /* they certainly cross; if not, exact/contact.h must say whether they meet at all */

    /* If it is known that just two edges pierce the other triangle, and the rest miss: a bit for each, the probe's
     * first. */
    uint8_t piercing_edges;
} XpCandidate;

/* What both engines report to. Each pair comes once. */
typedef struct XpVisitor {
    void (*visit)(void *self, const XpCandidate *candidate);
    void *self;

    /* The rest are optional, and an engine may ignore them. */
    void (*prefetch)(void *self, const XpCandidate *candidates, size_t count);         /* these are visited next */
    bool (*wants)(void *self, const XpPrimitiveRef *run, const XpPrimitiveRef *other); /* each is of one object */
    bool (*is_satisfied)(void *self, const XpPrimitiveRef *run);                /* it wants no more of that probe run */
    void (*take)(void *self, const XpRoundedCrossing *crossings, size_t count); /* in place of their candidates */
    bool stops_at_crossing; /* it wants no more of two objects once it has had a sure crossing of theirs */
} XpVisitor;

/* One search: runs of the probe shapes, against a grid. */
typedef struct XpSearchSpec {
    const XpGrid *grid;
    const XpShapes *const *chunks; /* that the grid's references name */
    const XpShapes *probe;
    uint32_t separation; /* if not 0, the runs are the grid's own, and a primitive meets only those so far after it */
    XpVisitor visitor;

    /* With a `separation`, or NULL: three labels for each primitive from `first_labelled`. Two that share one never
     * meet. */
    const uint32_t *labels;
    uint32_t first_labelled;

    const XpOrientedBounds *oriented_bounds; /* of the grid's references; or NULL */
} XpSearchSpec;

/* A few primitives that lie together, all with as many corners: a run, or a leaf of a mesh's tree. */
typedef struct XpCluster {
    const XpShapes *shapes;
    const double *points;   /* of segments or points, one after another; NULL for triangles */
    const double *measures; /* likewise, if they have any */
    const uint32_t *listed; /* a leaf's triangles, in place of those that the run names; or NULL */
    uint32_t corners, first_part;
    XpPrimitiveRef run;
} XpCluster;

static inline XpCluster xp_run_cluster(const XpShapes *shapes, const XpPrimitiveRef *run)
{
    XpPrimitive first = xp_primitive(shapes, run->first);
    XpCluster cluster = {shapes, .corners = first.corners, .first_part = first.number, .run = *run};

    if (run->count && first.corners < 3) {
        cluster.points = xp_primitive_points(shapes, run->first);
        cluster.measures = xp_measures_of(shapes, run->first);
    }
    return cluster;
}

static inline uint32_t xp_cluster_member(const XpCluster *cluster, unsigned i)
{
    return cluster->listed ? cluster->listed[i] : cluster->run.first + i;
}

/* Another search: clusters of one side, against a mesh of the other. */
typedef struct XpMeshSpec {
    const XpShapes *mesh;
    const XpMeshTree *tree;
    bool is_probe;               /* the mesh; and else the clusters are */
    uint32_t chunk;              /* of the mesh, if it is not */
    bool (*is_done)(void *self); /* no more pairs are wanted; may be NULL */
    void *self;
} XpMeshSpec;

typedef struct XpCounters {
    uint64_t candidates;      /* pairs of primitives that an index brought together */
    uint64_t filter_failures; /* of those, the ones left to exact arithmetic */
} XpCounters;

/* Candidates are passed on so many at a time, so that the memory which the visitor needs is fetched for all at once. */
#define XP_CANDIDATE_BATCH 32

/*
 * Crossings that wait to be rounded for a visitor that takes them. A segment's has one piercing. Two triangles have two
 * in turn, which are the ends of their contact.
 */
typedef struct XpCrossingQueue {
    XpPiercings piercings;
    XpRoundedCrossing crossings[XP_MOST_PIERCINGS];
    struct XpCrossingSource {
        const XpShapes *shapes; /* as in XpCandidate */
        bool cross;
        uint8_t piercing_count, side; /* that has the segment: 0 for the probe */
    } sources[XP_MOST_PIERCINGS];
    int count;
} XpCrossingQueue;

/* One thread's state. Set `env` and `simd`, and zero the rest. */
typedef struct XpSearch {
    XpEnv *env;
    XpSimd simd;
    XpCounters counters;
    XpSearchSpec spec;
    XpMap seen; /* for each reference, the lanes of the probe run that it has been paired with */
    XpCellRanges ranges;
    XpIndices found; /* in an OBB tree */
    XpBytes descent; /* the scratch of engine/descent.c */
    XpCandidate waiting[XP_CANDIDATE_BATCH];
    int waiting_count;
    XpCrossingQueue unrounded;
} XpSearch;

/* The widest kernels that this processor runs. */
XpSimd xp_simd_best(void);
const char *xp_simd_name(XpSimd simd);

void xp_search(XpSearch *search, XpSearchSpec spec, const XpPrimitiveRef *runs, size_t count);

void xp_search_mesh(XpSearch *search, const XpMeshSpec *spec, XpVisitor visitor, const XpCluster *const *clusters,
                    size_t count);

/* Visits the pairs of primitives within a region's boundary. Its grid is built in `scratch`, which is then cleared. */
void xp_search_within(XpSearch *search, XpArena *scratch, const XpShapes *shapes, const XpObject *region,
                      uint32_t separation, XpVisitor visitor);
void xp_search_release(XpSearch *search);

/* For the engines: a search begins, and later passes on all that is still waiting. */
void xp_search_begin(XpSearch *search, XpSearchSpec spec);
void xp_search_end(XpSearch *search);

void xp_search_flush(XpSearch *search);
void xp_search_round(XpSearch *search);

XP_INLINE void xp_add_piercing(XpPiercings *p, const double *from, const double *to, const double *measures,
                               XpCornerList triangle)
{
    static const double none[] = {NAN, NAN};
    int i = p->count++;

    XP_ASSERT(i < XP_MOST_PIERCINGS);
    p->from[i] = from;
    p->to[i] = to;
    p->measures[i] = measures ? measures : none;
    XP_UNROLL
    for (int k = 0; k < 3; k++)
        p->corners[k][i] = triangle.v[k];
}

/* Queues a crossing whose piercings have been added. Each must be in its triangle if it is in the plane. */
XP_INLINE void xp_search_add_crossing(XpSearch *search, struct XpCrossingSource source, XpFinding finding,
                                      uint32_t probe_part, uint32_t build_part)
{
    XpCrossingQueue *queue = &search->unrounded;
    int i = queue->count++;

    queue->sources[i] = source;
    queue->crossings[i].head = finding;
    queue->crossings[i].parts[0] = probe_part;
    queue->crossings[i].parts[1] = build_part;
    if (queue->piercings.count >= XP_MOST_PIERCINGS - 1)
        xp_search_round(search);
}

/* A visitor that chooses among pairs may do so by the candidates that it has had, so those do not wait. */
XP_INLINE void xp_search_report(XpSearch *search, XpCandidate candidate)
{
    XP_ASSERT(search->waiting_count < XP_CANDIDATE_BATCH);
    search->waiting[search->waiting_count++] = candidate;
    if (search->waiting_count == XP_CANDIDATE_BATCH || search->spec.visitor.wants)
        xp_search_flush(search);
}

/* The kernels are compiled for each vector width. */
#ifdef __x86_64__
#define XP_AT_WIDTH(simd, kernel)                                                                                      \
    ((simd) == XP_SIMD_512 ? kernel##_avx512 : (simd) == XP_SIMD_256 ? kernel##_avx2 : kernel##_portable)
#else
#define XP_AT_WIDTH(simd, kernel) kernel##_portable
#endif
#define XP_KERNELS(kernel) kernel##_portable, kernel##_avx2, kernel##_avx512

typedef void XpProbeKernel(XpSearch *search, const XpPrimitiveRef *runs, size_t count);
typedef void XpDescentKernel(XpSearch *search, const XpMeshSpec *spec, const XpCluster *const *clusters, size_t count);

XpProbeKernel XP_KERNELS(xp_probe);
XpDescentKernel XP_KERNELS(xp_descend);
XpPiercingKernel XP_KERNELS(xp_pierce);

#endif
