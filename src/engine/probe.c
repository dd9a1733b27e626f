/*
 * The CPU engine's kernel, compiled once for each vector width.
 *
 * A probe run sits in vector lanes, a primitive to a lane. The grid gives the references near it, and each of their
 * primitives is tested against the whole run at once: first by boxes, then by the filter. A set of the run's primitives
 * is a mask, with a bit for each lane. Invariant: `seen` lets no lane meet a reference twice, so each pair comes once.
 */
#include "index/entries.h"
#include "engine/search.h"
#include "engine/sleeve_filter.h"

#define CELLS_PER_PRIMITIVE 8 /* a run whose box has more is rasterized a primitive at a time */
#define GROUPS (XP_RUN_LENGTH / XP_DOUBLE_LANES)
#define NEAR_ROOM 128

/* A reference, and the primitives of the run that its box meets. */
typedef struct Near {
    uint32_t ref, primitives;
} Near;

/* The primitives of a run, one to a lane. */
typedef struct Lanes {
    XpLanePoint groups[GROUPS][3];
    int corners; /* of each primitive; 0 until the lanes are filled */
} Lanes;

/*
 * The current run. Its lanes are filled only once something comes near, and its boxes are then mapped by that layout.
 */
typedef struct Probe {
    Lanes lanes;
    float bounds[6][XP_RUN_LENGTH];
    XpRoughRun rough;
    const XpSleeves *sleeves; /* if they are to be tried for this run; `rough` is then set with `bounds` */
    XpIntLanes labels[3][XP_RUN_LENGTH / XP_FLOAT_LANES];
    XpSearch *search;
    const XpPrimitiveRef *refs; /* of the grid */
    const XpShapes *shapes;     /* of the run */
    const XpPrimitiveRef *run;
    const XpGridLayout *layout; /* of `bounds` */
    Near near[NEAR_ROOM + XP_FLOAT_LANES];

    /* Triangles, of this run and earlier ones, each with a triangle or each with a segment, that wait to fill a vector.
     */
    XpCandidate queued[XP_DOUBLE_LANES];
    int queued_count, queued_corners;
} Probe;

typedef float Narrowed __attribute__((vector_size(XP_DOUBLE_LANES * sizeof(float))));

XP_INLINE const XpShapes *shapes_of(const Probe *probe, const XpPrimitiveRef *ref)
{
    return probe->search->spec.chunks[ref->chunk];
}

XP_INLINE void fill_lanes(Lanes *lanes, const XpShapes *shapes, const XpPrimitiveRef *run, int dims)
{
    int corners = lanes->corners = shapes->primitives.at[run->first].corners;
    size_t second = corners > 1 ? dims : 0, third = (size_t)(corners - 1) * dims;

    XP_ASSERT(run->count >= 1 && run->count <= XP_RUN_LENGTH);
    for (uint32_t first = 0; first < run->count; first += XP_DOUBLE_LANES) {
        XpLanePoint *group = lanes->groups[first / XP_DOUBLE_LANES];
        const double *primitives[XP_DOUBLE_LANES];

        for (uint32_t lane = 0; lane < XP_DOUBLE_LANES; lane++)
            primitives[lane] = xp_primitive_points(shapes, run->first + XP_MIN(first + lane, run->count - 1U));
        XP_UNROLL
        for (int k = 0; k < dims; k++) {
            group[0][k] = xp_lanes_gather(primitives, k);
            group[1][k] = xp_lanes_gather(primitives, second + k);
            group[2][k] = dims == 3 ? xp_lanes_gather(primitives, third + k) : group[1][k];
        }
    }
}

/* This is xp_layout_map, a vector at a time. */
XP_INLINE void store_mapped(float *to, const XpGridLayout *layout, size_t axis, XpDoubleLanes x)
{
    Narrowed mapped = __builtin_convertvector((x - layout->origin[axis]) * layout->scale[axis], Narrowed);

    memcpy(to, &mapped, sizeof mapped);
}

