/*
 * The functions on a few values: the predicates, xpred_distance, xpred_locate, xpred_orient, and the pair function of
 * each operation.
 */
#include "pg/arguments.h"
#include "pg/rows.h"
#include "pg/func/call.h"
#include "pg/func/table.h"

#include "pg/input/detoast.h"
#include "pg/srid.h"

#include "io/peek.h"
#include "ops/pairs.h"
#include "ops/within.h"

static void note_pair(void *found, const XpResult *result)
{
    *(bool *)found = true;
}

static bool peek_box(Datum datum, int dims, int32 *srid, XpBox *box)
{
    const struct varlena *value = (struct varlena *)DatumGetPointer(datum);

    return xp_is_plain(datum) && xp_peek_box(VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value), dims, srid, box);
}

/* Most pairs of small values are far apart, which is seen without decoding them. */
static bool are_plainly_apart(FunctionCallInfo fcinfo, int dims, unsigned solids, double radius)
{
    int32 srids[2];
    XpBox boxes[2];

    if ((solids && solids != XP_SOLIDS_AUTO) || !peek_box(PG_GETARG_DATUM(0), dims, &srids[0], &boxes[0]) ||
        !peek_box(PG_GETARG_DATUM(1), dims, &srids[1], &boxes[1]) || srids[0] != srids[1] ||
        (dims == 3 && radius > 0 && xp_srid_mixes_units(srids[0])))
        return false;
    boxes[0] = xp_box_widened(boxes[0], radius);
    return !xp_box_meets(&boxes[0], &boxes[1]);
}

static Datum intersects(FunctionCallInfo fcinfo, int dims, unsigned solids)
{
    if (are_plainly_apart(fcinfo, dims, solids, 0))
        PG_RETURN_BOOL(false);

    XpCall *call = xp_call_enter(fcinfo, XP_PREDICATE, &xp_pairs_op, dims, solids);
    XpOperand operands[2];
    bool found = false;

    if (xp_call_read_pair(call, fcinfo, operands)) {
        const XpFeature *a = operands[XP_A].chunk->features.at, *b = operands[XP_B].chunk->features.at;

        if (xp_feature_is_small(a) && xp_feature_is_small(b))
            found = xp_small_features_meet(&call->work->worker.locator, a, b);
        else
            xp_call_join(call, operands, note_pair, &found);
    }
    xp_call_leave(call);
    PG_RETURN_BOOL(found);
}

PG_FUNCTION_INFO_V1(xpred_intersects);
Datum xpred_intersects(PG_FUNCTION_ARGS)
{
    return intersects(fcinfo, 2, 0);
}

PG_FUNCTION_INFO_V1(xpred_intersects3d);
Datum xpred_intersects3d(PG_FUNCTION_ARGS)
{
    return intersects(fcinfo, 3, xp_argument_solids(fcinfo, 2));
}

static void note_distance(void *distance, const XpResult *result)
{
    *(double *)distance = ((const XpDistanceRow *)result)->distance;
}

/* NaN if either is empty, or they are beyond the radius. Otherwise, unless it `is_read`, it is any number. */
static double distance_within(XpCall *call, FunctionCallInfo fcinfo, double radius, bool is_read)
{
    XpOperand operands[2];
    double distance = NAN;

    call->query.radius = radius;
    call->query.unread = !is_read;
    if (xp_call_read_pair(call, fcinfo, operands)) {
        const XpFeature *a = operands[XP_A].chunk->features.at, *b = operands[XP_B].chunk->features.at;

        if (!xp_feature_is_small(a) || !xp_feature_is_small(b))
            xp_call_join(call, operands, note_distance, &distance);
        else if (!xp_small_features_within(&call->work->worker, &call->query, a, b, &distance))
            distance = NAN;
    }
    xp_call_leave(call);
    return distance;
}

static Datum dwithin(FunctionCallInfo fcinfo, int dims, unsigned solids)
{
    double radius = xp_radius_of(PG_GETARG_DATUM(2));

    PG_RETURN_BOOL(!are_plainly_apart(fcinfo, dims, solids, radius) &&
                   !isnan(distance_within(xp_call_enter(fcinfo, XP_PREDICATE, &xp_distance_op, dims, solids), fcinfo,
                                          radius, false)));
}

PG_FUNCTION_INFO_V1(xpred_dwithin);
Datum xpred_dwithin(PG_FUNCTION_ARGS)
{
    return dwithin(fcinfo, 2, 0);
}

