/* The functions that make a solid: the Booleans, xpred_repair, xpred_extrude and xpred_block. */
#include "pg/shape/arguments.h"

#include "algo/mass/blocks.h"
#include "algo/repair/repair.h"
#include "algo/sheet/extrude.h"
#include "algo/solid/orient.h"
#include "geom/angle.h"
#include "ops/list.h"

typedef struct Pair {
    XpCall *call;
    XpOperand operands[2];
    int weights[2], threshold;
    XpSolid solids[2];
    XpErrorKind warnings[2];
} Pair;

static void prepare_operand(void *self, XpArranger *arranger, size_t side)
{
    Pair *pair = self;
    const XpChunk *chunk = pair->operands[side].chunk;

    if (!chunk)
        return;
    pair->solids[side] = xp_solid_of(arranger, chunk->regions.at, pair->weights[side]);
    pair->warnings[side] = xp_solid_warning(arranger, chunk->regions.at);
}

static XpShapes combine(XpTeam *team, void *self)
{
    Pair *pair = self;
    bool has_a = pair->operands[XP_A].chunk, has_b = pair->operands[XP_B].chunk;

    xp_team_for(team, 2, prepare_operand, pair);
    for (XpSide side = XP_A; side <= XP_B; side++)
        if (pair->warnings[side])
            xp_warn_of_input(&pair->call->warned, pair->warnings[side], 1, xp_argument_name(side));
    return xp_boolean_build(team,
                            (XpBoolean){pair->solids + !has_a, has_a + has_b, pair->threshold, .rule = XP_ENCLOSED});
}

/* The arguments are decoded, and cached, as those of an overlay are. */
static Datum boolean_function(FunctionCallInfo fcinfo, int weight_of_b, int threshold)
{
    XpCall *call = xp_call_enter(fcinfo, XP_PLAIN_FUNCTION, &xp_overlay_op, 3, 0);
    Pair pair = {.call = call, .weights = {1, weight_of_b}, .threshold = threshold};
    XpOperand *operands = pair.operands;
    size_t primitives = 0;

    call->caches_late = true;
    xp_call_open_pair(call, fcinfo, operands);
    xp_space_settle(&call->query.space,
                    &operands[operands[XP_A].header.is_empty && !operands[XP_B].header.is_empty].header);
    XP_EACH_OF (operand, operands, 2)
        if (!operand->header.is_empty) {
            xp_call_decode(call, operand);
            primitives += operand->chunk->shapes.primitives.count;
        }

    Datum result = xp_build_solid(xp_call_env(call), primitives, call->query.space.srid, combine, &pair);

    xp_call_leave(call);
    return result;
}

PG_FUNCTION_INFO_V1(xpred_intersection);
Datum xpred_intersection(PG_FUNCTION_ARGS)
{
    return boolean_function(fcinfo, 1, 1);
}

PG_FUNCTION_INFO_V1(xpred_difference);
Datum xpred_difference(PG_FUNCTION_ARGS)
{
    return boolean_function(fcinfo, -1, 0);
}

PG_FUNCTION_INFO_V1(xpred_union);
Datum xpred_union(PG_FUNCTION_ARGS)
{
    return boolean_function(fcinfo, 1, 0);
}

/* A function of a surface, or an outline, and a number or two. */
typedef struct Surface {
    XpCall *call;
    XpShapes *shapes;
    double number, second;
} Surface;

static Surface read_surface(FunctionCallInfo fcinfo, int dims, bool may_weld)
{
    XpCall *call = xp_call_enter_plain(fcinfo, dims);
    XpShapes *shapes = may_weld ? xp_call_read_mesh(call, PG_GETARG_DATUM(0), "the argument")
                                : xp_call_read_one(call, PG_GETARG_DATUM(0), XP_AREAS, "the argument");

    if (shapes)
        xp_object_end(shapes, true);
    return (Surface){call, shapes, PG_GETARG_FLOAT8(1) + 0.0, PG_GETARG_FLOAT8(PG_NARGS() - 1) + 0.0};
}

static Datum build_on(Surface s, XpShapes (*body)(XpTeam *team, void *self))
{
    int32 srid = s.call->query.space.srid;
    Datum result = s.shapes ? xp_build_solid(xp_call_env(s.call), s.shapes->primitives.count, srid, body, &s)
                            : xp_soup_datum(&(XpShapes){0}, srid);

    xp_call_leave(s.call);
    return result;
}

static XpShapes repair(XpTeam *team, void *self)
{
    const Surface *s = self;
    XpDamage damage = {0};
    XpShapes solid = xp_repair(team, s->shapes, s->shapes->objects.at, s->number, &damage);

    if (damage.heaps > XP_MAX_CAP_SHARE * damage.faces)
        XP_REFUSE(
            errmsg("the solid is in doubt: some of it is open on one whole side"),
            errdetail("One open edge is %s.", xp_edge_text(damage.edge)),
            errhint(
                "If it is a heap on a flat base, xpred_close caps it. If it is a sheet, such as one wall of a vein, "
                "xpred_extrude makes a solid of it."));
    if (solid.primitives.count == 0)
        xp_raise_input_error(&(XpInputError){.kind = XP_SHEET},
                             &(XpErrorSource){.name = "the argument", .query = &s->call->query});
    return solid;
}

