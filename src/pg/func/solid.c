/* The functions on one surface: xpred_mass, xpred_check, xpred_close and xpred_triangulate. */
#include "pg/rows.h"
#include "pg/func/call.h"
#include "pg/srid.h"

#include "algo/solid/check.h"
#include "algo/solid/integrate.h"

typedef struct DefectWriter {
    FunctionCallInfo fcinfo;
    const XpSpace *space;
    StringInfoData geometry;
} DefectWriter;

static XpShapes *read_faces(FunctionCallInfo fcinfo, XpCall **call)
{
    *call = xp_call_enter_plain(fcinfo, 3);
    return xp_call_read_mesh(*call, PG_GETARG_DATUM(0), "the argument");
}

static XpPrepared prepare(const XpCall *call, const XpShapes *shapes)
{
    return (XpPrepared){.shapes = shapes, .object = shapes->objects.at, .arena = &call->work->prepared};
}

static const XpOrientation *orient(XpCall *call, XpPrepared *solid)
{
    const XpOrientation *orientation = xp_orientation_of(&call->work->worker.arranger, solid);

    if (orientation->warning)
        xp_warn_of_input(&call->warned, orientation->warning, 1, "the argument");
    return orientation;
}

typedef struct Mass {
    double volume, area, centroid[3];
} Mass;

static void measure(XpCall *call, const XpShapes *shapes, Mass *mass)
{
    XpEnv *env = xp_call_env(call);
    XpPrepared solid = prepare(call, shapes);
    const XpOrientation *orientation = orient(call, &solid);

    mass->volume = xp_narrow(env, xp_solid_integrate(env, &solid, orientation, mass->centroid));
    mass->area = xp_narrow(env, xp_boundary_area(env, &solid, orientation));
}

PG_FUNCTION_INFO_V1(xpred_mass);
Datum xpred_mass(PG_FUNCTION_ARGS)
{
    XpCall *call;
    const XpShapes *shapes = read_faces(fcinfo, &call);
    Mass mass = {.centroid = {NAN}};
    XpTuple tuple = {0};
    StringInfoData buffer;

    xp_require_one_unit(call->query.space.srid);
    if (shapes) {
        xp_call_end_solid(call, "the argument");
        measure(call, shapes, &mass);
    }
    initStringInfo(&buffer);
    xp_put_float(&tuple, mass.volume);
    xp_put_float(&tuple, mass.area);
    xp_put(&tuple, xp_geometry_datum(&buffer, xp_convex_geometry(mass.centroid, 1), &call->query.space),
           isnan(mass.centroid[0]));
    xp_call_leave(call);
    return xp_tuple_return(fcinfo, &tuple);
}

static void write_defect(void *self, const XpDefect *defect)
{
    static const char *const names[] = {"open_edge",      "nonmanifold_edge", "flipped_edge",
                                        "duplicate_face", "degenerate_face",  "self_intersection"};
    DefectWriter *writer = self;
    XpTuple tuple = {0};

    xp_put_string(&tuple, names[defect->type]);
    xp_put_number(&tuple, (int32)defect->face);
    xp_put_number(&tuple, (int32)defect->other_face);
    xp_put(&tuple,
           xp_geometry_datum(&writer->geometry, xp_convex_geometry(defect->points, defect->count), writer->space),
           false);
    xp_tuple_store(writer->fcinfo, &tuple);
    pfree(DatumGetPointer(tuple.values[0]));
}

PG_FUNCTION_INFO_V1(xpred_check);
Datum xpred_check(PG_FUNCTION_ARGS)
{
    XpCall *call = xp_call_enter_plain(fcinfo, 3);
    XpShapes *shapes = xp_call_read_one(call, PG_GETARG_DATUM(0), XP_AREAS, "the argument");
    DefectWriter writer = {.fcinfo = fcinfo, .space = &call->query.space};

    xp_set_begin(fcinfo);
    initStringInfo(&writer.geometry);
    if (shapes) {
        xp_object_end(shapes, false);
        xp_check(&call->work->worker.search, &call->work->worker.scratch, shapes, shapes->objects.at, write_defect,
                 &writer);
    }
    xp_call_leave(call);
    return 0;
}

/* Lists the corners of the triangles, oriented outward. Those with a repeated vertex bound nothing, and are left out.
 */
static void list_outward(XpCall *call, XpShapes *shapes, XpDoubles *points)
{
    XpPrepared solid = prepare(call, shapes);
    XpShapesMark stored = xp_shapes_mark(shapes);

    xp_object_end(shapes, true);

    XpGaps gaps = xp_solid_settle(xp_call_env(call), shapes, XP_LEAVE_OVERLAPS).gaps;

    if (!(gaps.share <= XP_MAX_CAP_SHARE)) {
        xp_shapes_undo(shapes, stored);
        xp_object_end(shapes, true);
        xp_solid_close(xp_call_env(call), shapes, INFINITY);
        xp_solid_settle(xp_call_env(call), shapes, XP_LEAVE_OVERLAPS);
    }

    int shell_sign = gaps.is_one_shell ? xp_shell_sign(xp_call_env(call), shapes) : 0;
    const XpOrientation *orientation = shell_sign ? NULL : orient(call, &solid);

    (void)XP_RESERVE(xp_call_env(call), *points, (size_t)9 * solid.object->primitive_count);
    for (uint32 primitive = 0; primitive < solid.object->primitive_count; primitive++) {
        XpSimplex s = xp_primitive_simplex(shapes, primitive);
        int sign = orientation ? (int)orientation->triangles[primitive].overall : shell_sign;

        xp_tick(xp_call_env(call), 1);
        for (int i = 0; i < 3 && sign; i++)
            memcpy(XP_EXTEND(xp_call_env(call), *points, 3), s.v[(3 + sign * i) % 3], 3 * sizeof(double));
    }
}

static void list_as_given(XpCall *call, XpShapes *shapes, XpDoubles *points)
{
    for (uint32 primitive = 0; primitive < shapes->primitives.count; primitive++) {
        XpSimplex s = xp_primitive_simplex(shapes, primitive);

        xp_tick(xp_call_env(call), 1);
        for (int i = 0; i < 3; i++)
            memcpy(XP_EXTEND(xp_call_env(call), *points, 3), s.v[i], 3 * sizeof(double));
    }
}

static Datum tin_of(FunctionCallInfo fcinfo, void (*list)(XpCall *call, XpShapes *shapes, XpDoubles *points))
{
    XpCall *call;
    XpShapes *shapes = read_faces(fcinfo, &call);
    XpDoubles points = {0};
    StringInfoData buffer;

    if (shapes)
        list(call, shapes, &points);
    initStringInfo(&buffer);

    Datum tin = xp_geometry_datum(&buffer, (XpOutputGeometry){XP_STORED_TIN, points.count / 3, .points = points.at},
                                  &call->query.space);

    XP_RELEASE(points);
    xp_call_leave(call);
    return tin;
}

PG_FUNCTION_INFO_V1(xpred_close);
Datum xpred_close(PG_FUNCTION_ARGS)
{
    return tin_of(fcinfo, list_outward);
}

PG_FUNCTION_INFO_V1(xpred_triangulate);
Datum xpred_triangulate(PG_FUNCTION_ARGS)
{
    return tin_of(fcinfo, list_as_given);
}
