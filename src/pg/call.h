/*
 * The core's environment inside a backend. Its failures become errors and its polls check for interrupts. All that it
 * holds is freed when its memory context goes, or the process does, threads first.
 */
#ifndef XP_CALL_H
#define XP_CALL_H

#include "pg/compat.h"

#include "lib/ilist.h"

#include "query/job.h"

typedef struct XpCall {
    XpEnv env;
    XpBudget budget;
    XpHeap heap;
    XpJob *job; /* these three are closed with the call, if set */
    XpPool *pool;
    XpDevice *device;
    void (*release)(void *owner); /* frees other heaps on the same budget */
    void *owner;
    const char *at_hand; /* what to blame for passing the limit, when there is no job */

    const char *phase; /* for xpred.progress; NULL for no notices */
    double done, total, started_ms, reported_ms;

    dlist_node link;
    MemoryContextCallback on_reset;
} XpCall;

XpCall *xp_call_create(MemoryContext context);

/* Frees everything. The call may then be used afresh. */
void xp_call_reset(XpCall *call);

/* Names the phase that progress is reported for, with the amount of work in it, or 0 if that is unknown. */
void xp_call_begin_phase(XpCall *call, const char *phase, double total);

/* A key as a string in the current memory context. */
char *xp_key_string(const XpKey *key);

#endif
