#include "pg/plan/statistics.h"

#include <math.h>

#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "base/env.h"

#define UNKNOWN_SHARE 0.001 /* as PostGIS has it */

/* PostGIS's kinds of statistics. */
enum { IN_ALL_DIMS = 102, IN_PLAN = 103 };

/* Their numbers. A sampled box adds to each cell the share of it that lies there. */
typedef struct Histogram {
    float dims, size[4], lo[4], hi[4];
    float rows, sampled, not_null, counted, cell_count, cells_covered;
    float cells[]; /* x first */
} Histogram;

/* NULL if there is none. */
static const Histogram *histogram_of(PlannerInfo *root, Node *column, int kind)
{
    VariableStatData variable;
    AttStatsSlot slot = {0};

    examine_variable(root, column, 0, &variable);
    if (HeapTupleIsValid(variable.statsTuple))
        get_attstatsslot(&slot, variable.statsTuple, kind, InvalidOid, ATTSTATSSLOT_NUMBERS);
    ReleaseVariableStats(variable);

    const Histogram *h = (Histogram *)slot.numbers;
    int cells = slot.nnumbers - (int)(sizeof *h / sizeof(float));

    return cells > 0 && h->size[0] >= 1 && h->size[1] >= 1 && h->size[0] * h->size[1] <= (float)cells ? h : NULL;
}

Selectivity xp_share_within(PlannerInfo *root, Node *column, int dims, double radius)
{
    const Histogram *h = histogram_of(root, column, IN_ALL_DIMS);
    Selectivity share = h != NULL;

    for (int k = 0; h && k < dims && (float)k < h->dims; k++)
        share *= fmin(2 * radius / (h->hi[k] - h->lo[k]), 1);
    return share;
}

/* A line between the cells of one histogram, measured in the cells of another, and kept within it. */
static double mapped_line(const Histogram *to, const Histogram *from, int axis, int line)
{
    double at = from->lo[axis] + ((double)from->hi[axis] - from->lo[axis]) * line / from->size[axis];

    return fmin(fmax((at - to->lo[axis]) / ((double)to->hi[axis] - to->lo[axis]) * to->size[axis], 0), to->size[axis]);
}

/* The boxes of `fine` in one cell of `coarse`. */
static double count_in_cell(const Histogram *fine, const Histogram *coarse, int x, int y)
{
    double left = mapped_line(fine, coarse, 0, x), right = mapped_line(fine, coarse, 0, x + 1);
    double bottom = mapped_line(fine, coarse, 1, y), top = mapped_line(fine, coarse, 1, y + 1), count = 0;

    for (int j = (int)bottom; j < top; j++)
        for (int i = (int)left; i < right; i++)
            count += fine->cells[j * (int)fine->size[0] + i] * (XP_MIN(right, i + 1) - XP_MAX(left, i)) *
                     (XP_MIN(top, j + 1) - XP_MAX(bottom, j));
    return count;
}

/* Two boxes are taken to overlap if they are in the same cell of the coarser histogram. */
Selectivity xp_share_overlapping(PlannerInfo *root, Node *a, Node *b)
{
    const Histogram *first = histogram_of(root, a, IN_PLAN), *second = histogram_of(root, b, IN_PLAN);
    double pairs = 0;

    if (!first || !second)
        return UNKNOWN_SHARE;

    const Histogram *coarse = first->cell_count <= second->cell_count ? first : second,
                    *fine = coarse == first ? second : first;
    const float *cell = coarse->cells;

    for (int y = 0; y < (int)coarse->size[1]; y++)
        for (int x = 0; x < (int)coarse->size[0]; x++, cell++)
            pairs += *cell > 0 ? *cell * count_in_cell(fine, coarse, x, y) : 0;
    pairs /= (double)coarse->not_null * fine->not_null;
    return pairs >= 0 ? Min(pairs, 1) : UNKNOWN_SHARE;
}
