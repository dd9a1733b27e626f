#include "algo/sheet/elevation.h"

#include "index/plan_raster.h"

#define XP_REAL double
#define XP_ABS fabs
#include "exact/error_bounds.h"

/* Of an edge that is not vertical, at a point on it in plan. */
static double edge_elevation(const double *from, const double *to, const double *point)
{
    double z;

    xp_implicit_interpolate((XpImplicitPoint[]){xp_implicit_vertex(point, from, to, 2)}, from + 2, to + 2, 1, &z);
    return z;
}

/* The top of a wall is on one of its edges. */
static double wall_elevation(XpCornerList c, const double *point)
{
    double z = -INFINITY;

    for (int i = 0; i < 3; i++) {
        const double *a = c.v[i], *b = c.v[(i + 1) % 3];

        if (xp_point_equal(a, point, 2))
            z = XP_MAX(z, a[2]);
        else if (xp_point_compare(a, point, 2) * xp_point_compare(point, b, 2) > 0)
            z = fmax(z, edge_elevation(a, b, point));
    }
    return z;
}

/*
 * z0 + (w1 d1 + w2 d2) / (w0 + w1 + w2) in long doubles, for the weights w and the rises d. With u = 2^-64, a weight
 * errs by 4u of its permanent. Let P be the sum of those, W that of the weights and D = |d1| + |d2|. Then the two sums
 * err by 7uPD and 6uP. The quotient is within D, so it errs by under 15uDP / W, and the last sum by u|z| more. Twice
 * that covers the bound's own roundings, and those of the test. No long double here overflows or underflows.
 */
static bool round_quickly(XpCornerList c, const double *point, double *z)
{
    long double x[3], y[3], weights[3], permanent = 0;

    for (int i = 0; i < 3; i++) {
        x[i] = (long double)c.v[i][0] - point[0];
        y[i] = (long double)c.v[i][1] - point[1];
    }
    for (int i = 0; i < 3; i++) {
        long double left = x[(i + 1) % 3] * y[(i + 2) % 3], right = y[(i + 1) % 3] * x[(i + 2) % 3];

        weights[i] = left - right;
        permanent += fabsl(left) + fabsl(right);
    }

    long double per_sum = 1 / (weights[0] + weights[1] + weights[2]);
    long double d1 = (long double)c.v[1][2] - c.v[0][2], d2 = (long double)c.v[2][2] - c.v[0][2];
    long double value = c.v[0][2] + (weights[1] * d1 + weights[2] * d2) * per_sum;
    long double error = (15 * (fabsl(d1) + fabsl(d2)) * permanent * fabsl(per_sum) + fabsl(value)) * 0x1p-63L;

    *z = (double)(value + error) + 0.0;
    return *z == (double)(value - error);
}

/* Where the vertical through the triangle's range of heights meets its plane. */
static double plane_elevation(XpCornerList c, const double *point)
{
    double z;

    if (xp_filtering() && round_quickly(c, point, &z))
        return z;

    XpBox box = xp_box_around(c.v, 3);
    double from[] = {point[0], point[1], box.lo[2]}, to[] = {point[0], point[1], box.hi[2]};

    if (from[2] == to[2])
        return from[2];
    xp_implicit_interpolate(&(XpImplicitPoint){from, to, {c.v[0], c.v[1], c.v[2]}, XP_AT_PLANE, 0, 3}, from + 2, to + 2,
                            1, &z);
    return z;
}

XP_INLINE double triangle_elevation(XpCornerList c, const double *point)
{
    unsigned left = 0, right = 0;

    XP_UNROLL
    for (int i = 0; i < 3; i++) {
        const double *a = c.v[i], *b = c.v[(i + 1) % 3];
        XpEstimate e = xp_estimate_cross(a[0] - point[0], a[1] - point[1], b[0] - point[0], b[1] - point[1]);
        double side = fabs(e.value) > e.bound && xp_filtering() ? e.value : xp_orient2d(point, a, b, XP_Z);

        left |= side > 0;
        right |= side < 0;
    }
    return left & right ? -INFINITY : left | right ? plane_elevation(c, point) : wall_elevation(c, point);
}

double xp_triangle_elevation(XpCornerList corners, const double *point)
{
    return triangle_elevation(corners, point);
}

/* Rounding is monotone, so the greatest of the rounded heights is the greatest height, rounded. */
double xp_elevation(XpPlanSearch *search, const double *point)
{
    const double *coords = search->mesh->shapes->coords.at;
    double greatest = -INFINITY;
    XpPlanCell cell;

    if (xp_plan_cell(search->env, search->mesh, point, &cell)) {
        uint64_t near = 0;

        for (const XpPlanEntry *entry = cell.end; entry-- > cell.first;)
            near = 2 * near + ((entry->parts & cell.parts) == cell.parts);
        for (; near; near &= near - 1) {
            const uint32_t *of = cell.first[__builtin_ctzll(near)].corners.of;
            double z = triangle_elevation(
                (XpCornerList){{coords + (size_t)3 * of[0], coords + (size_t)3 * of[1], coords + (size_t)3 * of[2]}},
                point);

            greatest = XP_MAX(greatest, z);
        }
        return greatest;
    }

    const XpIndices *near = xp_find_at(search, point);

    XP_EACH (t, *near) {
        double z = triangle_elevation(xp_corners_of(search->mesh->shapes, *t), point);

        greatest = XP_MAX(greatest, z);
    }
    return greatest;
}
