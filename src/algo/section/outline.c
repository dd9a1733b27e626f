/*
 * The faces of a planar graph. Each half-edge has one on its left, and a walk goes round that. A face is bounded by one
 * walk of its own, and by the outer walk of each component that lies in it. Winding numbers are carried from face to
 * face. Once the edges that have the inside on both sides are dropped, each edge parts inside from outside.
 *
 * A walk that comes back to a vertex is split there. Its rings are then simple, and those of a face bound a connected
 * interior, which is what makes a polygon valid.
 */
#include "algo/section/outline.h"

#include "index/grid.h"

#define NONE UINT32_MAX

typedef struct Spoke {
    const double *from, *to;
    uint32_t half_edge;
} Spoke;

typedef struct Walk {
    uint32_t half_edge;
    uint32_t face, next; /* the walk that names its face; and that face's next walk */
    bool is_known;
    int winding; /* 0 outside; by the even-odd rule, 1 inside */
} Walk;

/* Half-edges h and h ^ 1 are twins, and h starts at point h. */
typedef struct Graph {
    XpEnv *env;
    XpMesh mesh;
    uint32_t count;
    uint32_t *around; /* by half-edge: the next from its vertex. Once they are sorted, the next clockwise. */
    uint32_t *first;  /* by vertex: one from it. Once they are sorted, the last anticlockwise from east. */
    uint32_t *walk_of;
    XP_VECTOR(Walk) walks;
    XpOutline outline;
    bool nonzero;
} Graph;

static uint32_t vertex_of(const Graph *g, uint32_t h)
{
    return g->mesh.half_edges.at[h].from;
}

static const double *point_of(const Graph *g, uint32_t h)
{
    return xp_mesh_point(&g->mesh, h);
}

static uint32_t *new_indices(const Graph *g)
{
    return memset(XP_NEW(g->env, uint32_t, g->count + 1), 0xff, g->count * sizeof(uint32_t));
}

/* Segments that are repeated, or have no length, are around no vertex. */
static Graph graph_of(XpEnv *env, const XpDoubles *segments)
{
    Graph g = {env, xp_mesh_begin(env, segments->at, 2, segments->count / 2), .count = segments->count / 2};

    for (uint32_t h = 0; h < g.count; h += 2)
        xp_mesh_add_face(env, &g.mesh, h, 2, false);
    xp_mesh_link(env, &g.mesh);
    g.around = new_indices(&g);
    g.first = new_indices(&g);
    g.walk_of = new_indices(&g);
    for (uint32_t h = 0; h < g.count; h++) {
        uint32_t *first = &g.first[vertex_of(&g, h)];

        xp_tick(env, 1);
        if (!xp_mesh_names_edge(&g.mesh, h & ~1U))
            continue;
        g.around[h] = *first == NONE ? h : g.around[*first];
        g.around[*first == NONE ? h : *first] = h;
        *first = h;
    }
    return g;
}

static bool is_on_a_line(const Graph *g, uint32_t h)
{
    return g->around[h] != h && g->around[g->around[h]] == h;
}

static void put_point(Graph *g, const double *point)
{
    memcpy(XP_EXTEND(g->env, g->outline.points, 2), point, 2 * sizeof *point);
}

static void end_path(Graph *g)
{
    *XP_PUSH(g->env, g->outline.path_ends) = g->outline.points.count / 2;
}

/* Lines start at ends and forks. What is left is loops. */
XpOutline xp_outline_lines(XpEnv *env, const XpDoubles *segments)
{
    Graph g = graph_of(env, segments);

    for (int loops = false; loops <= true; loops++)
        for (uint32_t start = 0; start < g.count; start++) {
            if (g.around[start] == NONE || g.walk_of[start] != NONE || (!loops && is_on_a_line(&g, start)))
                continue;
            put_point(&g, point_of(&g, start));
            for (uint32_t h = start; h != NONE && g.walk_of[h] == NONE;
                 h = is_on_a_line(&g, h ^ 1) ? g.around[h ^ 1] : NONE) {
                xp_tick(env, 1);
                g.walk_of[h] = g.walk_of[h ^ 1] = start;
                put_point(&g, point_of(&g, h ^ 1));
            }
            end_path(&g);
        }
    return g.outline;
}

/* By y, and then by x. */
static int height_order(const double *p, const double *q)
{
    return p[1] != q[1] ? XP_COMPARE(p[1], q[1]) : XP_COMPARE(p[0], q[0]);
}

