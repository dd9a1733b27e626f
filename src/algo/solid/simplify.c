/*
 * Half-edge collapses and edge flips that sweep only flat tetrahedra, and do not add to the area. A vertex that lies in
 * one plane or on one crease can slide along it to a neighbour. The rim of a thin wall lies in one plane, so the wall
 * is drawn back as a soap film would be, and a crack closes in the same way. No step adds a vertex or a triangle.
 *
 * Invariant: each step maps the soup, as a chain, to one with the same boundary. That holds whatever the floating-point
 * tests say, so they decide only how good the result is. The caller checks that exactly.
 */
#include "algo/solid/simplify.h"

#include <stdlib.h>

#include "base/map.h"
#include "geom/mesh.h"

#define NONE UINT32_MAX

typedef long double Real; /* for its range */

typedef struct Vertex {
    double at[3];
    uint32_t first_corner, corner_count; /* a list of those at it, which may have some of dead triangles */
    bool is_queued;
} Vertex;

typedef struct Triangle {
    uint32_t v[3], next_corner[3];
    int32_t multiplicity; /* 0 once it is dead */
} Triangle;

typedef struct Simplifier {
    XpEnv *env;
    Real width;
    bool is_oriented;
    XP_VECTOR(Vertex) vertices;
    XP_VECTOR(Triangle) triangles;
    XpIndices queue; /* of vertices */
    XpIndices star, hinge, found;
    XpMap flipped; /* edges; none is flipped twice, so the work ends */
} Simplifier;

typedef struct Vector {
    Real x, y, z;
} Vector;

static Vector between(const Simplifier *s, uint32_t from, uint32_t to)
{
    const double *p = s->vertices.at[from].at, *q = s->vertices.at[to].at;

    return (Vector){(Real)q[0] - p[0], (Real)q[1] - p[1], (Real)q[2] - p[2]};
}

static Real length(Vector a)
{
    return sqrtl(a.x * a.x + a.y * a.y + a.z * a.z);
}

static Real distance(const Simplifier *s, uint32_t a, uint32_t b)
{
    return length(between(s, a, b));
}

static Vector cross(Vector p, Vector q)
{
    return (Vector){p.y * q.z - p.z * q.y, p.z * q.x - p.x * q.z, p.x * q.y - p.y * q.x};
}

static Vector normal(const Simplifier *s, uint32_t a, uint32_t b, uint32_t c)
{
    return cross(between(s, a, b), between(s, a, c));
}

/* Twice the area, as everywhere in this file. */
static Real area(const Simplifier *s, uint32_t a, uint32_t b, uint32_t c)
{
    return length(normal(s, a, b, c));
}

static Real least_height(const Simplifier *s, uint32_t a, uint32_t b, uint32_t c)
{
    return area(s, a, b, c) / fmaxl(distance(s, a, b), fmaxl(distance(s, b, c), distance(s, c, a)));
}

/*
 * Is the tetrahedron no higher over its largest face than the width? Its volume is taken from two normals, by
 * (e x p) x (e x q) = e det(e, p, q), which stays accurate when all four corners are nearly in line.
 */
static bool is_flat(const Simplifier *s, uint32_t a, uint32_t b, uint32_t c, uint32_t d)
{
    Vector abc = normal(s, a, b, c), abd = normal(s, a, b, d);
    Real base = length(cross(abc, abd)) / distance(s, a, b) / s->width;

    return base <= length(abc) || base <= length(abd) || base <= area(s, a, c, d) || base <= area(s, b, c, d);
}

static int corner_at(const Triangle *t, uint32_t vertex)
{
    return t->v[0] == vertex ? 0 : t->v[1] == vertex ? 1 : t->v[2] == vertex ? 2 : -1;
}

static uint32_t after(const Triangle *t, uint32_t vertex)
{
    return t->v[(corner_at(t, vertex) + 1) % 3];
}

static uint32_t opposite(const Triangle *t, uint32_t a, uint32_t b)
{
    return t->v[0] ^ t->v[1] ^ t->v[2] ^ a ^ b;
}

/* How many times it runs from a to b. */
static int32_t along(const Triangle *t, uint32_t a, uint32_t b)
{
    return after(t, a) == b ? t->multiplicity : -t->multiplicity;
}

/* Lists the live triangles that have both vertices, which may be the same, and unlinks the dead ones that it passes. */
static void find_triangles(Simplifier *s, uint32_t a, uint32_t b, XpIndices *found)
{
    Vertex *own = &s->vertices.at[s->vertices.at[a].corner_count <= s->vertices.at[b].corner_count ? a : b];

    found->count = 0;
    for (uint32_t *link = &own->first_corner; *link != NONE;) {
        Triangle *t = &s->triangles.at[*link / 3];

        xp_tick(s->env, 1);
        if (!t->multiplicity) {
            *link = t->next_corner[*link % 3];
            own->corner_count--;
            continue;
        }
        if (corner_at(t, a) >= 0 && corner_at(t, b) >= 0)
            *XP_PUSH(s->env, *found) = *link / 3;
        link = &t->next_corner[*link % 3];
    }
}

