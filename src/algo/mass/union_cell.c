#include "algo/mass/union_cell.h"

/* A cell yet to be measured. Its boxes are on top of the stack when its turn comes. */
typedef struct Pending {
    XpBox cell;
    size_t first;
} Pending;

/* The faces that lie inside a cell, across one axis. */
typedef struct Faces {
    double at[2 * XP_UNION_SAMPLE + 1];
    double thickness; /* of the boxes, summed */
    int count;
} Faces;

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

/* Returns the most faces across any axis, or -1 if the cell is covered. */
static int trim_and_list_faces(XpBox *cell, const XpBox *sample, size_t count, Faces *faces, XpMass *mass)
{
    XP_ASSERT(count <= XP_UNION_SAMPLE);
    for (size_t i = 0; i < count; i++)
        if (!trim(cell, &sample[i], mass))
            return -1;
    for (int k = 0; k < 3; k++) {
        double thickness = 0;
        int n = 0;

        for (const XpBox *box = sample; box < sample + count; box++) {
            faces[k].at[n] = box->lo[k];
            n += (int)is_inside(cell, k, box->lo[k]);
            faces[k].at[n] = box->hi[k];
            n += (int)is_inside(cell, k, box->hi[k]);
            thickness += box->hi[k] - box->lo[k];
        }
        faces[k].count = n;
        faces[k].thickness = thickness;
    }
    return XP_MAX(XP_MAX(faces[0].count, faces[1].count), faces[2].count);
}

/* An approximate median of the faces. */
static double middle_face(const Faces *faces)
{
    int best = 0, best_imbalance = faces->count + 1;

    for (int i = 0; i < faces->count && best_imbalance > faces->count / 6 + 1; i++) {
        int below = 0;

        for (int j = 0; j < faces->count; j++)
            below += faces->at[j] < faces->at[i];
        if (XP_MAX(2 * below - faces->count, faces->count - 2 * below) < best_imbalance) {
            best_imbalance = XP_MAX(2 * below - faces->count, faces->count - 2 * below);
            best = i;
        }
    }
    return faces->at[best];
}

/* Cuts across the axis where faces are many and far apart for the size of their boxes, so that few are cut. */
static XpSplit cut(const XpBox *cell, const Faces *faces)
{
    XpSplit split = {.halves = {*cell, *cell}, .count = 1};
    double best = -1;
    int axis = -1;

    for (int k = 0; k < 3; k++) {
        double score = faces[k].count * (cell->hi[k] - cell->lo[k]) / faces[k].thickness;

        if (faces[k].count && (axis < 0 || score > best)) {
            best = score;
            axis = k;
        }
    }
    if (axis >= 0) {
        split.halves[0].hi[axis] = split.halves[1].lo[axis] = middle_face(&faces[axis]);
        split.count = 2;
    }
    return split;
}

XpSplit xp_union_cell_split(XpBox cell, const XpBox *sample, size_t count, XpMass *mass)
{
    Faces faces[3];

    return trim_and_list_faces(&cell, sample, count, faces, mass) < 0 ? (XpSplit){0} : cut(&cell, faces);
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

size_t xp_union_cell_keep(XpSplit *split, int half, const XpBox *boxes, size_t count, XpBox *kept)
{
    XpBox cell = split->halves[half], *to = kept;

    for (const XpBox *end = boxes + count; boxes < end; boxes++) {
        XpBox box = *boxes;
        unsigned keep = reaches(&box, &cell, 0) & reaches(&box, &cell, 1) & reaches(&box, &cell, 2);

        if (split->count == 1 && keep)
            keep = !repeats_plain_box(split, half, &box);
        *to = box;
        to += keep;
    }
    return to - kept;
}

/* Measures a cell at once if it can, and else says how to split it. */
static XpSplit step(XpBox cell, const XpBox *boxes, size_t count, XpMass *mass)
{
    XpBox sample[XP_UNION_SAMPLE];
    Faces faces[3];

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

    int most = trim_and_list_faces(&cell, boxes, count, faces, mass);

    if (most > XP_LEAF_FACES)
        return cut(&cell, faces);
    if (most >= 0)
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
