/*
 * The core's environment inside a backend. Its failures become errors and its polls check for interrupts. All that it
 * holds is freed when its memory context goes, or the process does, threads first.
 *
 * Each call's budget is a child of the backend's, so xpred.memory_limit bounds all calls together.
 */
#ifndef XP_PG_CONTEXT_H
#define XP_PG_CONTEXT_H

#include "pg/compat.h"

#include "datatype/timestamp.h"
#include "lib/ilist.h"

#include "exec/job.h"

typedef struct XpContext {
    XpEnv env;
    char before[64]; /* all threads write the next two, so they keep to cache lines of their own */
    XpBudget budget;
    XpArena arena;
    char after[64];
    size_t held; /* of PostgreSQL's memory, on the backend's budget */
    XpJob *job;  /* these two are closed with the context, if set */
    XpDevice *device;
    XpSharedCache *cache; /* likewise; see pg/input/cache_key.h */
    bool has_tried_cache;
    TimestampTz cache_checked;    /* the start of the statement in which it was last seen intact */
    double cache_allowance;       /* bytes that it may yet add there */
    uint64 vain_lookups;          /* values in a row that were not there, and were not to be added */
    void (*release)(void *owner); /* frees what else its user holds, once the threads have stopped */
    void *owner;
    const char *culprit; /* what to blame for passing the limit, when there is no job */

    char phase[48]; /* for xpred.progress; empty for no notices */
    double done, total, started_ms, reported_ms;

    dlist_node link;
    MemoryContextCallback on_reset;
} XpContext;

XpContext *xp_context_create(MemoryContext memory);

/* Frees everything. The call may then be used afresh, under the limit as it now stands. */
void xp_context_reset(XpContext *exec);

/* Counts memory that PostgreSQL holds for the call, or with a negative size held. Other work then has less room. */
void xp_context_hold(XpContext *exec, ssize_t size);

/* The bytes of xpred.memory_limit that other calls leave to this one. */
size_t xp_context_room(const XpContext *exec);

/* Names the phase that progress is reported for, with the amount of work in it, or 0 if that is unknown. */
void xp_context_begin_phase(XpContext *exec, double total, const char *format, ...) pg_attribute_printf(3, 4);

/* A key as a string in the current memory context. */
char *xp_key_string(const XpKey *key);

#endif
