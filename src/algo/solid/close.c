#include "algo/solid/close.h"

#include "geom/aligned.h"
#include "geom/mesh.h"
#include "geom/metric.h"

/* An edge that is used an odd number of times, in one direction. It copies its points, since adding caps moves them. */
typedef struct OpenEdge {
    double points[6];
    uint32_t from, to, edge;
} OpenEdge;

typedef XP_VECTOR(OpenEdge) OpenEdges;

static int edge_order(const void *first, const void *second)
{
    const OpenEdge *a = first, *b = second;

    return a->from != b->from ? xp_point_compare(a->points, b->points, 3)
                              : xp_point_compare(a->points + 3, b->points + 3, 3);
}

/* Both directions of each, in the order of their points, so that the caps do not depend on the order of faces. */
static OpenEdges list_open_edges(XpEnv *env, const XpMesh *mesh)
{
    OpenEdges edges = {0};

    for (uint32_t h = 0; h < mesh->half_edges.count; h++) {
        XpHalfEdge own = mesh->half_edges.at[h];

        if (!xp_mesh_names_edge(mesh, h) || xp_mesh_uses(env, mesh, h) % 2 == 0)
            continue;
        for (int reversed = false; reversed <= true; reversed++) {
            OpenEdge *open = XP_PUSH(env, edges);

            *open = (OpenEdge){.from = reversed ? own.to : own.from, .to = reversed ? own.from : own.to, .edge = h};
            memcpy(open->points, xp_mesh_point(mesh, open->from), 3 * sizeof(double));
            memcpy(open->points + 3, xp_mesh_point(mesh, open->to), 3 * sizeof(double));
        }
    }
    XP_SORT(env, edges, edge_order);
    return edges;
}

/* Caps a loop by a fan. The edges are sorted, so the one of lowest index starts at its least vertex. */
static void cap(XpEnv *env, XpShapes *shapes, const OpenEdge *edges, const uint32_t *loop, size_t count)
{
    size_t least = 0;

    for (size_t i = 1; i < count; i++)
        least = loop[i] < loop[least] ? i : least;
    for (size_t i = 1; i + 1 < count; i++) {
        const double *edge = edges[loop[(least + i) % count]].points;

        xp_tick(env, 1);
        xp_triangle_add(env, shapes, (const double *[]){edges[loop[least]].points, edge, edge + 3},
                        (XpPrimitive){.boundary_edges = XP_ALL_EDGES, .hidden = true});
    }
}

/*
 * Splits the open edges into simple cycles, always taking the least edge that is left. Every vertex has even degree, so
 * there is always a way on. Whenever the path meets itself, the loop that it has made is one gap.
 */
static size_t cap_gaps(XpEnv *env, XpShapes *shapes, const OpenEdges *edges)
{
    XpMap next_edge = {0}, position_on_path = {0}, used = {0};
    XpIndices path = {0};
    size_t gaps = 0;

    for (size_t i = edges->count; i-- > 0;)
        *xp_map_at(env, &next_edge, edges->at[i].from) = i;
    for (size_t first = 0; first < edges->count;) {
        uint32_t *next = path.count ? xp_map_at(env, &next_edge, edges->at[XP_LAST(path)].to) : NULL;
        uint32_t index = next ? (*next)++ : first++;
        const OpenEdge *open = &edges->at[index];

        xp_tick(env, 1);
        if ((*xp_map_at(env, &used, open->edge))++)
            continue;
        *XP_PUSH(env, path) = index;
        *xp_map_at(env, &position_on_path, open->from) = path.count;

        size_t start = xp_map_get(&position_on_path, open->to);

        if (start) {
            cap(env, shapes, edges->at, path.at + start - 1, path.count - start + 1);
            while (path.count >= start)
                *xp_map_at(env, &position_on_path, edges->at[path.at[--path.count]].from) = 0;
            gaps++;
        }
    }
    xp_map_release(&next_edge);
    xp_map_release(&used);
    xp_map_release(&position_on_path);
    XP_RELEASE(path);
    return gaps;
}

static XpGaps add_caps(XpEnv *env, XpShapes *shapes, const OpenEdges *edges)
{
    const XpObject *object = &XP_LAST(shapes->objects);
    long double faces = xp_surface_area(env, shapes, object);
    XpGaps gaps = {0};

    xp_chain_begin(env, shapes, XP_FACES, 0);
    gaps.count = cap_gaps(env, shapes, edges);
    xp_object_end(shapes, true);

    long double caps = xp_surface_area(env, shapes, object) - faces;

    gaps.share = caps > 0 ? (double)(caps / faces) : 0;
    memcpy(gaps.edge, edges->at->points, sizeof gaps.edge);
    return gaps;
}

XpGaps xp_solid_close(XpEnv *env, XpParityScratch *scratch, XpShapes *shapes)
{
    XpObject *object = &XP_LAST(shapes->objects);
    XpGaps gaps = {0};

    XP_ASSERT(shapes->dims == 3 && object->is_region);
    object->is_box = xp_solid_is_box(shapes, object);
    if (object->is_box || xp_edges_cancel(env, scratch, shapes, object))
        return gaps;

    XpMesh mesh = xp_mesh_of(env, shapes, object);
    OpenEdges edges = list_open_edges(env, &mesh);

    if (edges.count) {
        gaps = add_caps(env, shapes, &edges);
        gaps.uses = (int)xp_mesh_uses(env, &mesh, edges.at->edge);
    }
    xp_mesh_release(&mesh);
    XP_RELEASE(edges);
    return gaps;
}
