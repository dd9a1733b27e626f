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

XpTeam *xp_team_create(XpEnv *env, XpTeamSpec spec, size_t primitives)
{
    XpTeam *team = XP_NEW(env, XpTeam, 1);
    size_t most = XP_MIN(primitives / PRIMITIVES_PER_THREAD, xp_budget_left(env->arena->budget) / MEMORY_PER_THREAD);

    XP_ASSERT(!env->pool && env->thread == 0);
    *team = (XpTeam){.env = env, .threads = (int)XP_CLAMP(most, 1, (size_t)spec.threads), .simd = spec.simd};
    team->members = XP_NEW_ZERO(env, Member, team->threads);
    team->leader = arranger_for(team, env);
    if (team->threads > 1)
        xp_pool_create(env, team->threads, (XpPoolClient){0});
    return team;
}

void xp_team_end(XpTeam *team)
{
    xp_pool_stop(team->env->pool);
}

typedef struct Loop {
    XpTeam *team;
    XpTeamBody *body;
    void *self;
} Loop;

static void run(const void *argument, XpEnv *env, size_t index)
{
    const Loop *loop = argument;

    loop->body(loop->self, arranger_for(loop->team, env), index);
}

void xp_team_for(XpTeam *team, size_t count, XpTeamBody *body, void *self)
{
    xp_parallel_for(team->env, count, run, &(Loop){team, body, self}, sizeof(Loop));
}
