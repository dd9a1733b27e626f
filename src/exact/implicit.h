/*
 * Constructed points.
 *
 * Every point that xpred constructs lies on a segment, where a line or a plane cuts it. A spot keeps that recipe, so it
 * can be compared exactly, and rounded once at the end.
 */
#ifndef XP_EXACT_IMPLICIT_H
#define XP_EXACT_IMPLICIT_H

#include "exact/float128.h"
#include "exact/predicates.h"

typedef enum XpCut {
    XP_AT_VERTEX, /* the point cut[0] itself */
    XP_AT_LINE,   /* the line through cut[0] and cut[1], seen along `axis`; the ends are on either side of it */
    XP_AT_PLANE,  /* the plane through all three; likewise */
} XpCut;

typedef struct XpSpot {
    const double *from, *to; /* the segment; a vertex may do without */
    const double *cut[3];
    uint8_t type, axis, dims;
} XpSpot;

static inline XpSpot xp_spot_at(const double *vertex, const double *from, const double *to, int dims)
{
    return (XpSpot){.from = from, .to = to, .cut = {vertex}, .type = XP_AT_VERTEX, .dims = dims};
}

/* For each of up to four quantities that run evenly from `starts` to `ends`, the nearest double to its value here. */
void xp_spot_interpolate(const XpSpot *spot, const double *starts, const double *ends, int count, double *values);

/* The nearest double to each coordinate. */
void xp_spot_round(const XpSpot *spot, double *point);

/* The share of the way along the segment, within 2^-62. */
long double xp_spot_fraction(const XpSpot *spot);

/* The same within 2^-92. */
XpQuad xp_spot_fine_fraction(const XpSpot *spot);

/* Orders two spots of one segment, exactly. */
int xp_spot_compare(const XpSpot *p, const XpSpot *q);

#endif
