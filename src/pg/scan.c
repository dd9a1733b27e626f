/* Runs the planner join: gives SQL's inner, left, semi and anti joins their meaning, over pg/pairing.h. */
#include "pg/planner.h"

#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "utils/ruleutils.h"

#include "pg/pairing.h"
#include "pg/settings.h"

typedef struct JoinScan {
    CustomScanState base;
    JoinType type;
    XpSide outer;
    ExprState *predicate, *join_quals, *result_quals;
    XpPairing pairing;
    bool in_window;
    int next_unmatched;     /* among the outer rows that are held */
    StringInfoData matched; /* a bit for each outer row, by position */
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

static void begin(CustomScanState *node, EState *state, int flags)
{
    JoinScan *s = (JoinScan *)node;
    XpPairing *p = &s->pairing;
    const CustomScan *plan = (CustomScan *)node->ss.ps.plan;
    List *conditions[3];
    int columns = 0;

    s->type = (JoinType)plan_number(s, XP_PLAN_JOIN_TYPE);
    s->outer = (XpSide)plan_number(s, XP_PLAN_OUTER_SIDE);
    split_conditions(s, conditions);
    s->predicate = ExecInitQual(conditions[0], &node->ss.ps);
    s->join_quals = ExecInitQual(conditions[1], &node->ss.ps);
    s->result_quals = ExecInitQual(conditions[2], &node->ss.ps);
    initStringInfo(&s->matched);
    p->query = xp_settings_query(XP_PAIRS);
    p->query.space = (XpSpace){.dims = plan_number(s, XP_PLAN_DIMS), .dims_given = true};
    p->query.solids = plan_number(s, XP_PLAN_SOLIDS);
    p->query.indexed = (XpSide)plan_number(s, XP_PLAN_INDEXED_SIDE);
    p->context = node->ss.ps.ps_ExprContext;
    p->context->ecxt_scantuple = ExecStoreAllNullTuple(node->ss.ss_ScanTupleSlot);
    for (int i = 0; i < 2; i++) {
        XpSide side = i ? xp_other_side(s->outer) : s->outer;
        XpInput *input = &p->inputs[side];

        input->plan =
            ExecInitNode(list_nth(plan->custom_plans, i), state, flags & ~(EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK));
        input->geometry = ExecInitExpr(list_nth(((FuncExpr *)linitial(conditions[0]))->args, side), &node->ss.ps);
        input->slot = ExecInitExtraTupleSlot(state, ExecGetResultType(input->plan), &TTSOpsMinimalTuple);
        input->first_column = columns;
        columns += ExecGetResultType(input->plan)->natts;
        p->bytes[side] = 1024.0 * plan_number(s, XP_PLAN_KILOBYTES + (int)side);
        node->custom_ps = lappend(node->custom_ps, input->plan);
    }
}

/* The byte that has the bit of a held outer row, and that bit. */
static char *matched_byte(JoinScan *s, int index, int *bit)
{
    int64 position = s->pairing.inputs[s->outer].first_position + index;

    while (s->matched.len <= position / 8)
        appendStringInfoChar(&s->matched, 0);
    *bit = 1 << position % 8;
    return &s->matched.data[position / 8];
}

/* Puts the window's next joined row in the scan tuple. */
static bool next_match(JoinScan *s)
{
    XpPairing *p = &s->pairing;
    XpRowPair pair;
    bool unsure;

    while (xp_pairing_next(p, &pair, &unsure)) {
        int bit = 0;
        char unused = 0, *matched = s->type == JOIN_INNER ? &unused : matched_byte(s, pair.rows[s->outer], &bit);

        CHECK_FOR_INTERRUPTS();
        if (*matched & bit && s->type != JOIN_LEFT)
            continue;
        ResetExprContext(p->context);
        xp_pairing_show(p, XP_A, pair.rows[XP_A]);
        xp_pairing_show(p, XP_B, pair.rows[XP_B]);
        if (!ExecQual(s->join_quals, p->context) || (unsure && !ExecQual(s->predicate, p->context))) {
            InstrCountFiltered1(s, 1);
            continue;
        }
        *matched = (char)(*matched | bit);
        if (s->type != JOIN_ANTI)
            return true;
    }
    return false;
}

/* Puts in the scan tuple the next outer row that has had its last chance of a match. */
static bool next_unmatched(JoinScan *s)
{
    XpPairing *p = &s->pairing;
    int bit;

    if ((s->type != JOIN_LEFT && s->type != JOIN_ANTI) || !xp_pairing_is_done_with(p, s->outer))
        return false;
    while (s->next_unmatched < p->inputs[s->outer].count) {
        int index = s->next_unmatched++;
        const char *matched = matched_byte(s, index, &bit);

        if (!(*matched & bit)) {
            ResetExprContext(p->context);
            xp_pairing_show(p, s->outer, index);
            xp_pairing_show(p, xp_other_side(s->outer), -1);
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

static TupleTableSlot *execute(CustomScanState *node)
{
    JoinScan *s = (JoinScan *)node;

    for (;;) {
        CHECK_FOR_INTERRUPTS();
        if (!s->in_window) {
            if (!xp_pairing_advance(&s->pairing))
                return NULL;
            s->next_unmatched = 0;
        }
        s->in_window = (s->next_unmatched == 0 && next_match(s)) || next_unmatched(s);
        if (s->in_window && ExecQual(s->result_quals, s->pairing.context))
            return give_row(node);
    }
}

static void rescan(CustomScanState *node)
{
    JoinScan *s = (JoinScan *)node;
    ListCell *cell;

    xp_pairing_reset(&s->pairing);
    resetStringInfo(&s->matched);
    s->in_window = false;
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

    xp_pairing_reset(&((JoinScan *)node)->pairing);
    foreach (cell, node->custom_ps)
        ExecEndNode(lfirst(cell));
}

static void explain_run(const XpRunStats *run, ExplainState *es)
{
    const XpJobStats *job = &run->job;

    ExplainPropertyText("Engine", run->on_cuda ? "cuda" : "cpu", es);
    ExplainPropertyInteger("Threads", NULL, job->threads, es);
    ExplainPropertyInteger("Passes", NULL, job->passes, es);
    ExplainPropertyText("Grid", psprintf("%d x %d x %d", job->grid_shape[0], job->grid_shape[1], job->grid_shape[2]),
                        es);
    ExplainPropertyUInteger("Candidates", NULL, job->tally.candidates, es);
    ExplainPropertyUInteger("Filter Failures", NULL, job->tally.filter_failures, es);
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
    ExplainPropertyText("Indexed", s->pairing.query.indexed == s->outer ? "first input" : "second input", es);
    if (es->analyze && s->pairing.stats.job.passes)
        explain_run(&s->pairing.stats, es);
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
