/* The table functions, and the scan that can stream their rows. */
#ifndef XP_PG_FUNC_TABLE_H
#define XP_PG_FUNC_TABLE_H

#include "pg/compat.h"

#include "nodes/pathnodes.h"

#include "exec/op.h"

/* The operation of a table function, by its address; NULL for any other function. */
const XpOp *xp_table_function_op(PGFunction function);

/* The same for a pair function. */
const XpOp *xp_pair_function_op(PGFunction function);

/* The call that a relation is, if it is one function with no ordinality; else NULL. */
Node *xp_call_of(const PlannerInfo *root, const RelOptInfo *rel);

/* A Var for each of its columns. */
List *xp_call_columns(Node *call, const RelOptInfo *rel);

/* What the query reads of it, with repeats. */
List *xp_read_columns(const RelOptInfo *rel);

/* Sets a bit for each of those. Returns false if it reads more than columns. */
bool xp_find_read_columns(const RelOptInfo *rel, int *columns);

void xp_function_scan_install(void);

#endif
