/*
 * Each triangle has two sides. Around each edge, in radial order, the sides that face one another are joined. A set of
 * joined sides is then a closed, oriented surface, which bounds one cell of space. A fin has both its sides in one set,
 * where they cancel. Of each component, the set with the greatest volume is the outer hull: the others are its rooms.
 *
 * Radial order tells the cells apart only where faces neither cross nor lie on one another. So a component that needs
 * it is first cut along its own intersections. A manifold one does not, and may go on crossing itself.
 */
#include "algo/repair/shells.h"

#include "base/sets.h"
#include "geom/mesh.h"
#include "geom/metric.h"

#define SIDE(triangle, is_back) (2 * (triangle) + (is_back))

/* A half-edge, for sorting about its edge from p to q. */
typedef struct Spoke {
    const double *p, *q, *apex;
    uint32_t half_edge;
    int sector; /* of its angle from the first: 0 at 0, 1 under a half turn, 2 at that, and 3 beyond */
} Spoke;

/* Of the component that a triangle names. */
typedef struct Component {
    uint32_t next, last; /* its triangles are a list, which ends with 0; `next` is set for each of them */
    uint32_t count;
    bool is_open, is_branched;
} Component;

typedef struct Finder {
    XpEnv *env;
    const XpShapes *soup;
    XpMesh mesh;
    uint32_t *sides, *components; /* disjoint sets */
    Component *about;             /* by triangle */
    long double *volumes;         /* by set of sides; NULL until a hull is looked for */
    XP_VECTOR(Spoke) spokes;
} Finder;

static int sector_of(const Spoke *first, const double *apex)
{
    int behind = xp_orient3d(first->p, first->q, first->apex, apex);

    return behind < 0 ? 1 : behind > 0 ? 3 : apex == first->apex ? 0 : 2;
}

static int spoke_order(const void *first, const void *second)
{
    const Spoke *a = first, *b = second;

    return a->sector != b->sector ? XP_COMPARE(a->sector, b->sector) : xp_orient3d(a->p, a->q, a->apex, b->apex);
}

/* The side of a half-edge's triangle that faces the way of growing angle: its front, if it runs from p to q. */
static uint32_t side_ahead(const Finder *f, const Spoke *spoke, uint32_t edge)
{
    return SIDE(spoke->half_edge / 3, f->mesh.half_edges.at[spoke->half_edge].from != f->mesh.half_edges.at[edge].from);
}

static void join_around(Finder *f, uint32_t edge, bool is_resolved)
{
    const XpHalfEdge *own = &f->mesh.half_edges.at[edge];

    f->spokes.count = 0;
    XP_EACH_RADIAL (h, &f->mesh, edge) {
        *XP_PUSH(f->env, f->spokes) = (Spoke){xp_mesh_point(&f->mesh, own->from), xp_mesh_point(&f->mesh, own->to),
                                              xp_primitive_points(f->soup, h / 3) + (size_t)3 * ((h + 2) % 3), h, 0};
        xp_sets_join(f->components, edge / 3, h / 3);
        xp_tick(f->env, 1);
    }
    if (f->spokes.count > 2 && is_resolved) {
        XP_EACH (spoke, f->spokes)
            spoke->sector = sector_of(f->spokes.at, spoke->apex);
        XP_SORT(f->env, f->spokes, spoke_order);
    }
    for (size_t i = 0; i < f->spokes.count; i++)
        xp_sets_join(f->sides, side_ahead(f, &f->spokes.at[i], edge),
                     side_ahead(f, &f->spokes.at[(i + 1) % f->spokes.count], edge) ^ 1);
    f->about[edge / 3].is_open |= f->spokes.count == 1;
    f->about[edge / 3].is_branched |= f->spokes.count > 2;
}

static void list_components(Finder *f)
{
    for (uint32_t triangle = 0; triangle < f->soup->primitives.count; triangle++) {
        uint32_t name = xp_set_of(f->components, triangle);
        Component *component = &f->about[name];

        xp_tick(f->env, 1);
        component->is_open |= f->about[triangle].is_open;
        component->is_branched |= f->about[triangle].is_branched;
        if (name != triangle)
            f->about[component->last].next = triangle;
        component->last = triangle;
        component->count++;
    }
}

#define EACH_TRIANGLE(t, f, name) for (uint32_t t = (name), t##_began = 0; !t##_began++ || t; t = (f)->about[t].next)

