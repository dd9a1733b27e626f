#include "algo/region/point_tree.h"

#define LEAF_SIZE 4
#define EDGES_PER_POINT 8 /* that are tried against a box in the time that it takes to locate one */

typedef struct Sifter {
    XpLocator *locator;
    const XpSieve *sieve;
    const XpObject *region;
    XpIndices edges; /* a stack of lists: those that meet each box on the way down */
    XpIndices *ids;
} Sifter;

static int by_x(const void *a, const void *b)
{
    return XP_COMPARE(((const XpSievePoint *)a)->at[0], ((const XpSievePoint *)b)->at[0]);
}

static int by_y(const void *a, const void *b)
{
    return XP_COMPARE(((const XpSievePoint *)a)->at[1], ((const XpSievePoint *)b)->at[1]);
}

static void build_node(XpEnv *env, XpBox *boxes, size_t node, XpSievePoint *points, size_t count)
{
    XpBox *box = &boxes[node];

    *box = XP_EMPTY_BOX;
    XP_EACH_OF (point, points, count) {
        XpBox own = xp_box_of(point->at, 1, 2);

        xp_box_include(box, &own);
    }
    if (count <= LEAF_SIZE)
        return;
    if (box->hi[0] - box->lo[0] > box->hi[1] - box->lo[1])
        xp_sort(env, points, count, sizeof *points, by_x);
    else
        xp_sort(env, points, count, sizeof *points, by_y);
    build_node(env, boxes, 2 * node, points, count / 2);
    build_node(env, boxes, 2 * node + 1, points + count / 2, count - count / 2);
}

XpSieve xp_sieve_build(XpEnv *env, XpHeap *heap, XpSievePoint *points, size_t count)
{
    XpSieve sieve = {points, count, xp_alloc(env, heap, (4 * count / LEAF_SIZE + 4) * sizeof(XpBox))};

    build_node(env, sieve.boxes, 1, points, count);
    return sieve;
}

/* By separating axes: the box's own, and the edge's line. */
static bool edge_meets_box(const double *p, const XpBox *box)
{
    const double *q = p + 2;
    XpBox own = xp_box_of(p, 2, 2);
    bool rises = q[1] > p[1], runs_east = q[0] > p[0];
    double leftmost[2] = {rises ? box->lo[0] : box->hi[0], runs_east ? box->hi[1] : box->lo[1]};
    double rightmost[2] = {rises ? box->hi[0] : box->lo[0], runs_east ? box->lo[1] : box->hi[1]};

    return xp_box_meets(&own, box) && xp_orient2d(p, q, leftmost, XP_Z) >= 0 && xp_orient2d(p, q, rightmost, XP_Z) <= 0;
}

/* Pushes those of the top `count` edges that meet the box, and returns how many. */
static size_t push_edges(Sifter *s, size_t count, const XpBox *box)
{
    XpEnv *env = s->locator->env;
    uint32_t *first = XP_RESERVE(env, s->edges, count), *to = first;

    xp_tick(env, count);
    XP_EACH_OF (edge, first - count, count)
        if (edge_meets_box(xp_part_points(s->region->shapes, *edge), box))
            *to++ = *edge;
    s->edges.count += to - first;
    return to - first;
}

static void add_points(const Sifter *s, const XpSievePoint *points, size_t count)
{
    xp_tick(s->locator->env, 1 + count / 16);
    XP_EACH_OF (point, points, count)
        if (xp_box_holds(&s->region->box, point->at, 2))
            *XP_PUSH(s->locator->env, *s->ids) = point->id;
}

/* The top `edge_count` edges are all that can meet the node's box. */
static void sift_node(Sifter *s, size_t node, const XpSievePoint *points, size_t count, size_t edge_count)
{
    const XpBox *box = &s->sieve->boxes[node];
    size_t depth = s->edges.count;

    if (!xp_box_meets(box, &s->region->box))
        return;
    if (count > LEAF_SIZE && edge_count <= EDGES_PER_POINT * count)
        edge_count = push_edges(s, edge_count, box);
    if (count > LEAF_SIZE && edge_count > 0) {
        sift_node(s, 2 * node, points, count / 2, edge_count);
        sift_node(s, 2 * node + 1, points + count / 2, count - count / 2, edge_count);
    } else if (edge_count > 0 || xp_region_locate(s->locator, s->region, points->at) != XP_OUTSIDE) {
        add_points(s, points, count);
    }
    s->edges.count = depth;
}

void xp_sieve_sift(XpLocator *locator, const XpSieve *sieve, const XpObject *region, XpIndices *ids)
{
    Sifter s = {.locator = locator, .sieve = sieve, .region = region, .ids = ids};
    size_t edge_count = region->part_count;

    /* If there are too many for any box, only their number is needed. */
    if (edge_count <= EDGES_PER_POINT * sieve->count) {
        for (uint32_t part = region->first_part; part < xp_object_end_part(region); part++)
            if (xp_part_bounds(region->shapes, part))
                *XP_PUSH(locator->env, s.edges) = part;
        edge_count = s.edges.count;
    }
    ids->count = 0;
    sift_node(&s, 1, sieve->points, sieve->count, edge_count);
    XP_RELEASE(s.edges);
}
