/*
 * The CPU engine's kernel, compiled once for each vector width.
 *
 * A probing run sits in vector lanes, a part to a lane. The grid gives the items near it, and each of their parts is
 * tested against the whole run at once: first by boxes, then by the filter.
 */
#include "index/entries.h"
#include "engine/filter.h"
#include "engine/search.h"

#define CELLS_PER_PART 8 /* a run whose box has more is traced part by part */
#define GROUPS (XP_RUN_LENGTH / XP_DOUBLE_LANES)
#define NEAR_ROOM 128

/* An item, and the parts of the run that its box meets. */
typedef struct Near {
    uint32_t item, parts;
} Near;

/* The parts of a run, one to a lane. */
typedef struct Lanes {
    XpLanePoint groups[GROUPS][3];
    int corners; /* of each part; 0 until the lanes are filled */
} Lanes;

/* The run in hand. Its lanes are filled only once something comes near, and its boxes are then mapped to that frame. */
typedef struct Probe {
    Lanes lanes;
    float bounds[6][XP_RUN_LENGTH];
    XpSearch *search;
    const XpItem *run;
    const XpFrame *frame; /* of `bounds` */
    Near near[NEAR_ROOM + XP_FLOAT_LANES];
} Probe;

typedef float Narrowed __attribute__((vector_size(XP_DOUBLE_LANES * sizeof(float))));

XP_INLINE void fill_lanes(Lanes *lanes, const XpItem *run, int dims)
{
    int corners = lanes->corners = run->shapes->parts.at[run->first].corners;
    size_t second = corners > 1 ? dims : 0, third = (size_t)(corners - 1) * dims;

    for (uint32_t first = 0; first < run->count; first += XP_DOUBLE_LANES) {
        XpLanePoint *group = lanes->groups[first / XP_DOUBLE_LANES];
        const double *parts[XP_DOUBLE_LANES];

        for (uint32_t lane = 0; lane < XP_DOUBLE_LANES; lane++)
            parts[lane] = xp_part_points(run->shapes, run->first + XP_MIN(first + lane, run->count - 1U));
        XP_UNROLL
        for (int k = 0; k < dims; k++) {
            group[0][k] = xp_lanes_gather(parts, k);
            group[1][k] = xp_lanes_gather(parts, second + k);
            group[2][k] = dims == 3 ? xp_lanes_gather(parts, third + k) : group[1][k];
        }
    }
}

/* This is xp_frame_map, a vector at a time. */
XP_INLINE void store_mapped(float *to, const XpFrame *frame, size_t axis, XpDoubleLanes x)
{
    Narrowed mapped = __builtin_convertvector((x - frame->origin[axis]) * frame->scale[axis], Narrowed);

    memcpy(to, &mapped, sizeof mapped);
}

XP_INLINE void map_run(Probe *probe, const XpFrame *frame, int dims)
{
    if (!probe->lanes.corners)
        fill_lanes(&probe->lanes, probe->run, dims);
    for (uint32_t first = 0; first < probe->run->count; first += XP_DOUBLE_LANES) {
        XpLanePoint *v = probe->lanes.groups[first / XP_DOUBLE_LANES];

        XP_UNROLL
        for (size_t k = 0; k < (size_t)dims; k++) {
            store_mapped(&probe->bounds[2 * k][first], frame, k, xp_lanes_min(xp_lanes_min(v[0][k], v[1][k]), v[2][k]));
            store_mapped(&probe->bounds[2 * k + 1][first], frame, k,
                         xp_lanes_max(xp_lanes_max(v[0][k], v[1][k]), v[2][k]));
        }
    }
    probe->frame = frame;
}

/* Which of the run's parts meet a mapped box. Bits beyond the run are noise. */
XP_INLINE unsigned parts_meeting(const Probe *probe, const float *lo, const float *hi, int dims)
{
    unsigned parts = xp_lanes_meet(probe->bounds[0], XP_RUN_LENGTH, lo, hi, dims);

    for (uint32_t i = XP_FLOAT_LANES; i < probe->run->count; i += XP_FLOAT_LANES)
        parts |= xp_lanes_meet(&probe->bounds[0][i], XP_RUN_LENGTH, lo, hi, dims) << i;
    return parts;
}

/* The parts of the run that the gap lets pair with `other`. */
XP_INLINE unsigned parts_allowed(const Probe *probe, uint32_t other)
{
    int64_t count = (int64_t)other - probe->search->gap - probe->run->first + 1;

    return !probe->search->gap ? ~0U : (1U << XP_CLAMP(count, 0, XP_RUN_LENGTH)) - 1;
}

