/*
 * A join that is followed by a lateral call of a pair function, on the same two geometries.
 *
 * Such a call has rows only for geometries that meet. So the join runs the function's operation in place of its own
 * search, as the table function would, and each of its rows is a joined row. Where the function sees a solid and the
 * predicate only a surface, a row may not prove the predicate, which is then tried.
 *
 * Rows that the operation refuses, or would warn of, are joined by the predicate (pg/plan/fallback.h), and the function
 * itself is called for their pairs. So there are no errors or warnings but those that it would give unaided.
 */
#ifndef XP_PG_PLAN_LATERAL_H
#define XP_PG_PLAN_LATERAL_H

#include "pg/rows.h"

/* The query that does a call's work within a join. Returns false if it is no pair function, or none can. */
bool xp_lateral_query(const Node *call, const XpQuery *join, XpQuery *query);

typedef struct XpLateral {
    XpQuery query;
    bool implies_predicate; /* each of its rows does */
    ExprContext *context;   /* with the scan tuple */
    int first_column;       /* in that */
    XpRowWriter writer;

    SetExprState *call;
    MemoryContext argument_memory;
    Tuplestorestate *rows; /* of the latest call, while any are left */
    TupleTableSlot *slot;
} XpLateral;

XpLateral *xp_lateral_create(PlanState *scan, Expr *call, const XpQuery *join, uint32 read_columns, int first_column);

/* Puts a result of its operation in the scan tuple. Returns whether that proves the predicate. */
bool xp_lateral_show(XpLateral *lateral, const XpResult *result, const XpQuery *query);

/* Calls the function on the pair in the scan tuple. Then each of its rows can be put there in turn. */
void xp_lateral_call(XpLateral *lateral);
bool xp_lateral_next(XpLateral *lateral);

/* Drops those that are left. */
void xp_lateral_reset(XpLateral *lateral);

#endif
