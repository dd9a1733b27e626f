/*
 * The CPU's floating-point filter: two determinants, each with a forward error bound in the manner of Shewchuk's.
 *
 * This is a template. Define XP_REAL as double or a vector of doubles, and XP_ABS(x), before including it.
 *
 * With u = 2^-53, each operation gives (exact result)(1 + d) + e, where |d| <= u, and e is 0 but for a product that
 * underflows, where |e| <= 2^-1075. The `permanent` is the same expression with every product made positive. An
 * overflow anywhere makes the permanent infinite or NaN, and then no comparison with the bound holds.
 */

typedef struct XpEstimate {
    XP_REAL value, bound; /* the exact value is within `bound` of `value` */
} XpEstimate;

/*
 * ux * vy - uy * vx, for rounded differences u and v.
 *
 * Each monomial meets 4 roundings (two differences, a product, the subtraction), so the error is at most ((1 + u)^4 -
 * 1) times the exact permanent, which the computed one misses by as many. 5u covers both and the bound's own rounding.
 * The two underflows are far below 2^-1000.
 */
XP_INLINE XpEstimate xp_estimate_cross(XP_REAL ux, XP_REAL uy, XP_REAL vx, XP_REAL vy)
{
    XP_REAL left = ux * vy, right = uy * vx;

    return (XpEstimate){left - right, (XP_ABS(left) + XP_ABS(right)) * 0x5p-53 + 0x1p-1000};
}

/*
 * det[a - d; b - d; c - d].
 *
 * Each monomial meets at most 8 roundings (three differences, two products, three sums), and 9u covers them as 5u does
 * above. Underflow in a minor, at most 2^-1074, is then multiplied by a z, however large: the 2^-500 in each minor's
 * permanent allows for that. The 2^-1000 allows for underflow in the outer products and in the bound.
 */
XP_INLINE XpEstimate xp_estimate_orient3d(const XP_REAL *a, const XP_REAL *b, const XP_REAL *c, const XP_REAL *d)
{
    XP_REAL ax = a[0] - d[0], ay = a[1] - d[1], az = a[2] - d[2];
    XP_REAL bx = b[0] - d[0], by = b[1] - d[1], bz = b[2] - d[2];
    XP_REAL cx = c[0] - d[0], cy = c[1] - d[1], cz = c[2] - d[2];
    XP_REAL bc = bx * cy, cb = cx * by, ca = cx * ay, ac = ax * cy, ab = ax * by, ba = bx * ay;
    XP_REAL permanent = (XP_ABS(bc) + XP_ABS(cb) + 0x1p-500) * XP_ABS(az) +
                        (XP_ABS(ca) + XP_ABS(ac) + 0x1p-500) * XP_ABS(bz) +
                        (XP_ABS(ab) + XP_ABS(ba) + 0x1p-500) * XP_ABS(cz);

    return (XpEstimate){(bc - cb) * az + (ca - ac) * bz + (ab - ba) * cz, permanent * 0x9p-53 + 0x1p-1000};
}
