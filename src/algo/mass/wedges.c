/*
 * Whether two solids share any of the four wedges along the line where two of their triangles cross, exactly.
 *
 * They plainly do if each triangle bounds its solid. But faces that lie on one another cancel, in whole or in part.
 * What is left changes only where the line meets an edge that lies in one of the two planes. So it is enough to try
 * both ways from each such point x: the samples x + e d[0] + e^2 d[1] + e^3 d[2], for an infinitesimal e and the eight
 * choices of sign, where d[0] runs along the line and d[1] and d[2] leave it in the two planes. The three are
 * independent, so no plane holds a sample, and a ray from it has no special case. The signs have degree 6.
 *
 * x is an implicit point, and the directions are not the axes, so geom/ray.h cannot cast these rays.
 */
#include "algo/mass/volume.h"

#include "index/ray_index.h"

#define ALL_SAMPLES 0xffU

typedef struct Plane {
    XpBigFloat normal[3];
    const double *origin;
} Plane;

typedef struct Wedges {
    XpVolumeScratch *scratch;
    XpPrepared *solids[2];
    Plane planes[2];
    XpBigFloat directions[3][3];

    /* x is on the segment between the ends, where a function with these values at them is 0. The first is positive. */
    const double *ends[2];
    XpBigFloat heights[2];
} Wedges;

static void plane_through(Plane *plane, const double *triangle)
{
    plane->origin = triangle;
    for (int k = 0; k < 3; k++)
        xp_cross_value(&plane->normal[k], triangle, triangle + 3, triangle, triangle + 6, k);
}

/* The vertical plane through an edge, with its left side in front. */
static void plane_over(Plane *plane, const double *p, const double *q)
{
    plane->origin = p;
    xp_bigfloat_difference(&plane->normal[0], p[1], q[1]);
    xp_bigfloat_difference(&plane->normal[1], q[0], p[0]);
    xp_bigfloat_set(&plane->normal[2], 0);
}

static void offset(XpBigFloat *vector, const double *from, const double *to)
{
    for (int k = 0; k < 3; k++)
        xp_bigfloat_difference(&vector[k], to[k], from[k]);
}

static void dot(XpBigFloat *r, const XpBigFloat *u, const XpBigFloat *v)
{
    XpBigFloat term;

    xp_bigfloat_set(r, 0);
    for (int k = 0; k < 3; k++) {
        xp_bigfloat_multiply(&term, &u[k], &v[k]);
        xp_bigfloat_add(r, r, &term);
    }
}

static void height(XpBigFloat *r, const Plane *plane, const double *point)
{
    XpBigFloat vector[3];

    offset(vector, plane->origin, point);
    dot(r, plane->normal, vector);
}

/* A bit for each sample that is in front of a plane. Bit k of a sample's number is set if it goes with d[k]. */
static unsigned samples_in_front(const Wedges *w, const Plane *plane)
{
    static const unsigned going_with[3] = {0xaa, 0xcc, 0xf0};
    XpBigFloat at[2], value;

    height(&at[0], plane, w->ends[0]);
    height(&at[1], plane, w->ends[1]);
    xp_bigfloat_cross(&value, &w->heights[0], &at[1], &w->heights[1], &at[0]);

    unsigned front = ALL_SAMPLES;

    for (int k = 0; k < 3 && !value.sign; k++) {
        dot(&value, plane->normal, w->directions[k]);
        front = going_with[k];
    }
    return value.sign > 0 ? front : ~front & ALL_SAMPLES;
}

static unsigned samples_under(const Wedges *w, const double *triangle)
{
    int turn = xp_orient2d(triangle, triangle + 3, triangle + 6, XP_Z);
    unsigned samples = turn ? ALL_SAMPLES : 0, flip = turn > 0 ? 0 : ALL_SAMPLES;
    Plane plane;

    for (size_t i = 0; i < 3 && samples; i++) {
        plane_over(&plane, triangle + 3 * i, triangle + 3 * ((i + 1) % 3));
        samples &= samples_in_front(w, &plane) ^ flip;
    }
    if (!samples)
        return 0;
    plane_through(&plane, triangle);
    return samples & ~(samples_in_front(w, &plane) ^ flip);
}

