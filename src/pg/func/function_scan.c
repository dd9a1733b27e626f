/*
 * A scan of a table function that pushes conditions on keys into it (pg/func/pushdown.h), and that streams its rows
 * where it is all that a query reads, and is read to its end.
 *
 * PostgreSQL's function scan writes every row to a temporary file before it reads the first back, which takes a third
 * of the time of a typical join. This scan passes rows on while the threads are still finding the rest.
 *
 * While it streams the function's tables are open, so no other statement may run between two rows. The planner rules
 * out a LIMIT, a join and the user's volatile functions. Only the executor knows of a loop or a client that fetches
 * some rows at a time: for all those, the scan keeps all its rows before it gives the first, as a function scan does.
 *
 * It keeps these rules of the executor. A rescan calls the function again just if a parameter of the call has changed.
 * EXPLAIN runs no expression. It never stands for a relation with a row mark, so EvalPlanQual simply runs it again.
 */
#include "pg/func/table.h"

#include "access/transam.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "nodes/extensible.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/prep.h"
#include "optimizer/restrictinfo.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"

#include "pg/func/pushdown.h"
#include "pg/rows.h"
#include "pg/settings.h"
#include "pg/join/spool.h"
#include "pg/join/table_join.h"

/* What is in a plan's custom_private. Its custom_exprs are the call, then the conditions to push down. The columns are
 * the function's, from 0, in the order of the scan tuple. */
enum { MAY_STREAM, FIRST_COLUMN };

typedef struct StreamedScan {
    CustomScanState base;
    const FuncExpr *call;
    FmgrInfo function;
    List *arguments;
    Bitmapset *parameters; /* that those and the conditions may depend on */
    const char *pushed[2]; /* by side, for EXPLAIN ANALYZE: the filters of the latest run */
    XpTableJoin *join;     /* while it has more work */
    XpSpool results;       /* found and not yet given out, each followed by the text of its keys */
    XpQuery query;         /* the join's, for the writer, which outlasts it */
    XpRowWriter writer;
    XpWarned warned;
    bool started;

    /* If it does not stream. */
    ReturnSetInfo kept;
    TupleTableSlot *kept_row;
} StreamedScan;

static set_rel_pathlist_hook_type previous_hook;
static ExecutorRun_hook_type previous_run;

/* The innermost running query, if all of its rows have been asked for. */
static const EState *read_whole;

static const XpOp *operation_of(const FuncExpr *call)
{
    FmgrInfo info;

    if (!IsA(call, FuncExpr) || !OidIsValid(get_func_support(call->funcid)))
        return NULL;
    fmgr_info(call->funcid, &info);
    return xp_table_function_op(info.fn_addr);
}

static void spool_result(void *self, const XpResult *result)
{
    xp_result_pack(result, xp_spool_add(self, xp_result_packed_size(result)));
}

static const XpResult *unspool_result(XpSpool *spool)
{
    XpResult *result = xp_spool_peek(spool);

    if (!result)
        return NULL;
    xp_spool_skip(spool, xp_result_packed_size(result));
    return xp_result_unpack(result);
}

static const CustomScan *plan_of(const StreamedScan *s)
{
    return (CustomScan *)s->base.ss.ps.plan;
}

static XpTableRequest evaluate(StreamedScan *s, FunctionCallInfo fcinfo)
{
    XpTableRequest request = {operation_of(s->call)};
    ListCell *cell;

    s->function.fn_oid = s->call->funcid;
    InitFunctionCallInfoData(*fcinfo, &s->function, list_length(s->arguments), InvalidOid, NULL, NULL);
    foreach (cell, s->arguments) {
        NullableDatum *argument = &fcinfo->args[foreach_current_index(cell)];

        argument->value = ExecEvalExpr(lfirst(cell), s->base.ss.ps.ps_ExprContext, &argument->isnull);
    }
    request.unread = UINT32_MAX;
    XP_EACH_OF (column, s->writer.columns, s->writer.count)
        request.unread &= ~(1U << *column >> s->writer.key_count);
    for (XpSide side = XP_A; side <= XP_B; side++)
        request.filters[side] =
            xp_pushed_filter(&s->base.ss.ps, list_copy_tail(plan_of(s)->custom_exprs, 1), request.op, side);
    return request;
}

