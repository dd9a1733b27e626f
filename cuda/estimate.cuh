/* Estimates a site from its chosen samples, with a thread for each, by the CPU's own arithmetic. */
#pragma once

#include "choice.cuh"
#include "interleaved.cuh"

typedef Interleaved XpStoredReal;

#include "algo/estimate/weights.h"

static_assert(sizeof(XpEquation) == XP_EQUATION_REALS * sizeof(XpStoredReal), "the host makes room for these");

XP_INLINE void order_by_place(const XpGpuEstimation &g, NearList list, uint32_t count)
{
    for (uint32_t i = 1; i < count; i++) {
        XpGpuNear own = list[i];
        uint32_t place = i;

        for (; place && xp_point_compare(g.samples[own.sample].at, g.samples[list[place - 1].sample].at, 3) < 0;
             place--)
            list[place] = list[place - 1];
        list[place] = own;
    }
}

XP_INLINE XpSystem system_of(const XpGpuEstimation &g, const XpSite &site, NearList list, uint32_t count)
{
    XpCount warp = thread_index() / XP_WARP_THREADS, lane = thread_index() % XP_WARP_THREADS;
    XpEquation *rows = (XpEquation *)(g.systems + warp * XP_WARP_THREADS * g.system_reals + lane);
    XpSystem system = {(int)count, rows, (XpStoredReal *)(rows + g.estimation->most)};
    XpPointSample first = g.samples[list[0].sample];

#pragma unroll
    for (int k = 0; k < 3; k++)
        system.centre[k] = site.at[k] - first.at[k];
    for (uint32_t i = 0; i < count; i++) {
        XpGpuNear near = list[i];
        XpPointSample sample = g.samples[near.sample];

#pragma unroll
        for (int k = 0; k < 3; k++)
            rows[i].at[k] = sample.at[k] - first.at[k];
        rows[i].value = sample.value;
        rows[i].distance = near.distance;
        rows[i].used = 1;
    }
    return system;
}

XP_INLINE double nearest_of(const XpGpuEstimation &g, const XpSite &site, NearList list, uint32_t count)
{
    double least = INFINITY, offset[3];

    for (uint32_t i = 0; i < count; i++) {
        offset_to(g.samples[list[i].sample], site, offset);
        least = fmin(least, XP_ALONG(offset, offset));
    }
    return sqrt(least);
}

XP_KERNEL_WITHIN(128) xp_estimate(XpGpuEstimation g)
{
    if (thread_index() >= g.count)
        return;

    const XpEstimator *e = &g.estimation->estimator;
    XpGpuChoosing choice = g.choices[thread_index()];
    XpSite site = g.sites[thread_index()];
    NearList list(g);
    XpSiteEstimate result = {XP_NOT_ESTIMATED, NAN, choice.taken, choice.holes, 0};

    if (xp_has_enough(&g.estimation->passes[choice.pass], choice.taken, choice.holes)) {
        if (xp_copies_first(e, list[0].distance)) {
            result.estimated = xp_copy_of(e, g.samples[list[0].sample].value);
        } else {
            if (xp_solves_by_place(e, choice.taken))
                order_by_place(g, list, choice.taken);

            XpSystem system = system_of(g, site, list, choice.taken);
            XpSolution s = xp_solve_system(&system, e);

            result.estimated = xp_if_sound({s.value, s.variance, s.slope, s.negative_weight}, s.growth);
        }
        if (e->method == XP_NEAREST)
            result.samples = result.holes = 1;
        result.nearest = nearest_of(g, site, list, result.samples);
        result.pass = choice.pass + 1;
    }
    g.estimates[thread_index()] = result;
}
