/*
 * What the core needs from whoever runs it: memory, a way to be cancelled, and a way to fail.
 *
 * Each thread has its own XpEnv. A failure unwinds to the nearest xp_try(), which returns the status, or else to the
 * host's `raise`. Nothing is cleaned up on the way: every allocation belongs to an arena, which is freed whole.
 */
#ifndef XP_BASE_ENV_H
#define XP_BASE_ENV_H

#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/assert.h"
#include "base/macros.h"

/* Runs its body with `i` at each set bit of `mask`, lowest first. */
#define XP_EACH_BIT(i, mask)                                                                                           \
    for (unsigned i##_rest = (mask), i; i##_rest && (i = __builtin_ctz(i##_rest), 1); i##_rest &= i##_rest - 1)

/* Runs its body with `p` at each of the first `count` elements of an array. */
#define XP_EACH_OF(p, array, count) for (__typeof__(&*(array)) p = (array), p##_end = p + (count); p < p##_end; p++)

#define XP_CACHE_LINE 64

/* The first address in some memory that starts a cache line. */
static inline void *xp_line_aligned(void *memory)
{
    return (char *)memory + -(uintptr_t)memory % XP_CACHE_LINE;
}

/* Asks for some memory to be brought into the cache. */
XP_INLINE void xp_prefetch(const void *start, size_t size)
{
    for (size_t offset = 0; offset < size; offset += XP_CACHE_LINE)
        __builtin_prefetch((const char *)start + offset);
    __builtin_prefetch((const char *)start + size - 1);
}

typedef enum XpStatus {
    XP_OK,
    XP_CANCELLED,
    XP_OUT_OF_MEMORY, /* the system refused */
    XP_OVER_LIMIT,    /* the budget refused */
    XP_OVERFLOW,      /* a result is beyond the range of a double */
    XP_DEVICE_FAILED,
    XP_READ_FAILED, /* of a temporary file */
    XP_TANGLED,     /* no rounding of a solid was found that does not cross itself */
} XpStatus;

typedef struct XpEnv XpEnv;

struct XpEnv {
    struct XpArena *arena;                      /* where scratch memory comes from */
    void (*poll)(XpEnv *env);                   /* does not return if the work is to stop */
    void (*raise)(XpEnv *env, XpStatus status); /* never returns */
    void *host;                                 /* for those two */
    struct XpPool *pool;                        /* or NULL. Its helpers stop before its leader unwinds. */
    sigjmp_buf *catcher;
    XpStatus status;
    int thread;         /* 0 unless it is a pool's helper thread */
    int64_t steps_left; /* until the next poll */
};

_Noreturn void xp_fail(XpEnv *env, XpStatus status);
XpStatus xp_try(XpEnv *env, void (*body)(void *), void *argument);
void xp_poll(XpEnv *env);
double xp_now_ms(void);

/* Counts `steps` of work, each a microsecond or less. Every long loop calls this. */
static inline void xp_tick(XpEnv *env, size_t steps)
{
    env->steps_left -= (int64_t)steps;
    if (env->steps_left < 0)
        xp_poll(env);
}

/* Narrows a result to a double, or fails if it does not fit. */
double xp_narrow(XpEnv *env, long double value);

#endif
