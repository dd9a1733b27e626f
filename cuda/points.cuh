/*
 * Searches of a tree, with a thread for each point: the regions that hold it, and its nearest objects. A thread that
 * runs out of steps declines its point.
 */
#pragma once

#include "distance.cuh"
#include "walk.cuh"

#include "geom/ray_filter.h"

#define MOST_STEPS (1 << 15)
#define MOST_TIES 256 /* for each neighbour that is wanted */
#define POLYGON_BITS 64

/* One so far out that floats would prune nothing has no steps. */
XP_INLINE Walk walk_from(const XpGpuTree &tree, Simplex probe)
{
    Walk walk(tree, probe.box(), MOST_STEPS);

#pragma unroll
    for (int k = 0; k < 3; k++)
        if (probe.corners > 1 || !(walk.own.lo[k] > -MOST_REACH / 2 && walk.own.hi[k] < MOST_REACH / 2))
            walk.steps_left = 0;
    return walk;
}

/*
 * The crossing number for each polygon of a region, or a wound solid's winding number, as in algo/region/locate.h. With
 * no gaps, the leaves come in order, and so a region at a time. Rings with the nonzero rule, and polygons beyond
 * the mask, are left to the host.
 */
XP_KERNEL xp_cast_rays(XpGpuWalk w)
{
    const XpGpuSearch &search = w.search;
    uint32_t probe = search.probe.first + thread_index(), last = 0, facet = 0, tested = 0;

    if (probe >= search.probe.end)
        return;

    Simplex point = simplex_of(search.probe, probe);
    Walk walk = walk_from(w.tree, point);
    XpGpuNode leaf = {};
    XpCount inside = 0; /* the winding number, or a bit for each polygon */

    for (bool more = true, is_sure = true; more; last = facet) {
        more = walk.next([&](const XpGpuNode &node) { return walk.gap_to(node) == 0 ? 0 : INFINITY; }, &leaf);
        facet = more ? leaf.primitive : facet;
        if ((inside || !is_sure) &&
            (!more || search.build.primitives[facet].object != search.build.primitives[last].object)) {
            append_found(search, {probe, last}, is_sure ? XP_SURE : XP_UNSURE);
            inside = 0;
            is_sure = true;
        }

        Simplex s = simplex_of(search.build, facet);
        const double *corners[3] = {s.at(0), s.at(1), s.at(2)};
        int crossing = 0;

        if (more)
            is_sure &= point.dims == 2 ? xp_ray_filter_segment(point.points, corners, &crossing)
                                       : xp_ray_filter_triangle(point.points, corners, &crossing);
        if (crossing) {
            Stored stored(search.build, facet);
            const XpChain &chain = stored.chain();

            is_sure &= chain.ordinal < POLYGON_BITS && !chain.nonzero;
            inside = stored.region()->is_wound ? inside + crossing : inside ^ 1ULL << chain.ordinal % POLYGON_BITS;
        }
        tested += more;
    }
    if (walk.steps_left < 0)
        decline(search, probe);
    atomicAdd(&search.counts->candidates, tested);
}

/*
 * The k objects with the least upper bounds so far, as in engine/neighbours.h. Invariant: the ranks are of different
 * objects, or of none with the radius for an upper bound; and `upper bound` is the greatest of theirs.
 */
struct Ranking {
    XpGpuRank *ranks;
    uint32_t k, stride;
    double upper_bound;
    float reach;

    __device__ Ranking(const XpGpuWalk &w)
        : ranks(w.ranks + thread_index()), k(w.k), stride(w.search.probe.end - w.search.probe.first),
          upper_bound(w.radius), reach(reach_of(upper_bound * upper_bound))
    {
#pragma unroll 1
        for (uint32_t i = 0; i < k; i++)
            rank(i) = {upper_bound, XP_MOST_INDEX};
    }

    __device__ XpGpuRank &rank(uint32_t i) const
    {
        return ranks[(size_t)i * stride];
    }

    __device__ double upper_bound_of(uint32_t object) const
    {
#pragma unroll 1
        for (uint32_t i = 0; i < k && k > 1 && object != XP_MOST_INDEX; i++)
            if (rank(i).object == object)
                return rank(i).upper_bound;
        return upper_bound;
    }

    __device__ float reach_to(uint32_t object) const
    {
        double most = upper_bound_of(object);

        return k == 1 ? reach : reach_of(most * most);
    }

    /* `most` must be under the object's upper bound. It takes the object's own rank, or else the last. */
    __device__ void lower(uint32_t object, double most)
    {
        uint32_t taken = 0;

#pragma unroll 1
        for (uint32_t i = 0; i < k && rank(taken).object != object; i++)
            taken = rank(i).object == object || rank(i).upper_bound == upper_bound ? i : taken;
        rank(taken) = {most, object};
        upper_bound = 0;
#pragma unroll 1
        for (uint32_t i = 0; i < k; i++)
            upper_bound = fmax(upper_bound, rank(i).upper_bound);
        reach = reach_of(upper_bound * upper_bound);
    }
};

/* Branch and bound. One walk finds the final upper bounds, and a second lists the primitives that may be within them.
 */
XP_KERNEL_WITHIN(128) xp_find_neighbours(XpGpuWalk w)
{
    const XpGpuSearch &search = w.search;
    uint32_t probe = search.probe.first + thread_index(), tested = 0, listed = 0;

    if (probe >= search.probe.end)
        return;

    Simplex point = simplex_of(search.probe, probe);
    Walk walk = walk_from(w.tree, point);
    Ranking ranking(w);
    auto gap_of = [&](const XpGpuNode &node) {
        float gap = walk.gap_to(node);

        return gap <= ranking.reach_to(node.object) ? gap : INFINITY;
    };

    point.corners = 1;
#pragma unroll 1
    for (int pass = 0; pass < 2; pass++, walk.restart())
        for (XpGpuNode leaf; walk.next(gap_of, &leaf); tested++) {
            XpGpuPrimitive primitive = search.build.primitives[leaf.primitive];
            XpDistanceBounds bounds = bound_distance({point, {primitive, point.dims}});
            double upper_bound = ranking.upper_bound_of(primitive.object);

            if (pass == 0 && bounds.hi < upper_bound)
                ranking.lower(primitive.object, bounds.hi);
            if (pass == 1 && bounds.lo <= upper_bound) {
                append_found(search, {probe, leaf.primitive}, XP_UNSURE);
                walk.steps_left = ++listed > MOST_TIES * w.k ? -1 : walk.steps_left;
            }
        }
    if (walk.steps_left < 0)
        decline(search, probe);
    atomicAdd(&search.counts->candidates, tested);
}
