/*
 * Runs the planner join: gives SQL's inner, left, semi and anti joins their meaning, over pg/plan/plan_join.h.
 *
 * It keeps these rules of the executor. An input that has ended is not read again without a rescan. A rescan passes
 * changed parameters on to both inputs, and forgets every row. It neither scans backward nor marks a position.
 */
#include "pg/plan/planner.h"

#include <float.h>

#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "utils/ruleutils.h"

#include "pg/arguments.h"
#include "pg/plan/lateral.h"
#include "pg/plan/plan_join.h"
#include "pg/settings.h"

typedef struct JoinScan {
    CustomScanState base;
    JoinType type;
    ExprState *predicate, *join_quals, *result_quals;
    ExprState *radius;  /* or NULL */
    XpLateral *lateral; /* likewise */
    XpPlanJoin join;
    bool in_window, finished;
    double rejected;    /* pairs that failed the join's conditions */
    int next_unmatched; /* among the outer rows that are held */
} JoinScan;

static int plan_number(const JoinScan *s, int which)
{
    return list_nth_int(((CustomScan *)s->base.ss.ps.plan)->custom_private, which);
}

static List *plan_list(const JoinScan *s, int which)
{
    return list_nth(((CustomScan *)s->base.ss.ps.plan)->custom_exprs, which);
}

static void add_keys(JoinScan *s, const List *conditions)
{
    for (int i = 0; i < list_length(conditions); i++) {
        int left = plan_number(s, XP_PLAN_KEY_SIDES + i);

        if (left >= 0)
            xp_hash_keys_add(&s->join.keys, list_nth(conditions, i), (XpSide)left, &s->base.ss.ps);
    }
}

/* Its pairs include all that PostGIS's predicate may hold for. */
static XpQuery query_in_plan(XpPredicateCall call)
{
    call.dims = 2;
    call.meaning = XP_OWN;
    return xp_predicate_query(&call, 0);
}

static void set_queries(JoinScan *s, const XpPredicateCall *call, int lateral_column)
{
    XpPlanJoin *p = &s->join;

    p->query = xp_predicate_query(call, plan_number(s, XP_PLAN_SOLIDS));
    p->query.build_side = (XpSide)plan_number(s, XP_PLAN_BUILD_SIDE);
    p->is_postgis = call->meaning != XP_OWN;
    if (p->is_postgis)
        p->fallback = query_in_plan(*call);
    if (!plan_list(s, XP_PLAN_LATERAL))
        return;
    s->lateral = xp_lateral_create(&s->base.ss.ps, linitial(plan_list(s, XP_PLAN_LATERAL)), &p->query,
                                   plan_number(s, XP_PLAN_LATERAL_COLUMNS), lateral_column);
    p->fallback = p->query;
    p->query = s->lateral->query;
    p->wants_results = true;
}

/* EXPLAIN cannot name the identity of a partitioned table's row. Once it is planned, only the type matters. */
static void blank_row_identities(const CustomScan *plan)
{
    ListCell *cell;

    foreach (cell, plan->custom_scan_tlist) {
        TargetEntry *entry = lfirst(cell);
        const Var *column = (Var *)entry->expr;

        if (IsA(column, Var) && column->varno == ROWID_VAR) {
            MemoryContext before = MemoryContextSwitchTo(GetMemoryChunkContext(entry));

            entry->expr = (Expr *)makeNullConst(column->vartype, column->vartypmod, column->varcollid);
            MemoryContextSwitchTo(before);
        }
    }
}

