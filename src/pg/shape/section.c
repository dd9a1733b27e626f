/* xpred_section and xpred_project. */
#include "pg/shape/arguments.h"

#include "pg/input/detoast.h"
#include "pg/srid.h"

#include "algo/section/slab.h"

/* How the first argument is decoded and cached. It is never run. */
static const XpOp section_op = {.name = "section", .roles = {{.types = XP_AREAS, .solid = true, .if_closed = true}}};

typedef struct Section {
    XpCall *call;
    XpSectionPlane plane;
    XpOperand operand;
    const XpShapes *shapes; /* to be projected */
    double width;
    Datum result;
} Section;

static Datum outline_datum(const Section *s, XpOutline outline, bool is_region)
{
    size_t count = outline.points.count / 2;
    double *points =
        s->plane.is_vertical || !count ? outline.points.at : XP_NEW(xp_call_env(s->call), double, 3 * count);
    XpOutputGeometry geometry = {is_region ? XP_STORED_MULTIPOLYGON : XP_STORED_MULTILINE,
                                 count,
                                 points,
                                 .paths = {outline.path_ends.at, outline.path_ends.count},
                                 {outline.polygon_ends.at, outline.polygon_ends.count}};
    StringInfoData buffer;

    for (size_t i = 0; i < count && !s->plane.is_vertical; i++)
        memcpy(points + 3 * i, (double[]){outline.points.at[2 * i], outline.points.at[2 * i + 1], s->plane.level},
               3 * sizeof *points);
    initStringInfo(&buffer);
    return xp_geometry_datum(&buffer, geometry, s->plane.is_vertical ? &(XpSpace){.dims = 2} : &s->call->query.space);
}

static void cut(void *self)
{
    Section *s = self;
    const XpShapes *shapes = &s->operand.chunk->shapes;
    const XpBuildChunk *cached = s->operand.entry ? s->operand.entry->build.chunks.at[0] : NULL;
    XpRefSet runs = {.refs = cached ? cached->refs[XP_RUNS] : NULL, .count = cached ? cached->counts[XP_RUNS] : 0};
    XpSearch search = {.env = xp_call_env(s->call), .simd = s->call->query.simd};

    s->result = outline_datum(s, xp_section(&search, &s->plane, shapes, shapes->objects.at, runs),
                              shapes->objects.at->is_region);
}

/* A line with no SRID is taken to have the geometry's. */
static void check_srid(int32 of_line, int32 of_geometry)
{
    if (of_line && of_line != of_geometry)
        XP_REFUSE(errmsg("the line has SRID %d, and the geometry has %d", of_line, of_geometry),
                  errhint("Give the line in the geometry's coordinates, with its SRID or none."));
}

static Datum section_of(FunctionCallInfo fcinfo, XpSectionPlane plane, int32 srid)
{
    Section s = {xp_call_enter(fcinfo, XP_PLAIN_FUNCTION, &section_op, 3, 0), .plane = plane};
    bool is_there = xp_call_read_first(s.call, fcinfo, &s.operand);

    check_srid(srid, s.call->query.space.srid);
    if (plane.is_vertical)
        xp_require_one_unit(s.call->query.space.srid);
    if (is_there && (!s.operand.entry || xp_section_may_cut(&plane, &s.operand.entry->extent)))
        xp_run_in_arena(xp_call_env(s.call), cut, &s);
    else
        s.result = outline_datum(&s, (XpOutline){0}, !is_there || s.operand.chunk->shapes.objects.at->is_region);
    xp_call_leave(s.call);
    return s.result;
}

PG_FUNCTION_INFO_V1(xpred_section);
Datum xpred_section(PG_FUNCTION_ARGS)
{
    return section_of(fcinfo, (XpSectionPlane){.level = xp_argument_finite(fcinfo, 1, "the level", 0)}, 0);
}

