/*
 * Where two primitives that do not meet are closest, exactly.
 *
 * That is at a pair of features: two vertices, a vertex and the inside of an edge or a face, or the insides of two skew
 * edges. The squared distance is then a quotient of polynomials in their corners, of degrees 6 and 4 at most.
 */
#ifndef XP_EXACT_CLOSEST_H
#define XP_EXACT_CLOSEST_H

#include "exact/contact.h"

#define XP_CLOSEST_POINTS 4

typedef struct XpClosest {
    const double *points[XP_CLOSEST_POINTS]; /* the corners of the first feature, and then of the second */
    uint8_t corners[2], dims;                /* there are none if the distance is 0 */
    double distance;                         /* rounded up, perhaps to infinity; NaN until it is needed */
} XpClosest;

/* Of several pairs, it gives the one whose line is least. */
XpClosest xp_closest_find(const XpSimplex *a, const XpSimplex *b);

double xp_closest_distance(XpClosest *closest);

/* Orders by the true distances. */
int xp_closest_compare(XpClosest *p, XpClosest *q);

/* Are the features the same sets of points? */
bool xp_closest_same(const XpClosest *p, const XpClosest *q);

/* The ends of the shortest line, each rounded to the nearest: twice `dims` coordinates. */
void xp_closest_line(const XpClosest *closest, double *line);

/* One of those ends, as a point of the segment that has that feature. */
XpImplicitPoint xp_closest_end(const XpClosest *closest, int side, const XpSimplex *segment);

/* Orders two lines by their first ends, and then by their second. */
static inline int xp_line_compare(const double *p, const double *q, int dims)
{
    int order = xp_point_compare(p, q, dims);

    return order ? order : xp_point_compare(p + dims, q + dims, dims);
}

#endif
