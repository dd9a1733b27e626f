#include "base/pool.h"

#include <signal.h>
#include <string.h>
#include <time.h>

/* Exact arithmetic takes up to about 300 kB, and the thread sanitizer's own state 800 kB. Unused pages cost nothing. */
#define THREAD_STACK ((size_t)2 << 20)
#define NAP_NS 10000000

/* FREE -> FILLING -> WAITING -> RUNNING -> DONE -> FREE. A RUNNING slot may be HANDED_OVER, and back, many times. */
typedef enum State { FREE, FILLING, WAITING, RUNNING, HANDED_OVER, DONE } State;

typedef struct Slot {
    State state;
    uint64_t ticket; /* slots start in the order of submission */
} Slot;

/* Its indices from `next` on are yet to be taken. */
typedef struct Loop {
    XpLoopBody *body;
    size_t next, count, unfinished;
    _Alignas(16) char argument[XP_MOST_LOOP_ARGUMENT];
} Loop;

typedef struct Thread {
    XpPool *pool;
    XpEnv env;
    pthread_t handle;
    int slot;
    char padding[64]; /* keeps two threads' step counters off one cache line */
} Thread;

struct XpPool {
    XpEnv *leader;
    sigjmp_buf *catcher;    /* the leader's, when it made the pool */
    atomic_bool is_in_loop; /* the leader has one open */
    XpPoolClient client;
    pthread_mutex_t lock;
    pthread_cond_t for_threads, for_leader;
    Slot *slots;
    Loop *loops; /* by the thread that has started it */
    Thread *helpers;
    int threads, slot_count, thread_limit, thread_count;
    int waiters; /* for something that is built once */
    uint64_t tickets;
    XpStatus failure; /* the first cause */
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

/* The caller holds the lock, as for the next three. */
static void wake_all(XpPool *pool)
{
    pthread_cond_broadcast(&pool->for_threads);
    pthread_cond_signal(&pool->for_leader);
}

/* A leader that fails cancels its helpers before it comes here, so their status gives way to its own. */
static void note_failure(XpPool *pool, XpStatus status)
{
    pool->failure = pool->failure == XP_OK || pool->failure == XP_CANCELLED ? status : pool->failure;
    wake_all(pool);
}

/* Sleeps until it is woken, or it is time to poll. */
static void nap(XpPool *pool, const XpEnv *env)
{
    struct timespec until;

    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += (until.tv_nsec + NAP_NS) / 1000000000;
    until.tv_nsec = (until.tv_nsec + NAP_NS) % 1000000000;
    pthread_cond_timedwait(env->thread ? &pool->for_threads : &pool->for_leader, &pool->lock, &until);
}

typedef struct Iteration {
    Loop *loop;
    XpEnv *env;
    size_t index;
} Iteration;

static void iterate(void *argument)
{
    const Iteration *i = argument;

    i->loop->body(i->loop->argument, i->env, i->index);
}

/* Runs one index of a loop, and returns whether there was one. The lock is let go meanwhile. A thread that waits for
 * its own loop takes no other's, whose body may want the scratch that it is using. */
static bool help_loop(XpPool *pool, XpEnv *env)
{
    for (int i = 0; i < (pool->loops[env->thread].unfinished ? 1 : pool->threads) && pool->failure == XP_OK; i++) {
        Iteration own = {&pool->loops[(env->thread + i) % pool->threads], env, 0};

        if (own.loop->next == own.loop->count)
            continue;
        own.index = own.loop->next++;
        pthread_mutex_unlock(&pool->lock);

        XpStatus status = xp_try(env, iterate, &own);

        pthread_mutex_lock(&pool->lock);
        if (status != XP_OK)
            note_failure(pool, status);
        else if (--own.loop->unfinished == 0)
            wake_all(pool);
        return true;
    }
    return false;
}

static void *thread_main(void *argument)
{
    Thread *thread = argument;
    XpPool *pool = thread->pool;

    pthread_mutex_lock(&pool->lock);
    while (!pool->stopping && pool->failure == XP_OK) {
        if (help_loop(pool, &thread->env))
            continue;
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
        else
            note_failure(pool, status);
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

    *thread = (Thread){.pool = pool,
                       .env = {.arena = pool->leader->arena,
                               .poll = thread_poll,
                               .host = pool,
                               .pool = pool,
                               .thread = pool->thread_count + 1}};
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
                     .catcher = leader->catcher,
                     .client = client,
                     .lock = PTHREAD_MUTEX_INITIALIZER,
                     .for_threads = PTHREAD_COND_INITIALIZER,
                     .for_leader = PTHREAD_COND_INITIALIZER,
                     .threads = threads,
                     .slot_count = xp_pool_slots(threads),
                     .thread_limit = threads - 1};
    pool->slots = XP_NEW_ZERO(leader, Slot, pool->slot_count);
    pool->helpers = XP_NEW(leader, Thread, pool->thread_limit);
    pool->loops = XP_NEW_ZERO(leader, Loop, threads);
    return leader->pool = pool;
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

/* Runs a waiting slot, or helps with a loop, or naps. Releases the lock. */
static void help_and_unlock(XpPool *pool)
{
    int slot = find(pool, WAITING);

    if (slot < 0) {
        if (!help_loop(pool, pool->leader))
            nap(pool, pool->leader);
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
    pool->leader->pool = NULL;
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_broadcast(&pool->for_threads);
    for (int i = 0; i < pool->thread_count; i++)
        pthread_join(pool->helpers[i].handle, NULL);
}

/* Only slots go on, past a failure that is caught within the call that made the pool. */
void xp_pool_unwind(XpEnv *env)
{
    XpPool *pool = env->pool;

    if (pool && env == pool->leader && (!pool->client.run || pool->is_in_loop || env->catcher == pool->catcher))
        xp_pool_stop(pool);
}

void xp_pool_destroy(XpPool *pool)
{
    xp_pool_stop(pool);
    xp_free(pool->slots);
    xp_free(pool->loops);
    xp_free(pool->helpers);
    xp_free(pool);
}

int xp_pool_threads_used(const XpPool *pool)
{
    return pool->thread_count + 1;
}

/* One step of waiting for other threads. The lock is held before and after, unless it fails. */
static void wait_usefully(XpPool *pool, XpEnv *env)
{
    if (!help_loop(pool, env) && pool->failure == XP_OK && !pool->stopping)
        nap(pool, env);

    XpStatus failure = pool->failure;

    pthread_mutex_unlock(&pool->lock);
    if (failure != XP_OK)
        xp_fail(env, failure);
    xp_poll(env);
    pthread_mutex_lock(&pool->lock);
}

/* Returns NULL if the thread has a loop open already: the others then have work enough. */
static Loop *open_loop(XpPool *pool, const XpEnv *env, Loop loop)
{
    Loop *own = &pool->loops[env->thread];

    pthread_mutex_lock(&pool->lock);
    own = own->unfinished ? NULL : own;
    if (own) {
        *own = loop;
        wake_all(pool);
    }
    pthread_mutex_unlock(&pool->lock);
    while (env == pool->leader && pool->thread_count < XP_MIN(pool->thread_limit, (ptrdiff_t)loop.count - 1))
        start_thread(pool);
    return own;
}

void xp_parallel_for(XpEnv *env, size_t count, XpLoopBody *body, const void *argument, size_t argument_size)
{
    XpPool *pool = env->pool;
    Loop loop = {body, 0, count, count, {0}}, *own = NULL;

    XP_ASSERT(argument_size <= sizeof loop.argument);
    memcpy(loop.argument, argument, argument_size);
    if (!pool || pool->threads == 1 || count < 2 || !(own = open_loop(pool, env, loop))) {
        for (size_t index = 0; index < count; index++, xp_tick(env, 1))
            body(argument, env, index);
        return;
    }
    pthread_mutex_lock(&pool->lock);
    pool->is_in_loop |= env == pool->leader;
    while (own->unfinished)
        wait_usefully(pool, env);
    pool->is_in_loop &= env != pool->leader;
    pthread_mutex_unlock(&pool->lock);
}

/* If its builder fails, so does the pool. */
void xp_once_slowly(XpEnv *env, XpOnce *once, void (*build)(void *argument), void *argument)
{
    XpPool *pool = env->pool;
    bool is_builder = !atomic_exchange(&once->is_claimed, true) || !pool;

    if (is_builder) {
        build(argument);
        once->is_done = true;
    }
    if (!pool)
        return;
    pthread_mutex_lock(&pool->lock);
    if (is_builder && pool->waiters)
        wake_all(pool);
    for (pool->waiters++; !once->is_done;)
        wait_usefully(pool, env);
    pool->waiters--;
    pthread_mutex_unlock(&pool->lock);
}
