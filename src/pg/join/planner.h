/* The planner join: a CustomScan for joins on one of the predicates. */
#ifndef XP_PG_JOIN_PLANNER_H
#define XP_PG_JOIN_PLANNER_H

#include "pg/compat.h"

#include "nodes/extensible.h"

/* The integers in a plan's custom_private. */
enum {
    XP_PLAN_JOIN_TYPE,
    XP_PLAN_DIMS,
    XP_PLAN_SOLIDS,
    XP_PLAN_OUTER_SIDE, /* the XpSide, and so the predicate's argument, that the outer plan gives */
    XP_PLAN_BUILD_SIDE,
    XP_PLAN_KILOBYTES, /* of a, then of b */
    XP_PLAN_JOIN_QUALS = XP_PLAN_KILOBYTES + 2,
    XP_PLAN_KEY_SIDES, /* for each of those: if it can be hashed, the XpSide of its left operand; else -1 */
};

/*
 * A plan's custom_exprs are the predicate, then that many other conditions of the join, then those on its result. Its
 * scan tuple is the outer plan's columns, then the inner plan's.
 */
extern const CustomScanMethods xp_scan_methods;

/* The pairs to find at first for an outer row of a semi or anti join, given the join's other conditions. */
static inline uint32 xp_first_quota(const List *conditions)
{
    return conditions ? 16 : 1;
}

void xp_planner_install(void);

/* A call of xpred_intersects or xpred_dwithin, in 2D or in 3D. */
typedef struct XpPredicateCall {
    int dims;              /* 0 if it is none of those */
    Expr *radius, *solids; /* or NULL */
} XpPredicateCall;

XpPredicateCall xp_predicate_call(Oid function, const List *arguments);

/* The bytes of a column in each row, with those in TOAST, even before an ANALYZE. */
double xp_column_width(const PlannerInfo *root, const Node *column);

#endif
