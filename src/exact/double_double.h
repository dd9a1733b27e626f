/*
 * Double-double arithmetic, on four values at once: each is hi + lo, with |lo| <= u|hi| and u = 2^-53.
 *
 * Barring underflow, a sum errs by at most 4u^2 (|x| + |y|), a product by 8u^2 |xy|, and a quotient by 32u^2 |x / y|:
 * in each, the leading operation is exact, and what is rounded or dropped is of order u^2.
 */
#ifndef XP_EXACT_DOUBLE_DOUBLE_H
#define XP_EXACT_DOUBLE_DOUBLE_H

#include "base/macros.h"

/* CUDA has no such vectors: cuda/double4.cuh defines these four names for it. */
#ifndef __CUDACC__
typedef double XpDouble4 __attribute__((vector_size(32)));
typedef int64_t XpLong4 __attribute__((vector_size(32)));

#define XP_ABS4(x) ((XpDouble4)((XpLong4)(x)&INT64_MAX))

/* Four consecutive doubles, of which the second is x. It must be positive. */
#define XP_ABOUT4(x) ((XpDouble4)((XpLong4)(XpDouble4){x, x, x, x} + (XpLong4){-1, 0, 1, 2}))
#endif

typedef struct XpDoubleDouble {
    XpDouble4 hi, lo;
} XpDoubleDouble;

#define XP_PICK4(x, a, b, c, d) ((XpDouble4){(x)[a], (x)[b], (x)[c], (x)[d]})
#define XP_DD_PICK(x, ...) ((XpDoubleDouble){XP_PICK4((x).hi, __VA_ARGS__), XP_PICK4((x).lo, __VA_ARGS__)})

/* Knuth's TwoSum: hi + lo, exactly and normalized, whichever of them is the larger. */
XP_INLINE XpDoubleDouble xp_dd_sum(XpDoubleDouble pair)
{
    XpDouble4 sum = pair.hi + pair.lo, virtual_lo = sum - pair.hi;

    return (XpDoubleDouble){sum, (pair.hi - (sum - virtual_lo)) + (pair.lo - virtual_lo)};
}

XP_INLINE XpDoubleDouble xp_dd_add(XpDoubleDouble x, XpDoubleDouble y)
{
    XpDoubleDouble sum = xp_dd_sum((XpDoubleDouble){x.hi, y.hi});

    return xp_dd_sum((XpDoubleDouble){sum.hi, sum.lo + (x.lo + y.lo)});
}

XP_INLINE XpDoubleDouble xp_dd_subtract(XpDoubleDouble x, XpDoubleDouble y)
{
    return xp_dd_add(x, (XpDoubleDouble){-y.hi, -y.lo});
}

XP_INLINE XpDoubleDouble xp_dd_multiply(XpDoubleDouble x, XpDoubleDouble y)
{
    XpDouble4 hi = x.hi * y.hi, lo;

    for (int k = 0; k < 4; k++)
        lo[k] = fma(x.hi[k], y.hi[k], -hi[k]);
    lo += x.hi * y.lo + x.lo * y.hi;
    return (XpDoubleDouble){hi + lo, lo - ((hi + lo) - hi)};
}

XP_INLINE XpDoubleDouble xp_dd_divide(XpDoubleDouble x, XpDoubleDouble y)
{
    XpDoubleDouble first = {x.hi / y.hi, {0}};

    return xp_dd_sum((XpDoubleDouble){first.hi, xp_dd_subtract(x, xp_dd_multiply(first, y)).hi / y.hi});
}

/* at - origin, exactly, an axis to a lane. */
XP_INLINE XpDoubleDouble xp_dd_offset(const double *at, const double *origin, int dims)
{
    return xp_dd_sum((XpDoubleDouble){{at[0], at[1], dims == 3 ? at[2] : 0, 0},
                                      {-origin[0], -origin[1], dims == 3 ? -origin[2] : 0, 0}});
}

/* Rounding is monotone, so if both ends of x +- error round to x.hi, so does all between. A lane is -1 if so. */
XP_INLINE XpLong4 xp_dd_rounds_surely(XpDoubleDouble x, XpDouble4 error)
{
    return (x.hi * 0 == 0) & (x.hi + (x.lo + error) == x.hi) & (x.hi + (x.lo - error) == x.hi);
}

#endif
