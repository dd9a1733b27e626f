#include "algo/solid/boolean.h"

#include "algo/solid/simplify.h"
#include "algo/solid/skins.h"
#include "algo/solid/snap.h"

#define FIRST_SNAP_ROUND 2
#define MAX_ROUNDS 16

typedef struct Collector {
    XpArrangement arrangement;
    XpArena *arena;
    XpFragment *fragments;
    struct Buffer *buffers; /* by thread */
} Collector;

typedef struct Rounded {
    double points[9];
    uint32_t rank;
} Rounded;

/* One thread's pieces of a tile. They are ranked as their triangles were stored, which keeps runs short and near. */
typedef struct Buffer {
    XpEnv *env;
    XP_VECTOR(Rounded) pieces;
    uint32_t triangles; /* the most that the tile can have */
    uint32_t starts[2 * XP_TILE_TRIANGLES + 1];
} Buffer;

double xp_skin_area(const XpBox *box, const XpDoubles *edges)
{
    double length = 0;

    for (size_t i = 0; i < edges->count; i += 6)
        length += hypot(edges->at[i + 3] - edges->at[i], edges->at[i + 4] - edges->at[i + 1]);
    return length / 2 * XP_SKIN_ULPS * xp_box_ulp(box);
}

static void add_piece(void *self, const XpPiece *piece)
{
    Buffer *buffer = self;
    Rounded *rounded = XP_PUSH(buffer->env, buffer->pieces);

    for (size_t i = 0; i < 3; i++)
        memcpy(rounded->points + 3 * i, piece->corners[(3 + piece->sign * (int)i) % 3]->at, 3 * sizeof(double));
    rounded->rank = piece->is_whole * buffer->triangles + piece->index;
}

/* A counting sort. */
static XpFragment fragment_of(Buffer *b, XpArena *arena, uint32_t solid)
{
    double *points = xp_arena_alloc(b->env, arena, b->pieces.count * sizeof b->pieces.at->points);

    memset(b->starts, 0, (2 * b->triangles + 1) * sizeof *b->starts);
    XP_EACH (piece, b->pieces)
        b->starts[piece->rank + 1]++;
    for (uint32_t rank = 0; rank < 2 * b->triangles; rank++)
        b->starts[rank + 1] += b->starts[rank];

    XpFragment fragment = {solid, b->starts[b->triangles], b->pieces.count, .points = points};

    XP_EACH (piece, b->pieces)
        memcpy(points + (size_t)9 * b->starts[piece->rank]++, piece->points, sizeof piece->points);
    return fragment;
}

static void collect_tile(void *self, XpArranger *arranger, size_t tile)
{
    Collector *c = self;
    Buffer *buffer = &c->buffers[arranger->env->thread];
    uint32_t solid = c->arrangement.tiles.at[tile].solid;

    buffer->env = arranger->env;
    buffer->pieces.count = 0;
    buffer->triangles = XP_MIN(c->arrangement.boolean.solids[solid].object->primitive_count, XP_TILE_TRIANGLES);

    bool is_open = xp_arrangement_visit(arranger, &c->arrangement, tile, (XpPieceSink){add_piece, buffer, false});

    c->fragments[tile] = fragment_of(buffer, c->arena, solid);
    c->fragments[tile].ulp = xp_box_ulp(&c->arrangement.boolean.solids[solid].object->box);
    c->fragments[tile].open_axis = is_open ? c->arrangement.open_axis : XP_NO_AXIS;
}

XpFragments xp_boolean_fragments(XpTeam *team, XpArena *arena, XpBoolean boolean, int open_axis)
{
    XpEnv *env = team->env;
    XpFragments fragments = {0};
    Collector c = {xp_arrangement_begin(env, &team->leader->index_arena, boolean), arena, NULL,
                   XP_NEW_ZERO(env, Buffer, team->threads)};

    c.arrangement.open_axis = open_axis;
    c.fragments = XP_EXTEND(env, fragments, c.arrangement.tiles.count);
    xp_team_for(team, fragments.count, collect_tile, &c);
    XP_EACH_OF (buffer, c.buffers, team->threads)
        XP_RELEASE(buffer->pieces);
    xp_free(c.buffers);
    xp_arrangement_end(&c.arrangement);
    xp_arena_clear(&team->leader->index_arena);
    return fragments;
}

/* Orders edges that are square to an axis by their level, which stands first. */
typedef struct LevelEdge {
    double level;
    const double *ends;
} LevelEdge;

/* Fills the holes that flats have left, each from the edges at its level. */
static void fill_flats(XpEnv *env, XpShapes *soup, int axis)
{
    XpDoubles boundary = xp_soup_boundary(env, soup), edges = {0}, triangles = {0};
    XP_VECTOR(LevelEdge) sorted = {0};

    for (size_t i = 0; i < boundary.count; i += 6)
        *XP_PUSH(env, sorted) = (LevelEdge){boundary.at[i + axis], boundary.at + i};
    XP_SORT(env, sorted, xp_double_order);
    XP_EACH (edge, sorted) {
        XP_ASSERT(edge->ends[3 + axis] == edge->level);
        xp_edge_add(env, &edges, edge->ends + 3, edge->ends);
        if (edge == &XP_LAST(sorted) || edge[1].level != edge->level) {
            xp_planar_fill(env, &edges, axis, &triangles);
            edges.count = 0;
        }
    }
    xp_soup_add_all(env, soup, &triangles);
    xp_soup_end(soup);
    XP_RELEASE(boundary);
    XP_RELEASE(edges);
    XP_RELEASE(triangles);
    XP_RELEASE(sorted);
}

