#include "index/ray_index.h"

#define SKETCH_CELLS INT16_MAX
#define FEW_RINGS 16

/* The parts of a run of boundary follow one another in the coordinates too. */
typedef struct XpColumnRun {
    const double *points;
    uint32_t first, count;
} Run;

typedef int16_t Lanes __attribute__((vector_size(XP_TRIANGLE_RUN_LENGTH * sizeof(int16_t))));

/* The boxes of a run's triangles, in the cells of a fine frame: a sixth of the bytes of their corners. */
typedef struct XpSketch {
    Lanes lo[3], hi[3];
} Sketch;

static Sketch sketch_run(const XpFrame *frame, const Run *run)
{
    Sketch sketch = {0};

    for (size_t i = 0; i < run->count; i++) {
        XpBox box = xp_box_of(run->points + 9 * i, 3, 3);
        XpPiece piece = xp_cover_box(frame, &box);

        for (int k = 0; k < 3; k++) {
            sketch.lo[k][i] = (int16_t)piece.first[k];
            sketch.hi[k][i] = (int16_t)piece.last[k];
        }
    }
    return sketch;
}

/* A grid may break up its items, so they are listed from it, unless it has only their boxes. */
static void describe_runs(XpEnv *env, XpColumns *columns, const XpObject *region, const XpItem *items)
{
    const XpShapes *shapes = region->shapes;
    size_t count = columns->grid->item_count;
    Run *runs = xp_carve(env, shapes->memos, count * sizeof *runs);
    Sketch *sketches = shapes->dims == 3 ? xp_carve(env, shapes->memos, count * sizeof *sketches) : NULL;

    columns->runs = runs;
    columns->sketches = sketches;
    columns->sketch_frame = xp_frame_over(&region->box, SKETCH_CELLS, SKETCH_CELLS, SKETCH_CELLS);
    for (size_t i = 0; i < count; i++) {
        xp_tick(env, 1);
        runs[i] = (Run){xp_part_points(shapes, items[i].first), items[i].first, items[i].count};
        if (sketches)
            sketches[i] = sketch_run(&columns->sketch_frame, &runs[i]);
    }
}

static void stretch_to_rings(XpEnv *env, XpItem *runs, size_t count)
{
    const XpPart *parts = runs->shapes->parts.at;

    for (XpItem *first = runs, *end = runs; first < runs + count; first = end) {
        double bottom = INFINITY;

        for (; end < runs + count && parts[end->first].chain == parts[first->first].chain; end++)
            bottom = XP_MIN(bottom, end->box.lo[1]);
        xp_tick(env, end - first);
        XP_EACH_OF (run, first, end - first) {
            run->box.lo[1] = bottom;
            run->count = 0;
        }
    }
}

static bool has_many_rings(const XpObject *region)
{
    return region->shapes->dims == 2 && region->chain_count > FEW_RINGS;
}

/* Compares the rings whose boxes hold a typical point with those that a ray from it crosses. */
static bool is_deeply_nested(XpEnv *env, const XpObject *region)
{
    XpFrame unit = xp_frame_over(&region->box, 1, 1, 1);
    double around = 0, across = 0;

    XP_EACH_OF (ring, region->shapes->chains.at + region->first_chain, region->chain_count) {
        XpBox box = xp_box_of(xp_part_points(region->shapes, ring->first_part), ring->part_count, 2);

        xp_tick(env, 1 + ring->part_count / 16);
        around += ring->type == XP_RING ? xp_frame_share(&unit, &box, XP_NO_AXIS) : 0;
        across += ring->type == XP_RING ? xp_frame_share(&unit, &box, XP_Y) : 0;
    }
    return around > FEW_RINGS && around > across / 4;
}

const XpColumns *xp_columns_of(XpEnv *env, const XpObject *region)
{
    XpColumns *columns = region->memo[XP_MEMO_COLUMNS];
    const XpShapes *shapes = region->shapes;
    XpItems runs = {0};

    if (columns)
        return columns;
    xp_items_add_boundary(env, &runs, region);

    bool by_ring = has_many_rings(region) && !is_deeply_nested(env, region);
    XpFrameWish wish = {
        .flat_axis = by_ring ? XP_NO_AXIS : shapes->dims - 1, .load = 4, .max_entries = 4.0 * (double)runs.count};
    XpItem *kept = xp_carve_copy(env, shapes->memos, runs.at, runs.count * sizeof *runs.at);

    if (by_ring)
        stretch_to_rings(env, kept, runs.count);

    /* Carved in turn, so that they lie together. */
    columns = xp_carve(env, shapes->memos, sizeof *columns);
    columns->grid = xp_grid_build(env, shapes->memos, kept, runs.count, shapes->dims, wish);
    describe_runs(env, columns, region, by_ring ? runs.at : columns->grid->items);
    XP_RELEASE(runs);
    return xp_object_remember(region, XP_MEMO_COLUMNS, columns);
}