XP_INLINE void map_run(Probe *probe, const XpGridLayout *layout, int dims)
{
    if (!probe->lanes.corners)
        fill_lanes(&probe->lanes, probe->shapes, probe->run, dims);
    if (dims == 3 && probe->sleeves)
        xp_rough_run_set(&probe->rough, probe->lanes.groups, probe->run, probe->sleeves->origin);
    if (dims == 3 && probe->sleeves && probe->sleeves->are_tubes)
        xp_rough_run_add_edges(&probe->rough);
    for (uint32_t first = 0; first < probe->run->count; first += XP_DOUBLE_LANES) {
        XpLanePoint *v = probe->lanes.groups[first / XP_DOUBLE_LANES];

        XP_UNROLL
        for (size_t k = 0; k < (size_t)dims; k++) {
            store_mapped(&probe->bounds[2 * k][first], layout, k,
                         xp_lanes_min(xp_lanes_min(v[0][k], v[1][k]), v[2][k]));
            store_mapped(&probe->bounds[2 * k + 1][first], layout, k,
                         xp_lanes_max(xp_lanes_max(v[0][k], v[1][k]), v[2][k]));
        }
    }
    probe->layout = layout;
}

/* Which of the run's primitives meet a mapped box. Bits beyond the run are noise. */
XP_INLINE unsigned primitives_meeting(const Probe *probe, const float *lo, const float *hi, int dims)
{
    unsigned primitives = xp_lanes_meet(probe->bounds[0], XP_RUN_LENGTH, lo, hi, dims);

    for (uint32_t i = XP_FLOAT_LANES; i < probe->run->count; i += XP_FLOAT_LANES)
        primitives |= xp_lanes_meet(&probe->bounds[0][i], XP_RUN_LENGTH, lo, hi, dims) << i;
    return primitives;
}

XP_INLINE const uint32_t *labels_of(const Probe *probe, uint32_t primitive)
{
    return probe->search->spec.labels + (size_t)3 * (primitive - probe->search->spec.first_labelled);
}

static void fill_labels(Probe *probe)
{
    const uint32_t *labels = labels_of(probe, probe->run->first);

    for (uint32_t i = 0; i < probe->run->count; i++)
        for (int k = 0; k < 3; k++)
            probe->labels[k][i / XP_FLOAT_LANES][i % XP_FLOAT_LANES] = (int32_t)*labels++;
}

XP_INLINE unsigned primitives_sharing_label(const Probe *probe, uint32_t other)
{
    const int32_t *theirs = (const int32_t *)labels_of(probe, other);
    unsigned primitives = 0;

    for (uint32_t i = 0; i * XP_FLOAT_LANES < probe->run->count; i++)
        for (int k = 0; k < 3; k++)
            primitives |= xp_lanes_among(probe->labels[k][i], theirs) << i * XP_FLOAT_LANES;
    return primitives;
}

/* The primitives of the run that the search's `separation` lets pair with `other`. */
XP_INLINE unsigned primitives_before(const Probe *probe, uint32_t other)
{
    int64_t count = (int64_t)other - probe->search->spec.separation - probe->run->first + 1;

    return (1U << XP_CLAMP(count, 0, XP_RUN_LENGTH)) - 1;
}

XP_INLINE unsigned primitives_allowed(const Probe *probe, uint32_t other)
{
    if (!probe->search->spec.separation)
        return ~0U;
    return primitives_before(probe, other) &
           (probe->search->spec.labels ? ~primitives_sharing_label(probe, other) : ~0U);
}

/* Filters the primitives in some lanes, each against one other. The result means nothing in other lanes. */
XP_INLINE XpFilterResult filter_in(const Lanes *lanes, unsigned primitives, const XpShapes *shapes, uint32_t other,
                                   int dims)
{
    const double *points = xp_primitive_points(shapes, other);
    int corners = shapes->primitives.at[other].corners;
    unsigned group_lanes = (1U << XP_DOUBLE_LANES) - 1;
    XpFilterResult all = {0, 0};

    for (unsigned rest = xp_filtering() ? primitives : 0, first; rest; rest &= ~(group_lanes << first)) {
        first = __builtin_ctz(rest) / XP_DOUBLE_LANES * XP_DOUBLE_LANES;

        XpFilterResult result = xp_lanes_test(lanes->groups[first / XP_DOUBLE_LANES], lanes->corners,
                                              rest >> first & group_lanes, points, corners, dims);

        all.miss |= result.miss << first;
        all.cross |= result.cross << first;
    }
    return all;
}

static XpFilterResult filter_lanes(const Lanes *lanes, unsigned primitives, const XpShapes *shapes, uint32_t other)
{
    return shapes->dims == 2 ? filter_in(lanes, primitives, shapes, other, 2)
                             : filter_in(lanes, primitives, shapes, other, 3);
}

