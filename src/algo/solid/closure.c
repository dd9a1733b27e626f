/*
 * Each edge goes into a hash table, by linear probing. Its second use marks it, and joins the two triangles into one
 * shell; a third ends the search. Points are compared in full, so no hash decides anything.
 *
 * Invariant: closed manifold shells of n triangles have 3n / 2 edges. So the table is never over half full.
 */
#include "algo/solid/closure.h"

#include "base/sets.h"
#include "geom/mesh.h"

#define EMPTY 0
#define PAIRED 0x80000000U
#define SWEEP_STEPS 8 /* for each triangle; beyond that it is cheaper to say that boxes may meet */

/* A slot holds PAIRED, then bits of the edge's hash, then its name: 4 (triangle + 1) + the corner where it starts. */
typedef struct EdgeTable {
    const double *coords;
    const XpPrimitive *triangles;
    uint32_t *slots, *sets, name_mask;
    int bits;              /* of a slot's index */
    size_t room, unpaired; /* for more edges; and of those in it */
} EdgeTable;

/* Coordinates are never -0, so equal points have equal bits. */
XP_INLINE bool same_point(const double *p, const double *q)
{
    return memcmp((const char *)p, (const char *)q, 3 * sizeof *p) == 0;
}

XP_INLINE bool is_edge(const EdgeTable *table, uint32_t name, const double *p, const double *q)
{
    const double *v = table->coords + (size_t)3 * table->triangles[name / 4 - 1].vertex;
    const double *r = v + (size_t)3 * (name % 4), *s = name % 4 == 2 ? v : r + 3;

    return (same_point(p, s) && same_point(q, r)) || (same_point(p, r) && same_point(q, s));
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
        if ((occupant & tag_mask) == tag && is_edge(table, occupant & table->name_mask, p, q)) {
            table->slots[i] |= PAIRED;
            table->unpaired--;
            xp_sets_join(table->sets, (occupant & table->name_mask) / 4 - 1, name / 4 - 1);
            return !(occupant & PAIRED);
        }
    }
}

XP_INLINE bool is_proper(const XpPrimitive *triangle, const double *v)
{
    return triangle->corners == 3 && !same_point(v, v + 3) && !same_point(v + 3, v + 6) && !same_point(v + 6, v);
}

static bool pair_edges(XpEnv *env, EdgeTable table, uint32_t count)
{
    for (uint32_t t = 0; t < count; t++) {
        const double *v = table.coords + (size_t)3 * table.triangles[t].vertex;

        xp_tick(env, 1);
        table.sets[t] = t;
        if (!is_proper(&table.triangles[t], v))
            continue;

        uint64_t a = xp_point_hash(v, 3), b = xp_point_hash(v + 3, 3), c = xp_point_hash(v + 6, 3);
        uint32_t name = 4 * (t + 1);

        if (!insert(&table, name, v, v + 3, a + b) || !insert(&table, name + 1, v + 3, v + 6, b + c) ||
            !insert(&table, name + 2, v + 6, v, c + a))
            return false;
    }
    return table.unpaired == 0;
}

/* A triangle's parent is before it, so one pass can replace each by the index of its shell's box. */
static void box_shells(XpEnv *env, XpClosureScratch *s, const EdgeTable *table, uint32_t count)
{
    s->boxes.count = 0;
    for (uint32_t t = 0; t < count; t++) {
        const double *v = table->coords + (size_t)3 * table->triangles[t].vertex;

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

XpClosure xp_closure_of(XpEnv *env, XpClosureScratch *scratch, const XpShapes *shapes, const XpObject *object)
{
    size_t count = object->primitive_count, shells = 0;

    if (count >= PAIRED / 8)
        return XP_UNPAIRED;

    EdgeTable table = {.coords = shapes->coords.at,
                       .triangles = shapes->primitives.at + object->first_primitive,
                       .sets = XP_RESERVE(env, scratch->sets, count),
                       .name_mask = UINT32_MAX >> __builtin_clz(4 * count + 3),
                       .bits = 64 - __builtin_clzll(3 * count),
                       .room = 3 * count / 2};

    table.slots =
        memset(XP_RESERVE(env, scratch->slots, (size_t)1 << table.bits), EMPTY, sizeof(uint32_t) << table.bits);
    if (!pair_edges(env, table, count))
        return XP_UNPAIRED;
    for (uint32_t t = 0; t < count; t++)
        shells += table.sets[t] == t;
    if (shells == 1)
        return XP_SHELLS_APART;
    box_shells(env, scratch, &table, count);
    return are_apart(env, scratch->boxes.at, scratch->boxes.count, SWEEP_STEPS * count) ? XP_SHELLS_APART
                                                                                        : XP_SHELLS_NEAR;
}

void xp_closure_release(XpClosureScratch *scratch)
{
    XP_RELEASE(scratch->slots);
    XP_RELEASE(scratch->sets);
    XP_RELEASE(scratch->boxes);
}
