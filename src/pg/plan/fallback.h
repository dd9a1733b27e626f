/*
 * A second try for the rows that the engine has refused, once the rest of a window is done. It runs a laxer query on
 * just the pairs that have such a row: the predicate's in place of a lateral function's, or for PostGIS's predicates
 * one in plan, where a curve's box stands in for it. So a table of curves, or one without Z, is still no loop over all
 * pairs.
 *
 * Invariant: each pair of a window is had once: by the first query if neither row is refused; else here, unless a row
 * is rejected here too; and else as an unsure pair.
 */
#ifndef XP_PG_PLAN_FALLBACK_H
#define XP_PG_PLAN_FALLBACK_H

#include "pg/plan/plan_join.h"

/* Adds the pairs to the join's spool. It leaves no index of the build side. */
void xp_fallback_run(XpPlanJoin *join);

/* Does one of those pairs prove the predicate? */
bool xp_fallback_is_sure(const XpPlanJoin *join, XpRowPair pair);

#endif
