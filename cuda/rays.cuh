/* Finds the regions that hold a point, with a thread for each. A thread that runs out of steps declines its point. */
#pragma once

#include "walk.cuh"

#include "geom/ray_filter.h"

#define POLYGON_BITS 64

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
    Walk walk(w.tree, point.corners == 1 ? MOST_STEPS : 0);
    XpGpuNode leaf = {};
    XpCount inside = 0; /* the winding number, or a bit for each polygon */

    walk.start_from(point);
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
