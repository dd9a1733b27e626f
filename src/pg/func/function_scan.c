/*
 * Streams a table function's rows, where it is all that a query reads, and is read to its end.
 *
 * PostgreSQL's function scan writes every row to a temporary file before it reads the first back, which takes a third
 * of the time of a typical join. This scan passes rows on while the threads are still finding the rest.
 *
 * Meanwhile the function's tables are open, so no other statement may run between two rows. The planner rules out a
 * LIMIT, a join and the user's volatile functions. Only the executor knows of a loop or a client that fetches some rows
 * at a time: for those, the scan finds all its rows before it gives the first, as a function scan does.
 */
#include "pg/func/table.h"

#include "access/transam.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "nodes/extensible.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "pg/rows.h"
#include "pg/settings.h"
#include "pg/join/spool.h"
#include "pg/join/table_join.h"

typedef struct StreamedScan {
    CustomScanState base;
    const FuncExpr *call;
    List *arguments;
    XpTableJoin *join; /* while it has more work */
    XpSpool results;   /* found and not yet given out, each followed by the text of its keys */
    XpQuery query;     /* the join's, for the writer, which outlasts it */
    XpRowWriter writer;
    XpWarned warned;
    bool started, streams;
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

static void start(StreamedScan *s)
{
    LOCAL_FCINFO(fcinfo, XP_TABLE_ARGUMENTS);
    ListCell *cell;

    s->streams = read_whole == s->base.ss.ps.state;
    InitFunctionCallInfoData(*fcinfo, NULL, list_length(s->arguments), InvalidOid, NULL, NULL);
    foreach (cell, s->arguments) {
        NullableDatum *argument = &fcinfo->args[foreach_current_index(cell)];

        argument->value = ExecEvalExpr(lfirst(cell), s->base.ss.ps.ps_ExprContext, &argument->isnull);
    }
    s->join = xp_table_join_open(fcinfo, operation_of(s->call),
                                 s->writer.unread >> xp_key_columns(operation_of(s->call)), spool_result, &s->results);
    s->started = true;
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

static const XpResult *next_result(StreamedScan *s)
{
    const XpResult *result;

    if (!s->started)
        start(s);
    while (s->join && !s->streams)
        step(s);
    while (!(result = unspool_result(&s->results)) && s->join)
        step(s);
    return result;
}

static TupleTableSlot *next_row(ScanState *node)
{
    StreamedScan *s = (StreamedScan *)node;
    TupleTableSlot *scan = ExecClearTuple(node->ss_ScanTupleSlot);
    const XpResult *result = next_result(s);
    XpTuple tuple;

    if (!result)
        return scan;
    xp_writer_form(&s->writer, result, &tuple);
    xp_tuple_check(&tuple, scan->tts_tupleDescriptor);
    for (int i = 0; i < scan->tts_tupleDescriptor->natts; i++) {
        scan->tts_values[i] = tuple.values[i];
        scan->tts_isnull[i] = tuple.nulls[i];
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
    StreamedScan *s = (StreamedScan *)node;

    s->call = linitial(((CustomScan *)node->ss.ps.plan)->custom_exprs);
    if (XP_FUNCTION_ACLCHECK(s->call->funcid) != ACLCHECK_OK)
        aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_FUNCTION, get_func_name(s->call->funcid));
    s->arguments = ExecInitExprList(s->call->args, &node->ss.ps);
    xp_spool_init(&s->results);
    xp_writer_init(&s->writer, &s->query, true);
    s->writer.unread = ~(uint32)linitial_int(((CustomScan *)node->ss.ps.plan)->custom_private);
}

static void rescan(CustomScanState *node)
{
    StreamedScan *s = (StreamedScan *)node;

    stop(s);
    xp_spool_clear(&s->results);
    s->started = false;
}

static void end(CustomScanState *node)
{
    stop((StreamedScan *)node);
    xp_spool_end(&((StreamedScan *)node)->results);
}

static void explain(CustomScanState *node, List *ancestors, ExplainState *es)
{
    ExplainPropertyText("Function Name", get_func_name(((StreamedScan *)node)->call->funcid), es);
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
    TupleDesc descriptor = get_expr_result_tupdesc(linitial(path->custom_private), false);

    for (int i = 0; i < descriptor->natts; i++) {
        const FormData_pg_attribute *column = TupleDescAttr(descriptor, i);
        Var *var =
            makeVar((int)rel->relid, column->attnum, column->atttypid, column->atttypmod, column->attcollation, 0);

        scan->custom_scan_tlist =
            lappend(scan->custom_scan_tlist, makeTargetEntry((Expr *)var, column->attnum, NULL, false));
    }
    scan->scan.plan.targetlist = targets;
    scan->scan.plan.qual = extract_actual_clauses(clauses, false);
    scan->custom_exprs = list_make1(linitial(path->custom_private));
    scan->custom_private = lsecond(path->custom_private);
    scan->methods = &scan_methods;
    return &scan->scan.plan;
}

/* Sets a bit for each column that the query reads. Returns false if it reads more than columns. */
static bool find_read_columns(const RelOptInfo *rel, int *columns)
{
    List *used = list_concat_copy(rel->reltarget->exprs, extract_actual_clauses(rel->baserestrictinfo, false));
    ListCell *cell;

    *columns = 0;
    foreach (cell, pull_var_clause((Node *)used, PVC_INCLUDE_PLACEHOLDERS)) {
        const Var *column = lfirst(cell);

        if (!IsA(column, Var) || column->varattno <= 0 || column->varattno >= XP_MAX_COLUMNS)
            return false;
        *columns |= 1 << (column->varattno - 1);
    }
    return true;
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
    if (entry->rtekind != RTE_FUNCTION || !xp_settings.enable_join || entry->funcordinality ||
        list_length(entry->functions) != 1 || !runs_once_to_its_end(root) || IS_DUMMY_REL(rel) ||
        rel->reloptkind != RELOPT_BASEREL)
        return;

    Node *call = ((RangeTblFunction *)linitial(entry->functions))->funcexpr;
    int columns;
    ListCell *cell;

    if (!operation_of((FuncExpr *)call) || !find_read_columns(rel, &columns) || may_interleave(root))
        return;

    /* It does the function scan's work but for the file, so it takes that path's place, and leaves any others be. */
    foreach (cell, rel->pathlist) {
        if (!IsA(lfirst(cell), Path) || ((Path *)lfirst(cell))->pathtype != T_FunctionScan)
            continue;

        CustomPath *path = makeNode(CustomPath);

        path->path = *(Path *)lfirst(cell);
        path->path.type = T_CustomPath;
        path->path.pathtype = T_CustomScan;
        path->custom_private = list_make2(call, list_make1_int(columns));
        path->methods = &methods;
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
