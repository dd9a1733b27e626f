/*
 * The floating-point filter in doubles: polynomials, each with a forward error bound in the manner of Shewchuk's.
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

/* u . v, for rounded differences. Each monomial meets at most 5 roundings, which 6u covers. */
XP_INLINE XpEstimate xp_estimate_dot(const XP_REAL *u, const XP_REAL *v)
{
    XP_REAL x = u[0] * v[0], y = u[1] * v[1], z = u[2] * v[2];

    return (XpEstimate){x + y + z, (XP_ABS(x) + XP_ABS(y) + XP_ABS(z)) * 0x6p-53 + 0x1p-1000};
}

/* (p x q) . (r x s), likewise. Each monomial meets at most 11 roundings. Underflow is allowed for as in orient3d. */
XP_INLINE XpEstimate xp_estimate_cross_dot(const XP_REAL *p, const XP_REAL *q, const XP_REAL *r, const XP_REAL *s)
{
    XP_REAL sum = {0}, permanent = {0};

    for (int k = 0; k < 3; k++) {
        int u = (k + 1) % 3, v = (k + 2) % 3;
        XP_REAL a = p[u] * q[v], b = p[v] * q[u], c = r[u] * s[v], d = r[v] * s[u];

        sum += (a - b) * (c - d);
        permanent += (XP_ABS(a) + XP_ABS(b) + 0x1p-500) * (XP_ABS(c) + XP_ABS(d) + 0x1p-500);
    }
    return (XpEstimate){sum, permanent * 0xcp-53 + 0x1p-1000};
}

/*
 * The determinant of a, b and c, taken from d and lifted to the paraboloid.
 *
 * Each monomial meets at most 11 roundings. With la the square of a's distance and so on, the permanent is at most
 * la lb + lb lc + lc la, since |bx cy| + |cx by| <= (lb + lc) / 2. So 16u of that covers them. An underflow is then
 * multiplied by no more than the three squares.
 */
XP_INLINE XpEstimate xp_estimate_incircle(const XP_REAL *a, const XP_REAL *b, const XP_REAL *c, const XP_REAL *d)
{
    XP_REAL ax = a[0] - d[0], ay = a[1] - d[1], bx = b[0] - d[0], by = b[1] - d[1], cx = c[0] - d[0], cy = c[1] - d[1];
    XP_REAL la = ax * ax + ay * ay, lb = bx * bx + by * by, lc = cx * cx + cy * cy;

    return (XpEstimate){la * (bx * cy - cx * by) + lb * (cx * ay - ax * cy) + lc * (ax * by - bx * ay),
                        (la * (lb + lc) + lb * lc) * 0x1p-49 + (la + lb + lc + 1.0) * 0x1p-1000};
}