PG_FUNCTION_INFO_V1(xpred_dwithin3d);
Datum xpred_dwithin3d(PG_FUNCTION_ARGS)
{
    return dwithin(fcinfo, 3, xp_argument_solids(fcinfo, 3));
}

PG_FUNCTION_INFO_V1(xpred_distance);
Datum xpred_distance(PG_FUNCTION_ARGS)
{
    if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
        PG_RETURN_NULL();

    XpCall *call = xp_call_enter(fcinfo, XP_PAIR_FUNCTION, &xp_distance_op, xp_argument_dims(fcinfo, 2),
                                 xp_argument_solids(fcinfo, 3));
    double distance = distance_within(call, fcinfo, INFINITY, true);

    fcinfo->isnull = isnan(distance);
    PG_RETURN_FLOAT8(distance);
}

PG_FUNCTION_INFO_V1(xpred_locate);
Datum xpred_locate(PG_FUNCTION_ARGS)
{
    if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
        PG_RETURN_NULL();

    XpCall *call = xp_call_enter(fcinfo, XP_PAIR_FUNCTION, &xp_locate_op, xp_argument_dims(fcinfo, 2), 0);
    XpLocation location = XP_OUTSIDE;
    XpOperand operands[2];

    if (xp_call_read_pair(call, fcinfo, operands)) {
        const XpShapes *points = &operands[XP_A].chunk->shapes;

        if (points->primitives.count > 1)
            ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                    errmsg("the first argument has more than one point"),
                    errhint("Use gpu_locate, or take the points apart with ST_Dump."));
        location = xp_region_locate(&call->work->worker.locator, operands[XP_B].chunk->regions.at, points->coords.at);
    }
    xp_call_leave(call);
    return CStringGetTextDatum(xp_location_names[location]);
}

/* It takes (a, b), and perhaps dims and solids. Without dims it works in space. */
static Datum pair_function(FunctionCallInfo fcinfo, const XpOp *op)
{
    xp_set_begin(fcinfo);
    if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
        return 0;

    XpCall *call = xp_call_enter(fcinfo, PG_NARGS() > 2 ? XP_PAIR_FUNCTION : XP_PLAIN_FUNCTION, op,
                                 PG_NARGS() > 2 ? xp_argument_dims(fcinfo, 2) : 3,
                                 PG_NARGS() > 3 ? xp_argument_solids(fcinfo, 3) : 0);
    XpOperand operands[2];
    XpRowWriter writer;

    writer.query = &call->query;
    xp_writer_init(&writer, call->query.op, false, ((ReturnSetInfo *)fcinfo->resultinfo)->expectedDesc);
    writer.set = (ReturnSetInfo *)fcinfo->resultinfo;
    if (xp_call_read_pair(call, fcinfo, operands))
        xp_call_join(call, operands, xp_writer_store, &writer);
    xp_call_leave(call);
    return 0;
}

#define DEFINE(op, function)                                                                                           \
    PG_FUNCTION_INFO_V1(function);                                                                                     \
    Datum function(PG_FUNCTION_ARGS)                                                                                   \
    {                                                                                                                  \
        return pair_function(fcinfo, &op);                                                                             \
    }

XP_OPERATIONS(XP_IGNORE_OP, DEFINE)

#define RECOGNISE(op, function)                                                                                        \
    if (address == (function))                                                                                         \
        return &op;

const XpOp *xp_pair_function_op(PGFunction address)
{
    XP_OPERATIONS(XP_IGNORE_OP, RECOGNISE)
    return NULL;
}

/* Three points in 2D, or four in 3D. */
PG_FUNCTION_INFO_V1(xpred_orient);
Datum xpred_orient(PG_FUNCTION_ARGS)
{
    XpCall *call = xp_call_enter_plain(fcinfo, PG_NARGS() - 1);
    double points[4][3];
    bool empty = false;

    for (int i = 0; i < PG_NARGS(); i++) {
        static const char *const names[] = {"argument a", "argument b", "argument c", "argument d"};

        empty |= !xp_call_read_point(call, PG_GETARG_DATUM(i), names[i], points[i]);
    }
    xp_call_leave(call);
    if (empty)
        PG_RETURN_NULL();
    PG_RETURN_INT32(PG_NARGS() == 3 ? xp_orient2d(points[0], points[1], points[2], XP_Z)
                                    : xp_orient3d(points[0], points[1], points[2], points[3]));
}
