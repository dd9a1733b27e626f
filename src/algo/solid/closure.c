/*
 * Each edge goes into a hash table, by linear probing. Its second use marks it; a third ends the search. Points are
 * compared in full, so no hash decides anything. Two triangles that run along their edge in opposite ways are joined
 * into one set. The edges where they do not, which are mostly none, then tell which sets to turn over.
 *
 * Invariant: closed manifold shells of n triangles have 3n / 2 edges. So the table is never over half full.
 */
#include "algo/solid/closure.h"

#include "base/sets.h"
#include "geom/mesh.h"

#define EMPTY 0
#define PAIRED 0x80000000U
#define BATCH 32
#define SWEEP_STEPS 8 /* for each triangle; beyond that it is cheaper to say that boxes may meet */

/* A slot holds PAIRED, then bits of the edge's hash, then its name: 4 (triangle + 1) + the corner where it starts. */
typedef struct EdgeTable {
    const double *coords;
    const XpPrimitive *triangles;
    uint32_t *slots, *sets, name_mask;
    int bits;              /* of a slot's index */
    size_t room, unpaired; /* for more edges; and of those in it */
    XpEnv *env;
    XpIndices *flipped; /* the two triangles of each edge that both run along the same way */
} EdgeTable;

typedef struct HashedTriangle {
    uint32_t triangle;
    uint64_t hashes[3]; /* of its edges, the same either way along */
} HashedTriangle;

/* Coordinates are never -0, so equal points have equal bits. */
XP_INLINE bool same_point(const double *p, const double *q)
{
    return memcmp((const char *)p, (const char *)q, 3 * sizeof *p) == 0;
}

XP_INLINE const double *corners_of(const EdgeTable *table, uint32_t triangle)
{
    return table->coords + (size_t)3 * table->triangles[triangle].vertex;
}

/* 1 if the edge of that name runs from p to q, -1 if from q to p, and else 0. */
XP_INLINE int way_along(const EdgeTable *table, uint32_t name, const double *p, const double *q)
{
    const double *v = corners_of(table, name / 4 - 1);
    const double *r = v + (size_t)3 * (name % 4), *s = name % 4 == 2 ? v : r + 3;

    return same_point(p, s) && same_point(q, r) ? -1 : same_point(p, r) && same_point(q, s);
}

/* Returns false at an edge too many, or at a third use. */
XP_INLINE bool insert(EdgeTable *table, uint32_t name, const double *p, const double *q, uint64_t hash)
{
    uint32_t tag_mask = ~(table->name_mask | PAIRED), tag = (uint32_t)hash & tag_mask;

    for (size_t i = hash >> (64 - table->bits);; i = (i + 1) & (((size_t)1 << table->bits) - 1)) {
        uint32_t occupant = table->slots[i];

        if (occupant == EMPTY) {
            table->slots[i] = tag | name;
            table->unpaired++;
            return table->room-- > 0;
        }

        int way = (occupant & tag_mask) == tag ? way_along(table, occupant & table->name_mask, p, q) : 0;
        uint32_t triangles[] = {(occupant & table->name_mask) / 4 - 1, name / 4 - 1};

        if (!way)
            continue;
        table->slots[i] |= PAIRED;
        table->unpaired--;
        if (way < 0)
            xp_sets_join(table->sets, triangles[0], triangles[1]);
        else
            memcpy(XP_EXTEND(table->env, *table->flipped, 2), triangles, sizeof triangles);
        return !(occupant & PAIRED);
    }
}

XP_INLINE bool is_proper(const XpPrimitive *triangle, const double *v)
{
    return triangle->corners == 3 && !same_point(v, v + 3) && !same_point(v + 3, v + 6) && !same_point(v + 6, v);
}

XP_INLINE HashedTriangle hash_edges(const EdgeTable *table, uint32_t triangle)
{
    const double *v = corners_of(table, triangle);
    uint64_t a = xp_point_hash(v, 3), b = xp_point_hash(v + 3, 3), c = xp_point_hash(v + 6, 3);
    HashedTriangle hashed = {triangle, {a + b, b + c, c + a}};

    for (int k = 0; k < 3; k++)
        __builtin_prefetch(&table->slots[hashed.hashes[k] >> (64 - table->bits)]);
    return hashed;
}

/* A large mesh's table is beyond the CPU's cache, so a batch's slots are all asked for before the first is used. */
static bool pair_edges(XpEnv *env, EdgeTable table, uint32_t count)
{
    for (uint32_t t = 0; t < count;) {
        HashedTriangle batch[BATCH];
        int size = 0;

        xp_tick(env, BATCH);
        for (uint32_t end = XP_MIN(t + BATCH, count); t < end; t++) {
            table.sets[t] = t;
            if (is_proper(&table.triangles[t], corners_of(&table, t)))
                batch[size++] = hash_edges(&table, t);
        }
        for (int i = 0; i < size; i++) {
            const double *v = corners_of(&table, batch[i].triangle);
            const uint64_t *hash = batch[i].hashes;
            uint32_t name = 4 * (batch[i].triangle + 1);

            if (!insert(&table, name, v, v + 3, hash[0]) || !insert(&table, name + 1, v + 3, v + 6, hash[1]) ||
                !insert(&table, name + 2, v + 6, v, hash[2]))
                return false;
        }
    }
    return table.unpaired == 0;
}

