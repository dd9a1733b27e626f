#include "algo/region/point_tree.h"

#define LEAF_SIZE 4
#define EDGES_PER_POINT 8 /* that are tried against a box in the time that it takes to locate one */

typedef struct Descent {
    XpLocator *locator;
    const XpPointTree *tree;
    XpPrepared *region;
    XpIndices edges; /* a stack of lists: those that meet each box on the way down */
    XpIndices *ids;
} Descent;

static int by_x(const void *a, const void *b)
{
    return XP_COMPARE(((const XpTreePoint *)a)->at[0], ((const XpTreePoint *)b)->at[0]);
}

static int by_y(const void *a, const void *b)
{
    return XP_COMPARE(((const XpTreePoint *)a)->at[1], ((const XpTreePoint *)b)->at[1]);
}

static void build_node(XpEnv *env, XpBox *boxes, size_t node, XpTreePoint *points, size_t count)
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

XpPointTree *xp_point_tree_create(XpEnv *env, XpArena *arena, size_t count)
{
    size_t nodes = 4 * count / LEAF_SIZE + 4;
    XpPointTree *tree = xp_alloc(env, arena, sizeof *tree + count * sizeof(XpTreePoint) + nodes * sizeof(XpBox));

    XP_ASSERT(count > 0);
    tree->count = count;
    XP_POINT_AT(tree->boxes, (XpBox *)(tree->points + count));
    return tree;
}

void xp_point_tree_build(XpEnv *env, XpPointTree *tree)
{
    build_node(env, XP_FOLLOW(tree->boxes), 1, tree->points, tree->count);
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
static size_t push_edges(Descent *d, size_t count, const XpBox *box)
{
    XpEnv *env = d->locator->env;
    uint32_t *first = XP_RESERVE(env, d->edges, count), *to = first;

    xp_tick(env, count);
    XP_EACH_OF (edge, first - count, count)
        if (edge_meets_box(xp_primitive_points(d->region->shapes, *edge), box))
            *to++ = *edge;
    d->edges.count += to - first;
    return to - first;
}

static void add_points(const Descent *d, const XpTreePoint *points, size_t count)
{
    xp_tick(d->locator->env, 1 + count / 16);
    XP_EACH_OF (point, points, count)
        if (xp_box_holds(&d->region->object->box, point->at, 2))
            *XP_PUSH(d->locator->env, *d->ids) = point->id;
}

/* The top `edge_count` edges are all that can meet the node's box. */
static void descend(Descent *d, size_t node, const XpTreePoint *points, size_t count, size_t edge_count)
{
    const XpBox *box = &XP_FOLLOW(d->tree->boxes)[node];
    size_t depth = d->edges.count;

    if (!xp_box_meets(box, &d->region->object->box))
        return;
    if (count > LEAF_SIZE && edge_count <= EDGES_PER_POINT * count)
        edge_count = push_edges(d, edge_count, box);
    if (count > LEAF_SIZE && edge_count > 0) {
        descend(d, 2 * node, points, count / 2, edge_count);
        descend(d, 2 * node + 1, points + count / 2, count - count / 2, edge_count);
    } else if (edge_count > 0 || xp_region_locate(d->locator, d->region, points->at) != XP_OUTSIDE) {
        add_points(d, points, count);
    }
    d->edges.count = depth;
}

void xp_point_tree_find(XpLocator *locator, const XpPointTree *tree, XpPrepared *region, XpIndices *ids)
{
    Descent d = {.locator = locator, .tree = tree, .region = region, .ids = ids};
    size_t edge_count = region->object->primitive_count;

    /* If there are too many for any box, only their number is needed. */
    if (edge_count <= EDGES_PER_POINT * tree->count) {
        for (uint32_t primitive = region->object->first_primitive; primitive < xp_object_end_primitive(region->object);
             primitive++)
            if (xp_primitive_is_boundary(region->shapes, primitive))
                *XP_PUSH(locator->env, d.edges) = primitive;
        edge_count = d.edges.count;
    }
    ids->count = 0;
    descend(&d, 1, tree->points, tree->count, edge_count);
    XP_RELEASE(d.edges);
}
