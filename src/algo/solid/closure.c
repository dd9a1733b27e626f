/*
 * Two triangles that run along their edge in opposite ways are joined into one set. The edges where they do not, which
 * are mostly none, then tell which sets to turn over.
 */
#include "algo/solid/closure.h"

#include "base/sets.h"
#include "geom/ray_filter.h"

#define MOST_USES 256 /* of an edge, or of a vertex by its lesser neighbours, that are looked through */
#define SWEEP_STEPS 8 /* for each triangle; beyond that it is cheaper to say that boxes may meet */

typedef struct Proof {
    XpEnv *env;
    const XpMesh *mesh;
    uint32_t count, *sets, *sides;
    XpIndices flipped; /* the two triangles of each edge that both run along the same way */
} Proof;

XP_INLINE bool is_proper(const XpMesh *mesh, uint32_t triangle)
{
    const XpHalfEdge *h = mesh->half_edges.at + (size_t)3 * triangle;

    return (h[0].from != h[0].to) & (h[1].from != h[1].to) & (h[2].from != h[2].to);
}

/* The other half-edge on its edge, or itself unless there is just one. A triangle with a repeated corner does not
 * count. */
static uint32_t proper_twin(const XpMesh *mesh, uint32_t own)
{
    uint32_t twin = own, steps = 0;

    XP_EACH_RADIAL (h, mesh, own) {
        if (++steps > MOST_USES || (twin != own && is_proper(mesh, h / 3)))
            return own;
        twin = is_proper(mesh, h / 3) ? h : twin;
    }
    return twin;
}

/* Is each of its edges used just once more, the other way? Then no triangle there has a repeated corner. */
XP_INLINE bool is_regular(const XpHalfEdge *all, uint32_t first)
{
    bool is_regular = true;

    for (uint32_t h = first; h < first + 3; h++)
        is_regular &= (all[all[h].radial].radial == h) & (all[all[h].radial].from != all[h].from);
    return is_regular;
}

/* Returns false at an edge that is not used just twice. Each is taken by its later triangle. */
static bool pair_edges(Proof *p)
{
    const XpHalfEdge *all = p->mesh->half_edges.at;
    uint32_t *sets = p->sets;

    for (uint32_t t = 0; t < p->count; t++) {
        const XpHalfEdge *own = all + (size_t)3 * t;

        xp_tick(p->env, 1);
        if (is_regular(all, 3 * t)) {
            uint32_t set = sets[t] = sets[XP_MIN(XP_MIN(own[0].edge, own[1].edge), own[2].edge) / 3];

            if ((sets[own[0].edge / 3] == set) & (sets[own[1].edge / 3] == set) & (sets[own[2].edge / 3] == set))
                continue;
        }
        for (uint32_t h = 3 * t; h < 3 * t + 3 && is_proper(p->mesh, t); h++) {
            uint32_t twin = proper_twin(p->mesh, h);

            if (twin == h)
                return false;
            if (twin < h && all[twin].from != all[h].from)
                xp_sets_join(sets, twin / 3, t);
            else if (twin < h)
                memcpy(XP_EXTEND(p->env, p->flipped, 2), (uint32_t[]){twin / 3, t}, 2 * sizeof t);
            sets[XP_MIN(twin / 3, t)] = xp_set_of(sets, XP_MIN(twin / 3, t));
        }
        sets[t] = xp_set_of(sets, t);
    }
    return true;
}

/*
 * Each set has two sides, 2s and 2s + 1, and a flipped edge joins the front of one to the back of another. Then the
 * sets are joined into shells, and sides[2t] is odd if triangle t turns against the first of its shell. Returns false
 * if some shell has only one side, as a Klein bottle has.
 */
static bool join_sides(Proof *p)
{
    uint32_t *sides = p->sides = xp_sets_create(p->env, (size_t)2 * p->count), *sets = p->sets;

    for (const uint32_t *pair = p->flipped.at; pair < p->flipped.at + p->flipped.count; pair += 2) {
        uint32_t a = 2 * xp_set_of(sets, pair[0]), b = 2 * xp_set_of(sets, pair[1]);

        xp_tick(p->env, 1);
        xp_sets_join(sides, a, b + 1);
        xp_sets_join(sides, a + 1, b);
        if (xp_set_of(sides, a) == xp_set_of(sides, a + 1))
            return false;
    }
    for (size_t t = 0; t < p->count; t++)
        sides[2 * t] = xp_set_of(sides, 2 * xp_set_of(sets, t));
    for (size_t t = 0; t < p->count; t++)
        sets[t] = sides[2 * t] / 2;
    return true;
}

