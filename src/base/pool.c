#include "base/pool.h"

#include <signal.h>
#include <time.h>

/* Exact arithmetic takes up to about 300 kB, and the thread sanitizer's own state 800 kB. Unused pages cost nothing. */
#define THREAD_STACK ((size_t)2 << 20)
#define LEADER_NAP_NS 10000000

/* FREE -> FILLING -> WAITING -> RUNNING -> DONE -> FREE. A RUNNING slot may be HANDED_OVER, and back, many times. */
typedef enum State { FREE, FILLING, WAITING, RUNNING, HANDED_OVER, DONE } State;

typedef struct Slot {
    State state;
    uint64_t ticket; /* slots start in the order of submission */
} Slot;

typedef struct Thread {
    XpPool *pool;
    XpEnv env;
    pthread_t handle;
    int slot;
    char padding[64]; /* keeps two threads' step counters off one cache line */
} Thread;

struct XpPool {
    XpEnv *leader;
    XpPoolClient client;
    pthread_mutex_t lock;
    pthread_cond_t for_threads, for_leader;
    Slot *slots;
    Thread *helpers;
    int slot_count, thread_limit, thread_count;
    uint64_t tickets;
    XpStatus failure; /* the first of any helper */
    atomic_bool stopping;
};

/*
 * The oldest slot in `state`, or -1. But the newest that is free, so that a job touches no more slots' memory than it
 * keeps busy. The caller holds the lock.
 */
static int find(const XpPool *pool, State state)
{
    int best = -1;

    for (int i = 0; i < pool->slot_count; i++)
        if (pool->slots[i].state == state &&
            (best < 0 || (pool->slots[i].ticket > pool->slots[best].ticket) == (state == FREE)))
            best = i;
    return best;
}

static void thread_poll(XpEnv *env)
{
    const XpPool *pool = env->host;

    if (pool->stopping)
        xp_fail(env, XP_CANCELLED);
}

static void thread_run(void *argument)
{
    Thread *thread = argument;
    const XpPoolClient *client = &thread->pool->client;

    client->run(client->self, &thread->env, thread->slot);
}

