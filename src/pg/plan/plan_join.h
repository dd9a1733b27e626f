/*
 * The driver's client for the planner join: the pairs of rows of two plans whose geometries meet, a window at a time.
 *
 * A pair names its rows by index, so rows are held in memory: the build side's for a pass, and the probe side's for a
 * window. A window's pairs are given out while the threads find more, so that a LIMIT is met early. A row that the
 * engine refuses (a curve, another SRID), and that no fallback takes (fallback.h), is rejected: it is paired with every
 * other and marked as unsure, so that the predicate itself gives just the error that it would give unaided.
 *
 * A semi or anti join needs only one match of each outer row. If the outer side probes, each row has a quota of pairs.
 * One that has filled it, and whose pairs all failed the join's other conditions, probes again with a larger one. If
 * the outer side is the build side, its index is rebuilt without the matched rows whenever their pairs have cost more
 * than that does, and the probe side is read only until every row has its match.
 *
 * That, and the choice between the engine and the keys (hash_keys.h), go by the pairs found so far. So for those joins
 * the windows start small, and grow only while they give few pairs.
 */
#ifndef XP_PG_JOIN_PLAN_JOIN_H
#define XP_PG_JOIN_PLAN_JOIN_H

#include "pg/plan/plan_input.h"
#include "pg/plan/hash_keys.h"
#include "pg/errors.h"
#include "pg/join/driver.h"
#include "pg/join/spool.h"

typedef struct XpRowPair {
    int32 rows[2]; /* by side */
} XpRowPair;

typedef struct XpFoundPair {
    XpRowPair pair;
    bool is_unsure;         /* the predicate has yet to be tried on it */
    const XpResult *result; /* the operation's row, if those are wanted, and it has given one; good until the next */
} XpFoundPair;

typedef struct XpPlanJoin {
    /* Set by the caller, along with the first fields of each input. */
    XpQuery query, fallback; /* that has no operation if there is none */
    bool wants_results, is_postgis;
    bool rejects_all; /* as for a radius that only PostGIS can answer for */
    double bytes[2];
    ExprContext *context; /* with the scan tuple */
    XpSide outer;
    bool wants_unmatched; /* outer rows */
    bool first_only;      /* an outer row needs no pairs after its first match */
    uint32 quota;         /* with that: 0 if no pair may come twice, 1 if every pair is a match, and else more */
    XpHashKeys keys;
    XpPlanInput inputs[2];

    MemoryContext memory; /* NULL until it starts */
    XpDriver driver;
    XpJoinStats stats;
    XpWarned warned;
    StringInfoData matched; /* a bit for each outer row, by position */
    int unmatched;          /* of the build rows that have a geometry */
    bool any_refused;       /* of the probe rows */

    size_t window, weight; /* the weight of rows that it is to take, and that so far */
    bool filling;          /* it takes more, or threads are still at work on it */
    bool fell_back;        /* the fallback has been run for it */

    XpSpool pairs, results;     /* found, and not yet given out */
    double probes, probe_pairs; /* the rows that the engine has been given, and the pairs that it has found */
    double window_pairs;
    double needless_pairs; /* of outer rows that had their match, since they were indexed */
    int unsure_row, unsure_other;
} XpPlanJoin;

/* Moves to the next window. Returns false if there is none. */
bool xp_plan_join_advance(XpPlanJoin *join);

/* The window's next pair. Returns false if there is none. */
bool xp_plan_join_next(XpPlanJoin *join, XpFoundPair *found);

/* Of an outer row that is held. */
bool xp_plan_join_is_matched(const XpPlanJoin *join, int index);
void xp_plan_join_match(XpPlanJoin *join, int index);

/* Will the rows that a side now holds be in no later window? */
bool xp_plan_join_is_done_with(const XpPlanJoin *join, XpSide side);

/* Frees all, so that the next window is the first. */
void xp_plan_join_reset(XpPlanJoin *join);

#endif
