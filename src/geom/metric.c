#include "geom/metric.h"

#include <float.h>

long double xp_distance(const double *a, const double *b, int dims)
{
    double square = 0;
    long double long_square = 0;

    for (int k = 0; k < dims; k++)
        square += (b[k] - a[k]) * (b[k] - a[k]);
    if (square > 0x1p-900 && square <= DBL_MAX)
        return sqrt(square);
    for (int k = 0; k < dims; k++)
        long_square += ((long double)b[k] - a[k]) * ((long double)b[k] - a[k]);
    return sqrtl(long_square);
}

/* A component of the normal errs by under 2^-62 of its products, which is enough unless they nearly cancel. */
long double xp_triangle_area(const double *const *p)
{
    long double square = 0, gross = 0;

    for (int k = 0; k < 3; k++) {
        int u = XP_VIEW_U(k), v = XP_VIEW_V(k);
        long double left = ((long double)p[1][u] - p[0][u]) * ((long double)p[2][v] - p[0][v]);
        long double right = ((long double)p[1][v] - p[0][v]) * ((long double)p[2][u] - p[0][u]);

        square += (left - right) * (left - right);
        gross += fabsl(left) + fabsl(right);
    }
    if (square < gross * gross * 0x1p-34L) {
        square = 0;
        for (int k = 0; k < 3; k++) {
            XpBigFloat exact;

            xp_cross_value(&exact, p[0], p[1], p[0], p[2], k);

            long double component = xp_bigfloat_long_value(&exact);

            square += component * component;
        }
    }
    return sqrtl(square) / 2;
}

/* A compensated sum (Kahan), so that the error does not grow with the number of triangles. */
long double xp_surface_area(XpEnv *env, const XpShapes *shapes, const XpObject *object)
{
    long double sum = 0, lost = 0;

    for (uint32_t primitive = object->first_primitive; primitive < xp_object_end_primitive(object); primitive++) {
        xp_tick(env, 1);
        if (xp_primitive(shapes, primitive).corners == 3) {
            long double term = xp_triangle_area(xp_corners_of(shapes, primitive).v) + lost, next = sum + term;

            lost = term - (next - sum);
            sum = next;
        }
    }
    return sum;
}

long double xp_cone_volume(const double *triangle, const double *origin)
{
    const double *p = triangle;
    long double sum = 0;

    for (int k = 0; k < 3; k++) {
        int u = XP_VIEW_U(k), v = XP_VIEW_V(k);

        sum += (((long double)p[3 + u] - p[u]) * ((long double)p[6 + v] - p[v]) -
                ((long double)p[3 + v] - p[v]) * ((long double)p[6 + u] - p[u])) *
               ((long double)p[k] - origin[k]);
    }
    return sum;
}
