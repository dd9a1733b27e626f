#include "algo/region/silhouette.h"

#include "geom/mesh.h"

#define FEW_POLYGONS 16
#define FACE_CORNERS 8 /* polygons with more, on average, are a map's, and not a wireframe's faces */

/* A directed edge between welded vertices. `next` is another from the same vertex, plus one; or 0. */
typedef struct Edge {
    uint32_t from, to, next;
} Edge;

/* A ring of the result: the next so many points, and its first again. */
typedef struct Ring {
    uint32_t edge_count, polygon;
    bool nonzero;
} Ring;

typedef struct Silhouette {
    XpEnv *env;
    XpShapes *shapes;
    XpMesh mesh;           /* of the convex polygons */
    XP_VECTOR(Edge) edges; /* its half-edges that do not cancel */
    XP_VECTOR(Ring) rings;
    XpDoubles points;
} Silhouette;

static bool is_straight(XpEnv *env, const double *ring, size_t count)
{
    size_t other = 1;

    while (other < count && xp_point_equal(ring, ring + 2 * other, 2))
        other++;
    for (size_t i = other + 1; i < count; i++) {
        xp_tick(env, 1);
        if (xp_orient2d(ring, ring + 2 * other, ring + 2 * i, XP_Z))
            return false;
    }
    return true;
}

/* 1 or -1 if the ring turns that way at every corner and goes round once, so that it is convex; else 0. */
static int convex_turn(XpEnv *env, const double *ring, size_t count)
{
    int turn = xp_orient2d(ring + 2 * (count - 1), ring, ring + 2, XP_Z), extremes = 0;

    for (size_t i = 0; i < count && turn; i++) {
        const double *before = ring + 2 * (i ? i - 1 : count - 1), *p = ring + 2 * i;

        xp_tick(env, 1);
        if (i > 0 && xp_orient2d(before, p, p + 2, XP_Z) != turn)
            return 0;
        extremes += xp_point_compare(before, p, 2) != xp_point_compare(p, p + 2, 2);
    }
    return extremes == 2 ? turn : 0;
}

static void add_point(Silhouette *s, uint32_t vertex)
{
    memcpy(XP_EXTEND(s->env, s->points, 2), xp_mesh_point(&s->mesh, vertex), 2 * sizeof(double));
}

static void keep_ring(Silhouette *s, const XpChain *ring)
{
    for (uint32_t i = 0; i <= ring->primitive_count; i++)
        add_point(s, s->shapes->primitives.at[ring->first_primitive].vertex + i);
    *XP_PUSH(s->env, s->rings) = (Ring){ring->primitive_count, ring->ordinal, false};
}

/* Convex polygons give their edges, straight ones have no interior, and the rest are kept as they are. */
static void sort_rings(Silhouette *s, const XpChain *first, const XpChain *end)
{
    for (const XpChain *ring = first; ring < end; ring++) {
        const double *points = xp_primitive_points(s->shapes, ring->first_primitive);
        bool alone = (ring == first || ring[-1].ordinal != ring->ordinal) &&
                     (ring + 1 == end || ring[1].ordinal != ring->ordinal);
        int turn = alone ? convex_turn(s->env, points, ring->primitive_count) : 0;

        xp_tick(s->env, 1);
        if (turn)
            xp_mesh_add_face(s->env, &s->mesh, s->shapes->primitives.at[ring->first_primitive].vertex,
                             ring->primitive_count, turn < 0);
        else if (!is_straight(s->env, points, ring->primitive_count))
            keep_ring(s, ring);
    }
}

static int direction_of(const XpHalfEdge *half_edge)
{
    return half_edge->from < half_edge->to ? 1 : -1;
}

/* Keeps, of each edge, the half-edges that outnumber their opposites. As many then reach each vertex as leave it. */
static void cancel_edges(Silhouette *s)
{
    int32_t *surplus = XP_NEW_ZERO(s->env, int32_t, s->mesh.half_edges.count);

    xp_mesh_link(s->env, &s->mesh);
    XP_EACH (h, s->mesh.half_edges)
        surplus[h->edge] += direction_of(h);
    XP_EACH (h, s->mesh.half_edges) {
        xp_tick(s->env, 1);
        if (surplus[h->edge] * direction_of(h) > 0) {
            surplus[h->edge] -= direction_of(h);
            *XP_PUSH(s->env, s->edges) = (Edge){h->from, h->to, 0};
        }
    }
    xp_free(surplus);
}

/* A walk along unused edges can end only where it began (Hierholzer). */
static void link_rings(Silhouette *s, uint32_t polygon)
{
    XpMap leaving = {0};

    XP_EACH (edge, s->edges) {
        uint32_t *head = xp_map_at(s->env, &leaving, edge->from);

        edge->next = *head;
        *head = edge - s->edges.at + 1;
    }
    XP_EACH (start, s->edges) {
        Ring ring = {0, polygon, true};

        for (uint32_t vertex = start->from, *head; *(head = xp_map_at(s->env, &leaving, vertex)); ring.edge_count++) {
            const Edge *edge = &s->edges.at[*head - 1];

            xp_tick(s->env, 1);
            add_point(s, vertex);
            *head = edge->next;
            vertex = edge->to;
        }
        if (ring.edge_count) {
            add_point(s, start->from);
            *XP_PUSH(s->env, s->rings) = ring;
        }
    }
    xp_map_release(&leaving);
}

static void replace_rings(Silhouette *s, const XpObject *object)
{
    XpShapes *shapes = s->shapes;
    const double *points = s->points.at;

    shapes->coords.count = 2 * (size_t)shapes->primitives.at[object->first_primitive].vertex;
    shapes->primitives.count = object->first_primitive;
    shapes->chains.count = object->first_chain;
    XP_EACH (ring, s->rings) {
        xp_ring_add(s->env, shapes, points, ring->edge_count, ring->polygon)->nonzero = ring->nonzero;
        points += 2 * ((size_t)ring->edge_count + 1);
    }
}

void xp_reduce_to_silhouette(XpEnv *env, XpShapes *shapes)
{
    XpObject *object = &XP_LAST(shapes->objects);
    Silhouette s = {.env = env, .shapes = shapes};

    if (object->polygon_count <= FEW_POLYGONS || shapes->chains.count == object->first_chain ||
        shapes->primitives.count - object->first_primitive > (size_t)object->polygon_count * FACE_CORNERS)
        return;
    s.mesh = xp_mesh_begin(env, shapes->coords.at, 2, shapes->primitives.count - object->first_primitive);
    sort_rings(&s, shapes->chains.at + object->first_chain, shapes->chains.at + shapes->chains.count);
    cancel_edges(&s);
    if (s.edges.count + s.points.count / 2 < (shapes->primitives.count - object->first_primitive) * 7 / 8) {
        link_rings(&s, object->polygon_count++);
        if (s.rings.count == 0) /* an object has some primitive */
            keep_ring(&s, &shapes->chains.at[object->first_chain]);
        replace_rings(&s, object);
    }
    xp_mesh_release(&s.mesh);
    XP_RELEASE(s.edges);
    XP_RELEASE(s.rings);
    XP_RELEASE(s.points);
}
