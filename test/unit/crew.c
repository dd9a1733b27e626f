/* A grid that threads help to build is the one that is built alone, and a helper's failure is the owner's. */
#include "harness.h"

#include <sched.h>

#define HELPERS 3
#define BOXES 60000

typedef struct Helper {
    pthread_t thread;
    World world;
} Helper;

static XpCrew crew;
static atomic_bool is_over;
static atomic_int shares_taken;

static void help(void *env)
{
    while (!is_over)
        if (xp_crew_help(env, &crew))
            shares_taken++;
        else
            sched_yield();
}

static void *run_helper(void *env)
{
    xp_try(env, help, env);
    return NULL;
}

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

    for (int round = 0; round < 100 && shares_taken < 10; round++)
        is_same &=
            are_equal(xp_grid_root(alone), xp_grid_root(xp_grid_build_with(env, &crew, env->arena, set, 3, params)));
    check(is_same && shares_taken >= 10, "the same grid, with %d shares done by helpers", shares_taken);
}

/* The owner's own share lasts until a helper has failed in the other. */
static void fail_on_helper(XpEnv *env, const void *argument, XpShare share)
{
    if (env->thread)
        xp_fail(env, XP_OUT_OF_MEMORY);
    while (crew.failure == XP_OK)
        sched_yield();
}

static void run_failing_chore(void *env)
{
    xp_crew_run(env, &crew, (XpChore){fail_on_helper, "", 1, 2, 2});
}

int main(void)
{
    Helper helpers[HELPERS];
    World world;

    xp_crew_init(&crew);
    world_open(&world, SIZE_MAX);
    XP_EACH_OF (helper, helpers, HELPERS) {
        world_open(&helper->world, SIZE_MAX);
        helper->world.env.thread = 1;
        pthread_create(&helper->thread, NULL, run_helper, &helper->world.env);
    }
    test_grid(&world.env);
    check(xp_try(&world.env, run_failing_chore, &world.env) == XP_OUT_OF_MEMORY, "a helper's failure fails the owner");
    is_over = true;
    XP_EACH_OF (helper, helpers, HELPERS)
        pthread_join(helper->thread, NULL);
    world_close(&world);
    return finish();
}
