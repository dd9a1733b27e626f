/* What a call of a table function asks for. */
#ifndef XP_PG_JOIN_TABLE_ARGUMENTS_H
#define XP_PG_JOIN_TABLE_ARGUMENTS_H

#include "pg/input/selection.h"

#include "exec/query.h"

typedef struct XpTableArguments {
    XpQuery query; /* but for its build side */
    XpSideArguments sides[2];
    bool skips_bad_rows;
    int32 srid;                /* that the input must have; 0 for any */
    const char *needs_dims[2]; /* as in XpArguments */
} XpTableArguments;

XpTableArguments xp_table_arguments(FunctionCallInfo fcinfo, const XpOp *op);

/* Is the side read from a source of its own? */
static inline bool xp_side_has_source(const XpQuery *query, XpSide side)
{
    return side == XP_A ? !xp_op_is_alone(query->op) : !query->self && !query->mirrored && !query->lacks_b;
}

#endif
