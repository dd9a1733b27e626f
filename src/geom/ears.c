#include "geom/ears.h"

#define LEAF_SIZE 12

typedef XpEarVertex Vertex;
typedef XP_VECTOR(Vertex *) Vertices;

/* Finds the vertices in a triangle: a k-d tree, whose node i has the children 2i and 2i + 1. */
typedef struct Tree {
    Vertices vertices;
    XpBox *boxes;
} Tree;

typedef struct Clipper {
    XpEnv *env;
    XpEars *ears;
    Tree tree;
    Vertices queue; /* corners to look at, in turn */
    Vertices folds; /* corners to look at first */
    XpBands *bands; /* while holes are being joined */
    bool has_slivers;
} Clipper;

void xp_ears_add_vertex(XpEnv *env, XpEars *ears, const double *point, int axis)
{
    *XP_PUSH(env, ears->vertices) =
        (Vertex){.at = {point[XP_VIEW_U(axis)], point[XP_VIEW_V(axis)]}, .point = point, .on_rim = true};
}

void xp_ears_close_ring(XpEnv *env, XpEars *ears)
{
    *XP_PUSH(env, ears->ring_ends) = ears->vertices.count;
}

void xp_ears_release(XpEars *ears)
{
    XP_RELEASE(ears->vertices);
    XP_RELEASE(ears->ring_ends);
    XP_RELEASE(ears->clipped);
}

static int by_u(const void *a, const void *b)
{
    return xp_ear_compare(*(Vertex *const *)a, *(Vertex *const *)b);
}

static int by_v(const void *a, const void *b)
{
    return XP_COMPARE((*(Vertex *const *)a)->at[1], (*(Vertex *const *)b)->at[1]);
}

static void tree_build(XpEnv *env, Tree *tree, size_t node, Vertex **vertices, size_t count)
{
    XpBox *box = &tree->boxes[node];

    *box = XP_EMPTY_BOX;
    for (size_t i = 0; i < count; i++) {
        XpBox point = xp_box_of(vertices[i]->at, 1, 2);

        xp_box_include(box, &point);
    }
    if (count <= LEAF_SIZE)
        return;
    xp_sort(env, vertices, count, sizeof(Vertex *), box->hi[0] - box->lo[0] > box->hi[1] - box->lo[1] ? by_u : by_v);
    tree_build(env, tree, 2 * node, vertices, count / 2);
    tree_build(env, tree, 2 * node + 1, vertices + count / 2, count - count / 2);
}

/* Does v reach into the ear: by lying in it or on its diagonal, or with an edge that leaves its border inwards? */
static bool intrudes(const Vertex *v, const Vertex *const *ear)
{
    bool previous_inwards = true, next_inwards = true;
    int turns[3];

    if (v->gone || v == ear[0] || v == ear[1] || v == ear[2])
        return false;
    for (int i = 0; i < 3; i++)
        if ((turns[i] = xp_ear_turn(ear[i], ear[i + 1], v)) < 0)
            return false;
    for (int i = 0; i < 3; i++)
        if (turns[i] == 0) {
            previous_inwards &= xp_ear_turn(ear[i], ear[i + 1], v->previous) > 0;
            next_inwards &= xp_ear_turn(ear[i], ear[i + 1], v->next) > 0;
        }
    return (turns[0] && turns[1]) || previous_inwards || next_inwards;
}

static bool box_clears(const XpBox *box, const Vertex *const *ear)
{
    for (int k = 0; k < 2; k++)
        if (XP_MAX(XP_MAX(ear[0]->at[k], ear[1]->at[k]), ear[2]->at[k]) < box->lo[k] ||
            XP_MIN(XP_MIN(ear[0]->at[k], ear[1]->at[k]), ear[2]->at[k]) > box->hi[k])
            return true;
    for (int i = 0; i < 3; i++) {
        const double *p = ear[i]->at, *q = ear[i + 1]->at;
        double leftmost[2] = {q[1] > p[1] ? box->lo[0] : box->hi[0], q[0] > p[0] ? box->hi[1] : box->lo[1]};

        if (xp_orient2d(p, q, leftmost, XP_Z) < 0)
            return true;
    }
    return false;
}

static bool is_blocked(Clipper *c, const Vertex *const *ear, size_t node, Vertex *const *vertices, size_t count)
{
    xp_tick(c->env, 1);
    if (box_clears(&c->tree.boxes[node], ear))
        return false;
    if (count > LEAF_SIZE)
        return is_blocked(c, ear, 2 * node, vertices, count / 2) ||
               is_blocked(c, ear, 2 * node + 1, vertices + count / 2, count - count / 2);
    for (size_t i = 0; i < count; i++)
        if (intrudes(vertices[i], ear))
            return true;
    return false;
}

static bool is_convex(const Vertex *v)
{
    return xp_ear_turn(v->previous, v, v->next) > 0;
}

static bool is_ear(Clipper *c, const Vertex *v)
{
    const Vertex *ear[4] = {v->previous, v, v->next, v->previous};

    return is_convex(v) && !is_blocked(c, ear, 1, c->tree.vertices.at, c->tree.vertices.count);
}

/* Does the ring turn back on itself here, or stand still? */
static bool is_fold(const Vertex *v)
{
    return !xp_ear_between(v->previous, v, v->next) && xp_ear_turn(v->previous, v, v->next) == 0;
}

/*
 * Cuts off a corner, and marks its neighbours for another look. With `covered`, other triangles hold the corner's
 * edges, so that if it has no area it is needed only to keep them paired.
 */
