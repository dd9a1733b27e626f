/*
 * The mass of a union of any solids or polygons, as Franklin's sum of local terms. The union is never built.
 *
 * A term belongs to a piece of one member's boundary, and depends only on the members that meet that one. Terms are
 * added exactly, a tile or a polygon at a time, so the sums depend neither on threads nor on how members are grouped.
 */
#ifndef XP_ALGO_MASS_LOCAL_TERMS_H
#define XP_ALGO_MASS_LOCAL_TERMS_H

#include "algo/arrangement/team.h"
#include "exact/float128.h"

/* All zeroes is nothing. */
typedef struct XpMassSums {
    XpBigFloat volume, area, length;
} XpMassSums;

void xp_sums_add(XpMassSums *sums, const XpMassSums *more, size_t count);

/* Fails if the term is beyond a double. */
void xp_sum_add_term(XpEnv *env, XpBigFloat *sum, XpFloat128 term);

/*
 * Each adds the terms of the members that are not passive. All that meet those must be there, in the same order and
 * with the same origin in every call. A polygon is an XpSolid with no surface.
 */
void xp_add_solid_terms(XpTeam *team, const XpSolid *solids, size_t count, const double *origin, XpMassSums *sums);
void xp_add_polygon_terms(XpTeam *team, const XpSolid *polygons, size_t count, const double *origin, XpMassSums *sums);

#endif
