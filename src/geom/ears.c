#include "geom/kdtree.h"

#define MANY_HOLES 64
#define LEAST_EXPONENT (-1074)
#define RANKS (1025 - LEAST_EXPONENT)

typedef XpEarVertex Vertex;
typedef XP_VECTOR(Vertex *) Vertices;

/* What may be cut. Only rings that cross need the first two. */
typedef enum Strictness { ANY_CORNER, CONVEX_CORNER, TRUE_EAR } Strictness;

/* Whom a cut must tell of its neighbours, besides the list of folds: the queue, the k-d tree or the buckets. */
typedef enum Phase { IN_TURN, JOINING_HOLES, SHORTEST_FIRST } Phase;

/* An entry of the bucket queue. Those of one rank make a stack. */
typedef struct Corner {
    Vertex *vertex;
    uint32_t below; /* the index of the next, plus one; or 0 */
} Corner;

/* A bucket queue of corners, least rank first. One whose rank has changed since is passed over. */
typedef struct Buckets {
    XP_VECTOR(Corner) corners;
    uint32_t *tops; /* by rank */
    int least;
} Buckets;

typedef struct Clipper {
    XpEnv *env;
    XpEars *ears;
    XpKdTree tree;
    Vertices queue; /* corners to look at, in turn */
    Vertices folds; /* corners to look at first */
    Buckets waiting;
    Phase phase;
    bool has_slivers;
} Clipper;

