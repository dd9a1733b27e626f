#include "algo/region/candidates.h"

XpPairRange xp_pairs_sort(XpEnv *env, XpPrimitivePairs *pairs)
{
    XP_SORT(env, *pairs, xp_pair_order);
    return (XpPairRange){pairs->at, pairs->count};
}

XpPairRange xp_pairs_take(XpPairRange *pairs, uint32_t primitive)
{
    XpPairRange own = {pairs->at, 0};

    XP_ASSERT(xp_pairs_next(*pairs, primitive) == primitive);
    for (; pairs->count && pairs->at->primitive == primitive; pairs->at++, pairs->count--)
        own.count++;
    return own;
}

XpPairRange xp_pairs_from(XpPairRange pairs, uint32_t primitive)
{
    for (size_t count = pairs.count; count > 0; count /= 2)
        if (pairs.at[count / 2].primitive < primitive) {
            pairs.at += count / 2 + 1;
            pairs.count -= count / 2 + 1;
            count--;
        }
    return pairs;
}

XpPairRange xp_pairs_find(XpPairRange pairs, uint32_t primitive)
{
    pairs = xp_pairs_from(pairs, primitive);
    return xp_pairs_take(&pairs, primitive);
}

bool xp_edges_meet(const XpShapes *shapes, const XpCandidate *candidate)
{
    const double *p = xp_primitive_points(shapes, candidate->primitive),
                 *q = xp_primitive_points(candidate->shapes, candidate->other);
    XpContact contact;

    return candidate->cross || xp_point_equal(p, q, 2) || xp_point_equal(p, q + 2, 2) || xp_point_equal(p + 2, q, 2) ||
           xp_point_equal(p + 2, q + 2, 2) ||
           xp_contact_find(xp_primitive_simplex(shapes, candidate->primitive),
                           xp_primitive_simplex(candidate->shapes, candidate->other), false, &contact);
}
