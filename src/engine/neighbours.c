#include "engine/neighbours.h"

#define MOST_UNSETTLED 1024
#define LONG_OBJECT 256
#define TRIAL_WALKS 4
#define MANY_NEIGHBOURS 8 /* for each of those */

void xp_neighbours_begin(XpNeighbours *n, const XpNeighbourSpec *spec)
{
    n->spec = *spec;
    n->upper_bound = spec->radius;
    n->overflowed = false;
    n->list.count = n->heap.count = n->unsettled.count = 0;
    n->waiting_count = 0;
    if (n->by_object.count)
        xp_map_clear(&n->by_object);
}

static XpNeighbour *neighbour_of(XpNeighbours *n, uint32_t object)
{
    XpEnv *env = n->search->env;
    XpNeighbour *neighbour = xp_neighbour_find(n, object);

    if (neighbour)
        return neighbour;
    neighbour = XP_PUSH(env, n->list);
    neighbour->object = object;
    neighbour->heap_slot = 0;
    neighbour->upper_bound = !n->spec.admits || n->spec.admits(n->spec.self, object) ? INFINITY : XP_CLOSED;
    neighbour->is_found = neighbour->has_pair = neighbour->has_line = false;
    for (size_t i = n->by_object.count; i < n->list.count && n->list.count > XP_FEW_NEIGHBOURS; i++)
        *xp_map_at(env, &n->by_object, n->list.at[i].object) = i + 1;
    if (n->spec.room && n->list.count > n->spec.room) {
        n->overflowed = true;
        n->upper_bound = XP_CLOSED;
    }
    return neighbour;
}

static double upper_bound_in_slot(const XpNeighbours *n, size_t slot)
{
    return n->list.at[n->heap.at[slot - 1]].upper_bound;
}

static void put_in_slot(XpNeighbours *n, size_t slot, uint32_t index)
{
    n->heap.at[slot - 1] = index;
    n->list.at[index].heap_slot = slot;
}

/* A binary heap. The neighbour is new to it, or its upper bound has just fallen. */
static void sift(XpNeighbours *n, XpNeighbour *neighbour)
{
    size_t slot = neighbour->heap_slot;

    if (!slot && n->heap.count < n->spec.k) {
        (void)XP_PUSH(n->search->env, n->heap);
        for (slot = n->heap.count; slot > 1 && upper_bound_in_slot(n, slot / 2) < neighbour->upper_bound; slot /= 2)
            put_in_slot(n, slot, n->heap.at[slot / 2 - 1]);
    } else if (!slot) {
        n->list.at[n->heap.at[0]].heap_slot = 0;
        slot = 1;
    }
    for (size_t child; (child = 2 * slot) <= n->heap.count; slot = child) {
        child += child < n->heap.count && upper_bound_in_slot(n, child + 1) > upper_bound_in_slot(n, child);
        if (upper_bound_in_slot(n, child) <= neighbour->upper_bound)
            break;
        put_in_slot(n, slot, n->heap.at[child - 1]);
    }
    put_in_slot(n, slot, neighbour - n->list.at);
}

/* A closed neighbour counts as one at 0, unless all that is asked is whether it is there. */
static void tighten_bound(XpNeighbours *n, XpNeighbour *neighbour, double upper_bound)
{
    if (upper_bound >= neighbour->upper_bound || upper_bound > n->upper_bound)
        return;
    neighbour->upper_bound = upper_bound;
    if (!n->spec.k || (n->spec.detail == XP_PRESENCE && upper_bound != XP_CLOSED))
        return;
    sift(n, neighbour);
    if (n->heap.count == n->spec.k)
        n->upper_bound = n->spec.detail == XP_PRESENCE ? XP_CLOSED : XP_MAX(upper_bound_in_slot(n, 1), 0);
}

static void find_at_zero(XpNeighbours *n, XpNeighbour *neighbour)
{
    neighbour->is_found = true;
    neighbour->closest = (XpClosest){.dims = n->spec.probe->dims};
    tighten_bound(n, neighbour, n->spec.detail == XP_SHORTEST_LINE ? 0 : XP_CLOSED);
}