void xp_ears_add_vertex(XpEnv *env, XpEars *ears, const double *point, int axis)
{
    *XP_PUSH(env, ears->vertices) =
        (Vertex){.at = {point[XP_VIEW_U(axis)], point[XP_VIEW_V(axis)]}, .point = point, .on_boundary = true};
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

static bool has_many_holes(const XpEars *ears)
{
    return ears->ring_ends.count > MANY_HOLES;
}

static int by_u(const void *a, const void *b)
{
    return xp_ear_compare(*(Vertex *const *)a, *(Vertex *const *)b);
}

void xp_ears_link(XpEars *ears)
{
    Vertex *first = ears->vertices.at;

    XP_EACH (ring_end, ears->ring_ends) {
        Vertex *end = ears->vertices.at + *ring_end;

        for (Vertex *v = first; v < end; v++) {
            v->next = v + 1 < end ? v + 1 : first;
            v->next->previous = v;
        }
        first = end;
    }
}

static bool runs_along(const Vertex *from, const Vertex *p, const Vertex *q)
{
    return xp_ear_compare(from, p) == xp_ear_compare(from, q) && xp_ear_turn(from, p, q) == 0;
}

/*
 * Does v reach into the ear: by lying in it or on its diagonal, or with an edge that leaves its border inwards? Or does
 * it run back round the tip, as where rings share edges, so that the polygon has no width there?
 */
XP_INLINE bool intrudes(void *self, Vertex *v)
{
    const Vertex *const *ear = self;
    bool previous_inwards = true, next_inwards = true;
    int turns[3];

    if (v == ear[0] || v == ear[1] || v == ear[2])
        return false;
    for (int i = 0; i < 3; i++)
        if ((turns[i] = xp_ear_turn(ear[i], ear[i + 1], v)) < 0)
            return false;
    if (!turns[0] && !turns[1] && runs_along(v, v->next, ear[0]) && runs_along(v, v->previous, ear[2]))
        return true;
    for (int i = 0; i < 3; i++)
        if (turns[i] == 0) {
            previous_inwards &= xp_ear_turn(ear[i], ear[i + 1], v->previous) > 0;
            next_inwards &= xp_ear_turn(ear[i], ear[i + 1], v->next) > 0;
        }
    return (turns[0] && turns[1]) || previous_inwards || next_inwards;
}

XP_INLINE bool may_reach_ear(void *self, const XpBox *box)
{
    const Vertex *const *ear = self;

    for (int k = 0; k < 2; k++)
        if (XP_MAX(XP_MAX(ear[0]->at[k], ear[1]->at[k]), ear[2]->at[k]) < box->lo[k] ||
            XP_MIN(XP_MIN(ear[0]->at[k], ear[1]->at[k]), ear[2]->at[k]) > box->hi[k])
            return false;
    for (int i = 0; i < 3; i++) {
        const double *p = ear[i]->at, *q = ear[i + 1]->at;
        double leftmost[2] = {q[1] > p[1] ? box->lo[0] : box->hi[0], q[0] > p[0] ? box->hi[1] : box->lo[1]};

        if (xp_orient2d(p, q, leftmost, XP_Z) < 0)
            return false;
    }
    return true;
}

static bool is_convex(const Vertex *v)
{
    return xp_ear_turn(v->previous, v, v->next) > 0;
}

static bool is_ear(Clipper *c, const Vertex *v)
{
    const Vertex *ear[4] = {v->previous, v, v->next, v->previous};

    return is_convex(v) && !xp_kdtree_search(&c->tree, v, may_reach_ear, intrudes, ear);
}

/* A fold is a corner of angle zero: the ring turns back on itself, or repeats a point. */
static bool is_fold(const Vertex *v)
{
    return !xp_ear_between(v->previous, v, v->next) && xp_ear_turn(v->previous, v, v->next) == 0;
}

/* The length of its diagonal, to within a factor of two. */
static int rank_of(const Vertex *v)
{
    int exponent = ilogb(XP_MAX(fabs(v->next->at[0] - v->previous->at[0]), fabs(v->next->at[1] - v->previous->at[1])));

    return XP_CLAMP(exponent, LEAST_EXPONENT, RANKS - 1 + LEAST_EXPONENT) - LEAST_EXPONENT;
}

static void push_corner(Clipper *c, Vertex *v)
{
    if (v->gone || !is_convex(v))
        return;

    Buckets *waiting = &c->waiting;
    int rank = rank_of(v);

    *XP_PUSH(c->env, waiting->corners) = (Corner){v, waiting->tops[rank]};
    waiting->tops[rank] = waiting->corners.count;
    waiting->least = XP_MIN(waiting->least, rank);
}

/* Returns NULL when none is left. */
static Vertex *pop_corner(Clipper *c)
{
    for (Buckets *waiting = &c->waiting; waiting->least < RANKS;) {
        uint32_t *top = &waiting->tops[waiting->least];

        xp_tick(c->env, 1);
        if (!*top) {
            waiting->least++;
            continue;
        }

        Corner corner = waiting->corners.at[*top - 1];

        *top = corner.below;
        if (!corner.vertex->gone && rank_of(corner.vertex) == waiting->least)
            return corner.vertex;
    }
    return NULL;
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
    uint8_t boundary_edges = a->on_boundary | v->on_boundary << 1 | (b->next == a && b->on_boundary) << 2;

    xp_simplex_reduce(&shape);
    *XP_PUSH(c->env, c->ears->clipped) =
        (XpEar){{a->point, v->point, b->point}, boundary_edges, covered && shape.corners < 3};
    c->has_slivers |= XP_LAST(c->ears->clipped).hidden;
    v->gone = true;
    a->gone = b->gone = last;
    a->next = b;
    b->previous = a;
    a->on_boundary = false;
    if (c->phase == JOINING_HOLES)
        xp_kdtree_add_edge(&c->tree, a);
    if (c->phase == SHORTEST_FIRST) {
        push_corner(c, a);
        push_corner(c, b);
    }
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

/* Cuts every queued corner that passes the test. Neighbours of a cut wait a round, which avoids fans of slivers. */
static bool cut_queued(Clipper *c, Strictness strictness)
{
    size_t before = c->ears->clipped.count;

    for (size_t i = 0; i < c->queue.count; i++) {
        Vertex *v = c->queue.at[i], *a = v->previous, *b = v->next;
        bool waits = !v->queued;

        xp_tick(c->env, 1);
        v->queued = false;
        if (waits) {
            enqueue(c, v);
        } else if (!v->gone && (strictness == TRUE_EAR ? is_ear(c, v) : strictness == ANY_CORNER || is_convex(v))) {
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

static bool look_at_all(Clipper *c, Strictness strictness)
{
    XP_EACH (v, c->ears->vertices) {
        xp_tick(c->env, 1);
        v->queued = false;
        enqueue(c, v);
    }
    return cut_queued(c, strictness);
}

/* Rows of holes leave corridors. Taken in turn, their ears make fans of long triangles, slow to test and to search. */
static void cut_short_ears(Clipper *c)
{
    c->phase = SHORTEST_FIRST;
    c->waiting = (Buckets){.tops = XP_NEW_ZERO(c->env, uint32_t, RANKS), .least = RANKS};
    XP_EACH_OF (leaf, c->tree.leaves, c->tree.leaf_count) /* so that neighbours come together */
        for (Vertex *v = *leaf; v; v = v->next_in_leaf) {
            xp_tick(c->env, 1);
            push_corner(c, v);
        }
    for (Vertex *v; (v = pop_corner(c));)
        if (is_ear(c, v)) {
            cut(c, v, true);
            cut_folds(c, true);
        }
    c->phase = IN_TURN;
    XP_RELEASE(c->waiting.corners);
    xp_free(c->waiting.tops);
}

/* Cuts all that passes the test. Returns whether nothing is left. */
static bool cut_all(Clipper *c, Strictness strictness)
{
    while (look_at_all(c, strictness))
        continue;
    XP_EACH (v, c->ears->vertices)
        if (!v->gone)
            return false;
    return true;
}

/* Cuts off a ring's spikes. Returns its least vertex, or NULL if nothing is left. */
static Vertex *prepare_ring(Clipper *c, Vertex *ring, size_t count)
{
    Vertex *least = NULL;

    for (size_t i = 0; i < count; i++)
        *XP_PUSH(c->env, c->folds) = &ring[i];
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

    c->phase = JOINING_HOLES;
    XP_EACH_OF (v, ears->vertices.at, ears->ring_ends.at[0])
        xp_kdtree_add_edge(&c->tree, v);
    XP_EACH (hole, *holes) {
        Vertex *spare = ears->vertices.at + ears->vertices.count;

        XP_ASSERT(ears->vertices.count + 2 <= ears->vertices.capacity);
        if (!xp_ears_bridge(&c->tree, *hole, spare, has_many_holes(ears)))
            continue;
        ears->vertices.count += 2;
        memcpy(XP_EXTEND(c->env, c->folds, 4), (Vertex *[]){spare, spare + 1, *hole, (*hole)->previous},
               4 * sizeof(Vertex *));
        cut_folds(c, true);
    }
    c->phase = IN_TURN;
}

static void join_rings(Clipper *c)
{
    XpEars *ears = c->ears;
    const uint32_t *ends = ears->ring_ends.at;
    Vertices holes = {0};

    (void)XP_RESERVE(c->env, ears->vertices, 2 * ears->ring_ends.count);
    xp_ears_link(ears);
    c->tree = xp_kdtree_make(c->env, ears);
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

bool xp_ears_clip(XpEnv *env, XpEars *ears, bool force)
{
    Clipper c = {.env = env, .ears = ears};

    join_rings(&c);
    xp_kdtree_fit_vertices(&c.tree, ears);
    if (has_many_holes(ears))
        cut_short_ears(&c);

    bool is_clean = cut_all(&c, TRUE_EAR);

    if (!is_clean && force && !cut_all(&c, CONVEX_CORNER))
        cut_all(&c, ANY_CORNER);
    if (c.has_slivers && (is_clean || force))
        xp_ears_resolve_slivers(env, ears);
    xp_kdtree_release(&c.tree);
    XP_RELEASE(c.queue);
    XP_RELEASE(c.folds);
    return is_clean;
}