/*
 * Each set has two sides, 2s and 2s + 1, and a flipped edge joins the front of one to the back of another. Then the
 * sets are joined into shells, and sides[2t] is odd if triangle t turns against the first of its shell. Returns false
 * if some shell has only one side, as a Klein bottle has.
 */
static bool join_sides(XpEnv *env, XpClosureScratch *s, uint32_t count)
{
    uint32_t *sides = XP_RESERVE(env, s->sides, (size_t)2 * count), *sets = s->sets.at;

    for (uint32_t side = 0; side < 2 * count; side++)
        sides[side] = side;
    for (const uint32_t *pair = s->flipped.at; pair < s->flipped.at + s->flipped.count; pair += 2) {
        uint32_t a = 2 * xp_set_of(sets, pair[0]), b = 2 * xp_set_of(sets, pair[1]);

        xp_tick(env, 1);
        xp_sets_join(sides, a, b + 1);
        xp_sets_join(sides, a + 1, b);
        if (xp_set_of(sides, a) == xp_set_of(sides, a + 1))
            return false;
    }
    for (size_t t = 0; t < count; t++)
        sides[2 * t] = xp_set_of(sides, 2 * xp_set_of(sets, t));
    for (size_t t = 0; t < count; t++)
        sets[t] = sides[2 * t] / 2;
    return true;
}

static void turn_over(XpShapes *shapes, XpPrimitive *triangle)
{
    double *v = shapes->coords.at + (size_t)3 * triangle->vertex, second[3];
    unsigned edges = triangle->boundary_edges;

    memcpy(second, v + 3, sizeof second);
    memcpy(v + 3, v + 6, sizeof second);
    memcpy(v + 6, second, sizeof second);
    triangle->boundary_edges = (edges & 1) << 2 | (edges & 2) | edges >> 2;
}

/* A triangle's parent is before it, so one pass can replace each by the index of its shell's box. */
static void box_shells(XpEnv *env, XpClosureScratch *s, const EdgeTable *table, uint32_t count)
{
    s->boxes.count = 0;
    for (uint32_t t = 0; t < count; t++) {
        const double *v = corners_of(table, t);

        xp_tick(env, 1);
        if (!is_proper(&table->triangles[t], v))
            continue;

        XpBox box = xp_box_of(v, 3, 3);

        table->sets[t] = table->sets[t] == t ? s->boxes.count : table->sets[table->sets[t]];
        if (table->sets[t] == s->boxes.count)
            *XP_PUSH(env, s->boxes) = box;
        xp_box_include(&s->boxes.at[table->sets[t]], &box);
    }
}

/* By a sweep along x. */
static bool are_apart(XpEnv *env, XpBox *boxes, size_t count, size_t steps)
{
    xp_sort(env, boxes, count, sizeof *boxes, xp_double_order);
    XP_EACH_OF (box, boxes, count)
        for (const XpBox *later = box + 1; later < boxes + count && later->lo[XP_X] <= box->hi[XP_X]; later++) {
            xp_tick(env, 1);
            if (steps-- == 0 || xp_box_meets(box, later))
                return false;
        }
    return true;
}

static bool shells_keep_apart(XpEnv *env, XpClosureScratch *scratch, const EdgeTable *table, uint32_t count)
{
    size_t shells = 0;

    for (uint32_t t = 0; t < count; t++)
        shells += table->sets[t] == t;
    if (shells == 1)
        return true;
    box_shells(env, scratch, table, count);
    return are_apart(env, scratch->boxes.at, scratch->boxes.count, (size_t)SWEEP_STEPS * count);
}

XpClosure xp_wind_shells(XpEnv *env, XpClosureScratch *scratch, XpShapes *shapes)
{
    XpObject *object = &XP_LAST(shapes->objects);
    XpPrimitive *triangles = shapes->primitives.at + object->first_primitive;
    size_t count = object->primitive_count;

    if (count >= PAIRED / 8)
        return XP_UNPAIRED;

    EdgeTable table = {.coords = shapes->coords.at,
                       .triangles = triangles,
                       .sets = XP_RESERVE(env, scratch->sets, count),
                       .name_mask = UINT32_MAX >> __builtin_clz(4 * count + 3),
                       .bits = 64 - __builtin_clzll(3 * count),
                       .room = 3 * count / 2,
                       .env = env,
                       .flipped = &scratch->flipped};

    scratch->flipped.count = 0;
    table.slots =
        memset(XP_RESERVE(env, scratch->slots, (size_t)1 << table.bits), EMPTY, sizeof(uint32_t) << table.bits);
    if (!pair_edges(env, table, count))
        return XP_UNPAIRED;
    if ((scratch->flipped.count && !join_sides(env, scratch, count)) || !shells_keep_apart(env, scratch, &table, count))
        return XP_PAIRED;
    for (size_t t = 0; t < count && scratch->flipped.count; t++)
        if (scratch->sides.at[2 * t] & 1)
            turn_over(shapes, &triangles[t]);
    object->is_wound = true;
    return scratch->flipped.count ? XP_REWOUND : XP_WOUND;
}

void xp_closure_release(XpClosureScratch *scratch)
{
    XP_RELEASE(scratch->slots);
    XP_RELEASE(scratch->sets);
    XP_RELEASE(scratch->flipped);
    XP_RELEASE(scratch->sides);
    XP_RELEASE(scratch->boxes);
}
