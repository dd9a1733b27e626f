#include "exact/ring.h"

/* The least rotation of a cyclic sequence, by two cursors. A mismatch after k equal points rules out k + 1 starts. */
static XpRingOrder least_rotation(const double *points, XpRingOrder order, int dims)
{
    uint32_t i = 0, j = 1, k = 0;

    while (i < order.count && j < order.count && k < order.count) {
        int comparison = xp_point_compare(points + (size_t)xp_ring_index(order, i + k) * dims,
                                          points + (size_t)xp_ring_index(order, j + k) * dims, dims);

        i += comparison > 0 ? k + 1 : 0;
        j += comparison < 0 ? k + 1 : 0;
        j += i == j;
        k = comparison ? 0 : k + 1;
    }
    order.start = xp_ring_index(order, XP_MIN(i, j));
    return order;
}

XpRingOrder xp_ring_canonical_order(const double *points, uint32_t count, int dims)
{
    if (count == 2)
        return (XpRingOrder){xp_point_compare(points, points + dims, dims) > 0, 2, false};

    XpRingOrder forward = least_rotation(points, (XpRingOrder){0, count, false}, dims);
    XpRingOrder backward = least_rotation(points, (XpRingOrder){0, count, true}, dims);
    int comparison = 0;

    for (uint32_t k = 1; k < count && !comparison; k++)
        comparison = xp_point_compare(points + (size_t)xp_ring_index(forward, k) * dims,
                                      points + (size_t)xp_ring_index(backward, k) * dims, dims);
    return comparison <= 0 ? forward : backward;
}
