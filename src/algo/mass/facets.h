/*
 * A solid's boundary as polygons to be clipped, and the volumes under them.
 *
 * This is a template. Define XP_REAL before including it.
 */
#include "algo/solid/orient.h"
#include "geom/clip.h"

typedef XP_REAL Real;

/* What a primitive brings to a solid's boundary: itself, with a sign, or else some pieces. */
typedef struct Facets {
    XpCornerList triangle;
    int sign;
    const XpOrientedPiece *pieces;
    size_t count;
} Facets;

XP_INLINE Facets facets_of(const XpPrepared *solid, const XpOrientation *orientation, uint32_t primitive)
{
    Facets facets = {xp_corners_of(solid->shapes, primitive),
                     (int)orientation->triangles[primitive - solid->object->first_primitive].sign, NULL, 1};

    if (!facets.sign)
        facets.count = xp_orientation_pieces(orientation, primitive, &facets.pieces);
    return facets;
}

/* Sets a polygon to a facet, and returns its sign. Widens `reach` to its greatest magnitude along each axis. */
XP_INLINE int polygon_of(XpPolygon *polygon, const Facets *facets, size_t index, const double *origin, Real *reach)
{
    polygon->count = 3;
    for (int i = 0; i < 3; i++)
        for (int k = 0; k < 3; k++) {
            const XpFinePoint *corner = facets->sign ? NULL : &facets->pieces[index].corners[i];
            Real x = corner ? ((Real)corner->at[k] - origin[k]) + corner->rest[k]
                            : (Real)facets->triangle.v[i][k] - origin[k];

            polygon->at[i][k] = x;
            reach[k] = XP_MAX(reach[k], XP_MAX(x, -x));
        }
    return facets->sign ? facets->sign : facets->pieces[index].sign;
}

/* Twice the signed area of pqr in plan. */
XP_INLINE Real plan_area(const Real *p, const Real *q, const Real *r)
{
    return (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0]);
}

/* Six times the signed volume between a polygon and z = 0. */
static inline Real under(const XpPolygon *polygon)
{
    Real sum = 0;

    for (int i = 2; i < polygon->count; i++)
        sum += plan_area(polygon->at[0], polygon->at[i - 1], polygon->at[i]) *
               (polygon->at[0][2] + polygon->at[i - 1][2] + polygon->at[i][2]);
    return sum;
}
