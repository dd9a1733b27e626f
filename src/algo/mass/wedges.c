/*
 * Whether two solids share any of the four wedges along the line where two of their triangles cross, exactly.
 *
 * They plainly do if each triangle bounds its solid. But faces that lie on one another cancel, in whole or in part.
 * What is left changes only where the line meets an edge that lies in one of the two planes. So it is enough to try
 * both ways from each such point x: the places x + e d[0] + e^2 d[1] + e^3 d[2], for a tiny e and the eight choices of
 * sign, where d[0] runs along the line and d[1] and d[2] leave it in the two planes. The three are independent, so no
 * plane holds such a place, and a ray from it has no special case. The signs have degree 6.
 */
#include "algo/mass/volume.h"

#include "index/ray_index.h"

#define ALL_PLACES 0xffU

typedef struct Plane {
    XpBig normal[3];
    const double *origin;
} Plane;

typedef struct Wedges {
    XpGauge *gauge;
    const XpObject *solids[2];
    Plane planes[2];
    XpBig directions[3][3];

    /* x is on the segment between the ends, where a function with these values at them is 0. The first is positive. */
    const double *ends[2];
    XpBig heights[2];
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
    xp_big_difference(&plane->normal[0], p[1], q[1]);
    xp_big_difference(&plane->normal[1], q[0], p[0]);
    xp_big_set(&plane->normal[2], 0);
}

static void offset(XpBig *vector, const double *from, const double *to)
{
    for (int k = 0; k < 3; k++)
        xp_big_difference(&vector[k], to[k], from[k]);
}

static void dot(XpBig *r, const XpBig *u, const XpBig *v)
{
    XpBig term;

    xp_big_set(r, 0);
    for (int k = 0; k < 3; k++) {
        xp_big_multiply(&term, &u[k], &v[k]);
        xp_big_add(r, r, &term);
    }
}

static void height(XpBig *r, const Plane *plane, const double *point)
{
    XpBig vector[3];

    offset(vector, plane->origin, point);
    dot(r, plane->normal, vector);
}

/* A bit for each place that is in front of a plane. Bit k of a place's number is set if it goes with d[k]. */
static unsigned places_in_front(const Wedges *w, const Plane *plane)
{
    static const unsigned going_with[3] = {0xaa, 0xcc, 0xf0};
    XpBig at[2], value;

    height(&at[0], plane, w->ends[0]);
    height(&at[1], plane, w->ends[1]);
    xp_big_cross(&value, &w->heights[0], &at[1], &w->heights[1], &at[0]);

    unsigned front = ALL_PLACES;

    for (int k = 0; k < 3 && !value.sign; k++) {
        dot(&value, plane->normal, w->directions[k]);
        front = going_with[k];
    }
    return value.sign > 0 ? front : ~front & ALL_PLACES;
}

static unsigned places_under(const Wedges *w, const double *triangle)
{
    int turn = xp_orient2d(triangle, triangle + 3, triangle + 6, XP_Z);
    unsigned places = turn ? ALL_PLACES : 0, flip = turn > 0 ? 0 : ALL_PLACES;
    Plane plane;

    for (size_t i = 0; i < 3 && places; i++) {
        plane_over(&plane, triangle + 3 * i, triangle + 3 * ((i + 1) % 3));
        places &= places_in_front(w, &plane) ^ flip;
    }
    if (!places)
        return 0;
    plane_through(&plane, triangle);
    return places & ~(places_in_front(w, &plane) ^ flip);
}

/* A triangle over x is over its rounding too, by their boxes, since rounding is monotone. */
static unsigned places_inside(const Wedges *w, const XpObject *solid, const double *rounded)
{
    XpGauge *g = w->gauge;
    XpBox ray = xp_box_of(rounded, 1, 3);
    unsigned inside = 0;

    ray.hi[2] = INFINITY;
    xp_columns_gather(g->locator->env, solid, &ray, &g->runs, &g->candidates);
    XP_EACH (part, g->candidates) {
        xp_tick(g->locator->env, 16);
        inside ^= places_under(w, xp_part_points(solid->shapes, *part));
    }
    return inside;
}

/* Tries the point, if it is in the box, where an edge meets a plane: at its start p, or between its ends. */
static bool try_edge(Wedges *w, const double *p, const double *q, const double *triangle, const Plane *plane,
                     const XpBox *box)
{
    XpSpot x = {p, q, {triangle, triangle + 3, triangle + 6}, XP_AT_PLANE, 0, 3};
    XpBig at_p, at_q;
    double rounded[3];

    height(&at_p, plane, p);
    height(&at_q, plane, q);
    if (at_p.sign == 0) {
        x = xp_spot_at(p, p, p, 3);
        q = p;
        xp_big_set(&at_q, 1);
    } else if (at_p.sign * at_q.sign >= 0) {
        return false;
    }
    w->ends[at_q.sign > 0] = p;
    w->heights[at_q.sign > 0] = at_p;
    w->ends[at_q.sign < 0] = q;
    w->heights[at_q.sign < 0] = at_q;
    xp_spot_round(&x, rounded);

    unsigned inside = xp_box_holds(box, rounded, 3) ? places_inside(w, w->solids[0], rounded) : 0;

    return inside && inside & places_inside(w, w->solids[1], rounded);
}

/* Tries each edge and corner of one solid that is near, and in the plane of its own triangle. */
static bool try_edges_in_plane(Wedges *w, int side, const double *const *triangles, const XpBox *box)
{
    XpGauge *g = w->gauge;
    const double *own = triangles[side];

    xp_columns_gather(g->locator->env, w->solids[side], box, &g->runs, &g->company);
    XP_EACH (part, g->company) {
        XpSimplex s = xp_part_simplex(w->solids[side]->shapes, *part);
        bool in_plane[3];

        xp_tick(g->locator->env, 4);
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
static void edge_across(XpBig *direction, const double *triangle, const double *other)
{
    int first = xp_orient3d(other, other + 3, other + 6, triangle);

    offset(direction, triangle, triangle + (xp_orient3d(other, other + 3, other + 6, triangle + 3) != first ? 3 : 6));
}

bool xp_wedge_is_shared(XpGauge *g, const XpObject *a, const XpObject *b, XpCrossing crossing)
{
    const double *triangles[] = {xp_part_points(a->shapes, crossing.parts[0]),
                                 xp_part_points(b->shapes, crossing.parts[1])};
    XpBox box = xp_box_of(triangles[1], 3, 3);
    Wedges w;

    w.gauge = g;
    w.solids[0] = a;
    w.solids[1] = b;
    box = xp_box_shared(xp_box_of(triangles[0], 3, 3), &box);
    for (int side = 0; side < 2; side++) {
        plane_through(&w.planes[side], triangles[side]);
        edge_across(w.directions[1 + side], triangles[side], triangles[!side]);
    }
    for (int k = 0; k < 3; k++) {
        const XpBig *m = w.planes[0].normal, *n = w.planes[1].normal;

        xp_big_cross(&w.directions[0][k], &m[XP_VIEW_U(k)], &n[XP_VIEW_V(k)], &m[XP_VIEW_V(k)], &n[XP_VIEW_U(k)]);
    }
    return try_edges_in_plane(&w, 0, triangles, &box) || try_edges_in_plane(&w, 1, triangles, &box);
}
