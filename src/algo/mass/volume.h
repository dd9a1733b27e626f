/* The volume that two solids share, without building their intersection. */
#ifndef XP_ALGO_MASS_VOLUME_H
#define XP_ALGO_MASS_VOLUME_H

#include "base/map.h"
#include "algo/mass/bounded.h"
#include "algo/region/locate.h"
#include "algo/solid/orient.h"

/* One thread's state. Set `locator` and `arranger`, and zero the rest. */
typedef struct XpVolumeScratch {
    XpLocator *locator;
    XpArranger *arranger;
    XpIndices runs, above, near, candidates;
    XpMap tried;
    void *roofs; /* for algo/mass/prisms.h */
} XpVolumeScratch;

long double xp_volume_of(XpVolumeScratch *scratch, XpPrepared *solid);

/* Returns whether the interiors overlap. */
bool xp_volume_shared(XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b, long double *volume);
void xp_volume_scratch_release(XpVolumeScratch *scratch);

/* The rest are the steps of xp_volume_shared. */

/* Exact. Only `a` may be a box. */
bool xp_interiors_overlap(XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b);

/* Exact, but for a triangle with no area, which may be said to enter when it does not. */
bool xp_triangle_enters_box(const double *const *triangle, const XpBox *box);

/* With so many bits. If `a` is a box, scratch->above must hold the triangles of `b` in and over it. */
XpBoundedValue xp_prisms_sum_53(XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b);
XpBoundedValue xp_prisms_sum_64(XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b);
XpBoundedValue xp_prisms_sum_113(XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b);

#endif
