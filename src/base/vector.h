/* Growing arrays, in the environment's arena, and a sort that can be cancelled. All zeroes is an empty vector. */
#ifndef XP_BASE_VECTOR_H
#define XP_BASE_VECTOR_H

#include <string.h>

#include "base/arena.h"

#define XP_VECTOR(type)                                                                                                \
    struct {                                                                                                           \
        type *at;                                                                                                      \
        size_t count, capacity;                                                                                        \
    }

typedef XP_VECTOR(char) XpBytes;
typedef XP_VECTOR(double) XpDoubles;
typedef XP_VECTOR(uint32_t) XpIndices;

void *xp_vector_grow(XpEnv *env, void *at, size_t count, size_t *capacity, size_t more, size_t size);

/* Makes room for `more` elements, and gives the address of the first. */
#define XP_RESERVE(env, v, more)                                                                                       \
    ({                                                                                                                 \
        if (__builtin_expect((v).count + (more) > (v).capacity || !(v).at, 0))                                         \
            (v).at = xp_vector_grow(env, (v).at, (v).count, &(v).capacity, more, sizeof(__typeof__(*(v).at)));         \
        (v).at + (v).count;                                                                                            \
    })

/* Appends `more` elements that are yet to be set, and gives the address of the first. */
#define XP_EXTEND(env, v, more)                                                                                        \
    ({                                                                                                                 \
        __typeof__((v).at) first_ = XP_RESERVE(env, v, more);                                                          \
        (v).count += (more);                                                                                           \
        first_;                                                                                                        \
    })

#define XP_PUSH(env, v) XP_EXTEND(env, v, 1)
#define XP_LAST(v) ((v).at[XP_ASSERT((v).count > 0), (v).count - 1])
#define XP_EACH(p, v) for (__typeof__(&*(v).at) p = (v).at; p && p < (v).at + (v).count; p++)
#define XP_RELEASE(v) (xp_free((v).at), (v).at = NULL, (v).count = (v).capacity = 0)

typedef int XpOrder(const void *, const void *);

static inline int xp_index_order(const void *a, const void *b)
{
    return XP_COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static inline int xp_double_order(const void *a, const void *b)
{
    return XP_COMPARE(*(const double *)a, *(const double *)b);
}

XP_INLINE void xp_insertion_sort(char *at, size_t count, size_t size, XpOrder *order, char *spare)
{
    for (size_t i = 1; i < count; i++) {
        size_t j = i;

        memcpy(spare, at + i * size, size);
        for (; j > 0 && order(at + (j - 1) * size, spare) > 0; j--)
            memcpy(at + j * size, at + (j - 1) * size, size);
        memcpy(at + j * size, spare, size);
    }
}

/* Merges the sorted ranges [left, right) and [right, end) in place, through `spare`. */
XP_INLINE void xp_merge(XpEnv *env, char *left, const char *right, const char *end, size_t size, XpOrder *order,
                        char *spare)
{
    const char *spare_end = spare + (right - left);

    if (order(right - size, right) <= 0)
        return;
    memcpy(spare, left, right - left);
    for (; spare < spare_end; left += size) {
        xp_tick(env, 1);
        if (right < end && order(spare, right) > 0) {
            memcpy(left, right, size);
            right += size;
        } else {
            memcpy(left, spare, size);
            spare += size;
        }
    }
}

/* A stable merge sort, inlined so that `order` is. */
XP_INLINE void xp_sort(XpEnv *env, void *elements, size_t count, size_t size, XpOrder *order)
{
    enum { SHORT = 16 };
    _Alignas(16) char one[size];
    char *at = elements;

    for (size_t i = 0; i < count; i += SHORT) {
        xp_tick(env, SHORT);
        xp_insertion_sort(at + i * size, XP_MIN(count - i, SHORT), size, order, one);
    }
    if (count <= SHORT)
        return;

    _Alignas(16) char small[512];
    char *spare = count * size <= sizeof small ? small : xp_alloc(env, env->arena, count * size);

    for (size_t width = SHORT; width < count; width *= 2)
        for (size_t i = 0; i + width < count; i += 2 * width)
            xp_merge(env, at + i * size, at + (i + width) * size, at + XP_MIN(i + 2 * width, count) * size, size, order,
                     spare);
    if (spare != small)
        xp_free(spare);
}

#define XP_SORT(env, v, order) xp_sort(env, (v).at, (v).count, sizeof *(v).at, order)

#endif
