/*
 * Parallel loops, on threads that have an arranger each.
 *
 * A team's memory is all in the environment's arena, and is left to go with that: see xp_try_in_arena.
 */
#ifndef XP_ALGO_ARRANGEMENT_TEAM_H
#define XP_ALGO_ARRANGEMENT_TEAM_H

#include "algo/arrangement/arrangement.h"

typedef struct XpTeamSpec {
    int threads; /* at most */
    XpSimd simd;
} XpTeamSpec;

typedef struct XpTeam {
    XpEnv *env;
    XpArranger *leader;
    int threads;
    XpSimd simd;
    struct XpTeamMember *members;
} XpTeam;

/* With as many threads as a job of so many primitives repays, and as memory allows. An environment has one at a time.
 */
XpTeam *xp_team_create(XpEnv *env, XpTeamSpec spec, size_t primitives);
void xp_team_end(XpTeam *team);

typedef void XpTeamBody(void *self, XpArranger *arranger, size_t index);

/* Runs the body for each index below `count`. arranger->env->thread is below team->threads. */
void xp_team_for(XpTeam *team, size_t count, XpTeamBody *body, void *self);

#endif
