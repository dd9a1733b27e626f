#include "algo/wireframe/contour.h"

#include "exact/ring.h"

#define NOTABLE_OVERLAP 1e-9 /* of a contour's area */

static size_t ring_start(const XpFace *face, size_t ring)
{
    return ring ? face->ring_ends.at[ring - 1] : 0;
}

/* The first vertex stays. */
static void reverse_ring(XpFace *face, size_t ring)
{
    double *p = face->points.at + 3 * (ring_start(face, ring) + 1),
           *q = face->points.at + (size_t)3 * (face->ring_ends.at[ring] - 1);

    for (double spare[3]; p < q; p += 3, q -= 3) {
        memcpy(spare, p, sizeof spare);
        memcpy(p, q, sizeof spare);
        memcpy(q, spare, sizeof spare);
    }
}

/* In the order that depends on neither its start nor its direction. Returns false if it is not closed. */
static bool add_ring(XpEnv *env, XpFace *face, const XpShapes *outlines, const XpChain *line)
{
    size_t count = line->primitive_count + 1, dims = outlines->dims, first = xp_face_size(face);
    const double *from = xp_primitive_points(outlines, line->first_primitive);
    double *to = memset(xp_face_reserve(env, face, count), 0, 3 * count * sizeof *to);

    for (size_t i = 0; i < count; i++, xp_tick(env, 1))
        memcpy(to + 3 * i, from + dims * i, dims * sizeof *to);
    if (!xp_point_equal(to, to + 3 * (count - 1), 3))
        return false;
    xp_face_add_ring(env, face, count);
    count = xp_face_size(face) - first;

    XpRingOrder order = xp_ring_canonical_order(to, count, 3);
    double *copy = memcpy(XP_NEW(env, double, 3 * count), to, 3 * count * sizeof *to);

    for (size_t i = 0; i < count; i++)
        memcpy(to + 3 * i, copy + (size_t)3 * xp_ring_index(order, i), 3 * sizeof *to);
    xp_free(copy);
    return true;
}

/* Newell's normal, which is twice the area long. With a unit normal to go `along`, also the sum of 6 area (centre - o).
 */
static void sum_ring(const XpFace *face, size_t ring, XpVector normal, const long double *along, XpVector moment)
{
    const double *o = xp_face_point(face, ring_start(face, ring));

    normal[0] = normal[1] = normal[2] = 0;
    for (const double *p = o + 3; p + 3 < xp_face_point(face, face->ring_ends.at[ring]); p += 3) {
        XpVector u, v, own;

        xp_between(u, o, p);
        xp_between(v, o, p + 3);
        xp_cross(own, u, v);
        for (int k = 0; k < 3; k++) {
            normal[k] += own[k];
            if (along)
                moment[k] += xp_dot(own, along) * (u[k] + v[k]);
        }
    }
}

static void measure(XpContour *c)
{
    XpVector normal, moment = {0};

    sum_ring(&c->face, 0, c->normal, NULL, NULL);
    c->area = xp_normalize(c->normal) / 2;
    sum_ring(&c->face, 0, normal, c->normal, moment);
    for (int k = 0; k < 3; k++)
        c->centre[k] = (double)(c->face.points.at[k] + (c->area > 0 ? moment[k] / 6 / c->area : 0));
    for (size_t ring = 1; ring < c->face.ring_ends.count; ring++) {
        sum_ring(&c->face, ring, normal, NULL, NULL);
        if (xp_dot(normal, c->normal) > 0)
            reverse_ring(&c->face, ring);
    }
}

/* Where its rings wind round other than once or not at all, seen along the axis that shows most of it. */
static XpPlanarArea overlap_of(XpEnv *env, const XpContour *c, int axis)
{
    XpDoubles edges = {0};

    for (size_t ring = 0, i = 0; ring < c->face.ring_ends.count; ring++)
        for (size_t end = c->face.ring_ends.at[ring]; i < end; i++)
            xp_edge_add(env, &edges, xp_face_point(&c->face, i),
                        xp_face_point(&c->face, i + 1 < end ? i + 1 : ring_start(&c->face, ring)));

    int sign = XP_COMPARE(c->normal[axis], 0);
    XpPlanarArea overlap = xp_area_beyond(env, &edges, axis, XP_MIN(sign, 0), XP_MAX(sign, 0));

    XP_RELEASE(edges);
    return overlap;
}

/* The two lobes of a figure of eight may leave it no normal, and then any view may show them. */
static bool is_sound(XpEnv *env, const XpContour *c, XpShapeFault *fault)
{
    long double most = fmaxl(fmaxl(fabsl(c->normal[0]), fabsl(c->normal[1])), fabsl(c->normal[2]));

    for (int axis = XP_X; axis <= XP_Z; axis++) {
        XpPlanarArea overlap = fabsl(c->normal[axis]) == most ? overlap_of(env, c, axis) : (XpPlanarArea){0};

        if (overlap.area > NOTABLE_OVERLAP * c->area) {
            fault->kind = XP_CROSSES_ITSELF;
            memcpy(fault->place, overlap.place, sizeof fault->place);
            return false;
        }
    }
    fault->kind = c->area > 0 ? XP_SOUND_SHAPE : XP_NO_AREA;
    return !fault->kind;
}