void xp_neighbours_enclose(XpNeighbours *n, uint32_t object)
{
    XpNeighbour *neighbour = neighbour_of(n, object);

    if (neighbour->upper_bound != XP_CLOSED)
        find_at_zero(n, neighbour);
}

static const double *line_of(XpNeighbour *neighbour)
{
    if (!neighbour->has_line)
        xp_closest_line(&neighbour->closest, neighbour->line);
    neighbour->has_line = true;
    return neighbour->line;
}

static int pair_order(XpNearPair p, XpNearPair q, bool probe_is_a)
{
    int of_probe = XP_COMPARE(p.primitive, q.primitive), of_other = XP_COMPARE(p.other, q.other);

    return of_probe && (probe_is_a || !of_other) ? of_probe : of_other;
}

/* By distance, then by line, and last by where their primitives are stored, which decides the measures. */
static bool is_better(const XpNeighbours *n, XpNeighbour *rival, XpNeighbour *best, bool probe_is_a)
{
    int order = best->is_found ? xp_closest_compare(&rival->closest, &best->closest) : -1;

    if (order != 0 || n->spec.detail != XP_SHORTEST_LINE || !best->has_pair)
        return order < 0 || (order == 0 && !best->has_pair);
    if (!rival->closest.corners[0] || !xp_closest_same(&rival->closest, &best->closest))
        order = xp_line_compare(line_of(rival), line_of(best), rival->closest.dims);
    return (order ? order : pair_order(rival->pair, best->pair, probe_is_a)) < 0;
}

static void settle(XpNeighbours *n, XpNeighbour *neighbour, XpNearPair pair, bool may_meet)
{
    const XpNeighbourSpec *spec = &n->spec;
    bool probe_is_a = spec->is_a ? !spec->is_a(spec->self, pair.object) : spec->probe_is_a;
    XpSimplex own = xp_primitive_simplex(spec->probe, pair.primitive),
              other = xp_primitive_simplex(spec->shapes[pair.object], pair.other);
    const XpSimplex *a = probe_is_a ? &own : &other, *b = probe_is_a ? &other : &own;
    XpNeighbour rival = {pair.object, neighbour->heap_slot, neighbour->upper_bound, true,
                         true,        .pair = pair,         .closest.dims = a->dims};
    XpContact contact;

    xp_tick(n->search->env, 8);
    n->search->counters.filter_failures++;
    if (!may_meet || !xp_contact_find(*a, *b, false, &contact)) {
        if (neighbour->upper_bound == 0)
            return;
        rival.closest = xp_closest_find(a, b);
    } else if (spec->detail == XP_SHORTEST_LINE) {
        double corners[3 * XP_CONTACT_CORNERS];

        xp_contact_round(&contact, corners);
        for (int k = 0; k < 2 * a->dims; k++)
            rival.line[k] = corners[k % a->dims];
        rival.has_line = true;
    }
    if (!is_better(n, &rival, neighbour, probe_is_a) || xp_closest_distance(&rival.closest) > n->upper_bound)
        return;
    *neighbour = rival;

    bool is_enough = spec->detail == XP_PRESENCE || (spec->detail == XP_DISTANCE && rival.closest.distance == 0);

    tighten_bound(n, neighbour, is_enough ? XP_CLOSED : rival.closest.distance);
}

static void settle_all(XpNeighbours *n)
{
    XP_EACH (bounded, n->unsettled) {
        XpNeighbour *neighbour = &n->list.at[bounded->neighbour];

        if (bounded->least <= XP_MIN(n->upper_bound, neighbour->upper_bound))
            settle(n, neighbour, bounded->pair, false);
    }
    n->unsettled.count = 0;
}

void xp_neighbours_bound(XpNeighbours *n, uint32_t object, double most)
{
    XpNeighbour *neighbour = neighbour_of(n, object);

    if (n->spec.detail != XP_PRESENCE)
        tighten_bound(n, neighbour, most);
    else if (most <= n->upper_bound && neighbour->upper_bound != XP_CLOSED)
        find_at_zero(n, neighbour);
}

