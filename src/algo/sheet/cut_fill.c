/* Each triangle of the larger sheet is a window, or where a boundary cuts it several are. */
#include "algo/sheet/cut_fill.h"

#include "algo/sheet/windows.h"
#include "algo/sheet/within.h"
#include "index/ray_index.h"

#define WINDOWS_PER_SHARE 1024

typedef struct Part {
    XpTriangle corners;
    uint32_t triangle;
} Part;

typedef struct Overlay {
    XpEnv *env;
    const XpSheet *own, *other;
    XpWithin within;
    bool is_bounded;
    XP_VECTOR(Part) parts; /* of the triangles that the boundary cuts */
    size_t whole_count;
    XpWindowSums *shares; /* they are summed in order, whatever the threads */
} Overlay;

static XpWindow window_at(const Overlay *o, size_t index)
{
    if (index < o->whole_count)
        return (XpWindow){o->is_bounded ? o->within.whole.at[index] : index, NULL};

    const Part *part = &o->parts.at[index - o->whole_count];

    return (XpWindow){part->triangle, part->corners.points};
}

static void add_share(void *self, XpArranger *arranger, size_t share)
{
    const Overlay *o = self;
    size_t first = share * WINDOWS_PER_SHARE,
           count = XP_MIN(o->whole_count + o->parts.count - first, WINDOWS_PER_SHARE);
    XpWindow windows[WINDOWS_PER_SHARE];

    for (size_t i = 0; i < count; i++)
        windows[i] = window_at(o, first + i);
    o->shares[share] =
        XP_AT_WIDTH(arranger->search->simd, xp_measure_windows)(arranger->env, o->own, o->other, windows, count);
}

static void add_part(void *self, const XpPiece *piece)
{
    Overlay *o = self;
    Part *part = XP_PUSH(o->env, o->parts);

    part->triangle = o->within.cut.at[piece->primitive];
    for (size_t i = 0; i < 3; i++)
        memcpy(part->corners.points + 3 * i, piece->corners[i]->at, sizeof piece->corners[i]->at);
}

static void cut_to_boundary(Overlay *o, XpTeam *team, XpPrepared *boundary)
{
    xp_within_find(team, o->own->mesh, o->own->signs, boundary, &o->within);
    o->is_bounded = true;
    o->whole_count = o->within.whole.count;

    XpArrangement arrangement = xp_arrangement_begin(o->env, o->env->arena, o->within.boolean);

    for (size_t tile = 0; tile < arrangement.tiles.count; tile++)
        xp_arrangement_visit(team->leader, &arrangement, tile, (XpPieceSink){add_part, o, false});
}

/* The larger takes longer to work out, and the smaller is then indexed meanwhile. */
void xp_cut_fill_prepare(XpEnv *env, XpPrepared *mesh, const XpPrepared *other)
{
    const XpSheet *sheet = xp_sheet_of(env, mesh);

    if (mesh->shapes->primitives.count < other->shapes->primitives.count)
        xp_ray_index_of(env, sheet->mesh);
}

XpCutFill xp_cut_fill(XpTeam *team, const XpSheet *before, const XpSheet *after, XpPrepared *boundary)
{
    XpEnv *env = team->env;
    bool is_swapped = after->mesh->shapes->primitives.count > before->mesh->shapes->primitives.count;
    Overlay o = {env, is_swapped ? after : before, is_swapped ? before : after, .shares = NULL};
    XpCutFill result = {0};
    long double sums[3] = {0};

    o.whole_count = o.own->mesh->shapes->primitives.count;
    if (boundary)
        cut_to_boundary(&o, team, boundary);

    size_t shares = (o.whole_count + o.parts.count + WINDOWS_PER_SHARE - 1) / WINDOWS_PER_SHARE;

    o.shares = XP_NEW(env, XpWindowSums, shares);
    xp_ray_index_of(env, o.other->mesh);
    xp_team_for(team, shares, add_share, &o);
    XP_EACH_OF (share, o.shares, shares) {
        for (int i = XP_CUT; i <= XP_AREA; i++)
            sums[i] += share->of[i];
        result.share_area |= share->has_pair;
    }
    result.cut = fmax(xp_narrow(env, sums[is_swapped ? XP_FILL : XP_CUT] / 6), 0);
    result.fill = fmax(xp_narrow(env, sums[is_swapped ? XP_CUT : XP_FILL] / 6), 0);
    result.area = fmax(xp_narrow(env, sums[XP_AREA] / 2), 0);
    return result;
}
