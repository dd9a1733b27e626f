/*
 * Each triangle with corners on both sides gives a segment. An edge is always cut from its lower end, so the triangles
 * that share it get the same point, and a solid's segments are closed loops however they are rounded. Those of
 * a wound solid run the way that its faces turn.
 */
#include "algo/section/section.h"

#include <stdlib.h>

typedef struct Cutter {
    XpEnv *env;
    const XpSectionPlane *plane;
    bool is_wound;
    XpDoubles segments;
    XP_VECTOR(bool) sides; /* of a mesh's vertices */
} Cutter;

/* Where a segment has been clipped. */
typedef struct LooseEnd {
    double z;
    int way; /* 1 if it ends there, and -1 if it starts */
} LooseEnd;

XP_INLINE bool is_beyond(const XpSectionPlane *plane, const double *p)
{
    return plane->is_vertical ? xp_orient2d(plane->from, plane->to, p, XP_Z) > 0 : p[2] > plane->level;
}

void xp_section_project(const XpSectionPlane *plane, const double *point, double *flat)
{
    long double x = (long double)plane->to[0] - plane->from[0], y = (long double)plane->to[1] - plane->from[1];

    flat[0] = (double)((((long double)point[0] - plane->from[0]) * x + ((long double)point[1] - plane->from[1]) * y) /
                       sqrtl(x * x + y * y)) +
              0.0;
    flat[1] = point[2];
}

bool xp_section_may_cut(const XpSectionPlane *plane, const XpBox *box)
{
    if (!plane->is_vertical)
        return box->lo[2] <= plane->level && plane->level < box->hi[2];

    bool goes_east = plane->to[0] > plane->from[0], goes_north = plane->to[1] > plane->from[1];

    return is_beyond(plane, (double[]){goes_north ? box->lo[0] : box->hi[0], goes_east ? box->hi[1] : box->lo[1], 0}) &&
           !is_beyond(plane, (double[]){goes_north ? box->hi[0] : box->lo[0], goes_east ? box->lo[1] : box->hi[1], 0});
}

static void cut_edge(Cutter *c, const double *near, const double *far)
{
    const XpSectionPlane *plane = c->plane;
    double *cut = XP_EXTEND(c->env, c->segments, 2), ends[2][2];

    if (!plane->is_vertical) {
        /* Seen from the side, the level is a line. */
        const double level[][3] = {{0, 0, plane->level}, {1, 0, plane->level}};

        xp_implicit_interpolate(&(XpImplicitPoint){near, far, {level[0], level[1]}, XP_AT_LINE, XP_Y, 3}, near, far, 2,
                                cut);
        return;
    }

    const double line[][3] = {{plane->from[0], plane->from[1], 0}, {plane->to[0], plane->to[1], 0}};

    xp_section_project(plane, near, ends[0]);
    xp_section_project(plane, far, ends[1]);
    if (!isfinite(ends[0][0] - ends[1][0]))
        xp_fail(c->env, XP_OVERFLOW);
    xp_implicit_interpolate(&(XpImplicitPoint){near, far, {line[0], line[1]}, XP_AT_LINE, XP_Z, 3}, ends[0], ends[1], 2,
                            cut);
}

/* In a mesh each vertex is classified once, and most triangles are passed over by that. */
static void cut_triangles(Cutter *c, const XpShapes *shapes, uint32_t first, uint32_t count)
{
    const XpCorners *welded = shapes->corners.at;
    bool is_mesh = xp_is_welded(shapes);

    if (is_mesh && !c->sides.count)
        for (bool *side = XP_EXTEND(c->env, c->sides, shapes->coords.count / 3), *end = side + c->sides.count;
             side < end; side++)
            *side = is_beyond(c->plane, shapes->coords.at + 3 * (side - c->sides.at));
    xp_tick(c->env, count / 16);
    for (uint32_t primitive = first; primitive < first + count; primitive++) {
        const bool *sides = c->sides.at;

        if (is_mesh &&
            (sides[welded[primitive].of[0]] + sides[welded[primitive].of[1]] + sides[welded[primitive].of[2]]) % 3 == 0)
            continue;

        XpCornerList corners = xp_corners_of(shapes, primitive);
        const double *const *p = corners.v;
        bool beyond[] = {is_beyond(c->plane, p[0]), is_beyond(c->plane, p[1]), is_beyond(c->plane, p[2])};
        size_t first_edge = 0;

        xp_tick(c->env, 1);
        if (beyond[0] == beyond[1] && beyond[1] == beyond[2])
            continue;
        while (c->is_wound && beyond[first_edge] <= beyond[(first_edge + 2) % 3])
            first_edge++;
        for (size_t edge = first_edge; edge < first_edge + 3; edge++) {
            size_t i = edge % 3, before = (edge + 2) % 3;

            if (beyond[i] != beyond[before])
                cut_edge(c, p[beyond[i] ? before : i], p[beyond[i] ? i : before]);
        }
    }
}

