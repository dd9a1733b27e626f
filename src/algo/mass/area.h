/*
 * The area that two regions share, without building their intersection.
 *
 * By Green's theorem an area is a sum of local terms along its boundary, and the boundary of an intersection is made of
 * the spans of each region's edges that lie in the other. Which spans count is decided exactly; only their terms are
 * rounded.
 */
#ifndef XP_ALGO_MASS_AREA_H
#define XP_ALGO_MASS_AREA_H

#include "algo/region/classify.h"

/* One thread's state. Set `search`, `arena` and the classifier's locator, and zero the rest. */
typedef struct XpAreaScratch {
    XpClassifier classifier;
    XpSearch *search;
    XpArena *arena;
    XpSpans own_spans, other_spans;
    XpPrimitivePairs pairs;
    XpIndices rings;
} XpAreaScratch;

long double xp_area_of(XpAreaScratch *scratch, XpPrepared *region);

/* What some rings of a region bring to its area, about an origin, and to its perimeter. */
XpFloat128 xp_area_terms(XpAreaScratch *scratch, XpPrepared *region, const XpChain *rings, size_t count,
                         const double *origin, long double *length);

/* Whether the interiors overlap. The pairs are just those of a's edges and b's that meet. */
bool xp_area_shared(XpAreaScratch *scratch, XpPrepared *a, XpPrepared *b, XpPairRange pairs, long double *area);

void xp_area_scratch_release(XpAreaScratch *scratch);

#endif