/* Which of a run's triangles may meet a box, given as its cells. */
XP_INLINE unsigned triangles_meeting(const Sketch *sketch, const XpPiece *box)
{
    Lanes meet = {1, 2, 4, 8, 16, 32, 64, 128};
    uint64_t halves[2];

    for (int k = 0; k < 3; k++)
        meet &= (sketch->lo[k] <= (int16_t)box->last[k]) & (sketch->hi[k] >= (int16_t)box->first[k]);
    memcpy(halves, &meet, sizeof halves);
    return (unsigned)((halves[0] | halves[1]) * 0x0001000100010001U >> 48); /* adds up the lanes */
}

/* Without branches, which would be mispredicted. */
XP_INLINE unsigned segments_meeting(const Run *run, const XpBox *box)
{
    const double *v = run->points;
    unsigned meeting = 0;

    for (uint32_t i = 0; i < run->count; i++, v += 2)
        meeting |= (unsigned)((XP_MIN(v[0], v[2]) <= box->hi[0]) & (XP_MAX(v[0], v[2]) >= box->lo[0])) << i;
    return meeting;
}

static void sift(XpEnv *env, const XpColumns *columns, const XpBox *box, const uint32_t *runs, size_t count,
                 XpIndices *parts)
{
    const XpPart *stored = columns->grid->items->shapes->parts.at;
    XpPiece cells = xp_cover_box(&columns->sketch_frame, box);
    uint32_t *to = XP_RESERVE(env, *parts, count * XP_RUN_LENGTH);

    xp_tick(env, count);
    for (const uint32_t *index = runs; index < runs + count; index++) {
        const Run *run = &columns->runs[*index];
        unsigned meeting =
            columns->sketches ? triangles_meeting(&columns->sketches[*index], &cells) : segments_meeting(run, box);

        XP_EACH_BIT (i, meeting & ((1U << run->count) - 1)) {
            if (columns->sketches)
                xp_prefetch(run->points + (size_t)9 * i, 9 * sizeof(double));
            __builtin_prefetch(&stored[run->first + i]);
            *to++ = run->first + i;
        }
    }
    parts->count = to - parts->at;
}

static size_t root_cell(const XpGrid *grid, const double *point)
{
    return xp_frame_locate(&grid->root->frame, point, grid->flat_axis == XP_NO_AXIS ? grid->dims : grid->dims - 1);
}

void xp_columns_fetch_start(const XpColumns *columns, const double *point)
{
    const XpNode *root = columns->grid->root;

    if (root)
        __builtin_prefetch(&root->starts[root_cell(columns->grid, point)]);
}

void xp_columns_fetch_cell(const XpColumns *columns, const double *point)
{
    const XpNode *root = columns->grid->root;
    int dims = columns->grid->dims;

    if (!root)
        return;

    XpCell cell = xp_node_cell(root, root_cell(columns->grid, point), dims);

    if (cell.count && cell.count <= XP_CROWD)
        xp_prefetch(cell.bounds, cell.count * (2 * dims + 1) * sizeof(float));
}

static void fetch_descriptions(const XpColumns *columns, const uint32_t *runs, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(&columns->runs[runs[i]]);
        if (columns->sketches)
            xp_prefetch(&columns->sketches[runs[i]], sizeof(Sketch));
    }
}

void xp_columns_add_runs(XpEnv *env, const XpColumns *columns, const double *point, XpIndices *runs)
{
    size_t before = runs->count;

    xp_grid_stab(env, columns->grid, point, runs);
    fetch_descriptions(columns, runs->at + before, runs->count - before);
}

void xp_columns_fetch_runs(const XpColumns *columns, const uint32_t *runs, size_t count)
{
    for (size_t i = 0; i < count && !columns->sketches; i++)
        xp_prefetch(columns->runs[runs[i]].points, (columns->runs[runs[i]].count + 1) * 2 * sizeof(double));
}

void xp_columns_add_parts(XpEnv *env, const XpColumns *columns, const double *point, const uint32_t *runs, size_t count,
                          XpIndices *parts)
{
    XpBox ray = xp_box_of(point, 1, columns->grid->dims);

    ray.hi[columns->grid->dims - 1] = INFINITY;
    sift(env, columns, &ray, runs, count, parts);
}

void xp_columns_gather(XpEnv *env, const XpObject *region, const XpBox *box, XpIndices *runs, XpIndices *parts)
{
    const XpColumns *columns = xp_columns_of(env, region);

    parts->count = 0;
    xp_grid_query(env, columns->grid, box, runs);
    fetch_descriptions(columns, runs->at, runs->count);
    sift(env, columns, box, runs->at, runs->count, parts);
}

bool xp_columns_go_by_ring(XpEnv *env, const XpObject *region)
{
    return has_many_rings(region) && xp_columns_of(env, region)->grid->flat_axis == XP_NO_AXIS;
}

void xp_columns_gather_rings(XpEnv *env, const XpObject *region, const XpBox *box, XpIndices *rings)
{
    const XpColumns *columns = xp_columns_of(env, region);
    size_t count = 0;

    xp_grid_query(env, columns->grid, box, rings);
    XP_EACH (run, *rings) {
        uint32_t chain = region->shapes->parts.at[columns->runs[*run].first].chain;

        if (count == 0 || rings->at[count - 1] != chain)
            rings->at[count++] = chain;
    }
    rings->count = count;
}
