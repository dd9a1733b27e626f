#include "pg/shape/arguments.h"

#include "algo/repair/settle.h"

/* How those arguments are decoded and cached. It is never run. */
static const XpOp surfaces_op = {
    .name = "sheet", .roles = {{.types = XP_AREAS}, {.types = XP_AREAS}}, .access_3d = XP_BY_BOXES};

XpCall *xp_call_enter_surfaces(FunctionCallInfo fcinfo)
{
    return xp_call_enter(fcinfo, XP_PLAIN_FUNCTION, &surfaces_op, 3, 0);
}

/* A small value or a collection is not welded as it is read. */
XpPrepared *xp_operand_mesh(XpCall *call, XpOperand *o)
{
    xp_call_decode(call, o);
    if (o->entry && o->entry->mesh)
        return o->entry->mesh;

    XpArena *arena = o->entry ? &o->entry->build.arena : &call->work->prepared;
    XpPrepared *mesh = o->chunk->mesh ? o->chunk->mesh : xp_mesh_copy(xp_call_env(call), arena, &o->chunk->shapes);

    if (o->entry)
        o->entry->mesh = mesh;
    return mesh;
}

const XpSheet *xp_require_sheet(XpEnv *env, XpPrepared *mesh, const char *name)
{
    const XpSheet *sheet = xp_sheet_of(env, mesh);

    if (sheet->fault == XP_NO_RIM)
        XP_REFUSE(errmsg("%s has no rim", name), errhint("It is closed, and so is a solid already."));
    if (sheet->fault == XP_FOLDED)
        XP_REFUSE(errmsg("%s folds over itself", name),
                  errdetail("In plan it overlaps itself by an area of %.6g, as at %s.", sheet->fold.area,
                            xp_place_text(sheet->fold.place, 2)),
                  errhint("Take each layer by itself, join sheets that overlap with xpred_merge, or close an "
                          "overhanging surface with xpred_close."));
    return sheet;
}

XpPrepared *xp_read_outline(XpCall *call, Datum geometry, const char *name)
{
    XpEnv *env = xp_call_env(call);
    XpOperand o = {XP_B, {.types = XP_AREAS}, name, geometry, .expanded = NULL};
    XpShapes *shapes = xp_call_read_beside(call, &o, 2);

    if (!shapes)
        return NULL;
    xp_object_end(shapes, false);
    xp_polygons_settle(env, shapes);
    if (shapes->primitives.count == 0)
        return NULL;

    XpShapes *copy = xp_arena_alloc(env, &call->work->prepared, sizeof *copy);

    *copy = xp_shapes_view(xp_shapes_freeze(env, &call->work->prepared, shapes));
    return xp_arena_copy(env, &call->work->prepared,
                         &(XpPrepared){copy, copy->objects.at, .arena = &call->work->prepared}, sizeof(XpPrepared));
}

/* One point or line stays single, if that is what was given. */
Datum xp_strings_datum(const XpStrings *s, const XpOutputGeometry *faces, const XpSpace *space, const XpOperand *like)
{
    bool has_m = s->size > (size_t)space->dims;
    bool is_single = like->header.type <= XP_STORED_LINE;
    XpOutputGeometry parts[3], all = {XP_STORED_COLLECTION, .has_m = has_m, .members = parts};
    XpOutputGeometry points = {is_single ? XP_STORED_POINT : XP_STORED_MULTIPOINT, s->points.count / s->size,
                               s->points.at, has_m, .members = NULL};
    XpOutputGeometry lines = {XP_STORED_LINE, s->lines.count / s->size, s->lines.at, has_m, .members = NULL};
    StringInfoData buffer;

    if (!is_single || s->line_ends.count > 1) {
        lines.type = XP_STORED_MULTILINE;
        lines.paths = (XpEnds){s->line_ends.at, s->line_ends.count};
    }
    if (like->types & XP_POINT)
        parts[all.count++] = points;
    if (like->types & XP_LINE)
        parts[all.count++] = lines;
    if (like->types & XP_AREAS)
        parts[all.count++] = *faces;

    bool is_mixed = all.count != 1;

    for (size_t given = all.count, i = all.count = 0; i < given && is_mixed; i++)
        if (parts[i].count)
            parts[all.count++] = parts[i];
    initStringInfo(&buffer);
    return xp_geometry_datum(&buffer, is_mixed ? all : parts[0], space);
}
