#include "algo/solid/orient.h"

#include "algo/solid/integrate.h"

#include "algo/solid/patches.h"
#include "geom/metric.h"

typedef struct Orienter {
    XpEnv *env;
    XpPrepared *solid;
    XpOrientation *orientation;
    XP_VECTOR(XpOrientedPiece) pieces;
} Orienter;

XP_INLINE XpCornerList triangle_of(const XpPrepared *solid, uint32_t triangle)
{
    return xp_corners_of(solid->shapes, solid->object->first_primitive + triangle);
}

static void take_piece(void *self, const XpPiece *piece)
{
    Orienter *o = self;
    const XpFinePoint *const *corners = piece->corners;

    if (piece->is_whole)
        o->orientation->triangles[piece->primitive - o->solid->object->first_primitive] =
            (XpTriangleOrientation){(int8_t)piece->sign, (int8_t)piece->sign, piece->is_seed};
    else
        *XP_PUSH(o->env, o->pieces) =
            (XpOrientedPiece){{*corners[0], *corners[1], *corners[2]}, piece->primitive, piece->sign};
}

static int piece_order(const void *a, const void *b)
{
    return XP_COMPARE(((const XpOrientedPiece *)a)->primitive, ((const XpOrientedPiece *)b)->primitive);
}

/* A surface is kept only if some Boolean has needed it. */
static void find_boundary(Orienter *o, XpArranger *arranger)
{
    XpPrepared *p = o->solid;
    XpPrepared passing = {p->shapes, p->object, .arena = &arranger->surface_arena};
    XpSolid solid = xp_solid_of(arranger, p->surface ? p : &passing, 1);
    XpArrangement arrangement =
        xp_arrangement_begin(o->env, &arranger->index_arena, (XpBoolean){&solid, 1, .rule = XP_ENCLOSED});

    for (size_t tile = 0; tile < arrangement.tiles.count; tile++)
        xp_arrangement_visit(arranger, &arrangement, tile, (XpPieceSink){take_piece, o, false});
    o->orientation->is_simple = xp_surface_is_simple(solid.surface);
    xp_arrangement_end(&arrangement);
    xp_arena_clear(&arranger->index_arena);
    xp_arena_clear(&arranger->surface_arena);
    XP_SORT(o->env, o->pieces, piece_order);
    o->orientation->piece_count = o->pieces.count;
    XP_POINT_AT(o->orientation->pieces,
                xp_arena_copy(o->env, p->arena, o->pieces.at, o->pieces.count * sizeof *o->pieces.at));
    XP_RELEASE(o->pieces);
}

size_t xp_orientation_pieces(const XpOrientation *orientation, uint32_t primitive, const XpOrientedPiece **pieces)
{
    const XpOrientedPiece *first = XP_FOLLOW(orientation->pieces), *end = first + orientation->piece_count;
    size_t own = 0;

    for (size_t count = orientation->piece_count; count > 0; count /= 2)
        if (first[count / 2].primitive < primitive) {
            first += count / 2 + 1;
            count--;
        }
    while (first + own < end && first[own].primitive == primitive)
        own++;
    *pieces = first;
    return own;
}

/*
 * With each triangle whole, and signed as its patch is. A monomial meets 6 roundings of 2^-64, and the sum one for each
 * term. Returns whether that leaves it within 2^-36.
 */
static bool sum_overall(XpEnv *env, XpPrepared *solid, const XpOrientation *orientation, long double *volume)
{
    const double *o = solid->object->box.lo;
    long double sum = 0, gross = 0;

    for (uint32_t i = 0; i < solid->object->primitive_count; i++) {
        XpCornerList triangle = triangle_of(solid, i);
        const double *const *v = triangle.v;

        xp_tick(env, 1);
        for (int k = 0; k < 3; k++) {
            int s = XP_VIEW_U(k), t = XP_VIEW_V(k);
            long double left = ((long double)v[1][s] - v[0][s]) * ((long double)v[2][t] - v[0][t]);
            long double right = ((long double)v[1][t] - v[0][t]) * ((long double)v[2][s] - v[0][s]);
            long double height = (long double)v[0][k] - o[k];

            sum += orientation->triangles[i].overall * (left - right) * height;
            gross += (fabsl(left) + fabsl(right)) * height;
        }
    }
    *volume = sum / 6;
    return gross * (3.0L * solid->object->primitive_count + 8) * 0x1p-63L < fabsl(sum) * 0x1p-36L;
}

