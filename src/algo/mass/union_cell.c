#include "algo/mass/union_cell.h"

#include <stdlib.h>

/* A cell yet to be measured. Its boxes are on top of the stack when its turn comes. */
typedef struct Pending {
    XpBox cell;
    size_t first;
} Pending;

/* A box with an axis to a lane. The last lane is noise. */
typedef struct Bounds {
    XpDouble4 lo, hi;
} Bounds;

/* By axis. */
typedef struct Census {
    XpLong4 faces;       /* that lie inside the cell */
    XpDouble4 thickness; /* of the boxes, summed */
} Census;

XP_INLINE Bounds bounds_of(const XpBox *box)
{
    XpDouble4 first, last;

    memcpy(&first, box, sizeof first);
    memcpy(&last, (const char *)(box + 1) - sizeof last, sizeof last);
    return (Bounds){first, {last[1], last[2], last[3], last[3]}};
}

XP_INLINE unsigned is_inside(const XpBox *cell, int axis, double x)
{
    return (cell->lo[axis] < x) & (x < cell->hi[axis]);
}

XP_INLINE unsigned reaches(const XpBox *box, const XpBox *cell, int axis)
{
    return (box->lo[axis] < cell->hi[axis]) & (box->hi[axis] >= cell->lo[axis]);
}

XP_INLINE unsigned spans(const XpBox *box, const XpBox *cell, int axis)
{
    return (box->lo[axis] < cell->lo[axis]) & (box->hi[axis] >= cell->hi[axis]);
}

static void add_volume(XpMass *mass, XpBox slab, int axis, double lo, double hi)
{
    int u = (axis + 1) % 3, v = (axis + 2) % 3;

    mass->volume +=
        ((long double)hi - lo) * ((long double)slab.hi[u] - slab.lo[u]) * ((long double)slab.hi[v] - slab.lo[v]);
}

/*
 * A box that spans a cell along two axes, and covers one end of it along the third, takes that end off. The box's own
 * face stays in the cell. Returns whether anything is left.
 */
static bool trim(XpBox *cell, const XpBox *box, XpMass *mass)
{
    unsigned open = 7 & ~(spans(box, cell, 0) | spans(box, cell, 1) << 1 | spans(box, cell, 2) << 2);
    int axis = open ? __builtin_ctz(open) : 0;

    if (open & (open - 1) || !reaches(box, cell, axis))
        return true;
    if (box->lo[axis] < cell->lo[axis]) {
        add_volume(mass, *cell, axis, cell->lo[axis], XP_MIN(box->hi[axis], cell->hi[axis]));
        cell->lo[axis] = box->hi[axis];
    } else if (box->hi[axis] >= cell->hi[axis]) {
        double past_face = nextafter(box->lo[axis], INFINITY);

        add_volume(mass, *cell, axis, past_face, cell->hi[axis]);
        cell->hi[axis] = past_face;
    }
    return open;
}

/* Returns whether anything is left. Few boxes span two axes, as one that trims must. */
XP_INLINE bool trim_by_all(XpBox *cell, const XpBox *boxes, size_t count, XpMass *mass)
{
    Bounds own = bounds_of(cell);

    XP_EACH_OF (box, boxes, count) {
        XpLong4 spanned = (bounds_of(box).lo < own.lo) & (bounds_of(box).hi >= own.hi);

        if (spanned[0] + spanned[1] + spanned[2] > -2)
            continue;
        if (!trim(cell, box, mass))
            return false;
        own = bounds_of(cell);
    }
    return true;
}

XP_INLINE Census census_of(const XpBox *cell, const XpBox *boxes, size_t count)
{
    Bounds own = bounds_of(cell);
    Census census = {0};

    XP_EACH_OF (box, boxes, count) {
        Bounds b = bounds_of(box);

        census.faces -= ((own.lo < b.lo) & (b.lo < own.hi)) + ((own.lo < b.hi) & (b.hi < own.hi));
        census.thickness += b.hi - b.lo;
    }
    return census;
}

/* An approximate median of the faces that lie inside a cell across an axis. There are some. */
XP_INLINE double middle_face(const XpBox *cell, int axis, const XpBox *boxes, size_t count)
{
    double faces[2 * XP_UNION_SAMPLE + 4], best = 0;
    int n = 0;

    XP_ASSERT(count <= XP_UNION_SAMPLE);
    XP_EACH_OF (box, boxes, count) {
        faces[n] = box->lo[axis];
        n += (int)is_inside(cell, axis, box->lo[axis]);
        faces[n] = box->hi[axis];
        n += (int)is_inside(cell, axis, box->hi[axis]);
    }
    faces[n] = faces[n + 1] = faces[n + 2] = INFINITY;
    for (int i = 0, least_imbalance = n + 1; i < n && least_imbalance > n / 6 + 1; i++) {
        XpLong4 counts = {0};

        for (int j = 0; j < n; j += 4)
            counts -= (XpDouble4){faces[j], faces[j + 1], faces[j + 2], faces[j + 3]} < faces[i];

        int imbalance = abs(2 * (int)(counts[0] + counts[1] + counts[2] + counts[3]) - n);

        best = imbalance < least_imbalance ? faces[i] : best;
        least_imbalance = XP_MIN(imbalance, least_imbalance);
    }
    return best;
}

