#include "algo/sheet/extrude.h"

#include "algo/sheet/walls.h"

XpShapes xp_extrude(XpTeam *team, const XpSheet *sheet, double level)
{
    XpEnv *env = team->env;
    const XpShapes *mesh = sheet->mesh->shapes;
    XpShapes soup = xp_soup_begin(env, mesh->primitives.count + sheet->rim.count / 2);
    XpArena *arena = xp_arena_create(env);

    for (uint32_t t = 0; t < mesh->primitives.count; t++)
        xp_soup_add_signed(env, &soup, xp_triangle(mesh, t).points, 1);
    xp_add_capped_walls(env, &soup, &sheet->rim, level);
    xp_soup_end(&soup);

    XpSolid solid = xp_soup_solid(team, &soup, 0);
    XpFragments fragments = xp_boolean_fragments(team, arena, (XpBoolean){&solid, 1, .rule = XP_ENCLOSED}, XP_NO_AXIS);

    xp_shapes_release(&soup);
    return xp_fragments_join(team, arena, fragments, XP_ENCLOSED);
}

/* Of the rings of one polygon. Its roof is a copy of its floor. */
static XpShapes prism_of(XpEnv *env, const XpShapes *shapes, const XpChain *first, const XpChain *end, double floor,
                         double roof)
{
    XpDoubles edges = xp_ring_edges(env, shapes, first, end, roof);
    XpShapes soup = xp_soup_begin(env, 0);

    xp_add_capped_walls(env, &soup, &edges, floor);
    for (uint32_t t = 0, count = soup.primitives.count; t < count; t++) {
        XpTriangle copy = xp_triangle(&soup, t);

        if (xp_is_square_to(copy.points, XP_Z)) {
            copy.points[2] = copy.points[5] = copy.points[8] = roof;
            xp_soup_add_signed(env, &soup, copy.points, 1);
        }
    }
    XP_RELEASE(edges);
    return soup;
}

XpShapes xp_extrude_outline(XpTeam *team, const XpShapes *shapes, const XpObject *region, double floor, double roof)
{
    const XpChain *first = shapes->chains.at + region->first_chain, *last = first + region->chain_count - 1;
    XpSolid *solids = XP_NEW(team->env, XpSolid, region->chain_count);
    uint32_t count = 0;

    for (const XpChain *ring = first; ring <= last; ring++)
        if (ring == last || ring[1].ordinal != ring->ordinal) {
            XpShapes prism = prism_of(team->env, shapes, first, ring + 1, floor, roof);

            if (prism.primitives.count)
                solids[count++] = xp_solid_of_soup(team->leader, prism);
            first = ring + 1;
        }
    return xp_boolean_build(team, (XpBoolean){solids, count, .rule = XP_ENCLOSED});
}