static Triangle *triangle_on(Simplifier *s, uint32_t a, uint32_t b, uint32_t c)
{
    find_triangles(s, a, b, &s->found);
    XP_EACH (index, s->found)
        if (corner_at(&s->triangles.at[*index], c) >= 0)
            return &s->triangles.at[*index];
    return NULL;
}

/* By how much the soup's area would grow with abc, which may cancel or repeat a triangle that it has. */
static Real added_area(Simplifier *s, uint32_t a, uint32_t b, uint32_t c, int32_t multiplicity)
{
    const Triangle *t = triangle_on(s, a, b, c);
    int32_t before = t ? along(t, a, b) : 0;

    return area(s, a, b, c) * (s->is_oriented ? abs(before + multiplicity) - abs(before) : !t);
}

static void enqueue(Simplifier *s, uint32_t vertex)
{
    if (!s->vertices.at[vertex].is_queued)
        *XP_PUSH(s->env, s->queue) = vertex;
    s->vertices.at[vertex].is_queued = true;
}

static void add_triangle(Simplifier *s, uint32_t a, uint32_t b, uint32_t c, int32_t multiplicity)
{
    Triangle *t = triangle_on(s, a, b, c);

    if (t) {
        t->multiplicity += !s->is_oriented ? 0 : after(t, a) == b ? multiplicity : -multiplicity;
        return;
    }
    t = XP_PUSH(s->env, s->triangles);
    *t = (Triangle){{a, b, c}, .multiplicity = multiplicity};
    for (int i = 0; i < 3; i++) {
        Vertex *vertex = &s->vertices.at[t->v[i]];

        t->next_corner[i] = vertex->first_corner;
        vertex->first_corner = 3 * (s->triangles.count - 1) + i;
        vertex->corner_count++;
    }
}

/* The area that goes if `from` slides to `to`; or -infinity if that would move the surface, or fold it. */
static Real collapse_gain(Simplifier *s, uint32_t from, uint32_t to)
{
    Real gain = 0, slack = 0;

    XP_EACH (index, s->star) {
        const Triangle *t = &s->triangles.at[*index];

        xp_tick(s->env, 8);
        if (corner_at(t, to) < 0 && !is_flat(s, t->v[0], t->v[1], t->v[2], to))
            return -INFINITY;
    }
    XP_EACH (index, s->star) {
        const Triangle *t = &s->triangles.at[*index];
        uint32_t a = after(t, from), b = after(t, a);

        gain += area(s, from, a, b) * abs(t->multiplicity);
        slack += distance(s, a, b) * s->width;
        if (a != to && b != to)
            gain -= added_area(s, a, b, to, t->multiplicity);
    }
    return gain >= -slack ? gain : -INFINITY;
}

/* Round a vertex of a closed surface, each neighbour starts as many edges of the link as it ends. */
static bool is_on_rim(const Simplifier *s, uint32_t vertex)
{
    uint64_t sum = 0;

    XP_EACH (index, s->star) {
        const Triangle *t = &s->triangles.at[*index];

        sum += (xp_hash(0, after(t, vertex)) - xp_hash(0, after(t, after(t, vertex)))) * (uint64_t)t->multiplicity;
    }
    return s->is_oriented && sum;
}

/* The rim of a sheet stays where it is, but for its shortest edges. */
static bool collapse(Simplifier *s, uint32_t from)
{
    Real most = -INFINITY, reach = is_on_rim(s, from) ? s->width : INFINITY;
    uint32_t to = NONE;

    XP_EACH (index, s->star)
        XP_EACH_OF (neighbour, s->triangles.at[*index].v, 3) {
            Real gain =
                *neighbour == from || *neighbour == to || (isfinite(reach) && distance(s, from, *neighbour) > reach)
                    ? -INFINITY
                    : collapse_gain(s, from, *neighbour);

            if (gain > most) {
                most = gain;
                to = *neighbour;
            }
        }
    if (to == NONE)
        return false;
    XP_EACH (index, s->star) {
        Triangle t = s->triangles.at[*index];
        uint32_t a = after(&t, from), b = after(&t, a);

        s->triangles.at[*index].multiplicity = 0;
        enqueue(s, a);
        enqueue(s, b);
        if (a != to && b != to)
            add_triangle(s, a, b, to, t.multiplicity);
    }
    return true;
}

/* Is c all but on the edge ab, between its ends? */
static bool is_on_edge(const Simplifier *s, uint32_t a, uint32_t b, uint32_t c)
{
    Real edge = distance(s, a, b);

    return area(s, a, b, c) <= s->width * edge && distance(s, a, c) <= edge && distance(s, b, c) <= edge;
}

/* Puts adc and bcd for abc and bad, if that undoes a fold, or splits one of them where the other's corner touches it.
 */
