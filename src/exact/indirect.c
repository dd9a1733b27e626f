#include "exact/indirect.h"

#include <math.h>
#include <string.h>

#include "exact/dd_vector.h"

#define MOST_EXTENT 0x1p60

/* Homogeneous coordinates: the point is x[k] / w. For three planes their degrees are 7 and 6. */
typedef struct Homogeneous {
    XpBigFloat x[3], w;
} Homogeneous;

/*
 * Cramer's rule, from the first triangle's corner o: the point is o + N / D, for D = n0 . (n1 x n2) and
 * N = d1 (n2 x n0) + d2 (n0 x n1), where plane i is ni . (x - o) = di.
 *
 * The differences are exact. In units of u^2 of its permanent (exact/double_double.h), a normal errs by 12, a cross of
 * two by 36, a d by 28, D by 64 and N by 76: all under 2^-99. With no difference above 2^60, underflows add under
 * 2^-600. So the quotient q errs by (eN + |q| eD) / (|D| - eD), and by 32u^2 |q| more. A factor of 4 covers those, the
 * eD below the line and the bound's own rounding. Adding o errs by 4u^2 (|o| + |q|).
 */
XP_WITH_FMA static bool estimate_planes(const double *const *planes, XpDoubleDouble *x, XpDouble4 *error)
{
    const double *o = planes[0];
    XpDouble4 extents = {0}, origin = {o[0], o[1], o[2], 0};
    XpDdVector n[3], d[3];

    for (int i = 0; i < 3; i++) {
        n[i] = xp_ddv_cross(xp_ddv_between(planes[i] + 3, planes[i], &extents),
                            xp_ddv_between(planes[i] + 6, planes[i], &extents));
        if (i > 0)
            d[i] = xp_ddv_dot(n[i], xp_ddv_between(planes[i], o, &extents));
    }

    XpDdVector across = xp_ddv_cross(n[0], n[1]), denominator = xp_ddv_dot(n[2], across);
    XpDdVector numerator = xp_ddv_plus(xp_ddv_times(d[1], xp_ddv_cross(n[2], n[0])), xp_ddv_times(d[2], across));
    XpDoubleDouble q = xp_dd_divide(numerator.value, denominator.value);
    XpDouble4 size = XP_ABS4(denominator.value.hi), of_denominator = denominator.permanent * 0x1p-99 + 0x1p-600;
    XpDouble4 of_q = 4 * (numerator.permanent * 0x1p-99 + 0x1p-600 + XP_ABS4(q.hi) * of_denominator) / size;
    double extent = extents[0] + extents[1] + extents[2];

    *x = xp_dd_add((XpDoubleDouble){origin, {0}}, q);
    *error = of_q + XP_ABS4(origin) * 0x1p-100 + 0x1p-1000;
    return extent < MOST_EXTENT && of_denominator[0] < size[0] / 4 &&
           of_q[0] + of_q[1] + of_q[2] < extent * XP_ESTIMATE_PRECISION;
}

/* Moves a point that was found relative to `origin`. */
static void translate(Homogeneous *h, const double *origin)
{
    for (int k = 0; k < 3; k++) {
        XpBigFloat start, term;

        xp_bigfloat_set(&start, origin[k]);
        xp_bigfloat_multiply(&term, &start, &h->w);
        xp_bigfloat_add(&h->x[k], &h->x[k], &term);
    }
}

/* As in estimate_planes. orient3d is positive behind a plane, where d is too. */
static void meet_planes(Homogeneous *h, const double *const *planes)
{
    XpBigFloat n[3][3], d[2], across[3], back[3];

    for (int i = 0; i < 9; i++)
        xp_cross_value(&n[i / 3][i % 3], planes[i / 3], planes[i / 3] + 3, planes[i / 3], planes[i / 3] + 6, i % 3);
    for (int i = 0; i < 2; i++)
        xp_orient3d_value(&d[i], planes[1 + i], planes[1 + i] + 3, planes[1 + i] + 6, planes[0]);
    xp_bigfloat_cross3(across, n[0], n[1]);
    xp_bigfloat_cross3(back, n[0], n[2]);
    xp_bigfloat_dot3(&h->w, n[2], across);
    for (int k = 0; k < 3; k++)
        xp_bigfloat_cross(&h->x[k], &d[1], &across[k], &d[0], &back[k]);
    translate(h, planes[0]);
}

static void cut_segment(Homogeneous *h, const XpImplicitPoint *p)
{
    XpBigFloat numerator, span;

    xp_implicit_exact_fraction(p, &numerator, &h->w);
    for (int k = 0; k < 3; k++) {
        xp_bigfloat_difference(&span, p->to[k], p->from[k]);
        xp_bigfloat_multiply(&h->x[k], &numerator, &span);
    }
    translate(h, p->from);
}

static void construct(Homogeneous *h, const XpImplicitPoint *p)
{
    if (p->type == XP_AT_PLANES)
        meet_planes(h, p->cut);
    else
        cut_segment(h, p);
    XP_ASSERT(h->w.sign != 0);
}

/* r = x - at * w */
static void remainder_of(XpBigFloat *r, const Homogeneous *h, int axis, double at)
{
    XpBigFloat rounded, taken;

    xp_bigfloat_set(&rounded, at);
    xp_bigfloat_multiply(&taken, &rounded, &h->w);
    xp_bigfloat_subtract(r, &h->x[axis], &taken);
}

