/* A hash set with linear probing, which keeps a pair from being listed twice. */
#pragma once

#include "primitive.cuh"

#define MOST_PROBES 64

/* Numbers are below 2^30, so the top bits are free to tell the two kinds of key apart, and from a vacant slot. */
XP_INLINE XpCount key_of_primitives(XpGpuPair pair)
{
    return (XpCount)pair.probe << 32 | pair.build | 1ULL << 62;
}

XP_INLINE XpCount key_of_objects(XpGpuPair pair)
{
    return (XpCount)pair.probe << 32 | pair.build | 1ULL << 63;
}

XP_INLINE XpCount *slot_for(const XpGpuJoin &j, XpCount key, unsigned probe)
{
    return &j.set[((key * 0x9e3779b97f4a7c15ULL >> 32) + probe) & (j.set_room - 1)];
}

/* Returns whether it is new. */
XP_INLINE bool insert(const XpGpuJoin &j, XpCount key)
{
#pragma unroll 1
    for (unsigned probe = 0; probe < MOST_PROBES; probe++) {
        XpCount before = atomicCAS(slot_for(j, key, probe), 0, key);

        if (before == 0 || before == key)
            return before == 0;
    }
    atomicAdd(&j.search.counts->unplaced, 1ULL);
    return true;
}

/* The early exit, by relaxed loads. It may overlook a pair of objects that is settled, which costs only a test. */
XP_INLINE bool is_settled(const XpGpuJoin &j, XpGpuPair objects)
{
    XpCount key = key_of_objects(objects);

    return j.by_objects &&
           (*(volatile XpCount *)slot_for(j, key, 0) == key || *(volatile XpCount *)slot_for(j, key, 1) == key);
}
