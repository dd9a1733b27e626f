/* The CPU engine: runs of primitives probe a grid, and the pairs whose boxes meet go through the vector filter. */
#ifndef XP_ENGINE_SEARCH_H
#define XP_ENGINE_SEARCH_H

#include "base/map.h"
#include "engine/sleeve.h"
#include "index/grid.h"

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
    bool (*is_satisfied)(void *self, const XpPrimitiveRef *run); /* it wants no more of that probe run */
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

    const XpSleeves *sleeves; /* of the grid's references; or NULL */
} XpSearchSpec;

typedef struct XpCounters {
    uint64_t candidates;      /* pairs of primitives that the grid brought together */
    uint64_t filter_failures; /* of those, the ones left to exact arithmetic */
} XpCounters;

/* Candidates are passed on so many at a time, so that the memory which the visitor needs is fetched for all at once. */
#define XP_CANDIDATE_BATCH 32

/* One thread's state. Set `env` and `simd`, and zero the rest. */
typedef struct XpSearch {
    XpEnv *env;
    XpSimd simd;
    XpCounters counters;
    XpSearchSpec spec;
    XpMap seen; /* for each reference, the lanes of the probe run that it has been paired with */
    XpCellRanges ranges;
    XpIndices found; /* in an OBB tree */
    XpCandidate waiting[XP_CANDIDATE_BATCH];
    int waiting_count;
} XpSearch;

/* The widest kernels that this processor runs. */
XpSimd xp_simd_best(void);
const char *xp_simd_name(XpSimd simd);

void xp_search(XpSearch *search, XpSearchSpec spec, const XpPrimitiveRef *runs, size_t count);

/* Visits the pairs of primitives within a region's boundary. Its grid is built in `scratch`, which is then cleared. */
void xp_search_within(XpSearch *search, XpArena *scratch, const XpShapes *shapes, const XpObject *region,
                      uint32_t separation, XpVisitor visitor);
void xp_search_release(XpSearch *search);

/* For the engines: passes on the candidates that are waiting. */
void xp_search_flush(XpSearch *search);

/* A visitor that chooses among pairs may do so by the candidates that it has had, so those do not wait. */
XP_INLINE void xp_search_report(XpSearch *search, XpCandidate candidate)
{
    XP_ASSERT(search->waiting_count < XP_CANDIDATE_BATCH);
    search->waiting[search->waiting_count++] = candidate;
    if (search->waiting_count == XP_CANDIDATE_BATCH || search->spec.visitor.wants)
        xp_search_flush(search);
}

/* The kernel, at each width. */
void xp_probe_portable(XpSearch *search, const XpPrimitiveRef *runs, size_t count);
void xp_probe_avx2(XpSearch *search, const XpPrimitiveRef *runs, size_t count);
void xp_probe_avx512(XpSearch *search, const XpPrimitiveRef *runs, size_t count);

#endif
