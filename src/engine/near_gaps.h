/* Lower bounds, in floats, on the squared distances to a node's children. For the kernel alone to include. */
#ifndef XP_ENGINE_NEAR_GAPS_H
#define XP_ENGINE_NEAR_GAPS_H

#include "engine/rough.h"

/* What a squared gap must exceed to be surely beyond an upper bound. */
XP_INLINE float square_of(double upper_bound)
{
    return upper_bound < 0 ? -1 : (float)(upper_bound * upper_bound * (1 + 0x1p-19) + 0x1p-100);
}

/* The primitive that walks. Its longest edge is from its first corner to its second. */
typedef struct Walker {
    XpBox box;
    double corners[3][3], girth;
    float normal[3]; /* of a triangle, roughly */
    int count;
} Walker;

typedef struct Boxes {
    XpFloatLanes lo[3], hi[3];
} Boxes;

/*
 * The squared distance between boxes. Rounding the walker's bound to a float moves it by 2^-24 of itself, which is at
 * most that of the node's bound, for which that was widened, and of the gap. So the result is too great by under 2^-20
 * of itself, but for underflow; see square_of. A NaN counts as no gap.
 */
XP_INLINE XpFloatLanes box_gaps(const Boxes *boxes, const XpBox *box, const double *origin)
{
    XpFloatLanes sum = {0};

    XP_UNROLL
    for (int k = 0; k < 3; k++) {
        XpFloatLanes gap = xp_floats_max(boxes->lo[k] - (float)(box->hi[k] - origin[k]),
                                         xp_floats_max((float)(box->lo[k] - origin[k]) - boxes->hi[k], XP_FLOATS(0)));

        sum += gap * gap;
    }
    return sum;
}

/* The width of the gap from the boxes to the corners, as they are seen along v. */
XP_INLINE XpFloatLanes gap_along(const Boxes *boxes, float (*corners)[3], const XpFloatLanes *v)
{
    XpFloatLanes near = XP_FLOATS(INFINITY), far = {0};

    for (int i = 0; i < 3; i++)
        near = xp_floats_min(near, v[0] * corners[i][0] + v[1] * corners[i][1] + v[2] * corners[i][2]);
    for (int k = 0; k < 3; k++)
        far += xp_floats_max(v[k] * boxes->lo[k], v[k] * boxes->hi[k]);
    return (near - far) / xp_floats_sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2] + 0x1p-100F);
}

/* From a point of each box to the longest edge. Two alternating projections bring that close to the shortest way. */
XP_INLINE void guess_way(const Boxes *boxes, float (*corners)[3], XpFloatLanes *v)
{
    float e[3], square = 0;
    XpFloatLanes at[3];

    for (int k = 0; k < 3; k++) {
        e[k] = corners[1][k] - corners[0][k];
        square += e[k] * e[k];
        at[k] = (boxes->lo[k] + boxes->hi[k]) / 2;
    }
    for (int round = 0; round < 2; round++) {
        XpFloatLanes t =
            ((at[0] - corners[0][0]) * e[0] + (at[1] - corners[0][1]) * e[1] + (at[2] - corners[0][2]) * e[2]) *
            (1 / square);

        t = xp_floats_min(xp_floats_max(t, XP_FLOATS(0)), XP_FLOATS(1));
        for (int k = 0; k < 3; k++) {
            XpFloatLanes on_edge = corners[0][k] + t * e[k];

            v[k] = on_edge - at[k];
            at[k] = xp_floats_min(xp_floats_max(on_edge, boxes->lo[k]), boxes->hi[k]);
        }
    }
}

/*
 * The same for a walker that lies aslant in a large box, by a certificate as in exact/pair_bounds.h. With M the sum of
 * all magnitudes, a height errs by under 2^-22 M, and the quotient by 2^-20 M. Unless M < 2^40, the margin overflows.
 */
static __attribute__((unused)) XpFloatLanes oblique_gaps(const Boxes *boxes, const Walker *w, const double *origin)
{
    XpFloatLanes v[3], size = {0};
    float corners[3][3];

    for (int k = 0; k < 3; k++) {
        for (int i = 0; i < 3; i++) {
            corners[i][k] = (float)(w->corners[i][k] - origin[k]);
            size += fabsf(corners[i][k]);
        }
        size += xp_floats_max(-boxes->lo[k], boxes->lo[k]) + xp_floats_max(-boxes->hi[k], boxes->hi[k]);
    }
    guess_way(boxes, corners, v);

    XpFloatLanes gap = gap_along(boxes, corners, v);

    for (int way = -1; way <= 1 && w->count == 3; way += 2) {
        for (int k = 0; k < 3; k++)
            v[k] = XP_FLOATS((float)way * w->normal[k]);
        gap = xp_floats_max(gap_along(boxes, corners, v), gap);
    }
    gap = xp_floats_max(gap - (size * 0x1p88F * 0x1p-107F + 0x1p-50F), XP_FLOATS(0));
    return gap * gap;
}

