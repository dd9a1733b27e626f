#include "algo/arrangement/planar.h"

#include <stdlib.h>

#include "geom/cdt.h"

#define UNSEEN INT32_MIN

typedef struct Planar {
    XpEnv *env;
    XpCdt cdt;
    int axis;
    XP_VECTOR(const double *) edges; /* by segment */
    uint32_t *ends;                  /* by end of an edge: its point */
    double (*points)[3];             /* by point of the triangulation */
    int32_t *windings;               /* by half-edge, of the face on its left */
} Planar;

XpDoubles xp_boundary_edges(XpEnv *env, const XpMesh *mesh, const int8_t *signs)
{
    const XpHalfEdge *all = mesh->half_edges.at;
    XpDoubles edges = {0};

    for (uint32_t first = 0; first < mesh->half_edges.count; first++) {
        int net = xp_mesh_names_edge(mesh, first) ? xp_net_half_edges(mesh, first, signs) : 0;

        xp_tick(env, 1);
        for (int i = 0; i < abs(net); i++)
            xp_edge_add(env, &edges, xp_mesh_point(mesh, net > 0 ? all[first].from : all[first].to),
                        xp_mesh_point(mesh, net > 0 ? all[first].to : all[first].from));
    }
    return edges;
}

static const double *start_of(const Planar *p, uint32_t half_edge)
{
    return p->points[p->cdt.half_edges.at[half_edge].from];
}

/* A crossing takes its third coordinate from one of the edges there. */
static void lift_crossing(Planar *p, uint32_t point, const double *edge)
{
    const double *uv = p->cdt.points.at[point].uv;
    int u = XP_VIEW_U(p->axis), v = XP_VIEW_V(p->axis);
    int along = fabs(edge[3 + u] - edge[u]) > fabs(edge[3 + v] - edge[v]) ? u : v;
    double *at = p->points[point];

    at[u] = uv[0];
    at[v] = uv[1];
    at[p->axis] = edge[p->axis] +
                  (at[along] - edge[along]) / (edge[3 + along] - edge[along]) * (edge[3 + p->axis] - edge[p->axis]);
}

static void triangulate(Planar *p, const XpDoubles *edges)
{
    size_t count = edges->count / 3;
    double *flat = XP_NEW(p->env, double, 2 * count);

    for (size_t i = 0; i < count; i++, xp_tick(p->env, 1)) {
        flat[2 * i] = edges->at[3 * i + XP_VIEW_U(p->axis)];
        flat[2 * i + 1] = edges->at[3 * i + XP_VIEW_V(p->axis)];
    }

    const uint32_t *ends = p->ends = xp_cdt_begin_plan(&p->cdt, flat, count, 2);
    size_t given = p->cdt.points.count;

    xp_free(flat);
    for (size_t i = 0; i < count; i += 2)
        if (ends[i] != ends[i + 1]) {
            xp_cdt_add_segment(&p->cdt, (XpCdtSegment){.from = ends[i], .to = ends[i + 1]});
            *XP_PUSH(p->env, p->edges) = edges->at + 3 * i;
        }
    xp_cdt_build(&p->cdt);
    p->points = xp_alloc_zero(p->env, p->env->arena, p->cdt.points.count * sizeof *p->points);
    for (size_t i = 0; i < count; i++)
        memcpy(p->points[ends[i]], edges->at + 3 * i, sizeof *p->points);
    XP_EACH (h, p->cdt.half_edges)
        if (h->from >= given && h->cover)
            lift_crossing(p, h->from, p->edges.at[p->cdt.covers.at[h->cover].segment]);
}

static void enter_face(Planar *p, XpIndices *path, uint32_t h, int32_t winding)
{
    for (int i = 0; i < 3; i++, h = p->cdt.half_edges.at[h].next) {
        p->windings[h] = winding;
        *XP_PUSH(p->env, *path) = h;
    }
}

