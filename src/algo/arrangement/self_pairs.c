/*
 * Nearly all the pairs whose boxes meet are neighbours, which no filter on coordinates can keep apart. They are ruled
 * out a vertex at a time. If the triangles around a vertex close up, all turn one way along some axis, and go round it
 * once, then their projections tile its surroundings. Its star is then embedded, and any two of them share only what
 * they must. Such a vertex is a label for the search (engine/search.h).
 *
 * All the triangles of a fan meet at its apex, so large fans are searched apart from the rest, to avoid quadratic time.
 */
#include "algo/arrangement/self_pairs.h"

#include "base/pool.h"
#include "geom/ray.h"

#define FAN_VALENCE UINT8_MAX
#define RUNS_PER_SHARE 1024
#define SHARES_AT_ONCE 32

/* The views are bits: k for triangles that turn left along axis k, and 3 + k for right. */
typedef struct Star {
    uint8_t spoiled;     /* the views in which some triangle does not turn that way; all, if an edge has no twin */
    uint8_t once, twice; /* the axes along which its link has risen past the vertex so often */
    uint8_t valence;     /* up to FAN_VALENCE */
} Star;

/* A triangle of a fan, and which of its corners is the apex. */
typedef struct FanTriangle {
    uint32_t apex, primitive, corner;
} FanTriangle;

typedef struct Finder {
    XpEnv *env;
    const XpSelfSearch *self;
    XpVisitor visitor;
    uint32_t first_vertex;
    Star *stars; /* by vertex, from that */
    XP_VECTOR(FanTriangle) fans;
    const FanTriangle *fan; /* the one whose far edges are probing */
} Finder;

static const XpHalfEdge *half_edges_of(const Finder *f, uint32_t primitive)
{
    return f->self->mesh->half_edges.at + (size_t)3 * (primitive - f->self->object->first_primitive);
}

XP_INLINE int sure_turn(const double *a, const double *b, const double *c, int axis)
{
    int u = XP_VIEW_U(axis), v = XP_VIEW_V(axis);

    return xp_sure_sign(xp_estimate_cross(b[u] - a[u], b[v] - a[v], c[u] - a[u], c[v] - a[v]));
}

static bool has_opposite_twin(const XpMesh *mesh, uint32_t h)
{
    const XpHalfEdge *own = &mesh->half_edges.at[h], *twin = &mesh->half_edges.at[own->radial];

    return twin->radial == h && twin->from == own->to && own->from != own->to;
}

static void add_to_stars(Finder *f, uint32_t triangle, const double *p)
{
    unsigned views = 0;

    for (int k = 0; k < 3; k++) {
        int turn = sure_turn(p, p + 3, p + 6, k);

        views |= (turn > 0) << k | (turn < 0) << (3 + k);
    }
    for (size_t i = 0; i < 3; i++) {
        const double *own = p + 3 * i, *next = p + 3 * ((i + 1) % 3), *last = p + 3 * ((i + 2) % 3);
        Star *star = &f->stars[f->self->mesh->half_edges.at[3 * triangle + i].from - f->first_vertex];
        unsigned rises = 0;

        for (int k = 0; k < 3; k++)
            rises |= ((next[XP_VIEW_V(k)] < own[XP_VIEW_V(k)]) & (last[XP_VIEW_V(k)] >= own[XP_VIEW_V(k)])) << k;
        star->spoiled |= has_opposite_twin(f->self->mesh, 3 * triangle + i) ? ~views : ~0U;
        star->twice |= star->once & rises;
        star->once |= rises;
        star->valence += star->valence < FAN_VALENCE;
    }
}

static bool is_embedded(Star star)
{
    unsigned views = ~star.spoiled & 077;

    return (views | views >> 3) & ~star.twice & 7;
}

/* A corner whose star is not embedded gets a label that no other triangle has. */
static uint32_t *label_corners(const Finder *f)
{
    const XpMesh *mesh = f->self->mesh;
    uint32_t *labels = XP_NEW(f->env, uint32_t, mesh->half_edges.count);

    for (uint32_t h = 0; h < mesh->half_edges.count; h++) {
        uint32_t vertex = mesh->half_edges.at[h].from - f->first_vertex;

        labels[h] = is_embedded(f->stars[vertex]) ? vertex : ~h;
    }
    return labels;
}

/* Are the `own` corners of b all strictly on one side of a's plane? */
static bool is_beside_plane(const double *a, const double *b, unsigned own)
{
    int sum = 0;

    XP_EACH_BIT (i, own)
        sum += xp_sure_sign(xp_estimate_orient3d(a, a + 3, a + 6, b + (size_t)3 * i));
    return sum == __builtin_popcount(own) || sum == -__builtin_popcount(own);
}

