/*
 * Chooses the samples of a site, with a thread for each, by the rules of algo/estimate/estimation.h.
 *
 * It goes outward by bands, as the CPU does. A band is the next few samples that no limit bars yet, and is gathered by
 * branch and bound. Its first is sure to be taken, so there are no more bands than samples.
 *
 * Invariant: the site's list has those that are taken and then the band, all in order. Every sample before the last
 * taken is either taken or barred for good. So the list and an XpGpuChoosing are the whole state, and a thread that
 * runs out of steps goes on in the next launch.
 */
#pragma once

#include "samples.cuh"
#include "walk.cuh"

#define CHOICE_STEPS (1 << 13)
#define COUNT_BITS 8

static_assert(XP_DEVICE_MOST_SAMPLES < 1 << COUNT_BITS, "an octant's count fits");

/* One site's list. Those of neighbouring threads are interleaved. */
struct NearList {
    XpGpuNear *first;
    uint32_t stride;

    __device__ NearList(const XpGpuEstimation &g) : first(g.lists + thread_index()), stride(g.count)
    {
    }

    __device__ XpGpuNear &operator[](uint32_t i) const
    {
        return first[(size_t)i * stride];
    }
};

XP_INLINE void offset_to(const XpPointSample &sample, const XpSite &site, double *offset)
{
#pragma unroll
    for (int k = 0; k < 3; k++)
        offset[k] = sample.at[k] - site.at[k];
}

struct Chooser : XpGpuChoosing {
    const XpGpuEstimation &g;
    XpSite site;
    NearList list;
    Walk walk;

    /* Of the band at hand. */
    const XpNeighbourhood *rule;
    uint32_t end; /* that the list may grow to */
    unsigned wanted_octants;
    double bound;
    float weights[3], reach;

    __device__ Chooser(const XpGpuEstimation &g)
        : XpGpuChoosing(g.choices[thread_index()]), g(g), site(g.sites[thread_index()]), list(g),
          walk(g.tree, CHOICE_STEPS)
    {
        walk.own = node_of(g.tree, box_in_frame(g.frame, site.at));
        walk.node = node;
        walk.trail = trail;
    }

    __device__ unsigned open_octants() const
    {
        return ~closed_octants & XP_ALL_OCTANTS;
    }

    /* Where limits may bar some of the band, it is twice as long as is needed. */
    __device__ void set_band()
    {
        rule = &g.estimation->passes[pass];

        bool has_limits = rule->most_per_hole < rule->most || rule->most_per_octant < rule->most;
        uint32_t needed = (rule->takes_fewest && taken < rule->least ? rule->least : rule->most) - taken;

        end = taken + (has_limits ? 2 * needed : needed);
        wanted_octants = rule->reach.shares_axes ? open_octants() : XP_ALL_OCTANTS;
#pragma unroll
        for (int k = 0; k < 3; k++)
            weights[k] = g.gauges[pass].weights[k];
        listed = max(listed, taken);
        set_bound();
    }

    __device__ void set_bound()
    {
        bound = listed == end ? list[end - 1].distance : rule->ellipsoid.limit;
        reach = reach_of(bound * g.gauges[pass].scale);
    }

    /* Does it reach into an octant that is wanted? The boxes allow for the rounding of xp_octant_of. */
    __device__ bool meets_octants(const XpGpuNode &box) const
    {
        unsigned octants = wanted_octants;

#pragma unroll
        for (int k = 0; k < 3; k++) {
            unsigned below = k == 0 ? 0xaa : k == 1 ? 0xcc : 0xf0;

            octants &= box.hi[k] < walk.own.lo[k] ? below : box.lo[k] > walk.own.hi[k] ? ~below : ~0U;
        }
        return octants;
    }

    __device__ float gap_if_wanted(const XpGpuNode &box) const
    {
        float gap = walk.gap_to(box, weights);
        bool is_wanted = gap <= reach && box.first_domain <= site.domain && site.domain <= box.last_domain;

        return is_wanted && (wanted_octants == XP_ALL_OCTANTS || meets_octants(box)) ? gap : INFINITY;
    }

