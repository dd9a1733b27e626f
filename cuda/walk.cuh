/*
 * Searches of a tree, with a thread for each point: the regions that hold it, and its nearest objects.
 *
 * A kernel cannot be cancelled, so a thread has a budget of steps, and declines its point if that runs out.
 */
#pragma once

#include <float.h>

#include "distance.cuh"
#include "tree.cuh"

#include "geom/ray_filter.h"

#define MOST_STEPS (1 << 15)
#define MOST_TIES 256 /* for each neighbour that is wanted */
#define POLYGON_BITS 64

/*
 * Depth first, the nearer child first and else the left. In place of a stack it keeps a bit for each ancestor whose
 * sibling is yet to be seen (Barringer and Akenine-Möller's trail).
 */
struct Walk {
    const XpGpuTree &tree;
    XpGpuNode point;
    uint32_t node, trail;
    int steps;

    __device__ Walk(const XpGpuTree &tree, Simplex probe) : tree(tree), point(node_of(tree, probe.box())), steps(0)
    {
#pragma unroll
        for (int k = 0; k < 3; k++)
            if (probe.corners > 1 || !(point.lo[k] > -MOST_REACH / 2 && point.hi[k] < MOST_REACH / 2))
                steps = MOST_STEPS;
        restart();
    }

    __device__ void restart()
    {
        node = 0;
        trail = 1;
    }

    __device__ bool has_given_up() const
    {
        return steps >= MOST_STEPS;
    }

    /* The squared distance to a node: finite unless that is empty, and too great by under 2^-21 of itself or 2^-147. */
    __device__ float gap_to(const XpGpuNode &other) const
    {
        float sum = 0;

#pragma unroll
        for (int k = 0; k < 3; k++) {
            float gap = fmaxf(fmaxf(other.lo[k] - point.hi[k], point.lo[k] - other.hi[k]), 0);

            sum += gap * gap;
        }
        return sum;
    }

    /* Moves to the next leaf whose gap, and each of whose ancestors', is at most `reach` of its object. */
    template <typename Reach> __device__ bool next(Reach reach, uint32_t *primitive)
    {
        while (trail && ++steps < MOST_STEPS) {
            int up = __ffs(trail) - 1;

            node = node >> up ^ 1;
            trail = trail >> up ^ 1;

            XpGpuNode own = tree.nodes[node];
            bool is_near = gap_to(own) <= reach(own.object);

            for (; is_near && node < tree.leaves; steps++) {
                XpGpuNode left = tree.nodes[2 * node], right = tree.nodes[2 * node + 1];
                float left_gap = gap_to(left), right_gap = gap_to(right);
                bool has_left = left_gap <= reach(left.object), has_right = right_gap <= reach(right.object);
                bool goes_right = has_right && (!has_left || right_gap < left_gap);

                is_near = has_left || has_right;
                node = 2 * node + goes_right;
                trail = 2 * trail + (has_left && has_right);
                own.primitive = goes_right ? right.primitive : left.primitive;
            }
            *primitive = own.primitive;
            if (is_near)
                return true;
        }
        return false;
    }
};

/*
 * The crossing number for each polygon of a region, or a wound solid's winding number, as in algo/region/locate.h. With
 * a reach of 0 the leaves come in order, and so a region at a time. Rings with the nonzero rule, and polygons beyond
 * the mask, are left to the host.
 */
XP_KERNEL xp_cast_rays(XpGpuWalk w)
{
    const XpGpuSearch &search = w.search;
    uint32_t probe = search.probe.first + thread_index(), last = 0, facet = 0, tested = 0;

    if (probe >= search.probe.end)
        return;

    Simplex point = simplex_of(search.probe, probe);
    Walk walk(w.tree, point);
    XpCount inside = 0; /* the winding number, or a bit for each polygon */

    for (bool more = true, is_sure = true; more; last = facet) {
        more = walk.next([](uint32_t) { return 0.0F; }, &facet);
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
    if (walk.has_given_up())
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
          upper_bound(w.radius), reach(reach_of(upper_bound))
    {
#pragma unroll 1
        for (uint32_t i = 0; i < k; i++)
            rank(i) = {upper_bound, XP_MOST_INDEX};
    }

    __device__ XpGpuRank &rank(uint32_t i) const
    {
        return ranks[(size_t)i * stride];
    }

    /* What a squared gap must exceed to be surely beyond an upper bound. */
    __device__ static float reach_of(double upper_bound)
    {
        return fminf((float)(upper_bound * upper_bound * (1 + 0x1p-19) + 0x1p-100), FLT_MAX);
    }

    __device__ double upper_bound_of(uint32_t object) const
    {
#pragma unroll 1
        for (uint32_t i = 0; i < k && k > 1 && object != XP_MOST_INDEX; i++)
            if (rank(i).object == object)
                return rank(i).upper_bound;
        return upper_bound;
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
        reach = reach_of(upper_bound);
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
    Walk walk(w.tree, point);
    Ranking ranking(w);
    auto reach = [&](uint32_t object) {
        return w.k == 1 ? ranking.reach : Ranking::reach_of(ranking.upper_bound_of(object));
    };

    point.corners = 1;
#pragma unroll 1
    for (int pass = 0; pass < 2; pass++, walk.restart())
        for (uint32_t other; walk.next(reach, &other); tested++) {
            XpGpuPrimitive primitive = search.build.primitives[other];
            XpDistanceBounds bounds = bound_distance({point, {primitive, point.dims}});
            double upper_bound = ranking.upper_bound_of(primitive.object);

            if (pass == 0 && bounds.hi < upper_bound)
                ranking.lower(primitive.object, bounds.hi);
            if (pass == 1 && bounds.lo <= upper_bound) {
                append_found(search, {probe, other}, XP_UNSURE);
                walk.steps = ++listed > MOST_TIES * w.k ? MOST_STEPS : walk.steps;
            }
        }
    if (walk.has_given_up())
        decline(search, probe);
    atomicAdd(&search.counts->candidates, tested);
}
