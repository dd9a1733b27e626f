#include "pg/func/table.h"

#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"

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

    XpTableJoin *join = xp_table_join_open(fcinfo, &(XpTableRequest){op, .take_result = xp_writer_store, &writer});

    writer.set = (ReturnSetInfo *)fcinfo->resultinfo;
    writer.query = xp_table_join_query(join);
    xp_writer_init(&writer, op, true, writer.set->expectedDesc);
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

Node *xp_call_of(const PlannerInfo *root, const RelOptInfo *rel)
{
    if (rel->reloptkind != RELOPT_BASEREL || rel->rtekind != RTE_FUNCTION)
        return NULL;

    const RangeTblEntry *entry = root->simple_rte_array[rel->relid];
    Node *call = ((RangeTblFunction *)linitial(entry->functions))->funcexpr;

    return IsA(call, FuncExpr) && !entry->funcordinality && list_length(entry->functions) == 1 ? call : NULL;
}

List *xp_call_columns(Node *call, const RelOptInfo *rel)
{
    TupleDesc descriptor = get_expr_result_tupdesc(call, false);
    List *columns = NIL;

    for (int i = 0; i < descriptor->natts; i++) {
        const FormData_pg_attribute *column = TupleDescAttr(descriptor, i);

        columns = lappend(columns, makeVar((int)rel->relid, column->attnum, column->atttypid, column->atttypmod,
                                           column->attcollation, 0));
    }
    return columns;
}

List *xp_read_columns(const RelOptInfo *rel)
{
    List *used = list_concat_copy(rel->reltarget->exprs, extract_actual_clauses(rel->baserestrictinfo, false));

    return pull_var_clause((Node *)used, PVC_INCLUDE_PLACEHOLDERS);
}

bool xp_find_read_columns(const RelOptInfo *rel, int *columns)
{
    ListCell *cell;

    *columns = 0;
    foreach (cell, xp_read_columns(rel)) {
        const Var *column = lfirst(cell);

        if (!IsA(column, Var) || column->varattno <= 0 || column->varattno >= XP_MAX_COLUMNS)
            return false;
        *columns |= 1 << (column->varattno - 1);
    }
    return true;
}
