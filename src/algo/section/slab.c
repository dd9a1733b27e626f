#include "algo/section/slab.h"

#define XP_REAL double
#include "geom/clip.h"

enum { ALONG, HEIGHT, ACROSS };

typedef struct Slab {
    XpEnv *env;
    const XpSectionPlane *plane;
    XpBox box; /* in those coordinates */
} Slab;

static void to_slab(const Slab *s, const double *point, double *to)
{
    const XpSectionPlane *plane = s->plane;
    long double x = (long double)plane->to[0] - plane->from[0], y = (long double)plane->to[1] - plane->from[1];

    xp_tick(s->env, 1);
    xp_section_project(plane, point, to);
    to[ALONG] = xp_narrow(s->env, to[ALONG]);
    to[ACROSS] = xp_narrow(
        s->env, (((long double)point[1] - plane->from[1]) * x - ((long double)point[0] - plane->from[0]) * y) /
                    sqrtl(x * x + y * y));
}

/* Moves one end of an edge on to a side of the slab, from the edge's lesser end, so that two faces there agree. */
static void cut_at(const double *p, const double *q, int axis, double level, double *cut)
{
    const double *from = p[axis] < q[axis] ? p : q, *to = p[axis] < q[axis] ? q : p;
    long double share = ((long double)level - from[axis]) / ((long double)to[axis] - from[axis]);

    for (int k = 0; k < 3; k++)
        cut[k] = k == axis ? level : (double)(from[k] + share * ((long double)to[k] - from[k])) + 0.0;
}

/* Sutherland and Hodgman's clipping. A segment is a polygon of two corners that does not come round. */
static void clip(XpPolygon *polygon, bool is_closed, int axis, double level, int sign)
{
    XpPolygon given = *polygon;

    polygon->count = 0;
    for (int i = 0; i < given.count; i++) {
        const double *p = given.at[i], *q = given.at[(i + 1) % given.count];
        int side = sign * XP_COMPARE(p[axis], level);

        if (side >= 0)
            memcpy(polygon->at[polygon->count++], p, sizeof *polygon->at);
        if ((is_closed || i + 1 < given.count) && side * sign * XP_COMPARE(q[axis], level) < 0)
            cut_at(p, q, axis, level, polygon->at[polygon->count++]);
    }
}

static void add_primitive(const Slab *s, XpSimplex simplex, XpSlabContents *contents)
{
    XpPolygon kept = {.count = simplex.corners};
    XpStrings *strings = &contents->strings;

    for (int i = 0; i < kept.count; i++)
        to_slab(s, simplex.v[i], kept.at[i]);

    bool goes_on = xp_box_holds(&s->box, kept.at[0], 3);

    for (int axis = ALONG; axis <= ACROSS; axis += ACROSS) {
        clip(&kept, simplex.corners == 3, axis, s->box.lo[axis], 1);
        clip(&kept, simplex.corners == 3, axis, s->box.hi[axis], -1);
    }
    if (!goes_on)
        xp_strings_end_line(s->env, strings);
    if (simplex.corners == 1 && kept.count)
        xp_strings_add_point(s->env, strings, kept.at[0]);
    for (int i = 0; i < 2 && simplex.corners == 2 && kept.count == 2; i++)
        xp_strings_extend(s->env, strings, kept.at[i]);
    for (int i = 2; i < kept.count; i++)
        XP_EACH_OF (corner, ((int[]){0, i - 1, i}), 3)
            memcpy(XP_EXTEND(s->env, contents->triangles, 2), kept.at[*corner], 2 * sizeof(double));
}

XpSlabContents xp_slab_contents(XpEnv *env, const XpSectionPlane *plane, double width, const XpShapes *shapes)
{
    Slab s = {env, plane, {{0, -INFINITY, -width / 2}, {0, INFINITY, width / 2}}};
    XpSlabContents contents = {true, .strings.size = 2};
    double at[3];

    to_slab(&s, (double[]){plane->to[0], plane->to[1], 0}, at);
    s.box.hi[ALONG] = at[ALONG];
    for (size_t i = 0; i < shapes->coords.count && contents.is_whole; i += 3) {
        to_slab(&s, shapes->coords.at + i, at);
        contents.is_whole = xp_box_holds(&s.box, at, 3);
    }
    XP_EACH_OF (chain, shapes->chains.at, contents.is_whole ? 0 : shapes->chains.count) {
        for (uint32_t i = chain->first_primitive; i < chain->first_primitive + chain->primitive_count; i++)
            if (!xp_primitive(shapes, i).hidden)
                add_primitive(&s, xp_primitive_simplex(shapes, i), &contents);
        xp_strings_end_line(env, &contents.strings);
    }
    return contents;
}

XpOutline xp_triangles_outline(XpSearch *search, const XpDoubles *triangles)
{
    XpDoubles segments = {0};

    for (const double *p = triangles->at; p < triangles->at + triangles->count; p += 6) {
        int turn = xp_orient2d(p, p + 2, p + 4, XP_Z);

        xp_tick(search->env, 1);
        for (size_t i = 0; i < 3 && turn; i++) {
            const double *q = p + 2 * ((i + 3 + turn) % 3);

            memcpy(XP_EXTEND(search->env, segments, 4), (double[]){p[2 * i], p[2 * i + 1], q[0], q[1]}, 4 * sizeof *p);
        }
    }
    if (segments.count == 0)
        return (XpOutline){0};
    xp_node_segments(search, &segments, true);
    return xp_outline_polygons(search->env, &segments, true);
}
