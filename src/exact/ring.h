/* One way to read a ring, wherever it starts and whichever way it runs. */
#ifndef XP_EXACT_RING_H
#define XP_EXACT_RING_H

#include "exact/predicates.h"

typedef struct XpReading {
    uint32_t start, count;
    bool backward;
} XpReading;

/* The index of the point that comes k-th, for k up to twice the count. */
static inline uint32_t xp_reading_at(XpReading reading, uint32_t k)
{
    uint32_t index = reading.backward ? reading.start + 2 * reading.count - k : reading.start + k;

    while (index >= reading.count)
        index -= reading.count;
    return index;
}

/* The reading that sorts first: from the least vertex, towards its lesser neighbour. Takes linear time. */
XpReading xp_ring_least_reading(const double *points, uint32_t count, int dims);

#endif
