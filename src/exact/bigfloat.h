/*
 * Exact sums and products of doubles, on GMP's mpn layer.
 *
 * GMP's allocator aborts when memory runs out, and its hooks belong to the whole process, so nothing here allocates. A
 * double, or a difference of two, lies within the 34 limbs from 2^-1088 to 2^1088, and a polynomial of degree k in such
 * values within 34k. The highest degree in use is 20, for the orientation of three points where planes meet.
 */
#ifndef XP_EXACT_BIGFLOAT_H
#define XP_EXACT_BIGFLOAT_H

#include <gmp.h>

#define XP_BIGFLOAT_LIMBS (20 * 34 + 8)

/* sign * limbs * 2^(64 * exponent), with no zero limb at either end. */
typedef struct XpBigFloat {
    int sign, size, exponent;
    mp_limb_t limbs[XP_BIGFLOAT_LIMBS];
} XpBigFloat;

/* The result `r` may be an operand, but for xp_bigfloat_multiply. */
void xp_bigfloat_set(XpBigFloat *r, double x);
void xp_bigfloat_copy(XpBigFloat *r, const XpBigFloat *x);
void xp_bigfloat_difference(XpBigFloat *r, double x, double y);
void xp_bigfloat_add(XpBigFloat *r, const XpBigFloat *x, const XpBigFloat *y);
void xp_bigfloat_subtract(XpBigFloat *r, const XpBigFloat *x, const XpBigFloat *y);
void xp_bigfloat_multiply(XpBigFloat *r, const XpBigFloat *x, const XpBigFloat *y);
void xp_bigfloat_add_double(XpBigFloat *r, double x);

/* r = a * b - c * d */
void xp_bigfloat_cross(XpBigFloat *r, const XpBigFloat *a, const XpBigFloat *b, const XpBigFloat *c,
                       const XpBigFloat *d);

/* Of vectors of three. The result is neither operand. */
void xp_bigfloat_dot3(XpBigFloat *r, const XpBigFloat *a, const XpBigFloat *b);
void xp_bigfloat_cross3(XpBigFloat *r, const XpBigFloat *a, const XpBigFloat *b);

/* The double nearest to x / y, ties to even; infinite on overflow, and never -0. */
double xp_bigfloat_quotient(const XpBigFloat *x, const XpBigFloat *y);

/* x / y, and x, to 64 bits. */
long double xp_bigfloat_long_quotient(const XpBigFloat *x, const XpBigFloat *y);
long double xp_bigfloat_long_value(const XpBigFloat *x);

#endif
