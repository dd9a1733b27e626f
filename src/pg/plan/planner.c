/* Offers the planner a path for each join that xpred can run rightly, and turns the chosen one into a plan. */
#include "pg/plan/planner.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "pg/arguments.h"
#include "pg/func/table.h"
#include "pg/plan/lateral.h"
#include "pg/settings.h"

/* In units of cpu_operator_cost, about 10 ns: measured on the benchmarks, with one thread. */
#define OPERATORS_PER_ROW 12
#define OPERATORS_PER_BYTE 0.1
#define OPERATORS_PER_PAIR 50
#define OPERATORS_TO_START 1000
#define INDEXING_FACTOR 2
#define QUOTA_FACTOR 4        /* the most that it is worth to have the outer side probe */
#define LEAST_KEPT_SHARE 0.25 /* of pairs, by the other conditions, for a lateral call to be worth making on all */

typedef struct Candidate {
    PlannerInfo *root;
    RelOptInfo *join, *inputs[2]; /* outer, inner */
    JoinType type;
    List *clauses;
    RestrictInfo *predicate;
    List *join_clauses, *result_clauses; /* besides the predicate */
    XpPredicateCall call;
    int solids;
    XpSide outer_side;

    /* A pair function that it runs, and the relation that has its columns; or NULL. */
    Node *lateral;
    const RelOptInfo *lateral_rel;
    int lateral_columns;
} Candidate;

typedef struct XpredPath {
    CustomPath path;
    Candidate candidate;
} XpredPath;

static set_join_pathlist_hook_type previous_hook;

static bool comes_from(PlannerInfo *root, Node *argument, const RelOptInfo *input)
{
    Relids used = pull_varnos(root, argument);

    return !bms_is_empty(used) && bms_is_subset(used, input->relids) && !contain_volatile_functions(argument) &&
           !contain_subplans(argument);
}

static bool is_same_for_all_rows(PlannerInfo *root, Node *value)
{
    return bms_is_empty(pull_varnos(root, value)) && !contain_volatile_functions(value) && !contain_subplans(value);
}

/* Takes a clause as the join's predicate, if it is one with an argument from each input. */
static bool adopt(Candidate *c, RestrictInfo *clause)
{
    c->call = xp_join_predicate((Node *)clause->clause);

    const Const *solids = (Const *)c->call.solids;

    if (!xp_predicate_is_worth_joining(&c->call) || !is_same_for_all_rows(c->root, (Node *)c->call.radius))
        return false;

    c->solids = !solids ? 0 : IsA(solids, Const) && !solids->constisnull ? xp_solids_of(solids->constvalue) : -1;
    for (c->outer_side = XP_A; c->outer_side <= XP_B && c->solids >= 0; c->outer_side++)
        if (comes_from(c->root, (Node *)c->call.arguments[c->outer_side], c->inputs[0]) &&
            comes_from(c->root, (Node *)c->call.arguments[xp_other_side(c->outer_side)], c->inputs[1])) {
            c->predicate = clause;
            return true;
        }
    return false;
}

/* Clauses pushed down to an outer join apply to its result, and so must be kept apart from its own. */
static bool sort_clauses(Candidate *c, List *clauses)
{
    ListCell *cell;

    foreach (cell, clauses) {
        RestrictInfo *clause = lfirst(cell);

        if (clause->pseudoconstant && PG_VERSION_NUM < 170000)
            return false;
        if (clause->pseudoconstant)
            continue;
        if (IS_OUTER_JOIN(c->type) && RINFO_IS_PUSHED_DOWN(clause, c->join->relids))
            c->result_clauses = lappend(c->result_clauses, clause);
        else if (c->predicate || !adopt(c, clause))
            c->join_clauses = lappend(c->join_clauses, clause);
    }

    /* The predicate runs first, so it must not overtake a condition of row-level security. */
    foreach (cell, c->join_clauses)
        if (c->predicate && ((RestrictInfo *)lfirst(cell))->security_level < c->predicate->security_level)
            return false;
    return c->predicate;
}

static bool has_only_vars(const RelOptInfo *rel)
{
    ListCell *cell;

    foreach (cell, rel->reltarget->exprs)
        if (!IsA(lfirst(cell), Var))
            return false;
    return true;
}

/* Does it give the identities of a partitioned table's rows, which a server with assertions allows in no scan? */
static bool trips_assertion(const RelOptInfo *join)
{
    ListCell *cell;

    foreach (cell, join->reltarget->exprs)
        if (IsA(lfirst(cell), Var) && ((Var *)lfirst(cell))->varno == ROWID_VAR)
            return XP_SERVER_HAS_ASSERTIONS;
    return false;
}

