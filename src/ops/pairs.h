/* Whether two objects meet, for those so small that trying every pair of primitives beats an index. */
#ifndef XP_OPS_PAIRS_H
#define XP_OPS_PAIRS_H

#include "algo/region/locate.h"
#include "ops/list.h"

static inline bool xp_feature_is_small(const XpFeature *feature)
{
    return feature->object->primitive_count <= 32;
}

/* In or on the region, which may be NULL. */
bool xp_has_anchor_in(XpLocator *locator, const XpFeature *own, XpPrepared *region);

bool xp_small_features_meet(XpLocator *locator, const XpFeature *a, const XpFeature *b);

#endif
