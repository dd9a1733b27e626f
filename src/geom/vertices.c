#include "geom/vertices.h"

#include "geom/mesh.h"

#define CACHED_SLOTS (1 << 15) /* a table this small is kept sparse, so that few probes collide */

typedef struct Point {
    double at[3];
} Point;

XP_INLINE Point point_at(const char *bytes)
{
    Point p;

    memcpy(&p, bytes, sizeof p);
    return p;
}

/* Linear probing. */
XP_INLINE uint32_t *slot_of(XpIndices slots, const double *coords, const void *point, uint64_t hash)
{
    for (;; hash++) {
        uint32_t *slot = &slots.at[hash & (slots.count - 1)];

        if (!*slot || memcmp(point, (const char *)(coords + 3 * (size_t)(*slot - 1)), 24) == 0)
            return slot;
    }
}

static void rehash(XpEnv *env, XpWelder *w, const double *coords, size_t vertices, size_t room)
{
    size_t wanted = XP_MAX(XP_MIN(4 * room, CACHED_SLOTS), 3 * room / 2),
           size = (size_t)2 << (63 - __builtin_clzll(wanted));

    w->slots.count = 0;
    memset(XP_EXTEND(env, w->slots, size), 0, size * sizeof *w->slots.at);
    for (size_t vertex = 0; vertex < vertices; vertex++, xp_tick(env, 1))
        *slot_of(w->slots, coords, coords + 3 * vertex, xp_point_hash(coords + 3 * vertex, 3)) = vertex + 1;
}

/* A closed surface has half as many vertices as triangles. */
void xp_weld_begin(XpEnv *env, XpWelder *w, XpShapes *mesh, size_t triangles)
{
    size_t vertices = mesh->coords.count / 3 - 3 * (mesh->primitives.count - mesh->corners.count);

    (void)XP_RESERVE(env, mesh->corners, triangles - XP_MIN(triangles, mesh->corners.count));
    rehash(env, w, mesh->coords.at, vertices, XP_MAX(triangles / 2, vertices) + (size_t)3 * XP_MOST_WELDED);
}

/* A stored vertex has no -0, so a point that has one is first looked for in vain. Returns 0 if it is not finite. */
XP_INLINE uint32_t add_vertex(XpIndices slots, uint32_t *slot, double *coords, size_t *vertices, Point p)
{
    Point own = {{p.at[0] + 0.0, p.at[1] + 0.0, p.at[2] + 0.0}};

    if (!(isfinite(p.at[0]) && isfinite(p.at[1]) && isfinite(p.at[2])))
        return 0;
    if (p.at[0] == 0 || p.at[1] == 0 || p.at[2] == 0)
        slot = slot_of(slots, coords, &own, xp_point_hash(own.at, 3));
    if (!*slot) {
        memcpy(coords + 3 * *vertices, &own, sizeof own);
        *slot = ++*vertices;
    }
    return *slot;
}

/* The slots of all the points are fetched together. */
size_t xp_weld_triangles(XpEnv *env, XpWelder *w, XpShapes *mesh, const char *const *triangles, size_t stride,
                         size_t count)
{
    size_t vertices = mesh->coords.count / 3, done = 0;
    XpCorners *to = XP_RESERVE(env, mesh->corners, count);
    double *coords = XP_RESERVE(env, mesh->coords, 9 * count) - 3 * vertices;
    uint64_t hashes[XP_MOST_WELDED][3];

    XP_ASSERT(count <= XP_MOST_WELDED);
    xp_tick(env, 1);
    if (3 * (vertices + 3 * count) > 2 * w->slots.count)
        rehash(env, w, coords, vertices, 2 * vertices + 3 * count);

    XpIndices slots = w->slots;

    for (size_t t = 0; t < count; t++)
        XP_UNROLL
    for (size_t i = 0; i < 3; i++) {
        hashes[t][i] = xp_point_hash(point_at(triangles[t] + i * stride).at, 3);
        __builtin_prefetch(&slots.at[hashes[t][i] & (slots.count - 1)]);
    }
    for (bool is_finite = true; done < count && is_finite; done += is_finite)
        XP_UNROLL
    for (size_t i = 0; i < 3; i++) {
        const char *point = triangles[done] + i * stride;
        uint32_t *slot = slot_of(slots, coords, point, hashes[done][i]), vertex = *slot;

        if (!vertex)
            is_finite &= (vertex = add_vertex(slots, slot, coords, &vertices, point_at(point))) != 0;
        to[done].of[i] = vertex - 1;
    }
    mesh->corners.count += done;
    mesh->coords.count = 3 * vertices;
    return done;
}

/* New vertices are moved down over the old ones, which they never overtake. */
void xp_weld_rest(XpEnv *env, XpWelder *w, XpShapes *mesh)
{
    size_t left = mesh->primitives.count - mesh->corners.count;

    if (!left)
        return;

    const double *from = mesh->coords.at + (mesh->coords.count -= 9 * left);
    const char *triangles[XP_MOST_WELDED];

    XP_ASSERT(mesh->objects.count == 1);
    for (size_t count; (count = XP_MIN(left, XP_MOST_WELDED)); left -= count) {
        for (size_t t = 0; t < count; t++, from += 9)
            triangles[t] = (const char *)from;
        xp_weld_triangles(env, w, mesh, triangles, sizeof(Point), count);
    }
}

void xp_weld_all(XpEnv *env, XpShapes *mesh)
{
    XpWelder welder = {0};

    xp_weld_begin(env, &welder, mesh, mesh->primitives.count);
    xp_weld_rest(env, &welder, mesh);
    XP_RELEASE(welder.slots);
}

void xp_unweld(XpEnv *env, XpShapes *shapes)
{
    XpDoubles coords = {0};

    if (!xp_is_welded(shapes))
        return;
    xp_unpack_triangles(env, shapes, XP_EXTEND(env, coords, 9 * shapes->primitives.count), shapes->primitives.at);
    XP_RELEASE(shapes->coords);
    XP_RELEASE(shapes->corners);
    shapes->coords = coords;
}

const XpShapes *xp_unwelded(XpEnv *env, XpArena *arena, const XpShapes *shapes)
{
    size_t count = shapes->primitives.count;

    if (!xp_is_welded(shapes))
        return shapes;

    XpShapes *soup = xp_arena_copy(env, arena, shapes, sizeof *shapes);

    soup->corners.count = 0;
    soup->coords = (XpDoubles){xp_arena_alloc(env, arena, 9 * count * sizeof(double)), 9 * count, 0};
    soup->primitives.at = xp_arena_alloc(env, arena, count * sizeof(XpPrimitive));
    xp_unpack_triangles(env, shapes, soup->coords.at, soup->primitives.at);
    return soup;
}