    __device__ bool is_before(const XpGpuNear &a, const XpGpuNear &b) const
    {
        if (a.distance != b.distance)
            return a.distance < b.distance;

        const XpPointSample &s = g.samples[a.sample], &t = g.samples[b.sample];

        return s.key != t.key ? s.key < t.key : xp_point_compare(s.at, t.at, 3) < 0;
    }

    __device__ uint32_t taken_from(uint32_t hole)
    {
        uint32_t count = 0;

#pragma unroll 4
        for (uint32_t i = 0; i < taken && hole != XP_NO_HOLE; i++)
            count += list[i].hole == hole;
        walk.steps_left -= taken / 4;
        return count;
    }

    __device__ unsigned octant_of(uint32_t sample) const
    {
        double offset[3];

        if (rule->most_per_octant == XP_NO_LIMIT)
            return 0;
        offset_to(g.samples[sample], site, offset);
        return xp_octant_of(rule, offset);
    }

    __device__ bool is_barred(const XpGpuNear &near)
    {
        return (closed_octants && closed_octants >> octant_of(near.sample) & 1) ||
               (taken >= rule->most_per_hole && taken_from(near.hole) == rule->most_per_hole);
    }

    /* By insertion, which is short, since the walk finds the nearer first. */
    __device__ void gather(uint32_t index)
    {
        const XpPointSample &sample = g.samples[index];
        double offset[3];

        offset_to(sample, site, offset);

        XpGpuNear near = {XP_DISTANCE_IN(&rule->ellipsoid, offset), index, sample.hole};

        if (near.distance > bound || (listed == end && !is_before(near, list[end - 1])) ||
            (taken && !is_before(list[taken - 1], near)) || is_barred(near) ||
            (site.leaves_own_out && xp_point_equal(sample.at, site.at, 3)))
            return;
        listed += listed < end;

        uint32_t place = listed - 1;

        for (; place > taken && is_before(near, list[place - 1]); place--)
            list[place] = list[place - 1];
        list[place] = near;
        walk.steps_left -= (listed - place) / 4;
        set_bound();
    }

    /* Returns whether the pass is over. */
    __device__ bool take_band()
    {
        for (uint32_t i = taken; i < listed; i++) {
            XpGpuNear near = list[i];
            uint32_t in_hole = taken_from(near.hole), octant = octant_of(near.sample);

            if (in_hole == rule->most_per_hole || closed_octants >> octant & 1)
                continue;
            holes += in_hole == 0;
            list[taken++] = near;
            octant_counts += 1ULL << COUNT_BITS * octant;
            if ((octant_counts >> COUNT_BITS * octant) % (1 << COUNT_BITS) == rule->most_per_octant)
                closed_octants |= 1 << octant;
            if (xp_has_all(rule, taken, holes, open_octants()))
                return true;
        }
        return listed < end;
    }

    __device__ void end_pass()
    {
        is_done = xp_has_enough(rule, taken, holes) || pass + 1 == g.estimation->pass_count;
        if (!is_done) {
            pass++;
            octant_counts = taken = holes = closed_octants = 0;
        }
    }
};

XP_KERNEL_WITHIN(128) xp_choose(XpGpuEstimation g)
{
    if (thread_index() >= g.count)
        return;

    Chooser c(g);

    while (!c.is_done && c.walk.steps_left > 0) {
        if (!c.walk.trail)
            c.walk.restart();
        c.set_band();
        for (XpGpuNode leaf; c.walk.next([&](const XpGpuNode &box) { return c.gap_if_wanted(box); }, &leaf);)
            c.gather(c.walk.node - g.tree.leaves);
        if (c.walk.trail)
            break;
        if (c.take_band())
            c.end_pass();
        c.listed = 0;
    }
    c.node = c.walk.node;
    c.trail = c.walk.trail;
    g.choices[thread_index()] = c;
    if (!c.is_done)
        atomicAdd(&g.counts->unfinished, 1ULL);
}
