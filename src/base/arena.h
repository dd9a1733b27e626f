/* Arenas: memory that is counted against a budget, and can be freed all at once. Any thread may use any arena. */
#ifndef XP_BASE_ARENA_H
#define XP_BASE_ARENA_H

#include <pthread.h>
#include <stdatomic.h>

#include "base/env.h"

/* What is charged to a budget is charged to its parent too, and must fit in both. */
typedef struct XpBudget {
    atomic_size_t limit, used, peak;
    atomic_size_t refused;   /* what would have been in use, had the latest refused charge been met */
    struct XpBudget *parent; /* or NULL */
} XpBudget;

/* What xp_arena_alloc() has not yet handed out. Threads have their own, so as not to fault in the same pages. */
#define XP_SLABS 4

typedef struct XpSlab {
    char *at;
    size_t left;
} XpSlab;

typedef struct XpArena {
    XpBudget *budget;
    pthread_mutex_t lock;
    struct XpAllocation *allocations;
    atomic_size_t bytes;
    XpSlab slabs[XP_SLABS];
    struct XpArena *children, *sibling;
} XpArena;

void xp_arena_init(XpArena *arena, XpBudget *budget);
void xp_arena_clear(XpArena *arena);

/* An arena that is also cleared with its parent, which then forgets it. It must stay in place until then. */
void xp_arena_init_child(XpArena *child, XpArena *parent);

/* The same, in the memory of the environment's arena. */
XpArena *xp_arena_create(XpEnv *env);

/* Runs `body` with a new arena in the environment, and frees that afterwards, also on failure. Returns the status. */
XpStatus xp_try_in_arena(XpEnv *env, void (*body)(void *), void *argument);

/* The same, but a failure is passed on. */
static inline void xp_run_in_arena(XpEnv *env, void (*body)(void *), void *argument)
{
    XpStatus status = xp_try_in_arena(env, body, argument);

    if (status != XP_OK)
        xp_fail(env, status);
}

/* These fail through `env`, and so never return NULL. */
void *xp_alloc(XpEnv *env, XpArena *arena, size_t size);
void *xp_alloc_zero(XpEnv *env, XpArena *arena, size_t size);
void xp_free(void *memory);

/*
 * Writes to each page of new memory, polling as it goes: on a virtual machine, page faults can take a millisecond or
 * more for each megabyte. xp_alloc_zero and xp_arena_alloc do this themselves.
 */
void *xp_fault_in(XpEnv *env, void *memory, size_t size);

/* Asks for huge pages within some memory, if it is large: they take far less time to fault in. */
void xp_advise_huge_pages(void *memory, size_t size);

/* Bump allocation, which only xp_arena_clear() frees. It is aligned to 16 bytes. */
void *xp_arena_alloc(XpEnv *env, XpArena *arena, size_t size);
void *xp_arena_copy(XpEnv *env, XpArena *arena, const void *source, size_t size);

/* Counts memory that someone else allocates. */
void xp_budget_charge(XpEnv *env, XpBudget *budget, size_t size);
void xp_budget_refund(XpBudget *budget, size_t size);
size_t xp_budget_left(const XpBudget *budget);

/* The most that it could hold just now: its limit, unless its siblings leave less. Work is sized by this. */
static inline size_t xp_budget_share(const XpBudget *budget)
{
    return budget->used + xp_budget_left(budget);
}

#define XP_NEW(env, type, count) ((type *)xp_alloc(env, (env)->arena, sizeof(type) * (count)))
#define XP_NEW_ZERO(env, type, count) ((type *)xp_alloc_zero(env, (env)->arena, sizeof(type) * (count)))

#endif
