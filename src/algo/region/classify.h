/*
 * Classifies a segment against a region: splits it into spans that are each wholly in, on or out of it.
 *
 * One ray gives the state at its start, and each crossing, in exact order, toggles it. What is followed is the
 * perturbed segment (exact/perturb.h), which crosses the boundary cleanly or not at all. Where the true segment is off
 * the boundary the two agree, and where it runs along the boundary the span says so.
 */
#ifndef XP_ALGO_REGION_CLASSIFY_H
#define XP_ALGO_REGION_CLASSIFY_H

#include "algo/region/candidates.h"
#include "algo/region/locate.h"

#define XP_NO_PRIMITIVE UINT32_MAX

/* It has positive length, and lasts up to the next span's start or the segment's end. */
typedef struct XpSpan {
    XpImplicitPoint start;
    bool inside;        /* on the side that the segment was moved to */
    bool inside_across; /* on the other; 2D only */
    bool along;         /* it runs along a boundary primitive before `own` */
} XpSpan;

typedef XP_VECTOR(XpSpan) XpSpans;

typedef struct XpClassifier {
    XpLocator *locator;
    XP_VECTOR(struct XpEvent) events;
} XpClassifier;

/*
 * Sets `spans` for a segment of positive length, given all its candidates. `own` is the segment's index if it is itself
 * part of the region's boundary, and else XP_NO_PRIMITIVE.
 */
void xp_classify_segment(XpClassifier *classifier, XpSimplex segment, XpPrepared *region, XpPairRange pairs,
                         uint32_t own, XpSpans *spans);

#endif
