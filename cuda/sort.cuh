/*
 * One pass of a stable merge sort. Each item finds its place by itself: its rank in its own run, plus its rank in each
 * of the others by binary search. Neighbouring threads search nearly the same items, so the loads coalesce.
 */
#pragma once

#include "primitive.cuh"

XP_INLINE bool is_before(const XpGpuItem &a, const XpGpuItem &b, bool if_equal)
{
    return a.major != b.major ? a.major < b.major : a.minor != b.minor ? a.minor < b.minor : if_equal;
}

XP_KERNEL xp_merge(XpGpuMerge m)
{
    XpCount own = thread_index(), span = (XpCount)m.run * XP_MERGE_WAYS, first = own / span * span, place = first;

    if (own >= m.count)
        return;

    XpGpuItem item = m.from[own];

#pragma unroll 1
    for (XpCount start = first; start < min(first + span, (XpCount)m.count); start += m.run) {
        uint32_t lo = start, hi = min(start + m.run, (XpCount)m.count);

        if (own - start < m.run)
            lo = hi = own;
        while (lo < hi) {
            uint32_t middle = lo + (hi - lo) / 2;

            if (is_before(m.from[middle], item, start < own))
                lo = middle + 1;
            else
                hi = middle;
        }
        place += lo - start;
    }
    m.to[place] = item;
}
