/* Exact signs: the filter first, then GMP. Points are arrays of finite doubles. */
#ifndef XP_EXACT_PREDICATES_H
#define XP_EXACT_PREDICATES_H

#include <stdatomic.h>

#include "base/env.h"
#include "exact/bigfloat.h"
#include "exact/point.h"

/* Sends every sign and construction to GMP. No result depends on it. */
extern atomic_bool xp_filter_off;

static inline bool xp_filtering(void)
{
    return !atomic_load_explicit(&xp_filter_off, memory_order_relaxed);
}

/* The sign of the component of (b - a) x (d - c) along `axis`. */
int xp_cross_sign(const double *a, const double *b, const double *c, const double *d, int axis);

/* The sign of det[a - d; b - d; c - d]: positive if d is behind the triangle abc, which is seen anticlockwise. */
int xp_orient3d(const double *a, const double *b, const double *c, const double *d);

/* The sign of (b - a) . (d - c). */
int xp_dot_sign(const double *a, const double *b, const double *c, const double *d, int dims);

/* The sign of (p x q) . (r x s), for four vectors in space that are given as eight points: from and to in turn. */
int xp_cross_dot_sign(const double *const *ends);

/* Positive if d is inside the circle through a, b and c, which turn left. All are in plan. */
int xp_incircle(const double *a, const double *b, const double *c, const double *d);

/* to - from, as three values. */
void xp_vector_value(XpBigFloat *r, const double *from, const double *to, int dims);

/* The values of the first two signs in full. */
void xp_cross_value(XpBigFloat *r, const double *a, const double *b, const double *c, const double *d, int axis);
void xp_orient3d_value(XpBigFloat *r, const double *a, const double *b, const double *c, const double *d);

/* Positive if abc turns left, seen along `axis`. */
static inline int xp_orient2d(const double *a, const double *b, const double *c, int axis)
{
    return xp_cross_sign(a, b, a, c, axis);
}

#endif
