/*
 * Conditions on a table function's keys and ids, as filters of its sides.
 *
 * Only comparisons with a value are taken, and AND and OR of those. None of them can fail or leak, as another function
 * might on a key that has no row in the result.
 */
#ifndef XP_PG_FUNC_PUSHDOWN_H
#define XP_PG_FUNC_PUSHDOWN_H

#include "pg/input/key_filter.h"

#include "nodes/pathnodes.h"

#include "exec/op.h"

/* Those of a relation's conditions that say something of one side, and do not change with an outer query's row. */
List *xp_pushable_conditions(PlannerInfo *root, const RelOptInfo *rel, const XpOp *op);

/* What they imply for a side, with their values as they now are; NULL for nothing. */
XpKeyFilter *xp_pushed_filter(PlanState *scan, List *conditions, const XpOp *op, XpSide side);

#endif