/* A join that a foreign server can do, whole or partition by partition, is best left to it. */
static bool can_be_shipped(const RelOptInfo *join, const RelOptInfo *outer)
{
    ListCell *cell;

    foreach (cell, join->pathlist)
        if (IsA(lfirst(cell), ForeignPath))
            return true;
    for (int i = 0; join->part_scheme && outer->part_rels && i < outer->nparts; i++)
        if (outer->part_rels[i] && outer->part_rels[i]->fdwroutine)
            return true;
    return false;
}

static bool is_possible(const Candidate *c)
{
    if (c->type != JOIN_INNER && c->type != JOIN_LEFT && c->type != JOIN_SEMI && c->type != JOIN_ANTI)
        return false;
    for (int i = 0; i < 2; i++) {
        const Path *input = c->inputs[i]->cheapest_total_path;

        if (!input || input->param_info || (c->type != JOIN_INNER && !has_only_vars(c->inputs[i])))
            return false;
    }
    return (c->type == JOIN_INNER || has_only_vars(c->join)) && bms_is_empty(c->join->lateral_relids) &&
           !trips_assertion(c->join) && !can_be_shipped(c->join, c->inputs[0]);
}

static double argument_width(PlannerInfo *root, Node *argument)
{
    double width = 32;
    ListCell *cell;

    foreach (cell, pull_var_clause(argument, PVC_RECURSE_PLACEHOLDERS))
        width += xp_column_width(root, lfirst(cell));
    return width;
}

static Cost clause_cost(const Candidate *c, List *clauses)
{
    QualCost cost;

    cost_qual_eval(&cost, clauses, c->root);
    return cost.per_tuple;
}

static const Path *input_of(const Candidate *c, XpSide side)
{
    return c->inputs[side != c->outer_side]->cheapest_total_path;
}

/* The pairs of rows that pass some clauses, as they would in an inner join. */
static double pairs_passing(const Candidate *c, List *clauses)
{
    SpecialJoinInfo inner = {.type = T_SpecialJoinInfo,
                             .min_lefthand = c->inputs[0]->relids,
                             .min_righthand = c->inputs[1]->relids,
                             .syn_lefthand = c->inputs[0]->relids,
                             .syn_righthand = c->inputs[1]->relids,
                             .jointype = JOIN_INNER};

    return input_of(c, XP_A)->rows * input_of(c, XP_B)->rows *
           clauselist_selectivity(c->root, clauses, 0, JOIN_INNER, &inner);
}

/* For an equality with an operand from each input, the side of the left one; else -1. */
static int left_side(const Candidate *c, const RestrictInfo *clause)
{
    for (int left = 0; left < 2 && clause->can_join && (clause->hashjoinoperator || clause->mergeopfamilies); left++)
        if (bms_is_subset(clause->left_relids, c->inputs[left]->relids) &&
            bms_is_subset(clause->right_relids, c->inputs[!left]->relids))
            return left ? xp_other_side(c->outer_side) : c->outer_side;
    return -1;
}

/* The join's other clauses that a hash or merge join could go by. */
static List *key_clauses(const Candidate *c)
{
    List *keys = NIL;
    ListCell *cell;

    foreach (cell, c->join_clauses)
        if (left_side(c, lfirst(cell)) >= 0)
            keys = lappend(keys, lfirst(cell));
    return keys;
}

/* If keys leave no more pairs than there are rows, a hash join decodes no more than we would, and indexes nothing. */
static bool is_decided_by_keys(const Candidate *c)
{
    List *keys = key_clauses(c);

    return keys && pairs_passing(c, keys) <= input_of(c, XP_A)->rows + input_of(c, XP_B)->rows;
}

static bool needs_one_match(const Candidate *c)
{
    return c->type == JOIN_SEMI || c->type == JOIN_ANTI;
}

/* The pairs that are listed, which a probing outer row of a semi or anti join cuts short. */
static double pairs_listed(const Candidate *c, XpSide build_side)
{
    double pairs = pairs_passing(c, list_make1(c->predicate));
    double tries = c->join_clauses
                       ? input_of(c, XP_A)->rows * input_of(c, XP_B)->rows / Max(pairs_passing(c, c->join_clauses), 1)
                       : 1;

    if (!needs_one_match(c) || build_side == c->outer_side)
        return pairs;
    return Min(pairs, input_of(c, c->outer_side)->rows * Max(tries, xp_first_quota(c->join_clauses)));
}

