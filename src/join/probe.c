/* Kernel: finds the indexed parts whose boxes meet those of a probing run. Compiled once for each vector width.
 */
#include "join/lanes.h"
#include "join/search.h"

#define CELLS_PER_PART 8 /* a run whose box has more is traced part by part */

/* The probing run. The boxes of its parts are worked out only when something comes near, and then for that
 * frame. */
typedef struct Probe {
    XpSearch *search;
    const XpItem *run;
    const XpFrame *frame; /* of `bounds` */
    float bounds[6][XP_RUN_LENGTH];
} Probe;

XP_INLINE void map_box(const XpFrame *frame, XpBox box, float *lo, float *hi, int dims)
{
    for (int k = 0; k < dims; k++) {
        lo[k] = (float)xp_frame_map(frame, k, box.lo[k]);
        hi[k] = (float)xp_frame_map(frame, k, box.hi[k]);
    }
}

XP_INLINE void map_parts(Probe *probe, const XpFrame *frame, int dims)
{
    for (uint32_t i = 0; i < probe->run->count; i++) {
        float lo[3], hi[3];

        map_box(frame, xp_part_box(probe->run->shapes, probe->run->first + i), lo, hi, dims);
        for (size_t k = 0; k < (size_t)dims; k++) {
            probe->bounds[2 * k][i] = lo[k];
            probe->bounds[2 * k + 1][i] = hi[k];
        }
    }
    probe->frame = frame;
}

/* Which of the run's parts meet a mapped box. Bits beyond the run are noise. */
XP_INLINE unsigned parts_meeting(const Probe *probe, const float *lo, const float *hi, int dims)
{
    unsigned parts = 0;

    for (uint32_t i = 0; i < probe->run->count; i += XP_FLOAT_LANES)
        parts |= xp_lanes_meet(&probe->bounds[0][i], XP_RUN_LENGTH, lo, hi, dims) << i;
    return parts;
}

/* The parts of the run that the gap lets pair with `other`. */
static unsigned parts_allowed(const Probe *probe, uint32_t other)
{
    int64_t count = (int64_t)other - probe->search->gap - probe->run->first + 1;

    return !probe->search->gap || count >= XP_RUN_LENGTH ? ~0U : count <= 0 ? 0 : (1U << count) - 1;
}

/* Queues some parts of the run, each with `other`, for the filter. */
XP_INLINE void queue_pairs(const Probe *probe, unsigned parts, const XpShapes *shapes, uint32_t other, int dims)
{
    const XpItem *run = probe->run;
    int mine = run->shapes->parts.at[run->first].corners, theirs = shapes->parts.at[other].corners;
    XpPairTest test = (XpPairTest)((mine == 3) + (theirs == 3));
    XpPending *pending = &probe->search->pending[test];
    const double *their_points = xp_part_points(shapes, other);
    int my_place = mine > theirs ? 2 : 0, their_place = 2 - my_place;

    XP_EACH_BIT (i, parts) {
        const double *my_points = xp_part_points(run->shapes, run->first + i);
        int n = pending->count++;

        pending->hits[n] = (XpHit){shapes, run->first + i, other, false};
        pending->corners[my_place][n] = my_points;
        pending->corners[my_place + 1][n] = my_points + (mine > 1 ? dims : 0);
        pending->corners[their_place][n] = their_points;
        pending->corners[their_place + 1][n] = their_points + (theirs > 1 ? dims : 0);
        if (pending->count == XP_PENDING)
            XP_KERNEL(xp_filter)(probe->search, test);
    }
}

XP_INLINE bool is_wanted(const Probe *probe, const XpItem *item)
{
    const XpVisitor *visitor = &probe->search->visitor;

    if (probe->search->gap)
        return parts_allowed(probe, item->first + item->count - 1);
    return !visitor->wants || item->object == XP_MANY_OBJECTS || probe->run->object == XP_MANY_OBJECTS ||
           visitor->wants(visitor->self, xp_item_object(probe->run), xp_item_object(item));
}

