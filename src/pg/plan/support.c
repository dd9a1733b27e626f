/*
 * Planner support: selectivity and index conditions for the predicates, and sizes for the table functions. The planner
 * calls this while it simplifies a query, which loads the library in time for the first join.
 */
#include "pg/plan/planner.h"

#include "access/relation.h"
#include "access/stratnum.h"
#include "catalog/pg_am.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/pathnodes.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "optimizer/plancat.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "utils/syscache.h"

#include "pg/input/source.h"
#include "pg/plan/statistics.h"

#define OPERATORS_PER_CALL 200
#define OPERATORS_PER_BYTE 0.3 /* to fetch, decode and index it */
#define COST_PER_TABLE_ROW 0.03
#define COST_PER_TABLE_BYTE 2e-4
#define BLOCKS_PER_SOLID 1000
#define UNKNOWN_SELECTIVITY 0.0001 /* of a filter, as PostGIS has it */

PG_FUNCTION_INFO_V1(xpred_predicate_support);

static Oid geometry_type(Oid predicate)
{
    Oid *types;
    int count;

    get_func_signature(predicate, &types, &count);
    return types[0];
}

/*
 * PostGIS's operators and functions are in the schema of its type. They are read straight from the catalog, since a
 * look-up by name would need USAGE on that schema, which the reader of a view may lack.
 */
static Datum postgis_schema(Oid geometry)
{
    return ObjectIdGetDatum(GetSysCacheOid1(TYPEOID, Anum_pg_type_typnamespace, ObjectIdGetDatum(geometry)));
}

static Oid postgis_operator(Oid geometry, const char *name)
{
    return GetSysCacheOid4(OPERNAMENSP, Anum_pg_operator_oid, CStringGetDatum(name), ObjectIdGetDatum(geometry),
                           ObjectIdGetDatum(geometry), postgis_schema(geometry));
}

/* The first of the argument types is the geometry. */
static Oid postgis_function(const char *name, const Oid *types, int count)
{
    return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
                           PointerGetDatum(buildoidvector(types, count)), postgis_schema(types[0]));
}

/* A geometry's box, widened by a radius; NULL if PostGIS has no such function. */
static Expr *widened(Expr *geometry, Oid type, Expr *radius)
{
    Oid expand = postgis_function("st_expand", (Oid[]){type, FLOAT8OID}, 2);

    return OidIsValid(expand) ? (Expr *)makeFuncExpr(expand, type, list_make2(geometry, radius), InvalidOid, InvalidOid,
                                                     COERCE_EXPLICIT_CALL)
                              : NULL;
}

/* The estimate for boxes leaves out a radius, which matters once it is larger than the geometries. */
static Selectivity selectivity_of_radius(const SupportRequestSelectivity *request)
{
    XpPredicateCall call = xp_predicate_call(request->funcid, request->args);
    const Const *radius = call.radius ? (Const *)estimate_expression_value(request->root, (Node *)call.radius) : NULL;

    if (!radius || !IsA(radius, Const) || radius->constisnull || !(DatumGetFloat8(radius->constvalue) > 0))
        return 0;

    Selectivity a =
        xp_share_within(request->root, linitial(request->args), call.dims, DatumGetFloat8(radius->constvalue));
    Selectivity b =
        xp_share_within(request->root, lsecond(request->args), call.dims, DatumGetFloat8(radius->constvalue));

    return a > 0 && b > 0 ? Min(a, b) : Max(a, b);
}

/* That of overlapping boxes. With a constant it is PostGIS's, whose library that has loaded. */
static Node *estimate_selectivity(SupportRequestSelectivity *request)
{
    Node *a = linitial(request->args), *b = lsecond(request->args);
    Oid overlaps = IsA(a, Const) || IsA(b, Const) ? postgis_operator(geometry_type(request->funcid), "&&") : InvalidOid;

    if (request->is_join) /* as of an inner join, which the planner scales for the others */
        request->selectivity = xp_share_overlapping(request->root, a, b);
    else if (OidIsValid(overlaps))
        request->selectivity =
            restriction_selectivity(request->root, overlaps, list_make2(a, b), request->inputcollid, request->varRelid);
    else
        request->selectivity = UNKNOWN_SELECTIVITY;
    request->selectivity = fmax(request->selectivity, selectivity_of_radius(request));
    return (Node *)request;
}

static Const *float_constant(double value)
{
    return makeConst(FLOAT8OID, -1, InvalidOid, sizeof(float8), Float8GetDatum(value), false, true);
}

