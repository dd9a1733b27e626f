#include "algo/solid/integrate.h"

#include "exact/dd_vector.h"

#define MOST_EXTENT 0x1p100

/*
 * With V six times the volume and M 24 times the moments, the centroid is o + M / 4V.
 *
 * The differences are exact. A tetrahedron errs by 28u^2 of its permanent (exact/double_double.h), its moment by 44u^2,
 * and each of n sums by 4u^2 of all the permanents. (n + 16) 2^-103 is twice that. With no difference above 2^100,
 * underflows add under 2^-600. The quotient's error is bounded as in exact/indirect.c.
 */
XP_WITH_FMA static bool estimate(XpEnv *env, const XpPrepared *solid, const XpOrientation *orientation,
                                 long double *volume, double *centroid)
{
    const double *o = solid->object->box.lo;
    XpDouble4 extent = {0}, unused = {0}, origin = {o[0], o[1], o[2], 0};
    XpDdVector sum = {{{0}, {0}}, {0}}, one = {{{0, 0, 0, 1}, {0}}, {0, 0, 0, 1}};

    xp_ddv_between(solid->object->box.hi, o, &extent);
    for (uint32_t i = 0; i < solid->object->primitive_count; i++) {
        XpSimplex t = xp_primitive_simplex(solid->shapes, solid->object->first_primitive + i);
        XpDdVector a = xp_ddv_between(t.v[0], o, &unused), b = xp_ddv_between(t.v[1], o, &unused),
                   c = xp_ddv_between(t.v[2], o, &unused);
        XpDdVector term =
            xp_ddv_times(xp_ddv_dot(a, xp_ddv_cross(b, c)), xp_ddv_plus(xp_ddv_plus(a, b), xp_ddv_plus(c, one)));
        double sign = orientation->triangles[i].sign;

        xp_tick(env, 1);
        term.value = (XpDoubleDouble){term.value.hi * sign, term.value.lo * sign};
        sum = xp_ddv_plus(sum, term);
    }

    /* The spare lane has summed the volume. */
    XpDouble4 errors = sum.permanent * (solid->object->primitive_count + 16.0) * 0x1p-103 + 0x1p-600;
    XpDoubleDouble v = XP_DD_PICK(sum.value, 3, 3, 3, 3),
                   q = xp_dd_divide(sum.value, (XpDoubleDouble){4 * v.hi, 4 * v.lo});
    XpDoubleDouble x = xp_dd_add((XpDoubleDouble){origin, {0}}, q);
    XpLong4 certain = xp_dd_rounds_surely(x, (errors + 4 * XP_ABS4(q.hi) * errors[3]) / XP_ABS4(v.hi) +
                                                 XP_ABS4(origin) * 0x1p-100 + 0x1p-1000);

    *volume = fabsl((long double)v.hi[0] + v.lo[0]) / 6;
    for (int k = 0; centroid && k < 3; k++)
        centroid[k] = x.hi[k];
    return extent[0] + extent[1] + extent[2] < MOST_EXTENT && errors[3] < fabs(v.hi[0]) * 0x1p-62 &&
           (!centroid || (certain[0] && certain[1] && certain[2]));
}

/* The corners are from the origin. */
static void add_tetrahedron(XpBigFloat (*corners)[3], int sign, XpBigFloat *volume, XpBigFloat *moments)
{
    XpBigFloat normal[3], tetrahedron, sum, term;

    xp_bigfloat_cross3(normal, corners[1], corners[2]);
    xp_bigfloat_dot3(&tetrahedron, corners[0], normal);
    tetrahedron.sign *= sign;
    xp_bigfloat_add(volume, volume, &tetrahedron);
    for (int k = 0; moments && k < 3; k++) {
        xp_bigfloat_add(&sum, &corners[0][k], &corners[1][k]);
        xp_bigfloat_add(&sum, &sum, &corners[2][k]);
        xp_bigfloat_multiply(&term, &tetrahedron, &sum);
        xp_bigfloat_add(&moments[k], &moments[k], &term);
    }
}

/* The moments were summed about the origin. */
static void move_moments(XpBigFloat *moments, const XpBigFloat *volume, const double *origin)
{
    for (int k = 0; k < 3; k++) {
        XpBigFloat start, term;

        xp_bigfloat_set(&start, origin[k]);
        xp_bigfloat_multiply(&term, &start, volume);
        for (int i = 0; i < 4; i++)
            xp_bigfloat_add(&moments[k], &moments[k], &term);
    }
}

static void sum_exactly(XpEnv *env, const XpPrepared *solid, const XpOrientation *orientation, XpBigFloat *volume,
                        XpBigFloat *moments)
{
    const double *origin = solid->object->box.lo;
    XpBigFloat corners[3][3];

    xp_bigfloat_set(volume, 0);
    for (int k = 0; moments && k < 3; k++)
        xp_bigfloat_set(&moments[k], 0);
    for (uint32_t triangle = 0; triangle < solid->object->primitive_count; triangle++) {
        xp_tick(env, 4);
        for (int i = 0; i < 9; i++)
            xp_bigfloat_difference(
                &corners[i / 3][i % 3],
                xp_primitive_corner(solid->shapes, solid->object->first_primitive + triangle, i / 3)[i % 3],
                origin[i % 3]);
        add_tetrahedron(corners, orientation->triangles[triangle].sign, volume, moments);
    }
    XP_EACH_OF (piece, XP_FOLLOW(orientation->pieces), orientation->piece_count) {
        xp_tick(env, 4);
        for (int i = 0; i < 9; i++) {
            xp_bigfloat_difference(&corners[i / 3][i % 3], piece->corners[i / 3].at[i % 3], origin[i % 3]);
            xp_bigfloat_add_double(&corners[i / 3][i % 3], piece->corners[i / 3].rest[i % 3]);
        }
        add_tetrahedron(corners, piece->sign, volume, moments);
    }
    if (moments)
        move_moments(moments, volume, origin);
}

long double xp_solid_integrate(XpEnv *env, const XpPrepared *solid, const XpOrientation *orientation, double *centroid)
{
    XpBigFloat exact, moments[3], four, scaled;
    long double volume;

    if (orientation->piece_count == 0 && estimate(env, solid, orientation, &volume, centroid))
        return volume;
    sum_exactly(env, solid, orientation, &exact, centroid ? moments : NULL);
    xp_bigfloat_set(&four, 4);
    xp_bigfloat_multiply(&scaled, &exact, &four);
    for (int k = 0; centroid && k < 3; k++)
        centroid[k] = exact.sign ? xp_bigfloat_quotient(&moments[k], &scaled) : NAN;
    return fabsl(xp_bigfloat_long_value(&exact) / 6);
}
