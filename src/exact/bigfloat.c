#include "exact/bigfloat.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/env.h"

_Static_assert(GMP_NUMB_BITS == 64, "xpred needs 64-bit limbs");
_Static_assert(LDBL_MANT_DIG >= 64 && LDBL_MAX_EXP >= 16384, "xpred needs an extended long double");

/* Sets r from limbs that may have zeroes at either end, and may be r's own. */
static void assign(XpBigFloat *r, int sign, const mp_limb_t *limbs, int size, int exponent)
{
    XP_ASSERT(size <= XP_BIGFLOAT_LIMBS);
    while (size > 0 && limbs[size - 1] == 0)
        size--;
    for (; size > 0 && limbs[0] == 0; limbs++, size--)
        exponent++;
    r->sign = size ? sign : 0;
    r->size = size;
    r->exponent = exponent;
    for (int i = 0; i < size; i++)
        r->limbs[i] = limbs[i];
}

void xp_bigfloat_set(XpBigFloat *r, double x)
{
    uint64_t bits;

    XP_ASSERT(isfinite(x));
    memcpy(&bits, &x, sizeof bits);

    int biased = (int)(bits >> 52 & 0x7ff);
    uint64_t mantissa = (bits & (((uint64_t)1 << 52) - 1)) | (uint64_t)(biased != 0) << 52;
    int position = XP_MAX(biased, 1) - 1075 + 17 * 64; /* of the mantissa's last bit, from 2^-1088 */
    unsigned __int128 shifted = (unsigned __int128)mantissa << position % 64;
    mp_limb_t limbs[2] = {(mp_limb_t)shifted, (mp_limb_t)(shifted >> 64)};

    assign(r, bits >> 63 ? -1 : 1, limbs, 2, position / 64 - 17);
}

void xp_bigfloat_copy(XpBigFloat *r, const XpBigFloat *x)
{
    assign(r, x->sign, x->limbs, x->size, x->exponent);
}

/* Writes x's limbs into a window of `size` limbs that starts at `exponent`. */
static void align(mp_limb_t *window, int size, int exponent, const XpBigFloat *x)
{
    XP_ASSERT(size < XP_BIGFLOAT_LIMBS); /* with one to spare, for a carry */
    for (int i = 0, j = exponent - x->exponent; i < size; i++, j++)
        window[i] = j >= 0 && j < x->size ? x->limbs[j] : 0;
}

static void add_signed(XpBigFloat *r, const XpBigFloat *x, const XpBigFloat *y, int y_sign)
{
    if (x->sign == 0 || y_sign == 0) {
        const XpBigFloat *other = y_sign ? y : x;

        assign(r, y_sign ? y_sign : x->sign, other->limbs, other->size, other->exponent);
        return;
    }

    mp_limb_t u[XP_BIGFLOAT_LIMBS], v[XP_BIGFLOAT_LIMBS];
    int exponent = XP_MIN(x->exponent, y->exponent), sign = x->sign;
    int size = XP_MAX(x->exponent + x->size, y->exponent + y->size) - exponent;

    align(u, size, exponent, x);
    align(v, size, exponent, y);
    if (x->sign == y_sign) {
        u[size] = mpn_add_n(u, u, v, size);
        size++;
    } else if (mpn_sub_n(u, u, v, size)) {
        mpn_neg(u, u, size);
        sign = y_sign;
    }
    assign(r, sign, u, size, exponent);
}

void xp_bigfloat_add(XpBigFloat *r, const XpBigFloat *x, const XpBigFloat *y)
{
    add_signed(r, x, y, y->sign);
}

void xp_bigfloat_subtract(XpBigFloat *r, const XpBigFloat *x, const XpBigFloat *y)
{
    add_signed(r, x, y, -y->sign);
}

void xp_bigfloat_add_double(XpBigFloat *r, double x)
{
    XpBigFloat term;

    xp_bigfloat_set(&term, x);
    xp_bigfloat_add(r, r, &term);
}

void xp_bigfloat_difference(XpBigFloat *r, double x, double y)
{
    /* Knuth's TwoSum: if its error term is zero, the rounded difference is the exact one. */
    double rounded = x - y, virtual_y = rounded - x;

    if ((x - (rounded - virtual_y)) - (y + virtual_y) == 0) {
        xp_bigfloat_set(r, rounded);
    } else {
        xp_bigfloat_set(r, x);
        xp_bigfloat_add_double(r, -y);
    }
}