static void start(StreamedScan *s)
{
    LOCAL_FCINFO(fcinfo, XP_TABLE_ARGUMENTS);
    MemoryContext before = MemoryContextSwitchTo(s->base.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);
    XpTableRequest request = evaluate(s, fcinfo);
    bool streams = list_nth_int(plan_of(s)->custom_private, MAY_STREAM) && read_whole == s->base.ss.ps.state;

    MemoryContextSwitchTo(before);
    s->kept.setResult = streams ? NULL : tuplestore_begin_heap(false, false, work_mem);
    request.take_result = streams ? spool_result : xp_writer_store;
    request.self = streams ? (void *)&s->results : &s->writer;
    s->join = xp_table_join_open(fcinfo, &request);
    s->writer.query = streams ? &s->query : xp_table_join_query(s->join);
    s->started = true;
    for (XpSide side = XP_A; side <= XP_B && s->base.ss.ps.instrument; side++) {
        if (s->pushed[side])
            pfree((void *)s->pushed[side]);
        s->pushed[side] = xp_table_join_filter(s->join, side);
    }
}

static void stop(StreamedScan *s)
{
    XpTableJoin *join = s->join;

    s->join = NULL;
    if (join)
        xp_table_join_close(join, &s->warned);
}

static void step(StreamedScan *s)
{
    bool more_work = xp_table_join_step(s->join);

    s->query = *xp_table_join_query(s->join);
    if (!more_work)
        stop(s);
}

static TupleTableSlot *next_streamed(StreamedScan *s, TupleTableSlot *scan)
{
    const XpResult *result;

    while (!(result = unspool_result(&s->results)) && s->join)
        step(s);
    if (!result)
        return scan;
    xp_writer_form(&s->writer, result, scan->tts_values, scan->tts_isnull);
    return ExecStoreVirtualTuple(scan);
}

static TupleTableSlot *next_kept(StreamedScan *s, TupleTableSlot *scan)
{
    while (s->join)
        step(s);
    if (!tuplestore_gettupleslot(s->kept.setResult, true, false, s->kept_row))
        return scan;
    slot_getallattrs(s->kept_row);
    return xp_slot_fill(scan, s->kept_row->tts_values, s->kept_row->tts_isnull);
}

/* Not by ExecScan, which before 15.15, 16.11, 17.7 and 18.1 takes a scan of no relation for a join under EvalPlanQual.
 */
static TupleTableSlot *execute(CustomScanState *node)
{
    StreamedScan *s = (StreamedScan *)node;
    PlanState *plan = &node->ss.ps;

    if (!s->started)
        start(s);
    for (;;) {
        CHECK_FOR_INTERRUPTS();

        TupleTableSlot *row =
            (s->kept.setResult ? next_kept : next_streamed)(s, ExecClearTuple(node->ss.ss_ScanTupleSlot));

        if (TupIsNull(row) || (!plan->qual && !plan->ps_ProjInfo))
            return row;
        ResetExprContext(plan->ps_ExprContext);
        plan->ps_ExprContext->ecxt_scantuple = row;
        if (ExecQual(plan->qual, plan->ps_ExprContext))
            return plan->ps_ProjInfo ? ExecProject(plan->ps_ProjInfo) : row;
        InstrCountFiltered1(node, 1);
    }
}