static bool flip(Simplifier *s, uint32_t a, uint32_t b, Triangle *left, Triangle *right)
{
    uint32_t c = opposite(left, a, b), d = opposite(right, a, b);

    if (!is_flat(s, a, b, c, d) || xp_map_get(&s->flipped, xp_unordered_key(a, b)))
        return false;

    Real gain = area(s, a, b, c) + area(s, b, a, d) - added_area(s, a, d, c, 1) - added_area(s, b, c, d, 1);
    Real slack = (distance(s, a, b) + distance(s, c, d)) * s->width;

    bool widens = (is_on_edge(s, a, b, c) || is_on_edge(s, a, b, d)) &&
                  fminl(least_height(s, a, b, c), least_height(s, b, a, d)) <
                      fminl(least_height(s, a, d, c), least_height(s, b, c, d));

    if (gain <= (widens ? -slack : slack))
        return false;
    *xp_map_at(s->env, &s->flipped, xp_unordered_key(a, b)) = true;
    left->multiplicity -= XP_COMPARE(left->multiplicity, 0);
    right->multiplicity -= XP_COMPARE(right->multiplicity, 0);
    add_triangle(s, a, d, c, 1);
    add_triangle(s, b, c, d, 1);
    XP_EACH_OF (vertex, ((uint32_t[]){a, b, c, d}), 4)
        enqueue(s, *vertex);
    return true;
}

/* Without orientation, a third triangle on the edge would be left loose. */
static bool flip_edge(Simplifier *s, uint32_t a, uint32_t b)
{
    find_triangles(s, a, b, &s->hinge);
    if (!s->is_oriented)
        return s->hinge.count == 2 && flip(s, a, b, &s->triangles.at[s->hinge.at[0]], &s->triangles.at[s->hinge.at[1]]);
    XP_EACH (i, s->hinge)
        XP_EACH (j, s->hinge) {
            Triangle *left = &s->triangles.at[*i], *right = &s->triangles.at[*j];

            xp_tick(s->env, 8);
            if (along(left, a, b) > 0 && along(right, a, b) < 0 && flip(s, a, b, left, right))
                return true;
        }
    return false;
}

static void visit(Simplifier *s, uint32_t vertex)
{
    s->vertices.at[vertex].is_queued = false;
    find_triangles(s, vertex, vertex, &s->star);
    if (collapse(s, vertex))
        return;
    XP_EACH (index, s->star) {
        Triangle t = s->triangles.at[*index];

        XP_EACH_OF (neighbour, t.v, 3)
            if (*neighbour != vertex && flip_edge(s, vertex, *neighbour))
                return;
    }
}

static void load(Simplifier *s, const XpShapes *soup, XpPairRange defects)
{
    XpMesh mesh = xp_mesh_of(s->env, soup, soup->objects.at);
    XpHalfEdge *h = mesh.half_edges.at;

    (void)XP_RESERVE(s->env, s->vertices, soup->primitives.count / 2);
    (void)XP_RESERVE(s->env, s->triangles, soup->primitives.count);

    /* A vertex is named by its first half-edge, whose `edge` is taken over for its new name. */
    for (uint32_t i = 0; i < mesh.half_edges.count; i++) {
        if (h[i].from == i) {
            const double *p = xp_mesh_point(&mesh, i);

            h[i].edge = s->vertices.count;
            *XP_PUSH(s->env, s->vertices) = (Vertex){{p[0], p[1], p[2]}, .first_corner = NONE};
        }
        if (i % 3 == 2)
            add_triangle(s, h[h[i - 2].from].edge, h[h[i - 1].from].edge, h[h[i].from].edge, 1);
    }
    for (size_t i = 0; i < 3 * defects.count; i++) {
        xp_tick(s->env, 1);
        enqueue(s, h[h[(size_t)3 * defects.at[i / 3].primitive + i % 3].from].edge);
    }
    xp_mesh_release(&mesh);
}

static void store(const Simplifier *s, XpShapes *soup)
{
    const Vertex *v = s->vertices.at;

    xp_shapes_undo(soup, (XpShapesMark){.chains = 1, .objects = 1});
    soup->chains.at->primitive_count = 0;
    XP_EACH (t, s->triangles)
        for (int32_t i = 0, way = t->multiplicity > 0; i < abs(t->multiplicity); i++)
            xp_soup_add(s->env, soup, v[t->v[0]].at, v[t->v[2 - way]].at, v[t->v[1 + way]].at);
}

void xp_simplify(XpEnv *env, XpShapes *soup, XpPairRange defects, double width, bool is_oriented)
{
    Simplifier s = {.env = env, .width = width, .is_oriented = is_oriented};

    load(&s, soup, defects);
    for (size_t next = 0; next < s.queue.count; next++)
        visit(&s, s.queue.at[next]);
    store(&s, soup);
    XP_RELEASE(s.vertices);
    XP_RELEASE(s.triangles);
    XP_RELEASE(s.queue);
    XP_RELEASE(s.star);
    XP_RELEASE(s.hinge);
    XP_RELEASE(s.found);
    xp_map_release(&s.flipped);
}
