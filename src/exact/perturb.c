#include "exact/perturb.h"

/* An affine function has, at a perturbed point, the sign that it has at the first of p[] where it is not zero. */
/* orient2d(c, d, point) along an axis, before the last move. It is 0 if all of p[] is on that line. */
static int perturbed_turn(const XpPerturbedPoint *point, const double *c, const double *d, int axis)
{
    int sign = 0;

    for (int i = 0; i < point->count && !sign; i++)
        sign = xp_orient2d(c, d, point->p[i], axis);
    return sign;
}

static int turn_in_plan(const XpPerturbedPoint *point, const double *c, const double *d)
{
    int sign = perturbed_turn(point, c, d, XP_Z);

    return sign ? sign : point->direction * xp_perturbation_sign2d(c, d);
}

static bool is_east_of(const XpPerturbedPoint *point, const double *c)
{
    for (int i = 0; i < point->count; i++)
        if (point->p[i][0] != c[0])
            return point->p[i][0] > c[0];
    return point->direction > 0;
}

static bool ray_crosses_edge(const XpPerturbedPoint *point, const double *c, const double *d)
{
    bool eastward = is_east_of(point, c);

    return eastward != is_east_of(point, d) && (turn_in_plan(point, c, d) < 0) == eastward;
}

static bool ray_crosses_triangle(const XpPerturbedPoint *point, const double *a, const double *b, const double *c)
{
    int turn = turn_in_plan(point, a, b), behind = 0;

    if (!turn || turn_in_plan(point, b, c) != turn || turn_in_plan(point, c, a) != turn)
        return false;
    for (int i = 0; i < point->count && !behind; i++)
        behind = xp_orient3d(a, b, c, point->p[i]);
    return (behind ? behind : -point->direction * xp_perturbation_sign(a, b, a, c)) == turn;
}

bool xp_perturbed_ray_crosses(const XpPerturbedPoint *point, const XpSimplex *facet)
{
    XP_ASSERT(facet->corners == facet->dims && point->count >= 1 && point->count <= 3);
    return facet->dims == 2 ? ray_crosses_edge(point, facet->v[0], facet->v[1])
                            : ray_crosses_triangle(point, facet->v[0], facet->v[1], facet->v[2]);
}

/* The orientation of the moved line from a to b to a facet's corner (2D), or to the edge from that (3D). */
static int passing(const double *a, const double *b, const XpSimplex *facet, int corner)
{
    const double *c = facet->v[corner], *d = facet->v[(corner + 1) % 3];
    int sign = facet->dims == 2 ? xp_orient2d(a, b, c, XP_Z) : xp_orient3d(b, c, d, a);

    if (sign)
        return sign;
    return facet->dims == 2 ? -xp_perturbation_sign2d(a, b) : xp_perturbation_sign(a, b, c, d);
}

bool xp_perturbed_line_crosses(const double *a, const double *b, const XpSimplex *facet)
{
    int first = passing(a, b, facet, 0);

    if (facet->dims == 2)
        return first != passing(a, b, facet, 1);
    return first == passing(a, b, facet, 1) && first == passing(a, b, facet, 2);
}
