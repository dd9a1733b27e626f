/*
 * Bounds on the distance between two primitives, written once for every vector width and for CUDA.
 *
 * Plain arithmetic guesses a point of each, and the vector v between them. The guess is never trusted, so degenerate
 * primitives need no care. It is a certificate: the distance is at most |v|, and at least the width of the gap between
 * the two as they are seen along v. A good guess makes those all but equal.
 *
 * This is a template. Before including it, define
 *   XP_FILTER_FN, XP_UNROLL   as for exact/pair_filter.h;
 *   XpLaneReal                a double in each lane, and lanes_of(x) to make one;
 *   lanes_min, lanes_max      which give their second argument if the first is NaN;
 *   lanes_abs, lanes_sqrt, and lanes_if_less(a, b, then, otherwise).
 */

typedef struct XpLaneVector {
    XpLaneReal x, y, z;
} XpLaneVector;

typedef struct XpDistanceBounds {
    XpLaneReal lo, hi;
} XpDistanceBounds;

XP_FILTER_FN XpLaneVector lanes_minus(XpLaneVector a, XpLaneVector b)
{
    XpLaneVector difference = {a.x - b.x, a.y - b.y, a.z - b.z};

    return difference;
}

/* a + t b */
XP_FILTER_FN XpLaneVector lanes_along(XpLaneVector a, XpLaneReal t, XpLaneVector b)
{
    XpLaneVector sum = {a.x + t * b.x, a.y + t * b.y, a.z + t * b.z};

    return sum;
}

