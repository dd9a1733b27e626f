/* Runs the planner join: gives SQL's inner, left, semi and anti joins their meaning, over pg/join/plan_join.h. */
#include "pg/join/planner.h"

#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "utils/ruleutils.h"

#include "pg/arguments.h"
#include "pg/join/plan_join.h"
#include "pg/settings.h"

#include "ops/list.h"
#include "ops/within.h"

typedef struct JoinScan {
    CustomScanState base;
    JoinType type;
    ExprState *predicate, *join_quals, *result_quals;
    ExprState *radius; /* or NULL */
    XpPlanJoin join;
    bool in_window, finished;
    double rejected;    /* pairs that failed the join's conditions */
    int next_unmatched; /* among the outer rows that are held */
} JoinScan;

static int plan_number(const JoinScan *s, int which)
{
    return list_nth_int(((CustomScan *)s->base.ss.ps.plan)->custom_private, which);
}

/* The predicate, the join's other conditions, and the conditions on its result. */
static void split_conditions(const JoinScan *s, List **lists)
{
    const List *all = ((CustomScan *)s->base.ss.ps.plan)->custom_exprs;

    lists[0] = list_make1(linitial(all));
    lists[1] = list_truncate(list_copy_tail(all, 1), plan_number(s, XP_PLAN_JOIN_QUALS));
    lists[2] = list_copy_tail(all, 1 + plan_number(s, XP_PLAN_JOIN_QUALS));
}

static void add_keys(JoinScan *s, const List *conditions)
{
    for (int i = 0; i < list_length(conditions); i++) {
        int left = plan_number(s, XP_PLAN_KEY_SIDES + i);

        if (left >= 0)
            xp_hash_keys_add(&s->join.keys, list_nth(conditions, i), (XpSide)left, &s->base.ss.ps);
    }
}

static void begin(CustomScanState *node, EState *state, int flags)
{
    JoinScan *s = (JoinScan *)node;
    XpPlanJoin *p = &s->join;
    const CustomScan *plan = (CustomScan *)node->ss.ps.plan;
    List *conditions[3];
    int columns = 0;

    s->type = (JoinType)plan_number(s, XP_PLAN_JOIN_TYPE);
    p->outer = (XpSide)plan_number(s, XP_PLAN_OUTER_SIDE);
    split_conditions(s, conditions);
    s->predicate = ExecInitQual(conditions[0], &node->ss.ps);
    s->join_quals = ExecInitQual(conditions[1], &node->ss.ps);
    s->result_quals = ExecInitQual(conditions[2], &node->ss.ps);
    p->wants_unmatched = s->type == JOIN_LEFT || s->type == JOIN_ANTI;
    p->first_only = s->type == JOIN_SEMI || s->type == JOIN_ANTI;
    p->quota = p->first_only && !contain_volatile_functions((Node *)conditions[1]) ? xp_first_quota(conditions[1]) : 0;
    add_keys(s, conditions[1]);

    const FuncExpr *call = linitial(conditions[0]);

    s->radius = ExecInitExpr(xp_predicate_call(call->funcid, call->args).radius, &node->ss.ps);
    p->query = xp_settings_query(s->radius ? &xp_distance_op : &xp_pairs_op);
    p->query.unread = UINT32_MAX;
    p->query.space = (XpSpace){.dims = plan_number(s, XP_PLAN_DIMS), .dims_given = true};
    p->query.solids = plan_number(s, XP_PLAN_SOLIDS);
    p->query.build_side = (XpSide)plan_number(s, XP_PLAN_BUILD_SIDE);
    p->context = node->ss.ps.ps_ExprContext;
    p->context->ecxt_scantuple = ExecStoreAllNullTuple(node->ss.ss_ScanTupleSlot);
    for (int i = 0; i < 2; i++) {
        XpSide side = i ? xp_other_side(p->outer) : p->outer;
        XpPlanInput *input = &p->inputs[side];

        input->plan =
            ExecInitNode(list_nth(plan->custom_plans, i), state, flags & ~(EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK));
        input->geometry = ExecInitExpr(list_nth(call->args, side), &node->ss.ps);
        input->slot = ExecInitExtraTupleSlot(state, ExecGetResultType(input->plan), &TTSOpsMinimalTuple);
        input->context = p->context;
        input->first_column = columns;
        columns += ExecGetResultType(input->plan)->natts;
        p->bytes[side] = 1024.0 * plan_number(s, XP_PLAN_KILOBYTES + (int)side);
        node->custom_ps = lappend(node->custom_ps, input->plan);
    }
}

/* Puts the window's next joined row in the scan tuple. */
static bool next_match(JoinScan *s)
{
    XpPlanJoin *p = &s->join;
    XpRowPair pair;
    bool unsure;

    while (xp_plan_join_next(p, &pair, &unsure)) {
        CHECK_FOR_INTERRUPTS();
        if (p->first_only && xp_plan_join_is_matched(p, pair.rows[p->outer]))
            continue;
        ResetExprContext(p->context);
        xp_plan_input_show(&p->inputs[XP_A], pair.rows[XP_A]);
        xp_plan_input_show(&p->inputs[XP_B], pair.rows[XP_B]);
        if (!ExecQual(s->join_quals, p->context) || (unsure && !ExecQual(s->predicate, p->context))) {
            s->rejected++;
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

    TupleTableSlot *result = ExecClearTuple(node->ss.ps.ps_ResultTupleSlot);

    for (int i = 0; i < scan->tts_tupleDescriptor->natts; i++) {
        result->tts_values[i] = scan->tts_values[i];
        result->tts_isnull[i] = scan->tts_isnull[i];
    }
    return ExecStoreVirtualTuple(result);
}

/* It may be a parameter, which a rescan changes. Nothing is within NULL. */
static double current_radius(JoinScan *s)
{
    bool is_null;
    Datum radius = ExecEvalExprSwitchContext(s->radius, s->join.context, &is_null);

    return is_null ? -1 : xp_radius_of(radius);
}

/* A join that has ended leaves its memory to the rest of the query, such as the joins of other partitions. */
static bool next_window(JoinScan *s)
{
    s->next_unmatched = 0;
    if (s->radius && !s->join.memory && !s->finished)
        s->join.query.radius = current_radius(s);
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
    static const char *const labels[] = {"Join Cond", "Join Filter", "Filter"};
    const JoinScan *s = (JoinScan *)node;
    List *context = set_deparse_context_plan(es->deparse_cxt, node->ss.ps.plan, ancestors), *conditions[3];

    ExplainPropertyText("Join Type",
                        s->type == JOIN_INNER  ? "Inner"
                        : s->type == JOIN_LEFT ? "Left"
                        : s->type == JOIN_SEMI ? "Semi"
                                               : "Anti",
                        es);
    split_conditions(s, conditions);
    for (int i = 0; i < 3; i++)
        if (conditions[i])
            ExplainPropertyText(
                labels[i], deparse_expression((Node *)make_ands_explicit(conditions[i]), context, true, false), es);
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