/* The vector to some points from the nearest of the walker's longest edge, which is `e` from its first corner. */
XP_INLINE void way_from_edge(XpFloatLanes *v, const float *e)
{
    XpFloatLanes t = (v[0] * e[0] + v[1] * e[1] + v[2] * e[2]) * (1 / (e[0] * e[0] + e[1] * e[1] + e[2] * e[2]));

    t = xp_floats_min(xp_floats_max(t, XP_FLOATS(0)), XP_FLOATS(1));
    XP_UNROLL
    for (int k = 0; k < 3; k++)
        v[k] -= t * e[k];
}

/* Some triangles, each as a corner and two edges e and f from it, with what every point's guess needs. */
typedef struct Faces {
    XpFloatLanes corner[3], e[3], f[3], ee, ef, ff, per_ee, per_ff, per_gg, per_area, size;
} Faces;

XP_INLINE XpFloatLanes dot_of(const XpFloatLanes *a, const XpFloatLanes *b)
{
    return xp_floats_fused(a[2], b[2], xp_floats_fused(a[1], b[1], a[0] * b[0]));
}

XP_INLINE XpFloatLanes clamped(XpFloatLanes x, XpFloatLanes most)
{
    return xp_floats_min(xp_floats_max(x, XP_FLOATS(0)), most);
}

XP_INLINE void set_faces(Faces *t, const XpRoughTriangles *rough, int vector)
{
    t->size = XP_FLOATS(0);
    XP_UNROLL
    for (int k = 0; k < 3; k++) {
        t->corner[k] = rough->corners[0][k].vectors[vector];
        t->e[k] = rough->corners[1][k].vectors[vector] - t->corner[k];
        t->f[k] = rough->corners[2][k].vectors[vector] - t->corner[k];
        t->size += xp_floats_abs(t->corner[k]) + xp_floats_abs(t->e[k]) + xp_floats_abs(t->f[k]);
    }
    t->ee = dot_of(t->e, t->e);
    t->ef = dot_of(t->e, t->f);
    t->ff = dot_of(t->f, t->f);
    t->per_ee = -xp_floats_rough_inverse(t->ee);
    t->per_ff = -xp_floats_rough_inverse(t->ff);
    t->per_gg = xp_floats_rough_inverse(t->ee - 2 * t->ef + t->ff);
    t->per_area = xp_floats_rough_inverse(t->ee * t->ff - t->ef * t->ef);
}

/*
 * The certificate of oblique_gaps for triangles, along a vector v from the walker to a point of each, whose length is
 * an upper bound. `r` is from the walker to their corners, `far` the walker's own height along v, and `size` the sum of
 * its magnitudes. Where v is nearly the shortest way, both bounds are within the second order of the truth.
 */
XP_INLINE XpFloatLanes gaps_along(const Faces *t, const XpFloatLanes *r, const XpFloatLanes *v, XpFloatLanes far,
                                  XpFloatLanes size, XpFloatLanes *most)
{
    XpFloatLanes near = dot_of(v, r) + xp_floats_min(xp_floats_min(dot_of(v, t->e), dot_of(v, t->f)), XP_FLOATS(0));
    XpFloatLanes margin = (t->size + size) * 0x1p88F * 0x1p-107F + 0x1p-50F,
                 length = xp_floats_sqrt(dot_of(v, v) + 0x1p-100F);
    XpFloatLanes gap = xp_floats_max((near - far) / length - margin, XP_FLOATS(0));

    *most = length + margin;
    return gap * gap;
}

/* From a point. The guess is its foot, or that on the far edge, and then a step of coordinate descent along each other.
 */
