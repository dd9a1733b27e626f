/* Vectors in space in double-double, each with its permanent, for error bounds. The fourth lane is spare. */
#ifndef XP_EXACT_DD_VECTOR_H
#define XP_EXACT_DD_VECTOR_H

#include "exact/double_double.h"

/* A vector in double-double, and the same expression with every product made positive. */
typedef struct XpDdVector {
    XpDoubleDouble value;
    XpDouble4 permanent;
} XpDdVector;

XP_INLINE XpDdVector xp_ddv_exact(XpDoubleDouble value)
{
    return (XpDdVector){value, XP_ABS4(value.hi)};
}

/* at - origin, exactly. Its size is added to `extent`. */
XP_INLINE XpDdVector xp_ddv_between(const double *at, const double *origin, XpDouble4 *extent)
{
    XpDoubleDouble offset = xp_dd_offset(at, origin, 3);

    *extent += XP_ABS4(offset.hi);
    return (XpDdVector){offset, XP_ABS4(offset.hi)};
}

XP_INLINE XpDdVector xp_ddv_times(XpDdVector a, XpDdVector b)
{
    return (XpDdVector){xp_dd_multiply(a.value, b.value), a.permanent * b.permanent};
}

XP_INLINE XpDdVector xp_ddv_plus(XpDdVector a, XpDdVector b)
{
    return (XpDdVector){xp_dd_add(a.value, b.value), a.permanent + b.permanent};
}

#define XP_DDV_PICK(v, ...) ((XpDdVector){XP_DD_PICK((v).value, __VA_ARGS__), XP_PICK4((v).permanent, __VA_ARGS__)})

XP_INLINE XpDdVector xp_ddv_cross(XpDdVector a, XpDdVector b)
{
    XpDdVector left = xp_ddv_times(XP_DDV_PICK(a, 1, 2, 0, 3), XP_DDV_PICK(b, 2, 0, 1, 3));
    XpDdVector right = xp_ddv_times(XP_DDV_PICK(a, 2, 0, 1, 3), XP_DDV_PICK(b, 1, 2, 0, 3));

    return (XpDdVector){xp_dd_subtract(left.value, right.value), left.permanent + right.permanent};
}

/* In every lane. */
XP_INLINE XpDdVector xp_ddv_dot(XpDdVector a, XpDdVector b)
{
    XpDdVector terms = xp_ddv_times(a, b);

    return xp_ddv_plus(xp_ddv_plus(XP_DDV_PICK(terms, 0, 0, 0, 0), XP_DDV_PICK(terms, 1, 1, 1, 1)),
                       XP_DDV_PICK(terms, 2, 2, 2, 2));
}

#endif
