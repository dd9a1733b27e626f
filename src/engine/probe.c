/*
 * The CPU engine's kernel, compiled once for each vector width. It walks the grid's cells about each probe run, and
 * hands the references whose boxes and oriented bounds meet that run to engine/pairing.h.
 */
#include "index/entries.h"
#include "engine/pairing.h"

#define CELLS_PER_PRIMITIVE 8 /* a run whose box has more is rasterized a primitive at a time */

/* Adds the entries in `lanes` that meet some `active` primitive. Returns the new count. */
XP_INLINE size_t gather_near(Probe *probe, size_t count, XpCell cell, uint32_t first, unsigned lanes, unsigned active,
                             int dims)
{
    XP_EACH_BIT (lane, lanes) {
        const float *bound = cell.bounds + first + lane;
        Near near = {xp_cell_ref(cell, first + lane, dims), active};
        float lo[3], hi[3];

        XP_UNROLL
        for (int k = 0; k < dims; k++, bound += (size_t)2 * cell.count) {
            lo[k] = bound[0];
            hi[k] = bound[cell.count];
        }
        near.primitives &= primitives_meeting(probe, lo, hi, dims);
        if (dims == 3 && probe->oriented_bounds && probe->oriented_bounds->of[near.ref].is_slab)
            near.primitives &= xp_slab_meets(&probe->rough, &probe->oriented_bounds->of[near.ref]);

        __builtin_prefetch(&probe->refs[near.ref]);
        XP_ASSERT(count < XP_LENGTH(probe->near) && near.ref < probe->search->spec.grid->ref_count);
        probe->near[count] = near;
        count += near.primitives != 0;
    }
    return count;
}

/* Drops the entries whose references the visitor does not want, which may spare filling the run's lanes. */
static unsigned wanted_lanes(const Probe *probe, XpCell cell, uint32_t first, unsigned lanes)
{
    const XpGrid *grid = probe->search->spec.grid;

    XP_EACH_BIT (lane, lanes)
        lanes &= ~((unsigned)!is_wanted(probe, &probe->refs[xp_cell_ref(cell, first + lane, grid->dims)]) << lane);
    return lanes;
}

XP_INLINE bool is_satisfied(const Probe *probe)
{
    const XpVisitor *visitor = &probe->search->spec.visitor;

    return visitor->is_satisfied && visitor->is_satisfied(visitor->self, probe->run);
}

static void probe_node(Probe *probe, const XpGridNode *node, unsigned active);

/* If the range is of one long segment, `line` may be that. */
XP_INLINE void probe_range_in(Probe *probe, const XpGridNode *node, const XpCellRange *range,
                              const XpMappedSegment *line, unsigned active, int dims)
{
    bool is_selective = probe->search->spec.visitor.wants || probe->search->spec.separation;
    size_t entries = 0, near = 0;

    XP_EACH_CELL (index, &node->layout, range) {
        XpCell cell = xp_node_cell(node, index, dims);
        float least[3];

        if (xp_node_child(node, index))
            continue;
        xp_cell_thresholds(node, range, index, index_y, index_z, least);
        entries += cell.count;
        for (uint32_t first = 0; first < cell.count; first += XP_FLOAT_LANES) {
            unsigned lanes =
                xp_cell_meet(cell, first, range->lo, range->hi, dims) & xp_cell_new(cell, first, least, dims);

            if (line && lanes)
                lanes &= xp_cell_on_segment(cell, first, line, dims);
            if (!probe->lanes.corners && is_selective)
                lanes = wanted_lanes(probe, cell, first, lanes);
            if (probe->layout != &node->layout && lanes)
                map_run(probe, &node->layout, dims);
            near = gather_near(probe, near, cell, first, lanes, active, dims);
            if (near >= NEAR_ROOM) {
                meet_near(probe, near, dims);
                near = 0;
                if (is_satisfied(probe))
                    return;
            }
        }
    }
    meet_near(probe, near, dims);
    probe->search->counters.candidates += entries * __builtin_popcount(active);
    xp_tick(probe->search->env, xp_range_cells(range) + entries / 16);
}

/* Tries the tubes with no branch, so that their loads overlap. Few are left, and most of those are met. */
static void meet_tubes(Probe *probe, const XpGridLayout *layout, const uint32_t *refs, size_t count, unsigned active)
{
    size_t near = 0;

    if (count && probe->layout != layout)
        map_run(probe, layout, 3);
    for (size_t i = 0; i < count; i++) {
        probe->near[near] = (Near){
            refs[i], active & xp_tube_meets(&probe->edges, &probe->oriented_bounds->of[refs[i]], &(unsigned){0})};
        near += probe->near[near].primitives != 0;
    }
    meet_near(probe, near, 3);
}

