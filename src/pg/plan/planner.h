/* The planner join: a CustomScan for joins on one of the predicates. */
#ifndef XP_PG_JOIN_PLANNER_H
#define XP_PG_JOIN_PLANNER_H

#include "pg/plan/predicate.h"

#include "nodes/extensible.h"

/* The integers in a plan's custom_private. */
enum {
    XP_PLAN_JOIN_TYPE,
    XP_PLAN_SOLIDS,
    XP_PLAN_OUTER_SIDE, /* the XpSide, that the outer plan gives */
    XP_PLAN_BUILD_SIDE,
    XP_PLAN_KILOBYTES,                               /* of a, then of b */
    XP_PLAN_LATERAL_COLUMNS = XP_PLAN_KILOBYTES + 2, /* a bit for each that is read */
    XP_PLAN_KEY_SIDES, /* for each of the join's conditions: if it can be hashed, the XpSide of its left operand; else
                          -1 */
};

/* The lists in its custom_exprs. */
enum {
    XP_PLAN_PREDICATE,
    XP_PLAN_JOIN_QUALS,
    XP_PLAN_RESULT_QUALS,
    XP_PLAN_LATERAL, /* a call of a pair function, or nothing: see pg/plan/lateral.h */
};

/* Its scan tuple is the outer plan's columns, then the inner plan's, then that call's. */
extern const CustomScanMethods xp_scan_methods;

/* The pairs to find at first for an outer row of a semi or anti join, given the join's other conditions. */
static inline uint32 xp_first_quota(const List *conditions)
{
    return conditions ? 16 : 1;
}

void xp_planner_install(void);

/* The bytes of a column in each row, with those in TOAST, even before an ANALYZE. */
double xp_column_width(const PlannerInfo *root, const Node *column);

#endif