/* The whole triangles come last. Returns how many of them are known to be sound, or -1 if nothing is left to check. */
static int64_t concatenate(XpEnv *env, XpArena *arena, XpFragments fragments, XpFillRule rule, XpShapes *soup)
{
    size_t count = 0, cut = 0;
    int open_axis = XP_NO_AXIS;
    double ulp = 0;

    XP_EACH (fragment, fragments) {
        count += fragment->count;
        cut += fragment->cut;
        open_axis = XP_MAX(open_axis, fragment->open_axis);
        ulp = XP_MAX(ulp, fragment->count ? fragment->ulp : 0);
    }
    *soup = xp_soup_begin(env, count);
    for (int whole = false; whole <= true; whole++)
        XP_EACH (fragment, fragments)
            for (size_t i = whole ? fragment->cut : 0; i < (whole ? fragment->count : fragment->cut); i++)
                xp_soup_add_signed(env, soup, fragment->points + 9 * i, 1);
    XP_RELEASE(fragments);
    xp_arena_clear(arena);
    if (!xp_soup_end(soup))
        return -1;
    if (open_axis != XP_NO_AXIS)
        fill_flats(env, soup, open_axis);
    if (rule != XP_ALL_FACES && xp_remove_skins(env, arena, soup, XP_SKIN_ULPS * ulp))
        return xp_soup_end(soup) ? 0 : -1;
    return open_axis != XP_NO_AXIS ? 0 : cut ? (int64_t)(count - cut) : -1;
}

typedef struct Census {
    XpArrangement arrangement;
    atomic_size_t outward;
} Census;

static void count_piece(void *count, const XpPiece *piece)
{
    *(size_t *)count += piece->sign > 0;
}

static void count_tile(void *self, XpArranger *arranger, size_t tile)
{
    Census *census = self;
    size_t count = 0;

    xp_arrangement_visit(arranger, &census->arrangement, tile, (XpPieceSink){count_piece, &count, false});
    census->outward += count;
}

/* A simple surface can still have a triangle without area, or a thin shell that rounding has turned inside out. */
static bool is_sound(XpTeam *team, XpBoolean alone)
{
    if (!xp_surface_is_simple(alone.solids->surface))
        return false;

    Census census = {xp_arrangement_begin(team->env, &team->leader->index_arena, alone), 0};

    xp_team_for(team, census.arrangement.tiles.count, count_tile, &census);
    xp_arrangement_end(&census.arrangement);
    return census.outward == alone.solids->object->primitive_count;
}

XpSolid xp_soup_solid(XpTeam *team, const XpShapes *soup, uint32_t settled)
{
    XpArranger *leader = team->leader;

    xp_arena_clear(&leader->surface_arena);
    return (XpSolid){soup, soup->objects.at,
                     xp_surface_build(leader->search, &leader->surface_arena, &leader->index_arena, soup, soup,
                                      soup->objects.at, settled),
                     .weight = 1};
}

static XpBoolean alone(const XpSolid *solid, XpFillRule rule)
{
    return (XpBoolean){solid, 1, .rule = xp_has_inside(rule) ? XP_POSITIVE : rule};
}

/* Returns whether that was enough, or nothing is left. Otherwise the solid is that of the soup as it now is. */
static bool mend(XpTeam *team, XpShapes *soup, XpSolid *solid, XpFillRule rule, int round)
{
    double width = ldexp(xp_box_ulp(&solid->object->box), 1 + round);

    for (int snaps = false; snaps <= (round >= FIRST_SNAP_ROUND) && !xp_surface_is_simple(solid->surface); snaps++) {
        if (snaps)
            xp_snap(team->env, soup, xp_surface_self_pairs(solid->surface), width / 4);
        else
            xp_simplify(team->env, soup, xp_surface_self_pairs(solid->surface), width, rule != XP_ALL_FACES);
        if (!xp_soup_end(soup))
            return true;
        *solid = xp_soup_solid(team, soup, 0);
        if (is_sound(team, alone(solid, rule)))
            return true;
    }
    return false;
}

XpShapes xp_fragments_join(XpTeam *team, XpArena *arena, XpFragments fragments, XpFillRule rule)
{
    XpShapes soup;
    int64_t whole;

    for (int round = 0; (whole = concatenate(team->env, arena, fragments, rule, &soup)) >= 0; round++) {
        XpSolid solid = xp_soup_solid(team, &soup, whole);

        if (is_sound(team, alone(&solid, rule)) || mend(team, &soup, &solid, rule, round))
            break;
        if (round == MAX_ROUNDS)
            xp_fail(team->env, XP_TANGLED);
        fragments = xp_boolean_fragments(team, arena, alone(&solid, rule), XP_NO_AXIS);
        xp_shapes_release(&soup);
    }
    xp_arena_clear(&team->leader->surface_arena);
    return soup;
}

/* The last along which the first solid has a flat in the plane of another's. Only a closed result shows its holes. */
static int open_axis_of(XpBoolean boolean)
{
    bool is_closed = xp_has_inside(boolean.rule) && boolean.mask == XP_ANYWHERE;

    for (uint32_t i = is_closed && boolean.count ? boolean.solids->surface->flat_count : 0; i-- > 0;)
        XP_EACH_OF (other, boolean.solids + 1, boolean.count - 1)
            if (xp_surface_has_flat(other->surface, XP_FOLLOW(boolean.solids->surface->flats)[i]))
                return XP_FOLLOW(boolean.solids->surface->flats)[i].axis;
    return is_closed ? XP_Z : XP_NO_AXIS;
}

XpShapes xp_boolean_build(XpTeam *team, XpBoolean boolean)
{
    XpArena *arena = xp_arena_create(team->env);
    XpFragments fragments = xp_boolean_fragments(team, arena, boolean, open_axis_of(boolean));

    return xp_fragments_join(team, arena, fragments, boolean.mask == XP_ANYWHERE ? boolean.rule : XP_SHEET_FACES);
}