/* A triangle over x is over its rounding too, by their boxes, since rounding is monotone. */
static unsigned samples_inside(const Wedges *w, XpPrepared *solid, const double *rounded)
{
    XpVolumeScratch *scratch = w->scratch;
    XpBox ray = xp_box_of(rounded, 1, 3);
    unsigned inside = 0;

    ray.hi[2] = INFINITY;
    xp_ray_index_gather(scratch->locator->env, solid, &ray, &scratch->runs, &scratch->candidates);
    XP_EACH (primitive, scratch->candidates) {
        xp_tick(scratch->locator->env, 16);
        inside ^= samples_under(w, xp_primitive_points(solid->shapes, *primitive));
    }
    return inside;
}

/* Tries the point, if it is in the box, where an edge meets a plane: at its start p, or between its ends. */
static bool try_edge(Wedges *w, const double *p, const double *q, const double *triangle, const Plane *plane,
                     const XpBox *box)
{
    XpImplicitPoint x = {p, q, {triangle, triangle + 3, triangle + 6}, XP_AT_PLANE, 0, 3};
    XpBigFloat at_p, at_q;
    double rounded[3];

    height(&at_p, plane, p);
    height(&at_q, plane, q);
    if (at_p.sign == 0) {
        x = xp_implicit_vertex(p, p, p, 3);
        q = p;
        xp_bigfloat_set(&at_q, 1);
    } else if (at_p.sign * at_q.sign >= 0) {
        return false;
    }
    w->ends[at_q.sign > 0] = p;
    w->heights[at_q.sign > 0] = at_p;
    w->ends[at_q.sign < 0] = q;
    w->heights[at_q.sign < 0] = at_q;
    xp_implicit_round(&x, rounded);

    unsigned inside = xp_box_holds(box, rounded, 3) ? samples_inside(w, w->solids[0], rounded) : 0;

    return inside && inside & samples_inside(w, w->solids[1], rounded);
}

/* Tries each edge and corner of one solid that is near, and in the plane of its own triangle. */
static bool try_edges_in_plane(Wedges *w, int side, const double *const *triangles, const XpBox *box)
{
    XpVolumeScratch *scratch = w->scratch;
    const double *own = triangles[side];

    xp_ray_index_gather(scratch->locator->env, w->solids[side], box, &scratch->runs, &scratch->coplanar);
    XP_EACH (primitive, scratch->coplanar) {
        XpSimplex s = xp_primitive_simplex(w->solids[side]->shapes, *primitive);
        bool in_plane[3];

        xp_tick(scratch->locator->env, 4);
        for (int i = 0; i < 3; i++)
            in_plane[i] = xp_orient3d(own, own + 3, own + 6, s.v[i]) == 0;
        for (int i = 0; i < 3; i++)
            if (in_plane[i] && try_edge(w, s.v[i], s.v[in_plane[(i + 1) % 3] ? (i + 1) % 3 : i], triangles[!side],
                                        &w->planes[!side], box))
                return true;
    }
    return false;
}

/* An edge of a triangle that is not parallel to another, which it crosses. */
static void edge_across(XpBigFloat *direction, const double *triangle, const double *other)
{
    int first = xp_orient3d(other, other + 3, other + 6, triangle);

    offset(direction, triangle, triangle + (xp_orient3d(other, other + 3, other + 6, triangle + 3) != first ? 3 : 6));
}

bool xp_wedge_is_shared(XpVolumeScratch *scratch, XpPrepared *a, XpPrepared *b, XpCrossing crossing)
{
    const double *triangles[] = {xp_primitive_points(a->shapes, crossing.primitives[0]),
                                 xp_primitive_points(b->shapes, crossing.primitives[1])};
    XpBox box = xp_box_of(triangles[1], 3, 3);
    Wedges w;

    w.scratch = scratch;
    w.solids[0] = a;
    w.solids[1] = b;
    box = xp_box_shared(xp_box_of(triangles[0], 3, 3), &box);
    for (int side = 0; side < 2; side++) {
        plane_through(&w.planes[side], triangles[side]);
        edge_across(w.directions[1 + side], triangles[side], triangles[!side]);
    }
    for (int k = 0; k < 3; k++) {
        const XpBigFloat *m = w.planes[0].normal, *n = w.planes[1].normal;

        xp_bigfloat_cross(&w.directions[0][k], &m[XP_VIEW_U(k)], &n[XP_VIEW_V(k)], &m[XP_VIEW_V(k)], &n[XP_VIEW_U(k)]);
    }
    return try_edges_in_plane(&w, 0, triangles, &box) || try_edges_in_plane(&w, 1, triangles, &box);
}
