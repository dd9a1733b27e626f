#include "geom/mesh.h"

#define SHORT_LIST 8
#define AT_ONCE 16

XpMesh xp_mesh_begin(XpEnv *env, const double *coords, int dims, size_t corners)
{
    size_t size = (size_t)2 << (63 - __builtin_clzll(corners + corners / 4 + 1));
    XpMesh mesh = {coords, dims, .vertices = XP_NEW_ZERO(env, uint32_t, size), .mask = size - 1};

    (void)XP_RESERVE(env, mesh.half_edges, corners);
    return mesh;
}

/* The vertex at a point, by linear probing. Coordinates are never -0, so equal points have equal bits. */
XP_INLINE uint32_t weld(XpMesh *mesh, uint32_t index, uint64_t hash, int dims)
{
    const double *point = mesh->coords + (size_t)index * dims;

    for (;; hash++) {
        uint32_t *first = &mesh->vertices[hash & mesh->mask];

        if (!*first)
            return (*first = index + 1) - 1;
        if (memcmp((const char *)point, (const char *)(mesh->coords + (size_t)(*first - 1) * dims),
                   dims * sizeof *point) == 0)
            return *first - 1;
    }
}

static uint32_t weld_point(XpMesh *mesh, uint32_t index)
{
    const double *point = xp_mesh_point(mesh, index);

    return mesh->dims == 2 ? weld(mesh, index, xp_point_hash(point, 2), 2)
                           : weld(mesh, index, xp_point_hash(point, 3), 3);
}

void xp_mesh_add_face(XpEnv *env, XpMesh *mesh, uint32_t first_point, uint32_t count, bool reversed)
{
    XP_ASSERT(mesh->half_edges.count + count <= mesh->mask);

    XpHalfEdge *half_edge = XP_EXTEND(env, mesh->half_edges, count);
    uint32_t first = weld_point(mesh, first_point), from = first;

    for (uint32_t i = 1; i <= count; i++) {
        uint32_t to = i < count ? weld_point(mesh, first_point + i) : first;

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

    xp_free(mesh->vertices);
    mesh->vertices = NULL;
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

/* Some triangles' points are hashed at once, so that their slots are fetched together. */
static void add_triangles(XpMesh *mesh, uint32_t first_point, size_t count)
{
    XpHalfEdge *h = mesh->half_edges.at + mesh->half_edges.count;
    uint64_t hashes[3 * AT_ONCE];

    for (size_t i = 0; i < 3 * count; i++) {
        hashes[i] = xp_point_hash(mesh->coords + 3 * (first_point + i), 3);
        __builtin_prefetch(&mesh->vertices[hashes[i] & mesh->mask]);
    }
    for (size_t i = 0; i < 3 * count; i += 3)
        for (size_t k = 0; k < 3; k++)
            h[i + k].from = h[i + (k + 2) % 3].to = weld(mesh, first_point + i + k, hashes[i + k], 3);
    mesh->half_edges.count += 3 * count;
}

XpMesh xp_mesh_of(XpEnv *env, const XpShapes *shapes, const XpObject *object)
{
    XpMesh mesh = xp_mesh_begin(env, shapes->coords.at, 3, 3 * (size_t)object->primitive_count);
    const XpPrimitive *primitive = shapes->primitives.at + object->first_primitive,
                      *end = primitive + object->primitive_count;

    XP_ASSERT(shapes->dims == 3);
    for (size_t count; primitive < end; primitive += XP_MAX(count, 1)) {
        for (count = 0; count < AT_ONCE && primitive + count < end && primitive[count].corners == 3;)
            count++;
        xp_tick(env, AT_ONCE);
        add_triangles(&mesh, primitive->vertex, count);
        for (int i = 0; i < 3 && count == 0; i++)
            *XP_PUSH(env, mesh.half_edges) = (XpHalfEdge){.from = primitive->vertex, .to = primitive->vertex};
    }
    xp_mesh_link(env, &mesh);
    return mesh;
}

void xp_mesh_release(XpMesh *mesh)
{
    XP_RELEASE(mesh->half_edges);
    xp_free(mesh->vertices);
    mesh->vertices = NULL;
}

uint32_t xp_mesh_uses(XpEnv *env, const XpMesh *mesh, uint32_t half_edge)
{
    uint32_t uses = 0;

    XP_EACH_RADIAL (h, mesh, half_edge)
        uses++;
    xp_tick(env, uses);
    return uses;
}
