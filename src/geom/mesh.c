#include "geom/mesh.h"

#define SHORT_LIST 8
#define AT_ONCE 16
#define LINKED_AT_ONCE 64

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
typedef struct Edge {
    uint32_t lesser, next, first, latest; /* `next` counts from 1; the last two are half-edges */
} Edge;

/* Where the edge between two vertices is noted, from 1. It holds 0 if there is none yet. */
XP_INLINE uint32_t *edge_between(XpEnv *env, uint32_t *link, Edge *edges, XpMap *overflow, uint32_t lesser,
                                 uint32_t greater)
{
    for (int length = 0; length < SHORT_LIST; length++, link = &edges[*link].next)
        if (!*link || edges[*link].lesser == lesser)
            return link;
    return xp_map_at(env, overflow, xp_unordered_key(lesser, greater));
}

/* The vertices are from `least` up to `end`. */
static void link_edges(XpEnv *env, XpMesh *mesh, uint32_t least, uint32_t end)
{
    XpHalfEdge *all = mesh->half_edges.at;
    uint32_t *heads = XP_NEW_ZERO(env, uint32_t, end - least), count = mesh->half_edges.count;
    XP_VECTOR(Edge) edges = {0};
    XpMap overflow = {0};

    (void)XP_RESERVE(env, edges, count / 2 + LINKED_AT_ONCE + 1);
    edges.count = 1;
    for (uint32_t h = 0; h < count;) {
        Edge *added = XP_RESERVE(env, edges, LINKED_AT_ONCE), *at = edges.at;

        xp_tick(env, LINKED_AT_ONCE / 8);
        for (uint32_t stop = XP_MIN(h + LINKED_AT_ONCE, count); h < stop; h++) {
            uint32_t lesser = XP_MIN(all[h].from, all[h].to), greater = XP_MAX(all[h].from, all[h].to);
            uint32_t *link = edge_between(env, &heads[greater - least], at, &overflow, lesser, greater);

            if (*link) {
                all[h].edge = all[h].radial = at[*link].first;
                all[at[*link].latest].radial = h;
                at[*link].latest = h;
            } else {
                all[h].edge = all[h].radial = h;
                *link = added - at;
                *added++ = (Edge){lesser, 0, h, h};
            }
        }
        edges.count = added - at;
    }
    xp_map_release(&overflow);
    XP_RELEASE(edges);
    xp_free(heads);
}

void xp_mesh_link(XpEnv *env, XpMesh *mesh)
{
    uint32_t least = UINT32_MAX, greatest = 0;

    xp_free(mesh->vertices);
    mesh->vertices = NULL;
    XP_EACH (half_edge, mesh->half_edges) {
        least = XP_MIN(least, half_edge->from);
        greatest = XP_MAX(greatest, half_edge->from);
    }
    if (mesh->half_edges.count)
        link_edges(env, mesh, least, greatest + 1);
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

static XpMesh mesh_of_welded(XpEnv *env, const XpShapes *shapes)
{
    XpMesh mesh = {shapes->coords.at, 3, .vertices = NULL};
    XpHalfEdge *h = XP_EXTEND(env, mesh.half_edges, 3 * shapes->corners.count);

    XP_ASSERT(shapes->corners.count == shapes->primitives.count);
    XP_EACH (corners, shapes->corners) {
        for (int k = 0; k < 3; k++)
            h[k].from = h[(k + 2) % 3].to = corners->of[k];
        h += 3;
    }
    link_edges(env, &mesh, 0, shapes->coords.count / 3);
    return mesh;
}

XpMesh xp_mesh_of(XpEnv *env, const XpShapes *shapes, const XpObject *object)
{
    if (xp_is_welded(shapes))
        return mesh_of_welded(env, shapes);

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