PG_FUNCTION_INFO_V1(xpred_repair);
Datum xpred_repair(PG_FUNCTION_ARGS)
{
    if (!(PG_GETARG_FLOAT8(1) >= 0 && isfinite(PG_GETARG_FLOAT8(1))))
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("tolerance must be a finite distance, or 0"));

    Surface s = read_surface(fcinfo, 3, false);

    /* Small gaps get just the caps that the other functions give them. */
    if (s.shapes && s.number == 0)
        xp_cap_if_plain(xp_call_env(s.call), s.shapes);
    return build_on(s, repair);
}

static XpShapes extrude(XpTeam *team, void *self)
{
    const Surface *s = self;
    const XpObject *surface = s->shapes->objects.at;

    if (surface->box.lo[2] <= s->number && s->number <= surface->box.hi[2])
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("the level is within the range of the surface"),
                errhint("Give a level below %.15g, or above %.15g.", surface->box.lo[2], surface->box.hi[2]));

    XpEnv *env = team->env;
    XpPrepared welded = {s->shapes, surface, .arena = env->arena};
    XpPrepared *mesh = xp_is_welded(s->shapes) ? &welded : xp_mesh_copy(env, env->arena, s->shapes);

    return xp_extrude(team, xp_require_sheet(env, mesh, "the surface"), s->number);
}

PG_FUNCTION_INFO_V1(xpred_extrude);
Datum xpred_extrude(PG_FUNCTION_ARGS)
{
    if (!isfinite(PG_GETARG_FLOAT8(1)))
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("the level must be finite"));
    return build_on(read_surface(fcinfo, 3, true), extrude);
}

static XpShapes extrude_outline(XpTeam *team, void *self)
{
    const Surface *s = self;
    XpShapes prism = xp_extrude_outline(team, s->shapes, s->shapes->objects.at, Min(s->number, s->second),
                                        Max(s->number, s->second));

    if (prism.primitives.count == 0)
        XP_REFUSE(errmsg("the outline has no area in plan"),
                  errhint("Its prism runs between two levels, so it cannot be an outline on a vertical section. Move "
                          "that by a vector, with xpred_extrude(outline, dx, dy, dz)."));
    return prism;
}

PG_FUNCTION_INFO_V1(xpred_extrude_outline);
Datum xpred_extrude_outline(PG_FUNCTION_ARGS)
{
    if (xp_argument_finite(fcinfo, 1, "z1", 0) == xp_argument_finite(fcinfo, 2, "z2", 0))
        XP_REFUSE(errmsg("z1 and z2 must differ"));
    return build_on(read_surface(fcinfo, 2, false), extrude_outline);
}

/* Along each axis that is one of the block's own, its faces are at the decimals that were meant. */
static void place_corners(XpEnv *env, const double *centre, const double *size, XpTurn azimuth, double (*corners)[3])
{
    for (int i = 0; i < 8; i++) {
        xp_turn_to_world(azimuth, size[0] * (i & 1 ? 0.5 : -0.5), size[1] * (i & 2 ? 0.5 : -0.5), corners[i]);
        corners[i][2] = size[2] * (i & 4 ? 0.5 : -0.5);
    }
    for (int k = 0; k < 3; k++) {
        bool is_square = k == XP_Z || azimuth.sin * azimuth.cos == 0;
        XpSteps steps = is_square ? xp_steps_of(centre[k], 2 * fabs(corners[0][k])) : (XpSteps){centre[k], 0, 1};
        double ends[] = {xp_steps_at(&steps, -0.5, 1), xp_steps_at(&steps, 0.5, 1)};

        for (int i = 0; i < 8; i++) {
            corners[i][k] = (is_square ? ends[corners[i][k] > 0] : centre[k] + corners[i][k]) + 0.0;
            if (!isfinite(corners[i][k]))
                xp_fail(env, XP_OVERFLOW);
        }
    }
}

PG_FUNCTION_INFO_V1(xpred_block);
Datum xpred_block(PG_FUNCTION_ARGS)
{
    static const char *const names[] = {"x", "y", "z", "dx", "dy", "dz"};
    XpTurn azimuth = xp_turn_of(xp_argument_finite(fcinfo, 6, "azimuth", 0));
    XpCall *call = xp_call_enter_plain(fcinfo, 3);
    double centre[3], size[3], corners[8][3];

    for (int k = 0; k < 3; k++) {
        centre[k] = xp_argument_finite(fcinfo, k, names[k], 0);
        size[k] = xp_argument_positive(fcinfo, 3 + k, names[3 + k], 0);
    }
    place_corners(xp_call_env(call), centre, size, azimuth, corners);

    XpShapes soup = xp_soup_begin(xp_call_env(call), 12);

    xp_block_add_faces(xp_call_env(call), &soup, corners);

    Datum block = soup.primitives.count == 12 ? xp_soup_datum(&soup, 0) : 0;

    xp_shapes_release(&soup);
    xp_call_leave(call);
    if (!block)
        XP_REFUSE(errmsg("the block is too small for its corners to differ at those coordinates"));
    return block;
}