/* Or, in some view, strictly outside an edge of a that has all the corners that a shares? */
static bool is_beside_edge(const double *a, unsigned own_of_a, const double *b, unsigned own_of_b)
{
    for (int axis = XP_Z; axis >= XP_X; axis--) {
        int turn = sure_turn(a, a + 3, a + 6, axis);

        XP_EACH_BIT (far, turn ? own_of_a : 0) {
            const double *p = a + (size_t)3 * ((far + 1) % 3), *q = a + (size_t)3 * ((far + 2) % 3);
            bool outside = true;

            XP_EACH_BIT (i, own_of_b)
                outside = outside && sure_turn(p, q, b + (size_t)3 * i, axis) == -turn;
            if (outside)
                return true;
        }
    }
    return false;
}

/* A filter for the rest: neighbours at a crease, and triangles that lie nearly in one plane. */
static bool are_plainly_apart(const Finder *f, uint32_t first, uint32_t second)
{
    const XpHalfEdge *g = half_edges_of(f, first), *h = half_edges_of(f, second);
    const double *a = xp_primitive_points(f->self->shapes, first), *b = xp_primitive_points(f->self->shapes, second);
    unsigned own_of_a = 7, own_of_b = 7;

    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) {
            own_of_a &= ~((unsigned)(g[i].from == h[j].from) << i);
            own_of_b &= ~((unsigned)(g[i].from == h[j].from) << j);
        }
    return own_of_a && own_of_b &&
           (is_beside_plane(a, b, own_of_b) || is_beside_plane(b, a, own_of_a) ||
            is_beside_edge(a, own_of_a, b, own_of_b) || is_beside_edge(b, own_of_b, a, own_of_a));
}

static bool may_meet(const Finder *f, const XpCandidate *candidate)
{
    return candidate->cross || !xp_filtering() || !are_plainly_apart(f, candidate->primitive, candidate->other);
}

static void visit(void *self, const XpCandidate *candidate)
{
    const Finder *f = self;

    if (may_meet(f, candidate))
        f->visitor.visit(f->visitor.self, candidate);
}

static int apex_order(const void *a, const void *b)
{
    return XP_COMPARE(((const FanTriangle *)a)->apex, ((const FanTriangle *)b)->apex);
}

/* Sorts the triangles into fans, by apex, and runs of the others. Returns false, with no runs, if all are others. */
static bool separate(Finder *f, XpPrimitiveRefs *plain)
{
    const XpShapes *shapes = f->self->shapes;
    uint32_t first = f->self->object->first_primitive, end = xp_object_end_primitive(f->self->object);

    for (uint32_t primitive = first; primitive < end; primitive++) {
        const XpHalfEdge *h = half_edges_of(f, primitive);
        bool is_ignored = f->self->ignored && f->self->ignored[shapes->primitives.at[primitive].number];
        uint32_t corner = 0;

        while (corner < 3 && f->stars[h[corner].from - f->first_vertex].valence < FAN_VALENCE)
            corner++;
        if (is_ignored || corner < 3) {
            xp_tick(f->env, 1);
            xp_refs_add_runs(f->env, plain, shapes, first, primitive);
            first = primitive + 1;
            if (!is_ignored)
                *XP_PUSH(f->env, f->fans) = (FanTriangle){h[corner].from, primitive, corner};
        }
    }
    if (first == f->self->object->first_primitive && f->self->grid)
        return false;
    xp_refs_add_runs(f->env, plain, shapes, first, end);
    XP_SORT(f->env, f->fans, apex_order);
    return true;
}

/* Passes on a candidate of a fan triangle's far edge as one of the triangle. */
static void visit_far_edge(void *self, const XpCandidate *candidate)
{
    const Finder *f = self;
    XpCandidate whole = {candidate->shapes, 0, f->fan[candidate->primitive].primitive, candidate->other, false, 0};

    if (whole.primitive != whole.other)
        visit(self, &whole);
}

/* Two triangles with a common corner share more only if the far edge of one meets the other. */
static void search_within_fan(Finder *f, XpSearch *search, const XpGrid *grid, size_t count)
{
    XpShapes edges = {.dims = 3};
    XpPrimitiveRefs probes = {0};

    for (uint32_t i = 0; i < count; i++) {
        XpSimplex s = xp_primitive_simplex(f->self->shapes, f->fan[i].primitive);
        double *ends = XP_EXTEND(f->env, edges.coords, 6);

        xp_tick(f->env, 1);
        memcpy(ends, s.v[(f->fan[i].corner + 1) % 3], 3 * sizeof *ends);
        memcpy(ends + 3, s.v[(f->fan[i].corner + 2) % 3], 3 * sizeof *ends);
        *XP_PUSH(f->env, edges.primitives) = (XpPrimitive){.vertex = 2 * i, .corners = 2};
        *XP_PUSH(f->env, probes) = (XpPrimitiveRef){xp_box_of(ends, 2, 3), 0, i, 1, XP_MANY_OBJECTS};
    }
    xp_search(search, (XpSearchSpec){grid, &f->self->shapes, &edges, .visitor = {.visit = visit_far_edge, .self = f}},
              probes.at, count);
    xp_shapes_release(&edges);
    XP_RELEASE(probes);
}

