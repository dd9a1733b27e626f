#include "exact/ring.h"

/* The least rotation of a reading. A mismatch after k equal points rules out k + 1 starts at once. */
static XpReading least_rotation(const double *points, XpReading reading, int dims)
{
    uint32_t i = 0, j = 1, k = 0;

    while (i < reading.count && j < reading.count && k < reading.count) {
        int order = xp_point_compare(points + (size_t)xp_reading_at(reading, i + k) * dims,
                                     points + (size_t)xp_reading_at(reading, j + k) * dims, dims);

        i += order > 0 ? k + 1 : 0;
        j += order < 0 ? k + 1 : 0;
        j += i == j;
        k = order ? 0 : k + 1;
    }
    reading.start = xp_reading_at(reading, XP_MIN(i, j));
    return reading;
}

XpReading xp_ring_least_reading(const double *points, uint32_t count, int dims)
{
    if (count == 2)
        return (XpReading){xp_point_compare(points, points + dims, dims) > 0, 2, false};

    XpReading forward = least_rotation(points, (XpReading){0, count, false}, dims);
    XpReading backward = least_rotation(points, (XpReading){0, count, true}, dims);
    int order = 0;

    for (uint32_t k = 1; k < count && !order; k++)
        order = xp_point_compare(points + (size_t)xp_reading_at(forward, k) * dims,
                                 points + (size_t)xp_reading_at(backward, k) * dims, dims);
    return order <= 0 ? forward : backward;
}