static void turn_over(XpShapes *shapes, uint32_t primitive)
{
    XpPrimitive *triangle = &shapes->primitives.at[primitive];
    unsigned edges = triangle->boundary_edges;

    triangle->boundary_edges = (edges & 1) << 2 | (edges & 2) | edges >> 2;
    if (xp_is_welded(shapes)) {
        const uint32_t *of = shapes->corners.at[primitive].of;

        shapes->corners.at[primitive] = (XpCorners){{of[0], of[2], of[1]}};
    } else {
        double *v = shapes->coords.at + (size_t)3 * triangle->vertex, second[3];

        memcpy(second, v + 3, sizeof second);
        memcpy(v + 3, v + 6, sizeof second);
        memcpy(v + 6, second, sizeof second);
    }
}

/* By a sweep along x. */
static bool are_apart(XpEnv *env, XpBox *boxes, size_t count, size_t steps)
{
    xp_sort(env, boxes, count, sizeof *boxes, xp_double_order);
    XP_EACH_OF (box, boxes, count)
        for (const XpBox *later = box + 1; later < boxes + count && later->lo[XP_X] <= box->hi[XP_X]; later++) {
            xp_tick(env, 1);
            if (steps-- == 0 || xp_box_meets(box, later))
                return false;
        }
    return true;
}

/* A triangle's parent is before it, so one pass can replace each by the index of its shell's box. */
static bool shells_keep_apart(const Proof *p, const XpShapes *shapes)
{
    XP_VECTOR(XpBox) boxes = {0};
    size_t shells = 0;

    for (uint32_t t = 0; t < p->count; t++)
        shells += p->sets[t] == t;
    for (uint32_t t = 0; t < p->count && shells > 1; t++) {
        XpBox box = xp_primitive_box(shapes, XP_LAST(shapes->objects).first_primitive + t);

        xp_tick(p->env, 1);
        if (!is_proper(p->mesh, t))
            continue;
        p->sets[t] = p->sets[t] == t ? boxes.count : p->sets[p->sets[t]];
        if (p->sets[t] == boxes.count)
            *XP_PUSH(p->env, boxes) = box;
        xp_box_include(&boxes.at[p->sets[t]], &box);
    }

    bool keep_apart = boxes.count < 2 || are_apart(p->env, boxes.at, boxes.count, (size_t)SWEEP_STEPS * p->count);

    XP_RELEASE(boxes);
    return keep_apart;
}

XpClosure xp_wind_shells(XpEnv *env, const XpMesh *mesh, XpShapes *shapes)
{
    XpObject *object = &XP_LAST(shapes->objects);
    Proof p = {env, mesh, object->primitive_count, xp_sets_create(env, object->primitive_count), NULL, {0}};
    XpClosure closure = !pair_edges(&p)                                                          ? XP_UNPAIRED
                        : (p.flipped.count && !join_sides(&p)) || !shells_keep_apart(&p, shapes) ? XP_PAIRED
                        : p.flipped.count                                                        ? XP_REWOUND
                                                                                                 : XP_WOUND;

    for (size_t t = 0; t < p.count && closure == XP_REWOUND; t++)
        if (p.sides[2 * t] & 1)
            turn_over(shapes, object->first_primitive + t);
    object->is_wound = closure >= XP_WOUND;
    xp_free(p.sets);
    xp_free(p.sides);
    XP_RELEASE(p.flipped);
    return closure;
}

/* An edge that is listed at its greater vertex. */
typedef struct Edge {
    uint32_t lesser, next; /* counts from 1 */
    uint32_t waiting;      /* 2 (its first triangle + 1), plus 1 if that runs up it; 0 once it has had a second */
} Edge;

/* Returns the triangle that has had the edge the other way; its own if none has yet; or UINT32_MAX if it cannot be. */
XP_INLINE uint32_t meet_twin(uint32_t *heads, Edge *edges, uint32_t *count, uint32_t from, uint32_t to,
                             uint32_t triangle)
{
    uint32_t lesser = XP_MIN(from, to), *head = &heads[XP_MAX(from, to)], steps = 0;

    for (uint32_t i = *head; i; i = edges[i].next) {
        uint32_t waiting = edges[i].waiting;

        if (++steps > MOST_USES)
            return UINT32_MAX;
        if (edges[i].lesser != lesser)
            continue;
        edges[i].waiting = 0;
        return waiting && waiting % 2 != (from < to) ? waiting / 2 - 1 : UINT32_MAX;
    }
    edges[*count] = (Edge){lesser, *head, 2 * (triangle + 1) + (from < to)};
    *head = (*count)++;
    return from == to ? UINT32_MAX : triangle;
}