/* Filters the parts in some lanes, each against one other. The verdict has only those lanes. */
XP_INLINE XpVerdict filter_in(const Lanes *lanes, unsigned parts, const XpShapes *shapes, uint32_t other, int dims)
{
    const double *points = xp_part_points(shapes, other);
    int corners = shapes->parts.at[other].corners;
    unsigned group_lanes = (1U << XP_DOUBLE_LANES) - 1;
    XpVerdict all = {0, 0};

    for (unsigned rest = xp_filtering() ? parts : 0, first; rest; rest &= ~(group_lanes << first)) {
        first = __builtin_ctz(rest) / XP_DOUBLE_LANES * XP_DOUBLE_LANES;

        XpVerdict verdict = xp_lanes_test(lanes->groups[first / XP_DOUBLE_LANES], lanes->corners,
                                          rest >> first & group_lanes, points, corners, dims);

        all.miss |= verdict.miss << first;
        all.cross |= verdict.cross << first;
    }
    return all;
}

static XpVerdict filter_lanes(const Lanes *lanes, unsigned parts, const XpShapes *shapes, uint32_t other)
{
    return shapes->dims == 2 ? filter_in(lanes, parts, shapes, other, 2) : filter_in(lanes, parts, shapes, other, 3);
}

/* A visitor that chooses among pairs may do so by the hits that it has had, so those do not wait. */
XP_INLINE void report(XpSearch *search, XpHit hit)
{
    search->waiting[search->waiting_count++] = hit;
    if (search->waiting_count == XP_WAITING_HITS || search->visitor.wants)
        xp_search_flush(search);
}

/* Some parts of the run against one indexed part. */
XP_INLINE void filter(const Probe *probe, unsigned parts, const XpShapes *shapes, uint32_t other)
{
    XpVerdict verdict = filter_lanes(&probe->lanes, parts, shapes, other);

    XP_EACH_BIT (i, parts & ~verdict.miss)
        report(probe->search, (XpHit){shapes, probe->run->first + i, other, verdict.cross >> i & 1});
}

/* One part of the run against some of an item's. A long part comes near many, which then fill the lanes better. */
XP_INLINE void filter_turned(const Probe *probe, uint32_t part, const XpItem *item, unsigned others, int dims)
{
    Lanes lanes;

    fill_lanes(&lanes, item, dims);

    XpVerdict verdict = filter_lanes(&lanes, others, probe->run->shapes, part);

    XP_EACH_BIT (i, others & ~verdict.miss)
        report(probe->search, (XpHit){item->shapes, part, item->first + i, verdict.cross >> i & 1});
}

XP_INLINE bool is_wanted(const Probe *probe, const XpItem *item)
{
    const XpVisitor *visitor = &probe->search->visitor;

    if (probe->search->gap)
        return parts_allowed(probe, item->first + item->count - 1);
    return !visitor->wants || item->object == XP_MANY_OBJECTS || probe->run->object == XP_MANY_OBJECTS ||
           visitor->wants(visitor->self, xp_item_object(probe->run), xp_item_object(item));
}

/* Pairs some parts of the run with those of an indexed run. */
XP_INLINE void meet_run(const Probe *probe, const XpItem *item, unsigned parts, int dims)
{
    const XpShapes *shapes = item->shapes;
    const XpPart *own = shapes->parts.at + item->first;
    unsigned meeting[XP_RUN_LENGTH], any = 0;

    probe->search->tally.candidates += (uint64_t)__builtin_popcount(parts) * (item->count - 1);
    for (uint32_t i = 0; i < item->count; i++) {
        float lo[4], hi[4];

        xp_lanes_map_part(probe->frame, shapes->coords.at + (size_t)own[i].vertex * dims, own->corners, dims, lo, hi);
        meeting[i] = parts & parts_meeting(probe, lo, hi, dims) & parts_allowed(probe, item->first + i);
        any |= (unsigned)(meeting[i] != 0) << i;
    }
    if (!(parts & (parts - 1)) && __builtin_popcount(any) > 3)
        filter_turned(probe, probe->run->first + __builtin_ctz(parts), item, any, dims);
    else
        XP_EACH_BIT (i, any)
            filter(probe, meeting[i], shapes, item->first + i);
}

/* A long segment's own box would rule out few of them. */
XP_INLINE bool is_lone_segment_near_triangles(const Probe *probe, const XpItem *item)
{
    return probe->run->count == 1 && probe->lanes.corners == 2 && item->shapes->parts.at[item->first].corners == 3 &&
           !probe->search->gap;
}

