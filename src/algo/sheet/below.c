#include "algo/sheet/below.h"

#include "algo/sheet/elevation.h"
#include "algo/sheet/walls.h"

/* What a solid covers in plan: where the rim of its upper faces winds. A strip as thin as a skin is nothing. */
static XpPlanarArea footprint_of(XpEnv *env, const XpShapes *soup)
{
    if (soup->primitives.count == 0)
        return (XpPlanarArea){0};

    const XpBox *box = &soup->objects.at->box;
    XpMesh mesh = xp_mesh_of(env, soup, soup->objects.at);
    int8_t *faces_up = XP_NEW(env, int8_t, soup->primitives.count);

    for (uint32_t t = 0; t < soup->primitives.count; t++, xp_tick(env, 1)) {
        const double *p = xp_primitive_points(soup, t);

        faces_up[t] = (int8_t)(xp_orient2d(p, p + 3, p + 6, XP_Z) > 0);
    }

    XpDoubles rim = xp_boundary_edges(env, &mesh, faces_up);
    XpPlanarArea footprint = xp_area_beyond(env, &rim, XP_Z, INT32_MIN, 0);

    return footprint.area > xp_skin_area(box, &rim) ? footprint : (XpPlanarArea){0};
}

/* Of the solid, and of the ground and the column with those weights, unless they have none or are empty. */
static XpBoolean weigh(XpSolid *chosen, const XpSolid *solids, int of_ground, int of_column)
{
    int weights[] = {1, of_ground, of_column};
    XpBoolean boolean = {chosen, .rule = XP_ENCLOSED};

    for (int i = 0; i < 3; i++)
        if (weights[i] && solids[i].object) {
            chosen[boolean.count] = solids[i];
            chosen[boolean.count++].weight = weights[i];
        }
    return boolean;
}

/* Is a box plainly covered? Then no wall comes near it. */
static bool is_within_rim(XpPlanSearch *search, const XpSheet *sheet, const XpBox *box)
{
    XpBox column = xp_column_box(*box);

    for (size_t i = 0; i < sheet->rim.count; i += 6, xp_tick(search->env, 1))
        if (xp_box_meets(&column, (XpBox[]){xp_box_of(sheet->rim.at + i, 2, 3)}))
            return false;
    return isfinite(xp_elevation(search, box->lo));
}

/* Sets the second and third of the solids, from the sheet's triangles over and under the box of the first. */
static void build_ground(XpTeam *team, XpPlanSearch *search, const XpSheet *sheet, XpBox box, bool needs_walls,
                         XpSolid *solids)
{
    XpEnv *env = team->env;

    xp_find_in_box(search, box);

    XpShapes near = xp_soup_begin(env, search->found.count);

    xp_soup_add_listed(env, &near, sheet->mesh->shapes, sheet->signs, &search->found);
    if (!xp_soup_end(&near))
        return;
    xp_box_include(&box, &near.objects.at->box);

    XpLevels levels = xp_levels_around(env, &box);
    XpDoubles rim = needs_walls ? xp_soup_boundary(env, &near) : (XpDoubles){0};

    solids[1] = xp_ground_under(team->leader, near, &rim, levels.floor);
    solids[2] = xp_column_through(team->leader, &rim, levels.floor, levels.roofs[0]);
}

/*
 * Let G be 1 in the ground and C be 1 in its column, so that C - G is the air. What is kept outside is the solid less
 * the other side; what is dropped is the solid and its own side. Where all is covered, either will do, and needs no C.
 */
XpShapes xp_solid_beside_sheet(XpTeam *team, XpSolid solid, const XpSheet *sheet, bool is_above, XpOutside outside,
                               XpPlanarArea *uncovered)
{
    XpPlanSearch search = {team->env, sheet->mesh, .found = {0}};
    XpSolid solids[3] = {solid}, chosen[3];
    bool is_covered = is_within_rim(&search, sheet, &solid.object->box);
    bool keeps = is_covered || outside == XP_OUTSIDE_ERROR ? is_above : outside == XP_OUTSIDE_KEEP;

    /* A solid that is deep in the ground is all below. */
    if (is_covered && sheet->mesh->object->box.lo[XP_Z] > solid.object->box.hi[XP_Z])
        return xp_boolean_build(team, (XpBoolean){&solid, !is_above, .rule = XP_ENCLOSED});
    build_ground(team, &search, sheet, solid.object->box, !is_covered, solids);
    if (!is_covered && outside == XP_OUTSIDE_ERROR &&
        xp_boolean_has_volume(team->leader, weigh(chosen, solids, 0, -1))) {
        XpShapes beyond = xp_boolean_build(team, weigh(chosen, solids, 0, -1));

        *uncovered = footprint_of(team->env, &beyond);
        if (uncovered->area > 0)
            return beyond;
    }

    XpBoolean boolean = weigh(chosen, solids, is_above ? -1 : 1, is_above - keeps);

    boolean.threshold = !keeps;
    return xp_boolean_build(team, boolean);
}
