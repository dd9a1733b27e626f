#include "geom/mesh.h"

/* The first vertex at the same point. Points whose hashes collide move on to the next key. */
static uint32_t weld(XpEnv *env, XpMesh *mesh, uint32_t vertex)
{
    const double *point = xp_mesh_point(mesh, vertex);

    for (uint64_t key = xp_point_hash(point);; key++) {
        uint32_t *first = xp_map_at(env, &mesh->map, key);

        if (!*first)
            *first = vertex + 1;
        if (xp_point_equal(point, xp_mesh_point(mesh, *first - 1), 3))
            return *first - 1;
    }
}

void xp_mesh_weld(XpEnv *env, XpMesh *mesh, const XpObject *object)
{
    mesh->object = object;
    mesh->corners.count = 0;
    xp_map_clear(&mesh->map);

    uint32_t *corner = XP_EXTEND(env, mesh->corners, 3 * (size_t)object->part_count);

    for (uint32_t i = object->first_part; i < xp_object_end_part(object); i++) {
        XpPart part = object->shapes->parts.at[i];

        xp_tick(env, 1);
        for (uint32_t k = 0; k < 3; k++)
            *corner++ = part.corners == 3 ? weld(env, mesh, part.vertex + k) : part.vertex;
    }
    xp_map_clear(&mesh->map);
}

void xp_mesh_release(XpMesh *mesh)
{
    XP_RELEASE(mesh->corners);
    XP_RELEASE(mesh->seats);
    xp_map_release(&mesh->map);
}

/* A component of the normal errs by under 2^-62 of its products, which is enough unless they nearly cancel. */
long double xp_triangle_area(const double *p)
{
    long double square = 0, gross = 0;

    for (int k = 0; k < 3; k++) {
        int u = XP_VIEW_U(k), v = XP_VIEW_V(k);
        long double left = ((long double)p[3 + u] - p[u]) * ((long double)p[6 + v] - p[v]);
        long double right = ((long double)p[3 + v] - p[v]) * ((long double)p[6 + u] - p[u]);

        square += (left - right) * (left - right);
        gross += fabsl(left) + fabsl(right);
    }
    if (square < gross * gross * 0x1p-34L) {
        square = 0;
        for (int k = 0; k < 3; k++) {
            XpBig exact;

            xp_cross_value(&exact, p, p + 3, p, p + 6, k);

            long double component = xp_big_long_value(&exact);

            square += component * component;
        }
    }
    return sqrtl(square) / 2;
}

/* A compensated sum (Kahan), so that the error does not grow with the number of triangles. */
long double xp_mesh_area(XpEnv *env, const XpObject *object)
{
    long double sum = 0, lost = 0;

    for (uint32_t part = object->first_part; part < xp_object_end_part(object); part++) {
        xp_tick(env, 1);
        if (object->shapes->parts.at[part].corners == 3) {
            long double term = xp_triangle_area(xp_part_points(object->shapes, part)) + lost, next = sum + term;

            lost = term - (next - sum);
            sum = next;
        }
    }
    return sum;
}