XP_INLINE XpFloatLanes point_gaps(const Faces *t, const XpFloatLanes *point, XpFloatLanes *most)
{
    XpFloatLanes r[3] = {t->corner[0] - point[0], t->corner[1] - point[1], t->corner[2] - point[2]}, v[3];
    XpFloatLanes re = dot_of(r, t->e), rf = dot_of(r, t->f), one = XP_FLOATS(1);
    XpFloatLanes s = xp_floats_fused(rf, t->ef, -re * t->ff) * t->per_area,
                 u = xp_floats_fused(re, t->ef, -rf * t->ee) * t->per_area;
    XpIntLanes is_beyond = s + u > 1;

    s = (XpFloatLanes)((is_beyond & (XpIntLanes)((rf - re + (t->ff - t->ef)) * t->per_gg)) |
                       (~is_beyond & (XpIntLanes)s));
    s = clamped(s, one);
    u = clamped(xp_floats_fused(s, t->ef, rf) * t->per_ff, one - s);
    s = clamped(xp_floats_fused(u, t->ef, re) * t->per_ee, one - u);
    XP_UNROLL
    for (int k = 0; k < 3; k++)
        v[k] = xp_floats_fused(u, t->f[k], xp_floats_fused(s, t->e[k], r[k]));
    return gaps_along(t, r, v, XP_FLOATS(0),
                      xp_floats_abs(point[0]) + xp_floats_abs(point[1]) + xp_floats_abs(point[2]), most);
}

/* From any walker, whose first corner is their origin. The guess is from its longest edge to their centres. */
XP_INLINE XpFloatLanes triangle_gaps(const Faces *t, const Walker *w, XpFloatLanes *most)
{
    XpFloatLanes v[3], far = {0};
    float edges[2][3], size = 0;

    if (w->count == 1)
        return point_gaps(t, (XpFloatLanes[3]){{0}}, most);
    XP_UNROLL
    for (int k = 0; k < 3; k++) {
        v[k] = t->corner[k] + (t->e[k] + t->f[k]) * (1.0F / 3);
        for (int i = 0; i < 2; i++) {
            edges[i][k] = (float)(w->corners[i + 1][k] - w->corners[0][k]);
            size += fabsf(edges[i][k]);
        }
    }
    way_from_edge(v, edges[0]);
    for (int i = 0; i < 2; i++)
        far = xp_floats_max(v[0] * edges[i][0] + v[1] * edges[i][1] + v[2] * edges[i][2], far);
    return gaps_along(t, t->corner, v, far, XP_FLOATS(size), most);
}

static inline void set_corners(Walker *w, XpSimplex s)
{
    double longest = -1, normal[3], size = 0;
    int first = 0;

    for (int i = 0; i < 3 && s.corners == 3; i++) {
        const double *p = s.v[i], *q = s.v[(i + 1) % 3];
        double length = fabs(q[0] - p[0]) + fabs(q[1] - p[1]) + fabs(q[2] - p[2]);

        first = length > longest ? i : first;
        longest = XP_MAX(longest, length);
    }
    for (int i = 0; i < 3; i++)
        for (int k = 0; k < 3; k++)
            w->corners[i][k] = k < s.dims ? s.v[(first + i) % 3][k] : 0;
    w->count = s.corners;
    if (s.corners < 3)
        return;
    for (int k = 0; k < 3; k++) {
        int u = XP_VIEW_U(k), v = XP_VIEW_V(k);
        const double *p = w->corners[0], *q = w->corners[1], *r = w->corners[2];

        normal[k] = (q[u] - p[u]) * (r[v] - p[v]) - (q[v] - p[v]) * (r[u] - p[u]);
        size += fabs(normal[k]);
    }
    for (int k = 0; k < 3; k++)
        w->normal[k] = size > 0 && isfinite(size) ? (float)(normal[k] / size) : 0;
}

XP_INLINE Boxes boxes_of(const XpBvhNode *node, int first)
{
    Boxes boxes;

    XP_UNROLL
    for (int k = 0; k < 3; k++) {
        boxes.lo[k] = xp_lanes_load(node->lo[k] + first);
        boxes.hi[k] = xp_lanes_load(node->hi[k] + first);
    }
    return boxes;
}

XP_INLINE XpFloatLanes child_gaps(const XpBvhNode *node, int first, const Walker *w)
{
    Boxes boxes = boxes_of(node, first);
    XpFloatLanes gap = box_gaps(&boxes, &w->box, node->origin);

    if (2 * w->girth > node->side) {
        Boxes copy = boxes;

        gap = xp_floats_max(oblique_gaps(&copy, w, node->origin), gap);
    }
    return gap;
}

#endif
