/*
 * Scan conversion, a row of parents at a time. The centres of the parts stand in columns, and each triangle over a
 * column is crossed by the rays of all those below some level. The ray test is that of point location, at the centres'
 * world coordinates, so a part is in just the solids that own its centre. The work goes by the faces and the result.
 *
 * Parts are numbered along each axis from the model's origin.
 */
#include "algo/mass/subblocks.h"

#include "geom/ray.h"

#define FEW_COLUMNS 3

/* The columns that a triangle may be over, by X and Y. */
typedef struct XpFootprint {
    int64_t first[2], end[2];
    uint32_t triangle;
} Footprint;

/* A column of the row in hand: its parent, and its place in that. */
typedef struct Column {
    int32_t parent;
    uint16_t x, y;
} Column;

typedef struct XpCrossing {
    Column column;
    int way;
    int64_t level; /* the first part whose ray misses it */
} Crossing;

/* Consecutive parts of a column that are inside. */
typedef struct XpPartStack {
    Column column;
    int64_t first, end;
} Stack;

typedef struct Scanner {
    XpEnv *env;
    XpSubblockScan *scan;
    const XpBlockModel *model;
    const int32_t *parts;
    const XpShapes *shapes;
    bool is_wound;
    XpSubblockSink *sink;
    void *self;
    int64_t first[3], end[3]; /* of the parts that are scanned */
    double per_length[3];     /* parts */
    double margin;            /* in plan: far more than rounding moves a point, into the model or out of it */
    int64_t row;
} Scanner;

static int64_t parent_of(const Scanner *s, int axis, int64_t part)
{
    return (part - (part < 0 ? s->parts[axis] - 1 : 0)) / s->parts[axis];
}

/* Of so many parts from the first, in the model. */
static double middle_of(const Scanner *s, int axis, int64_t first, int64_t count)
{
    return xp_steps_at(&s->model->lattice.steps[axis], (double)(2 * first + count), 2 * s->parts[axis]);
}

/* Sets a range that has all the scanned parts with a centre from lo to hi. Returns whether it has any. */
XP_INLINE bool parts_between(const Scanner *s, int axis, double lo, double hi, int64_t *first, int64_t *end)
{
    double origin = s->model->lattice.origin[axis], least = (double)s->first[axis], most = (double)s->end[axis];
    double margin = axis < 2 ? s->margin : (fabs(lo) + fabs(hi) + fabs(origin)) * 0x1p-44;
    double from = (lo - margin - origin) * s->per_length[axis] - 0.5;
    double to = (hi + margin - origin) * s->per_length[axis] + 0.5;

    from = XP_CLAMP(from, least, most);
    to = XP_CLAMP(to, least, most);
    *first = (int64_t)from + ((double)(int64_t)from < from);
    *end = (int64_t)to - ((double)(int64_t)to > to);
    return *first < *end;
}

XP_INLINE XpTriangle in_model(const Scanner *s, uint32_t triangle)
{
    XpTriangle t = xp_triangle(s->shapes, triangle);

    for (double *p = t.points; p < t.points + 9 && s->model->is_turned; p += 3)
        xp_model_from_world(s->env, s->model, p, p);
    return t;
}

/* A triangle, with the levels between which its crossings are. */
typedef struct Facet {
    XpCornerList corners;
    int64_t low,
        high; /* the first is below it, unless that is the lowest scanned; the second and all above are over it */
    double low_z;
} Facet;

/* The level is found by bisection: a ray crosses the triangle only if all those below do. */
XP_INLINE void cross(const Scanner *s, const Facet *facet, int64_t x, int64_t y, double line)
{
    double centre[3] = {middle_of(s, 0, x, 1), line, facet->low_z};
    XpPerturbedPoint origin = xp_perturb(centre);

    xp_model_to_world(s->model, centre);

    int way = xp_ray_test(&origin, facet->corners.v, 3).crossing;
    int64_t level = facet->low + 1;

    if (!way)
        return;
    for (int64_t beyond = facet->high; level < beyond;) {
        int64_t middle = level + (beyond - level) / 2;

        centre[2] = middle_of(s, 2, middle, 1);
        if (xp_ray_test(&origin, facet->corners.v, 3).crossing)
            level = middle + 1;
        else
            beyond = middle;
    }

    int64_t parent = parent_of(s, 0, x);

    *XP_PUSH(s->env, s->scan->crossings) =
        (Crossing){{(int32_t)parent, x - parent * s->parts[0], y - s->row * s->parts[1]}, way, level};
}

