#include "algo/sheet/within.h"

#include "algo/region/locate.h"
#include "algo/section/outline.h"
#include "algo/sheet/plan_search.h"
#include "algo/sheet/walls.h"

static XpDoubles edges_of(XpEnv *env, const XpPrepared *outline, double level)
{
    const XpChain *rings = outline->shapes->chains.at + outline->object->first_chain;

    return xp_ring_edges(env, outline->shapes, rings, rings + outline->object->chain_count, level);
}

/* The triangles that the outline meets, and all that a rounded piece of one might touch. */
static XpMap triangles_near(XpPlanSearch *search, const XpPrepared *outline)
{
    XpEnv *env = search->env;
    XpIndices met = {0};
    XpMap near = {0};

    for (uint32_t i = outline->object->first_primitive; i < xp_object_end_primitive(outline->object); i++) {
        const double *p = xp_primitive_points(outline->shapes, i);

        xp_find_along(search, p, p + 2);
        XP_EACH (t, search->found)
            if (!(*xp_map_at(env, &near, *t))++)
                *XP_PUSH(env, met) = *t;
    }
    XP_EACH (own, met) {
        xp_find_in_box(search, xp_primitive_box(search->mesh->shapes, *own));
        XP_EACH (t, search->found)
            *xp_map_at(env, &near, *t) = true;
    }
    return near;
}

/* Any other is inside if its first corner is. */
static void sort_triangles(XpEnv *env, XpPrepared *mesh, const int8_t *signs, XpPrepared *outline, XpWithin *within)
{
    XpPlanSearch search = {env, mesh, .found = {0}};
    XpLocator locator = {.env = env};
    XpMap is_cut = triangles_near(&search, outline);

    xp_find_in_box(&search, outline->object->box);
    XP_EACH (t, search.found) {
        xp_tick(env, 1);
        if (signs && !signs[*t])
            continue;
        if (xp_map_get(&is_cut, *t))
            *XP_PUSH(env, within->cut) = *t;
        else if (xp_region_locate(&locator, outline, xp_primitive_corner(mesh->shapes, *t, 0)) == XP_INTERIOR)
            *XP_PUSH(env, within->whole) = *t;
    }
}

/* Cuts a soup with some triangles by the column over some loops, which are moved to its floor. */
static XpBoolean mask_by(XpTeam *team, XpShapes soup, XpDoubles *loops, XpMask mask, XpSolid *solids)
{
    solids[0] = xp_solid_of_soup(team->leader, soup);

    XpLevels levels = xp_levels_around(team->env, &solids[0].object->box);

    for (size_t i = XP_Z; i < loops->count; i += 3)
        loops->at[i] = levels.floor;
    solids[1] = xp_column_through(team->leader, loops, levels.floor, levels.roofs[0]);
    solids[1].is_passive = true;
    return (XpBoolean){solids, solids[1].object ? 2 : 1, 0, XP_SHEET_FACES, mask};
}

void xp_within_find(XpTeam *team, XpPrepared *mesh, const int8_t *signs, XpPrepared *outline, XpWithin *within)
{
    XpEnv *env = team->env;

    *within = (XpWithin){.boolean.rule = XP_SHEET_FACES};
    sort_triangles(env, mesh, signs, outline, within);
    if (within->cut.count == 0)
        return;

    XpShapes soup = xp_soup_begin(env, within->cut.count);
    XpDoubles edges = edges_of(env, outline, 0);

    xp_soup_add_listed(env, &soup, mesh->shapes, signs, &within->cut);
    XP_ASSERT(soup.primitives.count == within->cut.count);
    within->boolean = mask_by(team, soup, &edges, XP_WITHIN_COLUMNS, within->solids);
}

XpShapes xp_surface_within(XpTeam *team, XpPrepared *mesh, const int8_t *signs, XpPrepared *outline)
{
    XpWithin within;

    xp_within_find(team, mesh, signs, outline, &within);

    XpShapes pieces = xp_boolean_build(team, within.boolean);
    XpShapes soup = xp_soup_begin(team->env, within.whole.count + pieces.primitives.count);

    xp_soup_add_listed(team->env, &soup, mesh->shapes, signs, &within.whole);
    xp_soup_add_all(team->env, &soup, &pieces.coords);
    return soup;
}

