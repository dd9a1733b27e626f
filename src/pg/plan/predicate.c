#include "pg/plan/predicate.h"

#include "access/htup_details.h"
#include "catalog/pg_language.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "pg/arguments.h"
#include "pg/settings.h"

#include "io/format.h"
#include "ops/list.h"
#include "ops/within.h"

/* The stored types for which PostGIS has an error, or a rule of its own. */
#define NOT_IN_GEOS (1 << XP_STORED_POLYHEDRAL_SURFACE)
#define NOT_ONE_POINT (1 << XP_STORED_MULTIPOINT | 1 << XP_STORED_COLLECTION)
#define NOT_POLYGONS (NOT_IN_GEOS | 1 << XP_STORED_TIN | 1 << XP_STORED_COLLECTION)

/* Where a column's type modifier has its geometry type. */
#define TYPE_IN(modifier) (((modifier)&0xfc) >> 2)

typedef struct PostgisPredicate {
    const char *name;
    int dims;
    XpMeaning meaning;
    bool is_reversed;
} PostgisPredicate;

static const PostgisPredicate postgis_predicates[] = {
    {"st_intersects", 2, XP_POSTGIS_MEETS}, {"st_3dintersects", 3, XP_POSTGIS_MEETS},
    {"st_dwithin", 2, XP_POSTGIS_MEETS},    {"st_3ddwithin", 3, XP_POSTGIS_MEETS},
    {"st_within", 2, XP_POSTGIS_CONTAINS},  {"st_contains", 2, XP_POSTGIS_CONTAINS, true},
    {"st_coveredby", 2, XP_POSTGIS_COVERS}, {"st_covers", 2, XP_POSTGIS_COVERS, true},
};

static bool is_own(Oid function)
{
    Oid support = get_func_support(function);
    FmgrInfo info;

    if (!OidIsValid(support) || strcmp(get_func_name(support), "xpred_predicate_support") != 0)
        return false;
    fmgr_info(support, &info);
    return info.fn_addr == xpred_predicate_support;
}

/* After the geometries, each has a float8 for a radius, and in 3D a text for solids. */
XpPredicateCall xp_predicate_call(Oid function, const List *arguments)
{
    if (!is_own(function))
        return (XpPredicateCall){0};

    XpPredicateCall call = {.arguments = {linitial(arguments), lsecond(arguments)}};

    for (int i = 2; i < list_length(arguments); i++)
        *(exprType(list_nth(arguments, i)) == FLOAT8OID ? &call.radius : &call.solids) = list_nth(arguments, i);
    call.dims = call.solids ? 3 : 2;
    return call;
}

static bool is_in_postgis_library(HeapTuple function)
{
    bool is_null;
    Datum library = SysCacheGetAttr(PROCOID, function, Anum_pg_proc_probin, &is_null);

    return ((Form_pg_proc)GETSTRUCT(function))->prolang == ClanguageId && !is_null &&
           strstr(TextDatumGetCString(library), "postgis-3");
}

static const PostgisPredicate *postgis_predicate(Oid function)
{
    HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
    const PostgisPredicate *found = NULL;

    if (!HeapTupleIsValid(tuple))
        return NULL;

    const FormData_pg_proc *form = (Form_pg_proc)GETSTRUCT(tuple);

    XP_EACH_OF (known, postgis_predicates, lengthof(postgis_predicates))
        if (strcmp(known->name, NameStr(form->proname)) == 0 && is_in_postgis_library(tuple) &&
            xp_is_postgis_type(form->proargtypes.values[0], "geometry"))
            found = known;
    ReleaseSysCache(tuple);
    return found;
}

static bool may_be_point(const Expr *geometry)
{
    int32 modifier = exprTypmod((Node *)geometry);

    return modifier < 0 || TYPE_IN(modifier) <= XP_STORED_POINT;
}

XpPredicateCall xp_join_predicate(const Node *clause)
{
    const FuncExpr *call = (FuncExpr *)clause;
    const PostgisPredicate *theirs = IsA(call, FuncExpr) ? postgis_predicate(call->funcid) : NULL;

    if (!theirs)
        return IsA(call, FuncExpr) ? xp_predicate_call(call->funcid, call->args) : (XpPredicateCall){0};

    Expr *a = list_nth(call->args, theirs->is_reversed), *b = list_nth(call->args, !theirs->is_reversed);

    return (XpPredicateCall){
        theirs->dims, theirs->meaning, {a, b}, list_length(call->args) > 2 ? lthird(call->args) : NULL};
}

bool xp_predicate_is_worth_joining(const XpPredicateCall *call)
{
    if (call->meaning == XP_OWN)
        return call->dims;
    return xp_settings.accelerate_postgis && (call->meaning == XP_POSTGIS_MEETS || may_be_point(call->arguments[XP_A]));
}

XpQuery xp_predicate_query(const XpPredicateCall *call, unsigned solids)
{
    bool locates = call->meaning > XP_POSTGIS_MEETS, is_postgis = call->meaning != XP_OWN;
    XpQuery query = xp_settings_query(locates ? &xp_locate_op : call->radius ? &xp_distance_op : &xp_pairs_op);

    query.unread = UINT32_MAX;
    query.space = (XpSpace){.dims = call->dims, .dims_given = true};
    query.solids = solids;
    query.refuses_doubts = is_postgis;
    query.heeds_solid_flag = is_postgis && call->dims == 3;
    query.only_interior = call->meaning == XP_POSTGIS_CONTAINS;
    if (is_postgis && call->dims == 2 && !call->radius) {
        query.barred[XP_A] = locates ? NOT_ONE_POINT : NOT_IN_GEOS;
        query.barred[XP_B] = locates ? NOT_POLYGONS : NOT_IN_GEOS;
    }
    return query;
}
