/* The functions that make a solid from outlines: xpred_loft, xpred_sweep, and xpred_extrude by a vector. */
#include "pg/shape/arguments.h"

#include "pg/srid.h"

#include "algo/wireframe/loft.h"
#include "algo/wireframe/sweep.h"

static const XpRole outline_role = {XP_LINE | XP_RING, .outlines = true};

/* Its shapes are in the workspace's scratch, and the contours in the arena of the build. */
typedef struct Wireframe {
    XpCall *call;
    const XpShapes *outlines, *lines;
    XpShapes *sections; /* one for each outline of a loft */
    int count;
    double vector[3];
} Wireframe;

static void refuse_outline(const XpShapeFault *fault, const char *name, int dims)
{
    if (fault->kind == XP_NOT_CLOSED)
        XP_REFUSE(errmsg("%s is not closed", name),
                  errhint("Close a line with ST_AddPoint(line, ST_StartPoint(line))."));
    if (fault->kind == XP_NO_AREA)
        XP_REFUSE(errmsg("%s has no area", name), errhint("Its vertices are all in one line."));
    XP_REFUSE(
        errmsg("%s crosses itself", name),
        errdetail("It is wound twice or backward, or a hole is outside it, at %s.", xp_place_text(fault->place, dims)),
        errhint("Redraw it there."));
}

static XpContours contours_of(XpEnv *env, const XpShapes *outlines, const char *name)
{
    XpContours contours = {0};
    XpShapeFault fault = {0};

    if (!xp_contours_add(env, &contours, outlines, &fault))
        refuse_outline(&fault, name, outlines->dims);
    return contours;
}

static Datum build(Wireframe *w, size_t primitives, XpShapes (*body)(XpTeam *team, void *self))
{
    int32 srid = w->call->query.space.srid;
    Datum solid = primitives ? xp_build_solid(xp_call_env(w->call), primitives, srid, body, w)
                             : xp_soup_datum(&(XpShapes){0}, srid);

    xp_call_leave(w->call);
    return solid;
}

static XpShapes extrude(XpTeam *team, void *self)
{
    const Wireframe *w = self;
    XpContours contours = contours_of(team->env, w->outlines, "the outline");
    XpShapes prisms = xp_prisms(team, &contours, w->vector);

    if (prisms.primitives.count == 0)
        XP_REFUSE(errmsg("the vector lies in the plane of the outline"), errhint("Give one that leaves that plane."));
    return prisms;
}

PG_FUNCTION_INFO_V1(xpred_extrude_along);
Datum xpred_extrude_along(PG_FUNCTION_ARGS)
{
    Wireframe w = {.vector = {xp_argument_finite(fcinfo, 1, "dx", 0), xp_argument_finite(fcinfo, 2, "dy", 0),
                              xp_argument_finite(fcinfo, 3, "dz", 0)}};

    w.call = xp_call_enter_plain(fcinfo, 3);
    w.outlines = xp_call_read_as(w.call, PG_GETARG_DATUM(0), outline_role, "the outline");
    return build(&w, w.outlines ? w.outlines->primitives.count : 0, extrude);
}

static const char *section_name(int number)
{
    return psprintf("outline %d", number);
}

static void add_section(XpEnv *env, const Wireframe *w, int index, XpContours *contours)
{
    const XpShapes *section = &w->sections[index];
    const char *name = section_name(index + 1);

    if (section->chains.count > 1)
        XP_REFUSE(errmsg("%s has more than one ring or point", name),
                  errhint("Loft each lens by itself, and join them with xpred_union. Loft a hole too, and take it out "
                          "with xpred_difference."));
    if (section->chains.at->type == XP_LINE)
        *XP_PUSH(env, *contours) = *contours_of(env, section, name).at;
    else if (index == 0 || (index == w->count - 1 && XP_LAST(*contours).area > 0))
        xp_contours_add_point(env, contours, section->coords.at);
    else
        XP_REFUSE(errmsg("%s is a point", name),
                  errhint("Only the first and the last may be, with an outline between them."));
}

