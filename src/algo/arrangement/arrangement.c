#include "algo/arrangement/arrangement.h"

#include "algo/arrangement/flood.h"
#include "geom/vertices.h"

static const XpBox *box_of(const XpSolid *solid)
{
    return &solid->object->box;
}

/* The result lies in the solids that add weight, and in each that it cannot do without. */
static XpBox bounds_of(XpBoolean boolean)
{
    XpBox bounds = XP_EMPTY_BOX;
    int64_t most = 0;

    XP_EACH_OF (solid, boolean.solids, boolean.count)
        if (solid->weight > 0) {
            xp_box_include(&bounds, box_of(solid));
            most += solid->weight;
        }
    XP_EACH_OF (solid, boolean.solids, boolean.count)
        if (solid->weight > 0 && most - solid->weight <= boolean.threshold)
            bounds = xp_box_shared(bounds, box_of(solid));
    return bounds;
}

const XpGrid *xp_solids_grid(XpEnv *env, XpArena *arena, const XpSolid *solids, size_t count)
{
    XpPrimitiveRef *refs = xp_arena_alloc(env, arena, count * sizeof *refs);

    for (size_t i = 0; i < count; i++)
        refs[i] = (XpPrimitiveRef){.box = *box_of(&solids[i])};
    return xp_box_grid(env, arena, refs, count, count ? solids->shapes->dims : 3);
}

XpArrangement xp_arrangement_begin(XpEnv *env, XpArena *arena, XpBoolean boolean)
{
    XpArrangement a = {.boolean = boolean, .bounds = bounds_of(boolean), .open_axis = XP_NO_AXIS};

    XP_ASSERT(boolean.threshold >= 0);
    for (uint32_t i = 0; i < boolean.count; i++) {
        const XpSolid *solid = &boolean.solids[i];

        xp_tick(env, 1);

        for (uint32_t tile = 0; !solid->is_passive && tile < xp_surface_tiles(solid->surface); tile++)
            if (xp_box_meets(&XP_FOLLOW(solid->surface->tile_boxes)[tile], &a.bounds))
                *XP_PUSH(env, a.tiles) = (XpSolidTile){i, tile};
    }
    a.grid = xp_solids_grid(env, arena, boolean.solids, boolean.count);
    return a;
}

void xp_arrangement_end(XpArrangement *a)
{
    XP_RELEASE(a->tiles);
}

static void add_candidate(void *self, const XpCandidate *c)
{
    XpTileScratch *b = self;

    *XP_PUSH(b->env, b->found) = (XpTilePair){c->primitive - b->first, b->probed, c->other, c->cross};
}

/* Takes the tile's runs that reach the bounds. Returns their box. */
static XpBox list_triangles(XpTileScratch *b, const XpArrangement *a, XpSolidTile tile)
{
    const XpSurface *surface = b->solid->surface;
    const XpPrimitiveRef *runs = XP_FOLLOW(surface->runs) + (size_t)tile.index * XP_TILE_RUNS;
    size_t count = XP_MIN(surface->run_count - tile.index * XP_TILE_RUNS, XP_TILE_RUNS);
    XpBox box = XP_EMPTY_BOX;

    b->first = runs->first;
    b->count = runs[count - 1].first + runs[count - 1].count - b->first;
    b->runs.count = 0;
    XP_EACH_OF (run, runs, count) {
        bool is_wanted = xp_box_meets(&run->box, &a->bounds);

        memset(b->is_waiting + (run->first - b->first), is_wanted, run->count);
        if (is_wanted) {
            *XP_PUSH(b->env, b->runs) = *run;
            xp_box_include(&box, &run->box);
        }
    }
    return box;
}

static void add_self_pairs(XpTileScratch *b)
{
    XpPairRange pairs = xp_pairs_from(xp_surface_self_pairs(b->solid->surface), b->first);

    for (size_t i = 0; i < pairs.count && pairs.at[i].primitive < b->first + b->count; i++)
        add_candidate(b, &(XpCandidate){NULL, 0, pairs.at[i].primitive, pairs.at[i].other, pairs.at[i].cross, 0});
}

/* Each pair is found twice, once for each of its triangles. That spares holding them all, and sorting them. */
static void find_pairs(XpTileScratch *b, XpSearch *search, const XpArrangement *a)
{
    XpCounters counters = search->counters;

    b->found.count = 0;
    XP_EACH (index, b->near) {
        const XpSolid *other = &a->boolean.solids[b->probed = *index];
        XpSearchSpec spec = {XP_FOLLOW(other->surface->grid), &other->shapes, b->solid->shapes,
                             .visitor = {.visit = add_candidate, .self = b}};

        if (other == b->solid)
            add_self_pairs(b);
        else
            xp_search(search, spec, b->runs.at, b->runs.count);
    }
    search->counters = counters;
}

/* A counting sort by triangle. Each start is first the end of its bucket, and moves back as that fills. */
static void sort_pairs(XpTileScratch *b)
{
    XpTilePair *sorted = XP_RESERVE(b->env, b->pairs, b->found.count);

    memset(b->starts, 0, (b->count + 1) * sizeof *b->starts);
    XP_EACH (pair, b->found)
        b->starts[pair->triangle]++;
    for (uint32_t i = 1; i <= b->count; i++)
        b->starts[i] += b->starts[i - 1];
    for (size_t i = b->found.count; i-- > 0;)
        sorted[--b->starts[b->found.at[i].triangle]] = b->found.at[i];
}