static XpSectionPlane read_line(FunctionCallInfo fcinfo, const XpOp *op, int32 *srid)
{
    XpCall *call = xp_call_enter(fcinfo, XP_PLAIN_FUNCTION, op, 2, 0);
    const XpShapes *line = xp_call_read_one(call, PG_GETARG_DATUM(1), XP_LINE, "the line");
    const double *p = line ? line->coords.at : NULL;

    if (!p || line->primitives.count != 1 || xp_point_equal(p, p + 2, 2))
        XP_REFUSE(errmsg("the line of a section must be two points that differ in plan"),
                  errhint("For a fence of several legs, take each by itself, from ST_DumpSegments."));
    *srid = call->query.space.srid;
    xp_call_leave(call);
    return (XpSectionPlane){true, 0, {p[0], p[1]}, {p[2], p[3]}};
}

PG_FUNCTION_INFO_V1(xpred_section_along);
Datum xpred_section_along(PG_FUNCTION_ARGS)
{
    int32 srid;
    XpSectionPlane plane = read_line(fcinfo, &section_op, &srid);

    return section_of(fcinfo, plane, srid);
}

static void flatten(void *self, const double *point, double *flat)
{
    const Section *s = self;

    xp_section_project(&s->plane, point, flat);
    flat[0] = xp_narrow(xp_call_env(s->call), flat[0]);
}

/* Faces stay triangles, and polygons are made valid ones again. It leaves no result if nothing is cut off. */
static void project_slab(void *self)
{
    Section *s = self;
    XpSlabContents contents = xp_slab_contents(xp_call_env(s->call), &s->plane, s->width, s->shapes);
    XpOutputGeometry faces = {XP_STORED_TIN, contents.triangles.count / 2, .points = contents.triangles.at};

    if (contents.is_whole)
        return;
    if (s->operand.header.type != XP_STORED_TIN && s->operand.header.type != XP_STORED_POLYHEDRAL_SURFACE) {
        XpOutline outline =
            xp_triangles_outline(&(XpSearch){xp_call_env(s->call), s->call->query.simd}, &contents.triangles);

        faces = (XpOutputGeometry){XP_STORED_MULTIPOLYGON,
                                   outline.points.count / 2,
                                   outline.points.at,
                                   .paths = {outline.path_ends.at, outline.path_ends.count},
                                   {outline.polygon_ends.at, outline.polygon_ends.count}};
    }
    s->result = xp_strings_datum(&contents.strings, &faces, &(XpSpace){.dims = 2}, &s->operand);
}

PG_FUNCTION_INFO_V1(xpred_project);
Datum xpred_project(PG_FUNCTION_ARGS)
{
    int32 srid;
    Section s = {.plane = read_line(fcinfo, NULL, &srid), .width = PG_NARGS() > 2 ? PG_GETARG_FLOAT8(2) : 0};
    StringInfoData buffer;

    if (!(s.width >= 0))
        XP_REFUSE(errmsg("width must be a distance, or 0"));
    s.call = xp_call_enter_plain(fcinfo, 3);

    const struct varlena *value = xp_detoast(xp_call_env(s.call), PG_GETARG_DATUM(0));

    s.operand = (XpOperand){XP_A, {XP_ANY_TYPE}, "the first argument", PointerGetDatum(value)};
    xp_space_settle(&s.call->query.space, (XpHeader[]){xp_call_read_header(s.call, s.operand.datum, s.operand.name)});
    s.shapes = xp_call_read_beside(s.call, &s.operand, 3);
    check_srid(srid, s.call->query.space.srid);
    xp_require_one_unit(s.call->query.space.srid);
    if (PG_NARGS() > 2 && s.shapes)
        xp_run_in_arena(xp_call_env(s.call), project_slab, &s);
    if (!s.result) {
        initStringInfo(&buffer);

        char *to = xp_varlena_in(&buffer, VARSIZE_ANY_EXHDR(value) + 16);

        SET_VARSIZE(buffer.data,
                    VARHDRSZ + xp_geometry_flatten(xp_call_env(s.call), VARDATA_ANY(value), to, flatten, &s));
        s.result = PointerGetDatum(buffer.data);
    }
    xp_call_leave(s.call);
    return s.result;
}
