/* A call of a table function, which can be run a step at a time. */
#ifndef XP_TABLE_H
#define XP_TABLE_H

#include "pg/compat.h"

#include "utils/tuplestore.h"

#include "query/query.h"

#define XP_TABLE_ARGUMENTS 9

typedef struct XpTableJoin XpTableJoin;

/* The operation of a table function, by its address; -1 for any other function. */
int xp_table_operation(PGFunction function);

/* It lives in a child of the current memory context. Rows go to `store`. */
XpTableJoin *xp_table_open(FunctionCallInfo fcinfo, XpOperation operation, Tuplestorestate *store,
                           TupleDesc layout);

/* Works until there are more rows in the store, or no more work. Returns whether there is more work. */
bool xp_table_step(XpTableJoin *join);

/* Gives the warnings, and frees all. *warned is the call site's memory of capped solids. */
void xp_table_close(XpTableJoin *join, bool *warned);

#endif
