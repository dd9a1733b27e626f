#include "algo/repair/settle.h"

#include "algo/repair/repair.h"
#include "algo/section/outline.h"
#include "geom/vertices.h"

#define MOST_FIN_SHARE 0.25 /* of the area. With more in sheets, the object is not just a solid. */

typedef struct Settler {
    XpEnv *outer, own; /* a team needs an environment of its own, and this thread may be one of a pool */
    XpShapes *shapes;
    XpShapesMark uncapped;
    bool keeps_faces;
    XpSettlement result;
} Settler;

static void poll_outer(XpEnv *own)
{
    xp_poll(own->host);
}

static void fail_outer(XpEnv *own, XpStatus status)
{
    xp_fail(own->host, status);
}

static Settler settler_of(XpEnv *env, XpShapes *shapes)
{
    return (Settler){
        env, {env->arena, poll_outer, fail_outer, .host = env}, shapes, xp_shapes_mark(shapes), .keeps_faces = false};
}

/* Its points and lines move up. */
static void drop_areas(XpShapes *s)
{
    const XpObject *object = &XP_LAST(s->objects);
    XpShapesMark end = xp_shapes_mark(s);

    end.coords = (size_t)s->dims * s->primitives.at[object->first_primitive].vertex;
    end.primitives = object->first_primitive;
    end.chains = object->first_chain;
    for (size_t c = object->first_chain; c < s->chains.count; c++) {
        XpChain chain = s->chains.at[c];
        size_t coords = (size_t)s->dims * (chain.primitive_count + (chain.type == XP_LINE));

        if (chain.type & XP_AREAS)
            continue;
        memmove(s->coords.at + end.coords, xp_primitive_points(s, chain.first_primitive), coords * sizeof(double));
        for (uint32_t i = 0; i < chain.primitive_count; i++) {
            XpPrimitive *moved = &s->primitives.at[end.primitives + i];

            *moved = s->primitives.at[chain.first_primitive + i];
            moved->vertex = end.coords / s->dims + i;
            moved->chain = end.chains;
        }
        chain.first_primitive = end.primitives;
        s->chains.at[end.chains++] = chain;
        end.primitives += chain.primitive_count;
        end.coords += coords;
    }
    xp_shapes_undo(s, end);
}

/* `from` may be `to`. */
static void add_copies(XpEnv *env, XpShapes *to, const XpShapes *from, const XpObject *object, bool is_hidden)
{
    xp_chain_begin(env, to, XP_FACES, 0);
    for (uint32_t i = 0; i < object->primitive_count; i++) {
        double p[9];

        xp_tick(env, 1);
        if (from->primitives.at[object->first_primitive + i].corners < 3)
            continue;
        memcpy(p, xp_primitive_points(from, object->first_primitive + i), sizeof p);
        xp_triangle_add(
            env, to, (const double *[]){p, p + 3, p + 6},
            (XpPrimitive){.number = is_hidden ? 0 : i + 1, .boundary_edges = XP_ALL_EDGES, .hidden = is_hidden});
    }
}

/* A face that is kept is cancelled by its hidden copy. */
static void replace_faces(const Settler *s, const XpShapes *solid)
{
    bool was_welded = xp_is_welded(s->shapes);

    xp_shapes_undo(s->shapes, s->uncapped);
    xp_unweld(s->outer, s->shapes);
    xp_object_end(s->shapes, true);
    if (s->keeps_faces)
        add_copies(s->outer, s->shapes, s->shapes, &XP_LAST(s->shapes->objects), true);
    else
        drop_areas(s->shapes);
    add_copies(s->outer, s->shapes, solid, solid->objects.at, s->keeps_faces);
    if (was_welded)
        xp_weld_all(s->outer, s->shapes);
    xp_object_end(s->shapes, true);
}

/* One member whose shells only nest, or lie side by side, is as xp_repair would leave it. */
static bool needs_repair(const Settler *s, XpTeam *team, const XpObject *stored)
{
    XpArranger *a = team->leader;

    if ((stored->chain_count > 1 && !s->result.gaps.is_plain) || (s->result.gaps.count && s->result.gaps.is_branched))
        return true;

    bool is_simple = xp_surface_is_simple(xp_surface_build(a->search, &a->surface_arena, &a->index_arena,
                                                           xp_unwelded(a->env, &a->surface_arena, s->shapes), s->shapes,
                                                           &XP_LAST(s->shapes->objects), 0));

    xp_arena_clear(&a->surface_arena);
    return !is_simple;
}

