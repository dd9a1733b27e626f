/*
 * Indexes samples in the tree of tree.cuh, by their coordinates in the search's frame. They are sorted by domain and
 * then along the Hilbert curve, and the leaves are the samples in that order.
 */
#pragma once

#include "tree.cuh"

#define HILBERT_BITS 21
#define MINOR_BITS 31

XP_INLINE XpBox box_in_frame(const XpFrame &frame, const double *point)
{
    XpBox box;

    xp_frame_bounds(&frame, point, box.lo, box.hi);
    return box;
}

XP_KERNEL xp_sample_keys(XpGpuSampleBuild b)
{
    uint32_t own = thread_index();

    if (own >= b.count)
        return;

    const XpPointSample &sample = b.from[own];
    XpCount place = hilbert_index(box_in_frame(b.frame, sample.at), b.bounds, 3, HILBERT_BITS);

    b.items[own] = {(XpCount)sample.domain << 32 | place >> MINOR_BITS, (uint32_t)place % (1U << MINOR_BITS), own};
}

XP_INLINE bool share_key(const XpGpuItem &a, const XpGpuItem &b)
{
    return a.major == b.major && a.minor == b.minor;
}

/* Twins have one key. So those whose key is their own go to the front of the array, and the rest to its back. */
XP_KERNEL xp_part_twins(XpGpuSampleBuild b)
{
    uint32_t own = thread_index();

    if (own >= b.count)
        return;

    XpGpuItem item = b.items[own];
    bool is_shared =
        (own > 0 && share_key(item, b.items[own - 1])) || (own + 1 < b.count && share_key(item, b.items[own + 1]));

    b.to[is_shared ? b.count - 1 - atomicAdd(&b.counts->hard, 1ULL) : atomicAdd(&b.counts->found, 1ULL)] =
        b.from[item.value];
}

XP_KERNEL xp_order_samples(XpGpuSampleBuild b)
{
    if (thread_index() < b.count)
        b.to[thread_index()] = b.from[b.items[thread_index()].value];
}

XP_KERNEL xp_sample_leaves(XpGpuSampleBuild b)
{
    uint32_t leaf = thread_index();
    XpGpuNode node = empty_node();

    if (leaf < b.count) {
        node = node_of(b.tree, box_in_frame(b.frame, b.to[leaf].at));
        node.first_domain = node.last_domain = b.to[leaf].domain;
    }
    if (leaf < b.tree.leaves)
        b.tree.nodes[b.tree.leaves + leaf] = node;
}
