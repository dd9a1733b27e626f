/*
 * Pairs a probe run with the references near it. For the kernel alone to include.
 *
 * The run sits in vector lanes, a primitive to a lane, and each primitive of a reference is tested against the whole
 * run at once: first by boxes, then by the filter. A set of the run's primitives is a mask, with a bit for each lane.
 * Invariant: `seen` lets no lane meet a reference twice, so each pair comes once.
 */
#ifndef XP_ENGINE_PAIRING_H
#define XP_ENGINE_PAIRING_H

#include "engine/filter.h"
#include "engine/rough.h"

#define GROUPS (XP_RUN_LENGTH / XP_DOUBLE_LANES)
#define NEAR_ROOM 128
#define EVERY_X 0x5555555555555555U

typedef uint64_t PointBits;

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
    XpRoughTriangles rough;
    XpRoughEdges edges;
    const XpOrientedBounds
        *oriented_bounds; /* if they are to be tried for this run; `rough` is then set with `bounds` */
    XpIntLanes labels[3][XP_RUN_LENGTH / XP_FLOAT_LANES];
    XpSearch *search;
    const XpPrimitiveRef *refs; /* of the grid */
    const XpShapes *shapes;     /* of the run */
    const XpPrimitiveRef *run;
    const XpGridLayout *layout; /* of `bounds` */
    Near near[NEAR_ROOM + XP_FLOAT_LANES];
    XpPairQueue queue; /* of triangles, of this run and earlier ones */
} Probe;

typedef float Narrowed __attribute__((vector_size(XP_DOUBLE_LANES * sizeof(float))));

XP_INLINE const XpShapes *shapes_of(const Probe *probe, const XpPrimitiveRef *ref)
{
    return probe->search->spec.chunks[ref->chunk];
}

/* The corners of a primitive, one after another. */
XP_INLINE const double *points_of(const XpShapes *shapes, uint32_t primitive, int dims, XpTriangle *copy)
{
    if (dims == 2 || !xp_is_welded(shapes))
        return xp_primitive_points(shapes, primitive);
    *copy = xp_triangle(shapes, primitive);
    return copy->points;
}

/* Of a segment, or a point. The last comes again. */
XP_INLINE XpCornerList ends_of(const XpShapes *shapes, uint32_t primitive, int corners, int dims)
{
    const double *p = xp_primitive_points(shapes, primitive), *q = corners > 1 ? p + dims : p;

    return (XpCornerList){{p, q, q}};
}

XP_INLINE void fill_lanes(Lanes *lanes, const XpShapes *shapes, const XpPrimitiveRef *run, int dims)
{
    int corners = lanes->corners = xp_primitive(shapes, run->first).corners;

    XP_ASSERT(run->count >= 1 && run->count <= XP_RUN_LENGTH);
    for (uint32_t first = 0; first < run->count; first += XP_DOUBLE_LANES) {
        XpLanePoint *group = lanes->groups[first / XP_DOUBLE_LANES];
        const double *points[3][XP_DOUBLE_LANES];

        for (uint32_t lane = 0; lane < XP_DOUBLE_LANES; lane++) {
            uint32_t primitive = run->first + XP_MIN(first + lane, run->count - 1U);

            XpCornerList own = dims == 3 && corners == 3 ? xp_corners_of(shapes, primitive)
                                                         : ends_of(shapes, primitive, corners, dims);

            XP_UNROLL
            for (int i = 0; i < 3; i++)
                points[i][lane] = own.v[i];
        }
        XP_UNROLL
        for (int k = 0; k < dims; k++) {
            group[0][k] = xp_lanes_gather(points[0], k);
            group[1][k] = xp_lanes_gather(points[1], k);
            group[2][k] = dims == 3 ? xp_lanes_gather(points[2], k) : group[1][k];
        }
    }
}