/* Each fan is probed by the references so far, and then joins them. */
static void search_fans(Finder *f, XpSearch *search, XpArena *scratch, XpPrimitiveRefs *refs)
{
    const XpShapes *const *shapes = &f->self->shapes;

    for (size_t first = 0, count; first < f->fans.count; first += count) {
        const FanTriangle *fan = f->fan = f->fans.at + first;
        size_t others = refs->count;

        for (count = 0; first + count < f->fans.count && fan[count].apex == fan->apex; count++)
            *XP_PUSH(f->env, *refs) = (XpPrimitiveRef){xp_primitive_box(*shapes, fan[count].primitive), 0,
                                                       fan[count].primitive, 1, XP_MANY_OBJECTS};
        xp_arena_clear(scratch);

        const XpGrid *grid = xp_triangle_grid(f->env, scratch, (XpRefSet){shapes, refs->at + others, count, NULL}, 24);

        xp_search(search, (XpSearchSpec){grid, shapes, *shapes, .visitor = {.visit = visit, .self = f}}, refs->at,
                  others);
        if (!xp_filtering() || !is_embedded(f->stars[fan->apex - f->first_vertex]))
            search_within_fan(f, search, grid, count);
    }
}

typedef struct Share {
    XpEnv *env;
    const Finder *finder;
    XpSimd simd;
    const XpSearchSpec *spec;
    const XpPrimitiveRef *runs;
    size_t count;
    XP_VECTOR(XpCandidate) found;
} Share;

static void keep_candidate(void *self, const XpCandidate *candidate)
{
    Share *share = self;

    if (may_meet(share->finder, candidate))
        *XP_PUSH(share->env, share->found) = *candidate;
}

static void search_share(const void *shares, XpEnv *env, size_t index)
{
    Share *kept = *(Share *const *)shares + index, own = *kept;
    XpSearch search = {.env = own.env = env, .simd = own.simd};
    XpSearchSpec spec = *own.spec;

    spec.visitor = (XpVisitor){.visit = keep_candidate, .self = &own};
    xp_search(&search, spec, own.runs, own.count);
    xp_search_release(&search);
    *kept = own;
}

/* A pair is found from its earlier triangle. The leader has idle threads help, and visits what they find in order. */
static void search_suspects(const Finder *f, XpSearch *search, XpSearchSpec spec, const XpPrimitiveRef *runs,
                            size_t count)
{
    Share shares[SHARES_AT_ONCE], *first = shares;

    while (count && runs[count - 1].first >= xp_object_end_primitive(f->self->object) - f->self->settled)
        count--;
    while (count > RUNS_PER_SHARE && f->env->pool && f->env->thread == 0) {
        size_t used = 0;

        for (size_t own; used < SHARES_AT_ONCE && (own = XP_MIN(count, RUNS_PER_SHARE)); runs += own, count -= own)
            shares[used++] = (Share){NULL, f, search->simd, &spec, runs, own, {0}};
        xp_parallel_for(f->env, used, search_share, &first, sizeof(Share *));
        XP_EACH_OF (share, shares, used) {
            XP_EACH (candidate, share->found)
                f->visitor.visit(f->visitor.self, candidate);
            XP_RELEASE(share->found);
        }
    }
    xp_search(search, spec, runs, count);
}

void xp_visit_self_pairs(XpSearch *search, XpArena *scratch, const XpSelfSearch *self, XpVisitor visitor)
{
    const XpShapes *shapes = self->shapes;
    uint32_t first = self->object->first_primitive, count = self->object->primitive_count;
    Finder f = {search->env, self, visitor, shapes->primitives.at[first].vertex, .fans = {0}};
    XpCounters counters = search->counters;
    XpPrimitiveRefs refs = {0};

    XP_ASSERT(self->object->types == XP_FACES && self->mesh->half_edges.count == (size_t)3 * count);
    f.stars = XP_NEW_ZERO(f.env, Star, (size_t)3 * count);
    for (uint32_t triangle = 0; triangle < count; triangle++) {
        xp_tick(f.env, 1);
        add_to_stars(&f, triangle, xp_primitive_points(shapes, first + triangle));
    }

    uint32_t *labels = xp_filtering() ? label_corners(&f) : NULL;
    XpSearchSpec spec = {self->grid, &shapes, shapes, 1, {.visit = visit, .self = &f}, labels, first, NULL};

    if (separate(&f, &refs)) {
        spec.grid = xp_triangle_grid(f.env, scratch, (XpRefSet){&shapes, refs.at, refs.count, NULL}, 4);
        search_suspects(&f, search, spec, refs.at, refs.count);
        search_fans(&f, search, scratch, &refs);
    } else {
        search_suspects(&f, search, spec, self->runs, self->run_count);
    }
    search->counters = counters;
    xp_arena_clear(scratch);
    xp_free(labels);
    xp_free(f.stars);
    XP_RELEASE(f.fans);
    XP_RELEASE(refs);
}