/* Pairs the `active` parts of the run with the item of one entry. */
XP_INLINE void meet_entry(Probe *probe, const XpFrame *frame, XpCell cell, uint32_t entry, unsigned active,
                          int dims)
{
    XpSearch *search = probe->search;
    uint32_t index = xp_cell_item(cell, entry, dims);
    const XpItem *item = &search->grid->items[index];
    float lo[3], hi[3];

    if (!is_wanted(probe, item))
        return;
    if (probe->frame != frame)
        map_parts(probe, frame, dims);
    for (size_t k = 0; k < (size_t)dims; k++) {
        lo[k] = cell.bounds[2 * k * cell.count + entry];
        hi[k] = cell.bounds[(2 * k + 1) * cell.count + entry];
    }

    unsigned parts = parts_meeting(probe, lo, hi, dims) & active;
    uint32_t *seen = parts ? xp_map_at(search->env, &search->seen, index) : NULL;

    if (!seen || !(parts &= ~*seen))
        return;
    *seen |= parts;
    xp_tick(search->env, item->count);
    if (item->count == 1) {
        queue_pairs(probe, parts & parts_allowed(probe, item->first), item->shapes, item->first, dims);
        return;
    }
    search->tally.candidates += (uint64_t)__builtin_popcount(parts) * (item->count - 1);
    for (uint32_t other = item->first; other < item->first + item->count; other++) {
        map_box(frame, xp_part_box(item->shapes, other), lo, hi, dims);

        unsigned meeting = parts & parts_meeting(probe, lo, hi, dims) & parts_allowed(probe, other);

        if (meeting)
            queue_pairs(probe, meeting, item->shapes, other, dims);
    }
}

static void probe_node(Probe *probe, const XpNode *node, unsigned active);

XP_INLINE void probe_piece_in(Probe *probe, const XpNode *node, const XpPiece *piece, unsigned active, int dims)
{
    size_t entries = 0;

    XP_EACH_CELL (index, &node->frame, piece) {
        const XpNode *child = xp_node_child(node, index);
        XpCell cell = xp_node_cell(node, index, dims);

        if (child) {
            probe_node(probe, child, active);
            continue;
        }
        entries += cell.count;
        for (uint32_t first = 0; first < cell.count; first += XP_FLOAT_LANES)
            XP_EACH_BIT (lane, xp_cell_meet(cell, first, piece->lo, piece->hi, dims))
                meet_entry(probe, &node->frame, cell, first + lane, active, dims);
    }
    probe->search->tally.candidates += entries * __builtin_popcount(active);
    xp_tick(probe->search->env, xp_piece_cells(piece) + entries / 16);
}

static void probe_piece(Probe *probe, const XpNode *node, XpPiece piece, unsigned active)
{
    if (probe->search->grid->dims == 2)
        probe_piece_in(probe, node, &piece, active, 2);
    else
        probe_piece_in(probe, node, &piece, active, 3);
}

static void probe_node(Probe *probe, const XpNode *node, unsigned active)
{
    const XpItem *run = probe->run;
    XpPieces *pieces = &probe->search->pieces;

    if (!xp_box_meets(&run->box, &node->frame.bounds))
        return;

    XpPiece whole = xp_cover_box(&node->frame, &run->box);

    if (xp_piece_cells(&whole) <= (size_t)CELLS_PER_PART * __builtin_popcount(active)) {
        probe_piece(probe, node, whole, active);
        return;
    }

    /* The pieces are a stack, which children share. */
    XP_EACH_BIT (i, active) {
        size_t base = pieces->count;

        xp_cover_part(probe->search->env, &node->frame, run->shapes, run->first + i, pieces);
        for (size_t j = base; j < pieces->count; j++)
            probe_piece(probe, node, pieces->at[j], 1U << i);
        pieces->count = base;
    }
}

/* For a grid of so few items that it has no cells. */
static void probe_plainly(const Probe *probe, const XpItem *item)
{
    const XpItem *run = probe->run;

    if (!xp_box_meets(&run->box, &item->box) || !is_wanted(probe, item))
        return;
    probe->search->tally.candidates += (uint64_t)run->count * item->count;
    for (uint32_t other = item->first; other < item->first + item->count; other++) {
        XpBox box = xp_part_box(item->shapes, other);
        unsigned parts = 0;

        for (uint32_t i = 0; i < run->count && xp_box_meets(&box, &run->box); i++) {
            XpBox mine = xp_part_box(run->shapes, run->first + i);

            parts |= (unsigned)xp_box_meets(&mine, &box) << i;
        }
        queue_pairs(probe, parts & parts_allowed(probe, other), item->shapes, other, run->shapes->dims);
    }
}

static void filter_all(XpSearch *search)
{
    for (int test = 0; test < XP_TEST_COUNT; test++)
        if (search->pending[test].count)
            XP_KERNEL(xp_filter)(search, (XpPairTest)test);
}

void XP_KERNEL(xp_probe)(XpSearch *search, const XpItem *runs, size_t count)
{
    const XpGrid *grid = search->grid;
    Probe probe = {.search = search};

    for (probe.run = runs; count > 0; count--, probe.run++) {
        xp_tick(search->env, 1);
        xp_map_clear(&search->seen);
        probe.frame = NULL;
        if (grid->root)
            probe_node(&probe, grid->root, (1U << probe.run->count) - 1);
        for (size_t i = 0; !grid->root && i < grid->item_count; i++)
            probe_plainly(&probe, &grid->items[i]);
    }
    filter_all(search);
}
