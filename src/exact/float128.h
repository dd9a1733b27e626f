/* Floating point with 113 bits, and the range for a product of any four doubles. It is slow: software does it. */
#ifndef XP_EXACT_FLOAT128_H
#define XP_EXACT_FLOAT128_H

#include <float.h>

#ifdef __SIZEOF_FLOAT128__
typedef __float128 XpFloat128;
#else
typedef long double XpFloat128;
_Static_assert(LDBL_MANT_DIG >= 113, "xpred needs a floating-point type of 113 bits");
#endif

#endif
