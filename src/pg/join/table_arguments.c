#include "pg/join/table_arguments.h"

#include "pg/arguments.h"
#include "pg/input/detoast.h"
#include "pg/settings.h"

#include "ops/blocks.h"

#define LEAST_SIZE_SHARE 0x1p-40 /* of a model's coordinates, so that its planes are all apart */

/* A join's arguments. One by distance has `k` if it ranks, and `radius`, after the relations, and the rest that much
 * later. */
enum { ARG_RELATION = 0, ARG_KEY = 2, ARG_QUERY = 4, ARG_DIMS = 6, ARG_ON_ERROR, ARG_SOLIDS, ARG_SIGNED };

enum { MODEL_RELATION, MODEL_ORIGIN, MODEL_SIZE, MODEL_COUNTS, MODEL_AZIMUTH, MODEL_KEY, MODEL_QUERY, MODEL_ON_ERROR };

static const char *const on_error[] = {"stop", "skip", NULL};

static XpSideArguments read_side(FunctionCallInfo fcinfo, XpSide side, int relation, int key, int query,
                                 bool is_optional)
{
    char name = (char)('a' + side);

    if (!PG_ARGISNULL(relation) && !PG_ARGISNULL(query))
        XP_REFUSE(errmsg("both %c and %c_query are given", name, name),
                  errhint("Give a side once: as a relation, or as a query."));
    if (PG_ARGISNULL(relation) && PG_ARGISNULL(query) && !(is_optional && PG_ARGISNULL(key)))
        XP_REFUSE(errmsg("neither %c nor %c_query is given", name, name),
                  errhint("Name a table, in quotes: %c => 'my_table'.", name));
    return (XpSideArguments){.name = name,
                             .relation = PG_ARGISNULL(relation) ? InvalidOid : PG_GETARG_OID(relation),
                             .query = PG_ARGISNULL(query) ? NULL : text_to_cstring(PG_GETARG_TEXT_PP(query)),
                             .key = PG_ARGISNULL(key) ? NULL : NameStr(*PG_GETARG_NAME(key))};
}

static void read_distance_arguments(FunctionCallInfo fcinfo, int shift, XpQuery *query)
{
    int radius = ARG_KEY + shift - 1;

    if (PG_ARGISNULL(radius) && !query->op->rank_order)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("no radius is given"),
                errhint("Give a distance, as in radius => 5."));
    query->radius = PG_ARGISNULL(radius) ? INFINITY : xp_radius_of(PG_GETARG_DATUM(radius));
    if (!query->op->rank_order)
        return;
    if (PG_ARGISNULL(ARG_KEY) || PG_GETARG_INT32(ARG_KEY) < 1)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("k must be 1 or more"),
                errhint("For all the pairs within a radius, use gpu_within."));
    query->k = PG_GETARG_INT32(ARG_KEY);
    query->is_signed = !PG_ARGISNULL(ARG_SIGNED + shift) && PG_GETARG_BOOL(ARG_SIGNED + shift);
}

static void read_join(FunctionCallInfo fcinfo, XpTableArguments *a)
{
    XpQuery *query = &a->query;
    int shift = (query->op->access_3d == XP_BY_DISTANCE) + (query->op->rank_order != NULL);

    a->skips_bad_rows = xp_argument_choice(fcinfo, ARG_ON_ERROR + shift, "on_error", on_error);
    if (shift)
        read_distance_arguments(fcinfo, shift, query);
    query->space.dims = xp_argument_dims(fcinfo, ARG_DIMS + shift);
    query->space.dims_given = query->space.dims;
    query->solids = PG_NARGS() > ARG_SOLIDS + shift ? xp_argument_solids(fcinfo, ARG_SOLIDS + shift) : 0;
    for (int side = XP_A; side <= XP_B; side++)
        a->sides[side] = read_side(fcinfo, side, ARG_RELATION + side, ARG_KEY + shift + side, ARG_QUERY + shift + side,
                                   side == XP_B && query->op->is_symmetric);
    if (PG_ARGISNULL(ARG_RELATION + XP_B) && !a->sides[XP_B].query)
        *(query->op->rank_order ? &query->mirrored : &query->self) = true;
    if (query->mirrored && query->solids && query->solids != XP_SOLIDS_AUTO)
        query->solids = 1 << XP_A | 1 << XP_B;
}

