/* A call of a table function, which can be run a step at a time. */
#ifndef XP_PG_JOIN_TABLE_JOIN_H
#define XP_PG_JOIN_TABLE_JOIN_H

#include "pg/errors.h"
#include "pg/input/key_filter.h"

#define XP_TABLE_ARGUMENTS 24

typedef struct XpTableJoin XpTableJoin;

/* What its caller asks of it, besides the arguments. */
typedef struct XpTableRequest {
    const XpOp *op;
    uint32 unread;                 /* as in XpQuery */
    const XpKeyFilter *filters[2]; /* by side, or NULL: rows for other keys are not wanted */
    void (*take_result)(void *self, const XpResult *result);
    void *self;
} XpTableRequest;

/* It lives in a child of the current memory context. */
XpTableJoin *xp_table_join_open(FunctionCallInfo fcinfo, const XpTableRequest *request);

/* For EXPLAIN: how the sides that are filtered would be read. `descriptions` are by side, and NULL for the others. */
void xp_table_join_describe(FunctionCallInfo fcinfo, const XpTableRequest *request, const char **descriptions);

/* The same, of one side of a join that is open. */
const char *xp_table_join_filter(const XpTableJoin *join, XpSide side);

/* Its space is known by the first result. */
const XpQuery *xp_table_join_query(const XpTableJoin *join);

/* Works until the sink has had more results, or there is no more work. Returns whether there is more work. */
bool xp_table_join_step(XpTableJoin *join);

/* Gives the warnings, and frees all. */
void xp_table_join_close(XpTableJoin *join, XpWarned *warned);

#endif