/* Narrows a range of columns to where the triangle's edges are within the margin of a line of them. */
static void narrow(const Scanner *s, const XpTriangle *t, double line, int64_t *first, int64_t *end)
{
    double lo = INFINITY, hi = -INFINITY;

    for (size_t i = 0; i < 3; i++) {
        const double *p = t->points + 3 * i, *q = t->points + 3 * ((i + 1) % 3);

        if (XP_MIN(p[1], q[1]) > line + s->margin || XP_MAX(p[1], q[1]) < line - s->margin)
            continue;
        for (int side = -1; side <= 1; side += 2) {
            double share = p[1] == q[1] ? side : (line + side * s->margin - p[1]) / (q[1] - p[1]);
            double x = p[0] + XP_CLAMP(share, 0, 1) * (q[0] - p[0]);

            lo = XP_MIN(lo, x);
            hi = XP_MAX(hi, x);
        }
    }
    parts_between(s, 0, lo, hi, first, end);
}

static void add_crossings(const Scanner *s, const Footprint *f)
{
    Facet facet = {.corners = xp_corners_of(s->shapes, f->triangle)};
    XpBox box = xp_box_around(facet.corners.v, 3);
    int64_t bottom = s->row * s->parts[1];

    parts_between(s, 2, box.lo[2], box.hi[2], &facet.low, &facet.high);
    facet.low = XP_MAX(facet.low - 1, s->first[2]);
    facet.low_z = middle_of(s, 2, facet.low, 1);
    for (int64_t y = XP_MAX(f->first[1], bottom); y < XP_MIN(f->end[1], bottom + s->parts[1]); y++) {
        int64_t first = f->first[0], end = f->end[0];
        double line = middle_of(s, 1, y, 1);

        if (end - first > FEW_COLUMNS)
            narrow(s, (XpTriangle[]){in_model(s, f->triangle)}, line, &first, &end);
        xp_tick(s->env, 1);
        for (int64_t x = first; x < end; x++, xp_tick(s->env, 1))
            cross(s, &facet, x, y, line);
    }
}

static uint64_t rank_of(Column c)
{
    return (uint64_t)((uint32_t)c.parent ^ 1U << 31) << 32 | (uint32_t)c.y << 16 | c.x;
}

static int crossing_order(const void *left, const void *right)
{
    const Crossing *a = left, *b = right;

    return rank_of(a->column) != rank_of(b->column) ? XP_COMPARE(rank_of(a->column), rank_of(b->column))
                                                    : XP_COMPARE(a->level, b->level);
}

/* Adds the stacks of one column, from the bottom. The winding number of a part is the sum of the ways above it. */
static const Crossing *add_stacks(const Scanner *s, const Crossing *first, const Crossing *end)
{
    const Crossing *c = first;
    int64_t level = s->first[2], open_end = level - 1;
    int winding = 0;

    while (c < end && rank_of(c->column) == rank_of(first->column))
        winding += c++->way;
    for (end = c, c = first; c < end; level = c->level, winding -= c++->way) {
        if (c->level == level || !(s->is_wound ? winding : winding % 2))
            continue;
        if (level != open_end)
            *XP_PUSH(s->env, s->scan->stacks) = (Stack){c->column, level, level};
        XP_LAST(s->scan->stacks).end = open_end = c->level;
    }
    return end;
}

