/* The figures of a join, for EXPLAIN ANALYZE and xpred_stats(). */
#ifndef XP_PG_JOIN_STATS_H
#define XP_PG_JOIN_STATS_H

#include "pg/context.h"

typedef struct XpJoinStats {
    XpJobStats job;
    XpSimd simd;
    size_t peak_bytes;
    double total_ms, device_ms[XP_DEVICE_PHASES];
    char reason[XP_REASON_SIZE]; /* why `auto` did not use a GPU, or left it; else empty */
    bool on_cuda;
} XpJoinStats;

/* The figures of a context's job so far, which also become the session's latest. No thread may be at work. */
XpJoinStats xp_stats_publish(const XpContext *exec, double started_ms, const char *reason);

/* NULL before the session's first join. */
const XpJoinStats *xp_stats_latest(void);

#endif
