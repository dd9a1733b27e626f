/* The lists of pairs, and a hash set with linear probing that keeps each from being listed twice. */
#pragma once

#include "primitive.cuh"

#define MOST_PROBES 64

/* Numbers are below 2^30, so the top bits are free to tell the two kinds of key apart, and from a vacant slot. */
XP_DEVICE XpCount key_of(XpGpuPair pair)
{
    return (XpCount)pair.probe << 32 | pair.build | 1ULL << 62;
}

XP_DEVICE XpCount key_of(XpGpuPrimitive probe, XpGpuPrimitive build)
{
    return (XpCount)probe.object << 32 | build.object | 1ULL << 63;
}

XP_DEVICE XpCount *slot_for(const XpGpuBatch &b, XpCount key, unsigned probe)
{
    return &b.set[((key * 0x9e3779b97f4a7c15ULL >> 32) + probe) & (b.set_room - 1)];
}

/* Returns whether it is new. */
XP_DEVICE bool insert(const XpGpuBatch &b, XpCount key)
{
#pragma unroll 1
    for (unsigned probe = 0; probe < MOST_PROBES; probe++) {
        XpCount before = atomicCAS(slot_for(b, key, probe), 0, key);

        if (before == 0 || before == key)
            return before == 0;
    }
    atomicAdd(&b.counts->unplaced, 1ULL);
    return true;
}

/* The early exit. It may overlook a pair of objects that is settled, which costs only a test. */
XP_DEVICE bool is_settled(const XpGpuBatch &b, XpGpuPrimitive probe, XpGpuPrimitive build)
{
    XpCount key = key_of(probe, build);

    return b.by_objects && (*slot_for(b, key, 0) == key || *slot_for(b, key, 1) == key);
}

XP_DEVICE void append(const XpGpuBatch &b, XpGpuPair *list, XpCount *count, XpGpuPair pair)
{
    XpCount slot = atomicAdd(count, 1ULL);

    if (slot < b.pair_room)
        list[slot] = pair;
}

XP_DEVICE void append_found(const XpGpuBatch &b, XpGpuPair pair, bool crosses)
{
    append(b, b.found, &b.counts->found, {pair.probe, pair.build | (crosses ? XP_CROSSES : 0)});
}
