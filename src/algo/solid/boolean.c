#include "algo/solid/boolean.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>

#include "geom/mesh.h"

#define MAX_ROUNDS 24

typedef struct Collector {
    XpArrangement arrangement;
    XpArena *arena;
    XpFragment *fragments;
    struct Buffer *buffers; /* by thread */
} Collector;

typedef struct Buffer {
    XpEnv *env;
    XpDoubles points;
    bool is_exact;
    char padding[64];
} Buffer;

static void add_piece(void *self, const XpPiece *piece)
{
    Buffer *buffer = self;
    double *to = XP_EXTEND(buffer->env, buffer->points, 9);

    for (int i = 0; i < 3; i++, to += 3)
        memcpy(to, piece->corners[(3 + piece->sign * i) % 3]->at, 3 * sizeof *to);
    buffer->is_exact &= piece->is_whole;
}

static void collect_block(void *self, XpArranger *arranger, size_t block)
{
    Collector *c = self;
    Buffer *buffer = &c->buffers[arranger->env->thread];

    buffer->env = arranger->env;
    buffer->points.count = 0;
    buffer->is_exact = true;
    xp_arrangement_visit(arranger, &c->arrangement, block, (XpPieceSink){add_piece, buffer, false});
    c->fragments[block] =
        (XpFragment){c->arrangement.blocks.at[block].solid, buffer->points.count / 9,
                     xp_arena_copy(arranger->env, c->arena, buffer->points.at, buffer->points.count * sizeof(double)),
                     buffer->is_exact};
}

XpFragments xp_boolean_fragments(XpTeam *team, XpArena *arena, XpBoolean boolean)
{
    XpEnv *env = team->env;
    XpFragments fragments = {0};
    Collector c = {xp_arrangement_begin(env, &team->leader->index_arena, boolean), arena, NULL,
                   XP_NEW_ZERO(env, Buffer, team->threads)};

    c.fragments = XP_EXTEND(env, fragments, c.arrangement.blocks.count);
    xp_team_for(team, fragments.count, collect_block, &c);
    XP_EACH_OF (buffer, c.buffers, team->threads)
        XP_RELEASE(buffer->points);
    xp_free(c.buffers);
    xp_arrangement_end(&c.arrangement);
    xp_arena_clear(&team->leader->index_arena);
    return fragments;
}

/* Returns whether nothing was rounded. */
static bool concatenate(XpEnv *env, XpArena *arena, XpFragments fragments, XpShapes *soup)
{
    size_t count = 0;
    bool is_exact = true;

    XP_EACH (fragment, fragments)
        count += fragment->count;
    *soup = xp_soup_begin(env, count);
    XP_EACH (fragment, fragments) {
        for (size_t i = 0; i < fragment->count; i++)
            xp_soup_add_signed(env, soup, fragment->points + 9 * i, 1);
        is_exact &= fragment->is_exact;
    }
    XP_RELEASE(fragments);
    xp_arena_clear(arena);
    return !xp_soup_end(soup) || is_exact;
}

XpSolid xp_soup_solid(XpTeam *team, const XpShapes *soup)
{
    XpArranger *leader = team->leader;

    xp_arena_clear(&leader->surface_arena);
    return (XpSolid){
        soup, soup->objects.at,
        xp_surface_build(leader->search, &leader->surface_arena, &leader->index_arena, soup, soup->objects.at), 1,
        false};
}

/* The distance between doubles at the greatest coordinate. */
static double unit_of(const XpBox *box)
{
    double most = DBL_MIN;

    for (int k = 0; k < 3; k++)
        most = XP_MAX(most, XP_MAX(-box->lo[k], box->hi[k]));
    return ldexp(1, ilogb(most) - 52);
}

/* Writes the nearest point of a grid whose pitch is a power of two, and returns its hash. */
static uint64_t snap_point(const double *point, double pitch, double *snapped)
{
    for (int k = 0; k < 3; k++)
        snapped[k] = XP_CLAMP(rint(point[k] / pitch) * pitch, -DBL_MAX, DBL_MAX) + 0.0;
    return xp_point_hash(snapped, 3);
}

/* Snaps the corners of the triangles that cross, and all other vertices in the same cells. Equal points stay equal. */
static void snap(XpEnv *env, XpShapes *soup, XpPairRange pairs, double pitch)
{
    XpShapes snapped = xp_soup_begin(env, soup->primitives.count);
    XpMap cells = {0};
    double moved[3][3];

    for (size_t i = 0; i < 3 * pairs.count; i++) {
        xp_tick(env, 1);
        *xp_map_at(env, &cells,
                   snap_point(xp_primitive_points(soup, pairs.at[i / 3].primitive) + 3 * (i % 3), pitch, moved[0])) =
            true;
    }
    for (uint32_t triangle = 0; triangle < soup->primitives.count; triangle++) {
        const double *corners[3];

        for (size_t i = 0; i < 3; i++) {
            corners[i] = xp_primitive_points(soup, triangle) + 3 * i;
            if (xp_map_get(&cells, snap_point(corners[i], pitch, moved[i])))
                corners[i] = moved[i];
        }
        xp_soup_add(env, &snapped, corners[0], corners[1], corners[2]);
    }
    xp_map_release(&cells);
    xp_shapes_release(soup);
    *soup = snapped;
}

XpShapes xp_fragments_join(XpTeam *team, XpArena *arena, XpFragments fragments, XpFillRule rule)
{
    XpShapes soup;

    for (int round = 0; !concatenate(team->env, arena, fragments, &soup); round++) {
        XpSolid solid = xp_soup_solid(team, &soup);

        if (getenv("XP_DEBUG"))
            fprintf(stderr, "round %d: %zu triangles %u pairs\n", round, soup.primitives.count,
                    solid.surface->self_pair_count / 2);
        if (round == MAX_ROUNDS)
            xp_fail(team->env, XP_TANGLED);
        if (round > 0 && !xp_surface_is_simple(solid.surface)) {
            snap(team->env, &soup, xp_surface_self_pairs(solid.surface), ldexp(unit_of(&solid.object->box), round - 1));
            if (!xp_soup_end(&soup))
                break;
            solid = xp_soup_solid(team, &soup);
        }
        fragments =
            xp_boolean_fragments(team, arena, (XpBoolean){&solid, 1, 0, rule == XP_ALL_FACES ? rule : XP_POSITIVE});
        xp_shapes_release(&soup);
    }
    xp_arena_clear(&team->leader->surface_arena);
    return soup;
}

XpShapes xp_boolean_build(XpTeam *team, XpBoolean boolean)
{
    XpArena *arena = xp_arena_create(team->env);

    return xp_fragments_join(team, arena, xp_boolean_fragments(team, arena, boolean), boolean.rule);
}
