/* A call of a table function, which can be run a step at a time. */
#ifndef XP_PG_JOIN_TABLE_JOIN_H
#define XP_PG_JOIN_TABLE_JOIN_H

#include "pg/errors.h"

#define XP_TABLE_ARGUMENTS 12

typedef struct XpTableJoin XpTableJoin;

/* It lives in a child of the current memory context. Its results go to `take_result`. */
XpTableJoin *xp_table_join_open(FunctionCallInfo fcinfo, const XpOp *op, uint32 unread,
                                void (*take_result)(void *self, const XpResult *result), void *self);

/* Its space is known by the first result. */
const XpQuery *xp_table_join_query(const XpTableJoin *join);

/* Works until the sink has had more results, or there is no more work. Returns whether there is more work. */
bool xp_table_join_step(XpTableJoin *join);

/* Gives the warnings, and frees all. */
void xp_table_join_close(XpTableJoin *join, XpWarned *warned);

#endif
