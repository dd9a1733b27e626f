/*
 * Exact sums and products of doubles, on GMP's mpn layer.
 *
 * GMP's allocator aborts when memory runs out, and its hooks belong to the whole process, so nothing here allocates. A
 * double, or a difference of two, lies within the 34 limbs from 2^-1088 to 2^1088, and a polynomial of degree k in such
 * values within 34k. The highest degree in use is 6, to compare two points on a segment.
 */
#ifndef XP_EXACT_BIGFLOAT_H
#define XP_EXACT_BIGFLOAT_H

#include <gmp.h>

#define XP_BIG_LIMBS (6 * 34 + 8)

/* sign * limbs * 2^(64 * exponent), with no zero limb at either end. */
typedef struct XpBig {
    int sign, size, exponent;
    mp_limb_t limbs[XP_BIG_LIMBS];
} XpBig;

/* The result `r` may be an operand, but for xp_big_multiply. */
void xp_big_set(XpBig *r, double x);
void xp_big_difference(XpBig *r, double x, double y);
void xp_big_add(XpBig *r, const XpBig *x, const XpBig *y);
void xp_big_subtract(XpBig *r, const XpBig *x, const XpBig *y);
void xp_big_multiply(XpBig *r, const XpBig *x, const XpBig *y);
void xp_big_add_double(XpBig *r, double x);

/* r = a * b - c * d */
void xp_big_cross(XpBig *r, const XpBig *a, const XpBig *b, const XpBig *c, const XpBig *d);

/* The double nearest to x / y, ties to even; infinite on overflow, and never -0. */
double xp_big_quotient(const XpBig *x, const XpBig *y);

/* x / y, and x, to 64 bits. */
long double xp_big_long_quotient(const XpBig *x, const XpBig *y);
long double xp_big_long_value(const XpBig *x);

#endif