static void evaluate_exactly(XpIndirectPoint *p)
{
    Homogeneous h;
    XpBigFloat rest;

    construct(&h, &p->implicit);
    p->error = 0;
    for (int k = 0; k < 3; k++) {
        p->fine.at[k] = xp_bigfloat_quotient(&h.x[k], &h.w);
        remainder_of(&rest, &h, k, p->fine.at[k]);
        p->fine.rest[k] = xp_bigfloat_quotient(&rest, &h.w);
        p->error += rest.sign ? fabs(p->fine.rest[k]) * 0x1p-52 + 0x1p-1074 : 0;
    }
}

/* The coordinate, if the point is on a segment or plane that is square to the axis; else NULL. */
static const double *known_coordinate(const XpImplicitPoint *p, int k)
{
    const double *const *cut = p->cut;

    for (int i = 0; i < 3 && p->type == XP_AT_PLANES; i++)
        if (cut[i][k] == cut[i][3 + k] && cut[i][k] == cut[i][6 + k])
            return &cut[i][k];
    if (p->type == XP_AT_PLANES)
        return NULL;
    if (p->from[k] == p->to[k])
        return &p->from[k];
    return cut[0][k] == cut[1][k] && (p->type == XP_AT_LINE || cut[0][k] == cut[2][k]) ? &cut[0][k] : NULL;
}

static bool evaluate_quickly(XpIndirectPoint *p)
{
    XpDoubleDouble x;
    XpDouble4 error;

    if (!(p->implicit.type == XP_AT_PLANES ? estimate_planes(p->implicit.cut, &x, &error)
                                           : xp_implicit_estimate(&p->implicit, &x, &error)))
        return false;

    XpLong4 certain = xp_dd_rounds_surely(x, error);

    p->error = 0;
    for (int k = 0; k < 3; k++) {
        const double *known = known_coordinate(&p->implicit, k);

        if (!known && !certain[k])
            return false;
        p->fine.at[k] = known ? *known : x.hi[k];
        p->fine.rest[k] = known ? 0 : x.lo[k];
        p->error += known ? 0 : error[k];
    }
    return true;
}

void xp_indirect_evaluate(XpIndirectPoint *p)
{
    const double *vertex = p->implicit.cut[0];

    if (p->implicit.type == XP_AT_VERTEX) {
        p->fine = (XpFinePoint){{vertex[0], vertex[1], vertex[2]}, {0, 0, 0}};
        p->error = 0;
    } else if (!evaluate_quickly(p)) {
        evaluate_exactly(p);
    } else if (!xp_filtering()) {
        XpIndirectPoint exact = *p; /* `rest` stays, since its last bits can show in a volume */

        evaluate_exactly(&exact);
        memcpy(p->fine.at, exact.fine.at, sizeof exact.fine.at);
    }
}

/* On a lattice many constructed points are doubles, and are far cheaper to work with once that is known. */
static bool is_explicit(XpIndirectPoint *p)
{
    if (p->error > 0 && fabs(p->fine.rest[0]) + fabs(p->fine.rest[1]) + fabs(p->fine.rest[2]) <= p->error) {
        XpIndirectPoint exact = *p;

        evaluate_exactly(&exact);
        p->error = exact.error ? p->error : 0;
    }
    return p->error == 0;
}

static void homogeneous_of(Homogeneous *h, const XpIndirectPoint *p)
{
    if (p->error > 0) {
        construct(h, &p->implicit);
        return;
    }
    for (int k = 0; k < 3; k++)
        xp_bigfloat_set(&h->x[k], p->fine.at[k]);
    xp_bigfloat_set(&h->w, 1);
}

bool xp_indirect_equal(XpIndirectPoint *p, XpIndirectPoint *q)
{
    Homogeneous g, h;
    XpBigFloat difference;

    if (!xp_point_equal(p->fine.at, q->fine.at, 3))
        return false;
    if (is_explicit(p) && is_explicit(q))
        return true;
    homogeneous_of(&g, p);
    homogeneous_of(&h, q);
    for (int k = 0; k < 3; k++) {
        xp_bigfloat_cross(&difference, &g.x[k], &h.w, &h.x[k], &g.w);
        if (difference.sign)
            return false;
    }
    return true;
}

int xp_indirect_orient2d(XpIndirectPoint *p, XpIndirectPoint *q, XpIndirectPoint *r, int axis)
{
    XpIndirectPoint *points[] = {p, q, r};
    XpBigFloat rows[3][3], minors[3], determinant;
    int sign = 1, explicit_count = is_explicit(p) + is_explicit(q) + is_explicit(r);

    if (explicit_count == 3)
        return xp_orient2d(p->fine.at, q->fine.at, r->fine.at, axis);
    for (int i = 0; i < 3; i++) {
        Homogeneous h;

        homogeneous_of(&h, points[i]);
        remainder_of(&rows[i][0], &h, XP_VIEW_U(axis), p->fine.at[XP_VIEW_U(axis)]);
        remainder_of(&rows[i][1], &h, XP_VIEW_V(axis), p->fine.at[XP_VIEW_V(axis)]);
        xp_bigfloat_copy(&rows[i][2], &h.w);
        sign *= h.w.sign;
    }
    xp_bigfloat_cross3(minors, rows[1], rows[2]);
    xp_bigfloat_dot3(&determinant, rows[0], minors);
    return determinant.sign * sign;
}
