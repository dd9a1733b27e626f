/*
 * Leader clustering. In sorted order, a vertex that has no leader within the tolerance becomes one, and any other joins
 * the nearest. Leaders are that far apart, so a cell of a hashed grid holds only a few, however large the tolerance.
 *
 * A vertex with several leaders joins them too, since the corners of one node may be scattered that widely. Invariant:
 * the leaders of a cluster span two tolerances at most, so that a fine mesh does not weld into one chain.
 */
#include "algo/solid/weld.h"

#include "base/sets.h"
#include "geom/mesh.h"
#include "geom/metric.h"

typedef struct Vertex {
    const double *point;
    uint32_t index; /* in the mesh */
    uint32_t next;  /* the leader before it in its cell, plus 1; or 0 */
} Vertex;

typedef struct Welder {
    XpEnv *env;
    double tolerance;
    XP_VECTOR(Vertex) vertices;
    uint32_t *clusters;
    XpBox *spans; /* by cluster, of its leaders */
    XpMap cells;  /* the last leader of each, plus 1 */
} Welder;

static int vertex_order(const void *a, const void *b)
{
    return xp_point_compare(((const Vertex *)a)->point, ((const Vertex *)b)->point, 3);
}

/* Cells are twice the tolerance wide. Where doubles are coarser than that, a coordinate is its own cell. */
static double cell_of(const Welder *w, double x)
{
    return fabs(x) < w->tolerance * 0x1p60 ? floor(x / w->tolerance / 2) + 0.0 : x;
}

static void join_if_near(Welder *w, uint32_t a, uint32_t b)
{
    XpBox span = w->spans[xp_set_of(w->clusters, a)];

    xp_box_include(&span, &w->spans[xp_set_of(w->clusters, b)]);
    if (xp_distance(span.lo, span.hi, 3) / 2 <= w->tolerance) {
        xp_sets_join(w->clusters, a, b);
        w->spans[xp_set_of(w->clusters, a)] = span;
    }
}

/* The map to cells is monotone, so the ends of the range around a point give the first and last along each axis. */
static bool join_leaders(Welder *w, uint32_t own)
{
    const double *p = w->vertices.at[own].point;
    double cells[2][3];
    long double least = INFINITY;
    uint32_t nearest = own;

    for (int k = 0; k < 3; k++) {
        cells[0][k] = cell_of(w, p[k] - w->tolerance);
        cells[1][k] = cell_of(w, p[k] + w->tolerance);
    }
    for (int corner = 0; corner < 8; corner++) {
        double cell[3] = {cells[corner & 1][0], cells[corner >> 1 & 1][1], cells[corner >> 2][2]};

        for (uint32_t i = xp_map_get(&w->cells, xp_point_hash(cell, 3)); i; i = w->vertices.at[i - 1].next) {
            long double distance = xp_distance(p, w->vertices.at[i - 1].point, 3);

            if (distance > w->tolerance)
                continue;
            if (nearest != own)
                join_if_near(w, nearest, i - 1);
            nearest = distance < least ? i - 1 : nearest;
            least = XP_MIN(least, distance);
        }
    }
    xp_sets_join(w->clusters, own, nearest);
    return nearest != own;
}

static void find_clusters(Welder *w)
{
    XP_SORT(w->env, w->vertices, vertex_order);
    for (uint32_t i = 0; i < w->vertices.count; i++) {
        const double *p = w->vertices.at[i].point;

        xp_tick(w->env, 2);
        if (join_leaders(w, i))
            continue;

        double cell[3] = {cell_of(w, p[0]), cell_of(w, p[1]), cell_of(w, p[2])};
        uint32_t *last = xp_map_at(w->env, &w->cells, xp_point_hash(cell, 3));

        w->spans[i] = xp_box_of(p, 1, 3);
        w->vertices.at[i].next = *last;
        *last = i + 1;
    }
}

/* For each vertex of the mesh, counted from `first`, the one that it moves to. */
static uint32_t *move_vertices(XpEnv *env, const XpMesh *mesh, uint32_t first, double tolerance)
{
    uint32_t *targets = xp_sets_create(env, mesh->half_edges.count);
    Welder w = {.env = env, .tolerance = tolerance};

    for (uint32_t h = 0; h < mesh->half_edges.count && tolerance > 0; h++)
        if (mesh->half_edges.at[h].from == first + h)
            *XP_PUSH(env, w.vertices) = (Vertex){xp_mesh_point(mesh, first + h), h, 0};
    w.clusters = xp_sets_create(env, w.vertices.count);
    w.spans = XP_NEW(env, XpBox, w.vertices.count);
    find_clusters(&w);
    xp_free(w.spans);
    for (uint32_t i = 0; i < w.vertices.count; i++)
        targets[w.vertices.at[i].index] = w.vertices.at[xp_set_of(w.clusters, i)].index;
    XP_RELEASE(w.vertices);
    xp_free(w.clusters);
    xp_map_release(&w.cells);
    return targets;
}

/* Names the pair of its least and greatest vertices, and then that pair with the third. */
static bool is_repeat(XpEnv *env, XpMap *edges, XpMap *faces, const uint32_t *v)
{
    uint32_t least = XP_MIN(XP_MIN(v[0], v[1]), v[2]), greatest = XP_MAX(XP_MAX(v[0], v[1]), v[2]);
    uint32_t *edge = xp_map_at(env, edges, xp_unordered_key(least, greatest));

    *edge = *edge ? *edge : edges->count;
    return (*xp_map_at(env, faces, (uint64_t)*edge << 32 | (v[0] ^ v[1] ^ v[2] ^ least ^ greatest)))++;
}

XpShapes xp_weld(XpEnv *env, const XpShapes *shapes, const XpObject *object, double tolerance)
{
    uint32_t first = shapes->primitives.at[object->first_primitive].vertex;
    XpMesh mesh = xp_mesh_of(env, shapes, object);
    uint32_t *targets = move_vertices(env, &mesh, first, tolerance);
    XpShapes soup = xp_soup_begin(env, object->primitive_count);
    XpMap edges = {0}, faces = {0};

    for (const XpHalfEdge *h = mesh.half_edges.at; h < mesh.half_edges.at + mesh.half_edges.count; h += 3) {
        uint32_t v[3] = {targets[h[0].from - first], targets[h[1].from - first], targets[h[2].from - first]};

        xp_tick(env, 1);
        if (!is_repeat(env, &edges, &faces, v))
            xp_soup_add(env, &soup, xp_mesh_point(&mesh, first + v[0]), xp_mesh_point(&mesh, first + v[1]),
                        xp_mesh_point(&mesh, first + v[2]));
    }
    xp_map_release(&edges);
    xp_map_release(&faces);
    xp_free(targets);
    xp_mesh_release(&mesh);
    return soup;
}