static void rebuild(void *self)
{
    Settler *s = self;
    XpTeam *team = xp_team_create(&s->own, (XpTeamSpec){1, xp_simd_best()}, 0);
    XpObject stored = XP_LAST(s->shapes->objects);
    XpGaps *gaps = &s->result.gaps;
    XpDamage damage = {0};

    stored.primitive_count = s->uncapped.primitives - stored.first_primitive;
    stored.chain_count = s->uncapped.chains - stored.first_chain;
    if (!needs_repair(s, team, &stored))
        return;

    XpShapes solid = xp_repair(team, s->shapes, &stored, 0, &damage);
    bool is_empty = solid.primitives.count == 0, is_sheet = is_empty || damage.sheets > MOST_FIN_SHARE * damage.faces;

    s->result.encloses_nothing = is_empty && gaps->share == 0;
    if (s->result.encloses_nothing)
        return;
    gaps->share = is_sheet ? 1 : (double)(damage.caps / damage.faces);
    if (damage.sheets + damage.caps > 0)
        memcpy(gaps->edge, damage.edge, sizeof gaps->edge);
    s->result.is_rebuilt = gaps->share <= XP_MAX_CAP_SHARE;
    if (s->result.is_rebuilt)
        replace_faces(s, &solid);
}

XpSettlement xp_solid_settle(XpEnv *env, XpShapes *shapes, XpInnerFaces inner)
{
    Settler s = settler_of(env, shapes);
    XpGaps gaps = s.result.gaps = xp_solid_close(env, shapes, XP_MAX_CAP_SHARE);
    bool is_proved = gaps.is_plain && (inner != XP_DROP_INNER || XP_LAST(shapes->objects).is_box);

    s.keeps_faces = inner == XP_KEEP_INNER;
    if (!is_proved && (gaps.share <= XP_MAX_CAP_SHARE || gaps.is_branched))
        xp_run_in_arena(&s.own, rebuild, &s);
    return s.result;
}

static void add_edges(XpEnv *env, XpDoubles *segments, const double *ring, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        double *ends = XP_EXTEND(env, *segments, 4);

        xp_tick(env, 1);
        memcpy(ends, ring + 2 * i, 2 * sizeof *ends);
        memcpy(ends + 2, ring + 2 * ((i + 1) % count), 2 * sizeof *ends);
    }
}

/* Empties the segments. */
static XpOutline outline_of(XpSearch *search, XpDoubles *segments, bool nonzero)
{
    xp_node_segments(search, segments, nonzero);

    XpOutline outline = segments->count ? xp_outline_polygons(search->env, segments, nonzero) : (XpOutline){0};

    segments->count = 0;
    return outline;
}

/* Each polygon is filled by the even-odd rule, and its outline wound anticlockwise. Their union is then nonzero. */
static void unite_polygons(void *self)
{
    Settler *s = self;
    XpSearch *search = xp_team_create(&s->own, (XpTeamSpec){1, xp_simd_best()}, 0)->leader->search;
    XpShapes *shapes = s->shapes;
    XpObject *object = &XP_LAST(shapes->objects);
    const XpChain *chains = shapes->chains.at + object->first_chain;
    XpDoubles own = {0}, all = {0};

    for (const XpChain *ring = chains, *end = chains + object->chain_count; ring < end; ring++) {
        if (ring->type != XP_RING)
            continue;
        add_edges(&s->own, &own, xp_primitive_points(shapes, ring->first_primitive), ring->primitive_count);
        if (ring + 1 < end && ring[1].type == XP_RING && ring[1].ordinal == ring->ordinal)
            continue;

        XpOutline polygon = outline_of(search, &own, false);

        for (size_t i = 0, start = 0; i < polygon.path_ends.count; start = polygon.path_ends.at[i++])
            add_edges(&s->own, &all, polygon.points.at + 2 * start, polygon.path_ends.at[i] - start);
    }

    XpOutline united = outline_of(search, &all, true);

    s->result.is_rebuilt = united.points.count;
    if (!s->result.is_rebuilt)
        return;
    drop_areas(shapes);
    for (size_t i = 0, start = 0; i < united.path_ends.count; start = united.path_ends.at[i++]) {
        size_t count = united.path_ends.at[i] - start;
        double *ring = XP_RESERVE(&s->own, own, 2 * count + 2);

        memcpy(ring, united.points.at + 2 * start, 2 * count * sizeof *ring);
        memcpy(ring + 2 * count, ring, 2 * sizeof *ring);
        xp_ring_add(s->outer, shapes, ring, count, 0);
    }
    object->polygon_count = 1;
    xp_object_end(shapes, false);
}

bool xp_polygons_settle(XpEnv *env, XpShapes *shapes)
{
    Settler s = settler_of(env, shapes);

    if (XP_LAST(shapes->objects).is_region && XP_LAST(shapes->objects).polygon_count > 1)
        xp_run_in_arena(&s.own, unite_polygons, &s);
    return s.result.is_rebuilt;
}
