/*
 * Eight triangles in floats, a triangle to a lane, and the tests that rule them out before the filter. For kernels
 * alone to include.
 *
 * Let P and Q be the reaches of an oriented bound (engine/oriented_bounds.h) and of the triangles, and e = 2^-24. Their
 * corners are rounded to floats, which moves each point of a triangle by at most eQ in any coordinate.
 *
 * A slab: a corner's height over its middle has terms that sum to P + Q at most, and each meets under six more
 * roundings. A triangle misses it if all its corners are beyond the slack on one side.
 *
 * A tube: an edge d from q passes its line on the side s = det(q - p, d, axis) = axis . (q x d) + moment . d. Let D be
 * the sum of d's magnitudes; the axis's is at most 1. Moving the line by r in each coordinate changes s by rD at most;
 * and its terms sum to (P + Q) D at most, and each meets under twelve roundings. A line misses a triangle if it passes
 * two of its edges on opposite sides. If two sides are beyond D times the slack, so do all the tube's lines. If all
 * three are, on one side, those lines all go through the triangle, and so what meets its plane in the tube is in it.
 *
 * Either way the roundings come to under 14e(P + Q), and 32e(P + Q) is allowed, with 2^-100 for underflow. A NaN rules
 * out nothing.
 */
#ifndef XP_ENGINE_ROUGH_H
#define XP_ENGINE_ROUGH_H

#include "engine/oriented_bounds.h"
#include "index/bvh.h"
#include "index/lanes.h"

/* Lanes beyond the eighth, where a vector has so many, repeat the first. */
#define XP_ROUGH_VECTORS ((XP_LEAF_SIZE + XP_FLOAT_LANES - 1) / XP_FLOAT_LANES)
#define XP_EACH_VECTOR(v)                                                                                              \
    XP_UNROLL                                                                                                          \
    for (int v = 0; v < XP_ROUGH_VECTORS; v++)

typedef union XpRoughReal {
    XpFloatLanes vectors[XP_ROUGH_VECTORS];
    float of[XP_LEAF_SIZE];
} XpRoughReal;

typedef struct XpRoughTriangles {
    XpRoughReal corners[3][3]; /* by corner and axis */
    float slack;               /* for their own roundings */
} XpRoughTriangles;

/* Where the corners of some triangles are. */
typedef struct XpCornerPointers {
    const double *of[3][XP_LEAF_SIZE];
} XpCornerPointers;

XP_INLINE void xp_point_at_triangle(XpCornerPointers *to, int lane, const XpShapes *shapes, uint32_t triangle)
{
    XP_UNROLL
    for (int i = 0; i < 3; i++)
        to->of[i][lane] = xp_primitive_corner(shapes, triangle, i);
}

XP_INLINE void xp_point_at_leaf(XpCornerPointers *to, const XpShapes *mesh, const uint32_t *triangles)
{
#pragma GCC unroll 24
    for (int i = 0; i < 3 * XP_LEAF_SIZE; i++)
        to->of[i % 3][i / 3] = mesh->coords.at + (size_t)3 * mesh->corners.at[triangles[i / 3]].of[i % 3];
}

XP_INLINE void xp_rough_load(XpRoughTriangles *rough, const XpCornerPointers *from, const double *origin, double reach)
{
    rough->slack = reach < XP_ORIENTED_REACH ? (float)(reach * XP_ORIENTED_ERROR) : INFINITY;
    XP_UNROLL
    for (int i = 0; i < 3; i++)
        XP_EACH_VECTOR(v)
        {
            XpFloatLanes xyz[3];

            xp_floats_gather_points(xyz, from->of[i] + v * XP_FLOAT_LANES, origin);
            XP_UNROLL
            for (int k = 0; k < 3; k++)
                rough->corners[i][k].vectors[v] = xyz[k];
        }
}

/* Their Pluecker coordinates. */
typedef struct XpRoughEdges {
    XpRoughReal along[3][3], moments[3][3], size; /* the last is the greatest D of each triangle */
    float slack;
} XpRoughEdges;

XP_INLINE void xp_rough_edges_of(XpRoughEdges *edges, const XpRoughTriangles *rough)
{
    edges->slack = rough->slack;
    XP_EACH_VECTOR(v)
    {
        XpFloatLanes most = XP_FLOATS(0x1p-20F * 0x1p-20F);

        XP_UNROLL
        for (int i = 0; i < 3; i++) {
            XpFloatLanes q[3], d[3];

            XP_UNROLL
            for (int k = 0; k < 3; k++) {
                q[k] = rough->corners[i][k].vectors[v];
                d[k] = edges->along[i][k].vectors[v] = rough->corners[(i + 1) % 3][k].vectors[v] - q[k];
            }
            most = xp_floats_max(most, xp_floats_abs(d[0]) + xp_floats_abs(d[1]) + xp_floats_abs(d[2]));
            XP_UNROLL
            for (int k = 0; k < 3; k++)
                edges->moments[i][k].vectors[v] = q[(k + 1) % 3] * d[(k + 2) % 3] - q[(k + 2) % 3] * d[(k + 1) % 3];
        }
        edges->size.vectors[v] = most;
    }
}

/* sum + the dot product of each lane's vector with one. */
XP_INLINE XpFloatLanes xp_rough_dot(XpFloatLanes sum, const XpRoughReal *each, int v, const float *one)
{
    XP_UNROLL
    for (int k = 0; k < 3; k++)
        sum = xp_floats_add_product(sum, each[k].vectors[v], one[k]);
    return sum;
}

/*
 * These give the triangles that may meet the oriented bound. Bits beyond their number are noise. `through` gets those
 * that all the tube's lines go through.
 */
XP_INLINE unsigned xp_tube_meets(const XpRoughEdges *edges, const XpOrientedBound *tube, unsigned *through)
{
    unsigned misses = 0;

    *through = 0;
    XP_EACH_VECTOR(v)
    {
        XpFloatLanes s[3], slack = edges->size.vectors[v] * (tube->slack + edges->slack);

        XP_UNROLL
        for (int i = 0; i < 3; i++)
            s[i] = xp_rough_dot(xp_rough_dot(XP_FLOATS(0), edges->moments[i], v, tube->axis), edges->along[i], v,
                                tube->moment);

        XpFloatLanes apart = xp_floats_min(xp_floats_greatest(s), -xp_floats_least(s));

        misses |= xp_floats_greater(apart, slack) << v * XP_FLOAT_LANES;
        *through |= xp_floats_greater(-slack, apart) << v * XP_FLOAT_LANES;
    }
    return ~misses;
}

XP_INLINE unsigned xp_slab_meets(const XpRoughTriangles *rough, const XpOrientedBound *slab)
{
    unsigned misses = 0;

    XP_EACH_VECTOR(v)
    {
        XpFloatLanes s[3];

        XP_UNROLL
        for (int i = 0; i < 3; i++)
            s[i] = xp_rough_dot(XP_FLOATS(-slab->moment[0]), rough->corners[i], v, slab->axis);
        misses |= xp_floats_greater(xp_floats_max(xp_floats_least(s), -xp_floats_greatest(s)),
                                    XP_FLOATS(slab->slack + rough->slack))
                  << v * XP_FLOAT_LANES;
    }
    return ~misses;
}

#endif
