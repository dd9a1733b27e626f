/* The functions of a geometry and a sheet: xpred_drape, xpred_below and xpred_above. */
#include "pg/shape/arguments.h"

#include "algo/sheet/below.h"
#include "algo/sheet/strings.h"
#include "algo/sheet/within.h"
#include "algo/solid/orient.h"

typedef struct Task {
    XpCall *call;
    XpStringTask task;
    XpOutside outside;
    XpOperand operand;
    XpShapes *shapes;
    XpPrepared *outline;
    const XpSheet *sheet;
    Datum result;
} Task;

static void refuse_uncovered(const Task *t, const char *amount, const double *place)
{
    XP_REFUSE(errmsg("the sheet does not cover all of the geometry in plan"),
              errdetail("It leaves out %s, as at %s.", amount, xp_place_text(place, 2)),
              errhint("Give outside => 'keep' to have that %s, or outside => 'drop' to leave it out.",
                      t->task == XP_DRAPE ? "as it is" : "in the result"));
}

static XpShapes unless_uncovered(const Task *t, XpShapes soup, const XpPlanarArea *uncovered)
{
    if (uncovered->area > 0)
        refuse_uncovered(t, psprintf("an area of %.9g", uncovered->area), uncovered->place);
    return soup;
}

static void run_strings(void *self)
{
    Task *t = self;
    XpUncovered u;
    XpStrings strings = xp_strings_on_sheet(xp_call_env(t->call), t->shapes, t->sheet, t->task, t->outside, &u);
    const char *points = u.points ? psprintf("%zu point%s", u.points, u.points == 1 ? "" : "s") : "";

    if (t->outside == XP_OUTSIDE_ERROR && (u.points || u.length > 0))
        refuse_uncovered(
            t, u.length > 0 ? psprintf("%s%sa length of %.9g", points, u.points ? " and " : "", u.length) : points,
            u.place);
    t->result = xp_strings_datum(&strings, NULL, &t->call->query.space, &t->operand);
}

static XpShapes build_solid(XpTeam *team, void *self)
{
    const Task *t = self;
    XpPrepared prepared = {t->shapes, t->shapes->objects.at, .arena = team->env->arena};
    XpSolid solid = xp_solid_of(team->leader, &prepared, 1);
    XpErrorKind warning = xp_solid_warning(team->leader, &prepared);
    XpPlanarArea uncovered = {0};

    if (warning)
        xp_warn_of_input(&t->call->warned, warning, 1, t->operand.name);
    return unless_uncovered(
        t, xp_solid_beside_sheet(team, solid, t->sheet, t->task == XP_ABOVE, t->outside, &uncovered), &uncovered);
}

static XpShapes build_drape(XpTeam *team, void *self)
{
    const Task *t = self;
    const XpShapes *faces = t->operand.header.has_z ? t->shapes : NULL;
    XpPlanarArea uncovered = {0};

    return unless_uncovered(t, xp_drape_outline(team, t->sheet, t->outline, faces, t->outside, &uncovered), &uncovered);
}

static Datum run_faces(Task *t)
{
    XpCall *call = t->call;
    size_t triangles = t->shapes->primitives.count;

    if (t->operand.types & ~XP_AREAS)
        XP_REFUSE(errmsg("the geometry has faces as well as points or lines"),
                  errhint("Take each kind by itself, with ST_CollectionExtract or ST_Dump."));
    if (t->task != XP_DRAPE) {
        xp_call_end_solid(call, t->operand.name);
        return xp_build_solid(xp_call_env(call), triangles, call->query.space.srid, build_solid, t);
    }
    t->outline = xp_read_outline(call, t->operand.datum, t->operand.name);
    return t->outline ? xp_build_solid(xp_call_env(call), triangles, call->query.space.srid, build_drape, t)
                      : xp_soup_datum(&(XpShapes){0}, call->query.space.srid);
}

/* What is given keeps its type, if there is nothing in it. */
static Datum on_sheet(FunctionCallInfo fcinfo, XpStringTask task)
{
    static const char *const choices[] = {
        [XP_OUTSIDE_ERROR] = "error", [XP_OUTSIDE_KEEP] = "keep", [XP_OUTSIDE_DROP] = "drop", NULL};
    Task t = {.task = task, .outside = xp_argument_choice(fcinfo, 2, "outside", choices)};
    XpOperand sheet;

    if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
        PG_RETURN_NULL();
    t.call = xp_call_enter_surfaces(fcinfo);
    xp_call_open(t.call, fcinfo, &sheet, XP_B);
    xp_space_settle(&t.call->query.space, &sheet.header);
    sheet.name = "the sheet";
    if (sheet.header.is_empty)
        XP_REFUSE(errmsg("the sheet is empty"));
    t.sheet = xp_require_sheet(xp_call_env(t.call), xp_operand_mesh(t.call, &sheet), sheet.name);
    t.operand =
        (XpOperand){XP_A, {XP_ANY_TYPE, .stored_m = true}, "the geometry", PG_GETARG_DATUM(0), .expanded = NULL};
    t.shapes = xp_call_read_beside(t.call, &t.operand, task == XP_DRAPE ? 0 : 3);
    if (t.shapes && t.operand.header.srid != sheet.header.srid)
        xp_raise_input_error(&(XpInputError){.kind = XP_OTHER_SRID},
                             &(XpErrorSource){t.operand.name, .query = &t.call->query});
    if (!t.shapes)
        t.result = PG_GETARG_DATUM(0);
    else if (t.operand.types & XP_AREAS)
        t.result = run_faces(&t);
    else
        xp_run_in_arena(xp_call_env(t.call), run_strings, &t);
    xp_call_leave(t.call);
    return t.result;
}

PG_FUNCTION_INFO_V1(xpred_drape);
Datum xpred_drape(PG_FUNCTION_ARGS)
{
    return on_sheet(fcinfo, XP_DRAPE);
}

PG_FUNCTION_INFO_V1(xpred_below);
Datum xpred_below(PG_FUNCTION_ARGS)
{
    return on_sheet(fcinfo, XP_BELOW);
}

PG_FUNCTION_INFO_V1(xpred_above);
Datum xpred_above(PG_FUNCTION_ARGS)
{
    return on_sheet(fcinfo, XP_ABOVE);
}
