#include "base/crew.h"

#include <sched.h>
#include <string.h>

typedef struct Turn {
    XpEnv *env;
    XpChore chore;
    size_t number;
} Turn;

static void take_turn(void *argument)
{
    const Turn *t = argument;
    size_t items = t->chore.items, shares = t->chore.shares;

    t->chore.run(t->env, t->chore.argument,
                 (XpShare){t->number, items * t->number / shares, items * (t->number + 1) / shares});
}

void xp_crew_init(XpCrew *crew)
{
    *crew = (XpCrew){.lock = PTHREAD_MUTEX_INITIALIZER};
}

bool xp_crew_help(XpEnv *env, XpCrew *crew)
{
    pthread_mutex_lock(&crew->lock);

    Turn turn = {env, crew->chore, crew->taken};

    crew->taken += turn.number < turn.chore.shares;
    pthread_mutex_unlock(&crew->lock);
    if (turn.number == turn.chore.shares)
        return false;

    XpStatus status = xp_try(env, take_turn, &turn);

    if (status != XP_OK) {
        crew->failure = status;
        xp_fail(env, status);
    }
    crew->unfinished--;
    return true;
}

void xp_crew_run(XpEnv *env, XpCrew *crew, XpChore chore)
{
    if (!crew || chore.shares == 1) {
        for (size_t number = 0; number < chore.shares; number++)
            take_turn(&(Turn){env, chore, number});
        return;
    }
    XP_ASSERT(chore.argument_size <= sizeof crew->argument && !crew->unfinished);
    chore.argument = memcpy(crew->argument, chore.argument, chore.argument_size);
    crew->unfinished = chore.shares;
    pthread_mutex_lock(&crew->lock);
    crew->chore = chore;
    crew->taken = 0;
    pthread_mutex_unlock(&crew->lock);
    while (crew->unfinished) {
        if (crew->failure != XP_OK)
            xp_fail(env, crew->failure);
        if (!xp_crew_help(env, crew))
            sched_yield();
        xp_poll(env);
    }
}