static XpShapes loft(XpTeam *team, void *self)
{
    const Wireframe *w = self;
    XpContours contours = {0};
    XpShapeFault fault = {0};

    for (int i = 0; i < w->count; i++)
        add_section(team->env, w, i, &contours);

    XpShapes solid = xp_loft(team, &contours, &fault);

    if (fault.kind == XP_OUT_OF_ORDER)
        XP_REFUSE(errmsg("outlines %zu and %zu are on the same side of outline %zu", fault.index, fault.index + 2,
                         fault.index + 1),
                  errhint("Give them in order along the body, as with array_agg(geom ORDER BY northing)."));
    if (fault.kind == XP_CROSSES_NEXT)
        XP_REFUSE(errmsg("outlines %zu and %zu each cross the plane of the other", fault.index + 1, fault.index + 2),
                  errhint("Take sections of one direction, and leave the cross sections out."));
    if (solid.primitives.count == 0)
        XP_REFUSE(errmsg("outlines %zu and %zu lie in one plane", fault.index + 1, fault.index + 2),
                  errhint("Give one outline for each section, and loft each lens by itself."));
    return solid;
}

PG_FUNCTION_INFO_V1(xpred_loft);
Datum xpred_loft(PG_FUNCTION_ARGS)
{
    ArrayType *array = PG_GETARG_ARRAYTYPE_P(0);
    Wireframe w = {xp_call_enter_plain(fcinfo, 3)};
    size_t primitives = 0;
    Datum *values;
    bool *nulls;

    deconstruct_array(array, ARR_ELEMTYPE(array), -1, false, TYPALIGN_DOUBLE, &values, &nulls, &w.count);
    if (w.count < 2)
        XP_REFUSE(errmsg("a loft needs two outlines or more"),
                  errhint("Give one outline a thickness with xpred_extrude."));
    w.sections = palloc_extended(w.count * sizeof *w.sections, MCXT_ALLOC_HUGE);
    for (int i = 0; i < w.count; i++) {
        const XpShapes *section =
            nulls[i] ? NULL
                     : xp_call_read_as(w.call, values[i], (XpRole){XP_ANY_TYPE, .outlines = true}, section_name(i + 1));

        if (!section)
            XP_REFUSE(errmsg("%s is NULL or empty", section_name(i + 1)), errhint("Leave it out of the array."));
        w.sections[i] = xp_shapes_view(xp_shapes_freeze(xp_call_env(w.call), &w.call->work->prepared, section));
        primitives += section->primitives.count;
    }
    xp_require_one_unit(w.call->query.space.srid);
    return build(&w, primitives, loft);
}

static XpShapes sweep(XpTeam *team, void *self)
{
    const Wireframe *w = self;
    XpContours profile = contours_of(team->env, w->outlines, "the profile");
    XpShapeFault fault = {0};
    XpShapes solid = xp_sweep(team, w->lines, &profile, &fault);

    if (fault.kind)
        XP_REFUSE(errmsg("the centreline turns back on itself at %s", xp_place_text(fault.place, 3)),
                  errhint("Split it there, and collect the parts: their solids are united."));
    if (solid.primitives.count == 0)
        XP_REFUSE(errmsg("the centreline has no length"));
    return solid;
}

PG_FUNCTION_INFO_V1(xpred_sweep);
Datum xpred_sweep(PG_FUNCTION_ARGS)
{
    Wireframe w = {xp_call_enter_plain(fcinfo, 3)};
    XpOperand profile = {XP_B, outline_role, "the profile", PG_GETARG_DATUM(1), .expanded = NULL};

    w.lines = xp_call_read_one(w.call, PG_GETARG_DATUM(0), XP_LINE, "the centreline");
    xp_require_one_unit(w.call->query.space.srid);
    w.outlines = xp_call_read_beside(w.call, &profile, 2);
    if (!w.outlines)
        XP_REFUSE(errmsg("the profile is empty"));
    return build(&w, w.lines ? w.lines->primitives.count * w.outlines->primitives.count : 0, sweep);
}
