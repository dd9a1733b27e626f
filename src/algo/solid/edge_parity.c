/*
 * Equal edges cancel in a hash table of one entry to a slot. An edge that is displaced goes to a retry list, for the
 * next round, which hashes anew.
 *
 * Invariant: table + list = the edges seen, mod 2. So both empty proves the surface closed. Points are compared in
 * full, so no hash decides anything.
 */
#include "algo/solid/edge_parity.h"

#include "geom/mesh.h"

#define EMPTY 0
#define IDLE_ROUNDS 3

/* An edge is named by the vertex where it starts, times 2, plus 1 if that is its triangle's last; plus 1. */
typedef struct EdgeTable {
    const double *coords;
    uint32_t *slots, *retries;
    size_t retry_count;
    int bits; /* of a slot's index */
    uint64_t salt;
} EdgeTable;

XP_INLINE const double *edge_start(const EdgeTable *table, uint32_t edge)
{
    return table->coords + (size_t)(edge - 1) / 2 * 3;
}

XP_INLINE const double *edge_end(const EdgeTable *table, uint32_t edge)
{
    return edge_start(table, edge) + ((edge - 1) % 2 ? -6 : 3);
}

/* Coordinates are never -0, so equal points have equal bits. */
XP_INLINE bool same_point(const double *p, const double *q)
{
    return memcmp((const char *)p, (const char *)q, 3 * sizeof *p) == 0;
}

XP_INLINE void insert(EdgeTable *table, uint32_t edge, uint64_t hash)
{
    uint32_t *slot = &table->slots[hash * table->salt >> (64 - table->bits)], occupant = *slot;
    const double *p = edge_start(table, edge), *q = edge_end(table, edge);

    *slot = edge;
    if (occupant == EMPTY)
        return;

    const double *r = edge_start(table, occupant), *s = edge_end(table, occupant);

    if ((same_point(p, s) && same_point(q, r)) || (same_point(p, r) && same_point(q, s)))
        *slot = EMPTY;
    else
        table->retries[table->retry_count++] = occupant;
}

static void begin_round(XpEnv *env, EdgeTable *table, XpIndices *slots, size_t edges)
{
    table->bits = 64 - __builtin_clzll(edges / 2 + 15);
    table->salt = xp_hash(table->salt, edges) | 1;
    table->retry_count = 0;
    table->slots = memset(XP_RESERVE(env, *slots, (size_t)1 << table->bits), EMPTY, sizeof(uint32_t) << table->bits);
}

static void end_round(EdgeTable *table)
{
    for (size_t i = 0; i < (size_t)1 << table->bits; i++)
        if (table->slots[i] != EMPTY)
            table->retries[table->retry_count++] = table->slots[i];
}

/* Returns their fingerprint. */
static uint64_t insert_triangles(XpEnv *env, EdgeTable *table, const XpShapes *shapes, const XpObject *object,
                                 uint32_t first_vertex)
{
    uint64_t fingerprint = 0;

    for (uint32_t i = object->first_primitive; i < xp_object_end_primitive(object); i++) {
        XpPrimitive primitive = shapes->primitives.at[i];
        const double *v = xp_primitive_points(shapes, i);

        xp_tick(env, 1);
        if (primitive.corners < 3)
            continue;

        uint64_t a = xp_point_hash(v, 3), b = xp_point_hash(v + 3, 3), c = xp_point_hash(v + 6, 3);
        uint32_t edge = 2 * (primitive.vertex - first_vertex) + 1;

        fingerprint ^= xp_hash(0, a + b + c);
        if (a != b || !same_point(v, v + 3))
            insert(table, edge, a + b);
        if (b != c || !same_point(v + 3, v + 6))
            insert(table, edge + 2, b + c);
        if (c != a || !same_point(v + 6, v))
            insert(table, edge + 5, c + a);
    }
    return fingerprint;
}

bool xp_edges_cancel(XpEnv *env, XpParityScratch *scratch, const XpShapes *shapes, const XpObject *object)
{
    size_t edges = 3 * (size_t)object->primitive_count;
    EdgeTable table = {.coords = xp_primitive_points(shapes, object->first_primitive)};

    if (edges > UINT32_MAX / 4)
        return false;

    table.retries = XP_RESERVE(env, scratch->retries, edges);
    begin_round(env, &table, &scratch->slots, edges);
    scratch->fingerprint =
        insert_triangles(env, &table, shapes, object, shapes->primitives.at[object->first_primitive].vertex);
    end_round(&table);
    for (int idle = 0; table.retry_count && idle < IDLE_ROUNDS;) {
        edges = table.retry_count;
        begin_round(env, &table, &scratch->slots, 4 * edges);
        for (size_t i = 0; i < edges; i++) {
            uint32_t edge = table.retries[i];

            xp_tick(env, 1);
            insert(&table, edge, xp_point_hash(edge_start(&table, edge), 3) + xp_point_hash(edge_end(&table, edge), 3));
        }
        end_round(&table);
        idle += 8 * table.retry_count > 7 * edges;
    }
    return table.retry_count == 0;
}