static void cut(Clipper *c, Vertex *v, bool covered)
{
    Vertex *a = v->previous, *b = v->next;
    bool last = b->next == a || b == a;
    XpSimplex shape = {{a->point, v->point, b->point}, 3, 3, 0};
    uint8_t rim = a->on_rim | v->on_rim << 1 | (b->next == a && b->on_rim) << 2;

    xp_simplex_reduce(&shape);
    *XP_PUSH(c->env, c->ears->clipped) = (XpEar){{a->point, v->point, b->point}, rim, covered && shape.corners < 3};
    c->has_slivers |= XP_LAST(c->ears->clipped).hidden;
    v->gone = true;
    a->gone = b->gone = last;
    a->next = b;
    b->previous = a;
    a->on_rim = false;
    if (c->bands)
        xp_bands_add(c->env, c->bands, a);
    *XP_PUSH(c->env, c->folds) = a;
    *XP_PUSH(c->env, c->folds) = b;
}

static void enqueue(Clipper *c, Vertex *v)
{
    if (!v->queued && !v->gone)
        *XP_PUSH(c->env, c->queue) = v;
    v->queued = true;
}

/* A fold would pass for a convex corner on either side, so folds go as soon as they form. */
static void cut_folds(Clipper *c, bool covered)
{
    while (c->folds.count) {
        Vertex *v = c->folds.at[--c->folds.count];

        xp_tick(c->env, 1);
        if (!v->gone && is_fold(v))
            cut(c, v, covered);
    }
}

/* Cuts every queued corner that passes the test. Neighbours of a cut wait a round, which keeps triangles stout. */
static bool cut_queued(Clipper *c, int strictness)
{
    size_t before = c->ears->clipped.count;

    for (size_t i = 0; i < c->queue.count; i++) {
        Vertex *v = c->queue.at[i], *a = v->previous, *b = v->next;
        bool waits = !v->queued;

        xp_tick(c->env, 1);
        v->queued = false;
        if (waits) {
            enqueue(c, v);
        } else if (!v->gone && (strictness == 2 ? is_ear(c, v) : strictness == 0 || is_convex(v))) {
            cut(c, v, true);
            cut_folds(c, true);
            enqueue(c, a);
            if (b->queued)
                b->queued = false;
            else
                enqueue(c, b);
        }
    }
    c->queue.count = 0;
    return c->ears->clipped.count > before;
}

static void look_at_all(Clipper *c, int strictness)
{
    do {
        XP_EACH (v, c->ears->vertices) {
            v->queued = false;
            enqueue(c, v);
        }
    } while (cut_queued(c, strictness));
}

/* Links a ring, and cuts off its spikes. Returns its least vertex, or NULL if nothing is left. */
static Vertex *prepare_ring(Clipper *c, Vertex *ring, size_t count)
{
    Vertex *least = NULL;

    for (size_t i = 0; i < count; i++) {
        ring[i].next = &ring[(i + 1) % count];
        ring[i].next->previous = &ring[i];
        *XP_PUSH(c->env, c->folds) = &ring[i];
    }
    cut_folds(c, false);
    for (size_t i = 0; i < count; i++)
        if (!ring[i].gone && (!least || xp_ear_compare(&ring[i], least) < 0))
            least = &ring[i];
    return least;
}

/* A bridge to a ring that the hole touches is a fold, which would mislead the next, and so goes at once. */
static void join_holes(Clipper *c, const Vertices *holes)
{
    XpEars *ears = c->ears;
    XpBands bands = xp_bands_make(c->env, ears);

    c->bands = &bands;
    XP_EACH_OF (v, ears->vertices.at, ears->ring_ends.at[0])
        xp_bands_add(c->env, &bands, v);
    XP_EACH (hole, *holes) {
        Vertex *spare = ears->vertices.at + ears->vertices.count;

        if (!xp_ears_bridge(c->env, &bands, *hole, spare))
            continue;
        ears->vertices.count += 2;
        memcpy(XP_EXTEND(c->env, c->folds, 4), (Vertex *[]){spare, spare + 1, *hole, (*hole)->previous},
               4 * sizeof(Vertex *));
        cut_folds(c, true);
    }
    c->bands = NULL;
    xp_bands_release(&bands);
}

static void join_rings(Clipper *c)
{
    XpEars *ears = c->ears;
    const uint32_t *ends = ears->ring_ends.at;
    Vertices holes = {0};

    (void)XP_RESERVE(c->env, ears->vertices, 2 * ears->ring_ends.count);
    prepare_ring(c, ears->vertices.at, ends[0]);
    for (size_t i = 1; i < ears->ring_ends.count; i++) {
        Vertex *hole = prepare_ring(c, ears->vertices.at + ends[i - 1], ends[i] - ends[i - 1]);

        if (hole)
            *XP_PUSH(c->env, holes) = hole;
    }
    xp_sort(c->env, holes.at, holes.count, sizeof(Vertex *), by_u);
    if (holes.count)
        join_holes(c, &holes);
    XP_RELEASE(holes);
}

void xp_ears_clip(XpEnv *env, XpEars *ears)
{
    Clipper c = {.env = env, .ears = ears};

    join_rings(&c);
    XP_EACH (v, ears->vertices)
        *XP_PUSH(env, c.tree.vertices) = v;
    c.tree.boxes = XP_NEW(env, XpBox, 4 * ears->vertices.count / LEAF_SIZE + 4);
    tree_build(env, &c.tree, 1, c.tree.vertices.at, c.tree.vertices.count);

    /* True ears; then, of rings that cross, any convex corner; then any corner at all. */
    for (int strictness = 2; strictness >= 0; strictness--)
        look_at_all(&c, strictness);
    if (c.has_slivers)
        xp_ears_mend_rim(env, ears);
    xp_free(c.tree.boxes);
    XP_RELEASE(c.tree.vertices);
    XP_RELEASE(c.queue);
    XP_RELEASE(c.folds);
}