/* The edges of an outline at the level 0, each with its inside on the left. */
static XpDoubles oriented_edges(XpTeam *team, const XpPrepared *outline)
{
    XpEnv *env = team->env;
    XpDoubles segments = {0}, edges = {0};
    uint32_t start = 0;

    for (uint32_t i = outline->object->first_primitive; i < xp_object_end_primitive(outline->object); i++)
        memcpy(XP_EXTEND(env, segments, 4), xp_primitive_points(outline->shapes, i), 4 * sizeof(double));
    xp_node_segments(team->leader->search, &segments, false);

    XpOutline valid = xp_outline_polygons(env, &segments, false);

    XP_EACH (end, valid.path_ends) {
        for (size_t i = start; i < *end; i++) {
            const double *p = valid.points.at + 2 * i, *q = i + 1 < *end ? p + 2 : valid.points.at + (size_t)2 * start;

            xp_edge_add(env, &edges, (double[]){p[0], p[1], 0}, (double[]){q[0], q[1], 0});
        }
        start = *end;
    }
    return edges;
}

/* The outline less the draped part. Their edges differ by rounding where they run together, and that is no area. */
static XpPlanarArea uncovered_part(XpTeam *team, const XpPrepared *outline, XpShapes *draped)
{
    XpDoubles edges = oriented_edges(team, outline);
    XpDoubles rim = xp_soup_end(draped) ? xp_soup_boundary(team->env, draped) : (XpDoubles){0};
    double rounding = xp_skin_area(&outline->object->box, &edges);

    for (size_t i = 0; i < rim.count; i += 6)
        xp_edge_add(team->env, &edges, rim.at + i + 3, rim.at + i);

    XpPlanarArea uncovered = xp_area_beyond(team->env, &edges, XP_Z, INT32_MIN, 0);

    return uncovered.area > rounding ? uncovered : (XpPlanarArea){0};
}

/* An outline without faces of its own is at the level 0. */
static XpShapes kept_part(XpTeam *team, const XpSheet *sheet, const XpPrepared *outline, const XpShapes *faces)
{
    XpEnv *env = team->env;
    XpShapes soup = xp_soup_begin(env, 0);
    XpDoubles triangles = {0}, rim = {0};
    XpSolid solids[2];

    if (!faces)
        xp_planar_fill(env, (XpDoubles[]){oriented_edges(team, outline)}, XP_Z, &triangles);
    xp_soup_add_all(env, &soup, &triangles);
    for (uint32_t t = 0; faces && t < faces->primitives.count; t++) {
        XpTriangle own = xp_triangle(faces, t);

        xp_soup_add_signed(env, &soup, own.points, xp_orient2d(own.points, own.points + 3, own.points + 6, XP_Z));
    }
    memcpy(XP_EXTEND(env, rim, sheet->rim.count), sheet->rim.at, sheet->rim.count * sizeof *rim.at);
    return soup.primitives.count ? xp_boolean_build(team, mask_by(team, soup, &rim, XP_BEYOND_COLUMNS, solids)) : soup;
}

XpShapes xp_drape_outline(XpTeam *team, const XpSheet *sheet, XpPrepared *outline, const XpShapes *faces,
                          XpOutside outside, XpPlanarArea *uncovered)
{
    XpShapes draped = xp_surface_within(team, sheet->mesh, sheet->signs, outline);
    XpPlanarArea rest = outside == XP_OUTSIDE_DROP ? (XpPlanarArea){0} : uncovered_part(team, outline, &draped);

    if (outside == XP_OUTSIDE_ERROR)
        *uncovered = rest;
    else if (rest.area > 0)
        xp_soup_add_all(team->env, &draped, (XpDoubles[]){kept_part(team, sheet, outline, faces).coords});
    return draped;
}