/* Cuts across the axis where faces are many and far apart for the size of their boxes, so that few are cut. */
XP_INLINE XpSplit cut(const XpBox *cell, const Census *census, const XpBox *boxes, size_t count)
{
    XpSplit split = {.halves = {*cell, *cell}, .count = 1};
    double best = -1;
    int axis = -1;

    for (int k = 0; k < 3; k++) {
        double score = (double)census->faces[k] * (cell->hi[k] - cell->lo[k]) / census->thickness[k];

        if (census->faces[k] && (axis < 0 || score > best)) {
            best = score;
            axis = k;
        }
    }
    if (axis >= 0) {
        split.halves[0].hi[axis] = split.halves[1].lo[axis] = middle_face(cell, axis, boxes, count);
        split.count = 2;
    }
    return split;
}

XP_WITH_AVX2 XpSplit xp_union_cell_split(XpBox cell, const XpBox *sample, size_t count, XpMass *mass)
{
    if (!trim_by_all(&cell, sample, count, mass))
        return (XpSplit){0};

    Census census = census_of(&cell, sample, count);

    return cut(&cell, &census, sample, count);
}

/* A box with no face inside a cell is, along each axis, in the ghost layer, the rest, or both: 27 kinds. */
static bool repeats_plain_box(XpSplit *split, int half, const XpBox *box)
{
    const XpBox *cell = &split->halves[half];
    unsigned kind = 0;

    for (int k = 0; k < 3; k++) {
        if (is_inside(cell, k, box->lo[k]) | is_inside(cell, k, box->hi[k]))
            return false;
        kind = 3 * kind + (box->lo[k] < cell->lo[k]) + spans(box, cell, k);
    }

    bool repeats = split->plain[half] >> kind & 1;

    split->plain[half] |= 1U << kind;
    return repeats;
}

XP_WITH_AVX2 size_t xp_union_cell_keep(XpSplit *split, int half, const XpBox *boxes, size_t count, XpBox *kept)
{
    Bounds cell = bounds_of(&split->halves[half]);

    XpBox *to = kept;

    XP_EACH_OF (each, boxes, count) {
        XpLong4 reached = (bounds_of(each).lo < cell.hi) & (bounds_of(each).hi >= cell.lo);

        *to = *each;
        to -= reached[0] & reached[1] & reached[2];
    }
    if (split->count == 2)
        return to - kept;
    count = to - kept;
    to = kept;
    XP_EACH_OF (each, kept, count)
        if (!repeats_plain_box(split, half, each))
            *to++ = *each;
    return to - kept;
}

/* Measures a cell at once if it can, and else says how to split it. */
XP_WITH_AVX2 static XpSplit step(XpBox cell, const XpBox *boxes, size_t count, XpMass *mass)
{
    XpBox sample[XP_UNION_SAMPLE];

    if (count > XP_UNION_SAMPLE) {
        size_t size = count > 4 * (size_t)XP_UNION_SAMPLE ? XP_UNION_SAMPLE : XP_UNION_SAMPLE / 2;

        for (size_t i = 0; i < size; i++)
            sample[i] = boxes[xp_union_cell_pick(i * (XP_UNION_SAMPLE / size), count)];

        XpSplit split = xp_union_cell_split(cell, sample, size, mass);

        /* At most 27 boxes have no face inside once repeats are gone, but a small sample may find only those. */
        for (size_t i = 0; split.count == 1 && i < count && count <= 4 * (size_t)XP_UNION_SAMPLE; i++)
            split = xp_union_cell_split(split.halves[0], &boxes[i], 1, mass);
        return split;
    }

    if (!trim_by_all(&cell, boxes, count, mass))
        return (XpSplit){0};

    Census census = census_of(&cell, boxes, count);

    if (XP_MAX(XP_MAX(census.faces[0], census.faces[1]), census.faces[2]) > XP_LEAF_FACES)
        return cut(&cell, &census, boxes, count);
    xp_union_leaf_measure(&cell, boxes, count, mass);
    return (XpSplit){0};
}

void xp_union_cell_measure(XpEnv *env, XpBox cell, XpBoxes *boxes, XpMass *mass)
{
    XP_VECTOR(Pending) stack = {0};

    for (*XP_PUSH(env, stack) = (Pending){cell, 0}; stack.count;) {
        Pending top = stack.at[--stack.count];
        size_t count = boxes->count - top.first;
        XpSplit split = count ? step(top.cell, boxes->at + top.first, count, mass) : (XpSplit){0};

        xp_tick(env, 1 + count / 8);
        if (split.count == 2)
            (void)XP_RESERVE(env, *boxes, count);

        XpBox *own = boxes->at + top.first;
        size_t second = split.count == 2 ? xp_union_cell_keep(&split, 1, own, count, own + count) : 0;
        size_t first = split.count ? xp_union_cell_keep(&split, 0, own, count, own) : 0;

        if (split.count)
            *XP_PUSH(env, stack) = (Pending){split.halves[0], top.first};
        if (split.count == 2) {
            memmove(own + first, own + count, second * sizeof *own);
            *XP_PUSH(env, stack) = (Pending){split.halves[1], top.first + first};
        }
        boxes->count = top.first + first + second;
    }
    XP_RELEASE(stack);
}