void xp_bigfloat_multiply(XpBigFloat *r, const XpBigFloat *x, const XpBigFloat *y)
{
    const XpBigFloat *longer = x->size >= y->size ? x : y, *shorter = longer == x ? y : x;

    if (shorter->size == 0) {
        r->sign = r->size = r->exponent = 0;
        return;
    }
    XP_ASSERT(r != x && r != y && x->size + y->size <= XP_BIGFLOAT_LIMBS);
    mpn_mul(r->limbs, longer->limbs, longer->size, shorter->limbs, shorter->size);
    assign(r, x->sign * y->sign, r->limbs, x->size + y->size, x->exponent + y->exponent);
}

void xp_bigfloat_cross(XpBigFloat *r, const XpBigFloat *a, const XpBigFloat *b, const XpBigFloat *c,
                       const XpBigFloat *d)
{
    XpBigFloat ab, cd;

    xp_bigfloat_multiply(&ab, a, b);
    xp_bigfloat_multiply(&cd, c, d);
    xp_bigfloat_subtract(r, &ab, &cd);
}

void xp_bigfloat_dot3(XpBigFloat *r, const XpBigFloat *a, const XpBigFloat *b)
{
    XpBigFloat term;

    xp_bigfloat_set(r, 0);
    for (int k = 0; k < 3; k++) {
        xp_bigfloat_multiply(&term, &a[k], &b[k]);
        xp_bigfloat_add(r, r, &term);
    }
}

void xp_bigfloat_cross3(XpBigFloat *r, const XpBigFloat *a, const XpBigFloat *b)
{
    for (int k = 0; k < 3; k++)
        xp_bigfloat_cross(&r[k], &a[(k + 1) % 3], &b[(k + 2) % 3], &a[(k + 2) % 3], &b[(k + 1) % 3]);
}

/* A magnitude of (bits + a fraction) * 2^exponent, where the top bit is set. */
typedef struct Leading {
    uint64_t bits;
    int exponent;
    bool inexact; /* the fraction is not zero */
} Leading;

/* Divides in a window of x wide enough to leave the quotient two limbs, and so 64 significant bits. */
static Leading leading_quotient(const XpBigFloat *x, const XpBigFloat *y)
{
    mp_limb_t window[XP_BIGFLOAT_LIMBS], quotient[XP_BIGFLOAT_LIMBS], remainder[XP_BIGFLOAT_LIMBS];
    int size = XP_MAX(x->size, y->size + 2), exponent = x->exponent + x->size - size, top = size - y->size;

    XP_ASSERT(x->sign && y->sign);
    align(window, size, exponent, x);
    mpn_tdiv_qr(quotient, remainder, 0, window, size, y->limbs, y->size);
    top -= quotient[top] == 0;

    int shift = __builtin_clzl(quotient[top]);
    unsigned __int128 head = ((unsigned __int128)quotient[top] << 64 | quotient[top - 1]) << shift;

    return (Leading){.bits = (uint64_t)(head >> 64),
                     .exponent = 64 * (top + exponent - y->exponent) - shift,
                     .inexact = (uint64_t)head || !mpn_zero_p(remainder, y->size) ||
                                (top > 1 && !mpn_zero_p(quotient, top - 1))};
}

double xp_bigfloat_quotient(const XpBigFloat *x, const XpBigFloat *y)
{
    if (x->sign == 0)
        return 0;

    /*
     * Rounding to odd at 64 bits, then to nearest at 53 or fewer, is rounding to nearest (Boldo and Melquiond). The
     * long double holds those 64 bits exactly, at any exponent that occurs.
     */
    Leading q = leading_quotient(x, y);

    return (double)ldexpl((long double)(q.bits | q.inexact) * (x->sign * y->sign), q.exponent) + 0.0;
}

long double xp_bigfloat_long_quotient(const XpBigFloat *x, const XpBigFloat *y)
{
    if (x->sign == 0)
        return 0;

    Leading q = leading_quotient(x, y);

    return ldexpl((long double)q.bits * (x->sign * y->sign), q.exponent);
}

long double xp_bigfloat_long_value(const XpBigFloat *x)
{
    XpBigFloat one;

    xp_bigfloat_set(&one, 1);
    return xp_bigfloat_long_quotient(x, &one);
}