/* If the mesh is one consistently wound manifold with no more than `most` edges, returns how many it has; else 0. */
static uint32_t count_edges(XpEnv *env, const XpShapes *mesh, uint32_t most)
{
    uint32_t triangles = mesh->corners.count, vertices = mesh->coords.count / 3, count = 1, shells = 0;
    bool is_sound = true;
    uint32_t *heads = XP_NEW_ZERO(env, uint32_t, vertices), *sets = XP_NEW(env, uint32_t, triangles);
    Edge *edges = XP_NEW(env, Edge, (size_t)most + 4);

    for (uint32_t t = 0; t < triangles && is_sound; t++, xp_tick(env, 1)) {
        const uint32_t *of = mesh->corners.at[t].of;
        uint32_t set = sets[t] = t;

        shells++;
#pragma GCC unroll 3
        for (int i = 0; i < 3; i++) {
            uint32_t twin = meet_twin(heads, edges, &count, of[i], of[(i + 1) % 3], t);

            is_sound &= twin != UINT32_MAX;
            if (twin >= t || sets[twin] == set || (twin = xp_set_of(sets, twin)) == set)
                continue;
            sets[XP_MAX(set, twin)] = XP_MIN(set, twin);
            sets[t] = set = XP_MIN(set, twin);
            shells--;
        }
        is_sound &= count <= most + 1;
    }
    xp_free(heads);
    xp_free(sets);
    xp_free(edges);
    return is_sound && shells == 1 ? count - 1 : 0;
}

/* A closed shell of n triangles has n / 2 + 2 vertices at most. */
static bool has_vertices_to_spare(const XpShapes *mesh)
{
    return mesh->coords.count / 3 > mesh->corners.count / 2 + 2;
}

/* No edge has more than two triangles, so with 3n / 2 edges each has two. */
bool xp_is_one_wound_shell(XpEnv *env, const XpShapes *mesh)
{
    return mesh->corners.count % 2 == 0 && !has_vertices_to_spare(mesh) &&
           count_edges(env, mesh, mesh->corners.count / 2 * 3);
}

/* A sum of under 2^32 terms errs by under 2^-21 of their magnitudes. */
int xp_shell_sign(XpEnv *env, const XpShapes *mesh)
{
    XpEstimate sum = {0, 0};

    for (uint32_t t = 0; t < mesh->corners.count; t++, xp_tick(env, 1)) {
        XpCornerList c = xp_corners_of(mesh, t);
        XpEstimate cone = xp_estimate_orient3d(c.v[0], c.v[1], c.v[2], mesh->coords.at);

        sum.value += cone.value;
        sum.bound += 2 * cone.bound + fabs(cone.value) * 0x1p-20;
    }
    return xp_sure_sign(sum);
}

/*
 * By Stokes's theorem, caps have the vector area of the surface that they close, if that is consistently wound. So they
 * have at least the area of any component of it. The permanents bound the surface's own area, and the factor of 2 is
 * far more than all roundings come to.
 */
bool xp_is_wide_open(XpEnv *env, const XpShapes *mesh, double share)
{
    double sums[3] = {0, 0, 0}, permanent = 0x1p-900;

    for (uint32_t t = 0; t < mesh->corners.count && has_vertices_to_spare(mesh); t++, xp_tick(env, 1)) {
        XpCornerList c = xp_corners_of(mesh, t);

        XP_UNROLL
        for (int k = 0; k < 3; k++) {
            int u = XP_VIEW_U(k), v = XP_VIEW_V(k);
            double left = (c.v[1][u] - c.v[0][u]) * (c.v[2][v] - c.v[0][v]);
            double right = (c.v[1][v] - c.v[0][v]) * (c.v[2][u] - c.v[0][u]);

            sums[k] += left - right;
            permanent += fabs(left) + fabs(right);
        }
    }
    return XP_MAX(XP_MAX(fabs(sums[0]), fabs(sums[1])), fabs(sums[2])) > 2 * share * permanent &&
           count_edges(env, mesh, XP_MIN(3 * mesh->corners.count, mesh->corners.count + mesh->coords.count / 2));
}