/* The lighter side. But a semi join whose matches may be rejected does best if each outer row probes for its own. */
static XpSide choose_build_side(const Candidate *c, const Cost *work)
{
    XpSide inner = xp_other_side(c->outer_side);

    if (c->call.meaning > XP_POSTGIS_MEETS)
        return XP_B;
    if (needs_one_match(c) && c->join_clauses && work[inner] < QUOTA_FACTOR * work[c->outer_side])
        return inner;
    return work[XP_B] < work[XP_A] ? XP_B : XP_A;
}

/* Sets the costs, and returns the build side. */
static XpSide price(const Candidate *c, Path *path, double *bytes)
{

    List *keys = key_clauses(c);
    Cost per_pair = cpu_operator_cost * OPERATORS_PER_PAIR, work[2];

    for (XpSide side = XP_A; side <= XP_B; side++) {
        double rows = input_of(c, side)->rows;

        bytes[side] = rows * argument_width(c->root, (Node *)c->call.arguments[side]);
        work[side] = cpu_operator_cost * (rows * OPERATORS_PER_ROW + bytes[side] * OPERATORS_PER_BYTE);
    }

    XpSide build_side = choose_build_side(c, work), probe_side = xp_other_side(build_side);
    const Path *build = input_of(c, build_side), *probe = input_of(c, probe_side);
    double passes = ceil(4 * bytes[build_side] / (double)xp_settings_memory()), pairs = pairs_listed(c, build_side);

    /*
     * Cost by the equality keys if they are the more selective. Otherwise cap the pair count at what an index nested
     * loop is charged, so that a bad estimate cannot favour it.
     */
    if (keys && pairs_passing(c, keys) < pairs) {
        pairs = pairs_passing(c, keys);
    } else {
        pairs = Min(pairs, build->rows + probe->rows);
        per_pair = cpu_tuple_cost;
    }
    per_pair += clause_cost(c, c->join_clauses) + clause_cost(c, c->result_clauses);
    path->rows = c->join->rows;
    path->startup_cost = cpu_operator_cost * OPERATORS_TO_START + build->total_cost +
                         INDEXING_FACTOR * work[build_side] + probe->startup_cost;
    path->total_cost = path->startup_cost + probe->total_cost - probe->startup_cost +
                       Max(passes, 1) * work[probe_side] + pairs * per_pair +
                       path->rows * path->pathtarget->cost.per_tuple;
    XP_INHERIT_DISABLED(path, build, probe);
    return build_side;
}

/* Makes each mention of a column that the join gives out agree with how it is given out. */
static Node *match_output(Node *node, void *output)
{
    ListCell *cell;

    if (!node || !IsA(node, Var))
        return expression_tree_mutator(node, match_output, output);

    Var *column = (Var *)copyObjectImpl(node);

    foreach (cell, (List *)output) {
        const Var *given = lfirst(cell);

        if (IsA(given, Var) && given->varno == column->varno && given->varattno == column->varattno &&
            !column->varlevelsup)
            XP_COPY_NULLING(column, given);
    }
    return (Node *)column;
}

/*
 * A column that the join uses but does not give out must still be mentioned in one way: as its input gives it. What it
 * gives out is the path's target. The relation's may by now be the query's, with columns inside expressions.
 */
