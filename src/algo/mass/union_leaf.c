/*
 * Measures a cell with few faces, by coordinate compression. They cut it into at most 16 slots along each axis, the
 * ghost layer first, and a column of slots is a mask of 16 bits. A face of the union is where two neighbours differ. An
 * edge is where four neighbours a, b, c, d have a - b - c + d other than 0, and it counts twice where that is 2 or -2.
 */
#include <float.h>

#include "algo/mass/union_cell.h"

#define SLOTS (XP_LEAF_FACES + 2)

/* The columns across y, at one slot of x. */
typedef uint16_t Row __attribute__((vector_size(2 * SLOTS)));

typedef struct Axis {
    double widths[SLOTS];
    uint16_t masks[XP_UNION_SAMPLE]; /* the slots of each box */
    int count;
} Axis;

/* The total width of any mask of z slots, as the sum of two look-ups. */
typedef struct Heights {
    double low[256], high[256];
    int low_bits;
} Heights;

/* The sums of one row, yet to be multiplied by its width where they have any along x. */
typedef struct RowSums {
    double volume, across_x, across_y, across_z, along_x, along_z;
} RowSums;

XP_INLINE void compress(Axis *axis, int k, const XpBox *cell, const XpBox *boxes, size_t count)
{
    double lo = cell->lo[k], hi = cell->hi[k], faces[SLOTS] = {0}, starts[SLOTS + 1];
    uint8_t owners[SLOTS], slots[2 * XP_UNION_SAMPLE];
    int n = 0;

#pragma GCC unroll 2
    for (size_t i = 0; i < 2 * count; i++) {
        double x = i % 2 ? boxes[i / 2].hi[k] : boxes[i / 2].lo[k];

        slots[i] = (x >= lo) + (x >= hi) * (SLOTS - 1);
        XP_ASSERT(n <= XP_LEAF_FACES);
        faces[n] = x;
        owners[n] = i;
        n += (x > lo) & (x < hi);
    }

    /* Equal faces get the same slot, and leave the next ones with no width and no change. */
    for (int i = 0; i < n + 2; i++)
        starts[i] = lo;

    int64_t below[SLOTS] = {0};

    for (int j = 0; j < n; j++)
#pragma GCC unroll 4
        for (size_t i = 0; i < SLOTS; i += 4) {
            XpDouble4 own;
            XpLong4 counts;

            memcpy(&own, faces + i, sizeof own);
            memcpy(&counts, below + i, sizeof counts);
            counts -= own > faces[j];
            memcpy(below + i, &counts, sizeof counts);
        }
    for (int i = 0; i < n; i++) {
        slots[owners[i]] = below[i] + 2;
        starts[below[i] + 2] = faces[i];
    }
    starts[n + 2] = hi;
    axis->count = n + 2;
    for (int i = 0; i < n + 2; i++) {
        starts[i + 1] = XP_MAX(starts[i + 1], starts[i]);
        axis->widths[i] = XP_MIN(starts[i + 1] - starts[i], DBL_MAX);
    }
    for (size_t i = 0; i < count; i++)
        /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): all 2 * count slots were set */
        axis->masks[i] = ((1U << slots[2 * i + 1]) - (1U << slots[2 * i])) & ((1U << axis->count) - 1);
}

XP_INLINE void tabulate(double *sums, const double *widths, int bits)
{
    sums[0] = 0;
    for (int bit = 0; bit < bits; bit++)
        for (int mask = 0; mask < 1 << bit; mask++)
            sums[(1 << bit) + mask] = sums[mask] + widths[bit];
}

XP_INLINE double height(const Heights *h, unsigned mask)
{
    return h->low[mask & ((1U << h->low_bits) - 1)] + h->high[mask >> h->low_bits];
}

XP_INLINE void count_bits(Row *row)
{
    Row x = *row - (*row >> 1 & 0x5555);

    x = (x & 0x3333) + (x >> 2 & 0x3333);
    x = (x + (x >> 4)) & 0x0f0f;
    *row = (x + (x >> 8)) & 0x1f;
}

/* How many edges run between two sets of columns, where they change along z. */
XP_INLINE void count_edges(Row *count, const Row *a, const Row *b, uint16_t owned)
{
    Row a_change = (*a ^ *a << 1) & owned, b_change = (*b ^ *b << 1) & owned;
    Row twice = a_change & b_change & (*a ^ *b);

    *count = a_change ^ b_change;
    count_bits(count);
    count_bits(&twice);
    *count += twice << 1;
}

XP_INLINE RowSums sum_row(const Row *row, const Row *before, const Axis *y, const Heights *z, uint16_t owned,
                          Row *along_y)
{
    Row west, before_west, along_x, edges, across_z = (*row ^ *row << 1) & owned;
    RowSums sums = {0};

    /* The same columns one slot back in y. Lane 0 is the ghost, and is never used. */
    memcpy(&west, (const uint16_t *)row - 1, sizeof west);
    memcpy(&before_west, (const uint16_t *)before - 1, sizeof west);

    Row across_x = *row ^ *before, across_y = *row ^ west, once = across_x ^ west ^ before_west;
    Row twice = across_x & across_y & ~once;

    count_bits(&across_z);
    count_edges(&along_x, row, &west, owned);
    count_edges(&edges, row, before, owned);
    *along_y += edges;

    int edge_count = 0;

    for (int j = 1; j < y->count; j++) {
        sums.volume += y->widths[j] * height(z, (*row)[j]);
        sums.across_x += y->widths[j] * height(z, across_x[j]);
        sums.across_y += height(z, across_y[j]);
        sums.across_z += y->widths[j] * across_z[j];
        sums.along_z += height(z, once[j]);
        if (twice[j])
            sums.along_z += 2 * height(z, twice[j]);
        edge_count += along_x[j];
    }
    sums.along_x = edge_count;
    return sums;
}

XP_WITH_AVX2 void xp_union_leaf_measure(const XpBox *cell, const XpBox *boxes, size_t count, XpMass *mass)
{
    static const Row lane_bits = {1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
    Row padded[SLOTS + 1] = {{0}}, *rows = padded + 1, along_y = {0};
    double volume = 0, area = 0, length = 0;
    Axis x, y, z;
    Heights heights;

    XP_ASSERT(count <= XP_UNION_SAMPLE);
    compress(&x, 0, cell, boxes, count);
    compress(&y, 1, cell, boxes, count);
    compress(&z, 2, cell, boxes, count);
    heights.low_bits = z.count / 2;
    tabulate(heights.low, z.widths, heights.low_bits);
    tabulate(heights.high, z.widths + heights.low_bits, z.count - heights.low_bits);
    for (size_t i = 0; i < count; i++) {
        Row bits = lane_bits & y.masks[i], columns = -((bits | -bits) >> 15) & z.masks[i];

        XP_EACH_BIT (slot, x.masks[i])
            rows[slot] |= columns;
    }
    for (int i = 1; i < x.count; i++) {
        RowSums sums = sum_row(&rows[i], &rows[i - 1], &y, &heights, (1U << z.count) - 2, &along_y);

        volume += x.widths[i] * sums.volume;
        area += x.widths[i] * (sums.across_y + sums.across_z) + sums.across_x;
        length += x.widths[i] * sums.along_x + sums.along_z;
    }
    for (int j = 1; j < y.count; j++)
        length += y.widths[j] * along_y[j];
    mass->volume += volume;
    mass->area += area;
    mass->length += length;
}
