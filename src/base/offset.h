/*
 * Self-relative offsets, in place of pointers: each holds the distance from itself to its target, or 0 for none.
 *
 * So a structure that was built within one piece of memory means the same wherever that is copied or mapped. An
 * offset that is copied by itself means nothing: pass what holds one by pointer.
 */
#ifndef XP_BASE_OFFSET_H
#define XP_BASE_OFFSET_H

#include <stddef.h>
#include <stdint.h>

#include "base/assert.h"

/* `target` is never set. It only carries the type. */
#define XP_OFFSET(type)                                                                                                \
    union {                                                                                                            \
        intptr_t distance;                                                                                             \
        type *target;                                                                                                  \
    }

#define XP_IS_SET(offset) ((offset).distance != 0)

/* The target of an offset that is set. */
#define XP_FOLLOW(offset)                                                                                              \
    (XP_ASSERT(XP_IS_SET(offset)), (__typeof__((offset).target))((intptr_t)(&(offset)) + (offset).distance))

/* Sets an offset, and gives its new target, which must not be NULL. */
#define XP_POINT_AT(offset, pointer)                                                                                   \
    ({                                                                                                                 \
        __typeof__((offset).target) target_ = (pointer);                                                               \
        (offset).distance = (intptr_t)target_ - (intptr_t)(&(offset));                                                 \
        target_;                                                                                                       \
    })

#endif