static void emit(const Scanner *s, const Stack *corner, int width, int depth)
{
    int64_t first[] = {(int64_t)corner->column.parent * s->parts[0] + corner->column.x,
                       s->row * s->parts[1] + corner->column.y, corner->first};
    int64_t counts[] = {width, depth, corner->end - corner->first};
    XpSubblock box = {.parent = {corner->column.parent, (int32_t)s->row, (int32_t)parent_of(s, 2, corner->first)}};

    for (int k = 0; k < 3; k++) {
        double size = s->model->lattice.size[k];

        box.size[k] = counts[k] == s->parts[k] ? size : (double)counts[k] * size / s->parts[k];
        box.centre[k] = counts[k] == s->parts[k] ? xp_steps_at(&s->model->lattice.steps[k], box.parent[k] + 0.5, 1)
                                                 : middle_of(s, k, first[k], counts[k]);
    }
    xp_model_to_world(s->model, box.centre);
    xp_tick(s->env, 1);
    s->sink(s->self, &box);
}

static int piece_order(const void *left, const void *right)
{
    const Stack *a = left, *b = right;

    return a->first != b->first ? XP_COMPARE(a->first, b->first) : XP_COMPARE(a->end, b->end);
}

/* Is that piece of the same height as the corner, so far from it, and not yet in a box? */
static bool continues(const Stack *corner, const Stack *piece, int x, int y)
{
    return piece_order(corner, piece) == 0 && rank_of(piece->column) == rank_of(corner->column) + ((y << 16) + x);
}

/*
 * Greedy meshing of one parent's pieces. Those of one height are in order of Y and X, and each box takes as many as it
 * can along X, and then as many whole lines of those along Y. A piece that is taken is given a parent of no model.
 */
static void merge_pieces(const Scanner *s)
{
    Stack *end = s->scan->pieces.at + s->scan->pieces.count;

    XP_SORT(s->env, s->scan->pieces, piece_order);
    for (Stack *corner = s->scan->pieces.at, *next; corner < end; corner = next) {
        int width = 1, depth = 1;

        next = corner + 1;
        if (corner->column.parent == INT32_MIN)
            continue;
        for (; next < end && continues(corner, next, width, 0); next++)
            width++;
        for (Stack *line = next; line < end && piece_order(corner, line) == 0; line++, xp_tick(s->env, 1)) {
            int taken = 0;

            if (line->column.y > corner->column.y + depth)
                break;
            while (taken < width && line + taken < end && continues(corner, line + taken, taken, depth))
                taken++;
            for (int i = 0; i < width && taken == width; i++)
                line[i].column.parent = INT32_MIN;
            depth += taken == width;
        }
        emit(s, corner, width, depth);
    }
}

/* Up a column of parents, whose stacks are used up on the way. */
static void emit_parents(const Scanner *s)
{
    XpSubblockScan *scan = s->scan;
    size_t columns = (size_t)s->parts[0] * s->parts[1];
    int64_t lowest = INT64_MAX;

    XP_EACH (stack, scan->stacks)
        lowest = XP_MIN(lowest, stack->first);
    while (scan->stacks.count) {
        int64_t bottom = parent_of(s, 2, lowest) * s->parts[2], top = bottom + s->parts[2], full_end = INT64_MAX;
        size_t full = 0, kept = 0;

        XP_EACH (stack, scan->stacks)
            if (stack->first == bottom && stack->end >= top) {
                full++;
                full_end = XP_MIN(full_end, stack->end);
            }
        for (; full == columns && bottom + s->parts[2] <= full_end; bottom = top) {
            top = bottom + s->parts[2];
            emit(s, &(Stack){{scan->stacks.at->column.parent, 0, 0}, bottom, top}, s->parts[0], s->parts[1]);
        }
        scan->pieces.count = 0;
        lowest = INT64_MAX;
        XP_EACH (stack, scan->stacks) {
            if (stack->first < top && full < columns)
                *XP_PUSH(s->env, scan->pieces) = (Stack){stack->column, stack->first, XP_MIN(stack->end, top)};
            if (stack->end > top) {
                scan->stacks.at[kept] = (Stack){stack->column, XP_MAX(stack->first, top), stack->end};
                lowest = XP_MIN(lowest, scan->stacks.at[kept].first);
                kept++;
            }
        }
        xp_tick(s->env, scan->stacks.count / 16);
        scan->stacks.count = kept;
        merge_pieces(s);
    }
}