static void begin(CustomScanState *node, EState *state, int flags)
{
    JoinScan *s = (JoinScan *)node;
    XpPlanJoin *p = &s->join;
    const CustomScan *plan = (CustomScan *)node->ss.ps.plan;
    List *conditions = plan_list(s, XP_PLAN_JOIN_QUALS), *lateral = plan_list(s, XP_PLAN_LATERAL);
    XpPredicateCall call = xp_join_predicate(linitial(plan_list(s, XP_PLAN_PREDICATE)));
    int columns = 0;

    blank_row_identities(plan);
    s->type = (JoinType)plan_number(s, XP_PLAN_JOIN_TYPE);
    p->outer = (XpSide)plan_number(s, XP_PLAN_OUTER_SIDE);
    s->predicate = ExecInitQual(plan_list(s, XP_PLAN_PREDICATE), &node->ss.ps);
    s->join_quals = ExecInitQual(conditions, &node->ss.ps);
    s->result_quals = ExecInitQual(plan_list(s, XP_PLAN_RESULT_QUALS), &node->ss.ps);
    s->radius = ExecInitExpr(call.radius, &node->ss.ps);
    p->wants_unmatched = s->type == JOIN_LEFT || s->type == JOIN_ANTI;
    p->first_only = s->type == JOIN_SEMI || s->type == JOIN_ANTI;
    p->quota = p->first_only && call.meaning <= XP_POSTGIS_MEETS && !contain_volatile_functions((Node *)conditions)
                   ? xp_first_quota(conditions)
                   : 0;
    add_keys(s, conditions);
    p->context = node->ss.ps.ps_ExprContext;
    p->context->ecxt_scantuple = ExecStoreAllNullTuple(node->ss.ss_ScanTupleSlot);
    for (int i = 0; i < 2; i++) {
        XpSide side = i ? xp_other_side(p->outer) : p->outer;
        XpPlanInput *input = &p->inputs[side];

        input->plan =
            ExecInitNode(list_nth(plan->custom_plans, i), state, flags & ~(EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK));
        input->geometry = ExecInitExpr(
            lateral ? list_nth(((FuncExpr *)linitial(lateral))->args, side) : call.arguments[side], &node->ss.ps);
        input->slot = ExecInitExtraTupleSlot(state, ExecGetResultType(input->plan), &TTSOpsMinimalTuple);
        input->context = p->context;
        input->first_column = columns;
        columns += ExecGetResultType(input->plan)->natts;
        p->bytes[side] = 1024.0 * plan_number(s, XP_PLAN_KILOBYTES + (int)side);
        node->custom_ps = lappend(node->custom_ps, input->plan);
    }
    set_queries(s, &call, columns);
}

/* Puts the window's next joined row in the scan tuple. */
static bool next_match(JoinScan *s)
{
    XpPlanJoin *p = &s->join;
    XpFoundPair found;

    if (s->lateral && xp_lateral_next(s->lateral))
        return true;
    while (xp_plan_join_next(p, &found)) {
        XpRowPair pair = found.pair;

        CHECK_FOR_INTERRUPTS();
        if (p->first_only && xp_plan_join_is_matched(p, pair.rows[p->outer]))
            continue;
        ResetExprContext(p->context);
        xp_plan_input_show(&p->inputs[XP_A], pair.rows[XP_A]);
        xp_plan_input_show(&p->inputs[XP_B], pair.rows[XP_B]);
        if (found.result)
            found.is_unsure = !xp_lateral_show(s->lateral, found.result, p->driver.query);
        if (!ExecQual(s->join_quals, p->context) || (found.is_unsure && !ExecQual(s->predicate, p->context))) {
            s->rejected++;
            continue;
        }
        if (s->lateral && !found.result) {
            xp_lateral_call(s->lateral);
            if (!xp_lateral_next(s->lateral))
                continue;
        }
        if (s->type != JOIN_INNER)
            xp_plan_join_match(p, pair.rows[p->outer]);
        if (s->type != JOIN_ANTI)
            return true;
    }
    return false;
}

/* Puts in the scan tuple the next outer row that has had its last chance of a match. */
static bool next_unmatched(JoinScan *s)
{
    XpPlanJoin *p = &s->join;

    if (!p->wants_unmatched || !xp_plan_join_is_done_with(p, p->outer))
        return false;
    while (s->next_unmatched < p->inputs[p->outer].count) {
        int index = s->next_unmatched++;

        if (!xp_plan_join_is_matched(p, index)) {
            ResetExprContext(p->context);
            xp_plan_input_show(&p->inputs[p->outer], index);
            xp_plan_input_show(&p->inputs[xp_other_side(p->outer)], -1);
            return true;
        }
    }
    return false;
}

/*
 * The scan tuple is never given out. It keeps an input's columns from one row to the next, and whoever receives a slot
 * may write to it, as a trigger that changes NEW does.
 */
static TupleTableSlot *give_row(CustomScanState *node)
{
    const TupleTableSlot *scan = node->ss.ss_ScanTupleSlot;

    if (node->ss.ps.ps_ProjInfo)
        return ExecProject(node->ss.ps.ps_ProjInfo);
    return xp_slot_fill(ExecClearTuple(node->ss.ps.ps_ResultTupleSlot), scan->tts_values, scan->tts_isnull);
}

/*
 * It may be a parameter, which a rescan changes. Nothing is within NULL. PostGIS has its own error for one that is
 * negative, and puts empty geometries at FLT_MAX.
 */
static void set_radius(JoinScan *s)
{
    XpPlanJoin *p = &s->join;
    bool is_null;
    Datum radius = ExecEvalExprSwitchContext(s->radius, p->context, &is_null);

    p->rejects_all = p->is_postgis && !is_null && !(DatumGetFloat8(radius) >= 0 && DatumGetFloat8(radius) < FLT_MAX);
    p->query.radius = is_null || p->rejects_all ? -1 : xp_radius_of(radius);
}