static void begin(CustomScanState *node, EState *state, int flags)
{
    StreamedScan *s = (StreamedScan *)node;

    s->call = linitial(((CustomScan *)node->ss.ps.plan)->custom_exprs);
    if (XP_FUNCTION_ACLCHECK(s->call->funcid) != ACLCHECK_OK)
        aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_FUNCTION, get_func_name(s->call->funcid));
    s->arguments = ExecInitExprList(s->call->args, &node->ss.ps);
    s->parameters = contain_subplans((Node *)plan_of(s)->custom_exprs)
                        ? node->ss.ps.plan->allParam
                        : pull_paramids((Expr *)plan_of(s)->custom_exprs);
    xp_spool_init(&s->results);
    xp_writer_init(&s->writer, operation_of(s->call), true, get_expr_result_tupdesc((Node *)s->call, false));
    s->writer.count = list_length(plan_of(s)->custom_scan_tlist);
    for (int i = 0; i < s->writer.count; i++)
        s->writer.columns[i] = (int8)list_nth_int(plan_of(s)->custom_private, FIRST_COLUMN + i);
    s->writer.set = &s->kept;
    s->kept.expectedDesc = node->ss.ss_ScanTupleSlot->tts_tupleDescriptor;
    s->kept_row = ExecInitExtraTupleSlot(state, s->kept.expectedDesc, &TTSOpsMinimalTuple);
}

static void forget_rows(StreamedScan *s)
{
    stop(s);
    xp_spool_clear(&s->results);
    if (s->kept.setResult)
        tuplestore_end(s->kept.setResult);
    s->kept.setResult = NULL;
    s->started = false;
}

static void rescan(CustomScanState *node)
{
    StreamedScan *s = (StreamedScan *)node;

    if (s->kept.setResult && !bms_overlap(node->ss.ps.chgParam, s->parameters))
        tuplestore_rescan(s->kept.setResult);
    else
        forget_rows(s);
}

static void end(CustomScanState *node)
{
    forget_rows((StreamedScan *)node);
}

/* Has it a value that is neither a constant nor a bound parameter? What reads a column is never evaluated here. */
static bool needs_running(Node *node, void *state)
{
    if (!node || IsA(node, Const))
        return false;
    if (IsA(node, Param))
        return ((Param *)node)->paramkind != PARAM_EXTERN || !((EState *)state)->es_param_list_info;
    if (IsA(node, List) || IsA(node, RelabelType) || IsA(node, ArrayExpr) || contain_var_clause(node))
        return expression_tree_walker(node, needs_running, state);
    return true;
}

/* Unless the scan has run, its filters are described only if their values are at hand. */
static void explain(CustomScanState *node, List *ancestors, ExplainState *es)
{
    StreamedScan *s = (StreamedScan *)node;
    List *conditions = list_copy_tail(plan_of(s)->custom_exprs, 1);
    const char *pushed[2] = {s->pushed[XP_A], s->pushed[XP_B]};
    LOCAL_FCINFO(fcinfo, XP_TABLE_ARGUMENTS);

    ExplainPropertyText("Function Name", get_func_name(s->call->funcid), es);
    if (conditions && !node->ss.ps.instrument &&
        !needs_running((Node *)list_concat_copy(s->call->args, conditions), node->ss.ps.state)) {
        XpTableRequest request = evaluate(s, fcinfo);

        xp_table_join_describe(fcinfo, &request, pushed);
    }
    for (XpSide side = XP_A; side <= XP_B; side++)
        if (pushed[side])
            ExplainPropertyText(psprintf("Pushed Into %s", xp_side_names(operation_of(s->call), side).relation),
                                pushed[side], es);
}

static Node *create_state(CustomScan *plan)
{
    static const CustomExecMethods methods = {.CustomName = "Streamed Function Scan",
                                              .BeginCustomScan = begin,
                                              .ExecCustomScan = execute,
                                              .EndCustomScan = end,
                                              .ReScanCustomScan = rescan,
                                              .ExplainCustomScan = explain};
    StreamedScan *s = (StreamedScan *)newNode(sizeof *s, T_CustomScanState);

    s->base.methods = &methods;
    return (Node *)s;
}

static const CustomScanMethods scan_methods = {.CustomName = "Streamed Function Scan",
                                               .CreateCustomScanState = create_state};

static Plan *make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses, List *inputs)
{
    CustomScan *scan = makeNode(CustomScan);
    ListCell *cell;

    scan->custom_exprs = linitial(path->custom_private);
    scan->custom_private = list_copy(lsecond(path->custom_private));
    scan->custom_scan_tlist = add_to_flat_tlist(NIL, xp_read_columns(rel));
    foreach (cell, scan->custom_scan_tlist)
        scan->custom_private =
            lappend_int(scan->custom_private, ((Var *)lfirst_node(TargetEntry, cell)->expr)->varattno - 1);
    scan->scan.plan.targetlist = targets;
    scan->scan.plan.qual = extract_actual_clauses(clauses, false);
    scan->methods = &scan_methods;
    return &scan->scan.plan;
}

