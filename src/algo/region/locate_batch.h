/* Locates many points at once, which is several times as fast as one by one when their regions are not in cache. */
#ifndef XP_ALGO_REGION_LOCATE_BATCH_H
#define XP_ALGO_REGION_LOCATE_BATCH_H

#include "algo/region/locate.h"

#define XP_SOUNDINGS 128

typedef struct XpSounding {
    const XpObject *region;
    const double *point;
    XpLocation location;
    bool owned; /* the point, once moved, is inside */
} XpSounding;

/* Sets the last two fields of up to XP_SOUNDINGS. */
void xp_sound(XpLocator *locator, XpSounding *soundings, size_t count);

#endif
