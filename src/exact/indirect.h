/*
 * Indirect predicates (Attene) on the implicit points of a mesh arrangement: input vertices, points where an edge meets
 * a plane or another edge, and points where three planes meet.
 *
 * Each point carries its correctly rounded coordinates. They serve three ends: they feed the filters; points that are
 * equal have equal ones, however they were constructed; and they are what a result is written with.
 */
#ifndef XP_EXACT_INDIRECT_H
#define XP_EXACT_INDIRECT_H

#include "exact/implicit.h"

/* The true point is at + rest, to within the `error` of its XpIndirectPoint. */
typedef struct XpFinePoint {
    double at[3]; /* the nearest doubles, never -0 */
    double rest[3];
} XpFinePoint;

typedef struct XpIndirectPoint {
    XpFinePoint fine;
    double error; /* along any axis; 0 only if `at` is the point itself */
    XpImplicitPoint implicit;
} XpIndirectPoint;

/* Sets the rest of a point from its `implicit`. */
void xp_indirect_evaluate(XpIndirectPoint *p);

/* These two may find that a point is its own rounding, and note that in it. */
bool xp_indirect_equal(XpIndirectPoint *p, XpIndirectPoint *q);

/* xp_orient2d, with no filter of its own. */
int xp_indirect_orient2d(XpIndirectPoint *p, XpIndirectPoint *q, XpIndirectPoint *r, int axis);

#endif
