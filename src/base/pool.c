#include "base/pool.h"

#include <signal.h>
#include <time.h>

#define WORKER_STACK ((size_t)1 << 20)
#define LEADER_NAP_NS 10000000

typedef enum State { FREE, FILLING, WAITING, RUNNING, HANDED_OVER, DONE } State;

typedef struct Slot {
    State state;
    uint64_t ticket; /* slots start in the order of submission */
} Slot;

typedef struct Worker {
    XpPool *pool;
    XpEnv env;
    pthread_t handle;
    int slot;
    char padding[64]; /* keeps the fuel of two workers off one cache line */
} Worker;

struct XpPool {
    XpEnv *leader;
    XpPoolClient client;
    pthread_mutex_t lock;
    pthread_cond_t for_workers, for_leader;
    Slot *slots;
    Worker *workers;
    int slot_count, worker_limit, worker_count;
    uint64_t tickets;
    XpStatus failure; /* the first of any worker */
    atomic_bool stopping;
};

/* The oldest slot in `state`, or -1. The caller holds the lock. */
static int find(const XpPool *pool, State state)
{
    int oldest = -1;

    for (int i = 0; i < pool->slot_count; i++)
        if (pool->slots[i].state == state && (oldest < 0 || pool->slots[i].ticket < pool->slots[oldest].ticket))
            oldest = i;
    return oldest;
}

static void worker_poll(XpEnv *env)
{
    const XpPool *pool = env->host;

    if (pool->stopping)
        xp_fail(env, XP_CANCELLED);
}

static void worker_run(void *argument)
{
    Worker *worker = argument;
    const XpPoolClient *client = &worker->pool->client;

    client->run(client->self, &worker->env, worker->slot);
}

static void *worker_main(void *argument)
{
    Worker *worker = argument;
    XpPool *pool = worker->pool;

    pthread_mutex_lock(&pool->lock);
    while (!pool->stopping && pool->failure == XP_OK) {
        worker->slot = find(pool, WAITING);
        if (worker->slot < 0) {
            pthread_cond_wait(&pool->for_workers, &pool->lock);
            continue;
        }
        pool->slots[worker->slot].state = RUNNING;
        pthread_mutex_unlock(&pool->lock);

        XpStatus status = xp_try(&worker->env, worker_run, worker);

        pthread_mutex_lock(&pool->lock);
        if (status == XP_OK)
            pool->slots[worker->slot].state = DONE;
        else if (pool->failure == XP_OK)
            pool->failure = status;
        pthread_cond_signal(&pool->for_leader);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

/* Signals are the leader's business: a worker is born with all of them blocked. */
static void start_worker(XpPool *pool)
{
    Worker *worker = &pool->workers[pool->worker_count];
    pthread_attr_t attributes;
    sigset_t all, before;

    *worker = (Worker){
        .pool = pool,
        .env = {.heap = pool->leader->heap, .poll = worker_poll, .host = pool, .thread = pool->worker_count + 1}};
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, WORKER_STACK);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    if (pthread_create(&worker->handle, &attributes, worker_main, worker) == 0)
        pool->worker_count++;
    else
        pool->worker_limit = pool->worker_count;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
}

XpPool *xp_pool_create(XpEnv *leader, int threads, XpPoolClient client)
{
    XpPool *pool = XP_NEW(leader, XpPool, 1);

    *pool = (XpPool){.leader = leader,
                     .client = client,
                     .lock = PTHREAD_MUTEX_INITIALIZER,
                     .for_workers = PTHREAD_COND_INITIALIZER,
                     .for_leader = PTHREAD_COND_INITIALIZER,
                     .slot_count = xp_pool_slots(threads),
                     .worker_limit = threads - 1};
    pool->slots = XP_NEW_ZERO(leader, Slot, pool->slot_count);
    pool->workers = XP_NEW(leader, Worker, pool->worker_limit);
    return pool;
}

static void set_state(XpPool *pool, int slot, State state)
{
    pthread_mutex_lock(&pool->lock);
    pool->slots[slot].state = state;
    pthread_mutex_unlock(&pool->lock);
    if (state == RUNNING)
        pthread_cond_broadcast(&pool->for_workers);
}

/* Collects whatever is ready, and passes on a worker's failure. Returns with the lock held. */
static void collect_and_lock(XpPool *pool)
{
    for (;;) {
        xp_poll(pool->leader);
        pthread_mutex_lock(&pool->lock);

        XpStatus failure = pool->failure;
        int handed_over = find(pool, HANDED_OVER), slot = handed_over >= 0 ? handed_over : find(pool, DONE);

        if (failure == XP_OK && slot < 0)
            return;
        pthread_mutex_unlock(&pool->lock);
        if (failure != XP_OK)
            xp_fail(pool->leader, failure);
        pool->client.collect(pool->client.self, slot);
        set_state(pool, slot, handed_over >= 0 ? RUNNING : FREE);
    }
}

/* Runs a waiting slot, or else naps until a worker has news. Releases the lock. */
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

    pool->slots[slot] = (Slot){WAITING, ++pool->tickets};
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_broadcast(&pool->for_workers);
    if (backlog && pool->worker_count < pool->worker_limit)
        start_worker(pool);
}

void xp_pool_finish(XpPool *pool)
{
    for (;; help_and_unlock(pool)) {
        collect_and_lock(pool);
        if (find(pool, WAITING) < 0 && find(pool, RUNNING) < 0) {
            pthread_mutex_unlock(&pool->lock);
            return;
        }
    }
}

void xp_pool_hand_over(XpPool *pool, XpEnv *env, int slot)
{
    if (env == pool->leader) {
        pool->client.collect(pool->client.self, slot);
        collect_and_lock(pool);
    } else {
        pthread_mutex_lock(&pool->lock);
        pool->slots[slot].state = HANDED_OVER;
        pthread_cond_signal(&pool->for_leader);
        while (pool->slots[slot].state == HANDED_OVER && !pool->stopping)
            pthread_cond_wait(&pool->for_workers, &pool->lock);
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
    pthread_cond_broadcast(&pool->for_workers);
    for (int i = 0; i < pool->worker_count; i++)
        pthread_join(pool->workers[i].handle, NULL);
}

void xp_pool_destroy(XpPool *pool)
{
    xp_pool_stop(pool);
    xp_free(pool->slots);
    xp_free(pool->workers);
    xp_free(pool);
}

int xp_pool_threads_used(const XpPool *pool)
{
    return pool->worker_count + 1;
}
