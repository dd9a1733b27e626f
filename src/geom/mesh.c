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

    uint32_t *corner = XP_EXTEND(env, mesh->corners, 3 * (size_t)object->primitive_count);

    for (uint32_t i = object->first_primitive; i < xp_object_end_primitive(object); i++) {
        XpPrimitive primitive = object->shapes->primitives.at[i];

        xp_tick(env, 1);
        for (uint32_t k = 0; k < 3; k++)
            *corner++ = primitive.corners == 3 ? weld(env, mesh, primitive.vertex + k) : primitive.vertex;
    }
    xp_map_clear(&mesh->map);
}

void xp_mesh_release(XpMesh *mesh)
{
    XP_RELEASE(mesh->corners);
    XP_RELEASE(mesh->slots);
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
            XpBigFloat exact;

            xp_cross_value(&exact, p, p + 3, p, p + 6, k);

            long double component = xp_bigfloat_long_value(&exact);

            square += component * component;
        }
    }
    return sqrtl(square) / 2;
}

/* A compensated sum (Kahan), so that the error does not grow with the number of triangles. */
long double xp_mesh_area(XpEnv *env, const XpObject *object)
{
    long double sum = 0, lost = 0;

    for (uint32_t primitive = object->first_primitive; primitive < xp_object_end_primitive(object); primitive++) {
        xp_tick(env, 1);
        if (object->shapes->primitives.at[primitive].corners == 3) {
            long double term = xp_triangle_area(xp_primitive_points(object->shapes, primitive)) + lost,
                        next = sum + term;

            lost = term - (next - sum);
            sum = next;
        }
    }
    return sum;
}
