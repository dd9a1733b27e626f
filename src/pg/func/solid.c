/* The functions on one surface: xpred_mass, xpred_check and xpred_close. */
#include "pg/rows.h"
#include "pg/func/call.h"

#include "algo/solid/check.h"

typedef struct DefectWriter {
    FunctionCallInfo fcinfo;
    const XpSpace *space;
    StringInfoData geometry;
} DefectWriter;

static XpShapes *read_faces(FunctionCallInfo fcinfo, XpSite **site)
{
    *site = xp_site_enter(fcinfo, XP_OVERLAY, 3, 0);
    return xp_site_read_one(*site, PG_GETARG_DATUM(0), XP_B, "the argument");
}

/* Sets the centroid to the nearest doubles, if there is any volume. */
static double weigh(XpSite *site, const XpObject *solid, double *centroid)
{
    XpBig volume, moments[3], four, scaled;
    const XpBody *body = xp_body_of(&site->work->task.locator, solid);

    xp_body_integrate(site->work->task.env, solid, body, &volume, moments);
    xp_big_set(&four, 4);
    xp_big_multiply(&scaled, &volume, &four);
    for (int k = 0; k < 3; k++)
        centroid[k] = volume.sign ? xp_big_quotient(&moments[k], &scaled) : NAN;
    return xp_narrow(site->work->task.env, fabsl(xp_big_long_value(&volume) / 6));
}

PG_FUNCTION_INFO_V1(xpred_mass);
Datum xpred_mass(PG_FUNCTION_ARGS)
{
    XpSite *site;
    const XpShapes *shapes = read_faces(fcinfo, &site);
    double centroid[3] = {NAN};
    XpTuple tuple = {0};
    StringInfoData buffer;

    if (shapes)
        xp_site_end_object(site, XP_B, "the argument");
    initStringInfo(&buffer);
    xp_put_float(&tuple, shapes ? weigh(site, shapes->objects.at, centroid) : 0);
    xp_put_float(&tuple,
                 shapes ? xp_narrow(site->work->task.env, xp_mesh_area(site->work->task.env, shapes->objects.at)) : 0);
    xp_put(&tuple, xp_figure_datum(&buffer, xp_convex_figure(centroid, 1), &site->query.space), isnan(centroid[0]));
    xp_site_leave(site);
    return xp_tuple_return(fcinfo, &tuple);
}

static void write_defect(void *self, const XpDefect *defect)
{
    static const char *const names[] = {"open_edge",      "nonmanifold_edge", "flipped_edge",
                                        "duplicate_face", "degenerate_face",  "self_intersection"};
    DefectWriter *writer = self;
    XpTuple tuple = {0};

    xp_put_string(&tuple, names[defect->type]);
    xp_put_part(&tuple, (int32)defect->part);
    xp_put_part(&tuple, (int32)defect->other_part);
    xp_put(&tuple, xp_figure_datum(&writer->geometry, xp_convex_figure(defect->points, defect->count), writer->space),
           false);
    xp_tuple_store(writer->fcinfo, &tuple);
    pfree(DatumGetPointer(tuple.values[0]));
}

PG_FUNCTION_INFO_V1(xpred_check);
Datum xpred_check(PG_FUNCTION_ARGS)
{
    XpSite *site;
    XpShapes *shapes = read_faces(fcinfo, &site);
    DefectWriter writer = {.fcinfo = fcinfo, .space = &site->query.space};

    xp_set_begin(fcinfo);
    initStringInfo(&writer.geometry);
    if (shapes) {
        xp_object_end(shapes, false);
        xp_check(&site->work->task.search, &site->work->task.grid_heap, shapes->objects.at, write_defect, &writer);
    }
    xp_site_leave(site);
    return 0;
}

/* Lists the corners of the triangles, turned outward. Those with a repeated vertex bound nothing, and are left out. */
static void list_outward(XpTask *task, XpShapes *shapes)
{
    const XpObject *solid = shapes->objects.at;

    xp_object_end(shapes, true);
    xp_solid_close(task->env, &task->mesh, shapes);

    const XpBody *body = xp_body_of(&task->locator, solid);

    for (uint32 part = 0; part < solid->part_count; part++) {
        XpSimplex s = xp_part_simplex(shapes, part);
        int sense = (int)body->facings[part].sense;

        xp_tick(task->env, 1);
        for (int i = 0; i < 3 && sense; i++)
            memcpy(XP_EXTEND(task->env, task->points, 3), s.v[(3 + sense * i) % 3], 3 * sizeof(double));
    }
}

PG_FUNCTION_INFO_V1(xpred_close);
Datum xpred_close(PG_FUNCTION_ARGS)
{
    XpSite *site;
    XpShapes *shapes = read_faces(fcinfo, &site);
    const XpDoubles *points = &site->work->task.points;
    StringInfoData buffer;

    site->work->task.points.count = 0;
    if (shapes)
        list_outward(&site->work->task, shapes);
    initStringInfo(&buffer);
    xp_site_leave(site);
    return xp_figure_datum(&buffer, (XpFigure){XP_STORED_TIN, points->count / 3, points->at}, &site->query.space);
}