/* Between each loose end and the next go as many segments as there are loops that are open there. */
static void close_loops(Cutter *c, double x, LooseEnd *ends, size_t count)
{
    int open = 0;

    xp_sort(c->env, ends, count, sizeof *ends, xp_double_order);
    for (size_t i = 0; i + 1 < count; i++) {
        open = c->is_wound ? open + ends[i].way : !open;
        xp_tick(c->env, 1 + abs(open));
        for (int left = abs(open); left > 0; left--)
            memcpy(XP_EXTEND(c->env, c->segments, 4), (double[]){x, ends[i + (open < 0)].z, x, ends[i + (open > 0)].z},
                   4 * sizeof x);
    }
}

/* Keeps what is on one side of an end of the line. There a solid's loops are closed again. */
static void clip_at(Cutter *c, double x, int way, bool closes)
{
    XP_VECTOR(LooseEnd) loose = {0};
    size_t kept = 0;

    for (double *s = c->segments.at; s < c->segments.at + c->segments.count; s += 4) {
        bool is_out[] = {XP_COMPARE(s[0], x) == way, XP_COMPARE(s[2], x) == way};
        double *out = is_out[0] ? s : s + 2, *in = is_out[0] ? s + 2 : s;

        xp_tick(c->env, 1);
        if (is_out[0] != is_out[1]) {
            const double end[][2] = {{x, 0}, {x, 1}};
            double z;

            xp_implicit_interpolate(&(XpImplicitPoint){in, out, {end[0], end[1]}, XP_AT_LINE, XP_Z, 2}, in + 1, out + 1,
                                    1, &z);
            out[0] = x;
            out[1] = z;
            *XP_PUSH(c->env, loose) = (LooseEnd){z, is_out[1] ? 1 : -1};
        }
        memmove(c->segments.at + kept, s, 4 * sizeof *s);
        kept += is_out[0] && is_out[1] ? 0 : 4;
    }
    c->segments.count = kept;
    if (closes)
        close_loops(c, x, loose.at, loose.count);
}

XpOutline xp_section(XpSearch *search, const XpSectionPlane *plane, const XpShapes *shapes, const XpObject *object,
                     XpRefSet runs)
{
    Cutter c = {search->env, plane, object->is_wound, {0}, {0}};
    double end[2];

    if (runs.count == 0 && (!xp_is_welded(shapes) || xp_section_may_cut(plane, &object->box)))
        cut_triangles(&c, shapes, object->first_primitive, object->primitive_count);
    for (size_t i = 0; i < runs.count; i++) {
        xp_tick(c.env, 1);
        if (xp_section_may_cut(plane, &runs.refs[i].box))
            cut_triangles(&c, shapes, runs.refs[i].first, runs.refs[i].count);
    }
    XP_RELEASE(c.sides);
    if (plane->is_vertical && c.segments.count) {
        xp_section_project(plane, (double[]){plane->to[0], plane->to[1], 0}, end);
        clip_at(&c, 0, -1, object->is_region);
        clip_at(&c, end[0], 1, object->is_region);
    }
    if (object->is_region)
        xp_node_segments(search, &c.segments, c.is_wound);
    if (c.segments.count == 0)
        return (XpOutline){0};
    return object->is_region ? xp_outline_polygons(c.env, &c.segments, c.is_wound)
                             : xp_outline_lines(c.env, &c.segments);
}
