#include "pg/func/pushdown.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "pg/rows.h"

/* With no scan, only the shape of a filter is found. */
typedef struct Translation {
    PlanState *scan;
    AttrNumber key, id; /* the side's columns */
} Translation;

static Translation translation_for(PlanState *scan, const XpOp *op, XpSide side)
{
    return (Translation){scan, xp_key_column(op, XP_TEXT_OF(side)), xp_key_column(op, XP_ID_OF(side))};
}

static XpKeyFilter *new_filter(XpKeyFilter filter)
{
    return memcpy(palloc(sizeof filter), &filter, sizeof filter);
}

/* In a plan, a Var names an entry of the scan tuple, and that the function's column. */
static AttrNumber column_of(const Translation *t, const Node *node)
{
    while (IsA(node, RelabelType))
        node = (Node *)((RelabelType *)node)->arg;
    if (IsA(node, Var) && t->scan)
        node = (Node *)list_nth_node(TargetEntry, ((CustomScan *)t->scan->plan)->custom_scan_tlist,
                                     ((Var *)node)->varattno - 1)
                   ->expr;
    return IsA(node, Var) ? ((Var *)node)->varattno : InvalidAttrNumber;
}

static bool is_fixed(Node *value)
{
    return !contain_var_clause(value) && !contain_volatile_functions(value) && !contain_subplans(value);
}

/* As text, with those of an array one by one, and no NULLs. */
static List *values_of(const Translation *t, Expr *expression, bool is_array)
{
    Oid type = is_array ? get_base_element_type(exprType((Node *)expression)) : exprType((Node *)expression), output;
    bool is_null, is_varlena;
    Datum value = ExecEvalExpr(ExecInitExpr(expression, t->scan), t->scan->ps_ExprContext, &is_null);
    List *values = NIL;

    getTypeOutputInfo(type, &output, &is_varlena);
    if (is_null || !is_array)
        return is_null ? NIL : list_make1(OidOutputFunctionCall(output, value));
    for (ArrayIterator each = array_create_iterator(DatumGetArrayTypeP(value), 0, NULL);
         array_iterate(each, &value, &is_null);)
        if (!is_null)
            values = lappend(values, OidOutputFunctionCall(output, value));
    return values;
}

static XpKeyFilter *comparison(const Translation *t, Oid opno, Oid collation, const Node *left, Node *right,
                               bool is_array)
{
    AttrNumber column = column_of(t, left);
    bool is_like = opno == OID_TEXT_LIKE_OP || opno == OID_TEXT_ICLIKE_OP;

    if (column <= 0 || !is_fixed(right) || !OidIsValid(opno))
        return NULL;
    if (column == t->id
            ? !op_in_opfamily(opno, INTEGER_BTREE_FAM_OID)
            : column != t->key || !OidIsValid(collation) || !(is_like || op_in_opfamily(opno, TEXT_BTREE_FAM_OID)))
        return NULL;
    return new_filter((XpKeyFilter){column == t->id ? XP_ON_ID : XP_ON_TEXT,
                                    t->scan ? values_of(t, (Expr *)right, is_array) : NIL, get_opname(opno),
                                    collation});
}

static XpKeyFilter *filter_of(const Translation *t, const Node *condition);

/* What says nothing of the side passes all its rows. */
static XpKeyFilter *combination(const Translation *t, List *conditions, bool is_or)
{
    List *operands = NIL;
    ListCell *cell;

    check_stack_depth();
    foreach (cell, conditions) {
        XpKeyFilter *operand = filter_of(t, lfirst(cell));

        if (operand)
            operands = lappend(operands, operand);
        else if (is_or)
            return NULL;
    }
    return operands ? new_filter((XpKeyFilter){is_or ? XP_ANY_OF : XP_ALL_OF, operands}) : NULL;
}

static XpKeyFilter *filter_of(const Translation *t, const Node *condition)
{
    const ScalarArrayOpExpr *any = (ScalarArrayOpExpr *)condition;
    const OpExpr *op = (OpExpr *)condition;

    if (is_andclause(condition) || is_orclause(condition))
        return combination(t, ((BoolExpr *)condition)->args, is_orclause(condition));
    if (IsA(any, ScalarArrayOpExpr) && any->useOr)
        return comparison(t, any->opno, any->inputcollid, linitial(any->args), lsecond(any->args), true);
    if (!IsA(op, OpExpr) || list_length(op->args) != 2)
        return NULL;
    if (column_of(t, linitial(op->args)))
        return comparison(t, op->opno, op->inputcollid, linitial(op->args), lsecond(op->args), false);
    return comparison(t, get_commutator(op->opno), op->inputcollid, lsecond(op->args), linitial(op->args), false);
}

/* Such a filter would have the call made again for each outer row. `root` is the outermost query's. */
static bool varies_with_outer_row(Node *node, void *root)
{
    const Param *value = (Param *)node;
    ListCell *cell;

    if (!node || !IsA(node, Param))
        return expression_tree_walker(node, varies_with_outer_row, root);
    foreach (cell, ((PlannerInfo *)root)->init_plans)
        if (list_member_int(((SubPlan *)lfirst(cell))->setParam, value->paramid))
            return false;
    return value->paramkind != PARAM_EXTERN;
}

List *xp_pushable_conditions(PlannerInfo *root, const RelOptInfo *rel, const XpOp *op)
{
    Translation a = translation_for(NULL, op, XP_A), b = translation_for(NULL, op, XP_B);
    List *conditions = NIL;
    ListCell *cell;

    while (root->parent_root)
        root = root->parent_root;
    foreach (cell, rel->baserestrictinfo) {
        Node *condition = (Node *)((RestrictInfo *)lfirst(cell))->clause;

        if ((filter_of(&a, condition) || filter_of(&b, condition)) && !varies_with_outer_row(condition, root))
            conditions = lappend(conditions, condition);
    }
    return conditions;
}

XpKeyFilter *xp_pushed_filter(PlanState *scan, List *conditions, const XpOp *op, XpSide side)
{
    Translation t = translation_for(scan, op, side);

    return combination(&t, conditions, false);
}