static void set_rough(Probe *probe)
{
    XpCornerPointers corners;
    const double *origin = probe->oriented_bounds->origin;

    for (int lane = 0; lane < XP_LEAF_SIZE; lane++)
        xp_point_at_triangle(&corners, lane, probe->shapes, probe->run->first + XP_MIN(lane, probe->run->count - 1));
    xp_rough_load(&probe->rough, &corners, origin, xp_reach_from(&probe->run->box, origin));
    if (probe->oriented_bounds->are_tubes)
        xp_rough_edges_of(&probe->edges, &probe->rough);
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
    if (dims == 3 && probe->oriented_bounds)
        set_rough(probe);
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
    XpTriangle copy;
    const double *points = points_of(shapes, other, dims, &copy);
    int corners = xp_primitive(shapes, other).corners;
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

/*
 * A triangle meets the boxes of only one or two of a run's, and a tube as few. So such pairs are queued, unless the
 * visitor is waiting.
 */
XP_INLINE bool queues_pairs(const Probe *probe, const XpShapes *shapes, uint32_t other)
{
    return probe->lanes.corners == 3 && (int)xp_primitive(shapes, other).corners == probe->queue.corners[1] &&
           !probe->search->spec.visitor.wants && xp_filtering();
}

/* Some primitives of the run against one of the grid's. */
XP_INLINE void filter(Probe *probe, unsigned primitives, const XpPrimitiveRef *ref, uint32_t other)
{
    const XpShapes *shapes = shapes_of(probe, ref);

    if (queues_pairs(probe, shapes, other)) {
        XP_EACH_BIT (i, primitives) {
            probe->queue.pairs[probe->queue.count++] =
                (XpCandidate){shapes, ref->chunk, probe->run->first + i, other, false, 0};
            if (probe->queue.count == XP_DOUBLE_LANES)
                xp_queue_filter(&probe->queue, probe->search);
        }
        return;
    }

    XpFilterResult result = filter_lanes(&probe->lanes, primitives, shapes, other);

    XP_EACH_BIT (i, primitives & ~result.miss)
        xp_search_report(probe->search,
                         (XpCandidate){shapes, ref->chunk, probe->run->first + i, other, result.cross >> i & 1, 0});
}

/* One primitive of the run against some of a reference's. A long one comes near many, which fill the lanes better. */
XP_INLINE void filter_transposed(const Probe *probe, uint32_t primitive, const XpPrimitiveRef *ref, unsigned others,
                                 int dims)
{
    Lanes lanes;

    fill_lanes(&lanes, shapes_of(probe, ref), ref, dims);

    XpFilterResult result = filter_lanes(&lanes, others, probe->shapes, primitive);

    XP_EACH_BIT (i, others & ~result.miss)
        xp_search_report(probe->search, (XpCandidate){shapes_of(probe, ref), ref->chunk, primitive, ref->first + i,
                                                      result.cross >> i & 1, 0});
}

XP_INLINE bool is_wanted(const Probe *probe, const XpPrimitiveRef *ref)
{
    const XpVisitor *visitor = &probe->search->spec.visitor;

    if (probe->search->spec.separation)
        return primitives_before(probe, ref->first + ref->count - 1);
    return !visitor->wants || ref->object == XP_MANY_OBJECTS || probe->run->object == XP_MANY_OBJECTS ||
           visitor->wants(visitor->self, probe->run, ref);
}

/* Compares 2D points, at least a vector of them, with others: bit 2i + k tells of coordinate k of the i-th. */
XP_INLINE PointBits points_greater(const double *a, size_t a_step, const double *b, size_t b_step, size_t count)
{
    PointBits bits = 0;

    for (size_t next = 0; next < 2 * count; next += XP_DOUBLE_LANES) {
        size_t at = XP_MIN(next, 2 * count - XP_DOUBLE_LANES);
        XpDoubleLanes x, y;

        memcpy(&x, a + at * a_step, sizeof x);
        memcpy(&y, b + at * b_step, sizeof y);
        bits |= (PointBits)xp_lanes_greater(x, y) << at;
    }
    return bits;
}

/* Does a line go steadily one way along an axis? Then only its consecutive segments meet. */
XP_INLINE bool is_monotone(const double *points, size_t segments)
{
    PointBits xs = EVERY_X >> (64 - 2 * segments), rises = points_greater(points + 2, 1, points, 1, segments),
              falls = points_greater(points, 1, points + 2, 1, segments);

    return !(xs & ~rises) || !(xs & ~falls) || !(xs & ~(rises >> 1)) || !(xs & ~(falls >> 1));
}

/* In 2D, the segments of a reference that may meet the run's box, each by the bit of its x. */
XP_INLINE PointBits segments_near(const Probe *probe, const XpPrimitiveRef *ref, const double *points)
{
    double lo[XP_DOUBLE_LANES], hi[XP_DOUBLE_LANES];

    if (probe->search->spec.separation > 1 && ref->first == probe->run->first && ref->count == probe->run->count &&
        is_monotone(points, ref->count))
        return 0;
    for (int i = 0; i < XP_DOUBLE_LANES; i++) {
        lo[i] = probe->run->box.lo[i % 2];
        hi[i] = probe->run->box.hi[i % 2];
    }

    PointBits below = points_greater(lo, 0, points, 1, ref->count + 1),
              above = points_greater(points, 1, hi, 0, ref->count + 1);
    PointBits apart = (below & below >> 2) | (above & above >> 2);

    return ~(apart | apart >> 1) & EVERY_X >> (64 - 2 * ref->count);
}

/* Pairs some primitives of the run with those of a reference. */
XP_INLINE void meet_run(Probe *probe, const XpPrimitiveRef *ref, unsigned primitives, int dims)
{
    const XpShapes *shapes = shapes_of(probe, ref);
    int corners = xp_primitive(shapes, ref->first).corners;
    unsigned meeting[XP_RUN_LENGTH], any = 0;

    probe->search->counters.candidates += (uint64_t)__builtin_popcount(primitives) * (ref->count - 1);

    bool is_line = dims == 2 && corners == 2 && 2 * ref->count >= XP_DOUBLE_LANES;
    PointBits near =
        is_line ? segments_near(probe, ref, xp_primitive_points(shapes, ref->first)) : EVERY_X >> (64 - 2 * ref->count);

    const double *soup = dims == 2 || !xp_is_welded(shapes) ? shapes->coords.at : NULL;

    for (; near; near &= near - 1) {
        uint32_t i = __builtin_ctzll(near) / 2;
        float lo[4], hi[4];
        XpTriangle copy;

        xp_lanes_map_primitive(probe->layout,
                               soup ? soup + (size_t)shapes->primitives.at[ref->first + i].vertex * dims
                                    : points_of(shapes, ref->first + i, dims, &copy),
                               corners, dims, lo, hi);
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
           xp_primitive(shapes_of(probe, ref), ref->first).corners == 3 && !probe->search->spec.separation;
}

/* Pairs each reference with those lanes that it has not met in another cell, after two rounds of prefetching. */
XP_INLINE void meet_near(Probe *probe, size_t count, int dims)
{
    XpSearch *search = probe->search;
    const XpPrimitiveRef *refs = probe->refs;
    Near *end = probe->near;

    for (const Near *near = probe->near; near < probe->near + count; near++) {
        uint32_t *seen = xp_map_at(search->env, &search->seen, near->ref);

        xp_primitive_prefetch(shapes_of(probe, &refs[near->ref]), refs[near->ref].first);
        *end = (Near){near->ref, near->primitives & ~*seen};
        *seen |= end->primitives;
        end += end->primitives != 0;
    }
    for (const Near *near = probe->near; near < end; near++) {
        const double *points = xp_primitive_corner(shapes_of(probe, &refs[near->ref]), refs[near->ref].first, 0);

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

#endif
