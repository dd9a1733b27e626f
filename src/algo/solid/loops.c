#include "algo/solid/loops.h"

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
            if (own.radial == h)
                xp_unit_normal(open->points + 3, open->points,
                               xp_mesh_point(mesh, mesh->half_edges.at[h / 3 * 3 + (h + 2) % 3].from), open->onward);
        }
    }
    XP_SORT(env, edges, edge_order);
    return edges;
}

double xp_loop_height(const XpLoops *loops, const XpLoop *loop, const double *p)
{
    const double *o = xp_loop_point(loops, loop, 0);

    return (p[0] - o[0]) * loop->normal[0] + (p[1] - o[1]) * loop->normal[1] + (p[2] - o[2]) * loop->normal[2];
}

/* Newell's normal. A loop whose measures overflow has none, and so gets a fan. */
static void measure_loop(const XpLoops *loops, XpLoop *loop)
{
    const double *o = xp_loop_point(loops, loop, 0);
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
        memcpy(XP_EXTEND(s->env, s->loops.onwards, 3), at < count ? s->edges->at[path[at]].onward : (double[3]){0},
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
    XP_RELEASE(loops->onwards);
}
