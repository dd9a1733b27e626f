/*
 * The join driver: takes the rows of two inputs through a job, in as many passes as memory demands. Its clients are the
 * table functions (table_join.c) and the planner join (plan_join.c). They know how to read a row, and what to do with a
 * result. The driver knows when to read which.
 *
 * It is a nested loop over batches of the build side, with a spatial index on each. A pass indexes as many rows of the
 * build side as fit, and streams the probe side past them. Most joins take one pass.
 *
 *               +-------- the build side has more rows --------+
 *               v                                              |
 *     start -> BUILD -- the index is full, or no rows are left --> PROBE -- the last pass has ended --> DONE
 *
 * A step in BUILD indexes all of a pass's rows. A step in PROBE takes a row or a page of them, or one batch's
 * results, so that the client can give those out before they pile up, or stop, between any two. Results reach the sink
 * during steps, in no set order.
 *
 * An input is read only once, since a query need not give the same rows twice. So with more than one pass, the probe
 * rows are kept in a temporary file, large values as their TOAST pointers. There are three kinds of pass:
 *
 *   - PLAIN passes replay a spill of all the probe rows. That is quadratic, but cheapest for a few passes.
 *   - Once many are in sight, one STAGING pass also copies its probe rows into a sweep, and the rest of the build side
 *     follows them.
 *   - SWEEP passes then take the build rows in order along an axis, and see only the probe rows near them (sweep.h).
 *
 * In a self-join one input is both sides. The indexed rows probe themselves, and then the rows after them probe. Those
 * rows are spilled afresh, and are the whole input of the next pass.
 *
 * Invariant: each pair of objects whose boxes meet, or are within the radius, is in the job together in exactly one
 * pass. An object's rows are consecutive, and are never split between passes.
 */
#ifndef XP_PG_JOIN_DRIVER_H
#define XP_PG_JOIN_DRIVER_H

#include "pg/gpu.h"
#include "pg/join/tape.h"
#include "pg/join/stats.h"
#include "pg/join/sweep.h"
#include "pg/join/temp_file.h"

typedef enum XpJoinState { XP_JOIN_BUILD, XP_JOIN_PROBE, XP_JOIN_DONE } XpJoinState;

typedef enum XpPassKind { XP_PLAIN_PASS, XP_STAGING_PASS, XP_SWEEP_PASS } XpPassKind;

/* What it points to lasts until the next row of either side is read. */
typedef struct XpJoinRow {
    Datum geometry; /* 0 if the job has no use for it */
    XpKey key;
    bool continues; /* the object of the row before */
    uint32 attribute_count;
    const double *attributes;
} XpJoinRow;

typedef struct XpJoinMethods {
    /* Reads the input's next row. Returns false at its end. */
    bool (*fetch)(void *self, XpSide side, XpJoinRow *row);

    /* The latest row as bytes, and back, but for `continues`. The bytes come back aligned for any type. */
    void (*save)(void *self, XpSide side, const XpJoinRow *row, StringInfo bytes);
    void (*restore)(void *self, XpSide side, char *bytes, XpJoinRow *row);

    /* The rest may be NULL. */

    /* Reads up to a page of the rows that follow, as far as they are plain, and returns how many. Not with `admit`. */
    size_t (*take_plain)(void *self, XpSide side, XpPlainRow *rows);

    /* Sees each row that joins a pass, and may change it. Returns whether the job is to have it. */
    bool (*admit)(void *self, XpSide side, XpJoinRow *row);

    /* Has the client's own memory for this pass's build rows run out? */
    bool (*is_full)(void *self);

    /* Must this pass see every probe row, even in a sweep? With this method, the spill is always kept. */
    bool (*needs_all_probes)(void *self);
} XpJoinMethods;

typedef struct XpInputSize {
    double rows, bytes; /* estimates */
    bool counted;       /* they are those of a whole table, and so can be trusted */
} XpInputSize;

typedef struct XpJoinClient {
    const XpJoinMethods *methods;
    XpSink sink;          /* its `self` is also that of the methods */
    XpInputSize sizes[2]; /* by side; in a self-join, only a's counts */
} XpJoinClient;

typedef struct XpJoinInput {
    XpSide side;
    XpInputSize size;
    enum { XP_FROM_CLIENT, XP_FROM_SPILL, XP_FROM_SWEEP, XP_EXHAUSTED } origin;
    StringInfoData put_back; /* if not empty, the row that did not fit in the index, and comes next */
} XpJoinInput;

typedef struct XpDriver {
    /* Clients may read these. */
    XpContext *exec;
    XpQuery *query; /* the job's */
    XpJoinState state;
    int pass;
    bool is_last_pass;
    uint64 bytes_added; /* to the job, ever */

    MemoryContext memory;
    XpJoinClient client;
    XpJoinInput inputs[2], *build, *probe; /* in a self-join, those two are the same */
    XpPassKind pass_kind;
    XpSpill *spill, *replay; /* being written in this pass, and whole */
    XpSweep *sweep;
    XpJoinFile file;
    StringInfoData saved; /* a buffer for one row */

    bool is_draining; /* the pass has no more probe rows */
    int rows_since_collecting;
    int64 next_forecast; /* of the first pass, once so many rows are indexed */
    size_t room_made;    /* the most that the value functions have been asked to leave to the job */
    bool space_settled;
    XpGpuChoice gpu;
    double started_ms;
} XpDriver;

/* Creates the context's job, and reads nothing yet. The driver lives in the current memory context. */
void xp_driver_start(XpDriver *driver, XpContext *exec, XpQuery query, const XpJoinClient *client);

/* Does the work of the current state, which is not DONE. */
void xp_driver_step(XpDriver *driver);

/* Ends the last pass before its probe rows do. */
void xp_driver_stop(XpDriver *driver);

/* For the sink: has an earlier pass seen the rows that it now hears of, and so their input errors? */
bool xp_driver_is_rereading(const XpDriver *driver);

/*
 * For a client that holds its rows. It may add probe rows again, until the next pass begins. It may also replace the
 * index with some of its rows: between the two calls, xp_driver_add takes build rows.
 */
void xp_driver_add(XpDriver *driver, const XpJoinRow *row);
void xp_driver_begin_index(XpDriver *driver);
void xp_driver_end_index(XpDriver *driver);

/* Waits for the results of all rows so far, and publishes the figures. */
XpJoinStats xp_driver_flush(XpDriver *driver);

/* Closes the temporary files. All else goes with the memory context. */
void xp_driver_end(XpDriver *driver);

#endif
