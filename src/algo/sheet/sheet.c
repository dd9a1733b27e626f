#include "algo/sheet/sheet.h"

#include "algo/solid/patches.h"
#include "algo/solid/weld.h"
#include "geom/metric.h"
#include "geom/vertices.h"

#define NOTABLE_FOLD 1e-9L /* of a sheet's area */
#define SLIVER 1e-3L       /* a width in plan, by the longest edge */

XpPrepared *xp_mesh_copy(XpEnv *env, XpArena *arena, const XpShapes *shapes)
{
    XpShapes soup = xp_soup_begin(env, shapes->primitives.count), *copy = xp_arena_alloc(env, arena, sizeof *copy);

    for (uint32_t t = 0; t < shapes->primitives.count; t++, xp_tick(env, 1))
        xp_triangle_add(env, &soup, xp_corners_of(shapes, t).v, (XpPrimitive){.boundary_edges = XP_ALL_EDGES});
    xp_weld_all(env, &soup);
    xp_object_end(&soup, false);
    *copy = xp_shapes_view(xp_shapes_freeze(env, arena, &soup));
    xp_shapes_release(&soup);
    return xp_arena_copy(env, arena, &(XpPrepared){copy, copy->objects.at, .arena = arena}, sizeof(XpPrepared));
}

void xp_soup_add_listed(XpEnv *env, XpShapes *soup, const XpShapes *mesh, const int8_t *signs,
                        const XpIndices *triangles)
{
    XP_EACH (t, *triangles)
        xp_soup_add_signed(env, soup, xp_triangle(mesh, *t).points, signs ? signs[*t] : 1);
}

static long double plan_area(const XpShapes *shapes, uint32_t triangle)
{
    XpCornerList c = xp_corners_of(shapes, triangle);

    return fabsl(((long double)c.v[1][0] - c.v[0][0]) * ((long double)c.v[2][1] - c.v[0][1]) -
                 ((long double)c.v[1][1] - c.v[0][1]) * ((long double)c.v[2][0] - c.v[0][0])) /
           2;
}

static uint32_t apex_of(const XpMesh *mesh, uint32_t h)
{
    return mesh->half_edges.at[h / 3 * 3 + (h + 2) % 3].from;
}

/* What the edges and turns of a mesh show at a glance. */
typedef struct Survey {
    bool may_repeat; /* a face */
    bool is_plain;   /* it has no wall, and neighbours are on either side of their edge in plan */
} Survey;

static Survey link_triangles(XpEnv *env, const XpMesh *mesh, XpSheet *sheet)
{
    const XpHalfEdge *all = mesh->half_edges.at;
    Survey survey = {false, true};

    for (uint32_t t = 0; t < mesh->half_edges.count / 3; t++, xp_tick(env, 1)) {
        XpCornerList c = xp_corners_of(sheet->mesh->shapes, t);

        sheet->turns[t] = (int8_t)xp_orient2d(c.v[0], c.v[1], c.v[2], XP_Z);
        survey.is_plain &= sheet->turns[t] != 0;
    }
    for (uint32_t h = 0; h < mesh->half_edges.count; h++, xp_tick(env, 1)) {
        uint32_t twin = all[h].radial;
        bool is_manifold = twin != h && all[twin].radial == h;
        bool goes_on =
            is_manifold && sheet->turns[h / 3] * sheet->turns[twin / 3] == (all[h].from == all[twin].to ? 1 : -1);

        sheet->twins[h] = goes_on ? twin / 3 : XP_NO_TWIN;
        survey.is_plain &= goes_on || twin == h;
        survey.may_repeat |= twin != h && !goes_on && (!is_manifold || apex_of(mesh, h) == apex_of(mesh, twin));
    }
    return survey;
}

static bool is_sliver(const XpShapes *shapes, uint32_t triangle)
{
    XpCornerList c = xp_corners_of(shapes, triangle);
    long double longest = 0;

    for (int i = 0; i < 3; i++)
        longest = fmaxl(longest, xp_distance(c.v[i], c.v[(i + 1) % 3], 3));
    return 2 * plan_area(shapes, triangle) <= SLIVER * longest * longest;
}

