/*
 * Streams a table function's rows, where it is all that a query reads, and is read to its end.
 *
 * PostgreSQL's function scan writes every row to a temporary file before it reads the first back, which takes a third
 * of the time of a typical join. This scan passes rows on while the threads are still finding the rest.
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

#include "pg/rows.h"
#include "pg/settings.h"
#include "pg/spool.h"
#include "pg/table.h"

typedef struct Stream {
    CustomScanState base;
    const FuncExpr *call;
    List *arguments;
    XpTableJoin *join; /* NULL before the first row, and after the last */
    XpSpool results;   /* of the last step, each followed by the text of its keys */
    XpRowWriter writer;
    bool started, more_work, warned;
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

static size_t spooled_size(const XpResult *result)
{
    return result->size + result->keys[XP_A].length + result->keys[XP_B].length;
}

static void spool_result(void *self, const XpResult *result)
{
    char *to = mempcpy(xp_spool_add(self, spooled_size(result)), result, result->size);

    for (const XpKey *key = result->keys; key < result->keys + 2; key++)
        if (key->text)
            to = mempcpy(to, key->text, key->length);
}

static const XpResult *unspool_result(XpSpool *spool)
{
    XpResult *result = xp_spool_peek(spool);

    if (!result)
        return NULL;
    if (result->keys[XP_A].text)
        result->keys[XP_A].text = (char *)result + result->size;
    if (result->keys[XP_B].text)
        result->keys[XP_B].text = (char *)result + result->size + result->keys[XP_A].length;
    xp_spool_skip(spool, spooled_size(result));
    return result;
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
    s->join = xp_table_open(fcinfo, operation_of(s->call), spool_result, &s->results);
    s->writer.query = xp_table_query(s->join);
    s->started = s->more_work = true;
}

static void stop(Stream *s)
{
    XpTableJoin *join = s->join;

    s->join = NULL;
    s->more_work = false;
    xp_spool_clear(&s->results);
    if (join)
        xp_table_close(join, &s->warned);
}

static const XpResult *next_result(Stream *s)
{
    const XpResult *result;

    if (!s->started)
        start(s);
    while (!(result = unspool_result(&s->results)) && s->more_work)
        s->more_work = xp_table_step(s->join);
    if (!result)
        stop(s);
    return result;
}

static TupleTableSlot *next_row(ScanState *node)
{
    Stream *s = (Stream *)node;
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
    Stream *s = (Stream *)node;

    s->call = linitial(((CustomScan *)node->ss.ps.plan)->custom_exprs);
    if (XP_FUNCTION_ACLCHECK(s->call->funcid) != ACLCHECK_OK)
        aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_FUNCTION, get_func_name(s->call->funcid));
    s->arguments = ExecInitExprList(s->call->args, &node->ss.ps);
    xp_spool_init(&s->results);
    xp_writer_init(&s->writer, NULL, true);
    s->writer.unread = ~(uint32)linitial_int(((CustomScan *)node->ss.ps.plan)->custom_private);
}

static void rescan(CustomScanState *node)
{
    stop((Stream *)node);
    ((Stream *)node)->started = false;
}

static void end(CustomScanState *node)
{
    stop((Stream *)node);
    xp_spool_end(&((Stream *)node)->results);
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

static Plan *make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses, List *inputs)
{
    CustomScan *scan = makeNode(CustomScan);
    TupleDesc layout = get_expr_result_tupdesc(linitial(path->custom_private), false);

    for (int i = 0; i < layout->natts; i++) {
        const FormData_pg_attribute *column = TupleDescAttr(layout, i);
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

    if (operation_of((FuncExpr *)call) < 0 || !find_read_columns(rel, &columns))
        return;

    CustomPath *path = makeNode(CustomPath);

    /* It does the function scan's work but for the file, so it takes that path's place. */
    path->path = *(Path *)linitial(rel->pathlist);
    path->path.type = T_CustomPath;
    path->path.pathtype = T_CustomScan;
    path->custom_private = list_make2(call, list_make1_int(columns));
    path->methods = &methods;
    rel->pathlist = list_make1(path);
}

void xp_stream_install(void)
{
    RegisterCustomScanMethods(&scan_methods);
    previous_hook = set_rel_pathlist_hook;
    set_rel_pathlist_hook = add_paths;
}