static int32 read_origin(FunctionCallInfo fcinfo, double *origin)
{
    const struct varlena *value =
        PG_ARGISNULL(MODEL_ORIGIN) ? NULL : PG_DETOAST_DATUM_PACKED(PG_GETARG_DATUM(MODEL_ORIGIN));
    int32 srid;
    XpBox box;

    if (!value || !xp_peek_box(VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value), 3, &srid, &box) ||
        !xp_point_equal(box.lo, box.hi, 3))
        XP_REFUSE(errmsg("origin must be a finite point with Z"),
                  errhint("Give the model's least corner, as in 'POINT Z (500000 7000000 -1200)'."));
    for (int k = 0; k < 3; k++)
        origin[k] = box.lo[k] + 0.0;
    return srid;
}

static void read_counts(FunctionCallInfo fcinfo, int32 *to)
{
    ArrayType *counts = PG_GETARG_ARRAYTYPE_P(MODEL_COUNTS);

    if (ARR_NDIM(counts) != 1 || ARR_DIMS(counts)[0] != 3 || array_contains_nulls(counts))
        XP_REFUSE(errmsg("counts must be three numbers"),
                  errhint("Give them along X, Y and Z, as in counts => '{200,300,80}'."));
    for (int k = 0; k < 3; k++) {
        to[k] = ((int32 *)ARR_DATA_PTR(counts))[k];
        if (to[k] < 1)
            XP_REFUSE(errmsg("counts must be positive, and along %c is %d", 'X' + k, to[k]));
    }
}

static void read_size(FunctionCallInfo fcinfo, XpLattice *lattice)
{
    XpFloatArray size = xp_argument_floats(fcinfo, MODEL_SIZE, "size");

    if (size.count != 3 || size.nulls)
        XP_REFUSE(errmsg("size must be three numbers"),
                  errhint("Give them along X, Y and Z, as in size => '{10,10,5}'."));
    for (int k = 0; k < 3; k++) {
        lattice->size[k] = size.at[k];
        if (!(size.at[k] > 0))
            XP_REFUSE(errmsg("size must be positive, and along %c is %s", 'X' + k, xp_number_text(size.at[k])));
        if (!(size.at[k] > (fabs(lattice->origin[k]) + size.at[k] * lattice->counts[k]) * LEAST_SIZE_SHARE &&
              size.at[k] > 1e-90 && size.at[k] < 1e90))
            XP_REFUSE(errmsg("a block size of %s along %c is out of range at the model's coordinates",
                             xp_number_text(size.at[k]), 'X' + k));
    }
}

static void read_model(FunctionCallInfo fcinfo, XpTableArguments *a)
{
    XpBlockModel *model = palloc0(sizeof *model);

    a->skips_bad_rows = xp_argument_choice(fcinfo, MODEL_ON_ERROR, "on_error", on_error);
    a->sides[XP_B] = read_side(fcinfo, XP_B, MODEL_RELATION, MODEL_KEY, MODEL_QUERY, false);
    model->is_boundless = PG_ARGISNULL(MODEL_COUNTS);
    if (!model->is_boundless || !PG_ARGISNULL(MODEL_ORIGIN))
        a->srid = read_origin(fcinfo, model->lattice.origin);
    if (!model->is_boundless)
        read_counts(fcinfo, model->lattice.counts);
    read_size(fcinfo, &model->lattice);
    model->azimuth = xp_turn_of(xp_argument_finite(fcinfo, MODEL_AZIMUTH, "azimuth", 0));
    model->is_turned = model->azimuth.sin != 0 || model->azimuth.cos != 1;
    for (int k = 0; k < 2 && model->is_turned; k++) {
        model->pivot[k] = model->lattice.origin[k];
        model->lattice.origin[k] = 0;
    }
    a->query.model = model;
    a->query.space = (XpSpace){.dims = 3, .dims_given = true};
}

XpTableArguments xp_table_arguments(FunctionCallInfo fcinfo, const XpOp *op)
{
    XpTableArguments arguments = {.query = xp_settings_query(op)};

    if (xp_op_is_alone(op))
        read_model(fcinfo, &arguments);
    else
        read_join(fcinfo, &arguments);
    return arguments;
}
