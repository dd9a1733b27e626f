/*
 * A join of two streams of rows on a pool of threads, in one or more passes. In each pass the caller
 *
 *   1. calls xp_job_begin_pass, and adds rows of the build side until they end or xp_job_is_full;
 *   2. calls xp_job_begin_probing, and adds all the rows of the probe side (in a self-join, all that remain);
 *   3. calls xp_job_finish.
 *
 * All this happens on one thread, the leader. The sink is called on it too, from within any of these functions.
 */
#ifndef XP_EXEC_JOB_H
#define XP_EXEC_JOB_H

#include "base/pool.h"
#include "exec/batch.h"
#include "exec/offload.h"
#include "exec/worker.h"

#define XP_KEY_SHOWN 64
#define XP_MEMORY_PER_THREAD ((size_t)16 << 20)

typedef struct XpJob XpJob;

typedef struct XpJobSpec {
    XpQuery query; /* its `space` may be set later, before the first row */
    int threads;
    double probe_bytes, build_bytes; /* guesses */
    XpSink sink;
    XpTempFile *file;     /* for samples that do not fit in memory; or NULL */
    bool requires_device; /* each pass will be offered one on those terms */
} XpJobSpec;

typedef struct XpJobStats {
    int threads, passes;
    XpCounters counters;
    uint64_t primitives[2], grid_cells;
    int grid_shape[3];
    unsigned types[2];                              /* of the chains of each side */
    double decode_ms, index_ms, join_ms, output_ms; /* summed over threads */
    bool used_device;
} XpJobStats;

/* The largest object so far: the one to blame if memory runs out. */
typedef struct XpLargest {
    size_t bytes;
    XpSide side;
    XpKey key;
    char text[XP_KEY_SHOWN];
} XpLargest;

/* Allocates in the leader's arena. */
XpJob *xp_job_create(XpEnv *leader, const XpJobSpec *spec);
XpQuery *xp_job_query(XpJob *job);
int xp_job_threads(const XpJob *job);

void xp_job_begin_pass(XpJob *job);
XpRole xp_job_role(const XpJob *job); /* of the rows that are now added */
char *xp_job_add(XpJob *job, const XpRow *row, const double *attributes,
                 const XpNamedValue *named);                               /* as xp_batch_add */
size_t xp_job_add_plain(XpJob *job, const XpPlainRow *rows, size_t count); /* up to a page; returns their bytes */
bool xp_job_is_full(XpJob *job);

/* The share of a pass that the rows decoded so far fill. */
double xp_job_fill(const XpJob *job);

/* All zeroes is no offer. */
void xp_job_begin_probing(XpJob *job, XpDeviceOffer offer);

/* Each gives the sink about a megabyte of results. The first says if any were ready; the second, if any may follow. */
bool xp_job_collect(XpJob *job);
bool xp_job_drain(XpJob *job);

/* Waits for all results so far. More probe rows may follow. */
void xp_job_finish(XpJob *job);

/* Stops the threads and frees all but what is in the leader's arena. Safe at any time, and more than once. */
void xp_job_close(XpJob *job);

XpJobStats xp_job_stats(const XpJob *job);
const XpLargest *xp_job_largest(const XpJob *job);

#endif