/* Adds the areas of a triangle's boundary that turn against `turn`, and with it. */
static void add_areas(XpEnv *env, const XpPrepared *solid, const XpOrientation *orientation, uint32_t triangle,
                      int turn, long double *areas)
{
    const XpOrientedPiece *pieces;
    size_t count = xp_orientation_pieces(orientation, solid->object->first_primitive + triangle, &pieces);
    int sign = (int)orientation->triangles[triangle].sign;

    xp_tick(env, 1 + count);
    if (sign)
        areas[sign == turn] += xp_triangle_area(triangle_of(solid, triangle).v);
    XP_EACH_OF (piece, pieces, count)
        areas[piece->sign == turn] +=
            xp_triangle_area((const double *[]){piece->corners[0].at, piece->corners[1].at, piece->corners[2].at});
}

long double xp_boundary_area(XpEnv *env, const XpPrepared *solid, const XpOrientation *orientation)
{
    long double areas[2] = {0, 0};

    if (orientation->is_simple || orientation->volume == 0)
        return xp_surface_area(env, solid->shapes, solid->object);
    for (uint32_t triangle = 0; triangle < solid->object->primitive_count; triangle++)
        add_areas(env, solid, orientation, triangle, 1, areas);
    return areas[false] + areas[true];
}

/* Orients each patch as most of its area is. */
static void orient_patches(Orienter *o)
{
    XpMesh mesh = xp_mesh_of(o->env, o->solid->shapes, o->solid->object);
    XpPatches patches = xp_patches_of(o->env, &mesh);

    for (size_t patch = 0; patch + 1 < patches.starts.count; patch++) {
        long double votes[2] = {0, 0};

        XP_EACH_MEMBER (t, patches, patch)
            add_areas(o->env, o->solid, o->orientation, *t, patches.signs[*t], votes);
        XP_EACH_MEMBER (t, patches, patch)
            o->orientation->triangles[*t].overall =
                (int8_t)(votes[true] < votes[false] ? -patches.signs[*t] : patches.signs[*t]);
    }
    xp_patches_release(&patches);
    xp_mesh_release(&mesh);
}

const XpOrientation *xp_orientation_of(XpArranger *arranger, XpPrepared *solid)
{
    XpEnv *env = arranger->env;
    size_t size = sizeof(XpOrientation) + solid->object->primitive_count * sizeof(XpTriangleOrientation);

    if (solid->orientation)
        return solid->orientation;

    const XpOrientation *cached = xp_prepared_find(solid, XP_ORIENTATION_ENTRY);

    if (cached)
        return XP_PUBLISH(solid->orientation, cached);

    XpOrientation *orientation = memset(xp_arena_alloc(env, solid->arena, size), 0, size);
    Orienter o = {.env = env, .solid = solid, .orientation = orientation};

    find_boundary(&o, arranger);
    if (!orientation->is_simple || !sum_overall(env, solid, orientation, &orientation->volume)) {
        orientation->volume = xp_solid_integrate(env, solid, orientation, NULL);
    }
    if (!orientation->is_simple)
        orient_patches(&o);
    if (orientation->volume == 0)
        orientation->warning = XP_ENCLOSES_NOTHING;
    if (!orientation->piece_count)
        xp_prepared_keep(env, solid, XP_ORIENTATION_ENTRY, orientation, size);
    return XP_PUBLISH(solid->orientation, orientation);
}

XpErrorKind xp_solid_warning(XpArranger *arranger, XpPrepared *solid)
{
    const XpSurface *surface = solid->surface;

    return xp_surface_is_simple(surface) && surface->degenerate_count < solid->object->primitive_count
               ? XP_NO_ERROR
               : xp_orientation_of(arranger, solid)->warning;
}
