/*
 * Most triangles need no arrangement: those that are clear of the other sheet's box, and those that both sheets have.
 * They are copied, unless they share a vertex with one that does need it, or with a wall. So the rim of what is
 * arranged is flat ground that the Boolean leaves as it is.
 */
#include "algo/sheet/merge.h"

#include "algo/sheet/plan_search.h"
#include "algo/sheet/walls.h"
#include "algo/solid/loops.h"

#define STEEP 0x1p-20 /* the cosine of a wall that may have been rounded */

typedef struct Merger {
    XpTeam *team;
    const XpSheet *const *sheets;
    XpLevels levels;
    bool *is_common[2]; /* by triangle */
    bool *is_marked[2]; /* by vertex: the triangles at it are arranged */
    uint32_t *partners; /* by vertex of the first: the same of the second, plus 1, if a common triangle has it */
    XpIndices copied[2];
    XpSolid solids[4]; /* the two grounds, and their columns */
} Merger;

static const XpShapes *mesh_of(const Merger *m, int side)
{
    return m->sheets[side]->mesh->shapes;
}

static bool is_near_other(const Merger *m, int side, uint32_t triangle)
{
    return xp_box_meets((XpBox[]){xp_column_box(xp_primitive_box(mesh_of(m, side), triangle))},
                        &m->sheets[!side]->mesh->object->box);
}

static uint64_t triangle_hash(const XpShapes *mesh, uint32_t triangle)
{
    XpCornerList c = xp_corners_of(mesh, triangle);

    return xp_point_hash(c.v[0], 3) + xp_point_hash(c.v[1], 3) + xp_point_hash(c.v[2], 3);
}

static void match_triangles(Merger *m, uint32_t first, uint32_t second)
{
    XpCornerList a = xp_corners_of(mesh_of(m, 0), first), b = xp_corners_of(mesh_of(m, 1), second);
    int matches = 0;

    for (int i = 0; i < 9; i++)
        if (xp_point_equal(a.v[i / 3], b.v[i % 3], 3)) {
            m->partners[mesh_of(m, 0)->corners.at[first].of[i / 3]] = mesh_of(m, 1)->corners.at[second].of[i % 3] + 1;
            matches++;
        }
    if (matches == 3 && m->sheets[0]->signs[first] && m->sheets[1]->signs[second])
        m->is_common[0][first] = m->is_common[1][second] = true;
}

static void find_common(Merger *m)
{
    XpEnv *env = m->team->env;
    XpMap seconds = {0}; /* by hash, from 1 */

    for (uint32_t t = 0; t < mesh_of(m, 1)->primitives.count; t++, xp_tick(env, 1))
        if (is_near_other(m, 1, t))
            *xp_map_at(env, &seconds, triangle_hash(mesh_of(m, 1), t)) = t + 1;
    for (uint32_t t = 0; t < mesh_of(m, 0)->primitives.count; t++, xp_tick(env, 1)) {
        uint32_t second = is_near_other(m, 0, t) ? xp_map_get(&seconds, triangle_hash(mesh_of(m, 0), t)) : 0;

        if (second)
            match_triangles(m, t, second - 1);
    }
    xp_map_release(&seconds);
}

static bool is_wall(const XpShapes *mesh, uint32_t triangle)
{
    XpCornerList c = xp_corners_of(mesh, triangle);
    double normal[3];

    xp_unit_normal(c.v[0], c.v[1], c.v[2], normal);
    return fabs(normal[XP_Z]) < STEEP;
}

/* A vertex that both have is marked in both or neither, so a common triangle is too. */
static void mark_vertices(Merger *m)
{
    for (int side = 0; side < 2; side++)
        for (uint32_t t = 0; t < mesh_of(m, side)->primitives.count; t++, xp_tick(m->team->env, 1))
            if ((!m->is_common[side][t] && is_near_other(m, side, t)) || is_wall(mesh_of(m, side), t))
                XP_EACH_OF (vertex, mesh_of(m, side)->corners.at[t].of, 3)
                    m->is_marked[side][*vertex] = true;
    for (size_t vertex = 0; vertex < mesh_of(m, 0)->coords.count / 3; vertex++)
        if (m->partners[vertex])
            m->is_marked[0][vertex] = m->is_marked[1][m->partners[vertex] - 1] |= m->is_marked[0][vertex];
}

static void build_side(void *self, XpArranger *arranger, size_t index)
{
    Merger *m = self;
    XpEnv *env = arranger->env;
    int side = (int)index;
    const XpShapes *mesh = mesh_of(m, side);
    const bool *is_marked = m->is_marked[side];
    XpIndices arranged = {0};

    for (uint32_t t = 0; t < mesh->primitives.count; t++, xp_tick(env, 1)) {
        const uint32_t *of = mesh->corners.at[t].of;

        if (is_marked[of[0]] || is_marked[of[1]] || is_marked[of[2]])
            *XP_PUSH(env, arranged) = t;
        else if (side == 0 || !m->is_common[side][t])
            *XP_PUSH(env, m->copied[side]) = t;
    }

    XpShapes soup = xp_soup_begin(env, arranged.count + arranged.count / 16);

    xp_soup_add_listed(env, &soup, mesh, m->sheets[side]->signs, &arranged);
    XP_RELEASE(arranged);
    if (!xp_soup_end(&soup))
        return;

    XpDoubles rim = xp_soup_boundary(env, &soup);

    m->solids[side] = xp_ground_under(arranger, soup, &rim, m->levels.floor);
    m->solids[2 + side] = xp_column_through(arranger, &rim, m->levels.floor, m->levels.roofs[side]);
}

/* A column takes from the ground of either where the other must agree with it, or is to replace it. */
static XpShapes arrange(Merger *m, XpKeep keep)
{
    static const int weights[][4] = {
        [XP_KEEP_LOWER] = {2, 2, -1, -1}, [XP_KEEP_UPPER] = {1, 1, 0, 0}, [XP_KEEP_B] = {1, 2, 0, -1}};
    uint32_t count = 0;

    for (int i = 0; i < 4; i++) {
        m->solids[i].weight = weights[keep][i];
        m->solids[i].is_passive = !weights[keep][i];
        if (m->solids[i].object)
            m->solids[count++] = m->solids[i];
    }
    return xp_boolean_build(m->team, (XpBoolean){m->solids, count, 0, XP_ENCLOSED, XP_WITHIN_COLUMNS});
}

XpShapes xp_merge_sheets(XpTeam *team, const XpSheet *const *sheets, XpKeep keep)
{
    XpEnv *env = team->env;
    XpBox box = sheets[0]->mesh->object->box;

    xp_box_include(&box, &sheets[1]->mesh->object->box);

    Merger m = {team, sheets, xp_levels_around(env, &box), .partners = NULL};

    for (int side = 0; side < 2; side++) {
        m.is_common[side] = XP_NEW_ZERO(env, bool, mesh_of(&m, side)->primitives.count);
        m.is_marked[side] = XP_NEW_ZERO(env, bool, mesh_of(&m, side)->coords.count / 3);
    }
    m.partners = XP_NEW_ZERO(env, uint32_t, mesh_of(&m, 0)->coords.count / 3);
    find_common(&m);
    mark_vertices(&m);
    xp_team_for(team, 2, build_side, &m);

    XpShapes merged = arrange(&m, keep);

    (void)XP_RESERVE(env, merged.coords, 9 * (m.copied[0].count + m.copied[1].count));
    for (int side = 0; side < 2; side++)
        xp_soup_add_listed(env, &merged, mesh_of(&m, side), sheets[side]->signs, &m.copied[side]);
    return merged;
}