/* Pairs each item with those parts of the run that it has not met in another cell. Its memory is asked for ahead. */
XP_INLINE void meet_near(Probe *probe, size_t count, int dims)
{
    XpSearch *search = probe->search;
    const XpItem *items = search->grid->items;
    Near *end = probe->near;

    for (const Near *near = probe->near; near < probe->near + count; near++) {
        uint32_t *seen = xp_map_at(search->env, &search->seen, near->item);

        __builtin_prefetch(items[near->item].shapes->parts.at + items[near->item].first);
        *end = (Near){near->item, near->parts & ~*seen};
        *seen |= end->parts;
        end += end->parts != 0;
    }
    for (const Near *near = probe->near; near < end; near++) {
        const double *points = xp_part_points(items[near->item].shapes, items[near->item].first);

        for (size_t i = 0; i <= items[near->item].count * (dims == 3 ? 9U : 2U); i += 8)
            __builtin_prefetch(points + i);
    }
    for (const Near *near = probe->near; near < end; near++) {
        const XpItem *item = &items[near->item];

        xp_tick(search->env, item->count);
        if (!is_wanted(probe, item))
            continue;
        if (item->count > 1 && is_lone_segment_near_triangles(probe, item))
            filter_turned(probe, probe->run->first, item, (1U << item->count) - 1, dims);
        else if (item->count > 1)
            meet_run(probe, item, near->parts, dims);
        else
            filter(probe, near->parts & parts_allowed(probe, item->first), item->shapes, item->first);
    }
}

/* Adds the entries of one vector that meet the piece and some `active` part. Returns the new count. */
XP_INLINE size_t gather_near(Probe *probe, size_t count, XpCell cell, uint32_t first, unsigned lanes, unsigned active,
                             int dims)
{
    XP_EACH_BIT (lane, lanes) {
        const float *bound = cell.bounds + first + lane;
        float lo[3], hi[3];

        XP_UNROLL
        for (int k = 0; k < dims; k++, bound += (size_t)2 * cell.count) {
            lo[k] = bound[0];
            hi[k] = bound[cell.count];
        }

        Near near = {xp_cell_item(cell, first + lane, dims), parts_meeting(probe, lo, hi, dims) & active};

        __builtin_prefetch(&probe->search->grid->items[near.item]);
        probe->near[count] = near;
        count += near.parts != 0;
    }
    return count;
}

/* Drops the lanes whose items the visitor does not want, which may spare filling the run's own. */
static unsigned wanted_lanes(const Probe *probe, XpCell cell, uint32_t first, unsigned lanes)
{
    const XpGrid *grid = probe->search->grid;

    XP_EACH_BIT (lane, lanes)
        lanes &= ~((unsigned)!is_wanted(probe, &grid->items[xp_cell_item(cell, first + lane, grid->dims)]) << lane);
    return lanes;
}

XP_INLINE bool is_sated(const Probe *probe)
{
    const XpVisitor *visitor = &probe->search->visitor;

    return visitor->is_sated && visitor->is_sated(visitor->self, probe->run);
}

static void probe_node(Probe *probe, const XpNode *node, unsigned active);

/* If the piece is of one long segment, `line` may be that. */
XP_INLINE void probe_piece_in(Probe *probe, const XpNode *node, const XpPiece *piece, const XpLine *line,
                              unsigned active, int dims)
{
    bool choosy = probe->search->visitor.wants || probe->search->gap;
    size_t entries = 0, near = 0;

    XP_EACH_CELL (index, &node->frame, piece) {
        XpCell cell = xp_node_cell(node, index, dims);
        float least[3];

        if (xp_node_child(node, index))
            continue;
        xp_cell_thresholds(node, piece, index, index_y, index_z, least);
        entries += cell.count;
        for (uint32_t first = 0; first < cell.count; first += XP_FLOAT_LANES) {
            unsigned lanes =
                xp_cell_meet(cell, first, piece->lo, piece->hi, dims) & xp_cell_new(cell, first, least, dims);

            if (line && lanes)
                lanes &= xp_cell_on_line(cell, first, line, dims);
            if (!probe->lanes.corners && choosy)
                lanes = wanted_lanes(probe, cell, first, lanes);
            if (probe->frame != &node->frame && lanes)
                map_run(probe, &node->frame, dims);
            near = gather_near(probe, near, cell, first, lanes, active, dims);
            if (near >= NEAR_ROOM) {
                meet_near(probe, near, dims);
                near = 0;
                if (is_sated(probe))
                    return;
            }
        }
    }
    meet_near(probe, near, dims);
    probe->search->tally.candidates += entries * __builtin_popcount(active);
    xp_tick(probe->search->env, xp_piece_cells(piece) + entries / 16);
}

static void probe_piece(Probe *probe, const XpNode *node, XpPiece piece, const XpLine *line, unsigned active)
{
    if (is_sated(probe))
        return;
    if (probe->search->grid->dims == 2)
        probe_piece_in(probe, node, &piece, line, active, 2);
    else
        probe_piece_in(probe, node, &piece, line, active, 3);
    if (!node->children)
        return;
    XP_EACH_CELL (index, &node->frame, &piece)
        if (xp_node_child(node, index))
            probe_node(probe, node->children[index], active);
}

