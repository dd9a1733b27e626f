/*
 * Walks along a segment through a region, and splits it into legs that are each wholly in, on or out of it.
 *
 * What is followed is the segment moved by (e, e^2, e^3), which crosses the boundary cleanly or not at all. Where the
 * true segment is off the boundary the two agree, and where it runs along the boundary the leg says so.
 */
#ifndef XP_ALGO_REGION_CLASSIFY_H
#define XP_ALGO_REGION_CLASSIFY_H

#include "engine/search.h"
#include "algo/region/locate.h"

#define XP_NO_PRIMITIVE UINT32_MAX

/* A part of one object that may meet a part of another's boundary. */
typedef struct XpTouch {
    const XpObject *object, *region;
    uint32_t primitive, other;
    bool cross; /* they certainly cross */
} XpTouch;

typedef XP_VECTOR(XpTouch) XpTouches;

/* A stretch of positive length, up to the next leg's start or the segment's end. */
typedef struct XpSpan {
    XpImplicitPoint start;
    bool inside;        /* on the side that the segment was moved to */
    bool inside_across; /* on the other; 2D only */
    bool along;         /* it runs along a boundary part before `own` */
} XpSpan;

typedef XP_VECTOR(XpSpan) XpSpans;

typedef struct XpClassifier {
    XpLocator *locator;
    XP_VECTOR(struct XpEvent) events;
} XpClassifier;

/*
 * Whether the two 2D segments of a hit truly meet. Which others a filter lets through differs by engine and setting,
 * and must not decide how an area's terms are grouped, since that shows in its last bits.
 */
bool xp_edges_meet(const XpShapes *shapes, const XpCandidate *candidate);

/* Orders touches by object, region, part and other part. */
void xp_touches_sort(XpEnv *env, XpTouch *touches, size_t count);

/* The first of the sorted touches that is not before the given object, region and part. */
const XpTouch *xp_touches_seek(const XpTouch *touches, size_t count, XpTouch sought);

/* The end of the touches, from `first` on, that share its object and region, or its part. */
const XpTouch *xp_touches_of_pair(const XpTouch *first, const XpTouch *end);
const XpTouch *xp_touches_of_primitive(const XpTouch *first, const XpTouch *end);

/*
 * Sets `spans` for a segment of positive length, given all its touches. `own` is the segment's index if it is itself
 * part of the region's boundary, and else XP_NO_PRIMITIVE.
 */
void xp_classify_segment(XpClassifier *classifier, XpSimplex segment, const XpObject *region, const XpTouch *first,
                         const XpTouch *end, uint32_t own, XpSpans *spans);

#endif
