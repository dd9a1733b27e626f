/*
 * The thread pool. It runs two kinds of work:
 *
 *   - SLOTS, a pipeline: the leader fills one, any thread runs it, and the leader collects its results.
 *   - LOOPS, a parallel-for, which any thread may start, also from within a slot or another loop.
 *
 * The leader is the thread that made the pool. When no slot is free it runs one itself, so `threads` counts it. Helpers
 * start only once work is waiting: a small job never starts a thread, and a job whose threads are refused does without.
 * Invariant: the first failure on any thread ends the work of all.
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

/* It becomes the leader's pool. A client of all zeroes has only loops. The functions on slots are for the leader. */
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

/* For xp_fail: stops them if they may be using what is about to be unwound. */
void xp_pool_unwind(XpEnv *env);
void xp_pool_destroy(XpPool *pool);
int xp_pool_threads_used(const XpPool *pool);

/*
 * Runs the body for each index below `count`, with the help of any idle threads of the environment's pool. They get a
 * copy of the argument, so that this thread may unwind first.
 */
typedef void XpLoopBody(const void *argument, XpEnv *env, size_t index);
#define XP_MOST_LOOP_ARGUMENT 96
void xp_parallel_for(XpEnv *env, size_t count, XpLoopBody *body, const void *argument, size_t argument_size);

/* Some items of a loop. How many shares they make does not depend on the threads. Each takes some tens of nanoseconds.
 */
static inline size_t xp_share_count(size_t items)
{
    return XP_CLAMP(items / 4096, 1, 16);
}

static inline size_t xp_share_start(size_t items, size_t shares, size_t share)
{
    return items * share / shares;
}

/* Something that the first thread to need it builds. All zeroes will do. */
typedef struct XpOnce {
    atomic_bool is_claimed, is_done;
} XpOnce;

/* Threads that come meanwhile help with its loops. */
void xp_once_slowly(XpEnv *env, XpOnce *once, void (*build)(void *argument), void *argument);

static inline void xp_once(XpEnv *env, XpOnce *once, void (*build)(void *argument), void *argument)
{
    if (!once->is_done)
        xp_once_slowly(env, once, build, argument);
}

#endif
