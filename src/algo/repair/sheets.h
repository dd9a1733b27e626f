/* Tells sheets, such as topography or a fin, from solids with gaps, and caps only the gaps. */
#ifndef XP_ALGO_REPAIR_SHEETS_H
#define XP_ALGO_REPAIR_SHEETS_H

#include "geom/shapes.h"

/* Sums over soups. */
typedef struct XpDamage {
    long double faces, sheets, caps; /* areas; the first includes the second */
    long double heaps; /* of faces that would be a sheet but for their depth: a stockpile, or one wall of a vein */
    double edge[6];    /* an open edge, if there is any */
} XpDamage;

/* Of an ended soup, which it ends again. Returns whether every edge was used an even number of times already. */
bool xp_cap_gaps(XpEnv *env, XpShapes *soup, XpDamage *damage);

#endif
