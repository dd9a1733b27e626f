/* The candidates between two objects, sorted, for algorithms that follow one object's segments in turn. */
#ifndef XP_ALGO_REGION_CANDIDATES_H
#define XP_ALGO_REGION_CANDIDATES_H

#include "engine/search.h"

/* A primitive of the first object that may meet one of the second's boundary. */
typedef struct XpPrimitivePair {
    uint32_t primitive, other;
    bool cross; /* they certainly cross */
} XpPrimitivePair;

typedef XP_VECTOR(XpPrimitivePair) XpPrimitivePairs;

/* Consecutive pairs in xp_pair_order, which are used up from the front. */
typedef struct XpPairRange {
    const XpPrimitivePair *at;
    size_t count;
} XpPairRange;

static inline int xp_pair_order(const void *first, const void *second)
{
    const XpPrimitivePair *a = first, *b = second;

    return a->primitive != b->primitive ? XP_COMPARE(a->primitive, b->primitive) : XP_COMPARE(a->other, b->other);
}

/* The first primitive that has a pair, or `end` if that comes sooner. */
static inline uint32_t xp_pairs_next(XpPairRange pairs, uint32_t end)
{
    return pairs.count ? XP_MIN(pairs.at->primitive, end) : end;
}

/* Sorts a vector, and gives all of it. */
XpPairRange xp_pairs_sort(XpEnv *env, XpPrimitivePairs *pairs);

/* Takes a primitive's pairs off the front. */
XpPairRange xp_pairs_take(XpPairRange *pairs, uint32_t primitive);

/* By binary search: the pairs from a primitive's on, and just its own. */
XpPairRange xp_pairs_from(XpPairRange pairs, uint32_t primitive);
XpPairRange xp_pairs_find(XpPairRange pairs, uint32_t primitive);

/*
 * Whether the two 2D segments of a candidate truly meet. Which others a filter lets through differs by engine and
 * setting, and must not decide how an area's terms are grouped, since that shows in its last bits.
 */
bool xp_edges_meet(const XpShapes *shapes, const XpCandidate *candidate);

#endif
