#include "algo/region/silhouette.h"

#include "geom/mesh.h"

#define FEW_POLYGONS 16
#define FACE_CORNERS 8 /* polygons with more, on average, are a map's, and not a wireframe's faces */

/* A directed edge between welded vertices. `next` is another from the same vertex, plus one; or 0. */
typedef struct Edge {
    uint32_t from, to, next;
} Edge;

/* A ring of the result, as a stretch of the points, the first of which comes again at its end. */
typedef struct Ring {
    uint32_t edge_count, polygon;
    bool nonzero;
} Ring;

typedef struct Silhouette {
    XpEnv *env;
    XpShapes *shapes;
    XpMap vertices;
    XpMap balance; /* by edge: its uses towards the greater vertex, less those the other way, modulo 2^32 */
    XP_VECTOR(Edge) edges;
    XP_VECTOR(Ring) rings;
    XpDoubles points;
} Silhouette;

static const double *point_of(const Silhouette *s, uint32_t vertex)
{
    return s->shapes->coords.at + 2 * (size_t)vertex;
}

/* The first vertex at the same point. Points whose hashes collide move on to the next key. */
static uint32_t weld(Silhouette *s, uint32_t vertex)
{
    const double *p = point_of(s, vertex);

    for (uint64_t key = xp_point_hash((double[]){p[0], p[1], 0});; key++) {
        uint32_t *first = xp_map_at(s->env, &s->vertices, key);

        if (!*first)
            *first = vertex + 1;
        if (xp_point_equal(p, point_of(s, *first - 1), 2))
            return *first - 1;
    }
}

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

static uint32_t *balance_of(Silhouette *s, Edge edge)
{
    return xp_map_at(s->env, &s->balance, xp_unordered_key(edge.from, edge.to));
}

static void add_edges(Silhouette *s, const XpChain *ring, int turn)
{
    uint32_t first = s->shapes->primitives.at[ring->first_primitive].vertex, from = weld(s, first);

    for (uint32_t i = 1; i <= ring->primitive_count; i++) {
        uint32_t to = weld(s, first + i);
        Edge edge = turn > 0 ? (Edge){from, to, 0} : (Edge){to, from, 0};

        xp_tick(s->env, 1);
        *balance_of(s, edge) += edge.from < edge.to ? 1 : -1;
        *XP_PUSH(s->env, s->edges) = edge;
        from = to;
    }
}

static void add_point(Silhouette *s, uint32_t vertex)
{
    memcpy(XP_EXTEND(s->env, s->points, 2), point_of(s, vertex), 2 * sizeof(double));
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
            add_edges(s, ring, turn);
        else if (!is_straight(s->env, points, ring->primitive_count))
            keep_ring(s, ring);
    }
}

/* Keeps as many uses of each edge as its balance. As many edges then reach each vertex as leave it. */
static void cancel_edges(Silhouette *s)
{
    size_t kept = 0;

    XP_EACH (edge, s->edges) {
        uint32_t *balance = balance_of(s, *edge);
        int way = edge->from < edge->to ? 1 : -1;

        xp_tick(s->env, 1);
        if ((int32_t)*balance * way > 0) {
            *balance -= way;
            s->edges.at[kept++] = *edge;
        }
    }
    s->edges.count = kept;
}

/* A walk along unused edges can end only where it began (Hierholzer). */
static void link_rings(Silhouette *s, uint32_t polygon)
{
    XpMap *leaving = &s->vertices;

    xp_map_clear(leaving);
    XP_EACH (edge, s->edges) {
        uint32_t *head = xp_map_at(s->env, leaving, edge->from);

        edge->next = *head;
        *head = edge - s->edges.at + 1;
    }
    XP_EACH (start, s->edges) {
        Ring ring = {0, polygon, true};

        for (uint32_t vertex = start->from, *head; *(head = xp_map_at(s->env, leaving, vertex)); ring.edge_count++) {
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
}

static void replace_rings(Silhouette *s, const XpObject *object)
{
    XpShapes *shapes = s->shapes;
    uint32_t vertex = shapes->primitives.at[object->first_primitive].vertex;

    shapes->coords.count = 2 * (size_t)vertex;
    shapes->primitives.count = object->first_primitive;
    shapes->chains.count = object->first_chain;
    memcpy(XP_EXTEND(s->env, shapes->coords, s->points.count), s->points.at, s->points.count * sizeof(double));
    XP_EACH (ring, s->rings) {
        XpChain *chain = xp_chain_begin(s->env, shapes, XP_RING, ring->polygon);

        chain->primitive_count = ring->edge_count;
        chain->nonzero = ring->nonzero;
        for (uint32_t i = 0; i < ring->edge_count; i++)
            *XP_PUSH(s->env, shapes->primitives) =
                (XpPrimitive){vertex++, shapes->chains.count - 1, .number = 1, .corners = 2};
        vertex++;
    }
}

void xp_reduce_to_silhouette(XpEnv *env, XpShapes *shapes)
{
    XpObject *object = &XP_LAST(shapes->objects);
    Silhouette s = {.env = env, .shapes = shapes};

    if (object->polygon_count <= FEW_POLYGONS || shapes->chains.count == object->first_chain ||
        shapes->primitives.count - object->first_primitive > (size_t)object->polygon_count * FACE_CORNERS)
        return;
    sort_rings(&s, shapes->chains.at + object->first_chain, shapes->chains.at + shapes->chains.count);
    cancel_edges(&s);
    if (s.edges.count + s.points.count / 2 < (shapes->primitives.count - object->first_primitive) * 7 / 8) {
        link_rings(&s, object->polygon_count++);
        if (s.rings.count == 0) /* an object has some part */
            keep_ring(&s, &shapes->chains.at[object->first_chain]);
        replace_rings(&s, object);
    }
    xp_map_release(&s.vertices);
    xp_map_release(&s.balance);
    XP_RELEASE(s.edges);
    XP_RELEASE(s.rings);
    XP_RELEASE(s.points);
}
