/*
 * Simulation of Simplicity (Edelsbrunner and Muecke). Every tie is broken as if one operand were moved by
 * (e, e^2, e^3), for an infinitesimal e > 0 that is never given a value. A perturbed predicate is a polynomial in e,
 * whose sign is that of its first coefficient that is not zero.
 */
#ifndef XP_EXACT_PERTURB_H
#define XP_EXACT_PERTURB_H

#include "exact/contact.h"

/*
 * p[0], moved infinitesimally towards p[1], then far less towards p[2], then less again by direction * (e, e^2, e^3).
 * So it can be just after the start of a segment, or just off a triangle at one of its corners.
 */
typedef struct XpPerturbedPoint {
    const double *p[3];
    int count, direction;
} XpPerturbedPoint;

static inline XpPerturbedPoint xp_perturb(const double *point)
{
    return (XpPerturbedPoint){{point}, 1, 1};
}

/* The sign of ((b - a) x (d - c)) . (e, e^2, e^3), which is 0 only if the two are parallel. */
static inline int xp_perturbation_sign(const double *a, const double *b, const double *c, const double *d)
{
    int sign = 0;

    for (int axis = XP_X; axis <= XP_Z && !sign; axis++)
        sign = xp_cross_sign(a, b, c, d, axis);
    return sign;
}

/* The same in the xy plane: the sign of (b - a) x (e, e^2). */
static inline int xp_perturbation_sign2d(const double *a, const double *b)
{
    return a[1] != b[1] ? XP_COMPARE(a[1], b[1]) : XP_COMPARE(b[0], a[0]);
}

/* Does the ray from the point up the last axis cross a segment in 2D, or a triangle in 3D? */
bool xp_perturbed_ray_crosses(const XpPerturbedPoint *point, const XpSimplex *facet);

/* Does the line through a and b, once both are moved, cross one? */
bool xp_perturbed_line_crosses(const double *a, const double *b, const XpSimplex *facet);

#endif