/* A join that has ended leaves its memory to the rest of the query, such as the joins of other partitions. */
static bool next_window(JoinScan *s)
{
    s->next_unmatched = 0;
    if (s->radius && !s->join.memory && !s->finished)
        set_radius(s);
    s->finished = s->finished || !xp_plan_join_advance(&s->join);
    if (s->finished)
        xp_plan_join_reset(&s->join);
    return !s->finished;
}

static TupleTableSlot *execute(CustomScanState *node)
{
    JoinScan *s = (JoinScan *)node;

    for (;;) {
        CHECK_FOR_INTERRUPTS();
        if (!s->in_window && !next_window(s))
            return NULL;
        s->in_window = (s->next_unmatched == 0 && next_match(s)) || next_unmatched(s);
        if (s->in_window && ExecQual(s->result_quals, s->join.context))
            return give_row(node);
    }
}

static void rescan(CustomScanState *node)
{
    JoinScan *s = (JoinScan *)node;
    ListCell *cell;

    xp_lateral_reset(s->lateral);
    xp_plan_join_reset(&s->join);
    s->in_window = s->finished = false;
    ExecStoreAllNullTuple(node->ss.ss_ScanTupleSlot);
    foreach (cell, node->custom_ps) {
        PlanState *input = lfirst(cell);

        if (node->ss.ps.chgParam)
            UpdateChangedParamSet(input, node->ss.ps.chgParam);
        if (!input->chgParam)
            ExecReScan(input);
    }
}

static void end(CustomScanState *node)
{
    ListCell *cell;

    xp_lateral_reset(((JoinScan *)node)->lateral);
    xp_plan_join_reset(&((JoinScan *)node)->join);
    foreach (cell, node->custom_ps)
        ExecEndNode(lfirst(cell));
}

static void explain_stats(const XpJoinStats *stats, ExplainState *es)
{
    const XpJobStats *job = &stats->job;

    ExplainPropertyText("Engine", stats->on_cuda ? "cuda" : "cpu", es);
    ExplainPropertyInteger("Threads", NULL, job->threads, es);
    ExplainPropertyInteger("Passes", NULL, job->passes, es);
    ExplainPropertyText("Grid", psprintf("%d x %d x %d", job->grid_shape[0], job->grid_shape[1], job->grid_shape[2]),
                        es);
    ExplainPropertyUInteger("Candidates", NULL, job->counters.candidates, es);
    ExplainPropertyUInteger("Filter Failures", NULL, job->counters.filter_failures, es);
    if (!es->timing)
        return;
    ExplainPropertyFloat("Decode Time", "ms", job->decode_ms, 3, es);
    ExplainPropertyFloat("Index Time", "ms", job->index_ms, 3, es);
    ExplainPropertyFloat("Join Time", "ms", job->join_ms, 3, es);
    ExplainPropertyFloat("Output Time", "ms", job->output_ms, 3, es);
}

static void explain(CustomScanState *node, List *ancestors, ExplainState *es)
{
    static const char *const labels[] = {"Join Cond", "Join Filter", "Filter", "Lateral Call"};
    const JoinScan *s = (JoinScan *)node;
    List *context = set_deparse_context_plan(es->deparse_cxt, node->ss.ps.plan, ancestors);

    ExplainPropertyText("Join Type",
                        s->type == JOIN_INNER  ? "Inner"
                        : s->type == JOIN_LEFT ? "Left"
                        : s->type == JOIN_SEMI ? "Semi"
                                               : "Anti",
                        es);
    for (int i = XP_PLAN_PREDICATE; i <= XP_PLAN_LATERAL; i++)
        if (plan_list(s, i))
            ExplainPropertyText(
                labels[i], deparse_expression((Node *)make_ands_explicit(plan_list(s, i)), context, true, false), es);
    if (es->analyze && node->ss.ps.instrument && node->ss.ps.instrument->nloops > 0)
        ExplainPropertyFloat("Rows Removed by Join Filter", NULL, s->rejected / node->ss.ps.instrument->nloops, 0, es);
    ExplainPropertyText("Indexed", s->join.query.build_side == s->join.outer ? "first input" : "second input", es);
    if (es->analyze && s->join.stats.job.passes)
        explain_stats(&s->join.stats, es);
}

static const CustomExecMethods exec_methods = {.CustomName = "xpred join",
                                               .BeginCustomScan = begin,
                                               .ExecCustomScan = execute,
                                               .EndCustomScan = end,
                                               .ReScanCustomScan = rescan,
                                               .ExplainCustomScan = explain};

static Node *create_state(CustomScan *plan)
{
    JoinScan *s = (JoinScan *)newNode(sizeof *s, T_CustomScanState);

    s->base.methods = &exec_methods;
    return (Node *)s;
}

const CustomScanMethods xp_scan_methods = {.CustomName = "xpred join", .CreateCustomScanState = create_state};
