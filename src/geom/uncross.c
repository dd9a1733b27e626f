/*
 * Nodes rings that cross only just. The face is to the left of every edge, so where two edges cross, one end of each is
 * on the wrong side of the other. The end that is nearer to the other edge is the one that was meant to touch it.
 *
 * Distances are used only to choose among ways to read a face that is not valid. All that follows is exact.
 */
#include "geom/kdtree.h"
#include "geom/ray.h"

#define MOST_OVERSHOOT 0.01 /* of the edge's length */

typedef XpEarVertex Vertex;

/* A vertex that an edge is to pass through. */
typedef struct Node {
    const Vertex *edge, *vertex;
    long double along, off; /* where it is, and its distance from the edge squared, both by the edge's length */
} Node;

typedef struct Noder {
    XpEnv *env;
    XpEars *ears;
    XpKdTree tree;
    XP_VECTOR(Node) nodes;

    /* The current vertex, with the edge from it, and what has been found about them. */
    const Vertex *vertex, *ring, *ring_end;
    bool crosses, is_odd;
} Noder;

static bool is_of_other_ring(const Noder *n, const Vertex *v)
{
    return v < n->ring || v >= n->ring_end;
}

static Node node_at(const Vertex *edge, const Vertex *vertex)
{
    const double *p = edge->point, *q = edge->next->point, *x = vertex->point;
    long double length = 0, along = 0, off = 0;

    for (int k = 0; k < 3; k++) {
        length += ((long double)q[k] - p[k]) * ((long double)q[k] - p[k]);
        along += ((long double)q[k] - p[k]) * ((long double)x[k] - p[k]);
    }
    along /= length;
    for (int k = 0; k < 3; k++) {
        long double difference = ((long double)x[k] - p[k]) - XP_CLAMP(along, 0, 1) * ((long double)q[k] - p[k]);

        off += difference * difference;
    }
    return (Node){edge, vertex, along, off / length};
}

static bool is_behind(const Vertex *edge, const Vertex *v)
{
    return xp_ear_turn(edge, edge->next, v) < 0;
}

/* The node for that end of `other` which is on the wrong side of an edge that it crosses. */
static Node overshoot(const Vertex *edge, const Vertex *other)
{
    return node_at(edge, is_behind(edge, other) ? other : other->next);
}

/* Adds the vertices that go on from there, just behind the edge. The ring has one that is not, so this ends. */
static void add_nodes(Noder *n, Node node, bool forward)
{
    while (node.off <= MOST_OVERSHOOT * MOST_OVERSHOOT && is_behind(node.edge, node.vertex)) {
        xp_tick(n->env, 1);
        *XP_PUSH(n->env, n->nodes) = node;
        node = node_at(node.edge, forward ? node.vertex->next : node.vertex->previous);
    }
}

static bool straddles(const Vertex *edge, const Vertex *other)
{
    return xp_ear_turn(edge, edge->next, other) * xp_ear_turn(edge, edge->next, other->next) < 0;
}

XP_INLINE bool may_hold_crossing(void *self, const XpBox *box)
{
    const Vertex *v = ((Noder *)self)->vertex;
    XpBox own = xp_box_of((double[]){v->at[0], v->at[1], v->next->at[0], v->next->at[1]}, 2, 2);

    return xp_box_meets(&own, box);
}

/*
 * A proper crossing comes up from both its edges, and each takes the other's end only if that is no further off. A ring
 * may also pass behind an edge by way of a vertex that is exactly on it.
 */
XP_INLINE bool try_crossing(void *self, Vertex *other)
{
    Noder *n = self;
    const Vertex *edge = n->vertex;

    if (is_behind(edge, other) == is_behind(edge, other->next) || !straddles(other, edge))
        return false;

    Node theirs = overshoot(edge, other);
    bool is_proper = straddles(edge, other);

    n->crosses |= is_proper && is_of_other_ring(n, other);
    if (!is_proper || theirs.off <= overshoot(other, edge).off)
        add_nodes(n, theirs, theirs.vertex != other);
    return false;
}