static void *thread_main(void *argument)
{
    Thread *thread = argument;
    XpPool *pool = thread->pool;

    pthread_mutex_lock(&pool->lock);
    while (!pool->stopping && pool->failure == XP_OK) {
        thread->slot = find(pool, WAITING);
        if (thread->slot < 0) {
            pthread_cond_wait(&pool->for_threads, &pool->lock);
            continue;
        }
        pool->slots[thread->slot].state = RUNNING;
        pthread_mutex_unlock(&pool->lock);

        XpStatus status = xp_try(&thread->env, thread_run, thread);

        pthread_mutex_lock(&pool->lock);
        if (status == XP_OK)
            pool->slots[thread->slot].state = DONE;
        else if (pool->failure == XP_OK)
            pool->failure = status;
        pthread_cond_signal(&pool->for_leader);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

/* Signals are for the leader alone: a helper starts with all of them blocked. */
static void start_thread(XpPool *pool)
{
    XP_ASSERT(pool->thread_count < pool->thread_limit);

    Thread *thread = &pool->helpers[pool->thread_count];
    pthread_attr_t attributes;
    sigset_t all, before;

    *thread = (Thread){
        .pool = pool,
        .env = {.arena = pool->leader->arena, .poll = thread_poll, .host = pool, .thread = pool->thread_count + 1}};
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, THREAD_STACK);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    if (pthread_create(&thread->handle, &attributes, thread_main, thread) == 0)
        pool->thread_count++;
    else
        pool->thread_limit = pool->thread_count;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
}

XpPool *xp_pool_create(XpEnv *leader, int threads, XpPoolClient client)
{
    XpPool *pool = XP_NEW(leader, XpPool, 1);

    *pool = (XpPool){.leader = leader,
                     .client = client,
                     .lock = PTHREAD_MUTEX_INITIALIZER,
                     .for_threads = PTHREAD_COND_INITIALIZER,
                     .for_leader = PTHREAD_COND_INITIALIZER,
                     .slot_count = xp_pool_slots(threads),
                     .thread_limit = threads - 1};
    pool->slots = XP_NEW_ZERO(leader, Slot, pool->slot_count);
    pool->helpers = XP_NEW(leader, Thread, pool->thread_limit);
    return pool;
}

static void set_state(XpPool *pool, int slot, State state)
{
    pthread_mutex_lock(&pool->lock);
    XP_ASSERT(pool->slots[slot].state == (state == RUNNING ? HANDED_OVER : state == FREE ? DONE : RUNNING));
    pool->slots[slot].state = state;
    pthread_mutex_unlock(&pool->lock);
    if (state == RUNNING)
        pthread_cond_broadcast(&pool->for_threads);
}

/* Passes on a helper's failure, or collects one slot that is ready. If there is none, returns false with the lock held.
 */
static bool collect_or_lock(XpPool *pool)
{
    xp_poll(pool->leader);
    pthread_mutex_lock(&pool->lock);

    XpStatus failure = pool->failure;
    int handed_over = find(pool, HANDED_OVER), slot = handed_over >= 0 ? handed_over : find(pool, DONE);

    if (failure == XP_OK && slot < 0)
        return false;
    pthread_mutex_unlock(&pool->lock);
    if (failure != XP_OK)
        xp_fail(pool->leader, failure);
    pool->client.collect(pool->client.self, slot);
    set_state(pool, slot, handed_over >= 0 ? RUNNING : FREE);
    return true;
}

static void collect_and_lock(XpPool *pool)
{
    while (collect_or_lock(pool))
        continue;
}

/* Runs a waiting slot, or else sleeps until a helper signals, or it is time to poll. Releases the lock. */
static void help_and_unlock(XpPool *pool)
{
    int slot = find(pool, WAITING);

    if (slot < 0) {
        struct timespec until;

        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec += (until.tv_nsec + LEADER_NAP_NS) / 1000000000;
        until.tv_nsec = (until.tv_nsec + LEADER_NAP_NS) % 1000000000;
        pthread_cond_timedwait(&pool->for_leader, &pool->lock, &until);
        pthread_mutex_unlock(&pool->lock);
        return;
    }
    pool->slots[slot].state = RUNNING;
    pthread_mutex_unlock(&pool->lock);
    pool->client.run(pool->client.self, pool->leader, slot);
    set_state(pool, slot, DONE);
}

int xp_pool_acquire(XpPool *pool)
{
    for (;; help_and_unlock(pool)) {
        collect_and_lock(pool);

        int slot = find(pool, FREE);

        if (slot >= 0) {
            pool->slots[slot].state = FILLING;
            pthread_mutex_unlock(&pool->lock);
            return slot;
        }
    }
}

void xp_pool_submit(XpPool *pool, int slot)
{
    pthread_mutex_lock(&pool->lock);

    bool backlog = find(pool, WAITING) >= 0;

    XP_ASSERT(pool->slots[slot].state == FILLING);

    pool->slots[slot] = (Slot){WAITING, ++pool->tickets};
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_broadcast(&pool->for_threads);
    if (backlog && pool->thread_count < pool->thread_limit)
        start_thread(pool);
}

bool xp_pool_collect(XpPool *pool)
{
    if (collect_or_lock(pool))
        return true;
    pthread_mutex_unlock(&pool->lock);
    return false;
}

bool xp_pool_step(XpPool *pool)
{
    if (collect_or_lock(pool))
        return true;
    if (find(pool, WAITING) < 0 && find(pool, RUNNING) < 0) {
        pthread_mutex_unlock(&pool->lock);
        return false;
    }
    help_and_unlock(pool);
    return true;
}

void xp_pool_finish(XpPool *pool)
{
    while (xp_pool_step(pool))
        continue;
}

void xp_pool_hand_over(XpPool *pool, XpEnv *env, int slot)
{
    if (env == pool->leader) {
        pool->client.collect(pool->client.self, slot);
        collect_and_lock(pool);
    } else {
        pthread_mutex_lock(&pool->lock);
        XP_ASSERT(pool->slots[slot].state == RUNNING);
        pool->slots[slot].state = HANDED_OVER;
        pthread_cond_signal(&pool->for_leader);
        while (pool->slots[slot].state == HANDED_OVER && !pool->stopping)
            pthread_cond_wait(&pool->for_threads, &pool->lock);
    }
    pthread_mutex_unlock(&pool->lock);
    xp_poll(env);
}

void xp_pool_stop(XpPool *pool)
{
    if (!pool || pool->stopping)
        return;
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_broadcast(&pool->for_threads);
    for (int i = 0; i < pool->thread_count; i++)
        pthread_join(pool->helpers[i].handle, NULL);
}

void xp_pool_destroy(XpPool *pool)
{
    xp_pool_stop(pool);
    xp_free(pool->slots);
    xp_free(pool->helpers);
    xp_free(pool);
}

int xp_pool_threads_used(const XpPool *pool)
{
    return pool->thread_count + 1;
}
