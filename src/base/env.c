#include "base/env.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "base/pool.h"

#define STEPS_PER_POLL 4096

void xp_fail(XpEnv *env, XpStatus status)
{
    xp_pool_unwind(env);
    env->status = status;
    if (env->catcher)
        siglongjmp(*env->catcher, 1);
    env->raise(env, status);
    abort();
}

XpStatus xp_try(XpEnv *env, void (*body)(void *), void *argument)
{
    sigjmp_buf here;
    sigjmp_buf *outer = env->catcher;

    env->catcher = &here;
    if (sigsetjmp(here, 0) == 0) {
        body(argument);
        env->status = XP_OK;
    }
    env->catcher = outer;
    return env->status;
}

void xp_poll(XpEnv *env)
{
    env->steps_left = STEPS_PER_POLL;
    if (env->poll)
        env->poll(env);
}

double xp_now_ms(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

double xp_narrow(XpEnv *env, long double value)
{
    double narrow = (double)value;

    if (!isfinite(narrow))
        xp_fail(env, XP_OVERFLOW);
    return narrow + 0.0;
}