/* A visitor that chooses among pairs may do so by the candidates that it has had, so those do not wait. */
XP_INLINE void report(XpSearch *search, XpCandidate candidate)
{
    XP_ASSERT(search->waiting_count < XP_CANDIDATE_BATCH);
    search->waiting[search->waiting_count++] = candidate;
    if (search->waiting_count == XP_CANDIDATE_BATCH || search->spec.visitor.wants)
        xp_search_flush(search);
}

static void filter_queued(Probe *probe)
{
    const double *points[2][XP_DOUBLE_LANES];
    XpLanePoint triangles[2][3];
    int count = probe->queued_count;

    for (int lane = 0; lane < XP_DOUBLE_LANES; lane++) {
        const XpCandidate *pair = &probe->queued[lane < count ? lane : 0];

        points[0][lane] = xp_primitive_points(probe->shapes, pair->primitive);
        points[1][lane] = xp_primitive_points(pair->shapes, pair->other);
    }
    for (int i = 0; i < 9; i++)
        triangles[0][i / 3][i % 3] = xp_lanes_gather(points[0], i);
    for (int i = 0; i < 3 * probe->queued_corners; i++)
        triangles[1][i / 3][i % 3] = xp_lanes_gather(points[1], i);

    XpFilterResult result = probe->queued_corners == 3
                                ? filter_triangles(triangles[0], triangles[1], (1U << count) - 1)
                                : filter_segment_triangle(triangles[1], triangles[0], (1U << count) - 1);

    probe->queued_count = 0;
    XP_EACH_BIT (lane, ~result.miss & ((1U << count) - 1)) {
        probe->queued[lane].cross = result.cross >> lane & 1;
        report(probe->search, probe->queued[lane]);
    }
}

/*
 * A triangle meets the boxes of only one or two of a run's, and a tube as few. So such pairs are queued, unless the
 * visitor is waiting.
 */
XP_INLINE bool queues_pairs(const Probe *probe, const XpShapes *shapes, uint32_t other)
{
    return probe->lanes.corners == 3 && (int)shapes->primitives.at[other].corners == probe->queued_corners &&
           !probe->search->spec.visitor.wants && xp_filtering();
}

/* Some primitives of the run against one of the grid's. */
XP_INLINE void filter(Probe *probe, unsigned primitives, const XpPrimitiveRef *ref, uint32_t other)
{
    const XpShapes *shapes = shapes_of(probe, ref);

    if (queues_pairs(probe, shapes, other)) {
        XP_EACH_BIT (i, primitives) {
            probe->queued[probe->queued_count++] =
                (XpCandidate){shapes, ref->chunk, probe->run->first + i, other, false};
            if (probe->queued_count == XP_DOUBLE_LANES)
                filter_queued(probe);
        }
        return;
    }

    XpFilterResult result = filter_lanes(&probe->lanes, primitives, shapes, other);

    XP_EACH_BIT (i, primitives & ~result.miss)
        report(probe->search, (XpCandidate){shapes, ref->chunk, probe->run->first + i, other, result.cross >> i & 1});
}

/* One primitive of the run against some of a reference's. A long one comes near many, which fill the lanes better. */
XP_INLINE void filter_transposed(const Probe *probe, uint32_t primitive, const XpPrimitiveRef *ref, unsigned others,
                                 int dims)
{
    Lanes lanes;

    fill_lanes(&lanes, shapes_of(probe, ref), ref, dims);

    XpFilterResult result = filter_lanes(&lanes, others, probe->shapes, primitive);

    XP_EACH_BIT (i, others & ~result.miss)
        report(probe->search,
               (XpCandidate){shapes_of(probe, ref), ref->chunk, primitive, ref->first + i, result.cross >> i & 1});
}

XP_INLINE bool is_wanted(const Probe *probe, const XpPrimitiveRef *ref)
{
    const XpVisitor *visitor = &probe->search->spec.visitor;

    if (probe->search->spec.separation)
        return primitives_before(probe, ref->first + ref->count - 1);
    return !visitor->wants || ref->object == XP_MANY_OBJECTS || probe->run->object == XP_MANY_OBJECTS ||
           visitor->wants(visitor->self, probe->run, ref);
}