static XpTileScratch *scratch_of(XpArranger *arranger)
{
    XpEnv *env = arranger->env;

    if (!arranger->scratch) {
        arranger->scratch = XP_NEW_ZERO(env, XpTileScratch, 1);
        arranger->scratch->env = arranger->scratch->label.env = arranger->scratch->subdivision.cdt.env = env;
    }
    return arranger->scratch;
}

/* Does a triangle lie in a flat of its solid, which one of those near it has too? */
static bool is_in_shared_flat(const XpTileScratch *b, const XpArrangement *a, uint32_t primitive)
{
    const double *p = xp_primitive_points(b->solid->shapes, primitive);
    XpFlat flat = {p[a->open_axis], a->open_axis};

    if (!xp_is_square_to(p, flat.axis) || !xp_surface_has_flat(b->solid->surface, flat))
        return false;
    xp_tick(b->env, b->near.count);
    XP_EACH (index, b->near) {
        const XpSolid *other = &a->boolean.solids[*index];
        XpBox box = xp_box_of(p, 3, 3);

        if (other != b->solid && xp_box_meets(&box, box_of(other)) && xp_surface_has_flat(other->surface, flat))
            return true;
    }
    return false;
}

/* Takes those out of the tile, and if there are any makes new runs of the rest. */
static bool leave_out_flats(XpTileScratch *b, const XpArrangement *a)
{
    bool has_any = false;

    for (uint32_t i = 0; i < b->count; i++)
        if (b->is_waiting[i] && is_in_shared_flat(b, a, b->first + i)) {
            b->is_waiting[i] = false;
            has_any = true;
        }
    if (!has_any)
        return false;
    b->runs.count = 0;
    for (uint32_t first = 0, end = 0; first < b->count; first = ++end) {
        while (end < b->count && b->is_waiting[end])
            end++;
        xp_refs_add_runs(b->env, &b->runs, b->solid->shapes, b->first + first, b->first + end);
    }
    return true;
}

bool xp_arrangement_visit(XpArranger *arranger, const XpArrangement *a, size_t index, XpPieceSink sink)
{
    XpTileScratch *b = scratch_of(arranger);
    XpSolidTile tile = a->tiles.at[index];

    XP_ASSERT(index < a->tiles.count);
    b->solid = &a->boolean.solids[tile.solid];
    b->sink = sink;

    XpBox box = list_triangles(b, a, tile);

    if (b->runs.count == 0)
        return false;
    xp_grid_query(b->env, a->grid, &box, &b->near);

    bool is_open = a->open_axis != XP_NO_AXIS && b->solid->surface->flat_count && leave_out_flats(b, a);

    find_pairs(b, arranger->search, a);
    sort_pairs(b);
    xp_label_begin(&b->label, &a->boolean);
    xp_flood_tile(b);
    return is_open;
}

static void note_piece(void *found, const XpPiece *piece)
{
    (void)piece;
    *(bool *)found = true;
}

bool xp_boolean_has_volume(XpArranger *arranger, XpBoolean boolean)
{
    XpArrangement a = xp_arrangement_begin(arranger->env, &arranger->index_arena, boolean);
    bool found = false;

    for (size_t tile = 0; tile < a.tiles.count && !found; tile++)
        xp_arrangement_visit(arranger, &a, tile, (XpPieceSink){note_piece, &found, false});
    xp_arrangement_end(&a);
    xp_arena_clear(&arranger->index_arena);
    return found;
}

void xp_arranger_init(XpArranger *arranger, XpSearch *search)
{
    *arranger = (XpArranger){.env = search->env, .search = search};
    xp_arena_init_child(&arranger->index_arena, search->env->arena);
    xp_arena_init_child(&arranger->surface_arena, search->env->arena);
}

XpSolid xp_solid_of(XpArranger *arranger, XpPrepared *p, int weight)
{
    const XpShapes *soup = p->soup ? p->soup : XP_PUBLISH(p->soup, xp_unwelded(arranger->env, p->arena, p->shapes));
    const XpSurface *surface = p->surface;

    if (!surface)
        surface = XP_PUBLISH(p->surface, xp_surface_build(arranger->search, p->arena, &arranger->index_arena, soup,
                                                          p->shapes, p->object, 0));
    return (XpSolid){soup, p->object, surface, .weight = weight};
}

void xp_arranger_release(XpArranger *arranger)
{
    XpTileScratch *b = arranger->scratch;

    if (!b)
        return;
    XP_RELEASE(b->runs);
    XP_RELEASE(b->near);
    XP_RELEASE(b->found);
    XP_RELEASE(b->pairs);
    XP_RELEASE(b->path);
    XP_RELEASE(b->faces);
    xp_label_release(&b->label);
    xp_subdivision_release(&b->subdivision);
    xp_free(b);
    arranger->scratch = NULL;
}
