/*
 * Each edge takes the seat that its hash names. If its twin is sitting there, both leave. If another is, that one waits
 * for the next round, which has other hashes. Points are compared in full, so a hash decides nothing.
 */
#include "algo/solid/edge_parity.h"

#define EMPTY 0
#define IDLE_ROUNDS 3

/* An edge is named by the vertex where it starts, times 2, plus 1 if that is its triangle's last; plus 1. */
typedef struct Hall {
    const double *coords;
    uint32_t *seats, *waiting;
    size_t waiting_count;
    int bits; /* of a seat's number */
    uint64_t salt;
} Hall;

XP_INLINE const double *edge_start(const Hall *hall, uint32_t edge)
{
    return hall->coords + (size_t)(edge - 1) / 2 * 3;
}

XP_INLINE const double *edge_end(const Hall *hall, uint32_t edge)
{
    return edge_start(hall, edge) + ((edge - 1) % 2 ? -6 : 3);
}

/* Coordinates are never -0, so equal points have equal bits. */
XP_INLINE bool is_same(const double *p, const double *q)
{
    return memcmp((const char *)p, (const char *)q, 3 * sizeof *p) == 0;
}

XP_INLINE void seat(Hall *hall, uint32_t edge, uint64_t hash)
{
    uint32_t *place = &hall->seats[hash * hall->salt >> (64 - hall->bits)], sitter = *place;
    const double *p = edge_start(hall, edge), *q = edge_end(hall, edge);

    *place = edge;
    if (sitter == EMPTY)
        return;

    const double *r = edge_start(hall, sitter), *s = edge_end(hall, sitter);

    if ((is_same(p, s) && is_same(q, r)) || (is_same(p, r) && is_same(q, s)))
        *place = EMPTY;
    else
        hall->waiting[hall->waiting_count++] = sitter;
}

static void open_round(XpEnv *env, Hall *hall, XpIndices *seats, size_t edges)
{
    hall->bits = 64 - __builtin_clzll(edges / 2 + 15);
    hall->salt = xp_hash(hall->salt, edges) | 1;
    hall->waiting_count = 0;
    hall->seats = memset(XP_RESERVE(env, *seats, (size_t)1 << hall->bits), EMPTY, sizeof(uint32_t) << hall->bits);
}

static void close_round(Hall *hall)
{
    for (size_t i = 0; i < (size_t)1 << hall->bits; i++)
        if (hall->seats[i] != EMPTY)
            hall->waiting[hall->waiting_count++] = hall->seats[i];
}

static void seat_triangles(XpEnv *env, Hall *hall, const XpObject *object, uint32_t first_vertex)
{
    for (uint32_t i = object->first_part; i < xp_object_end_part(object); i++) {
        XpPart part = object->shapes->parts.at[i];
        const double *v = xp_part_points(object->shapes, i);

        xp_tick(env, 1);
        if (part.corners < 3)
            continue;

        uint64_t a = xp_point_hash(v), b = xp_point_hash(v + 3), c = xp_point_hash(v + 6);
        uint32_t edge = 2 * (part.vertex - first_vertex) + 1;

        if (a != b || !is_same(v, v + 3))
            seat(hall, edge, a + b);
        if (b != c || !is_same(v + 3, v + 6))
            seat(hall, edge + 2, b + c);
        if (c != a || !is_same(v + 6, v))
            seat(hall, edge + 5, c + a);
    }
}

bool xp_edges_pair_off(XpEnv *env, XpMesh *mesh, const XpObject *object)
{
    size_t edges = 3 * (size_t)object->part_count;
    Hall hall = {.coords = xp_part_points(object->shapes, object->first_part)};

    if (edges > UINT32_MAX / 4)
        return false;
    mesh->corners.count = 0;
    hall.waiting = XP_RESERVE(env, mesh->corners, edges);
    open_round(env, &hall, &mesh->seats, edges);
    seat_triangles(env, &hall, object, object->shapes->parts.at[object->first_part].vertex);
    close_round(&hall);
    for (int idle = 0; hall.waiting_count && idle<IDLE_ROUNDS; idle += 8 * hall.waiting_count> 7 * edges) {
        edges = hall.waiting_count;
        open_round(env, &hall, &mesh->seats, 4 * edges);
        for (size_t i = 0; i < edges; i++) {
            uint32_t edge = hall.waiting[i];

            xp_tick(env, 1);
            seat(&hall, edge, xp_point_hash(edge_start(&hall, edge)) + xp_point_hash(edge_end(&hall, edge)));
        }
        close_round(&hall);
    }
    return hall.waiting_count == 0;
}
