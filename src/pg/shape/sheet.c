/* The functions that make, measure and join sheets: xpred_tin, xpred_elevation, xpred_cut_fill and xpred_merge. */
#include "pg/shape/arguments.h"

#include "pg/srid.h"

#include "algo/sheet/cut_fill.h"
#include "algo/sheet/elevation.h"
#include "algo/sheet/merge.h"
#include "algo/sheet/tin.h"
#include "algo/sheet/within.h"

typedef struct Tin {
    const XpShapes *strings;
    XpPrepared *boundary;
    XpTinSpec spec;
} Tin;

static void refuse_tin(const XpTinFault *fault, XpTinSpec spec)
{
    if (fault->kind == XP_TWO_HEIGHTS)
        XP_REFUSE(errmsg("the points and lines have two heights at %s", xp_place_text(fault->place, 2)),
                  errdetail_plural(
                      "They are %.15g and %.15g, and the tolerance is %.15g. There is %zu such place.",
                      "They are %.15g and %.15g, and the tolerance is %.15g. That is the worst of %zu such places.",
                      fault->places, fault->heights[0], fault->heights[1], spec.tolerance, fault->places),
                  errhint("Correct the survey there, or give a larger tolerance to have the heights averaged."));
    if (fault->kind == XP_IN_ONE_LINE)
        XP_REFUSE(errmsg("the points are all in one line in plan"), errhint("A surface needs three that are not."));
}

static XpShapes build_tin(XpTeam *team, void *self)
{
    const Tin *t = self;
    XpTinFault fault;
    XpShapes tin = xp_tin(team->env, t->strings, t->spec, &fault);

    refuse_tin(&fault, t->spec);
    if (tin.primitives.count == 0)
        XP_REFUSE(errmsg("every triangle has an edge that is longer than max_edge"),
                  errhint("Give a max_edge above the spacing of the points."));
    if (!t->boundary)
        return tin;

    XpShapes within =
        xp_surface_within(team, &(XpPrepared){&tin, tin.objects.at, .arena = team->env->arena}, NULL, t->boundary);

    if (within.primitives.count == 0)
        XP_REFUSE(errmsg("none of the surface is within the boundary"), errhint("Check that both are in one grid."));
    return within;
}

static XpPrepared *read_boundary(XpCall *call, FunctionCallInfo fcinfo, int index)
{
    XpPrepared *boundary = PG_ARGISNULL(index) ? NULL : xp_read_outline(call, PG_GETARG_DATUM(index), "the boundary");

    if (!PG_ARGISNULL(index) && !boundary)
        XP_REFUSE(errmsg("the boundary has no area"), errhint("For no boundary, give NULL."));
    return boundary;
}

PG_FUNCTION_INFO_V1(xpred_tin);
Datum xpred_tin(PG_FUNCTION_ARGS)
{
    Tin t = {
        .spec = {xp_argument_positive(fcinfo, 2, "max_edge", INFINITY), PG_ARGISNULL(3) ? 0.1 : PG_GETARG_FLOAT8(3)}};

    if (!(t.spec.tolerance >= 0))
        XP_REFUSE(errmsg("tolerance must be a height, or 0"));
    if (PG_ARGISNULL(0))
        PG_RETURN_NULL();

    XpCall *call = xp_call_enter_plain(fcinfo, 3);

    t.strings = xp_call_read_as(call, PG_GETARG_DATUM(0), (XpRole){XP_ANY_TYPE, .outlines = true}, "the argument");
    t.boundary = t.strings ? read_boundary(call, fcinfo, 1) : NULL;

    Datum tin = t.strings ? xp_build_solid(xp_call_env(call), t.strings->primitives.count, call->query.space.srid,
                                           build_tin, &t)
                          : xp_soup_datum(&(XpShapes){0}, call->query.space.srid);

    xp_call_leave(call);
    return tin;
}

/* NULL if it is empty. */
static XpPrepared *surface_of(XpCall *call, FunctionCallInfo fcinfo)
{
    const XpEntry *entry = xp_call_recall(call, fcinfo, XP_A);
    XpOperand surface;

    if (entry && entry->mesh)
        return entry->mesh;
    xp_call_open(call, fcinfo, &surface, XP_A);
    xp_space_settle(&call->query.space, &surface.header);
    return surface.header.is_empty ? NULL : xp_operand_mesh(call, &surface);
}

