/* Disjoint sets of indices (union-find, with path halving). Each set is named by its least member. */
#ifndef XP_BASE_SETS_H
#define XP_BASE_SETS_H

#include "base/arena.h"

/* Each index by itself. xp_free frees them. */
static inline uint32_t *xp_sets_create(XpEnv *env, size_t count)
{
    uint32_t *sets = xp_fault_in(env, XP_NEW(env, uint32_t, count), count * sizeof *sets);

    for (size_t i = 0; i < count; i++)
        sets[i] = i;
    return sets;
}

static inline uint32_t xp_set_of(uint32_t *sets, uint32_t index)
{
    while (sets[index] != index) {
        sets[index] = sets[sets[index]];
        index = sets[index];
    }
    return index;
}

static inline void xp_sets_join(uint32_t *sets, uint32_t a, uint32_t b)
{
    a = xp_set_of(sets, a);
    b = xp_set_of(sets, b);
    sets[XP_MAX(a, b)] = XP_MIN(a, b);
}

#endif
