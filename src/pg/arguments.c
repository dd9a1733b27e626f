#include "pg/arguments.h"

#include "access/htup_details.h"
#include "catalog/dependency.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "common/shortest_dec.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "pg/srid.h"

static const char *const solid_choices[] = {"none", "a", "b", "both", [XP_SOLIDS_AUTO] = "auto", NULL};

static int find_choice(Datum value, const char *const *choices)
{
    const text *given = DatumGetTextPP(value);
    size_t length = VARSIZE_ANY_EXHDR(given);

    for (int i = 0; choices[i]; i++)
        if (length && *choices[i] == *VARDATA_ANY(given) && strlen(choices[i]) == length &&
            memcmp(choices[i], VARDATA_ANY(given), length) == 0)
            return i;
    return -1;
}

int xp_argument_choice(FunctionCallInfo fcinfo, int index, const char *name, const char *const *choices)
{
    int choice = PG_ARGISNULL(index) ? 0 : find_choice(PG_GETARG_DATUM(index), choices);
    StringInfoData list;

    if (choice >= 0)
        return choice;
    initStringInfo(&list);
    for (int i = 0; choices[i]; i++)
        appendStringInfo(&list, "%s'%s'", i == 0 ? "" : choices[i + 1] ? ", " : " or ", choices[i]);
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("invalid value for %s: \"%s\"", name, text_to_cstring(PG_GETARG_TEXT_PP(index))),
            errhint("Use %s.", list.data));
}

unsigned xp_argument_solids(FunctionCallInfo fcinfo, int index)
{
    return PG_ARGISNULL(index) ? XP_SOLIDS_AUTO : (unsigned)xp_argument_choice(fcinfo, index, "solids", solid_choices);
}

int xp_solids_of(Datum text)
{
    return find_choice(text, solid_choices);
}

double xp_argument_finite(FunctionCallInfo fcinfo, int index, const char *name, double otherwise)
{
    if (PG_ARGISNULL(index))
        return otherwise;
    if (!isfinite(PG_GETARG_FLOAT8(index)))
        XP_REFUSE(errmsg("%s must be finite", name));
    return PG_GETARG_FLOAT8(index) + 0.0;
}

double xp_argument_positive(FunctionCallInfo fcinfo, int index, const char *name, double otherwise)
{
    double value = xp_argument_finite(fcinfo, index, name, otherwise);

    if (value <= 0)
        XP_REFUSE(errmsg("%s must be positive, and is %s", name, xp_number_text(value)));
    return value;
}

XpFloatArray xp_argument_floats(FunctionCallInfo fcinfo, int index, const char *name)
{
    if (PG_ARGISNULL(index))
        return (XpFloatArray){0};

    ArrayType *array = PG_GETARG_ARRAYTYPE_P(index);
    Datum *elements;
    bool *nulls;
    int count;

    if (ARR_NDIM(array) > 1)
        XP_REFUSE(errmsg("%s must have one dimension", name));
    if (!ARR_HASNULL(array) && ARR_ELEMTYPE(array) == FLOAT8OID)
        return (XpFloatArray){(double *)ARR_DATA_PTR(array), NULL, ARR_NDIM(array) ? ARR_DIMS(array)[0] : 0};
    if (ARR_ELEMTYPE(array) == FLOAT8OID)
        deconstruct_array(array, FLOAT8OID, sizeof(float8), true, TYPALIGN_DOUBLE, &elements, &nulls, &count);
    else
        deconstruct_array(array, INT4OID, sizeof(int32), true, TYPALIGN_INT, &elements, &nulls, &count);

    double *values = palloc(count * sizeof *values);

    for (int i = 0; i < count; i++)
        values[i] = nulls[i]                           ? NAN
                    : ARR_ELEMTYPE(array) == FLOAT8OID ? DatumGetFloat8(elements[i])
                                                       : DatumGetInt32(elements[i]);
    return (XpFloatArray){values, array_contains_nulls(array) ? nulls : NULL, count};
}

static void raise_refusal(const char *hint, const char *message)
{
    XP_REFUSE(errmsg("%s", message), hint ? errhint("%s", hint) : 0);
}

/* A user's long text is cut, between characters. */
static __attribute__((format(printf, 1, 0))) const char *format_text(const char *format, va_list values)
{
    char text[256];
    int length = vsnprintf(text, sizeof text, format, values);

    return pnstrdup(text, pg_mbcliplen(text, length, sizeof text - 8));
}

XpArguments xp_no_arguments(void)
{
    return (XpArguments){.raise = raise_refusal, .format = format_text};
}

const char *xp_number_text(double value)
{
    return double_to_shortest_decimal(value);
}

double xp_radius_of(Datum radius)
{
    if (!(DatumGetFloat8(radius) >= 0))
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("radius must not be negative or NaN"));
    return DatumGetFloat8(radius) + 0.0;
}

int xp_argument_dims(FunctionCallInfo fcinfo, int index)
{
    if (PG_ARGISNULL(index))
        return 0;
    if (PG_GETARG_INT32(index) != 2 && PG_GETARG_INT32(index) != 3)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("invalid value for dims: %d", PG_GETARG_INT32(index)), errhint("Use 2, 3 or NULL."));
    return PG_GETARG_INT32(index);
}

void xp_space_settle(XpSpace *space, const XpHeader *header)
{
    space->srid = header->srid;
    if (!space->dims_given)
        space->dims = header->has_z ? 3 : 2;
    space->mixes_units = space->dims == 3 && xp_srid_mixes_units(space->srid);
}

/* By membership of the extension, so that neither its schema nor the search path matters. */
bool xp_is_postgis_type(Oid type, const char *name)
{
    Oid base = getBaseType(type);
    HeapTuple tuple = SearchSysCache1(TYPEOID, ObjectIdGetDatum(base));
    bool named = HeapTupleIsValid(tuple) && strcmp(NameStr(((Form_pg_type)GETSTRUCT(tuple))->typname), name) == 0;

    if (HeapTupleIsValid(tuple))
        ReleaseSysCache(tuple);
    return named && getExtensionOfObject(TypeRelationId, base) == get_extension_oid("postgis", false);
}