static Plan *make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses, List *inputs)
{
    CustomScan *scan = makeNode(CustomScan);
    List *output = path->path.pathtarget->exprs, *columns = NIL;
    ListCell *input, *cell;

    foreach (input, inputs)
        foreach (cell, ((Plan *)lfirst(input))->targetlist)
            columns = lappend(columns, match_output((Node *)((TargetEntry *)lfirst(cell))->expr, output));
    foreach (cell, (List *)lthird(path->custom_private))
        columns = lappend(columns, match_output(lfirst(cell), output));
    foreach (cell, columns)
        scan->custom_scan_tlist =
            lappend(scan->custom_scan_tlist,
                    makeTargetEntry(lfirst(cell), (AttrNumber)(foreach_current_index(cell) + 1), NULL, false));
    scan->scan.plan.targetlist = targets;
    scan->custom_plans = inputs;
    scan->custom_private = linitial(path->custom_private);
    scan->custom_exprs = (List *)match_output(lsecond(path->custom_private), columns);
    scan->methods = &xp_scan_methods;
    return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {.CustomName = "xpred join", .PlanCustomPath = make_plan};

static void offer_path(const Candidate *c)
{
    CustomPath *path = (CustomPath *)newNode(sizeof(XpredPath), T_CustomPath);
    double bytes[2];
    ListCell *cell;

    ((XpredPath *)path)->candidate = *c;

    path->path.pathtype = T_CustomScan;
    path->path.parent = c->join;
    path->path.pathtarget = c->join->reltarget;
    path->custom_paths = list_make2(c->inputs[0]->cheapest_total_path, c->inputs[1]->cheapest_total_path);
    path->methods = &path_methods;
    XP_SET_JOIN_CLAUSES(path, c->clauses);

    XpSide build_side = price(c, &path->path, bytes);
    List *numbers = list_make4_int(c->type, c->solids, c->outer_side, build_side);
    List *lists =
        list_make4(list_make1(c->predicate->clause), extract_actual_clauses(c->join_clauses, false),
                   extract_actual_clauses(c->result_clauses, false), c->lateral ? list_make1(c->lateral) : NIL);

    for (XpSide side = XP_A; side <= XP_B; side++)
        numbers = lappend_int(numbers, (int)Min(bytes[side] / 1024, INT_MAX));
    numbers = lappend_int(numbers, c->lateral_columns);
    foreach (cell, c->join_clauses) {
        const RestrictInfo *clause = lfirst(cell);
        bool hashes = clause->hashjoinoperator && op_strict(clause->hashjoinoperator) &&
                      !contain_subplans((Node *)clause->clause);

        numbers = lappend_int(numbers, hashes ? left_side(c, clause) : -1);
    }
    path->custom_private = list_make3(numbers, lists, c->lateral ? xp_call_columns(c->lateral, c->lateral_rel) : NIL);
    add_path(c->join, &path->path);
}

/* Takes the sides from the call's arguments, which may be the predicate's in either order. */
static bool takes_same_arguments(Candidate *c, const List *arguments)
{
    Expr **own = c->call.arguments;

    if (equal(own[XP_A], lsecond(arguments))) {
        own[XP_A] = own[XP_B];
        own[XP_B] = lsecond(arguments);
        c->outer_side = xp_other_side(c->outer_side);
        c->solids = c->solids == 1 << XP_A ? 1 << XP_B : c->solids == 1 << XP_B ? 1 << XP_A : c->solids;
    }
    return equal(own[XP_A], linitial(arguments)) && equal(own[XP_B], lsecond(arguments));
}

/* The other conditions are then tried for each row of the call, and only after it. */
static bool keeps_most_pairs(const Candidate *c)
{
    return !key_clauses(c) && !contain_volatile_functions((Node *)c->join_clauses) &&
           pairs_passing(c, c->join_clauses) >= LEAST_KEPT_SHARE * pairs_passing(c, NIL);
}

static bool can_take_call(Candidate *c)
{
    const FuncExpr *call = (FuncExpr *)c->lateral;
    ListCell *cell;

    foreach (cell, c->result_clauses)
        if (((RestrictInfo *)lfirst(cell))->pseudoconstant)
            return false;
    if (c->type != JOIN_INNER || list_length(call->args) < 2 || !takes_same_arguments(c, call->args))
        return false;

    XpQuery query = xp_predicate_query(&c->call, c->solids);

    return xp_lateral_query(c->lateral, &query, &(XpQuery){0}) && keeps_most_pairs(c) &&
           xp_find_read_columns(c->lateral_rel, &c->lateral_columns);
}

/* For each join of ours that gives `outer`, offers one that makes the lateral call `inner` too. */
static void add_lateral_paths(RelOptInfo *join, const RelOptInfo *outer, const RelOptInfo *inner, Node *call,
                              List *clauses)
{
    ListCell *cell;

    foreach (cell, outer->pathlist) {
        const XpredPath *path = lfirst(cell);

        if (!IsA(path, CustomPath) || path->path.methods != &path_methods || path->candidate.lateral)
            continue;

        Candidate c = path->candidate;

        c.join = join;
        c.lateral = call;
        c.lateral_rel = inner;
        c.result_clauses = list_concat_copy(inner->baserestrictinfo, clauses);
        if (can_take_call(&c))
            offer_path(&c);
    }
}

static void add_join_paths(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *inner, JoinType type,
                           JoinPathExtraData *extra)
{
    Candidate candidate = {
        .root = root, .join = join, .inputs = {outer, inner}, .type = type, .clauses = extra->restrictlist};
    Node *call = xp_call_of(root, inner);

    if (previous_hook)
        previous_hook(root, join, outer, inner, type, extra);
    if (!xp_settings.enable_join)
        return;
    if (call && type == JOIN_INNER && inner->lateral_relids && bms_is_empty(join->lateral_relids))
        add_lateral_paths(join, outer, inner, call, extra->restrictlist);
    if (sort_clauses(&candidate, extra->restrictlist) && is_possible(&candidate) && !is_decided_by_keys(&candidate))
        offer_path(&candidate);
}

void xp_planner_install(void)
{
    RegisterCustomScanMethods(&xp_scan_methods);
    previous_hook = set_join_pathlist_hook;
    set_join_pathlist_hook = add_join_paths;
}
