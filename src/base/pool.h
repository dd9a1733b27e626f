/*
 * A thread pool over a fixed set of slots, which the leader fills and helper threads run. It is the one parallel layer.
 *
 * The leader is the thread that made the pool. It alone calls the functions here (but for xp_pool_hand_over), and it
 * alone collects results. When no slot is free it runs one itself, so `threads` counts it. Helpers start only once a
 * second slot is waiting: a small job never starts a thread, and a job whose threads are refused does without.
 */
#ifndef XP_BASE_POOL_H
#define XP_BASE_POOL_H

#include "base/arena.h"

typedef struct XpPool XpPool;

typedef struct XpPoolClient {
    void (*run)(void *self, XpEnv *env, int slot); /* on any thread */
    void (*collect)(void *self, int slot);         /* on the leader */
    void *self;
} XpPoolClient;

static inline int xp_pool_slots(int threads)
{
    return threads == 1 ? 1 : 3 * threads;
}

XpPool *xp_pool_create(XpEnv *leader, int threads, XpPoolClient client);

/* A free slot to fill and submit. */
int xp_pool_acquire(XpPool *pool);
void xp_pool_submit(XpPool *pool, int slot);

/* Collects one slot, if any is ready, and says so. */
bool xp_pool_collect(XpPool *pool);

/* Collects one slot, or else runs one, or waits a little. Returns false once all have been run and collected. */
bool xp_pool_step(XpPool *pool);

/* Steps until then. */
void xp_pool_finish(XpPool *pool);

/* From inside `run`: has the slot's results so far collected, so that they need not pile up. */
void xp_pool_hand_over(XpPool *pool, XpEnv *env, int slot);

/* Cancels and joins the helpers. Call it before their memory is freed, on failure too. */
void xp_pool_stop(XpPool *pool);
void xp_pool_destroy(XpPool *pool);
int xp_pool_threads_used(const XpPool *pool);

#endif
