/* Locates many points at once, which is several times as fast as one by one when their regions are not in cache. */
#ifndef XP_ALGO_REGION_LOCATE_BATCH_H
#define XP_ALGO_REGION_LOCATE_BATCH_H

#include "algo/region/locate.h"

#define XP_LOCATE_BATCH 128

typedef struct XpPointQuery {
    XpPrepared *region;
    const double *point;
    XpLocation location;
    bool owned; /* the point, once moved, is inside */
} XpPointQuery;

/* Sets the last two fields of up to XP_LOCATE_BATCH. */
void xp_locate_batch(XpLocator *locator, XpPointQuery *queries, size_t count);

#endif