/* Pairs some primitives of the run with those of a reference. */
XP_INLINE void meet_run(Probe *probe, const XpPrimitiveRef *ref, unsigned primitives, int dims)
{
    const XpShapes *shapes = shapes_of(probe, ref);
    const XpPrimitive *own = shapes->primitives.at + ref->first;
    unsigned meeting[XP_RUN_LENGTH], any = 0;

    probe->search->counters.candidates += (uint64_t)__builtin_popcount(primitives) * (ref->count - 1);
    for (uint32_t i = 0; i < ref->count; i++) {
        float lo[4], hi[4];

        xp_lanes_map_primitive(probe->layout, shapes->coords.at + (size_t)own[i].vertex * dims, own->corners, dims, lo,
                               hi);
        meeting[i] = primitives & primitives_meeting(probe, lo, hi, dims);
        any |= (unsigned)(meeting[i] != 0) << i;
    }
    XP_EACH_BIT (i, probe->search->spec.separation ? any : 0) {
        meeting[i] &= primitives_allowed(probe, ref->first + i);
        any ^= (unsigned)(meeting[i] == 0) << i;
    }
    if (!(primitives & (primitives - 1)) && __builtin_popcount(any) > 3)
        filter_transposed(probe, probe->run->first + __builtin_ctz(primitives), ref, any, dims);
    else
        XP_EACH_BIT (i, any)
            filter(probe, meeting[i], ref, ref->first + i);
}

/* A long segment's own box would rule out few of them. */
XP_INLINE bool is_lone_segment_near_triangles(const Probe *probe, const XpPrimitiveRef *ref)
{
    return probe->run->count == 1 && probe->lanes.corners == 2 &&
           shapes_of(probe, ref)->primitives.at[ref->first].corners == 3 && !probe->search->spec.separation;
}

/* Pairs each reference with those lanes that it has not met in another cell, after two rounds of prefetching. */
XP_INLINE void meet_near(Probe *probe, size_t count, int dims)
{
    XpSearch *search = probe->search;
    const XpPrimitiveRef *refs = probe->refs;
    Near *end = probe->near;

    for (const Near *near = probe->near; near < probe->near + count; near++) {
        uint32_t *seen = xp_map_at(search->env, &search->seen, near->ref);

        __builtin_prefetch(shapes_of(probe, &refs[near->ref])->primitives.at + refs[near->ref].first);
        *end = (Near){near->ref, near->primitives & ~*seen};
        *seen |= end->primitives;
        end += end->primitives != 0;
    }
    for (const Near *near = probe->near; near < end; near++) {
        const double *points = xp_primitive_points(shapes_of(probe, &refs[near->ref]), refs[near->ref].first);

        for (size_t i = 0; i <= refs[near->ref].count * (dims == 3 ? 9U : 2U); i += 8)
            __builtin_prefetch(points + i);
    }
    for (const Near *near = probe->near; near < end; near++) {
        const XpPrimitiveRef *ref = &refs[near->ref];

        xp_tick(search->env, ref->count);
        if (!is_wanted(probe, ref))
            continue;
        if (ref->count > 1 && is_lone_segment_near_triangles(probe, ref))
            filter_transposed(probe, probe->run->first, ref, (1U << ref->count) - 1, dims);
        else if (ref->count > 1)
            meet_run(probe, ref, near->primitives, dims);
        else
            filter(probe, near->primitives & primitives_allowed(probe, ref->first), ref, ref->first);
    }
}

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
        if (dims == 3 && probe->sleeves && probe->sleeves->of[near.ref].is_slab)
            near.primitives &= xp_slab_meets(&probe->rough, &probe->sleeves->of[near.ref]);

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
    XP_EACH_OF (ref, refs, count) {
        probe->near[near] = (Near){*ref, active & xp_tube_meets(&probe->rough, &probe->sleeves->of[*ref])};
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
    else if (probe->sleeves && probe->sleeves->are_tubes)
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
        shapes->primitives.at[primitive].corners == 2 &&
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
    probe.queued_count = 0;
    probe.queued_corners = search->spec.sleeves && search->spec.sleeves->are_tubes ? 2 : 3;
    probe.refs = xp_grid_refs(grid);
    probe.shapes = search->spec.probe;
    for (probe.run = runs; count > 0; count--, probe.run++) {
        xp_tick(search->env, 1);
        xp_map_clear(&search->seen);
        probe.layout = NULL;
        probe.sleeves =
            xp_filtering() && probe.shapes->primitives.at[probe.run->first].corners == 3 ? search->spec.sleeves : NULL;
        probe.lanes.corners = 0;
        if (search->spec.labels)
            fill_labels(&probe);
        if (root)
            probe_node(&probe, root, (1U << probe.run->count) - 1);
        for (size_t i = 0; !root && i < grid->ref_count; i++)
            probe_plainly(&probe, &probe.refs[i]);
    }
    if (probe.queued_count)
        filter_queued(&probe);
}
