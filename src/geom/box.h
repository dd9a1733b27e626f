/* Closed, axis-aligned boxes. In 2D both ends of z are 0. */
#ifndef XP_GEOM_BOX_H
#define XP_GEOM_BOX_H

#include <float.h>
#include <math.h>

#include "base/env.h"
#include "geom/records.h"

#define XP_EMPTY_BOX ((XpBox){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}})

/* The box of one or more points. */
XP_INLINE XpBox xp_box_of(const double *points, size_t count, int dims)
{
    double x = points[0], y = points[1], z = dims == 3 ? points[2] : 0;
    XpBox box = {{x, y, z}, {x, y, z}};

    while (--count) {
        points += dims;
        for (int k = 0; k < 3; k++)
            if (k < 2 || dims == 3) {
                box.lo[k] = XP_MIN(box.lo[k], points[k]);
                box.hi[k] = XP_MAX(box.hi[k], points[k]);
            }
    }
    return box;
}

/* The box of three points that are not consecutive. */
XP_INLINE XpBox xp_box_around(const double *const *v, int dims)
{
    XpBox box = {{0}, {0}};

    for (int k = 0; k < dims; k++) {
        box.lo[k] = XP_MIN(XP_MIN(v[0][k], v[1][k]), v[2][k]);
        box.hi[k] = XP_MAX(XP_MAX(v[0][k], v[1][k]), v[2][k]);
    }
    return box;
}

static inline void xp_box_include(XpBox *box, const XpBox *other)
{
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        box->lo[k] = XP_MIN(box->lo[k], other->lo[k]);
        box->hi[k] = XP_MAX(box->hi[k], other->hi[k]);
    }
}

XP_INLINE XpBox xp_box_shared(XpBox box, const XpBox *other)
{
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        box.lo[k] = XP_MAX(box.lo[k], other->lo[k]);
        box.hi[k] = XP_MIN(box.hi[k], other->hi[k]);
    }
    return box;
}

/* Rounding is monotone, so it meets every box that the true one does. */
static inline XpBox xp_box_widened(XpBox box, double radius)
{
    for (int k = 0; k < 3; k++) {
        box.lo[k] -= radius;
        box.hi[k] += radius;
    }
    return box;
}

/* The longest. */
static inline double xp_box_side(const XpBox *box)
{
    return XP_MAX(XP_MAX(box->hi[0] - box->lo[0], box->hi[1] - box->lo[1]), box->hi[2] - box->lo[2]);
}

/* The distance between doubles at its greatest coordinate. */
static inline double xp_box_ulp(const XpBox *box)
{
    double most = DBL_MIN;

    for (int k = 0; k < 3; k++)
        most = XP_MAX(most, XP_MAX(-box->lo[k], box->hi[k]));
    return ldexp(1, ilogb(most) - 52);
}

static inline bool xp_box_meets(const XpBox *a, const XpBox *b)
{
    return a->lo[0] <= b->hi[0] && b->lo[0] <= a->hi[0] && a->lo[1] <= b->hi[1] && b->lo[1] <= a->hi[1] &&
           a->lo[2] <= b->hi[2] && b->lo[2] <= a->hi[2];
}

static inline bool xp_box_holds(const XpBox *box, const double *p, int dims)
{
    return box->lo[0] <= p[0] && p[0] <= box->hi[0] && box->lo[1] <= p[1] && p[1] <= box->hi[1] &&
           (dims == 2 || (box->lo[2] <= p[2] && p[2] <= box->hi[2]));
}

#endif
