#include "algo/solid/gaps.h"

#include <float.h>

#include "geom/face.h"
#include "geom/ray.h"
#include "index/grid.h"

/* These only choose among caps, any of which closes the solid. Both are shares of a loop's diagonal. */
#define FLAT_WARP 0.01
#define ISLAND_STANDOFF 1e-4

#define MOST_BENT_VERTICES 256 /* the search for a least cap takes their cube */
#define NO_LOOP UINT32_MAX

static int edge_order(const void *first, const void *second)
{
    const XpOpenEdge *a = first, *b = second;

    return a->from != b->from ? xp_point_compare(a->points, b->points, 3)
                              : xp_point_compare(a->points + 3, b->points + 3, 3);
}

XpOpenEdges xp_open_edges(XpEnv *env, const XpMesh *mesh, bool once)
{
    XpOpenEdges edges = {0};

    for (uint32_t h = 0; h < mesh->half_edges.count; h++) {
        XpHalfEdge own = mesh->half_edges.at[h];

        if (!xp_mesh_names_edge(mesh, h) || (once ? own.radial != h : xp_mesh_uses(env, mesh, h) % 2 == 0))
            continue;
        for (int reversed = false; reversed <= true; reversed++) {
            XpOpenEdge *open = XP_PUSH(env, edges);

            *open = (XpOpenEdge){.from = reversed ? own.to : own.from, .to = reversed ? own.from : own.to, .edge = h};
            memcpy(open->points, xp_mesh_point(mesh, open->from), 3 * sizeof(double));
            memcpy(open->points + 3, xp_mesh_point(mesh, open->to), 3 * sizeof(double));
        }
    }
    XP_SORT(env, edges, edge_order);
    return edges;
}

static const double *point_of(const XpLoops *loops, const XpLoop *loop, size_t i)
{
    return loops->points.at + 3 * (loop->first + i % loop->count);
}

double xp_loop_height(const XpLoops *loops, const XpLoop *loop, const double *p)
{
    const double *o = point_of(loops, loop, 0);

    return (p[0] - o[0]) * loop->normal[0] + (p[1] - o[1]) * loop->normal[1] + (p[2] - o[2]) * loop->normal[2];
}

/* Newell's normal. A loop whose measures overflow has none, and so gets a fan. */
static void measure_loop(const XpLoops *loops, XpLoop *loop)
{
    const double *o = point_of(loops, loop, 0);
    XpBox box = xp_box_of(o, loop->count, 3);
    double normal[3] = {0, 0, 0};

    for (size_t i = 1; i + 1 < loop->count; i++)
        for (int k = 0; k < 3; k++) {
            const double *p = o + 3 * i, *q = p + 3;
            int u = XP_VIEW_U(k), v = XP_VIEW_V(k);

            normal[k] += (p[u] - o[u]) * (q[v] - o[v]) - (p[v] - o[v]) * (q[u] - o[u]);
        }
    loop->area = hypot(hypot(normal[0], normal[1]), normal[2]) / 2;
    loop->diagonal = hypot(hypot(box.hi[0] - box.lo[0], box.hi[1] - box.lo[1]), box.hi[2] - box.lo[2]);
    if (!isnormal(loop->area)) {
        loop->area = 0;
        return;
    }
    for (int k = 0; k < 3; k++)
        loop->normal[k] = normal[k] / 2 / loop->area;
    for (size_t i = 1; i < loop->count; i++) {
        double height = xp_loop_height(loops, loop, o + 3 * i);

        loop->lowest = XP_MIN(loop->lowest, height);
        loop->highest = XP_MAX(loop->highest, height);
    }
}

typedef struct Splitter {
    XpEnv *env;
    const XpOpenEdges *edges;
    XpMap next_edge;        /* by vertex: the first that may be unused */
    XpMap position_on_path; /* by vertex, from 1 */
    XpMap used;             /* by edge of the mesh */
    XpIndices path;
    XpLoops loops;
} Splitter;

