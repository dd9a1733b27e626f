/*
 * A bay is a stream with all the buffers that one batch needs, and the sequence of launches that runs in it. Batches in
 * different bays overlap, one's copies with another's kernels. Bays outlast a query, so a later one allocates nothing.
 */
#ifndef XP_BAY_H
#define XP_BAY_H

#include "geometry.h"

enum { XP_CELLS, XP_ENTRIES, XP_WIDE, XP_COUNTS, XP_WORK, XP_PLAN, XP_HARD, XP_FOUND, XP_SET, XP_BUFFERS };

typedef struct XpBay {
    struct XpBay *next; /* while it is idle */
    XpStream stream;
    XpGpuGeometry geometry;
    XpBuffer buffers[XP_BUFFERS];
} XpBay;

/* What is to be run. The rooms are per primitive, and are raised when they prove too small. */
typedef struct XpLaunchPlan {
    XpGpuBatch batch; /* with what is the same for all */
    XpSchedule schedule;
    bool a_probes;
    size_t most_pairs; /* that the host has room for */
    double entries, wide, pairs;
} XpLaunchPlan;

typedef enum XpBatchEnd { XP_BATCH_DONE, XP_BATCH_CROWDED, XP_BATCH_TOO_LARGE } XpBatchEnd;

/* Builds the grid of a build side, and sets what the plan needs to know of that. */
void xp_bay_index(XpBay *bay, const XpGpuGeometry *geometry, XpLaunchPlan *plan);

/* Joins the bay's own geometry to that side. If it is done, the pairs are in its XP_FOUND. */
XpBatchEnd xp_bay_join(XpBay *bay, XpLaunchPlan *plan, XpGpuCounts *counts);

/* On any thread: one that the session has kept, or a new one. */
XpBay *xp_bay_take(XpEnv *env);

/* Keeps it for the session if that has room. Its stream must be idle. */
void xp_bay_keep(XpBay *bay);
void xp_bay_free(XpBay *bay);
void xp_bays_free_kept(void);

#endif
