#include "algo/sheet/walls.h"

#include "algo/solid/gaps.h"

void xp_add_walls(XpEnv *env, XpShapes *soup, const XpDoubles *edges, double level)
{
    for (size_t i = 0; i < edges->count; i += 6) {
        const double *ends = edges->at + i;
        int order = xp_point_compare(ends, ends + 3, 2);
        const double *p = order < 0 ? ends : ends + 3, *q = order < 0 ? ends + 3 : ends;
        double level_p[] = {p[0], p[1], level}, level_q[] = {q[0], q[1], level};

        if (order == 0)
            continue;
        xp_soup_add(env, soup, p, q, level_q);
        xp_soup_add(env, soup, p, level_q, level_p);
    }
}

static void add_cap(XpEnv *env, XpShapes *walls, double level)
{
    XpMesh mesh = xp_mesh_of(env, walls, walls->objects.at);
    XpOpenEdges edges = xp_open_edges(env, &mesh, false);
    size_t kept = 0;

    XP_EACH (edge, edges)
        if (edge->points[2] == level && edge->points[5] == level)
            edges.at[kept++] = *edge;
    edges.count = kept;

    XpLoops loops = xp_loops_of(env, &edges);

    xp_cap_loops(env, &loops, INFINITY, walls);
    xp_loops_release(&loops);
    xp_mesh_release(&mesh);
    XP_RELEASE(edges);
}

void xp_add_capped_walls(XpEnv *env, XpShapes *soup, const XpDoubles *edges, double level)
{
    XpShapes walls = xp_soup_begin(env, edges->count / 2);

    xp_add_walls(env, &walls, edges, level);
    if (xp_soup_end(&walls))
        add_cap(env, &walls, level);
    xp_soup_add_all(env, soup, &walls.coords);
    xp_shapes_release(&walls);
}

XpDoubles xp_ring_edges(XpEnv *env, const XpShapes *shapes, const XpChain *first, const XpChain *end, double level)
{
    XpDoubles edges = {0};

    for (uint32_t i = first->first_primitive; i < end[-1].first_primitive + end[-1].primitive_count; i++) {
        const double *p = xp_primitive_points(shapes, i);

        xp_tick(env, 1);
        xp_edge_add(env, &edges, (double[]){p[0], p[1], level}, (double[]){p[2], p[3], level});
    }
    return edges;
}

XpLevels xp_levels_around(XpEnv *env, const XpBox *box)
{
    double lo = box->lo[XP_Z], hi = box->hi[XP_Z];
    long double margin = (long double)hi - lo + xp_box_side(box) / 64 + (fabs(lo) + fabs(hi)) * 0x1p-20 + 0x1p-1000;

    return (XpLevels){xp_narrow(env, lo - margin), {xp_narrow(env, hi + margin), xp_narrow(env, hi + 2 * margin)}};
}

XpSolid xp_solid_of_soup(XpArranger *arranger, XpShapes soup)
{
    XpEnv *env = arranger->env;
    XpShapes *kept = xp_arena_copy(env, env->arena, &soup, sizeof soup);

    xp_soup_end(kept);
    return xp_solid_of(arranger, &(XpPrepared){kept, kept->objects.at, .arena = env->arena}, 1);
}

XpSolid xp_ground_under(XpArranger *arranger, XpShapes soup, const XpDoubles *rim, double floor)
{
    xp_add_walls(arranger->env, &soup, rim, floor);

    XpSolid ground = xp_solid_of_soup(arranger, soup);

    ground.shapes->objects.at->box.lo[XP_Z] = floor;
    return ground;
}

XpSolid xp_column_through(XpArranger *arranger, const XpDoubles *rim, double floor, double roof)
{
    XpShapes soup = xp_soup_begin(arranger->env, rim->count);

    xp_add_walls(arranger->env, &soup, rim, floor);
    xp_add_capped_walls(arranger->env, &soup, rim, roof);

    XpSolid column = soup.primitives.count ? xp_solid_of_soup(arranger, soup) : (XpSolid){0};

    column.is_column = true;
    return column;
}
