#include "algo/solid/extrude.h"

#include "algo/solid/gaps.h"
#include "algo/solid/weld.h"

static void add_wall(XpEnv *env, XpShapes *soup, const XpOpenEdge *edge, double level)
{
    const double *p = edge->points, *q = p + 3;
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

XpShapes xp_extrude(XpTeam *team, const XpShapes *shapes, const XpObject *surface, double level)
{
    XpEnv *env = team->env;
    XpShapes soup = xp_weld(env, shapes, surface, 0);

    if (soup.primitives.count == 0)
        return soup;

    XpOpenEdges rim = open_edges_of(env, &soup);

    XP_EACH (edge, rim)
        if (edge->from < edge->to)
            add_wall(env, &soup, edge, level);

    XpOpenEdges foot = open_edges_of(env, &soup);
    XpLoops loops = xp_loops_of(env, &foot);

    xp_cap_loops(env, &loops, &soup);
    xp_soup_end(&soup);

    XpSolid solid = xp_soup_solid(team, &soup, 0);

    return xp_boolean_build(team, (XpBoolean){&solid, 1, 0, XP_EVEN_ODD});
}