/* A side faces into its cell, so only the hull has a positive volume. */
static uint32_t find_hull(Finder *f, uint32_t name)
{
    if (!f->volumes)
        f->volumes = XP_NEW_ZERO(f->env, long double, 2 * f->soup->primitives.count);

    long double *volumes = f->volumes;
    const double *origin = xp_primitive_points(f->soup, name);
    uint32_t hull = xp_set_of(f->sides, SIDE(name, false));

    EACH_TRIANGLE (t, f, name) {
        long double volume = xp_cone_volume(xp_primitive_points(f->soup, t), origin);

        xp_tick(f->env, 1);
        volumes[xp_set_of(f->sides, SIDE(t, false))] += volume;
        volumes[xp_set_of(f->sides, SIDE(t, true))] -= volume;
    }
    EACH_TRIANGLE (t, f, name)
        for (uint32_t side = SIDE(t, false); side <= SIDE(t, true); side++)
            hull = volumes[xp_set_of(f->sides, side)] > volumes[hull] ? xp_set_of(f->sides, side) : hull;
    return hull;
}

static void add_shell(Finder *f, uint32_t name, uint32_t hull, XpShells *shells)
{
    XpShapes *shapes = &shells->shapes;
    XpShapesMark before = xp_shapes_mark(shapes);
    int64_t count = 0, sum = 0;

    xp_object_begin(f->env, shapes);
    xp_chain_begin(f->env, shapes, XP_FACES, 0);
    (void)XP_RESERVE(f->env, shapes->coords, (size_t)9 * f->about[name].count);
    EACH_TRIANGLE (t, f, name) {
        int sign = (xp_set_of(f->sides, SIDE(t, false)) == hull) - (xp_set_of(f->sides, SIDE(t, true)) == hull);

        if (sign)
            xp_soup_add_signed(f->env, shapes, xp_primitive_points(f->soup, t), sign);
        count += sign != 0;
        sum += sign;
    }
    if (count == 0) {
        xp_shapes_undo(shapes, before);
        return;
    }
    xp_object_end(shapes, true);
    XP_LAST(shapes->objects).is_wound = true;
    *XP_PUSH(f->env, shells->list) = (XpShell){shells->member, (5 * sum >= 4 * count) - (5 * sum <= -4 * count)};
}

static void find_shells(XpTeam *team, const XpShapes *soup, bool is_resolved, XpShells *shells);

static void resolve_component(XpTeam *team, const Finder *f, uint32_t name, XpShells *shells)
{
    XpShapes own = xp_soup_begin(f->env, f->about[name].count);

    EACH_TRIANGLE (t, f, name)
        xp_soup_add_signed(f->env, &own, xp_primitive_points(f->soup, t), 1);
    xp_soup_end(&own);

    XpSolid solid = xp_soup_solid(team, &own, 0);
    XpArena *arena = xp_arena_create(f->env);
    XpFragments fragments = xp_boolean_fragments(team, arena, (XpBoolean){&solid, 1, .rule = XP_ALL_FACES}, XP_NO_AXIS);

    xp_shapes_release(&own);

    XpShapes resolved = xp_fragments_join(team, arena, fragments, XP_ALL_FACES);

    if (resolved.primitives.count)
        find_shells(team, &resolved, true, shells);
    xp_shapes_release(&resolved);
}

/* A closed surface whose two sides are one, such as a Klein bottle, must cross itself. */
static bool needs_resolving(const Finder *f, uint32_t name)
{
    return f->about[name].is_branched ||
           (!f->about[name].is_open && xp_set_of(f->sides, SIDE(name, false)) == xp_set_of(f->sides, SIDE(name, true)));
}

static void find_shells(XpTeam *team, const XpShapes *soup, bool is_resolved, XpShells *shells)
{
    XpEnv *env = team->env;
    size_t count = soup->primitives.count;
    Finder f = {env,
                soup,
                xp_mesh_of(env, soup, soup->objects.at),
                xp_sets_create(env, 2 * count),
                xp_sets_create(env, count),
                XP_NEW_ZERO(env, Component, count),
                NULL,
                {0}};

    for (uint32_t h = 0; h < f.mesh.half_edges.count; h++)
        if (xp_mesh_names_edge(&f.mesh, h))
            join_around(&f, h, is_resolved);
    xp_mesh_release(&f.mesh);
    list_components(&f);
    for (uint32_t name = 0; name < count; name++) {
        if (f.components[name] != name)
            continue;
        if (!is_resolved && needs_resolving(&f, name))
            resolve_component(team, &f, name, shells);
        else
            add_shell(&f, name, find_hull(&f, name), shells);
    }
    xp_free(f.volumes);
    xp_free(f.sides);
    xp_free(f.components);
    xp_free(f.about);
    XP_RELEASE(f.spokes);
}

void xp_find_shells(XpTeam *team, const XpShapes *soup, XpShells *shells)
{
    find_shells(team, soup, false, shells);
}