/* The place is the middle of the first. */
static void add_to_fold(XpSheet *sheet, uint32_t triangle)
{
    XpCornerList c = xp_corners_of(sheet->mesh->shapes, triangle);

    for (int k = 0; k < 3 && sheet->fold.area == 0; k++)
        sheet->fold.place[k] = c.v[0][k] / 3 + c.v[1][k] / 3 + c.v[2][k] / 3;
    sheet->fold.area += (double)plan_area(sheet->mesh->shapes, triangle);
}

/* Turns each patch so that most of it faces up, and notes what then faces down. */
static void turn_patches(XpEnv *env, const XpMesh *mesh, XpSheet *sheet)
{
    XpPatches patches = xp_patches_of(env, mesh);

    memset(sheet->signs, 0, mesh->half_edges.count / 3);
    for (size_t patch = 0; patch + 1 < patches.starts.count; patch++) {
        long double net = 0;

        XP_EACH_MEMBER (t, patches, patch) {
            xp_tick(env, 1);
            net += patches.signs[*t] * sheet->turns[*t] * plan_area(sheet->mesh->shapes, *t);
        }
        XP_EACH_MEMBER (t, patches, patch) {
            sheet->signs[*t] = (int8_t)(net < 0 ? -patches.signs[*t] : patches.signs[*t]);
            if (sheet->signs[*t] * sheet->turns[*t] >= 0)
                continue;
            sheet->has_overhang = true;
            if (!is_sliver(sheet->mesh->shapes, *t))
                add_to_fold(sheet, *t);
        }
    }
    xp_patches_release(&patches);
}

static XpSheetFault find_fault(XpEnv *env, XpSheet *sheet)
{
    if (sheet->rim.count == 0)
        return XP_NO_RIM;

    XpPlanarArea overlap = xp_area_beyond(env, &sheet->rim, XP_Z, INT32_MIN, 1);
    long double area = 0;

    if (overlap.area > sheet->fold.area)
        sheet->fold = overlap;
    for (uint32_t t = 0; sheet->fold.area > 0 && t < sheet->mesh->shapes->primitives.count; t++, xp_tick(env, 1))
        area += plan_area(sheet->mesh->shapes, t);
    return sheet->fold.area > NOTABLE_FOLD * area ? XP_FOLDED : XP_SOUND_SHEET;
}

/* The mesh itself, if it has no face twice. */
static XpPrepared *without_repeats(XpEnv *env, XpPrepared *mesh)
{
    XpArena *scratch = xp_arena_create(env);
    XpShapes once = xp_weld(env, xp_unwelded(env, scratch, mesh->shapes), mesh->object, 0);
    bool has_fewer = once.primitives.count && once.primitives.count < mesh->shapes->primitives.count;

    xp_arena_clear(scratch);
    mesh = has_fewer ? xp_mesh_copy(env, mesh->arena, &once) : mesh;
    xp_shapes_release(&once);
    return mesh;
}

static const XpSheet *build(XpEnv *env, XpPrepared *prepared)
{
    XpArena *arena = prepared->arena;
    size_t count = prepared->shapes->primitives.count;
    XpSheet *sheet = xp_arena_alloc(env, arena, sizeof *sheet);
    XpMesh mesh = xp_mesh_of(env, prepared->shapes, prepared->object);

    *sheet = (XpSheet){prepared, .turns = xp_arena_alloc(env, arena, count),
                       .twins = xp_arena_alloc(env, arena, 3 * count * sizeof *sheet->twins)};

    Survey survey = link_triangles(env, &mesh, sheet);

    if (survey.may_repeat && (sheet->mesh = without_repeats(env, prepared)) != prepared) {
        xp_mesh_release(&mesh);
        return build(env, sheet->mesh);
    }
    sheet->signs = survey.is_plain ? sheet->turns : xp_arena_alloc(env, arena, count);
    if (!survey.is_plain)
        turn_patches(env, &mesh, sheet);

    XpDoubles rim = xp_boundary_edges(env, &mesh, sheet->signs);

    xp_mesh_release(&mesh);
    sheet->rim = (XpDoubles){xp_arena_copy(env, arena, rim.at, rim.count * sizeof *rim.at), rim.count, 0};
    XP_RELEASE(rim);
    sheet->fault = find_fault(env, sheet);
    return sheet;
}

const XpSheet *xp_sheet_of(XpEnv *env, XpPrepared *mesh)
{
    const XpSheet *sheet = mesh->sheet;

    XP_ASSERT(xp_is_welded(mesh->shapes));
    return sheet ? sheet : XP_PUBLISH(mesh->sheet, build(env, mesh));
}