static int spoke_order(const void *first, const void *second)
{
    const Spoke *a = first, *b = second;
    int order = XP_COMPARE(height_order(b->to, b->from), height_order(a->to, a->from));

    return order ? order : xp_orient2d(a->from, b->to, a->to, XP_Z);
}

static void sort_spokes(Graph *g)
{
    XP_VECTOR(Spoke) spokes = {0};

    for (uint32_t vertex = 0; vertex < g->count; vertex++) {
        if (g->first[vertex] == NONE)
            continue;
        spokes.count = 0;
        for (uint32_t h = g->first[vertex]; !spokes.count || h != g->first[vertex]; h = g->around[h])
            *XP_PUSH(g->env, spokes) = (Spoke){point_of(g, h), point_of(g, h ^ 1), h};
        XP_SORT(g->env, spokes, spoke_order);
        g->first[vertex] = XP_LAST(spokes).half_edge;
        for (size_t i = 0; i < spokes.count; i++)
            g->around[spokes.at[i].half_edge] = i ? spokes.at[i - 1].half_edge : g->first[vertex];
    }
}

#define EACH_STEP(h, g, start)                                                                                         \
    for (uint32_t h = (start), h##_began = 0; !h##_began++ || h != (start); h = (g)->around[h ^ 1])

/* Returns the lowest point of each walk, as a spoke with only its start. */
static Spoke *trace_walks(Graph *g)
{
    XP_VECTOR(Spoke) lowest = {0};

    for (uint32_t start = 0; start < g->count; start++) {
        uint32_t walk = g->walks.count, least = start;

        if (g->around[start] == NONE || g->walk_of[start] != NONE)
            continue;
        EACH_STEP (h, g, start) {
            xp_tick(g->env, 1);
            g->walk_of[h] = walk;
            least = height_order(point_of(g, h), point_of(g, least)) < 0 ? h : least;
        }
        *XP_PUSH(g->env, g->walks) = (Walk){least, walk, NONE, false, 0};
        *XP_PUSH(g->env, lowest) = (Spoke){point_of(g, least), NULL, least};
    }
    return lowest.at;
}

static int lowest_order(const void *a, const void *b)
{
    return height_order(((const Spoke *)a)->from, ((const Spoke *)b)->from);
}

/* Of two half-edges that run east, do not cross, and are over one another. */
static bool is_above(const Graph *g, uint32_t e, uint32_t f)
{
    if (point_of(g, e)[0] < point_of(g, f)[0])
        return !is_above(g, f, e);

    int side = xp_orient2d(point_of(g, f), point_of(g, f ^ 1), point_of(g, e), XP_Z);

    return (side ? side : xp_orient2d(point_of(g, f), point_of(g, f ^ 1), point_of(g, e ^ 1), XP_Z)) > 0;
}

static const XpGrid *index_edges(const Graph *g)
{
    XpPrimitiveRef *refs = xp_arena_alloc(g->env, g->env->arena, g->count / 2 * sizeof *refs);

    for (uint32_t h = 0; h < g->count; h += 2)
        refs[h / 2] = (XpPrimitiveRef){.box = xp_box_of(point_of(g, h), 2, 2)};
    return xp_box_grid(g->env, g->env->arena, refs, g->count / 2, 2);
}

/* The walk that a ray meets first, down from just east of a component's lowest point; or NONE. */
static uint32_t walk_beneath(const Graph *g, const XpGrid *grid, const double *p, XpIndices *found)
{
    uint32_t highest = NONE;

    xp_grid_query(g->env, grid, &(XpBox){{p[0], -INFINITY, 0}, {p[0], p[1], 0}}, found);
    XP_EACH (edge, *found) {
        uint32_t h = 2 * *edge + (point_of(g, 2 * *edge)[0] > point_of(g, 2 * *edge + 1)[0]);
        const double *west = point_of(g, h), *east = point_of(g, h ^ 1);

        xp_tick(g->env, 1);
        if (g->around[h] != NONE && west[0] <= p[0] && p[0] < east[0] && xp_orient2d(west, east, p, XP_Z) > 0 &&
            (highest == NONE || is_above(g, h, highest)))
            highest = h;
    }
    return highest == NONE ? NONE : g->walk_of[highest];
}

static void colour_component(Graph *g, uint32_t outer, XpIndices *pending)
{
    g->walks.at[outer].is_known = true;
    pending->count = 0;
    for (*XP_PUSH(g->env, *pending) = outer; pending->count;) {
        const Walk *walk = &g->walks.at[pending->at[--pending->count]];

        EACH_STEP (h, g, walk->half_edge) {
            Walk *other = &g->walks.at[g->walk_of[h ^ 1]];

            xp_tick(g->env, 1);
            if (other->is_known)
                continue;
            other->is_known = true;
            other->winding = g->nonzero ? walk->winding - xp_net_segments(g->env, &g->mesh, h) : !walk->winding;
            *XP_PUSH(g->env, *pending) = g->walk_of[h ^ 1];
        }
    }
}

/* From the lowest component up, so that what lies beneath each is known. */
static void find_faces(Graph *g, Spoke *lowest)
{
    const XpGrid *grid = NULL;
    XpIndices scratch = {0};

    xp_sort(g->env, lowest, g->walks.count, sizeof *lowest, lowest_order);
    XP_EACH_OF (start, lowest, g->walks.count) {
        uint32_t outer = g->walk_of[g->first[vertex_of(g, start->half_edge)]];
        Walk *own = &g->walks.at[outer];

        if (own->is_known)
            continue;
        if (!grid && start > lowest)
            grid = index_edges(g);

        uint32_t beneath = grid ? walk_beneath(g, grid, start->from, &scratch) : NONE;

        if (beneath != NONE && g->walks.at[beneath].winding) {
            Walk *face = &g->walks.at[g->walks.at[beneath].face];

            *own = (Walk){own->half_edge, face->face, face->next, false, face->winding};
            face->next = outer;
        }
        colour_component(g, outer, &scratch);
    }
}

/* Adds a simple ring if it turns that way, from its lowest point, and without the points where it goes straight on. */
static void put_ring(Graph *g, const uint32_t *ring, size_t count, int way)
{
    size_t least = 0;

    for (size_t i = 1; i < count; i++)
        least = height_order(point_of(g, ring[i]), point_of(g, ring[least])) < 0 ? i : least;
    for (size_t i = 0, at = least; i < count; i++, at = at + 1 < count ? at + 1 : 0) {
        const double *p = point_of(g, ring[at]);
        int turn = xp_orient2d(point_of(g, ring[at ? at - 1 : count - 1]), p, point_of(g, ring[at] ^ 1), XP_Z);

        xp_tick(g->env, 1);
        if (i == 0 && turn != way)
            return;
        if (turn || !is_on_a_line(g, ring[at]))
            put_point(g, p);
    }
    end_path(g);
}

/* `places` has the place of each vertex in the path so far, and is left empty. */
static void put_rings(Graph *g, const Walk *walk, int way, XpIndices *path, uint32_t *places)
{
    path->count = 0;
    EACH_STEP (h, g, walk->half_edge) {
        places[vertex_of(g, h)] = path->count;
        *XP_PUSH(g->env, *path) = h;

        uint32_t start = places[vertex_of(g, h ^ 1)];

        if (start == NONE)
            continue;
        put_ring(g, path->at + start, path->count - start, way);
        while (path->count > start)
            places[vertex_of(g, path->at[--path->count])] = NONE;
    }
}

/* The segments with the outside on one side, each once. */
static XpDoubles outer_segments(const Graph *g)
{
    XpDoubles outer = {0};

    for (uint32_t h = 0; h < g->count; h += 2)
        if (g->around[h] != NONE && !(g->walks.at[g->walk_of[h]].winding && g->walks.at[g->walk_of[h ^ 1]].winding))
            memcpy(XP_EXTEND(g->env, outer, 4), point_of(g, h), 4 * sizeof(double));
    return outer;
}

XpOutline xp_outline_polygons(XpEnv *env, const XpDoubles *segments, bool nonzero)
{
    Graph g = graph_of(env, segments);
    uint32_t *places = new_indices(&g);
    XpIndices path = {0};

    g.nonzero = nonzero;
    sort_spokes(&g);
    find_faces(&g, trace_walks(&g));

    XpDoubles outer = nonzero ? outer_segments(&g) : *segments;

    if (outer.count < segments->count)
        return xp_outline_polygons(env, &outer, false);
    for (uint32_t face = 0; face < g.walks.count; face++) {
        if (!g.walks.at[face].winding || g.walks.at[face].face != face)
            continue;
        put_rings(&g, &g.walks.at[face], 1, &path, places);
        for (uint32_t walk = face; walk != NONE; walk = g.walks.at[walk].next)
            put_rings(&g, &g.walks.at[walk], -1, &path, places);
        *XP_PUSH(env, g.outline.polygon_ends) = g.outline.path_ends.count;
    }
    return g.outline;
}
