/* The volume that two solids share, without building their intersection. */
#ifndef XP_VOLUME_H
#define XP_VOLUME_H

#include "solid/body.h"

/* One thread's state. Set `locator`, and zero the rest. */
typedef struct XpGauge {
    XpLocator *locator;
    XpFound found;
    XpIndices column, near, candidates;
    XpMap tried;
} XpGauge;

long double xp_volume_of(XpGauge *gauge, const XpObject *solid);

/* Whether the interiors overlap, which is decided exactly. */
bool xp_volume_shared(XpGauge *gauge, const XpObject *a, const XpObject *b, long double *volume);
void xp_gauge_release(XpGauge *gauge);

/* Sets `parts` to the triangles of a solid whose boxes meet `box`. */
void xp_gauge_gather(XpGauge *gauge, const XpObject *solid, const XpBox *box, XpIndices *parts);

/* The exact half of xp_volume_shared. gauge->near holds the triangles of b that meet a's box. */
bool xp_interiors_overlap(XpGauge *gauge, const XpObject *a, const XpObject *b);

#endif
