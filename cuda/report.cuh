/*
 * Makes findings of a search's items, once they are in order, with a thread for each. Crossings and distances are
 * rounded by the CPU's own double-double code. A value is given only if it is certainly the correct rounding, so it has
 * the CPU's bits. Any other finding keeps the search's verdict, and the host takes it from there.
 */
#pragma once

#include "double4.cuh"

#include "exact/closest_filter.h"
#include "exact/implicit_filter.h"
#include "geom/ray_filter.h"

XP_INLINE XpGpuPair pair_of(XpGpuItem item)
{
    return {(uint32_t)item.major, item.minor - 1};
}

XP_INLINE XpFinding finding_of(const XpGpuSearch &search, XpGpuItem item)
{
    XpGpuPair pair = pair_of(item);
    XpFinding finding = {
        search.probe.primitives[pair.probe].chunk, Stored(search.probe, pair.probe).index, 0, 0, 0, item.value};

    if (item.value != XP_DECLINED) {
        Stored other(search.build, pair.build);

        finding.chunk = search.build.primitives[pair.build].chunk;
        finding.primitive = other.index;
        finding.object = other.chain().object;
    }
    return finding;
}

XP_KERNEL xp_report(XpGpuReport r)
{
    if (thread_index() < r.search.room)
        ((XpFinding *)r.findings)[thread_index()] = finding_of(r.search, r.search.found[thread_index()]);
}

namespace bounded
{

typedef const double *XpLanePoint;

XP_INLINE XpSigns certain_signs(XpEstimate e)
{
    return {e.value > e.bound, -e.value > e.bound};
}

XP_INLINE XpSigns lanes_orient2d(XpLanePoint a, XpLanePoint b, XpLanePoint c)
{
    return certain_signs(xp_estimate_cross(b[0] - a[0], b[1] - a[1], c[0] - a[0], c[1] - a[1]));
}

XP_INLINE XpSigns lanes_orient3d(XpLanePoint a, XpLanePoint b, XpLanePoint c, XpLanePoint d)
{
    return certain_signs(xp_estimate_orient3d(a, b, c, d));
}

#include "exact/pair_filter.h"

} // namespace bounded

/* Those at the ends of a segment of a line, if it has any; else NULL. */
XP_INLINE const double *measures_of(Stored segment)
{
    const XpChain &line = segment.chain();

    return line.type == XP_LINE && segment.chunk.measures
               ? segment.chunk.measures + line.first_measure + (segment.index - line.first_primitive)
               : NULL;
}

/* Where an edge of `own` crosses the other, and the measure there. Returns whether all four values are certain. */
XP_INLINE bool round_crossing(Simplex own, int edge, Simplex other, const double *measures, double *values)
{
    Point from = own[edge], to = own[(edge + 1) % 3];
    double starts[4] = {from.x, from.y, from.z, measures ? measures[0] : 0};
    double ends[4] = {to.x, to.y, to.z, measures ? measures[1] : 0};
    XpImplicitPoint at = {
        own.at(edge), own.at((edge + 1) % 3), {other.at(0), other.at(1), other.at(2)}, XP_AT_PLANE, 0, 3};
    XpImplicitPoint in_plan = {at.from, at.to, {at.cut[0], at.cut[1]}, XP_AT_LINE, XP_Z, 2};
    unsigned certain =
        dd_interpolate(own.dims == 3 ? dd_fraction(&at) : dd_fraction(&in_plan), starts, ends, 4, values);

#pragma unroll
    for (int i = 0; i < 4; i++)
        if (starts[i] == ends[i] && fabs(starts[i]) < INFINITY) {
            values[i] = starts[i];
            certain |= 1 << i;
        }
    values[3] = measures ? values[3] : NAN;
    return certain == 15;
}

/* Is it one of several triangles of a face? Those can give the same row, which the host must see to. */
XP_INLINE bool has_siblings(Stored triangle)
{
    const XpChain &chain = triangle.chain();
    uint32_t own = triangle.index, face = triangle.primitive().number;

    return (own > chain.first_primitive && primitive_of(triangle.chunk, own - 1).number == face) ||
           (own + 1 < chain.first_primitive + chain.primitive_count &&
            primitive_of(triangle.chunk, own + 1).number == face);
}

/* A bit for each edge that pierces the other triangle, those of `s` first; or 0 unless just two do, and the rest miss.
 */
XP_INLINE unsigned piercing_edges(Simplex s, Simplex t)
{
    const double *own[3] = {s.at(0), s.at(1), s.at(2)}, *other[3] = {t.at(0), t.at(1), t.at(2)};
    bounded::XpFilterResult edges[6] = {};
    unsigned crossing = 0, missing = 0;

    bounded::filter_triangles(own, other, 1, edges);
#pragma unroll
    for (int i = 0; i < 6; i++) {
        crossing |= edges[i].cross << i;
        missing |= edges[i].miss << i;
    }
    return __popc(crossing) == 2 && (crossing | missing) == 63 ? crossing : 0;
}

