#include "algo/wireframe/loft.h"

#include "algo/wireframe/tiling.h"

typedef struct Heights {
    long double least, most;
} Heights;

void xp_contours_add_point(XpEnv *env, XpContours *contours, const double *point)
{
    XpContour *c = XP_PUSH(env, *contours);

    *c = (XpContour){.centre = {point[0], point[1], point[2]}};
    memcpy(xp_face_reserve(env, &c->face, 1), point, sizeof c->centre);
    xp_face_add_ring(env, &c->face, 1);
}

/* Of one contour's vertices, over the plane of another. */
static Heights heights_over(const XpContour *c, const XpContour *plane)
{
    Heights heights = {INFINITY, -INFINITY};

    for (size_t i = 0; i < xp_face_size(&c->face); i++) {
        XpVector offset;

        xp_between(offset, plane->centre, xp_face_point(&c->face, i));
        heights.least = fminl(heights.least, xp_dot(offset, plane->normal));
        heights.most = fmaxl(heights.most, xp_dot(offset, plane->normal));
    }
    return heights;
}

/* The same, less the warp of that other and the rounding of both. So each is 0 unless it clearly stands off. */
static Heights standoff(const XpContour *c, const XpContour *plane)
{
    XpBox box = xp_box_of(plane->face.points.at, xp_face_size(&plane->face), 3),
          its = xp_box_of(c->face.points.at, xp_face_size(&c->face), 3);

    xp_box_include(&box, &its);

    Heights heights = heights_over(c, plane), warp = heights_over(plane, plane);
    long double slack = warp.most - warp.least + XP_SKIN_ULPS * xp_box_ulp(&box);

    return (Heights){fminl(heights.least + slack, 0), fmaxl(heights.most - slack, 0)};
}

static bool straddles(Heights heights)
{
    return heights.least < 0 && heights.most > 0;
}

/* Points each contour on to the next, and checks that they follow one another. */
static bool put_in_line(XpEnv *env, XpContours *contours, XpShapeFault *fault)
{
    for (XpContour *c = contours->at, *next = c + 1; next <= &XP_LAST(*contours) && !fault->kind; c = next++) {
        Heights ahead = standoff(next, c), behind = standoff(c, next);
        XpVector step;

        xp_tick(env, xp_face_size(&c->face));
        xp_between(step, c->centre, next->centre);
        if (c == contours->at)
            xp_contour_point_along(c, step);
        xp_contour_point_along(next, step);
        fault->index = c - contours->at;
        fault->kind = ahead.least == ahead.most && behind.least == behind.most ? XP_IN_ONE_PLANE
                      : straddles(ahead) && straddles(behind)                  ? XP_CROSSES_NEXT
                      : xp_dot(c->normal, step) < 0                            ? XP_OUT_OF_ORDER
                                                                               : XP_SOUND_SHAPE;
    }
    return !fault->kind;
}

/* About its centre, along `u` and across that, and to the scale at which its vertices are 1 from there at most. */
static XpFlatRing flatten(XpEnv *env, const XpContour *c, const XpVector u)
{
    size_t count = xp_face_size(&c->face);
    double *points = XP_NEW(env, double, 2 * count);
    long double reach = 0;
    XpVector v, offset;

    xp_cross(v, c->normal, u);
    for (size_t i = 0; i < count; i++) {
        xp_between(offset, c->centre, xp_face_point(&c->face, i));
        reach = fmaxl(reach, sqrtl(xp_dot(offset, offset)));
    }
    for (size_t i = 0; i < count; i++, xp_tick(env, 1)) {
        xp_between(offset, c->centre, xp_face_point(&c->face, i));
        points[2 * i] = (double)(xp_dot(offset, u) / reach);
        points[2 * i + 1] = (double)(xp_dot(offset, v) / reach);
    }
    return (XpFlatRing){points, (int64_t)count};
}

static int64_t *path_between(XpEnv *env, const XpContour *c, const XpContour *next)
{
    XpVector u, edge;

    xp_between(edge, c->centre, c->face.points.at);
    if (xp_dot(edge, edge) == 0)
        xp_between(edge, c->centre, c->face.points.at + 3);
    xp_cross(u, c->normal, edge);
    xp_normalize(u);

    XpFlatRing first = flatten(env, c, u);

    xp_transport(u, c->normal, next->normal);

    XpFlatRing second = flatten(env, next, u);
    int64_t *path = xp_tile(env, first, second);

    xp_free((void *)first.points);
    xp_free((void *)second.points);
    return path;
}

static const double *vertex_at(const XpContour *c, int64_t index)
{
    return xp_face_point(&c->face, xp_round_ring(index, (int64_t)xp_face_size(&c->face)));
}

/* A point has no edge, so its triangles are left out, and any path gives its fan. */
static void add_band(XpEnv *env, XpShapes *soup, const XpContour *c, const XpContour *next)
{
    int64_t m = (int64_t)xp_face_size(&c->face), n = (int64_t)xp_face_size(&next->face);
    int64_t *path = m > 1 && n > 1 ? path_between(env, c, next) : XP_NEW_ZERO(env, int64_t, m + 2);

    path[m + 1] = path[0] + n;
    for (int64_t i = 0; i <= m; i++) {
        if (i > 0)
            xp_soup_add(env, soup, vertex_at(c, i - 1), vertex_at(c, i), vertex_at(next, path[i]));
        for (int64_t j = path[i]; j < path[i + 1]; j++)
            xp_soup_add(env, soup, vertex_at(c, i), vertex_at(next, j + 1), vertex_at(next, j));
    }
    xp_free(path);
}

XpShapes xp_loft(XpTeam *team, XpContours *contours, XpShapeFault *fault)
{
    XpEnv *env = team->env;
    XpShapes soup = xp_soup_begin(env, 0);
    const XpContour *first = contours->at, *last = &XP_LAST(*contours);

    if (!put_in_line(env, contours, fault))
        return soup;
    if (first->area > 0)
        xp_add_cap(env, &soup, &first->face, -1);
    for (const XpContour *c = first; c < last; c++)
        add_band(env, &soup, c, c + 1);
    if (last->area > 0)
        xp_add_cap(env, &soup, &last->face, 1);
    return xp_resolve(team, &soup);
}