void xp_neighbours_take(XpNeighbours *n, XpNearPair pair, double least, double most)
{
    XpNeighbour *neighbour = neighbour_of(n, pair.object);

    if (least > XP_MIN(n->upper_bound, neighbour->upper_bound) ||
        (n->spec.boundary_only && !xp_primitive_is_boundary(n->spec.shapes[pair.object], pair.other)))
        return;
    if (n->spec.detail == XP_PRESENCE && most <= n->spec.radius) {
        find_at_zero(n, neighbour);
    } else if (least == 0) {
        settle(n, neighbour, pair, true);
    } else {
        *XP_PUSH(n->search->env, n->unsettled) = (XpBoundedPair){pair, neighbour - n->list.at, least};
        tighten_bound(n, neighbour, most);
        if (n->unsettled.count == MOST_UNSETTLED)
            settle_all(n);
    }
}

/* One that comes with a gap has been chosen by that, and the filter would seldom drop it. */
void xp_neighbours_offer(XpNeighbours *n, XpNearPair pair)
{
    if (pair.gap > 0x1p-90F && pair.gap < INFINITY) {
        xp_neighbours_take(n, pair, sqrtf(pair.gap) * (1 - 0x1p-19F), INFINITY);
        return;
    }
    n->waiting[n->waiting_count++] = pair;
    if (n->waiting_count >= XP_BVH_WIDTH)
        XP_AT_WIDTH(n->search->simd, xp_near_filter)(n);
}

static void search_with_own_tree(XpNeighbours *n, const XpBvhNode *root, const XpObject *probe)
{
    XpEnv *env = n->search->env;
    XpBvhEntries entries = {0};

    xp_bvh_add_object(env, n->scratch, &entries, n->spec.probe, probe, 0);
    XP_AT_WIDTH(n->search->simd, xp_near_descend)(n, xp_bvh_build(env, n->scratch, entries.at, entries.count), root);
    XP_RELEASE(entries);
    xp_arena_clear(n->scratch);
}

/*
 * The primitives, or runs of them, walk in bit-reversed order: along a line that draws ever nearer, each in turn would
 * lower the upper bounds. If the first few meet many objects, so would all the rest, and a tree of them does better.
 */
void xp_neighbours_search(XpNeighbours *n, const XpBvhNode *root, const XpObject *probe)
{
    uint32_t total = probe->primitive_count, run = total > LONG_OBJECT ? XP_RUN_LENGTH : 1,
             count = (total + run - 1) / run;
    uint32_t top = count > 1 ? 1U << (31 - __builtin_clz(count - 1)) : 0, bit;
    size_t walks = 0;

    for (uint32_t i = 0; n->upper_bound != XP_CLOSED; i |= bit) {
        for (uint32_t own = i * run; own < XP_MIN((i + 1) * run, total); own++)
            XP_AT_WIDTH(n->search->simd, xp_near_walk)(n, root, probe->first_primitive + own);
        if (++walks <= TRIAL_WALKS && total > 2 * TRIAL_WALKS && n->list.count >= walks * MANY_NEIGHBOURS) {
            search_with_own_tree(n, root, probe);
            return;
        }
        for (bit = top; i & bit; bit /= 2)
            i ^= bit;
        if (!bit)
            return;
    }
}

void xp_neighbours_end(XpNeighbours *n)
{
    size_t kept = 0;

    if (n->waiting_count)
        XP_AT_WIDTH(n->search->simd, xp_near_filter)(n);
    settle_all(n);
    XP_EACH (neighbour, n->list) {
        xp_tick(n->search->env, 1);
        if (!neighbour->is_found || (n->spec.detail != XP_PRESENCE && neighbour->closest.distance > n->upper_bound))
            continue;
        if (neighbour->has_pair && n->spec.detail == XP_SHORTEST_LINE)
            line_of(neighbour);
        n->list.at[kept++] = *neighbour;
    }
    n->list.count = kept;
}

void xp_neighbours_release(XpNeighbours *n)
{
    XP_RELEASE(n->list);
    xp_map_release(&n->by_object);
    XP_RELEASE(n->heap);
    XP_RELEASE(n->unsettled);
}
