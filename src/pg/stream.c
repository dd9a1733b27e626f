/*
 * Streams a table function's rows, where it is all that a query reads, and is read to its end.
 *
 * PostgreSQL's function scan writes every row to a temporary file before it reads the first back, which takes a
 * third of the time of a typical join. This scan passes rows on while the threads are still finding the rest.
 */
#include "pg/planner.h"

#include "executor/executor.h"
#include "funcapi.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "pg/settings.h"
#include "pg/table.h"

typedef struct Stream {
    CustomScanState base;
    const FuncExpr *call;
    List *arguments;
    XpTableJoin *join; /* NULL before the first row, and after the last */
    Tuplestorestate *rows;
    TupleTableSlot *row;
    bool started, warned;
} Stream;

static set_rel_pathlist_hook_type previous_hook;

static int operation_of(const FuncExpr *call)
{
    FmgrInfo info;

    if (!IsA(call, FuncExpr) || !OidIsValid(get_func_support(call->funcid)))
        return -1;
    fmgr_info(call->funcid, &info);
    return xp_table_operation(info.fn_addr);
}

static void start(Stream *s)
{
    LOCAL_FCINFO(fcinfo, XP_TABLE_ARGUMENTS);
    ListCell *cell;

    InitFunctionCallInfoData(*fcinfo, NULL, list_length(s->arguments), InvalidOid, NULL, NULL);
    foreach (cell, s->arguments) {
        NullableDatum *argument = &fcinfo->args[foreach_current_index(cell)];

        argument->value = ExecEvalExpr(lfirst(cell), s->base.ss.ps.ps_ExprContext, &argument->isnull);
    }
    s->join = xp_table_open(fcinfo, operation_of(s->call), s->rows, s->row->tts_tupleDescriptor);
    s->started = true;
}

static void stop(Stream *s)
{
    XpTableJoin *join = s->join;

    s->join = NULL;
    if (join)
        xp_table_close(join, &s->warned);
}

static TupleTableSlot *next_row(ScanState *node)
{
    Stream *s = (Stream *)node;
    TupleTableSlot *scan = ExecClearTuple(node->ss_ScanTupleSlot);

    if (!s->started)
        start(s);
    while (!tuplestore_gettupleslot(s->rows, true, false, s->row)) {
        if (!s->join)
            return scan;
        tuplestore_clear(s->rows);
        if (!xp_table_step(s->join))
            stop(s);
    }
    slot_getallattrs(s->row);
    for (int i = 0; i < scan->tts_tupleDescriptor->natts; i++) {
        scan->tts_values[i] = s->row->tts_values[i];
        scan->tts_isnull[i] = s->row->tts_isnull[i];
    }
    return ExecStoreVirtualTuple(scan);
}

static bool recheck(ScanState *node, TupleTableSlot *slot)
{
    return true;
}

static TupleTableSlot *execute(CustomScanState *node)
{
    return ExecScan(&node->ss, next_row, recheck);
}

static void begin(CustomScanState *node, EState *state, int flags)
{
    Stream *s = (Stream *)node;

    s->call = linitial(((CustomScan *)node->ss.ps.plan)->custom_exprs);
    if (XP_FUNCTION_ACLCHECK(s->call->funcid) != ACLCHECK_OK)
        aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_FUNCTION, get_func_name(s->call->funcid));
    s->arguments = ExecInitExprList(s->call->args, &node->ss.ps);
    s->rows = tuplestore_begin_heap(false, false, work_mem);
    s->row = ExecInitExtraTupleSlot(state, node->ss.ss_ScanTupleSlot->tts_tupleDescriptor, &TTSOpsMinimalTuple);
}

static void rescan(CustomScanState *node)
{
    Stream *s = (Stream *)node;

    stop(s);
    tuplestore_clear(s->rows);
    s->started = false;
}

static void end(CustomScanState *node)
{
    stop((Stream *)node);
    tuplestore_end(((Stream *)node)->rows);
}

