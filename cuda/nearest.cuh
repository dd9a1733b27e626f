/*
 * Finds the nearest objects by branch and bound, with a thread for each probe object. Its primitives walk the tree in
 * turn to find the final upper bounds, and again to list the pairs that may be within those. A thread that runs out of
 * steps declines its object.
 */
#pragma once

#include "distance.cuh"
#include "walk.cuh"

#define MOST_TIES 256    /* for each neighbour that is wanted */
#define STEPS_PER_PAIR 8 /* of which neither is a point */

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

/* Some consecutive primitives. */
struct Span {
    uint32_t first, end;
};

/* The first of a side's primitives whose object is not before this one. */
XP_INLINE uint32_t start_of(const XpGpuSide &side, uint32_t object)
{
    uint32_t lo = side.first, hi = side.end;

    while (lo < hi) {
        uint32_t middle = lo + (hi - lo) / 2;

        if (side.primitives[middle].object < object)
            lo = middle + 1;
        else
            hi = middle;
    }
    return lo;
}

/*
 * A gap as in walk.cuh, from the node's centre less its radius. It is for a slanted primitive, whose box is far larger
 * than itself. The centre and the radius err by under 2^-50 of `size`, which is allowed for a thousand times over.
 */
XP_INLINE float gap_to_ball(const XpGpuTree &tree, const XpGpuNode &node, Simplex s)
{
    double centre[3], square = 0, size = 0;

    XP_UNROLL
    for (int k = 0; k < 3; k++) {
        double lo = node.lo[k], hi = node.hi[k];

        centre[k] = tree.origin[k] + (lo + hi) / 2;
        square += (hi - lo) * (hi - lo) / 4;
        size += fabs(centre[k]) + fabs(lo) + fabs(hi);
    }

    Point point = {centre[0], centre[1], centre[2]};
    double gap = fmax(bound_distance(point, s).lo - (sqrt(square) + size * 0x1p-40), 0.0);

    return fminf((float)(gap * gap), FLT_MAX);
}

XP_INLINE float longest_side(const XpGpuNode &node)
{
    return fmaxf(fmaxf(node.hi[0] - node.lo[0], node.hi[1] - node.lo[1]), node.hi[2] - node.lo[2]);
}

template <bool OfPoints> struct Finder {
    const XpGpuSearch &search;
    Ranking ranking;
    Walk walk;
    uint32_t tested, ties_left;

    __device__ Finder(const XpGpuWalk &w)
        : search(w.search), ranking(w), walk(w.tree, MOST_STEPS), tested(0), ties_left(MOST_TIES * w.k)
    {
    }

    __device__ float gap_if_wanted(const XpGpuNode &node, Simplex own) const
    {
        float gap = walk.gap_to(node), reach = ranking.reach_to(node.object);

        if (!OfPoints && gap <= reach && 2 * longest_side(node) < longest_side(walk.own))
            gap = fmaxf(gap, gap_to_ball(walk.tree, node, own));
        return gap <= reach ? gap : INFINITY;
    }

    __device__ void walk_from(uint32_t probe, bool lists)
    {
        Simplex own = simplex_of(search.probe, probe);

        if (OfPoints)
            own.corners = 1;
        walk.start_from(own);
        for (XpGpuNode leaf; walk.next([&](const XpGpuNode &node) { return gap_if_wanted(node, own); }, &leaf);
             tested++) {
            Simplex other = simplex_of(search.build, leaf.primitive);
            XpDistanceBounds bounds = bound_distance(OfPoints || own.corners <= other.corners ? Simplices{own, other}
                                                                                              : Simplices{other, own});
            double upper_bound = ranking.upper_bound_of(leaf.object);

            walk.steps_left -= OfPoints ? 0 : STEPS_PER_PAIR;
            if (!lists && bounds.hi < upper_bound)
                ranking.lower(leaf.object, bounds.hi);
            if (lists && bounds.lo <= upper_bound) {
                append_found(search, {probe, leaf.primitive}, XP_UNSURE);
                walk.steps_left = ties_left-- ? walk.steps_left : -1;
            }
        }
    }

    __device__ void find(Span object)
    {
        if (object.end - object.first > XP_DEVICE_MOST_PARTS)
            walk.steps_left = -1;
#pragma unroll 1
        for (int pass = 0; pass < 2; pass++)
#pragma unroll 1
            for (uint32_t probe = object.first; probe < object.end && walk.steps_left >= 0; probe++)
                walk_from(probe, pass);
#pragma unroll 1
        for (uint32_t probe = object.first; probe < object.end && walk.steps_left < 0; probe++)
            decline(search, probe);
        atomicAdd(&search.counts->candidates, tested);
    }
};

/* There is a thread for each primitive. Objects may be empty, and so be more than that. */
template <bool OfPoints> XP_INLINE void find_neighbours(const XpGpuWalk &w)
{
    const XpGpuSide &side = w.search.probe;
    uint32_t threads = side.end - side.first, last = side.primitives[side.end - 1].object;

    if (thread_index() >= threads)
        return;
#pragma unroll 1
    for (uint32_t object = side.primitives[side.first].object + thread_index(); object <= last; object += threads)
        Finder<OfPoints>(w).find({start_of(side, object), start_of(side, object + 1)});
}

/* Points need far fewer registers. */
XP_KERNEL_WITHIN(128) xp_near_points(XpGpuWalk w)
{
    find_neighbours<true>(w);
}

XP_KERNEL xp_near_objects(XpGpuWalk w)
{
    find_neighbours<false>(w);
}