/* An n-D index compares every dimension that both sides have, so the probe must have only those that count. */
static Expr *with_dims(Expr *probe, Oid geometry, int dims)
{
    Oid types[] = {geometry, FLOAT8OID};
    Oid force = postgis_function(dims == 2 ? "st_force2d" : "st_force3dz", types, dims - 1);

    if (!OidIsValid(force))
        return NULL;
    return (Expr *)makeFuncExpr(force, geometry, dims == 2 ? list_make1(probe) : list_make2(probe, float_constant(0)),
                                InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
}

static bool is_fixed_for(const SupportRequestIndexCondition *request, Expr *value)
{
    return !bms_is_member((int)request->index->rel->relid, pull_varnos(request->root, (Node *)value)) &&
           !contain_volatile_functions((Node *)value);
}

/* A radius that is negative or NaN must find rows, so that the predicate can refuse it. */
static Expr *reach_of(Expr *radius)
{
    return (Expr *)makeFuncExpr(F_FLOAT8SMALLER, FLOAT8OID,
                                list_make2(makeFuncExpr(F_FLOAT8ABS, FLOAT8OID, list_make1(radius), InvalidOid,
                                                        InvalidOid, COERCE_EXPLICIT_CALL),
                                           float_constant(INFINITY)),
                                InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
}

/* Geometries that meet have boxes that overlap, and so do those within a radius once one box is widened by it. */
static List *index_conditions(SupportRequestIndexCondition *request)
{
    Oid geometry = geometry_type(request->funcid);
    Oid overlaps = get_opfamily_member(request->opfamily, geometry, geometry, RTOverlapStrategyNumber);

    if (!IsA(request->node, FuncExpr) || request->indexarg > 1 || request->index->relam == BTREE_AM_OID ||
        !OidIsValid(overlaps))
        return NIL;

    const List *arguments = ((FuncExpr *)request->node)->args;
    Expr *build = list_nth(arguments, request->indexarg), *probe = list_nth(arguments, 1 - request->indexarg);
    const char *name = get_opname(overlaps);

    XpPredicateCall call = xp_predicate_call(request->funcid, arguments);

    if (!is_fixed_for(request, probe) || !is_fixed_for(request, call.radius))
        return NIL;
    if (strcmp(name, "&&") != 0)
        probe = strcmp(name, "&&&") == 0 ? with_dims(probe, geometry, call.dims) : NULL;
    if (probe && call.radius)
        probe = widened(probe, geometry, reach_of(call.radius));
    request->lossy = true;
    return probe ? list_make1(make_opclause(overlaps, BOOLOID, false, build, probe, InvalidOid, InvalidOid)) : NIL;
}

double xp_column_width(const PlannerInfo *root, const Node *node)
{
    const Var *column = (Var *)node;

    if (!root || !IsA(node, Var) || column->varlevelsup || column->varno >= root->simple_rel_array_size ||
        column->varno <= 0 || !root->simple_rel_array[column->varno] || column->varattno <= 0)
        return 0;

    const RangeTblEntry *table = root->simple_rte_array[column->varno];
    const RelOptInfo *rel = root->simple_rel_array[column->varno];
    double toast = table->rtekind == RTE_RELATION ? xp_toast_bytes_per_row(table->relid) : 0;

    return Max(rel->attr_widths[column->varattno - rel->min_attr], toast);
}

/* The cost of a call whose arguments are not in the cache. */
static Node *estimate_cost(SupportRequestCost *request)
{
    if (!request->node || !IsA(request->node, FuncExpr))
        return NULL;

    const List *arguments = ((FuncExpr *)request->node)->args;
    double a = xp_column_width(request->root, linitial(arguments)),
           b = xp_column_width(request->root, lsecond(arguments));

    request->startup = 0;
    request->per_tuple = cpu_operator_cost * (OPERATORS_PER_CALL + OPERATORS_PER_BYTE * (a + b));
    return (Node *)request;
}

Datum xpred_predicate_support(PG_FUNCTION_ARGS)
{
    Node *request = (Node *)PG_GETARG_POINTER(0);

    if (IsA(request, SupportRequestSelectivity))
        PG_RETURN_POINTER(estimate_selectivity((SupportRequestSelectivity *)request));
    if (IsA(request, SupportRequestCost))
        PG_RETURN_POINTER(estimate_cost((SupportRequestCost *)request));
    if (IsA(request, SupportRequestIndexCondition))
        PG_RETURN_POINTER(index_conditions((SupportRequestIndexCondition *)request));
    PG_RETURN_POINTER(NULL);
}

/* The rows of the table that an argument names, and the cost of reading them. 0 if it names none. */
static double table_rows(PlannerInfo *root, Node *argument, Cost *cost)
{
    const Const *table = (Const *)(root ? estimate_expression_value(root, argument) : argument);
    Relation relation = IsA(table, Const) && table->consttype == REGCLASSOID && !table->constisnull
                            ? try_relation_open(DatumGetObjectId(table->constvalue), AccessShareLock)
                            : NULL;
    double rows = 0, all_visible;
    BlockNumber pages;

    if (!relation)
        return 0;
    estimate_rel_size(relation, NULL, &pages, &rows, &all_visible);
    if (rows > 0)
        *cost +=
            rows * COST_PER_TABLE_ROW +
            ((double)pages * BLCKSZ + rows * xp_toast_bytes_per_row(RelationGetRelid(relation))) * COST_PER_TABLE_BYTE;
    relation_close(relation, AccessShareLock);
    return Max(rows, 0);
}

/* As a guess, each row of the longer table meets something once, and a solid fills some blocks of a model. */
static double call_rows(PlannerInfo *root, const Node *node, Cost *cost)
{
    if (!node || !IsA(node, FuncExpr) || list_length(((FuncExpr *)node)->args) < 2)
        return 0;

    double a = table_rows(root, linitial(((FuncExpr *)node)->args), cost);
    double b = table_rows(root, lsecond(((FuncExpr *)node)->args), cost);

    return exprType(lsecond(((FuncExpr *)node)->args)) == REGCLASSOID ? Max(a, b) : a * BLOCKS_PER_SOLID;
}

PG_FUNCTION_INFO_V1(xpred_table_support);
Datum xpred_table_support(PG_FUNCTION_ARGS)
{
    Node *request = (Node *)PG_GETARG_POINTER(0);
    Cost cost = 0;

    if (IsA(request, SupportRequestRows)) {
        SupportRequestRows *rows = (SupportRequestRows *)request;

        rows->rows = call_rows(rows->root, rows->node, &cost);
    } else if (IsA(request, SupportRequestCost)) {
        SupportRequestCost *price = (SupportRequestCost *)request;

        call_rows(price->root, price->node, &cost);
        price->startup = 0;
        price->per_tuple = cost;
    }
    PG_RETURN_POINTER(cost > 0 ? request : NULL);
}
