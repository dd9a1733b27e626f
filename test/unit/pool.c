/* Parallel loops: each index runs once however they nest, a grid is the same on any threads, and failure spreads. */
#include "harness.h"

#include <sched.h>

#define THREADS 4
#define BOXES 60000
#define SIDE 40

static atomic_int runs[SIDE][SIDE], builds, threads_seen;
static atomic_bool helper_has_failed, helper_has_begun;
static XpOnce once;

static bool are_equal(const XpGridNode *a, const XpGridNode *b)
{
    size_t cells = xp_layout_cell_count(&a->layout), floats = (size_t)7 * XP_FOLLOW(a->starts)[cells];

    return cells == xp_layout_cell_count(&b->layout) &&
           memcmp(XP_FOLLOW(a->starts), XP_FOLLOW(b->starts), (cells + 1) * sizeof(uint32_t)) == 0 &&
           memcmp((char *)XP_FOLLOW(a->entries), (char *)XP_FOLLOW(b->entries), floats * sizeof(float)) == 0;
}

static void test_grid(XpEnv *env)
{
    XpRefSet set = {.refs = XP_NEW_ZERO(env, XpPrimitiveRef, BOXES), .count = BOXES};
    XpGridParams params = {.flat_axis = XP_NO_AXIS, .load = 12, .max_entries = 4 * BOXES};
    bool is_same = true;

    XP_EACH_OF (ref, (XpPrimitiveRef *)set.refs, BOXES)
        for (int k = 0; k < 3; k++)
            ref->box.hi[k] = (ref->box.lo[k] = (double)random_below(1000)) + (double)random_below(30);

    const XpGrid *alone = xp_grid_build(env, env->arena, set, 3, params);

    XpPool *pool = xp_pool_create(env, THREADS, (XpPoolClient){0});

    for (int round = 0; round < 5; round++)
        is_same &= are_equal(xp_grid_root(alone), xp_grid_root(xp_grid_build(env, env->arena, set, 3, params)));
    check(is_same && xp_pool_threads_used(pool) == THREADS, "the same grid on %d threads", xp_pool_threads_used(pool));
    xp_pool_destroy(pool);
}

static void count_run(const void *row, XpEnv *env, size_t column)
{
    runs[*(const size_t *)row][column]++;
    threads_seen |= 1 << env->thread;
    sched_yield();
}

static void run_first_row(void *env)
{
    builds++;
    xp_parallel_for(env, SIDE, count_run, &(size_t){0}, sizeof(size_t));
}

static void run_row(const void *unused, XpEnv *env, size_t row)
{
    xp_once(env, &once, run_first_row, env);
    if (row > 0 && runs[0][SIDE - 1] == 1)
        xp_parallel_for(env, SIDE, count_run, &row, sizeof row);
}

static void test_nesting(XpEnv *env)
{
    XpPool *pool = xp_pool_create(env, THREADS, (XpPoolClient){0});
    int wrong = 0;

    xp_parallel_for(env, SIDE, run_row, "", 1);
    xp_pool_destroy(pool);
    for (int i = 0; i < SIDE * SIDE; i++)
        wrong += runs[i / SIDE][i % SIDE] != 1;
    check(wrong == 0 && builds == 1 && __builtin_popcount(threads_seen) > 1, "nested loops run each index once");
}

/* The leader's own index lasts until a helper has failed in the other. */
static void fail_on_helper(const void *unused, XpEnv *env, size_t index)
{
    if (env->thread) {
        helper_has_failed = true;
        xp_fail(env, XP_OUT_OF_MEMORY);
    }
    while (!helper_has_failed)
        sched_yield();
}

/* A helper's index lasts until the leader's failure cancels it. */
static void fail_on_leader(const void *unused, XpEnv *env, size_t index)
{
    for (; env->thread; xp_poll(env))
        helper_has_begun = true;
    while (!helper_has_begun)
        sched_yield();
    xp_fail(env, XP_OVER_LIMIT);
}

static XpLoopBody *failing_body;

static void run_failing_loop(void *env)
{
    xp_pool_create(env, 2, (XpPoolClient){0});
    xp_parallel_for(env, 2, failing_body, "", 1);
}

static XpStatus status_of(XpEnv *env, XpLoopBody *body)
{
    failing_body = body;
    return xp_try(env, run_failing_loop, env);
}

int main(void)
{
    World world;

    world_open(&world, SIZE_MAX);
    test_grid(&world.env);
    test_nesting(&world.env);
    check(status_of(&world.env, fail_on_helper) == XP_OUT_OF_MEMORY && !world.env.pool,
          "a helper's failure fails the leader, and stops the pool");
    check(status_of(&world.env, fail_on_leader) == XP_OVER_LIMIT && !world.env.pool,
          "the leader's failure is not taken for the cancelling that it causes");
    world_close(&world);
    return finish();
}
