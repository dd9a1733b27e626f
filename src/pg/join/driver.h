/* A job inside a backend: what the table functions and the planner join share. */
#ifndef XP_PG_JOIN_DRIVER_H
#define XP_PG_JOIN_DRIVER_H

#include "pg/context.h"

typedef struct XpRunStats {
    XpJobStats job;
    XpSimd simd;
    size_t peak_bytes;
    double total_ms, device_ms[XP_DEVICE_PHASES];
    char reason[XP_REASON_SIZE]; /* why `auto` did not use a GPU, or left it; else empty */
    bool on_cuda;
} XpRunStats;

typedef struct XpRun {
    XpContext *exec;
    double bytes; /* of both sides, at a guess */
    double started_ms;
    size_t room_made; /* the most that the value functions have been asked to leave it */
    bool space_settled, engine_chosen;
    char reason[XP_REASON_SIZE];
} XpRun;

/* Creates the call's job. */
void xp_run_start(XpRun *run, XpContext *exec, XpQuery query, const double *side_bytes, XpSink sink);

/* Adds a row, and returns its size. A value that pglz has compressed is left for a thread to expand. */
size_t xp_run_add(XpRun *run, Datum geometry, const XpKey *key, bool continues);
void xp_run_begin_probing(XpRun *run);

/* The figures so far, which also become those of xpred_stats(). No thread may be at work. */
XpRunStats xp_run_publish(const XpRun *run);

/* NULL before the session's first job. */
const XpRunStats *xp_run_last(void);

#endif
