#include "pg/join/table_arguments.h"

#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/syscache.h"

#include "pg/arguments.h"
#include "pg/json.h"
#include "pg/settings.h"

#include "io/peek.h"

static const char *const on_error[] = {"stop", "skip", NULL};

/* A call, with the names and types of its arguments. */
typedef struct Signature {
    FunctionCallInfo fcinfo;
    int count;
    Oid *types;
    char **names;
} Signature;

static Signature signature_of(FunctionCallInfo fcinfo)
{
    HeapTuple function = SearchSysCache1(PROCOID, ObjectIdGetDatum(fcinfo->flinfo->fn_oid));
    Signature s = {fcinfo};
    char *modes;

    if (!HeapTupleIsValid(function))
        elog(ERROR, "cache lookup failed for function %u", fcinfo->flinfo->fn_oid);
    get_func_arg_info(function, &s.types, &s.names, &modes);
    s.count = s.names ? PG_NARGS() : 0;
    ReleaseSysCache(function);
    return s;
}

/* -1 if the function has no such argument. */
static int position_of(const Signature *s, const char *name)
{
    int position = s->count - 1;

    while (position >= 0 && strcmp(s->names[position], name) != 0)
        position--;
    return position;
}

static void convert_point(Datum value, XpArgument *to, double *at)
{
    const struct varlena *geometry = PG_DETOAST_DATUM_PACKED(value);
    XpBox box = {0};
    bool is_short = xp_peek_box(VARDATA_ANY(geometry), VARSIZE_ANY_EXHDR(geometry), 3, &to->srid, &box);

    to->count = is_short && xp_point_equal(box.lo, box.hi, 3) ? 3 : 0;
    for (int k = 0; k < 3; k++)
        at[k] = box.lo[k] + 0.0;
}

static XpArgument convert(const Signature *s, int position)
{
    Datum value = s->fcinfo->args[position].value;
    double *at = palloc(3 * sizeof *at);
    XpArgument to = {s->names[position], .at = at, .count = 1, .path = s->names[position]};
    Oid type = s->types[position];

    if (type == TEXTOID || type == NAMEOID) {
        to.text = type == TEXTOID ? TextDatumGetCString(value) : NameStr(*DatumGetName(value));
    } else if (type == FLOAT8ARRAYOID || type == INT4ARRAYOID) {
        XpFloatArray array = xp_argument_floats(s->fcinfo, position, to.name);

        to.at = array.at;
        to.count = array.nulls ? 0 : array.count;
    } else if (type == FLOAT8OID || type == INT4OID || type == BOOLOID || type == REGCLASSOID) {
        *at = type == FLOAT8OID ? DatumGetFloat8(value)
              : type == INT4OID ? DatumGetInt32(value)
              : type == BOOLOID ? DatumGetBool(value)
                                : (double)DatumGetObjectId(value);
    } else if (type == JSONBOID) {
        to = xp_json_argument(to.name, value);
    } else if (xp_is_postgis_type(type, "geometry")) {
        convert_point(value, &to, at);
    } else {
        elog(ERROR, "argument %s has an unsupported type", to.name);
    }
    return to;
}

static XpArguments convert_all(const Signature *s)
{
    XpArgument *given = palloc(s->count * sizeof *given);
    XpArguments arguments = xp_no_arguments();

    arguments.given = given;
    for (int i = 0; i < s->count; i++)
        if (!s->fcinfo->args[i].isnull)
            given[arguments.count++] = convert(s, i);
    return arguments;
}

static XpSideArguments read_side(const XpArguments *arguments, const XpOp *op, XpSide side, bool is_optional)
{
    XpSideNames names = xp_side_names(op, side);
    const XpArgument *relation = xp_argument(arguments, names.relation), *key = xp_argument(arguments, names.key);
    const XpArgument *query = names.query ? xp_argument(arguments, names.query) : NULL;

    if (relation && query)
        XP_REFUSE(errmsg("both %s and %s are given", names.relation, names.query),
                  errhint("Give a side once: as a relation, or as a query."));
    if (!relation && !query && !(is_optional && !key))
        XP_REFUSE(names.query ? errmsg("neither %s nor %s is given", names.relation, names.query)
                              : errmsg("no %s are given", names.relation),
                  errhint("Name a table, in quotes: %s => 'my_table'.", names.relation));
    return (XpSideArguments){names,
                             relation ? (Oid)relation->at[0] : InvalidOid,
                             query ? query->text : NULL,
                             key ? key->text : NULL,
                             !(op->omitted_keys & XP_TEXT_OF(side)),
                             arguments->attributes[side]};
}

XpTableArguments xp_table_arguments(FunctionCallInfo fcinfo, const XpOp *op)
{
    Signature s = signature_of(fcinfo);
    XpArguments arguments = convert_all(&s);
    XpTableArguments a = {.query = xp_settings_query(op)};
    XpQuery *query = &a.query;
    int errors = position_of(&s, "on_error"), dims = position_of(&s, "dims"), solids = position_of(&s, "solids");

    a.skips_bad_rows = errors >= 0 && xp_argument_choice(fcinfo, errors, "on_error", on_error);
    query->space.dims = dims >= 0 ? xp_argument_dims(fcinfo, dims) : 3;
    query->space.dims_given = query->space.dims;
    query->solids = solids >= 0 ? xp_argument_solids(fcinfo, solids) : 0;
    query->parameters = palloc0(op->parameters_size);
    if (op->parse)
        op->parse(&arguments, query);
    a.srid = arguments.srid;
    memcpy(a.needs_dims, arguments.needs_dims, sizeof a.needs_dims);
    for (XpSide side = xp_op_is_alone(op) ? XP_B : XP_A; side <= XP_B; side++)
        a.sides[side] = read_side(&arguments, op, side, side == XP_B && (op->is_symmetric || query->lacks_b));
    if (op->is_symmetric && !xp_argument(&arguments, "b") && !a.sides[XP_B].query)
        *(query->k || query->sampling ? &query->mirrored : &query->self) = true;
    if (query->mirrored)
        a.sides[XP_A].attributes = a.sides[XP_B].attributes;
    if (query->mirrored && query->solids && query->solids != XP_SOLIDS_AUTO)
        query->solids = 1 << XP_A | 1 << XP_B;
    return a;
}
