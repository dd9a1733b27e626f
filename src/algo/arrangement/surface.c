#include "algo/arrangement/surface.h"

#include "algo/arrangement/self_pairs.h"

#define FLAT_TRIANGLES 48

typedef struct Builder {
    XpEnv *env;
    const XpObject *object;
    const uint32_t *radial;
    XpPrimitivePairs pairs;
} Builder;

static bool has_area(const double *p)
{
    return xp_orient2d(p, p + 3, p + 6, XP_Z) || xp_orient2d(p, p + 3, p + 6, XP_X) ||
           xp_orient2d(p, p + 3, p + 6, XP_Y);
}

/* Returns how many triangles are left out. */
static uint32_t link_radially(XpEnv *env, const XpMesh *mesh, const double *points, uint32_t *radial)
{
    uint32_t degenerate = 0;

    for (size_t h = 0; h < mesh->half_edges.count; h += 3) {
        bool is_kept = has_area(points + 3 * h);

        xp_tick(env, 1);
        for (size_t i = h; i < h + 3; i++)
            radial[i] = is_kept ? mesh->half_edges.at[i].radial : XP_NO_HALF_EDGE;
        degenerate += !is_kept;
    }
    for (size_t h = 0; degenerate && h < mesh->half_edges.count; h++)
        while (radial[h] != XP_NO_HALF_EDGE && radial[radial[h]] == XP_NO_HALF_EDGE)
            radial[h] = mesh->half_edges.at[radial[h]].radial;
    return degenerate;
}

static bool is_left_out(const Builder *b, uint32_t primitive)
{
    return b->radial[(size_t)3 * (primitive - b->object->first_primitive)] == XP_NO_HALF_EDGE;
}

static void add_pair(void *self, const XpCandidate *c)
{
    Builder *b = self;
    XpContact contact;

    if (is_left_out(b, c->primitive) || is_left_out(b, c->other) ||
        (!c->cross && (!xp_contact_find(xp_primitive_simplex(c->shapes, c->primitive),
                                        xp_primitive_simplex(c->shapes, c->other), false, &contact) ||
                       xp_contact_is_only_shared(&contact))))
        return;
    *XP_PUSH(b->env, b->pairs) = (XpPrimitivePair){c->primitive, c->other, c->cross};
    *XP_PUSH(b->env, b->pairs) = (XpPrimitivePair){c->other, c->primitive, c->cross};
}

static void keep_pairs(Builder *b, XpArena *arena, XpSurface *surface)
{
    size_t count = 0;

    xp_pairs_sort(b->env, &b->pairs);
    XP_EACH (pair, b->pairs)
        if (count == 0 || xp_pair_order(pair, &b->pairs.at[count - 1]))
            b->pairs.at[count++] = *pair;
    XP_POINT_AT(surface->self_pairs, xp_arena_copy(b->env, arena, b->pairs.at, count * sizeof *b->pairs.at));
    surface->self_pair_count = count;
    XP_RELEASE(b->pairs);
}

static void index_triangles(XpEnv *env, XpArena *arena, const XpShapes *shapes, const XpObject *object,
                            XpSurface *surface)
{
    XpPrimitiveRefs list = {0};

    xp_refs_add_runs(env, &list, shapes, object->first_primitive, xp_object_end_primitive(object));
    surface->run_count = list.count;

    const XpPrimitiveRef *runs =
        XP_POINT_AT(surface->runs, xp_arena_copy(env, arena, list.at, list.count * sizeof *runs));
    XpBox *boxes = xp_arena_alloc(env, arena, xp_surface_tiles(surface) * sizeof *boxes);

    XP_RELEASE(list);
    for (uint32_t i = 0; i < surface->run_count; i++) {
        if (i % XP_TILE_RUNS == 0)
            boxes[i / XP_TILE_RUNS] = XP_EMPTY_BOX;
        xp_box_include(&boxes[i / XP_TILE_RUNS], &runs[i].box);
    }
    XP_POINT_AT(surface->tile_boxes, boxes);
    XP_POINT_AT(surface->grid, xp_triangle_grid(env, arena, (XpRefSet){&shapes, runs, surface->run_count, NULL}, 4));
}

static void find_flats(XpEnv *env, XpArena *arena, const double *points, size_t count, XpSurface *surface)
{
    XP_VECTOR(XpFlat) flats = {0};
    XpMap counts = {0};

    for (const double *p = points; count >= FLAT_TRIANGLES && p < points + 9 * count; p += 9, xp_tick(env, 1))
        for (int axis = XP_X; axis <= XP_Z; axis++)
            if (xp_is_square_to(p, axis) &&
                ++*xp_map_at(env, &counts, xp_point_hash((double[]){p[axis], axis}, 2)) == FLAT_TRIANGLES)
                *XP_PUSH(env, flats) = (XpFlat){p[axis], axis};
    XP_SORT(env, flats, xp_flat_order);
    XP_POINT_AT(surface->flats, xp_arena_copy(env, arena, flats.at, flats.count * sizeof *flats.at));
    surface->flat_count = flats.count;
    xp_map_release(&counts);
    XP_RELEASE(flats);
}

const XpSurface *xp_surface_build(XpSearch *search, XpArena *arena, XpArena *scratch, const XpShapes *shapes,
                                  const XpShapes *welded, const XpObject *object, uint32_t settled)
{
    XpEnv *env = search->env;
    XpSurface *surface = xp_arena_alloc(env, arena, sizeof *surface);
    XpMesh mesh = xp_mesh_of(env, welded, object);
    uint32_t *radial = xp_arena_alloc(env, arena, mesh.half_edges.count * sizeof *radial);
    Builder b = {.env = env, .object = object, .radial = radial};

    XP_POINT_AT(surface->radial, radial);
    surface->degenerate_count = link_radially(env, &mesh, xp_primitive_points(shapes, object->first_primitive), radial);
    index_triangles(env, arena, shapes, object, surface);
    find_flats(env, arena, xp_primitive_points(shapes, object->first_primitive), object->primitive_count, surface);

    XpSelfSearch self = {
        shapes, object, &mesh, NULL, XP_FOLLOW(surface->grid), XP_FOLLOW(surface->runs), surface->run_count, settled};

    xp_visit_self_pairs(search, scratch, &self, (XpVisitor){.visit = add_pair, .self = &b});
    xp_mesh_release(&mesh);
    keep_pairs(&b, arena, surface);
    return surface;
}
