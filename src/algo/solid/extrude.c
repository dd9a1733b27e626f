#include "algo/solid/extrude.h"

#include "algo/solid/gaps.h"
#include "algo/solid/patches.h"
#include "algo/solid/weld.h"

#define NOTABLE_OVERLAP 1e-9L

static void add_wall(XpEnv *env, XpShapes *soup, const double *p, const double *q, double level)
{
    double below_p[] = {p[0], p[1], level}, below_q[] = {q[0], q[1], level};

    xp_soup_add(env, soup, p, q, below_q);
    xp_soup_add(env, soup, p, below_q, below_p);
}

static XpOpenEdges open_edges_of(XpEnv *env, XpShapes *soup)
{
    xp_soup_end(soup);

    XpMesh mesh = xp_mesh_of(env, soup, soup->objects.at);
    XpOpenEdges edges = xp_open_edges(env, &mesh, false);

    xp_mesh_release(&mesh);
    return edges;
}

/* Caps the open edges at a level. */
static void add_floor(XpEnv *env, XpShapes *soup, double level)
{
    XpOpenEdges edges = open_edges_of(env, soup);
    size_t kept = 0;

    XP_EACH (edge, edges)
        if (edge->points[2] == level)
            edges.at[kept++] = *edge;
    edges.count = kept;

    XpLoops loops = xp_loops_of(env, &edges);

    xp_cap_loops(env, &loops, INFINITY, soup);
    xp_soup_end(soup);
    xp_loops_release(&loops);
    XP_RELEASE(edges);
}

static void note_fold(XpSheetFault *fault, const double *triangle, int corner)
{
    fault->kind = XP_FOLDED;
    memcpy(fault->edge, triangle + (size_t)3 * corner, 3 * sizeof *triangle);
    memcpy(fault->edge + 3, triangle + (size_t)3 * ((corner + 1) % 3), 3 * sizeof *triangle);
}

/* Which way a triangle faces once its patch is oriented alike: up, down, or for a wall neither. */
static int facing(const XpShapes *soup, const XpPatches *patches, uint32_t triangle)
{
    const double *p = xp_primitive_points(soup, triangle);

    return patches->signs[triangle] * xp_orient2d(p, p + 3, p + 6, XP_Z);
}

/* All the triangles of a patch must face one way. The first that does not is next to one that does, or to a wall. */
static void find_fold(XpEnv *env, const XpShapes *soup, const XpMesh *mesh, XpSheetFault *fault)
{
    XpPatches patches = xp_patches_of(env, mesh);

    for (size_t patch = 0; patch + 1 < patches.starts.count && !fault->kind; patch++) {
        int way = 0;

        XP_EACH_MEMBER (t, patches, patch) {
            int own = facing(soup, &patches, *t), corner = 0;

            xp_tick(env, 1);
            way = way ? way : own;
            if (own * way >= 0)
                continue;
            while (corner < 2 && facing(soup, &patches, mesh->half_edges.at[3 * *t + corner].radial / 3) == own)
                corner++;
            note_fold(fault, xp_primitive_points(soup, *t), corner);
            break;
        }
    }
    xp_patches_release(&patches);
}

/* Of the triangles at a level, or of all. */
static long double area_in_plan(XpEnv *env, const XpShapes *soup, const double *level)
{
    long double area = 0;

    for (const double *p = soup->coords.at; p < soup->coords.at + soup->coords.count; p += 9) {
        xp_tick(env, 1);
        if (!level || (p[2] == *level && p[5] == *level && p[8] == *level))
            area += fabsl(((long double)p[3] - p[0]) * ((long double)p[7] - p[1]) -
                          ((long double)p[4] - p[1]) * ((long double)p[6] - p[0]));
    }
    return area;
}

/* A sheet can also lie over itself with no fold, as a spiral ramp or two layers do. Then walls cross it, or it has less
 * floor than roof. */
XpShapes xp_extrude(XpTeam *team, const XpShapes *shapes, const XpObject *surface, double level, XpSheetFault *fault)
{
    XpEnv *env = team->env;
    XpShapes soup = xp_weld(env, shapes, surface, 0);

    fault->kind = XP_SOUND_SHEET;
    if (!xp_soup_end(&soup))
        return soup;

    XpMesh mesh = xp_mesh_of(env, &soup, soup.objects.at);
    XpOpenEdges rim = xp_open_edges(env, &mesh, false);
    long double roof = area_in_plan(env, &soup, NULL);

    fault->kind = rim.count ? XP_SOUND_SHEET : XP_NO_RIM;
    find_fold(env, &soup, &mesh, fault);
    xp_mesh_release(&mesh);
    if (fault->kind)
        return soup;
    XP_EACH (edge, rim)
        if (edge->from < edge->to)
            add_wall(env, &soup, edge->points, edge->points + 3, level);
    add_floor(env, &soup, level);

    XpSolid solid = xp_soup_solid(team, &soup, 0);
    XpPairRange crossing = xp_surface_self_pairs(solid.surface);
    const double *suspect = xp_primitive_points(&soup, crossing.count ? crossing.at->primitive : 0);
    XpShapes result = xp_boolean_build(team, (XpBoolean){&solid, 1, .rule = XP_ENCLOSED});

    if (area_in_plan(env, &result, &level) < roof * (1 - NOTABLE_OVERLAP))
        note_fold(fault, suspect, 0);
    return result;
}

/* The rings from `ring` on that are of one polygon. The roof is a copy of the floor. */
static const XpChain *add_prism(XpEnv *env, const XpShapes *shapes, const XpChain *ring, const XpChain *end,
                                const double *levels, XpShapes *soup)
{
    for (uint32_t polygon = ring->ordinal; ring < end && ring->ordinal == polygon; ring++)
        for (uint32_t i = 0; i < ring->primitive_count; i++) {
            const double *p = xp_primitive_points(shapes, ring->first_primitive + i);
            int first = xp_point_compare(p, p + 2, 2) < 0 ? 0 : 2;

            add_wall(env, soup, (double[]){p[first], p[first + 1], levels[1]},
                     (double[]){p[2 - first], p[3 - first], levels[1]}, levels[0]);
        }

    uint32_t walls = soup->primitives.count;

    if (walls)
        add_floor(env, soup, levels[0]);
    for (uint32_t cap = walls, caps_end = soup->primitives.count; cap < caps_end; cap++) {
        double copy[9];

        memcpy(copy, xp_primitive_points(soup, cap), sizeof copy);
        copy[2] = copy[5] = copy[8] = levels[1];
        xp_soup_add_signed(env, soup, copy, 1);
    }
    return ring;
}

XpShapes xp_extrude_outline(XpTeam *team, const XpShapes *shapes, const XpObject *region, double floor, double roof)
{
    XpEnv *env = team->env;
    XpSolid *solids = XP_NEW(env, XpSolid, region->chain_count);
    uint32_t count = 0;

    for (const XpChain *ring = shapes->chains.at + region->first_chain, *end = ring + region->chain_count;
         ring < end;) {
        XpShapes *soup = xp_arena_alloc(env, env->arena, sizeof *soup);

        *soup = xp_soup_begin(env, 0);
        ring = add_prism(env, shapes, ring, end, (double[]){floor, roof}, soup);
        if (xp_soup_end(soup))
            solids[count++] = xp_solid_of(team->leader, &(XpPrepared){soup, soup->objects.at, .arena = env->arena}, 1);
    }
    return xp_boolean_build(team, (XpBoolean){solids, count, .rule = XP_ENCLOSED});
}