static void explain(CustomScanState *node, List *ancestors, ExplainState *es)
{
    ExplainPropertyText("Function Name", get_func_name(((Stream *)node)->call->funcid), es);
}

static Node *create_state(CustomScan *plan)
{
    static const CustomExecMethods methods = {.CustomName = "Streamed Function Scan",
                                              .BeginCustomScan = begin,
                                              .ExecCustomScan = execute,
                                              .EndCustomScan = end,
                                              .ReScanCustomScan = rescan,
                                              .ExplainCustomScan = explain};
    Stream *s = (Stream *)newNode(sizeof *s, T_CustomScanState);

    s->base.methods = &methods;
    return (Node *)s;
}

static const CustomScanMethods scan_methods = {.CustomName = "Streamed Function Scan",
                                               .CreateCustomScanState = create_state};

static Plan *make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
                       List *inputs)
{
    CustomScan *scan = makeNode(CustomScan);
    TupleDesc layout = get_expr_result_tupdesc(linitial(path->custom_private), false);

    for (int i = 0; i < layout->natts; i++) {
        const FormData_pg_attribute *column = TupleDescAttr(layout, i);
        Var *var = makeVar((int)rel->relid, column->attnum, column->atttypid, column->atttypmod,
                           column->attcollation, 0);

        scan->custom_scan_tlist =
            lappend(scan->custom_scan_tlist, makeTargetEntry((Expr *)var, column->attnum, NULL, false));
    }
    scan->scan.plan.targetlist = targets;
    scan->scan.plan.qual = extract_actual_clauses(clauses, false);
    scan->custom_exprs = path->custom_private;
    scan->methods = &scan_methods;
    return &scan->scan.plan;
}

static bool uses_whole_row(const RelOptInfo *rel)
{
    List *used = list_concat_copy(rel->reltarget->exprs, extract_actual_clauses(rel->baserestrictinfo, false));
    ListCell *cell;

    foreach (cell, pull_var_clause((Node *)used, PVC_INCLUDE_PLACEHOLDERS))
        if (!IsA(lfirst(cell), Var) || ((Var *)lfirst(cell))->varattno <= 0)
            return true;
    return false;
}

/* Under a join or a subquery the scan might be repeated, and under a LIMIT or a cursor left half done. */
static bool runs_once_to_its_end(const PlannerInfo *root)
{
    return root->query_level == 1 && root->tuple_fraction <= 0 && root->parse->commandType == CMD_SELECT &&
           !root->rowMarks && bms_membership(root->all_baserels) == BMS_SINGLETON;
}

static void add_paths(PlannerInfo *root, RelOptInfo *rel, Index index, RangeTblEntry *entry)
{
    static const CustomPathMethods methods = {.CustomName = "Streamed Function Scan",
                                              .PlanCustomPath = make_plan};

    if (previous_hook)
        previous_hook(root, rel, index, entry);
    if (entry->rtekind != RTE_FUNCTION || !xp_settings.enable_join || entry->funcordinality ||
        list_length(entry->functions) != 1 || !runs_once_to_its_end(root) || IS_DUMMY_REL(rel) ||
        rel->reloptkind != RELOPT_BASEREL)
        return;

    Node *call = ((RangeTblFunction *)linitial(entry->functions))->funcexpr;

    if (operation_of((FuncExpr *)call) < 0 || uses_whole_row(rel))
        return;

    CustomPath *path = makeNode(CustomPath);

    /* It does the function scan's work but for the file, so it takes that path's place. */
    path->path = *(Path *)linitial(rel->pathlist);
    path->path.type = T_CustomPath;
    path->path.pathtype = T_CustomScan;
    path->custom_private = list_make1(call);
    path->methods = &methods;
    rel->pathlist = list_make1(path);
}

void xp_stream_install(void)
{
    RegisterCustomScanMethods(&scan_methods);
    previous_hook = set_rel_pathlist_hook;
    set_rel_pathlist_hook = add_paths;
}
