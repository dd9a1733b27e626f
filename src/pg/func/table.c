#include "pg/func/table.h"

#include "pg/join/table_join.h"
#include "pg/rows.h"

#include "ops/list.h"

static Datum table_function(FunctionCallInfo fcinfo, const XpOp *op)
{
    FmgrInfo *info = fcinfo->flinfo;
    XpRowWriter writer;

    xp_set_begin(fcinfo);
    if (!info->fn_extra)
        info->fn_extra = MemoryContextAllocZero(info->fn_mcxt, sizeof(XpWarned));

    XpTableJoin *join = xp_table_join_open(fcinfo, op, 0, xp_writer_store, &writer);

    xp_writer_init(&writer, xp_table_join_query(join), true);
    writer.set = (ReturnSetInfo *)fcinfo->resultinfo;
    while (xp_table_join_step(join))
        continue;
    xp_table_join_close(join, info->fn_extra);
    return 0;
}

#define DEFINE(op, function)                                                                                           \
    PG_FUNCTION_INFO_V1(function);                                                                                     \
    Datum function(PG_FUNCTION_ARGS)                                                                                   \
    {                                                                                                                  \
        return table_function(fcinfo, &op);                                                                            \
    }

XP_OPERATIONS(DEFINE, XP_IGNORE_OP)

#define RECOGNISE(op, function)                                                                                        \
    if (address == (function))                                                                                         \
        return &op;

const XpOp *xp_table_function_op(PGFunction address)
{
    XP_OPERATIONS(RECOGNISE, XP_IGNORE_OP)
    return NULL;
}
