#include "pg/plan/lateral.h"

#include "executor/executor.h"
#include "utils/lsyscache.h"

#include "pg/arguments.h"
#include "pg/func/table.h"

#include "ops/list.h"

enum { ARG_DIMS = 2, ARG_SOLIDS };

static const XpOp *operation_of(const FuncExpr *call)
{
    FmgrInfo info;

    if (!IsA(call, FuncExpr) || strncmp(get_func_name(call->funcid), "xpred_", strlen("xpred_")) != 0)
        return NULL;
    fmgr_info(call->funcid, &info);
    return xp_pair_function_op(info.fn_addr);
}

/* Would the predicate raise an error of a solid, or take one for solid, that the function does not? */
static bool is_stricter(XpRole predicate, XpRole function)
{
    return predicate.solid && function.types & XP_AREAS &&
           (!function.solid || (function.if_closed && !predicate.if_closed));
}

/* Without `dims` among its arguments it works in space. If that is NULL, rows that have other dims are refused. */
bool xp_lateral_query(const Node *node, const XpQuery *join, XpQuery *query)
{
    const FuncExpr *call = (FuncExpr *)node;
    const XpOp *op = operation_of(call);
    int dims = 3, solids = 0;

    if (!op || join->op != &xp_pairs_op || join->refuses_doubts)
        return false;
    for (int i = ARG_DIMS; i < list_length(call->args); i++) {
        const Const *given = list_nth(call->args, i);

        if (!IsA(given, Const))
            return false;
        if (i == ARG_DIMS)
            dims = given->constisnull ? 0 : DatumGetInt32(given->constvalue) ? DatumGetInt32(given->constvalue) : -1;
        else
            solids = given->constisnull ? (int)XP_SOLIDS_AUTO : xp_solids_of(given->constvalue);
    }
    *query = *join;
    query->op = op;
    query->space.dims_given = dims;
    query->solids = solids;
    query->refuses_doubts = true;
    for (XpSide side = XP_A; side <= XP_B; side++)
        if (is_stricter(xp_query_role(join, side), xp_query_role(query, side)))
            return false;
    return solids >= 0 && (!dims || dims == join->space.dims);
}

XpLateral *xp_lateral_create(PlanState *scan, Expr *call, const XpQuery *join, uint32 read_columns, int first_column)
{
    XpLateral *l = palloc(sizeof *l);

    *l = (XpLateral){
        .implies_predicate = true,
        .context = scan->ps_ExprContext,
        .first_column = first_column,
        .call = ExecInitTableFunctionResult(call, scan->ps_ExprContext, scan),
        .argument_memory = AllocSetContextCreate(CurrentMemoryContext, "xpred arguments", ALLOCSET_DEFAULT_SIZES),
        .slot = ExecInitExtraTupleSlot(scan->state, get_expr_result_tupdesc((Node *)call, false), &TTSOpsMinimalTuple)};
    if (!xp_lateral_query((Node *)call, join, &l->query))
        elog(ERROR, "a lateral call has changed since it was planned");
    for (XpSide side = XP_A; side <= XP_B && join->space.dims == 3; side++)
        l->implies_predicate &= xp_query_role(join, side).solid || !xp_query_role(&l->query, side).solid;
    xp_writer_init(&l->writer, l->query.op, false, l->slot->tts_tupleDescriptor);
    l->query.unread = ~read_columns;
    XP_EACH_BIT (column, ~read_columns)
        l->writer.columns[column] = -1;
    return l;
}

static void show(const XpLateral *l, const Datum *values, const bool *nulls)
{
    TupleTableSlot *scan = l->context->ecxt_scantuple;

    for (int i = 0; i < l->slot->tts_tupleDescriptor->natts; i++) {
        scan->tts_values[l->first_column + i] = values[i];
        scan->tts_isnull[l->first_column + i] = nulls[i];
    }
}

bool xp_lateral_show(XpLateral *l, const XpResult *result, const XpQuery *query)
{
    TupleTableSlot *scan = l->context->ecxt_scantuple;

    l->writer.query = query;
    xp_writer_form(&l->writer, result, scan->tts_values + l->first_column, scan->tts_isnull + l->first_column);
    return l->implies_predicate || (query->op->shows_contact && query->op->shows_contact(result));
}

void xp_lateral_call(XpLateral *l)
{
    l->rows = ExecMakeTableFunctionResult(l->call, l->context, l->argument_memory, l->slot->tts_tupleDescriptor, false);
}

bool xp_lateral_next(XpLateral *l)
{
    if (!l->rows || !tuplestore_gettupleslot(l->rows, true, false, l->slot)) {
        xp_lateral_reset(l);
        return false;
    }
    slot_getallattrs(l->slot);
    show(l, l->slot->tts_values, l->slot->tts_isnull);
    return true;
}

void xp_lateral_reset(XpLateral *l)
{
    if (!l || !l->rows)
        return;
    ExecClearTuple(l->slot);
    tuplestore_end(l->rows);
    l->rows = NULL;
}
