#include "algo/solid/snap.h"

#include <float.h>

#include "base/map.h"
#include "geom/mesh.h"

/* Writes the nearest point of a grid whose pitch is a power of two, and returns its hash. */
static uint64_t snap_point(const double *point, double pitch, double *snapped)
{
    for (int k = 0; k < 3; k++)
        snapped[k] = XP_CLAMP(rint(point[k] / pitch) * pitch, -DBL_MAX, DBL_MAX) + 0.0;
    return xp_point_hash(snapped, 3);
}

void xp_snap(XpEnv *env, XpShapes *soup, XpPairRange defects, double pitch)
{
    XpShapes snapped = xp_soup_begin(env, soup->primitives.count);
    XpMap cells = {0};
    double moved[3][3];

    for (size_t i = 0; i < 3 * defects.count; i++) {
        xp_tick(env, 1);
        *xp_map_at(env, &cells,
                   snap_point(xp_primitive_points(soup, defects.at[i / 3].primitive) + 3 * (i % 3), pitch, moved[0])) =
            true;
    }
    for (uint32_t triangle = 0; triangle < soup->primitives.count; triangle++) {
        const double *corners[3];

        for (size_t i = 0; i < 3; i++) {
            corners[i] = xp_primitive_points(soup, triangle) + 3 * i;
            if (xp_map_get(&cells, snap_point(corners[i], pitch, moved[i])))
                corners[i] = moved[i];
        }
        xp_soup_add(env, &snapped, corners[0], corners[1], corners[2]);
    }
    xp_map_release(&cells);
    xp_shapes_release(soup);
    *soup = snapped;
}