/* Takes the path's edges from `start` on as a loop. The edges are sorted, so the least index has the least vertex. */
static void take_loop(Splitter *s, size_t start, bool needs_chord)
{
    const uint32_t *path = s->path.at + start;
    size_t count = s->path.count - start, least = 0;
    XpLoop loop = {s->loops.points.count / 3, count + needs_chord, .edge = s->edges->at[*path].edge};

    for (size_t i = 1; i < count; i++)
        least = path[i] < path[least] ? i : least;
    for (size_t i = 0; i < loop.count && loop.count >= 3; i++) {
        size_t at = (least + i) % loop.count;

        memcpy(XP_EXTEND(s->env, s->loops.points, 3),
               at < count ? s->edges->at[path[at]].points : s->edges->at[path[count - 1]].points + 3,
               3 * sizeof(double));
    }
    if (loop.count >= 3) {
        measure_loop(&s->loops, &loop);
        *XP_PUSH(s->env, s->loops.list) = loop;
    }
    while (s->path.count > start)
        *xp_map_at(s->env, &s->position_on_path, s->edges->at[s->path.at[--s->path.count]].from) = 0;
}

/* The least unused edge from a vertex, or NULL. */
static const XpOpenEdge *take_edge(Splitter *s, uint32_t vertex)
{
    for (uint32_t *next = xp_map_at(s->env, &s->next_edge, vertex);
         *next < s->edges->count && s->edges->at[*next].from == vertex;) {
        const XpOpenEdge *edge = &s->edges->at[(*next)++];

        xp_tick(s->env, 1);
        if (!(*xp_map_at(s->env, &s->used, edge->edge))++)
            return edge;
    }
    return NULL;
}

/* Follows edges until there is no way on. Whenever the path meets itself, the loop that it has made is one gap. */
static void follow_path(Splitter *s, uint32_t vertex)
{
    for (const XpOpenEdge *edge; (edge = take_edge(s, vertex)); vertex = edge->to) {
        *XP_PUSH(s->env, s->path) = edge - s->edges->at;
        *xp_map_at(s->env, &s->position_on_path, edge->from) = s->path.count;

        size_t start = xp_map_get(&s->position_on_path, edge->to);

        if (start)
            take_loop(s, start - 1, false);
        if (s->path.count == 0)
            return;
    }
    if (s->path.count)
        take_loop(s, 0, true);
}

/* A path can end only at a vertex of odd degree, so paths start at those first. */
XpLoops xp_loops_of(XpEnv *env, const XpOpenEdges *edges)
{
    Splitter s = {.env = env, .edges = edges};

    for (size_t i = edges->count; i-- > 0;)
        *xp_map_at(env, &s.next_edge, edges->at[i].from) = i;
    for (size_t first = 0, end; first < edges->count; first = end) {
        bool is_odd = false;

        for (end = first; end < edges->count && edges->at[end].from == edges->at[first].from; end++)
            is_odd ^= !xp_map_get(&s.used, edges->at[end].edge);
        if (is_odd)
            follow_path(&s, edges->at[first].from);
    }
    XP_EACH (edge, *edges)
        while (!xp_map_get(&s.used, edge->edge))
            follow_path(&s, edge->from);
    xp_map_release(&s.next_edge);
    xp_map_release(&s.position_on_path);
    xp_map_release(&s.used);
    XP_RELEASE(s.path);
    return s.loops;
}

void xp_loops_release(XpLoops *loops)
{
    XP_RELEASE(loops->list);
    XP_RELEASE(loops->points);
}

static bool is_flat(const XpLoop *loop)
{
    return loop->area > 0 && loop->highest - loop->lowest <= loop->diagonal * FLAT_WARP;
}

static int view_of(const XpLoop *loop)
{
    int axis = fabs(loop->normal[XP_X]) > fabs(loop->normal[XP_Y]) ? XP_X : XP_Y;

    return fabs(loop->normal[axis]) > fabs(loop->normal[XP_Z]) ? axis : XP_Z;
}

/* Is the middle of the island's first edge inside the other loop? Its ends might touch that. */
static bool surrounds(XpEnv *env, const XpLoops *loops, const XpLoop *outer, const XpLoop *island)
{
    const double *p = point_of(loops, island, 0), *q = p + 3;
    int u = XP_VIEW_U(view_of(outer)), v = XP_VIEW_V(view_of(outer));
    XpPerturbedPoint middle = xp_perturb((double[]){p[u] / 2 + q[u] / 2, p[v] / 2 + q[v] / 2});
    bool inside = false;

    xp_tick(env, outer->count / 16);
    for (size_t i = 0; i < outer->count; i++) {
        const double *a = point_of(loops, outer, i), *b = point_of(loops, outer, i + 1);

        inside ^= xp_ray_test(&middle, (double[]){a[u], a[v], b[u], b[v]}, 2).crossing != 0;
    }
    return inside;
}

