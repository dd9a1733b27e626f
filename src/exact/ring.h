/* A canonical order for a ring's vertices, wherever it starts and whichever way it runs. */
#ifndef XP_EXACT_RING_H
#define XP_EXACT_RING_H

#include "exact/predicates.h"

typedef struct XpRingOrder {
    uint32_t start, count;
    bool backward;
} XpRingOrder;

/* The index of the point that comes k-th, for k up to twice the count. */
static inline uint32_t xp_ring_index(XpRingOrder order, uint32_t k)
{
    uint32_t index = order.backward ? order.start + 2 * order.count - k : order.start + k;

    while (index >= order.count)
        index -= order.count;
    return index;
}

/* The lexicographically least order: from the least vertex, towards its lesser neighbour. Takes linear time. */
XpRingOrder xp_ring_canonical_order(const double *points, uint32_t count, int dims);

#endif
