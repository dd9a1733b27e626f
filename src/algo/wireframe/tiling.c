/*
 * Each start s is a shortest path, by dynamic programming within a CORRIDOR, a range of columns for each row. Best
 * paths do not cross, so that of a middle start halves the corridor for the starts on either side of it. Large rings
 * are first tiled on every other vertex, and the corridor then lies along that path (Salvador and Chan).
 */
#include "algo/wireframe/tiling.h"

#define MOST_CELLS (1 << 20) /* of a table that is searched whole */
#define FEW_VERTICES 64      /* a ring that has no more keeps them all */
#define MARGIN 16            /* of a corridor, in coarse rows and columns */
#define NEARNESS 1e-6        /* of bands with one area, as on a straight wall, it picks that with short spans */

typedef struct Tiler {
    XpEnv *env;
    XpFlatRing rings[2];
    XpDoubles costs; /* of the last row, by column from the start */
    XpBytes downs;   /* by cell of the corridor: its best way in is from above */
    double least;
    int64_t *best;
} Tiler;

/* Twice the area of the triangle from an edge of one ring to a vertex of the other. */
XP_INLINE double cost_of(const double *p, const double *q, const double *apex)
{
    double ex = q[0] - p[0], ey = q[1] - p[1], x = apex[0] - (p[0] + q[0]) / 2, y = apex[1] - (p[1] + q[1]) / 2;
    double across = ex * y - ey * x;

    return sqrt((ex * ex + ey * ey) * (1 + NEARNESS * (x * x + y * y)) + across * across);
}

static const double *vertex_at(XpFlatRing ring, int64_t index)
{
    return ring.points + 2 * xp_round_ring(index, ring.count);
}

static void fill_row(Tiler *t, int64_t row, int64_t start, int64_t first, int64_t last)
{
    XpFlatRing b = t->rings[1];
    const double *before = vertex_at(t->rings[0], row - 1), *own = vertex_at(t->rings[0], row);
    const double *left = vertex_at(b, first - 1);
    char *downs = XP_EXTEND(t->env, t->downs, last - first + 1);
    double cost = INFINITY;

    xp_tick(t->env, 1 + (last - first) / 32);
    for (int64_t j = first; j <= last; j++) {
        const double *vertex = left + 2 < b.points + 2 * b.count ? left + 2 : b.points;
        double *above = &t->costs.at[j - start];
        double down = row ? *above + cost_of(before, own, vertex) : *above, right = cost + cost_of(left, vertex, own);

        *downs++ = (char)(j == first || down <= right);
        *above = cost = XP_MIN(down, right);
        left = vertex;
    }
}

static int64_t *shortest_path(Tiler *t, int64_t start, const int64_t *lo, const int64_t *hi)
{
    int64_t m = t->rings[0].count, end = start + t->rings[1].count, *path = XP_NEW(t->env, int64_t, m + 2);

    XP_EACH (cost, t->costs)
        *cost = cost == t->costs.at ? 0 : INFINITY;
    t->downs.count = 0;
    for (int64_t i = 0; i <= m; i++)
        fill_row(t, i, start, XP_MAX(lo[i], start), XP_MIN(hi[i], end));
    path[m + 1] = end;
    for (int64_t i = m; i >= 0; i--) {
        int64_t first = XP_MAX(lo[i], start);

        t->downs.count -= XP_MIN(hi[i], end) - first + 1;
        for (path[i] = path[i + 1]; !t->downs.at[t->downs.count + (path[i] - first)];)
            path[i]--;
    }
    return path;
}

static void search(Tiler *t, int64_t first, int64_t last, const int64_t *lo, const int64_t *hi)
{
    if (first > last)
        return;

    int64_t start = first + (last - first) / 2, *path = shortest_path(t, start, lo, hi);

    if (XP_LAST(t->costs) < t->least) {
        t->least = XP_LAST(t->costs);
        memcpy(t->best, path, (t->rings[0].count + 2) * sizeof *path);
    }
    search(t, first, start - 1, lo, path + 1);
    search(t, start + 1, last, path, hi);
    xp_free(path);
}

static XpFlatRing every_nth(XpEnv *env, XpFlatRing ring, int64_t step)
{
    int64_t count = (ring.count + step - 1) / step;
    double *points = XP_NEW(env, double, 2 * count);

    for (int64_t i = 0; i < count; i++)
        memcpy(points + 2 * i, ring.points + 2 * i * step, 2 * sizeof *points);
    return (XpFlatRing){points, count};
}

static int64_t fine_column(int64_t column, int64_t coarse_count, int64_t count, int64_t step)
{
    int64_t vertex = xp_round_ring(column, coarse_count);

    return (column - vertex) / coarse_count * count + vertex * step;
}

static void search_along_coarse_path(Tiler *t, int64_t *lo, int64_t *hi)
{
    int64_t m = t->rings[0].count, n = t->rings[1].count, steps[] = {1 + (m > FEW_VERTICES), 1 + (n > FEW_VERTICES)};
    XpFlatRing a = every_nth(t->env, t->rings[0], steps[0]), b = every_nth(t->env, t->rings[1], steps[1]);
    int64_t *path = xp_tile(t->env, a, b);

    for (int64_t i = 0; i <= m; i++) {
        lo[i] = fine_column(path[XP_MAX(i / steps[0] - MARGIN, 0)] - MARGIN, b.count, n, steps[1]);
        hi[i] = fine_column(path[XP_MIN(i / steps[0] + MARGIN, a.count + 1)] + MARGIN, b.count, n, steps[1]);
    }
    search(t, lo[0], fine_column(path[0] + MARGIN, b.count, n, steps[1]), lo, hi);
    xp_free(path);
    xp_free((void *)a.points);
    xp_free((void *)b.points);
}

int64_t *xp_tile(XpEnv *env, XpFlatRing first, XpFlatRing second)
{
    int64_t m = first.count, n = second.count, *lo = XP_NEW_ZERO(env, int64_t, 2 * (m + 1)), *hi = lo + m + 1;
    Tiler t = {env, {first, second}, .least = INFINITY, .best = XP_NEW_ZERO(env, int64_t, m + 2)};

    (void)XP_EXTEND(env, t.costs, n + 1);
    for (int64_t i = 0; i <= m; i++)
        hi[i] = 2 * n;
    if (m * n > MOST_CELLS)
        search_along_coarse_path(&t, lo, hi);
    else
        search(&t, 0, n - 1, lo, hi);
    XP_RELEASE(t.costs);
    XP_RELEASE(t.downs);
    xp_free(lo);
    return t.best;
}