/* As probe_range_in, for triangles among lines. */
static void probe_range_by_tubes(Probe *probe, const XpGridNode *node, const XpCellRange *range, unsigned active)
{
    uint32_t refs[NEAR_ROOM + XP_FLOAT_LANES];
    size_t entries = 0, count = 0;

    XP_EACH_CELL (index, &node->layout, range) {
        XpCell cell = xp_node_cell(node, index, 3);
        float least[3];

        if (xp_node_child(node, index))
            continue;
        xp_cell_thresholds(node, range, index, index_y, index_z, least);
        entries += cell.count;
        for (uint32_t first = 0; first < cell.count; first += XP_FLOAT_LANES) {
            count += xp_cell_take(
                cell, first, xp_cell_meet(cell, first, range->lo, range->hi, 3) & xp_cell_new(cell, first, least, 3),
                refs + count, 3);
            if (count >= NEAR_ROOM) {
                meet_tubes(probe, &node->layout, refs, count, active);
                count = 0;
                if (is_satisfied(probe))
                    return;
            }
        }
    }
    meet_tubes(probe, &node->layout, refs, count, active);
    probe->search->counters.candidates += entries * __builtin_popcount(active);
    xp_tick(probe->search->env, xp_range_cells(range) + entries / 16);
}

static void probe_range(Probe *probe, const XpGridNode *node, XpCellRange range, const XpMappedSegment *line,
                        unsigned active)
{
    if (is_satisfied(probe))
        return;
    if (probe->search->spec.grid->dims == 2)
        probe_range_in(probe, node, &range, line, active, 2);
    else if (probe->oriented_bounds && probe->oriented_bounds->are_tubes)
        probe_range_by_tubes(probe, node, &range, active);
    else
        probe_range_in(probe, node, &range, line, active, 3);
    if (!XP_IS_SET(node->children))
        return;
    XP_EACH_CELL (index, &node->layout, &range)
        if (xp_node_child(node, index))
            probe_node(probe, xp_node_child(node, index), active);
}

/* The ranges are a stack, which the node's children share. */
static void probe_long_primitive(Probe *probe, const XpGridNode *node, unsigned lane)
{
    const XpShapes *shapes = probe->shapes;
    XpCellRanges *ranges = &probe->search->ranges;
    uint32_t primitive = probe->run->first + lane;
    size_t base = ranges->count;
    XpMappedSegment line;
    bool is_line =
        xp_primitive(shapes, primitive).corners == 2 &&
        xp_map_segment(&line, &node->layout, xp_primitive_points(shapes, primitive), shapes->dims == 2 ? 2 : 3);

    xp_rasterize_primitive(probe->search->env, &node->layout, shapes, primitive, ranges);
    for (size_t i = base; i < ranges->count; i++)
        probe_range(probe, node, ranges->at[i], is_line ? &line : NULL, 1U << lane);
    ranges->count = base;
}

static void probe_obb_tree(Probe *probe, const XpGridNode *node, unsigned primitive)
{
    XpSearch *search = probe->search;
    const XpShapes *shapes = probe->shapes;
    XpSimplex simplex = xp_primitive_simplex(shapes, probe->run->first + primitive);
    XpBox box = xp_primitive_box(shapes, probe->run->first + primitive);
    int dims = shapes->dims == 2 ? 2 : 3;

    search->found.count = 0;
    xp_obb_tree_find(search->env, XP_FOLLOW(node->obb_tree), &box, &simplex, &search->found);
    search->counters.candidates += search->found.count;
    if (search->found.count && probe->layout != &node->layout)
        map_run(probe, &node->layout, dims);
    for (size_t first = 0, count; first < search->found.count; first += count) {
        for (count = 0; count < NEAR_ROOM && first + count < search->found.count; count++)
            probe->near[count] = (Near){search->found.at[first + count], 1U << primitive};
        meet_near(probe, count, dims);
    }
}

/* No cells can separate equal points, so a crowd of them is tried as one first. */
static unsigned primitives_at_point(const Probe *probe, const double *point, unsigned active)
{
    XP_EACH_BIT (i, active)
        if (!xp_simplex_holds(xp_primitive_simplex(probe->shapes, probe->run->first + i), point))
            active &= ~(1U << i);
    return active;
}