XP_INLINE bool may_hold_ray(void *self, const XpBox *box)
{
    const double *p = ((Noder *)self)->vertex->at;

    return box->lo[0] <= p[0] && p[0] <= box->hi[0] && p[1] <= box->hi[1];
}

/* Counts the other rings' crossings of a ray upwards. Returns true at an edge that the vertex is on. */
XP_INLINE bool try_ray(void *self, Vertex *edge)
{
    Noder *n = self;
    XpPerturbedPoint origin = xp_perturb(n->vertex->at);

    if (!is_of_other_ring(n, edge))
        return false;

    XpRayTest test = xp_ray_test(&origin, (const double *[]){edge->at, edge->next->at}, 2);

    n->is_odd ^= test.crossing != 0;
    return test.starts_on;
}

/* By the even-odd rule on the other rings: is some vertex outside, and none inside? */
static bool lies_outside(Noder *n)
{
    bool outside = false;

    for (n->vertex = n->ring; n->vertex < n->ring_end; n->vertex++) {
        n->is_odd = false;
        if (xp_kdtree_search(&n->tree, n->vertex, may_hold_ray, try_ray, n))
            continue;
        if (n->is_odd)
            return false;
        outside = true;
    }
    return outside;
}

static bool find_nodes(Noder *n)
{
    const Vertex *vertices = n->ears->vertices.at;

    n->ring_end = vertices;
    XP_EACH (end, n->ears->ring_ends) {
        n->ring = n->ring_end;
        n->ring_end = vertices + *end;
        n->crosses = false;
        for (n->vertex = n->ring; n->vertex < n->ring_end; n->vertex++)
            xp_kdtree_search(&n->tree, n->vertex, may_hold_crossing, try_crossing, n);
        if (n->ring != vertices && !n->crosses && lies_outside(n))
            return false;
    }
    return true;
}

static int node_order(const void *first, const void *second)
{
    const Node *a = first, *b = second;

    if (a->edge != b->edge)
        return XP_COMPARE(a->edge, b->edge);
    return a->along != b->along ? XP_COMPARE(a->along, b->along)
                                : xp_point_compare(a->vertex->point, b->vertex->point, 3);
}

/* Copies an edge's start and its nodes. Each node's sliver joins it to the edge as it ran from the node before. */
static const Node *copy_edge(Noder *n, const Vertex *edge, const Node *node, XpEars *noded, XpEarList *slivers)
{
    const double *last = edge->point;

    *XP_PUSH(n->env, noded->vertices) = *edge;
    for (; node < n->nodes.at + n->nodes.count && node->edge == edge; node++) {
        const double *point = node->vertex->point;

        if (xp_point_equal(point, last, 3))
            continue;
        *XP_PUSH(n->env, noded->vertices) = *node->vertex;
        *XP_PUSH(n->env, *slivers) = (XpEar){{last, edge->next->point, point}, (last == edge->point) | 4, true};
        last = point;
    }
    if (last != edge->point)
        XP_LAST(*slivers).boundary_edges |= 2;
    return node;
}

static void insert_nodes(Noder *n, XpEarList *slivers)
{
    const Vertex *edge = n->ears->vertices.at;
    const Node *node = n->nodes.at;
    XpEars noded = {0};

    XP_SORT(n->env, n->nodes, node_order);
    XP_EACH (end, n->ears->ring_ends) {
        for (; edge < n->ears->vertices.at + *end; edge++)
            node = copy_edge(n, edge, node, &noded, slivers);
        xp_ears_close_ring(n->env, &noded);
    }
    xp_ears_release(n->ears);
    *n->ears = noded;
}

bool xp_ears_uncross(XpEnv *env, XpEars *ears, XpEarList *slivers)
{
    Noder n = {.env = env, .ears = ears, .tree = xp_kdtree_make(env, ears)};

    xp_ears_link(ears);
    XP_EACH (v, ears->vertices)
        xp_kdtree_add_edge(&n.tree, v);

    bool holes_are_inside = find_nodes(&n);

    if (holes_are_inside && n.nodes.count)
        insert_nodes(&n, slivers);
    xp_kdtree_release(&n.tree);
    XP_RELEASE(n.nodes);
    return holes_are_inside;
}