/* A flood fill from the outer triangle's edge. The number falls by 1 from the left of an edge to its right. */
static void wind(Planar *p)
{
    XpIndices path = {0};

    p->windings = XP_NEW(p->env, int32_t, p->cdt.half_edges.count);
    for (size_t h = 0; h < p->cdt.half_edges.count; h++)
        p->windings[h] = p->cdt.half_edges.at[h].is_outer ? 0 : UNSEEN;
    for (enter_face(p, &path, xp_cdt_last_on_edge(0), 0); path.count; xp_tick(p->env, 1)) {
        uint32_t h = path.at[--path.count];
        int32_t winding = p->windings[h];

        if (p->windings[h ^ 1] != UNSEEN)
            continue;
        XP_EACH_COVER (cover, &p->cdt, h)
            winding -= xp_cdt_way(cover, h);
        enter_face(p, &path, h ^ 1, winding);
    }
    XP_RELEASE(path);
}

static Planar planar_of(XpEnv *env, const XpDoubles *edges, int axis)
{
    Planar p = {env, {.env = env}, axis, .points = NULL};

    if (edges->count) {
        triangulate(&p, edges);
        wind(&p);
    }
    return p;
}

static void release(Planar *p)
{
    xp_cdt_release(&p->cdt);
    XP_RELEASE(p->edges);
    xp_free(p->ends);
    xp_free(p->points);
    xp_free(p->windings);
}

/* Sets the corners of a half-edge's face. Returns its winding number at the least of its half-edges, and else 0. */
static int32_t face_at(const Planar *p, uint32_t h, const double **corners)
{
    uint32_t next = p->cdt.half_edges.at[h].next, last = p->cdt.half_edges.at[next].next;

    xp_tick(p->env, 1);
    corners[0] = start_of(p, h);
    corners[1] = start_of(p, next);
    corners[2] = start_of(p, last);
    return h < next && h < last ? p->windings[h] : 0;
}

/* The place is the middle of the largest face. */
XpPlanarArea xp_area_beyond(XpEnv *env, const XpDoubles *edges, int axis, int least, int most)
{
    Planar p = planar_of(env, edges, axis);
    XpPlanarArea found = {0};
    int u = XP_VIEW_U(axis), v = XP_VIEW_V(axis);
    double largest = 0;

    XP_ASSERT(least <= 0 && most >= 0);
    for (uint32_t h = 0; h < p.cdt.half_edges.count; h++) {
        const double *c[3];
        int32_t winding = face_at(&p, h, c);

        if (least <= winding && winding <= most)
            continue;

        double area = fabs((c[1][u] - c[0][u]) * (c[2][v] - c[0][v]) - (c[1][v] - c[0][v]) * (c[2][u] - c[0][u])) / 2;

        for (int k = 0; k < 3 && area > largest; k++)
            found.place[k] = c[0][k] + (c[1][k] - c[0][k] + (c[2][k] - c[0][k])) / 3;
        largest = XP_MAX(largest, area);
        found.area += area;
    }
    release(&p);
    return found;
}

static void add_triangle(XpEnv *env, XpDoubles *triangles, const double *a, const double *b, const double *c)
{
    if (xp_point_equal(a, b, 3) || xp_point_equal(b, c, 3) || xp_point_equal(c, a, 3))
        return;
    xp_edge_add(env, triangles, a, b);
    memcpy(XP_EXTEND(env, *triangles, 3), c, 3 * sizeof *c);
}

/* An edge's needles are a fan from its start: one to each of its parts, and one from the end of the last to its own. */
void xp_planar_fill(XpEnv *env, const XpDoubles *edges, int axis, XpDoubles *triangles)
{
    Planar p = planar_of(env, edges, axis);

    for (uint32_t h = 0; h < p.cdt.half_edges.count; h++) {
        const double *c[3];
        int32_t winding = face_at(&p, h, c);

        for (int i = 0; i < abs(winding); i++)
            add_triangle(env, triangles, c[0], c[winding > 0 ? 1 : 2], c[winding > 0 ? 2 : 1]);
        XP_EACH_COVER (cover, &p.cdt, h)
            if (xp_cdt_way(cover, h) > 0)
                add_triangle(env, triangles, p.edges.at[cover->segment], c[1], c[0]);
    }
    for (size_t i = 0; i < edges->count / 6; i++)
        add_triangle(env, triangles, edges->at + 6 * i, edges->at + 6 * i + 3, p.points[p.ends[2 * i + 1]]);
    release(&p);
}
