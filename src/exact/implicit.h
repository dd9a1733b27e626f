/*
 * Implicit points, as in Attene's indirect predicates.
 *
 * Every point that xpred constructs lies on a segment, where a line or a plane cuts it. An implicit point keeps those
 * inputs in place of coordinates, so it can be compared exactly, and rounded once at the end.
 */
#ifndef XP_EXACT_IMPLICIT_H
#define XP_EXACT_IMPLICIT_H

#include "exact/double_double.h"
#include "exact/float128.h"
#include "exact/predicates.h"

static inline XpImplicitPoint xp_implicit_vertex(const double *vertex, const double *from, const double *to, int dims)
{
    return (XpImplicitPoint){.from = from, .to = to, .cut = {vertex}, .type = XP_AT_VERTEX, .dims = dims};
}

/* Linear interpolation of up to four quantities from `starts` to `ends`, each correctly rounded. */
void xp_implicit_interpolate(const XpImplicitPoint *p, const double *starts, const double *ends, int count,
                             double *values);

/* The nearest double to each coordinate. */
void xp_implicit_round(const XpImplicitPoint *p, double *point);

/* Its parameter t along the segment, within 2^-62. */
long double xp_implicit_fraction(const XpImplicitPoint *p);

/* The same within 2^-92. */
XpFloat128 xp_implicit_fine_fraction(const XpImplicitPoint *p);

/* Orders two implicit points along their one segment, exactly. */
int xp_implicit_compare(const XpImplicitPoint *p, const XpImplicitPoint *q);

/* The parameter t as a quotient, of degree 3 at most. */
void xp_implicit_exact_fraction(const XpImplicitPoint *p, XpBigFloat *numerator, XpBigFloat *denominator);

/* An estimate that errs by more than this share of its inputs' extent is refused. */
#define XP_ESTIMATE_PRECISION 0x1p-80

/* The coordinates of a point on a segment in space, each within its `error`. Returns false if it is refused. */
bool xp_implicit_estimate(const XpImplicitPoint *p, XpDoubleDouble *x, XpDouble4 *error);

#endif
