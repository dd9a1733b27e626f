/*
 * Lets threads that are waiting for one thread's result take parts of its work. It starts none of its own.
 *
 * Invariant: the owner returns only once every part is done, and a failure in any part fails the owner too. Should the
 * owner be unwound first, helpers go on with the crew's own copy of the argument.
 */
#ifndef XP_BASE_CREW_H
#define XP_BASE_CREW_H

#include <pthread.h>
#include <stdatomic.h>

#include "base/env.h"

/* The items from `first` up to `end`. */
typedef struct XpShare {
    size_t number, first, end;
} XpShare;

typedef void XpShareRunner(XpEnv *env, const void *argument, XpShare share);

typedef struct XpChore {
    XpShareRunner *run;
    const void *argument;
    size_t argument_size, items, shares;
} XpChore;

typedef struct XpCrew {
    pthread_mutex_t lock; /* for the next two */
    XpChore chore;
    size_t taken;
    atomic_size_t unfinished;
    _Atomic XpStatus failure;
    _Alignas(16) char argument[96];
} XpCrew;

/* How many shares so many items are worth, at some tens of nanoseconds each. It does not depend on the threads. */
static inline size_t xp_crew_shares(size_t items)
{
    return XP_CLAMP(items / 4096, 1, 16);
}

void xp_crew_init(XpCrew *crew);

/* On the owner: runs every share. With a NULL crew it does so alone. */
void xp_crew_run(XpEnv *env, XpCrew *crew, XpChore chore);

/* On any thread: runs a share, if there is one, and says so. */
bool xp_crew_help(XpEnv *env, XpCrew *crew);

#endif
