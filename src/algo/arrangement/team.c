#include "algo/arrangement/team.h"

#include "base/pool.h"

#define PRIMITIVES_PER_THREAD 1024
#define MEMORY_PER_THREAD ((size_t)8 << 20)

typedef struct XpTeamMember {
    XpSearch search;
    XpArranger arranger;
} Member;

static XpArranger *arranger_for(XpTeam *team, XpEnv *env)
{
    Member *member = &team->members[env->thread];

    XP_ASSERT(env->thread < team->threads);
    if (!member->search.env) {
        member->search.env = env;
        member->search.simd = team->simd;
        xp_arranger_init(&member->arranger, &member->search);
    }
    return &member->arranger;
}

/* Each slot of the pool takes indices until none is left. */
static void run(void *self, XpEnv *env, int slot)
{
    XpTeam *team = self;

    (void)slot;
    for (size_t index; (index = team->next++) < team->count; xp_tick(env, 1))
        team->body(team->self, arranger_for(team, env), index);
}

static void collect(void *self, int slot)
{
    (void)self;
    (void)slot;
}

XpTeam *xp_team_create(XpEnv *env, XpTeamSpec spec, size_t primitives)
{
    XpTeam *team = XP_NEW(env, XpTeam, 1);
    size_t most = XP_MIN(primitives / PRIMITIVES_PER_THREAD, xp_budget_left(env->arena->budget) / MEMORY_PER_THREAD);

    XP_ASSERT(!env->pool && env->thread == 0);
    *team = (XpTeam){.env = env, .threads = (int)XP_CLAMP(most, 1, (size_t)spec.threads), .simd = spec.simd};
    team->members = XP_NEW_ZERO(env, Member, team->threads);
    team->leader = arranger_for(team, env);
    if (team->threads > 1)
        env->pool = xp_pool_create(env, team->threads, (XpPoolClient){run, collect, team});
    return team;
}

void xp_team_end(XpTeam *team)
{
    xp_pool_stop(team->env->pool);
    team->env->pool = NULL;
}

/* A pool starts a thread only when slots are waiting, so there are more of those than threads. */
void xp_team_for(XpTeam *team, size_t count, void (*body)(void *self, XpArranger *arranger, size_t index), void *self)
{
    XpPool *pool = team->env->pool;

    team->body = body;
    team->self = self;
    team->count = count;
    team->next = 0;
    if (!pool || count < 2) {
        run(team, team->env, 0);
        return;
    }
    for (size_t i = 0; i < XP_MIN(count, 2 * (size_t)team->threads - 2); i++)
        xp_pool_submit(pool, xp_pool_acquire(pool));
    xp_pool_finish(pool);
}