static bool is_island_of(XpEnv *env, const XpLoops *loops, const XpLoop *outer, const XpLoop *island)
{
    double slack = outer->highest - outer->lowest + outer->diagonal * ISLAND_STANDOFF;

    if (!is_flat(outer) || outer->area <= island->area)
        return false;
    for (size_t i = 0; i < island->count; i++) {
        double height = xp_loop_height(loops, outer, point_of(loops, island, i));

        xp_tick(env, 1);
        if (!(outer->lowest - slack <= height && height <= outer->highest + slack))
            return false;
    }
    return surrounds(env, loops, outer, island);
}

/* How the loops of a plane lie within one another. */
typedef struct Nesting {
    uint32_t depth, parent;      /* the number of loops around it, and the least of them */
    uint32_t first_island, next; /* a list of those whose parent it is, if its depth is even */
} Nesting;

static const XpGrid *index_loops(XpEnv *env, XpArena *arena, const XpLoops *loops)
{
    XpPrimitiveRef *refs = xp_arena_alloc(env, arena, loops->list.count * sizeof *refs), *ref = refs;

    XP_EACH (loop, loops->list) {
        *ref = (XpPrimitiveRef){.box = xp_box_of(point_of(loops, loop, 0), loop->count, 3)};
        for (int k = 0; k < 3 && is_flat(loop); k++) {
            ref->box.lo[k] = XP_MAX(ref->box.lo[k] - 2 * FLAT_WARP * loop->diagonal, -DBL_MAX);
            ref->box.hi[k] = XP_MIN(ref->box.hi[k] + 2 * FLAT_WARP * loop->diagonal, DBL_MAX);
        }
        ref++;
    }
    return xp_box_grid(env, arena, refs, loops->list.count, 3);
}

typedef struct Capper {
    XpEnv *env;
    const XpLoops *loops;
    Nesting *nestings;
    double most_area;
} Capper;

static void nest_loops(void *self)
{
    const Capper *c = self;
    const XpLoop *list = c->loops->list.at;
    const XpGrid *grid = index_loops(c->env, c->env->arena, c->loops);
    XpIndices near = {0};

    for (uint32_t i = 0; i < c->loops->list.count; i++) {
        Nesting *own = &c->nestings[i];

        near.count = 0;
        xp_grid_stab(c->env, grid, point_of(c->loops, &list[i], 0), &near);
        XP_EACH (other, near)
            if (is_island_of(c->env, c->loops, &list[*other], &list[i]) &&
                (own->depth++ == 0 || list[*other].area < list[own->parent].area))
                own->parent = *other;
    }
}

static void add_fan(XpEnv *env, const XpLoops *loops, const XpLoop *loop, XpShapes *shapes)
{
    const double *apex = point_of(loops, loop, 0);

    for (size_t i = 1; i + 1 < loop->count; i++) {
        xp_tick(env, 1);
        xp_triangle_add(env, shapes, (const double *[]){apex, apex + 3 * i, apex + 3 * i + 3}, (XpPrimitive){0});
    }
}

/* The best cap on the vertices from i to j of a loop: its area, and the third corner of the triangle on those two. */
typedef struct Span {
    double area;
    size_t apex;
} Span;

static void add_span(XpEnv *env, const double *p, const Span *spans, size_t count, size_t i, size_t j, XpShapes *shapes)
{
    size_t apex = spans[i * count + j].apex;

    if (j - i < 2)
        return;
    add_span(env, p, spans, count, i, apex, shapes);
    xp_triangle_add(env, shapes, (const double *[]){p + 3 * i, p + 3 * apex, p + 3 * j}, (XpPrimitive){0});
    add_span(env, p, spans, count, apex, j, shapes);
}

static double twice_area(const double *a, const double *b, const double *c)
{
    double square = 0;

    for (int k = 0; k < 3; k++) {
        int u = XP_VIEW_U(k), v = XP_VIEW_V(k);
        double normal = (b[u] - a[u]) * (c[v] - a[v]) - (b[v] - a[v]) * (c[u] - a[u]);

        square += normal * normal;
    }
    return sqrt(square);
}