static void emit_row(const Scanner *s)
{
    XpSubblockScan *scan = s->scan;

    if (!scan->crossings.count)
        return;
    XP_SORT(s->env, scan->crossings, crossing_order);
    for (const Crossing *c = scan->crossings.at, *end = c + scan->crossings.count; c < end; emit_parents(s))
        for (int32_t parent = c->column.parent; c < end && c->column.parent == parent;)
            c = add_stacks(s, c, end);
    scan->crossings.count = 0;
}

static int footprint_order(const void *a, const void *b)
{
    return XP_COMPARE(((const Footprint *)a)->first[1], ((const Footprint *)b)->first[1]);
}

/* The footprints from `first` to `next` are those that have begun, and have not ended. */
static void scan_rows(Scanner *s)
{
    XP_SORT(s->env, s->scan->footprints, footprint_order);
    for (Footprint *first = s->scan->footprints.at, *next = first, *end = first + s->scan->footprints.count;
         first < end; s->row++) {
        s->row = first == next ? parent_of(s, 1, next->first[1]) : s->row;
        while (next < end && next->first[1] < (s->row + 1) * s->parts[1])
            next++;
        for (Footprint *f = first; f < next; f++) {
            add_crossings(s, f);
            if (f->end[1] <= (s->row + 1) * s->parts[1])
                *f = *first++;
        }
        emit_row(s);
    }
}

/* Sets what is scanned, and the margin. Returns whether the solid reaches beyond. */
static bool cover(Scanner *s, const XpObject *solid)
{
    const XpBlockModel *model = s->model;
    XpBox box = model->is_turned ? XP_EMPTY_BOX : solid->box;
    bool is_beyond = false;

    for (uint32_t i = solid->first_primitive; i < xp_object_end_primitive(solid) && model->is_turned; i++) {
        xp_tick(s->env, 1);
        xp_box_include(&box, (XpBox[]){xp_box_of((XpTriangle[]) { in_model(s, i) } -> points, 3, 3)});
    }

    XpLattice lattice = xp_model_cover(s->env, model, &box);

    for (int k = 0; k < 3; k++) {
        s->first[k] = (int64_t)lattice.first[k] * s->parts[k];
        s->end[k] = s->first[k] + (int64_t)lattice.counts[k] * s->parts[k];
        s->per_length[k] = s->parts[k] / lattice.size[k];
        is_beyond |= box.lo[k] <= middle_of(s, k, s->first[k] - 1, 1) || box.hi[k] >= middle_of(s, k, s->end[k], 1);
        if (k < 2)
            s->margin +=
                (fabs(box.lo[k]) + fabs(box.hi[k]) + fabs(lattice.origin[k]) + fabs(model->pivot[k])) * 0x1p-44;
    }
    s->margin = xp_narrow(s->env, s->margin);
    return is_beyond;
}

bool xp_scan_subblocks(XpEnv *env, XpSubblockScan *scan, const XpBlockModel *model, const int32_t *parts,
                       const XpShapes *shapes, const XpObject *solid, XpSubblockSink *sink, void *self)
{
    Scanner s = {env, scan, model, parts, shapes, solid->is_wound, sink, .self = self};
    bool is_beyond = cover(&s, solid);

    scan->footprints.count = scan->crossings.count = scan->stacks.count = 0;
    for (uint32_t i = solid->first_primitive; i < xp_object_end_primitive(solid); i++, xp_tick(env, 1)) {
        XpTriangle t = in_model(&s, i);
        XpBox box = xp_box_of(t.points, 3, 3);
        Footprint *f = XP_RESERVE(env, scan->footprints, 1);

        f->triangle = i;
        scan->footprints.count += parts_between(&s, 0, box.lo[0], box.hi[0], &f->first[0], &f->end[0]) &&
                                  parts_between(&s, 1, box.lo[1], box.hi[1], &f->first[1], &f->end[1]);
    }
    scan_rows(&s);
    return is_beyond;
}

void xp_subblock_scan_release(XpSubblockScan *scan)
{
    XP_RELEASE(scan->footprints);
    XP_RELEASE(scan->crossings);
    XP_RELEASE(scan->stacks);
    XP_RELEASE(scan->pieces);
}
