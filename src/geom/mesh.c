#include "geom/mesh.h"

#define SHORT_LIST 8

/* The vertex at a point. Points whose hashes collide move on to the next key. */
static uint32_t weld(XpEnv *env, XpMesh *mesh, uint32_t index)
{
    const double *point = xp_mesh_point(mesh, index);

    for (uint64_t key = mesh->dims == 2 ? xp_point_hash(point, 2) : xp_point_hash(point, 3);; key++) {
        uint32_t *first = xp_map_at(env, &mesh->vertices, key);

        if (!*first)
            *first = index + 1;
        if (xp_point_equal(point, xp_mesh_point(mesh, *first - 1), mesh->dims))
            return *first - 1;
    }
}

void xp_mesh_add_face(XpEnv *env, XpMesh *mesh, uint32_t first_point, uint32_t count, bool reversed)
{
    XpHalfEdge *half_edge = XP_EXTEND(env, mesh->half_edges, count);
    uint32_t first = weld(env, mesh, first_point), from = first;

    for (uint32_t i = 1; i <= count; i++) {
        uint32_t to = i < count ? weld(env, mesh, first_point + i) : first;

        xp_tick(env, 1);
        *half_edge++ = (XpHalfEdge){.from = reversed ? to : from, .to = reversed ? from : to};
        from = to;
    }
}

/*
 * Each edge belongs to its greater vertex, which heads a short list of them. That follows the order of the points in
 * memory, as a hash of all edges would not. Only those that overflow a list, as at the apex of a fan, are hashed.
 */
typedef struct Linker {
    XpEnv *env;
    XpHalfEdge *half_edges;
    uint32_t *heads; /* by vertex, from the least: the latest half-edge on the list's first edge, plus 1 */
    uint32_t *links; /* by edge: the same for the next */
    uint32_t least_vertex;
    XpMap overflow;
} Linker;

/* Where the latest half-edge between two vertices is noted, plus 1. It holds 0 if there is none yet. */
static uint32_t *latest_between(Linker *l, uint32_t lesser, uint32_t greater)
{
    uint32_t *link = &l->heads[greater - l->least_vertex];

    for (int length = 0; length < SHORT_LIST; length++) {
        const XpHalfEdge *latest = *link ? &l->half_edges[*link - 1] : NULL;

        if (!latest || XP_MIN(latest->from, latest->to) == lesser)
            return link;
        link = &l->links[latest->edge];
    }
    return xp_map_at(l->env, &l->overflow, xp_unordered_key(lesser, greater));
}

static void join_cycle(Linker *l, uint32_t h)
{
    XpHalfEdge *own = &l->half_edges[h];
    uint32_t *latest = latest_between(l, XP_MIN(own->from, own->to), XP_MAX(own->from, own->to));

    own->edge = own->radial = *latest ? l->half_edges[*latest - 1].edge : h;
    if (*latest)
        l->half_edges[*latest - 1].radial = h;
    *latest = h + 1;
}

void xp_mesh_link(XpEnv *env, XpMesh *mesh)
{
    Linker l = {.env = env, .half_edges = mesh->half_edges.at, .least_vertex = UINT32_MAX};
    uint32_t greatest = 0;

    xp_map_release(&mesh->vertices);
    if (mesh->half_edges.count == 0)
        return;
    XP_EACH (half_edge, mesh->half_edges) {
        l.least_vertex = XP_MIN(l.least_vertex, half_edge->from);
        greatest = XP_MAX(greatest, half_edge->from);
    }
    l.links = XP_NEW_ZERO(env, uint32_t, mesh->half_edges.count + (greatest - l.least_vertex) + 1);
    l.heads = l.links + mesh->half_edges.count;
    for (uint32_t h = 0; h < mesh->half_edges.count; h++) {
        xp_tick(env, 1);
        join_cycle(&l, h);
    }
    xp_map_release(&l.overflow);
    xp_free(l.links);
}

XpMesh xp_mesh_of(XpEnv *env, const XpShapes *shapes, const XpObject *object)
{
    XpMesh mesh = {.coords = shapes->coords.at, .dims = 3};

    XP_ASSERT(shapes->dims == 3);
    (void)XP_RESERVE(env, mesh.half_edges, 3 * (size_t)object->primitive_count);
    XP_EACH_OF (primitive, shapes->primitives.at + object->first_primitive, object->primitive_count) {
        if (primitive->corners == 3)
            xp_mesh_add_face(env, &mesh, primitive->vertex, 3, false);
        for (int i = 0; i < 3 && primitive->corners < 3; i++)
            *XP_PUSH(env, mesh.half_edges) = (XpHalfEdge){.from = primitive->vertex, .to = primitive->vertex};
    }
    xp_mesh_link(env, &mesh);
    return mesh;
}

void xp_mesh_release(XpMesh *mesh)
{
    XP_RELEASE(mesh->half_edges);
    xp_map_release(&mesh->vertices);
}

uint32_t xp_mesh_uses(XpEnv *env, const XpMesh *mesh, uint32_t half_edge)
{
    uint32_t uses = 0;

    XP_EACH_RADIAL (h, mesh, half_edge)
        uses++;
    xp_tick(env, uses);
    return uses;
}
