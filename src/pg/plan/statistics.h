/*
 * Estimates from the histograms that PostGIS makes in an ANALYZE. They are read here, since loading its library to ask
 * it takes longer than a look-up from the cache does in all.
 */
#ifndef XP_PG_PLAN_STATISTICS_H
#define XP_PG_PLAN_STATISTICS_H

#include "pg/compat.h"

#include "nodes/pathnodes.h"

/* The share of a column's extent that is within the radius of a point. 0 if it has not been analyzed. */
Selectivity xp_share_within(PlannerInfo *root, Node *column, int dims, double radius);

/* The share of the pairs of two columns whose boxes overlap in plan. */
Selectivity xp_share_overlapping(PlannerInfo *root, Node *a, Node *b);

#endif