XP_FILTER_FN XpLaneReal lanes_dot(XpLaneVector a, XpLaneVector b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

/* The nearest value in [0, 1]; for NaN, 0. */
XP_FILTER_FN XpLaneReal lanes_share(XpLaneReal t)
{
    return lanes_min(lanes_max(t, lanes_of(0)), lanes_of(1));
}

XP_FILTER_FN XpLaneVector lanes_shorter(XpLaneVector a, XpLaneVector b)
{
    XpLaneReal aa = lanes_dot(a, a), bb = lanes_dot(b, b);
    XpLaneVector shorter = {lanes_if_less(aa, bb, a.x, b.x), lanes_if_less(aa, bb, a.y, b.y),
                            lanes_if_less(aa, bb, a.z, b.z)};

    return shorter;
}

XP_FILTER_FN XpLaneVector guess_point_segment(XpLaneVector p, XpLaneVector b0, XpLaneVector b1)
{
    XpLaneVector r = lanes_minus(b0, p), f = lanes_minus(b1, b0);

    return lanes_along(r, lanes_share(-lanes_dot(r, f) / lanes_dot(f, f)), f);
}

/* Lumelsky's method: the lines' nearest point, clamped, and then projected to the other segment and back. */
XP_FILTER_FN XpLaneVector guess_segments(XpLaneVector a0, XpLaneVector a1, XpLaneVector b0, XpLaneVector b1)
{
    XpLaneVector r = lanes_minus(b0, a0), e = lanes_minus(a1, a0), f = lanes_minus(b1, b0);
    XpLaneReal ee = lanes_dot(e, e), ef = lanes_dot(e, f), ff = lanes_dot(f, f), re = lanes_dot(r, e),
               rf = lanes_dot(r, f);
    XpLaneReal t = lanes_share((lanes_share((re * ff - rf * ef) / (ee * ff - ef * ef)) * ef - rf) / ff);

    return lanes_along(lanes_along(r, t, f), -lanes_share((t * ef + re) / ee), e);
}

/* To the foot of a point on a triangle's plane, or if that is outside the triangle, to some other point of it. */
XP_FILTER_FN XpLaneVector guess_point_face(XpLaneVector p, const XpLaneVector *b)
{
    XpLaneVector r = lanes_minus(b[0], p), e = lanes_minus(b[1], b[0]), f = lanes_minus(b[2], b[0]);
    XpLaneReal ee = lanes_dot(e, e), ef = lanes_dot(e, f), ff = lanes_dot(f, f), re = lanes_dot(r, e),
               rf = lanes_dot(r, f);
    XpLaneReal scale = 1 / (ee * ff - ef * ef), s = lanes_share((rf * ef - re * ff) * scale);

    return lanes_along(lanes_along(r, s, e), lanes_min(lanes_share((re * ef - rf * ee) * scale), 1 - s), f);
}

/* The same from a segment's point that is nearest to that plane. */
XP_FILTER_FN XpLaneVector guess_segment_face(XpLaneVector a0, XpLaneVector a1, const XpLaneVector *b)
{
    XpLaneVector d = lanes_minus(a1, a0), e = lanes_minus(b[1], b[0]), f = lanes_minus(b[2], b[0]);
    XpLaneVector n = {e.y * f.z - e.z * f.y, e.z * f.x - e.x * f.z, e.x * f.y - e.y * f.x};

    return guess_point_face(lanes_along(a0, lanes_share(lanes_dot(lanes_minus(b[0], a0), n) / lanes_dot(d, n)), d), b);
}

XP_FILTER_FN XpLaneVector guess_segment_triangle(XpLaneVector a0, XpLaneVector a1, const XpLaneVector *b)
{
    XpLaneVector v = guess_segment_face(a0, a1, b);

    XP_UNROLL
    for (int j = 0; j < 3; j++)
        v = lanes_shorter(v, guess_segments(a0, a1, b[j], b[(j + 1) % 3]));
    return v;
}

XP_FILTER_FN XpLaneVector guess(const XpLaneVector *a, int a_corners, const XpLaneVector *b, int b_corners)
{
    XpLaneVector zero = {lanes_of(0), lanes_of(0), lanes_of(0)}, v = lanes_minus(b[0], a[0]);

    if (b_corners < 3)
        return a_corners == 1 ? guess_point_segment(a[0], b[0], b[1]) : guess_segments(a[0], a[1], b[0], b[1]);
    if (a_corners == 2)
        return guess_segment_triangle(a[0], a[1], b);
    if (a_corners == 1)
        v = guess_point_face(a[0], b);
    XP_UNROLL
    for (int i = 0; i < 3; i++)
        if (a_corners == 1)
            v = lanes_shorter(v, guess_point_segment(a[0], b[i], b[(i + 1) % 3]));
        else
            v = lanes_shorter(lanes_shorter(v, guess_segment_triangle(a[i], a[(i + 1) % 3], b)),
                              lanes_minus(zero, guess_segment_face(b[i], b[(i + 1) % 3], a)));
    return v;
}

/*
 * Both arrays have three corners, of which `a` uses no more than `b`. They are moved to a's first corner. Let M be the
 * greatest coordinate then, and u = 2^-53.
 *
 * Whatever the shares, they name a point of each primitive, or one within u M of it. v comes from the corners by at
 * most 12 roundings of values under 4M, so it is within 50 u M of the vector between those points along each axis, and
 * 87 u M in all. Its length errs by 14 u M more. A corner's height along v errs by 7 u M, their difference by 18 u M,
 * and dividing by the length adds 14 u M. So a margin of 2^-46 M = 128 u M covers either bound and its own rounding.
 *
 * The 2^-1000 keeps the length from underflow, and then the 2^-500 covers that of the heights. Unless M < 2^500 the
 * margin overflows, and the bounds are 0 and infinity.
 */
XP_FILTER_FN XpDistanceBounds bound_distance(XpLaneVector *a, int a_corners, XpLaneVector *b, int b_corners)
{
    XpLaneVector origin = a[0];
    XpLaneReal most = lanes_of(0), near = lanes_of(INFINITY), far = lanes_of(0);

    XP_UNROLL
    for (int i = 0; i < 6; i++) {
        XpLaneVector *p = i < 3 ? &a[i] : &b[i - 3];

        *p = lanes_minus(*p, origin);
        if (i > 0 && (i < 3 ? i < a_corners : i - 3 < b_corners))
            most = lanes_max(lanes_max(most, lanes_abs(p->x)), lanes_max(lanes_abs(p->y), lanes_abs(p->z)));
    }

    XpLaneVector v = guess(a, a_corners, b, b_corners);
    XpLaneReal length = lanes_sqrt(lanes_dot(v, v) + 0x1p-1000), margin = most * 0x1p524 * 0x1p-570 + 0x1p-500;

    XP_UNROLL
    for (int i = 0; i < 3; i++) {
        far = i > 0 && i < a_corners ? lanes_max(far, lanes_dot(v, a[i])) : far;
        near = i < b_corners ? lanes_min(near, lanes_dot(v, b[i])) : near;
    }

    XpDistanceBounds bounds = {lanes_max((near - far) / length - margin, lanes_of(0)),
                               lanes_min(length + margin, lanes_of(INFINITY))};

    return bounds;
}