/* By dynamic programming (Barequet and Sharir). Where a rim bends round a corner, that gives a flat piece to each side.
 */
static void add_least_cap(XpEnv *env, const XpLoops *loops, const XpLoop *loop, XpShapes *shapes)
{
    const double *p = point_of(loops, loop, 0);
    size_t count = loop->count;
    Span *spans = XP_NEW_ZERO(env, Span, count * count);

    for (size_t j = 2; j < count; j++)
        for (size_t i = j - 1; i-- > 0;) {
            Span best = {INFINITY, j - 1};

            xp_tick(env, 1 + (j - i) / 64);
            for (size_t apex = j - 1; apex > i; apex--) {
                double area = spans[i * count + apex].area + spans[apex * count + j].area +
                              twice_area(p + 3 * i, p + 3 * apex, p + 3 * j);

                best = area < best.area ? (Span){area, apex} : best;
            }
            spans[i * count + j] = best;
        }
    add_span(env, p, spans, count, 0, count - 1, shapes);
    xp_free(spans);
}

static bool is_star_shaped(const XpLoops *loops, const XpLoop *loop)
{
    const double *apex = point_of(loops, loop, 0);
    int axis = view_of(loop);

    for (size_t i = 1; i + 1 < loop->count; i++)
        if (xp_orient2d(apex, apex + 3 * i, apex + 3 * i + 3, axis) * loop->normal[axis] <= 0)
            return false;
    return true;
}

static void add_ring(XpEnv *env, XpFace *face, const XpLoops *loops, const XpLoop *loop)
{
    memcpy(xp_face_reserve(env, face, loop->count), point_of(loops, loop, 0), sizeof(double) * 3 * loop->count);
    xp_face_add_ring(env, face, loop->count);
}

/* If the islands turn out not to fit, each loop gets its own fan. */
static void add_cap(const Capper *c, uint32_t index, XpFace *face, XpShapes *shapes)
{
    const XpLoop *list = c->loops->list.at;
    uint32_t islands = c->nestings[index].first_island;

    if (islands != NO_LOOP || (is_flat(&list[index]) && !is_star_shaped(c->loops, &list[index]))) {
        xp_face_reset(face);
        add_ring(c->env, face, c->loops, &list[index]);
        for (uint32_t i = islands; i != NO_LOOP; i = c->nestings[i].next)
            add_ring(c->env, face, c->loops, &list[i]);
        if (xp_face_triangulate(c->env, face, shapes, 0) == XP_HOLES_FIT)
            return;
    }
    if (!is_flat(&list[index]) && list[index].count <= MOST_BENT_VERTICES && list[index].area <= c->most_area)
        add_least_cap(c->env, c->loops, &list[index], shapes);
    else
        add_fan(c->env, c->loops, &list[index], shapes);
    for (uint32_t i = islands; i != NO_LOOP; i = c->nestings[i].next)
        add_fan(c->env, c->loops, &list[i], shapes);
}

static bool is_island(const Nesting *nestings, uint32_t index)
{
    return nestings[index].depth % 2 && nestings[nestings[index].parent].depth % 2 == 0;
}

void xp_cap_loops(XpEnv *env, const XpLoops *loops, double most_area, XpShapes *shapes)
{
    size_t count = loops->list.count, before = shapes->primitives.count;
    Capper c = {env, loops, XP_NEW(env, Nesting, count), most_area};
    XpFace face = {0};

    for (size_t i = 0; i < count; i++)
        c.nestings[i] = (Nesting){0, NO_LOOP, NO_LOOP, NO_LOOP};
    if (count > 1)
        xp_run_in_arena(env, nest_loops, &c);
    for (uint32_t i = count; i-- > 0;)
        if (is_island(c.nestings, i)) {
            c.nestings[i].next = c.nestings[c.nestings[i].parent].first_island;
            c.nestings[c.nestings[i].parent].first_island = i;
        }
    for (uint32_t i = 0; i < count; i++)
        if (!is_island(c.nestings, i))
            add_cap(&c, i, &face, shapes);
    XP_EACH_OF (cap, shapes->primitives.at + before, shapes->primitives.count - before) {
        cap->boundary_edges = XP_ALL_EDGES;
        cap->hidden = true;
    }
    XP_RELEASE(face.points);
    XP_RELEASE(face.ring_ends);
    xp_free(c.nestings);
}
