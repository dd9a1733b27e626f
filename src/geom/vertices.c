#include "geom/vertices.h"

#include "geom/mesh.h"

#define AT_ONCE 16             /* triangles whose slots are fetched together */
#define CACHED_SLOTS (1 << 15) /* a table this small is kept sparse, so that few probes collide */

static size_t welded_vertices(const XpShapes *mesh)
{
    return mesh->corners.count < mesh->primitives.count ? mesh->primitives.at[mesh->corners.count].vertex
                                                        : mesh->coords.count / 3;
}

/* Linear probing. Coordinates are never -0, so equal points have equal bits. */
XP_INLINE uint32_t *slot_of(XpIndices slots, const double *coords, const double *point, uint64_t hash)
{
    for (;; hash++) {
        uint32_t *slot = &slots.at[hash & (slots.count - 1)];

        if (!*slot || memcmp((const char *)point, (const char *)(coords + 3 * (size_t)(*slot - 1)), 24) == 0)
            return slot;
    }
}

static void rehash(XpEnv *env, XpWelder *w, const XpShapes *mesh, size_t room)
{
    size_t wanted = XP_MAX(XP_MIN(4 * room, CACHED_SLOTS), 3 * room / 2),
           size = (size_t)2 << (63 - __builtin_clzll(wanted));

    w->slots.count = 0;
    memset(XP_EXTEND(env, w->slots, size), 0, size * sizeof *w->slots.at);
    for (size_t vertex = 0, end = welded_vertices(mesh); vertex < end; vertex++) {
        const double *point = mesh->coords.at + 3 * vertex;

        xp_tick(env, 1);
        *slot_of(w->slots, mesh->coords.at, point, xp_point_hash(point, 3)) = vertex + 1;
    }
}

/* A closed surface has half as many vertices as triangles. */
void xp_weld_begin(XpEnv *env, XpWelder *w, XpShapes *mesh, size_t triangles)
{
    (void)XP_RESERVE(env, mesh->corners, triangles - XP_MIN(triangles, mesh->corners.count));
    rehash(env, w, mesh, XP_MAX(triangles / 2, welded_vertices(mesh)) + (size_t)3 * AT_ONCE);
}

/* New vertices are moved down over the old ones, which they never overtake. */
void xp_weld_rest(XpEnv *env, XpWelder *w, XpShapes *mesh)
{
    size_t vertices = welded_vertices(mesh), left = mesh->primitives.count - mesh->corners.count;
    XpCorners *to = XP_RESERVE(env, mesh->corners, left);
    double *coords = mesh->coords.at;
    const double *from = coords + 3 * vertices;

    XP_ASSERT(mesh->objects.count == 1 && mesh->coords.count == 3 * vertices + 9 * left);
    for (size_t count; (count = XP_MIN(left, AT_ONCE)); left -= count, to += count) {
        uint64_t hashes[3 * AT_ONCE] = {0};

        xp_tick(env, 1);
        if (3 * (vertices + 3 * count) > 2 * w->slots.count) {
            mesh->primitives.at[mesh->corners.count].vertex = vertices;
            rehash(env, w, mesh, 2 * vertices + 3 * count);
        }

        XpIndices slots = w->slots;

        for (size_t i = 0; i < 3 * count; i++) {
            hashes[i] = xp_point_hash(from + 3 * i, 3);
            __builtin_prefetch(&slots.at[hashes[i] & (slots.count - 1)]);
        }
        for (size_t t = 0; t < count; t++)
#pragma GCC unroll 3
            for (size_t i = 0; i < 3; i++, from += 3) {
                uint32_t *slot = slot_of(slots, coords, from, hashes[3 * t + i]);

                if (!*slot) {
                    memmove(coords + 3 * vertices, from, 3 * sizeof *from);
                    *slot = ++vertices;
                }
                to[t].of[i] = *slot - 1;
            }
        mesh->corners.count += count;
    }
    mesh->coords.count = 3 * vertices;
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
