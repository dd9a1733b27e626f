#include "base/vector.h"

void *xp_vector_grow(XpEnv *env, void *at, size_t count, size_t *capacity, size_t more, size_t size)
{
    size_t needed = count + more, wanted = XP_MAX(needed + needed / 8, XP_MAX(*capacity * 2, 8));

    /* Elements are addressed with 32 bits. */
    if (needed >= UINT32_MAX)
        xp_fail(env, XP_OVER_LIMIT);
    if (wanted * size > xp_budget_left(env->arena->budget) / 4)
        wanted = needed + needed / 8;

    void *grown = xp_fault_in(env, xp_alloc(env, env->arena, wanted * size), XP_MAX(count, more) * size);

    if (count)
        memcpy(grown, at, count * size);
    xp_free(at);
    *capacity = wanted;
    return grown;
}