PG_FUNCTION_INFO_V1(xpred_elevation);
Datum xpred_elevation(PG_FUNCTION_ARGS)
{
    double point[] = {PG_GETARG_FLOAT8(1) + 0.0, PG_GETARG_FLOAT8(2) + 0.0};

    if (!isfinite(point[0]) || !isfinite(point[1]))
        XP_REFUSE(errmsg("x and y must be finite"));

    XpCall *call = xp_call_enter_surfaces(fcinfo);
    XpPlanSearch *search = &call->work->plan_search;

    search->mesh = surface_of(call, fcinfo);

    double z = search->mesh ? xp_elevation(search, point) : -INFINITY;

    xp_call_leave(call);
    fcinfo->isnull = isinf(z);
    PG_RETURN_FLOAT8(z);
}

/* A function of two sheets. */
typedef struct Sheets {
    XpCall *call;
    XpOperand operands[2];
    XpPrepared *meshes[2], *boundary; /* NULL if they are empty */
    const XpSheet *sheets[2];
    size_t triangles;
    XpKeep keep;
    XpCutFill measured;
} Sheets;

static void read_sheets(Sheets *s, FunctionCallInfo fcinfo, const char *first, const char *second)
{
    XpOperand *o = s->operands;

    s->call = xp_call_enter_surfaces(fcinfo);
    xp_call_open_pair(s->call, fcinfo, o);
    xp_space_settle(&s->call->query.space, &o[o[XP_A].header.is_empty && !o[XP_B].header.is_empty].header);
    for (XpSide side = XP_A; side <= XP_B; side++) {
        o[side].name = side == XP_A ? first : second;
        s->meshes[side] = o[side].header.is_empty ? NULL : xp_operand_mesh(s->call, &o[side]);
        s->triangles += s->meshes[side] ? s->meshes[side]->shapes->primitives.count : 0;
    }
}

static void require_sheets(XpTeam *team, Sheets *s)
{
    for (XpSide side = XP_A; side <= XP_B; side++)
        s->sheets[side] = s->meshes[side] ? xp_require_sheet(team->env, s->meshes[side], s->operands[side].name) : NULL;
}

static void prepare_sheet(void *self, XpArranger *arranger, size_t side)
{
    const Sheets *s = self;

    xp_cut_fill_prepare(arranger->env, s->meshes[side], s->meshes[!side]);
}

static void measure(void *self)
{
    Sheets *s = self;
    XpTeam *team = xp_team_create(xp_call_env(s->call), xp_team_spec(), s->triangles);

    xp_team_for(team, 2, prepare_sheet, s);
    require_sheets(team, s);
    s->measured = xp_cut_fill(team, s->sheets[XP_A], s->sheets[XP_B], s->boundary);
    xp_team_end(team);
}

PG_FUNCTION_INFO_V1(xpred_cut_fill);
Datum xpred_cut_fill(PG_FUNCTION_ARGS)
{
    Sheets s = {0};
    XpTuple tuple = {0};

    if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
        PG_RETURN_NULL();
    read_sheets(&s, fcinfo, "the sheet before", "the sheet after");
    xp_require_one_unit(s.call->query.space.srid);
    s.boundary = read_boundary(s.call, fcinfo, 2);
    if (s.meshes[XP_A] && s.meshes[XP_B])
        xp_run_in_arena(xp_call_env(s.call), measure, &s);
    xp_call_leave(s.call);
    if (!s.measured.share_area)
        XP_REFUSE(errmsg("the sheets share no area in plan%s", s.boundary ? " within the boundary" : ""),
                  errhint("Check that they are in one grid, with easting and northing the same way round."));
    xp_put_float(&tuple, s.measured.cut);
    xp_put_float(&tuple, s.measured.fill);
    xp_put_float(&tuple, s.measured.area);
    return xp_tuple_return(fcinfo, &tuple);
}

static XpShapes merge(XpTeam *team, void *self)
{
    Sheets *s = self;

    require_sheets(team, s);
    if (s->sheets[XP_A] && s->sheets[XP_B])
        return xp_merge_sheets(team, s->sheets, s->keep);

    const XpSheet *only = s->sheets[XP_A] ? s->sheets[XP_A] : s->sheets[XP_B];

    return only ? *only->mesh->shapes : (XpShapes){0};
}

PG_FUNCTION_INFO_V1(xpred_merge);
Datum xpred_merge(PG_FUNCTION_ARGS)
{
    static const char *const choices[] = {
        [XP_KEEP_LOWER] = "lower", [XP_KEEP_UPPER] = "upper", [XP_KEEP_B] = "b", NULL};
    Sheets s = {.keep = xp_argument_choice(fcinfo, 2, "keep", choices)};

    read_sheets(&s, fcinfo, xp_argument_name(XP_A), xp_argument_name(XP_B));

    Datum merged = xp_build_solid(xp_call_env(s.call), s.triangles, s.call->query.space.srid, merge, &s);

    xp_call_leave(s.call);
    return merged;
}
