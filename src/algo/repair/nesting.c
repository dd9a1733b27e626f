#include "algo/repair/nesting.h"

#include "geom/metric.h"

#define MOST_SHARE_OUTSIDE 0.01

typedef struct Nest {
    uint32_t depth, shell; /* how many of its containers are of its own member */
    XpIndices containers;
} Nest;

typedef struct Nesting {
    const XpShells *shells;
    XpSolid *solids;
    Nest *nests;
    XpArena *arena;
    const XpGrid *grid;
} Nesting;

static void prepare_shell(void *self, XpArranger *arranger, size_t index)
{
    Nesting *n = self;
    XpPrepared prepared = {
        .shapes = &n->shells->shapes, .object = &n->shells->shapes.objects.at[index], .arena = n->arena};

    n->solids[index] = xp_solid_of(arranger, &prepared, 1);
}

static bool sticks_out(XpArranger *arranger, XpSolid inner, XpSolid outer)
{
    const XpBox *box = &outer.object->box;

    if (!xp_box_holds(box, inner.object->box.lo, 3) || !xp_box_holds(box, inner.object->box.hi, 3))
        return true;
    outer.weight = -1;
    return xp_boolean_has_volume(arranger, (XpBoolean){(XpSolid[]){inner, outer}, 2, .rule = XP_ENCLOSED});
}

typedef struct Volume {
    const double *origin;
    long double sum;
} Volume;

static void add_piece(void *self, const XpPiece *piece)
{
    Volume *volume = self;
    double corners[9];

    for (int i = 0; i < 9; i++)
        corners[i] = piece->corners[i / 3]->at[i % 3];
    volume->sum += piece->sign * xp_cone_volume(corners, volume->origin);
}

static long double volume_of(XpArranger *arranger, XpBoolean boolean)
{
    XpArrangement arrangement = xp_arrangement_begin(arranger->env, &arranger->index_arena, boolean);
    Volume volume = {boolean.solids->object->box.lo, 0};

    for (size_t tile = 0; tile < arrangement.tiles.count; tile++)
        xp_arrangement_visit(arranger, &arrangement, tile, (XpPieceSink){add_piece, &volume, false});
    xp_arrangement_end(&arrangement);
    xp_arena_clear(&arranger->index_arena);
    return volume.sum;
}

static bool is_nearly_inside(XpArranger *arranger, XpSolid inner, XpSolid outer)
{
    outer.weight = -1;
    return volume_of(arranger, (XpBoolean){(XpSolid[]){inner, outer}, 2, .rule = XP_ENCLOSED}) <=
           MOST_SHARE_OUTSIDE * volume_of(arranger, (XpBoolean){&inner, 1, .rule = XP_ENCLOSED});
}

/* Of two that fill much the same space, neither is the other's cavity. */
static bool is_cavity_of(XpArranger *arranger, const Nesting *n, uint32_t inner, uint32_t outer)
{
    XpShell own = n->shells->list.at[inner], other = n->shells->list.at[outer];
    XpSolid a = n->solids[inner], b = n->solids[outer];

    if (own.member != other.member && !(own.facing < 0 && other.facing > 0))
        return false;
    if (!sticks_out(arranger, a, b))
        return sticks_out(arranger, b, a);
    return own.member == other.member && own.facing < 0 && other.facing >= 0 && is_nearly_inside(arranger, a, b) &&
           !is_nearly_inside(arranger, b, a);
}

/* What a member's own shells enclose is its own affair: other members are asked only about its outermost. */
static void find_containers(void *self, XpArranger *arranger, size_t index)
{
    Nesting *n = self;
    Nest *nest = &n->nests[index];
    const XpShell *list = n->shells->list.at;
    const XpBox *box = &n->solids[index].object->box;
    XpIndices near = {0};
    double centre[3];

    for (int k = 0; k < 3; k++)
        centre[k] = XP_CLAMP(box->lo[k] / 2 + box->hi[k] / 2, box->lo[k], box->hi[k]);
    xp_grid_stab(arranger->env, n->grid, centre, &near);
    *nest = (Nest){.shell = index};
    for (int is_own = true; is_own >= false && !nest->depth; is_own--)
        XP_EACH (other, near)
            if (*other != index && (list[*other].member == list[index].member) == is_own &&
                is_cavity_of(arranger, n, index, *other)) {
                *XP_PUSH(arranger->env, nest->containers) = *other;
                nest->depth += is_own;
            }
    XP_RELEASE(near);
}

static int depth_order(const void *first, const void *second)
{
    const Nest *a = first, *b = second;

    return a->depth != b->depth ? XP_COMPARE(a->depth, b->depth) : XP_COMPARE(a->shell, b->shell);
}

/* Outermost first, since a shell is deeper than any of its containers. It takes the sum to 0, or else to 1. */
static void weigh_shells(XpEnv *env, Nesting *n, size_t count)
{
    xp_sort(env, n->nests, count, sizeof *n->nests, depth_order);
    XP_EACH_OF (nest, n->nests, count) {
        int sum = 0;

        xp_tick(env, 1 + nest->containers.count);
        XP_EACH (container, nest->containers)
            sum += n->solids[*container].weight;
        n->solids[nest->shell].weight = (sum <= 0) - sum;
    }
}

XpShapes xp_unite_shells(XpTeam *team, const XpShells *shells)
{
    XpEnv *env = team->env;
    uint32_t count = shells->list.count;
    Nesting n = {shells, XP_NEW(env, XpSolid, count), XP_NEW(env, Nest, count), xp_arena_create(env), NULL};

    xp_team_for(team, count, prepare_shell, &n);
    n.grid = xp_solids_grid(env, n.arena, n.solids, count);
    xp_team_for(team, count, find_containers, &n);
    weigh_shells(env, &n, count);
    return xp_boolean_build(team, (XpBoolean){n.solids, count, .rule = XP_ENCLOSED});
}
