/* In each member: weld, cap the gaps, and find the shells. Then unite all those. */
#include "algo/repair/repair.h"

#include "algo/repair/members.h"
#include "algo/repair/nesting.h"
#include "algo/solid/weld.h"
#include "geom/vertices.h"

XpShapes xp_repair(XpTeam *team, const XpShapes *shapes, const XpObject *object, double tolerance, XpDamage *damage)
{
    XpEnv *env = team->env;
    XpArena *copy = xp_arena_create(env);
    const XpShapes *faces = xp_unwelded(env, copy, shapes);
    XpShapes members = object->chain_count > 1 ? xp_members_of(env, faces, object, tolerance == 0) : (XpShapes){0};
    XpShells shells = {.shapes.dims = 3};
    size_t count = XP_MAX(members.objects.count, 1);

    for (; shells.member < count; shells.member++) {
        XpShapes soup = count > 1 ? xp_weld(env, &members, &members.objects.at[shells.member], tolerance)
                                  : xp_weld(env, faces, object, tolerance);

        xp_arena_clear(copy);
        if (!xp_soup_end(&soup))
            continue;
        if (xp_cap_gaps(env, &soup, damage) && count == 1) {
            XpSolid solid = xp_soup_solid(team, &soup, 0);

            if (xp_surface_is_simple(solid.surface))
                return xp_boolean_build(team, (XpBoolean){&solid, 1, .rule = XP_ENCLOSED});
        }
        xp_find_shells(team, &soup, &shells);
        xp_shapes_release(&soup);
    }
    xp_shapes_release(&members);
    return shells.list.count ? xp_unite_shells(team, &shells) : shells.shapes;
}
