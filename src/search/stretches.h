/* The longest stretches of each line of a that are in or on each region of b: the steps of the operations that report
 * them. */
#ifndef XP_EXEC_STRETCHES_H
#define XP_EXEC_STRETCHES_H

#include "algo/region/classify.h"
#include "search/groups.h"

typedef struct XpStretchEnd {
    uint32_t segment; /* some length of which is in the stretch */
    double measure;
    bool is_line_end;
    XpImplicitPoint at;
} XpStretchEnd;

typedef struct XpStretch {
    const XpFeature *a, *b;
    const XpChain *line;
    XpPairRange pairs; /* the line's candidates, and perhaps more */
    XpStretchEnd ends[2];
    long double length;
    const double *points; /* its ends, and between them the far end of each segment that has a length */
    size_t point_count;
} XpStretch;

typedef void XpStretchVisitor(XpWorker *worker, const XpStretch *stretch);

/* The operation's state. All zeroes will do. */
typedef struct XpStretches {
    XpStretchVisitor *visit;
    bool only_owned; /* what runs along a boundary counts only if it is inside once it is perturbed */
    XpGroups groups;
    XpClassifier classifier;
    XpSpans spans;
    XpDoubles points;
} XpStretches;

/* Visits those of the slice. Returns how many records it has kept. */
size_t xp_find_stretches(XpWorker *worker, XpStretchVisitor *visit);

/* Emits a row whose geometry is the stretch, with its measures as M or without. */
void *xp_stretch_emit(XpWorker *worker, const XpStretch *stretch, bool with_m);
void xp_stretches_release(void *state);

#endif
