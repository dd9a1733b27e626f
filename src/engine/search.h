/* The CPU engine: runs of parts probe a grid, and the pairs whose boxes meet go through the vector filter. */
#ifndef XP_ENGINE_SEARCH_H
#define XP_ENGINE_SEARCH_H

#include "base/map.h"
#include "index/grid.h"

typedef enum XpSimd { XP_SIMD_AUTO, XP_SIMD_PORTABLE, XP_SIMD_256, XP_SIMD_512 } XpSimd;

/* A probing part and an indexed one that the filter could not keep apart. */
typedef struct XpCandidate {
    const XpShapes *shapes; /* of `other` */
    uint32_t primitive, other;
    bool cross; /* they certainly cross; if not, exact/contact.h must say whether they meet at all */
} XpCandidate;

/* What both engines report to. Each pair comes once. */
typedef struct XpVisitor {
    void (*visit)(void *self, const XpCandidate *candidate);
    bool (*wants)(void *self, const XpObject *probe, const XpObject *other); /* optional, and only a hint */
    void *self;
    bool (*is_satisfied)(void *self,
                         const XpPrimitiveRef *run); /* likewise: no more hits are wanted of a probing run */
} XpVisitor;

typedef struct XpCounters {
    uint64_t candidates;      /* pairs of parts that the grid brought together */
    uint64_t filter_failures; /* of those, the ones left to exact arithmetic */
} XpCounters;

/* Hits are passed on so many at a time, so that the memory which the visitor needs is fetched for all at once. */
#define XP_CANDIDATE_BATCH 32

/* One thread's state. Set `env` and `simd`, and zero the rest. */
typedef struct XpSearch {
    XpEnv *env;
    XpSimd simd;
    XpCounters counters;
    const XpGrid *grid;
    XpVisitor visitor;
    uint32_t separation;
    XpMap seen; /* for each item, the parts of the probing run that it has been paired with */
    XpCellRanges ranges;
    XpIndices found; /* in a sheaf */
    XpCandidate waiting[XP_CANDIDATE_BATCH];
    int waiting_count;
} XpSearch;

/* The widest kernels that this processor runs. */
XpSimd xp_simd_best(void);
const char *xp_simd_name(XpSimd simd);

/* With a `separation`, the runs are the grid's own, and a part is paired only with those at least that far after it. */
void xp_search(XpSearch *search, const XpGrid *grid, const XpPrimitiveRef *runs, size_t count, uint32_t separation,
               XpVisitor visitor);

/* Visits the pairs of parts within a region's boundary. Its grid is built in `scratch`, which is then cleared. */
void xp_search_within(XpSearch *search, XpArena *scratch, const XpObject *region, uint32_t separation,
                      XpVisitor visitor);
void xp_search_release(XpSearch *search);

/* For the kernel: passes on the hits that are waiting. */
void xp_search_flush(XpSearch *search);

/* The kernel, at each width. */
void xp_probe_portable(XpSearch *search, const XpPrimitiveRef *runs, size_t count);
void xp_probe_avx2(XpSearch *search, const XpPrimitiveRef *runs, size_t count);
void xp_probe_avx512(XpSearch *search, const XpPrimitiveRef *runs, size_t count);

#endif