/* The pieces are a stack, which children share. */
static void trace_part(Probe *probe, const XpNode *node, unsigned lane)
{
    const XpShapes *shapes = probe->run->shapes;
    XpPieces *pieces = &probe->search->pieces;
    uint32_t part = probe->run->first + lane;
    size_t base = pieces->count;
    XpLine line;
    bool is_line = shapes->parts.at[part].corners == 2 &&
                   xp_line_map(&line, &node->frame, xp_part_points(shapes, part), shapes->dims == 2 ? 2 : 3);

    xp_cover_part(probe->search->env, &node->frame, shapes, part, pieces);
    for (size_t i = base; i < pieces->count; i++)
        probe_piece(probe, node, pieces->at[i], is_line ? &line : NULL, 1U << lane);
    pieces->count = base;
}

static void probe_sheaf(Probe *probe, const XpNode *node, unsigned part)
{
    XpSearch *search = probe->search;
    const XpShapes *shapes = probe->run->shapes;
    XpSimplex simplex = xp_part_simplex(shapes, probe->run->first + part);
    XpBox box = xp_part_box(shapes, probe->run->first + part);
    int dims = shapes->dims == 2 ? 2 : 3;

    search->found.count = 0;
    xp_sheaf_find(search->env, node->sheaf, &box, &simplex, &search->found);
    search->tally.candidates += search->found.count;
    if (search->found.count && probe->frame != &node->frame)
        map_run(probe, &node->frame, dims);
    for (size_t first = 0, count; first < search->found.count; first += count) {
        for (count = 0; count < NEAR_ROOM && first + count < search->found.count; count++)
            probe->near[count] = (Near){search->found.at[first + count], 1U << part};
        meet_near(probe, count, dims);
    }
}

/* No cells can part equal points, so a crowd of them is tried as one first. */
static unsigned parts_at_point(const Probe *probe, const double *point, unsigned active)
{
    XP_EACH_BIT (i, active)
        if (!xp_simplex_holds(xp_part_simplex(probe->run->shapes, probe->run->first + i), point))
            active &= ~(1U << i);
    return active;
}

static void probe_node(Probe *probe, const XpNode *node, unsigned active)
{
    const XpItem *run = probe->run;

    if (!xp_box_meets(&run->box, &node->frame.bounds) ||
        (node->sole && !probe->search->gap && !is_wanted(probe, node->sole)))
        return;
    if (xp_point_equal(node->frame.bounds.lo, node->frame.bounds.hi, 3))
        active = parts_at_point(probe, node->frame.bounds.lo, active);
    if (node->sheaf || !active) {
        XP_EACH_BIT (i, active)
            probe_sheaf(probe, node, i);
        return;
    }

    XpPiece whole = xp_cover_box(&node->frame, &run->box);

    if (xp_piece_cells(&whole) <= (size_t)CELLS_PER_PART * __builtin_popcount(active))
        probe_piece(probe, node, whole, NULL, active);
    else
        XP_EACH_BIT (i, active)
            trace_part(probe, node, i);
}

/* For a grid of so few items that it has no cells. */
static void probe_plainly(Probe *probe, const XpItem *item)
{
    const XpItem *run = probe->run;

    if (!xp_box_meets(&run->box, &item->box) || !is_wanted(probe, item))
        return;
    if (!probe->lanes.corners)
        fill_lanes(&probe->lanes, probe->run, run->shapes->dims);
    probe->search->tally.candidates += (uint64_t)run->count * item->count;
    for (uint32_t other = item->first; other < item->first + item->count; other++) {
        XpBox box = xp_part_box(item->shapes, other);
        unsigned parts = 0;

        for (uint32_t i = 0; i < run->count && xp_box_meets(&box, &run->box); i++) {
            XpBox mine = xp_part_box(run->shapes, run->first + i);

            parts |= (unsigned)xp_box_meets(&mine, &box) << i;
        }
        filter(probe, parts & parts_allowed(probe, other), item->shapes, other);
    }
}

void XP_KERNEL(xp_probe)(XpSearch *search, const XpItem *runs, size_t count)
{
    const XpGrid *grid = search->grid;
    Probe probe;

    memset(probe.bounds, 0, sizeof probe.bounds);
    probe.search = search;
    for (probe.run = runs; count > 0; count--, probe.run++) {
        xp_tick(search->env, 1);
        xp_map_clear(&search->seen);
        probe.frame = NULL;
        probe.lanes.corners = 0;
        if (grid->root)
            probe_node(&probe, grid->root, (1U << probe.run->count) - 1);
        for (size_t i = 0; !grid->root && i < grid->item_count; i++)
            probe_plainly(&probe, &grid->items[i]);
    }
}
