/*
 * Where rings touch, a diagonal can run along a ring's edge, and so bounds the face after all. Clipping then leaves a
 * sliver whose long side is that edge, and whose other sides are such diagonals.
 */
#include "base/map.h"
#include "geom/ears.h"

/* What is known of a side on the rim. */
enum { BARE = 1, HELD };

typedef struct Corner {
    const double *point;
    size_t index; /* three to an ear */
} Corner;

static int corner_order(const void *a, const void *b)
{
    return xp_point_compare(((const Corner *)a)->point, ((const Corner *)b)->point, 3);
}

/* Numbers the corners in the order of their points, so that a sliver's long side joins its least and greatest. */
static uint32_t *rank_corners(XpEnv *env, const XpEars *ears)
{
    size_t count = 3 * ears->clipped.count;
    Corner *corners = XP_NEW(env, Corner, count);
    uint32_t *ranks = XP_NEW(env, uint32_t, count), rank = 0;

    for (size_t i = 0; i < count; i++)
        corners[i] = (Corner){ears->clipped.at[i / 3].v[i % 3], i};
    xp_sort(env, corners, count, sizeof *corners, corner_order);
    for (size_t i = 0; i < count; i++)
        ranks[corners[i].index] = rank += i > 0 && corner_order(&corners[i - 1], &corners[i]);
    xp_free(corners);
    return ranks;
}

static uint64_t side_key(const uint32_t *ranks, int side)
{
    return xp_unordered_key(ranks[side], ranks[(side + 1) % 3]);
}

static uint64_t long_side_key(const uint32_t *r)
{
    return xp_unordered_key(XP_MIN(XP_MIN(r[0], r[1]), r[2]), XP_MAX(XP_MAX(r[0], r[1]), r[2]));
}

static bool has_three_points(const uint32_t *r)
{
    return r[0] != r[1] && r[1] != r[2] && r[0] != r[2];
}

/* Puts the short sides of each sliver on the rim if its long side is. Returns whether that added any. */
static bool spread(XpEnv *env, const XpEars *ears, const uint32_t *ranks, XpMap *boundary_edges)
{
    size_t before = boundary_edges->count;

    XP_EACH (ear, ears->clipped) {
        const uint32_t *r = ranks + 3 * (ear - ears->clipped.at);

        xp_tick(env, 1);
        for (int side = 0; side < 3 && ear->hidden && xp_map_get(boundary_edges, long_side_key(r)); side++)
            *xp_map_at(env, boundary_edges, side_key(r, side)) = BARE;
    }
    return boundary_edges->count > before;
}

static void mark_boundary(XpEnv *env, XpEars *ears, const uint32_t *ranks, XpMap *boundary_edges)
{
    XP_EACH (ear, ears->clipped) {
        const uint32_t *r = ranks + 3 * (ear - ears->clipped.at);

        xp_tick(env, 1);
        for (int side = 0; side < 3; side++) {
            if (!xp_map_get(boundary_edges, side_key(r, side)))
                continue;
            ear->boundary_edges |= 1 << side;
            if (!ear->hidden || has_three_points(r))
                *xp_map_at(env, boundary_edges, side_key(r, side)) = HELD;
        }
    }
}

/* A sliver with two points pairs no edges. It stays only for an edge that two rings share, and nothing holds. */
static void drop_slivers(XpEnv *env, XpEars *ears, const uint32_t *ranks, XpMap *boundary_edges)
{
    size_t kept = 0;

    XP_EACH (ear, ears->clipped) {
        const uint32_t *r = ranks + 3 * (ear - ears->clipped.at);

        xp_tick(env, 1);
        if (ear->hidden && !has_three_points(r)) {
            if ((r[0] == r[1] && r[1] == r[2]) || xp_map_get(boundary_edges, long_side_key(r)) != BARE)
                continue;
            *xp_map_at(env, boundary_edges, long_side_key(r)) = HELD;
            ear->hidden = false;
        }
        ears->clipped.at[kept++] = *ear;
    }
    ears->clipped.count = kept;
}

void xp_ears_resolve_slivers(XpEnv *env, XpEars *ears)
{
    uint32_t *ranks = rank_corners(env, ears);
    XpMap boundary_edges = {0};

    for (size_t i = 0; i < ears->clipped.count; i++)
        XP_EACH_BIT (side, ears->clipped.at[i].boundary_edges)
            *xp_map_at(env, &boundary_edges, side_key(ranks + 3 * i, (int)side)) = BARE;
    while (spread(env, ears, ranks, &boundary_edges))
        continue;
    mark_boundary(env, ears, ranks, &boundary_edges);
    drop_slivers(env, ears, ranks, &boundary_edges);
    xp_map_release(&boundary_edges);
    xp_free(ranks);
}