bool xp_contours_add(XpEnv *env, XpContours *contours, const XpShapes *outlines, XpShapeFault *fault)
{
    XP_EACH (line, outlines->chains) {
        if (line == outlines->chains.at || line[-1].ordinal != line->ordinal)
            *XP_PUSH(env, *contours) = (XpContour){0};

        XpContour *c = &XP_LAST(*contours);

        if (!add_ring(env, &c->face, outlines, line)) {
            fault->kind = XP_NOT_CLOSED;
            return false;
        }
        if (line < &XP_LAST(outlines->chains) && line[1].ordinal == line->ordinal)
            continue;
        measure(c);
        if (!is_sound(env, c, fault))
            return false;
    }
    return true;
}

void xp_contour_point_along(XpContour *c, const XpVector direction)
{
    if (xp_dot(c->normal, direction) >= 0)
        return;
    for (size_t ring = 0; ring < c->face.ring_ends.count; ring++)
        reverse_ring(&c->face, ring);
    for (int k = 0; k < 3; k++)
        c->normal[k] = -c->normal[k];
}

XpFace xp_face_like(XpEnv *env, const XpFace *face)
{
    XpFace like = {.ring_ends = face->ring_ends};

    (void)XP_EXTEND(env, like.points, face->points.count);
    return like;
}

/* Rounding may have made two vertices one. If the holes are out of its plane, each ring gets a fan, to be resolved. */
void xp_add_cap(XpEnv *env, XpShapes *soup, const XpFace *face, int sign)
{
    XpShapes cap = xp_soup_begin(env, xp_face_size(face));
    XpFace distinct = {0};

    for (size_t ring = 0; ring < face->ring_ends.count; ring++) {
        size_t first = ring_start(face, ring), count = face->ring_ends.at[ring] - first;

        memcpy(xp_face_reserve(env, &distinct, count), xp_face_point(face, first), 3 * count * sizeof(double));
        xp_face_add_ring(env, &distinct, count);
    }
    if (xp_face_triangulate(env, &distinct, &cap, 0) != XP_HOLES_FIT) {
        cap.coords.count = cap.primitives.count = 0;
        for (size_t ring = 0; ring < face->ring_ends.count; ring++)
            for (size_t first = ring_start(face, ring), i = first + 2; i < face->ring_ends.at[ring]; i++)
                xp_soup_add(env, &cap, xp_face_point(face, first), xp_face_point(face, i - 1), xp_face_point(face, i));
    }
    for (size_t i = 0; i < cap.coords.count; i += 9)
        xp_soup_add_signed(env, soup, cap.coords.at + i, sign);
    xp_shapes_release(&cap);
    XP_RELEASE(distinct.points);
    XP_RELEASE(distinct.ring_ends);
}

static void add_quadrilateral(XpEnv *env, XpShapes *soup, const double *const *v, bool is_twisted)
{
    double middle[3];

    for (int k = 0; k < 3; k++)
        middle[k] = (double)(((long double)v[0][k] + v[1][k] + v[2][k] + v[3][k]) / 4) + 0.0;
    for (int i = !is_twisted; i < 3 + is_twisted; i++)
        xp_soup_add(env, soup, is_twisted ? middle : v[0], v[i], v[(i + 1) % 4]);
}

void xp_add_band(XpEnv *env, XpShapes *soup, const XpFace *from, const XpFace *to, bool is_twisted)
{
    for (size_t ring = 0, i = 0; ring < from->ring_ends.count; ring++)
        for (size_t end = from->ring_ends.at[ring]; i < end; i++) {
            size_t next = i + 1 < end ? i + 1 : ring_start(from, ring);

            add_quadrilateral(env, soup,
                              (const double *[]){xp_face_point(from, i), xp_face_point(from, next),
                                                 xp_face_point(to, next), xp_face_point(to, i)},
                              is_twisted);
        }
}

XpShapes xp_resolve(XpTeam *team, XpShapes *soup)
{
    if (!xp_soup_end(soup))
        return *soup;

    XpSolid solid = xp_soup_solid(team, soup, 0);

    return xp_boolean_build(team, (XpBoolean){&solid, 1, .rule = XP_POSITIVE});
}

XpShapes xp_prisms(XpTeam *team, XpContours *contours, const double *vector)
{
    XpEnv *env = team->env;
    XpShapes soup = xp_soup_begin(env, 0);

    XP_EACH (c, *contours) {
        XpFace moved = xp_face_like(env, &c->face);

        xp_contour_point_along(c, (XpVector){vector[0], vector[1], vector[2]});
        for (size_t i = 0; i < moved.points.count; i++)
            moved.points.at[i] = xp_narrow(env, c->face.points.at[i] + vector[i % 3]);
        xp_add_cap(env, &soup, &c->face, -1);
        xp_add_band(env, &soup, &c->face, &moved, false);
        xp_add_cap(env, &soup, &moved, 1);
        XP_RELEASE(moved.points);
    }
    return xp_resolve(team, &soup);
}