static bool can_run_statements(Oid function, void *context)
{
    return function >= FirstNormalObjectId && func_volatile(function) == PROVOLATILE_VOLATILE;
}

static bool runs_statements(Node *node, void *context)
{
    if (!node)
        return false;
    if (IsA(node, Query))
        return query_tree_walker((Query *)node, runs_statements, context, 0);
    return check_functions_in_node(node, can_run_statements, context) ||
           expression_tree_walker(node, runs_statements, context);
}

/* Could a function of the user's run statements between two rows? Subqueries have left the tree by now. */
static bool may_interleave(const PlannerInfo *root)
{
    ListCell *cell;

    foreach (cell, root->glob->subroots)
        if (lfirst(cell) && runs_statements((Node *)((PlannerInfo *)lfirst(cell))->parse, NULL))
            return true;
    return runs_statements((Node *)root->parse, NULL);
}

/* Under a join or a subquery the scan might be repeated, and under a LIMIT or a cursor left half done. */
static bool runs_once_to_its_end(const PlannerInfo *root)
{
    return root->query_level == 1 && root->tuple_fraction <= 0 && root->parse->commandType == CMD_SELECT &&
           !root->rowMarks && bms_membership(root->all_baserels) == BMS_SINGLETON;
}

static void add_paths(PlannerInfo *root, RelOptInfo *rel, Index index, RangeTblEntry *entry)
{
    static const CustomPathMethods methods = {.CustomName = "Streamed Function Scan", .PlanCustomPath = make_plan};

    if (previous_hook)
        previous_hook(root, rel, index, entry);

    Node *call = xp_settings.enable_join && !IS_DUMMY_REL(rel) ? xp_call_of(root, rel) : NULL;
    const XpOp *op = call ? operation_of((FuncExpr *)call) : NULL;
    int columns;
    ListCell *cell;

    if (!op || get_plan_rowmark(root->rowMarks, index) || !xp_find_read_columns(rel, &columns))
        return;

    List *conditions = xp_pushable_conditions(root, rel, op);
    bool may_stream = runs_once_to_its_end(root) && !may_interleave(root);

    if (!conditions && !may_stream)
        return;

    /* It does the function scan's work but for the file, so it takes that path's place, and leaves any others be. */
    foreach (cell, rel->pathlist) {
        if (!IsA(lfirst(cell), Path) || ((Path *)lfirst(cell))->pathtype != T_FunctionScan)
            continue;

        CustomPath *path = makeNode(CustomPath);

        path->path = *(Path *)lfirst(cell);
        path->path.type = T_CustomPath;
        path->path.pathtype = T_CustomScan;
        path->custom_private = list_make2(lcons(call, list_copy(conditions)), list_make1_int(may_stream));
        path->methods = &methods;

        /* With no other relation, the cost of reading the tables decides nothing but JIT, which cannot speed that. */
        path->path.total_cost -= may_stream ? path->path.startup_cost : 0;
        path->path.startup_cost = may_stream ? 0 : path->path.startup_cost;
        lfirst(cell) = path;
    }
}

/* After an error `read_whole` may be stale, which at worst keeps a scan from streaming. */
static void run_executor(QueryDesc *query, ScanDirection direction, uint64 count XP_EXECUTE_ONCE(bool once))
{
    const EState *outer = read_whole;

    read_whole = count == 0 ? query->estate : NULL;
    (previous_run ? previous_run : standard_ExecutorRun)(query, direction, count XP_EXECUTE_ONCE(once));
    read_whole = outer;
}

void xp_function_scan_install(void)
{
    RegisterCustomScanMethods(&scan_methods);
    previous_hook = set_rel_pathlist_hook;
    set_rel_pathlist_hook = add_paths;
    previous_run = ExecutorRun_hook;
    ExecutorRun_hook = run_executor;
}