static void probe_node(Probe *probe, const XpGridNode *node, unsigned active)
{
    const XpPrimitiveRef *run = probe->run;

    if (!xp_box_meets(&run->box, &node->layout.bounds) ||
        (XP_IS_SET(node->sole) && !probe->search->spec.separation && !is_wanted(probe, XP_FOLLOW(node->sole))))
        return;
    if (xp_point_equal(node->layout.bounds.lo, node->layout.bounds.hi, 3))
        active = primitives_at_point(probe, node->layout.bounds.lo, active);
    if (XP_IS_SET(node->obb_tree) || !active) {
        XP_EACH_BIT (i, active)
            probe_obb_tree(probe, node, i);
        return;
    }

    XpCellRange whole = xp_box_range(&node->layout, &run->box);

    if (xp_range_cells(&whole) <= (size_t)CELLS_PER_PRIMITIVE * __builtin_popcount(active))
        probe_range(probe, node, whole, NULL, active);
    else
        XP_EACH_BIT (i, active)
            probe_long_primitive(probe, node, i);
}

/* Which of the run's primitives meet a box, with no layout to map them by. */
XP_INLINE unsigned lanes_meeting(const Probe *probe, const XpBox *box)
{
    unsigned apart = 0;

    for (uint32_t first = 0; first < probe->run->count; first += XP_DOUBLE_LANES)
        for (int k = 0; k < probe->shapes->dims; k++) {
            const XpLanePoint *v = probe->lanes.groups[first / XP_DOUBLE_LANES];
            XpDoubleLanes lo = xp_lanes_min(xp_lanes_min(v[0][k], v[1][k]), v[2][k]);
            XpDoubleLanes hi = xp_lanes_max(xp_lanes_max(v[0][k], v[1][k]), v[2][k]), zero = {0};

            apart |= (xp_lanes_greater(lo, box->hi[k] - zero) | xp_lanes_greater(box->lo[k] - zero, hi)) << first;
        }
    return ~apart & ((1U << probe->run->count) - 1);
}

/* For a grid of so few references that it has no cells. */
static void probe_plainly(Probe *probe, const XpPrimitiveRef *ref)
{
    const XpPrimitiveRef *run = probe->run;

    if (!xp_box_meets(&run->box, &ref->box) || !is_wanted(probe, ref))
        return;
    if (!probe->lanes.corners)
        fill_lanes(&probe->lanes, probe->shapes, probe->run, probe->shapes->dims);
    probe->search->counters.candidates += (uint64_t)run->count * ref->count;
    for (uint32_t other = ref->first; other < ref->first + ref->count; other++) {
        XpBox box = xp_primitive_box(shapes_of(probe, ref), other);

        if (xp_box_meets(&box, &run->box))
            filter(probe, lanes_meeting(probe, &box) & primitives_allowed(probe, other), ref, other);
    }
}

void XP_KERNEL(xp_probe)(XpSearch *search, const XpPrimitiveRef *runs, size_t count)
{
    const XpGrid *grid = search->spec.grid;
    const XpGridNode *root = xp_grid_root(grid);
    Probe probe;

    memset(probe.bounds, 0, sizeof probe.bounds);
    memset(probe.labels, 0, sizeof probe.labels);
    probe.search = search;
    probe.queue =
        (XpPairQueue){.corners = {3, search->spec.oriented_bounds && search->spec.oriented_bounds->are_tubes ? 2 : 3}};
    probe.refs = xp_grid_refs(grid);
    probe.shapes = search->spec.probe;
    for (probe.run = runs; count > 0; count--, probe.run++) {
        xp_tick(search->env, 1);
        xp_map_clear(&search->seen);
        probe.layout = NULL;
        probe.oriented_bounds = xp_filtering() && xp_primitive(probe.shapes, probe.run->first).corners == 3
                                    ? search->spec.oriented_bounds
                                    : NULL;
        probe.lanes.corners = 0;
        if (search->spec.labels)
            fill_labels(&probe);
        if (root)
            probe_node(&probe, root, (1U << probe.run->count) - 1);
        for (size_t i = 0; !root && i < grid->ref_count; i++)
            probe_plainly(&probe, &probe.refs[i]);
    }
    if (probe.queue.count)
        xp_queue_filter(&probe.queue, search);
}