/* The edges whose crossings are needed, as above. Two segments give one point twice, each with its own measure. */
XP_INLINE unsigned edges_to_round(const XpGpuSearch &search, XpGpuPair pair)
{
    Stored probe(search.probe, pair.probe), build(search.build, pair.build);
    Simplex s = simplex_of(search.probe, pair.probe), t = simplex_of(search.build, pair.build);

    if (probe.primitive().hidden || build.primitive().hidden)
        return 0;
    if (s.corners == 2 || t.corners == 2)
        return (s.corners == 2) | (t.corners == 2) << 3;
    return has_siblings(probe) || has_siblings(build) ? 0 : piercing_edges(s, t);
}

XP_KERNEL xp_report_crossings(XpGpuReport r)
{
    const XpGpuSearch &search = r.search;

    if (thread_index() >= search.room)
        return;

    XpGpuItem item = search.found[thread_index()];
    XpGpuPair pair = pair_of(item);
    XpRoundedCrossing &crossing = ((XpRoundedCrossing *)r.findings)[thread_index()];
    Stored probe(search.probe, pair.probe), build(search.build, pair.build);
    Simplex s = simplex_of(search.probe, pair.probe), t = simplex_of(search.build, pair.build);
    unsigned edges = item.value == XP_SURE ? edges_to_round(search, pair) : 0;
    bool is_certain = edges;

    crossing = {finding_of(search, item), {probe.primitive().number, build.primitive().number}, {NAN, NAN}};
#pragma unroll 1
    for (bool is_first = true; edges; edges &= edges - 1, is_first = false) {
        int edge = __ffs(edges) - 1, side = edge / 3;
        double values[4];

        is_certain &= round_crossing(side ? t : s, edge % 3, side ? s : t,
                                     side ? measures_of(build) : measures_of(probe), values);
        crossing.measures[side] = values[3];

        double *least = crossing.points[0];
        bool is_less = values[0] != least[0]   ? values[0] < least[0]
                       : values[1] != least[1] ? values[1] < least[1]
                                               : values[2] < least[2];

#pragma unroll
        for (int k = 0; k < 3; k++) {
            if (is_first || is_less)
                crossing.points[0][k] = values[k];
            if (is_first || !is_less)
                crossing.points[1][k] = values[k];
        }
    }
    if (is_certain)
        crossing.head.verdict = XP_ROUNDED;
}

struct Vector {
    double of[3];

    __device__ Vector(Point from, Point to) : of{to.x - from.x, to.y - from.y, to.z - from.z}
    {
    }
};

/*
 * The frame from a point to the feature whose Voronoi region holds it: nearest_feature in exact/closest.c, with filters
 * for its signs. Returns false if one of those that it needs is not sure.
 */
XP_INLINE bool find_frame(Simplex point, Simplex s, Frame *frame)
{
    Vector e(s[0], s[1]), f(s[0], s[2]);
    unsigned ahead = 0, behind = 0; /* seen from a corner, the point lies towards the next, and the one before */
    bool is_sure = true;
    auto is_positive = [&](XpEstimate estimate) {
        is_sure &= xp_sure_sign(estimate) != 0;
        return estimate.value > 0;
    };

#pragma unroll 1
    for (unsigned i = 0; i < s.corners; i++) {
        Vector to_point(s[i], point[0]), next(s[i], s[(i + 1) % s.corners]), before(s[i], s[(i + 2) % 3]);

        ahead |= (s.corners > 1 && is_positive(xp_estimate_dot(to_point.of, next.of))) << i;
        behind |= (s.corners > 2 && is_positive(xp_estimate_dot(to_point.of, before.of))) << i;
        *frame = {{point.points, s.at(i)}};
        if (!((ahead | behind) >> i))
            return is_sure;
    }
#pragma unroll 1
    for (unsigned i = 0; i < 3 && s.corners == 3; i++) {
        Vector to_point(s[i], point[0]), edge(s[i], s[(i + 1) % 3]);

        *frame = {{point.points, s.at(i)}, {s.at(i), s.at((i + 1) % 3)}, {}, 1};
        if (ahead >> i & behind >> (i + 1) % 3 & 1 &&
            !is_positive(xp_estimate_cross_dot(edge.of, to_point.of, e.of, f.of)))
            return is_sure;
    }
    *frame = {{point.points, s.at(0)}, {s.at(0), s.at(1)}, {s.at(0), s.at(2)}, (int)s.corners - 1};
    return is_sure;
}

XP_KERNEL xp_report_distances(XpGpuReport r)
{
    const XpGpuSearch &search = r.search;

    if (thread_index() >= search.room)
        return;

    XpGpuItem item = search.found[thread_index()];
    XpGpuPair pair = pair_of(item);
    XpRoundedDistance rounded = {finding_of(search, item), NAN};
    Simplex probe = simplex_of(search.probe, pair.probe);
    Frame frame;

    if (item.value != XP_DECLINED && probe.corners == 1 &&
        find_frame(probe, simplex_of(search.build, pair.build), &frame))
        rounded.distance = dd_distance(frame, search.probe.dims);
    if (rounded.distance > 0)
        rounded.head.verdict = XP_ROUNDED;
    ((XpRoundedDistance *)r.findings)[thread_index()] = rounded;
}
