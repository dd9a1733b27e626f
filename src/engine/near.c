/*
 * The kernel of a search by distance, compiled for each vector width. One primitive walks a tree depth first, nearest
 * child first. Or two trees are descended together, until a primitive of either is left to walk the other.
 */
#include "engine/near_filter.h"
#include "engine/near_gaps.h"

/* The upper bound may have fallen while they waited. */
static void drop_stale(XpNeighbours *n)
{
    float upper_bound = square_of(n->upper_bound);
    int kept = 0;

    XP_EACH_OF (pair, n->waiting, n->waiting_count) {
        n->waiting[kept] = *pair;
        kept += pair->gap <= upper_bound;
    }
    n->waiting_count = kept;
}

void XP_KERNEL(xp_near_filter)(XpNeighbours *n)
{
    drop_stale(n);
    while (n->waiting_count)
        filter_vector(n);
}

typedef union Gaps {
    XpFloatLanes vectors[XP_BVH_WIDTH / XP_FLOAT_LANES];
    float of[XP_BVH_WIDTH];
} Gaps;

XP_INLINE unsigned within_bound(const Gaps *gaps, float upper_bound)
{
    unsigned beyond = 0;

    for (int i = 0; i < XP_BVH_WIDTH; i += XP_FLOAT_LANES)
        beyond |= xp_floats_greater(gaps->vectors[i / XP_FLOAT_LANES], XP_FLOATS(upper_bound)) << i;
    return ~beyond;
}

XP_INLINE bool is_wanted(const XpNeighbours *n, uint32_t object, float gap)
{
    if (object == XP_MIXED)
        return true;
    if (!xp_neighbours_span(n, object))
        return false;

    const XpNeighbour *neighbour =
        n->spec.k == 1 && !n->spec.admits && n->upper_bound > 0 ? NULL : xp_neighbour_find(n, object);

    return !neighbour || gap <= square_of(neighbour->upper_bound);
}

typedef struct Visit {
    const XpBvhNode *node;
    float gap;
    uint32_t object; /* that all of it belongs to, or XP_MIXED */
} Visit;

/* One primitive's way through a tree. It is the probe's, or else the tree is. */
typedef struct Walk {
    XpNeighbours *n;
    Walker walker;
    uint32_t primitive;
    bool is_probe;
} Walk;

XP_INLINE uint32_t object_of(const XpBvhNode *node, unsigned child, uint32_t object)
{
    return object == XP_MIXED ? node->objects[child] : object;
}

XP_INLINE const XpShapes *shapes_met(const Walk *w, uint32_t object)
{
    return w->is_probe ? w->n->spec.shapes[object] : w->n->spec.probe;
}

XP_INLINE void offer(const Walk *w, uint32_t object, uint32_t met, float gap)
{
    XpNeighbours *n = w->n;

    n->waiting[n->waiting_count] =
        (XpNearPair){w->is_probe ? w->primitive : met, object, w->is_probe ? met : w->primitive, gap};
    n->waiting_count += is_wanted(n, object, gap);
}

XP_INLINE void filter_if_full(XpNeighbours *n)
{
    if (n->waiting_count >= XP_DOUBLE_LANES)
        drop_stale(n);
    while (n->waiting_count >= XP_DOUBLE_LANES)
        filter_vector(n);
}

/* Offers some triangles, by their own gaps. One that is surely nearer than the upper bound lowers it. */
XP_INLINE void offer_triangles(const Walk *w, const XpCornerPointers *corners, const uint32_t *triangles,
                               const uint32_t *objects, size_t object_step, unsigned count)
{
    XpNeighbours *n = w->n;
    XpRoughTriangles rough;
    XpRoughReal gaps, most;
    unsigned sure = 0, beyond = 0, live = (1U << count) - 1;
    int best = -1;

    xp_rough_load(&rough, corners, w->walker.corners[0], 0);
    XP_EACH_VECTOR(v)
    {
        Faces faces;

        set_faces(&faces, &rough, v);
        gaps.vectors[v] = triangle_gaps(&faces, &w->walker, &most.vectors[v]);
        sure |= xp_floats_greater(XP_FLOATS(n->upper_bound), most.vectors[v]) << v * XP_FLOAT_LANES;
    }
    XP_EACH_BIT (lane, sure & live)
        best = best < 0 || most.of[lane] < most.of[best] ? (int)lane : best;
    if (best >= 0 && xp_filtering() && xp_neighbours_span(n, objects[best * object_step]))
        xp_neighbours_bound(n, objects[best * object_step], most.of[best]);
    XP_EACH_VECTOR(v)
    beyond |= xp_floats_greater(gaps.vectors[v], XP_FLOATS(square_of(n->upper_bound))) << v * XP_FLOAT_LANES;
    XP_EACH_BIT (lane, ~beyond & live)
        offer(w, objects[lane * object_step], triangles[lane], gaps.of[lane]);
    filter_if_full(n);
}

/* Nearest first. */
XP_INLINE void offer_mesh_leaves(const Walk *w, const XpBvhNode *node, uint32_t object, unsigned leaves,
                                 const Gaps *gaps)
{
    while ((leaves &= within_bound(gaps, square_of(w->n->upper_bound)))) {
        unsigned leaf = __builtin_ctz(leaves);
        XpCornerPointers corners;

        XP_EACH_BIT (i, leaves & (leaves - 1))
            leaf = gaps->of[i] < gaps->of[leaf] ? i : leaf;
        if (!is_wanted(w->n, object, gaps->of[leaf]))
            return;
        leaves &= ~(1U << leaf);
        xp_point_at_leaf(&corners, shapes_met(w, object), node->triangles[leaf]);
        offer_triangles(w, &corners, node->triangles[leaf], &object, 0, node->triangle_counts[leaf]);
    }
}

XP_INLINE void offer_loose_triangles(const Walk *w, const XpBvhNode *node, uint32_t object, unsigned leaves)
{
    while (leaves) {
        uint32_t triangles[XP_LEAF_SIZE], objects[XP_LEAF_SIZE], count = 0;
        XpCornerPointers corners;

        for (int lane = 0, leaf = 0; lane < XP_LEAF_SIZE; lane++, count += leaves != 0, leaves &= leaves - 1) {
            leaf = leaves ? __builtin_ctz(leaves) : leaf;
            triangles[lane] = node->children[leaf].primitive;
            objects[lane] = object_of(node, leaf, object);
            xp_point_at_triangle(&corners, lane, shapes_met(w, objects[lane]), triangles[lane]);
        }
        offer_triangles(w, &corners, triangles, objects, 1, count);
    }
}

/* `object` is the primitive's if the tree is the probe's. Otherwise it is the tree's, or XP_MIXED. */
XP_INLINE void walk(XpNeighbours *n, const XpBvhNode *root, uint32_t primitive, uint32_t object, bool is_probe)
{
    const XpShapes *shapes = is_probe ? n->spec.probe : n->spec.shapes[object];
    Visit stack[XP_BVH_DEPTH * XP_BVH_WIDTH], *top = stack;
    Gaps gaps;
    Walk w;

    w.n = n;
    w.primitive = primitive;
    w.is_probe = is_probe;
    w.walker.box = xp_primitive_box(shapes, primitive);
    w.walker.girth = xp_box_girth(&w.walker.box);
    set_corners(&w.walker, xp_primitive_simplex(shapes, primitive));
    for (*top++ = (Visit){root, 0, object}; top > stack;) {
        Visit visit = *--top, *siblings = top;
        const XpBvhNode *node = visit.node;
        float upper_bound = square_of(n->upper_bound);

        if (visit.gap > upper_bound || !is_wanted(n, visit.object, visit.gap))
            continue;
        for (int i = 0; i < XP_BVH_WIDTH; i += XP_FLOAT_LANES)
            gaps.vectors[i / XP_FLOAT_LANES] = child_gaps(node, i, &w.walker);

        unsigned near = within_bound(&gaps, upper_bound), leaves = near & node->leaves;

        xp_tick(n->search->env, 1);
        XP_ASSERT(top + XP_BVH_WIDTH <= stack + XP_LENGTH(stack));
        XP_EACH_BIT (i, near & node->inner) {
            Visit *at = top++;

            for (; at > siblings && at[-1].gap < gaps.of[i]; at--)
                *at = at[-1];
            *at = (Visit){XP_FOLLOW(node->children[i].node), gaps.of[i], object_of(node, i, visit.object)};
            xp_prefetch(at->node, offsetof(XpBvhNode, box));
        }
        if (node->has_mesh_leaves) {
            offer_mesh_leaves(&w, node, visit.object, leaves, &gaps);
        } else if (node->has_only_triangles) {
            offer_loose_triangles(&w, node, visit.object, leaves);
        } else {
            XP_EACH_BIT (i, leaves) {
                xp_primitive_prefetch(shapes_met(&w, object_of(node, i, visit.object)), node->children[i].primitive);
                offer(&w, object_of(node, i, visit.object), node->children[i].primitive, gaps.of[i]);
            }
            filter_if_full(n);
        }
    }
}

static __attribute__((noinline)) void walk_forth(XpNeighbours *n, const XpBvhNode *root, uint32_t primitive,
                                                 uint32_t object)
{
    walk(n, root, primitive, object, true);
}

static __attribute__((noinline)) void walk_back(XpNeighbours *n, const XpBvhNode *own, uint32_t object, uint32_t other)
{
    walk(n, own, other, object, false);
}

/* The larger node is opened. But far objects are told apart first, since only their own upper bounds can cut the search
 * short.
 */
static void descend(XpNeighbours *n, const XpBvhNode *own, const XpBvhNode *other, uint32_t object)
{
    bool opens_other = other->side >= own->side || (object == XP_MIXED && other->inner && n->upper_bound > own->side);
    const XpBvhNode *node = opens_other ? other : own;
    unsigned order[XP_BVH_WIDTH], count = 0;
    Gaps gaps;

    xp_tick(n->search->env, 1);
    for (int i = 0; i < XP_BVH_WIDTH; i += XP_FLOAT_LANES) {
        Boxes boxes = boxes_of(node, i);

        gaps.vectors[i / XP_FLOAT_LANES] = box_gaps(&boxes, opens_other ? &own->box : &other->box, node->origin);
    }
    XP_EACH_BIT (i, within_bound(&gaps, square_of(n->upper_bound)) & (node->inner | node->leaves)) {
        unsigned at = count++;

        for (; at > 0 && gaps.of[order[at - 1]] > gaps.of[i]; at--)
            order[at] = order[at - 1];
        order[at] = i;
    }
    XP_EACH_OF (i, order, count) {
        uint32_t owner = opens_other ? object_of(node, *i, object) : object;

        if (gaps.of[*i] > square_of(n->upper_bound) || !is_wanted(n, owner, gaps.of[*i]))
            continue;
        if (node->inner >> *i & 1)
            descend(n, opens_other ? own : XP_FOLLOW(node->children[*i].node),
                    opens_other ? XP_FOLLOW(node->children[*i].node) : other, owner);
        else if (!opens_other)
            walk_forth(n, other, node->children[*i].primitive, object);
        else if (!node->has_mesh_leaves)
            walk_back(n, own, owner, node->children[*i].primitive);
        else
            XP_EACH_OF (triangle, node->triangles[*i], node->triangle_counts[*i])
                walk_back(n, own, owner, *triangle);
    }
}

void XP_KERNEL(xp_near_walk)(XpNeighbours *n, const XpBvhNode *root, uint32_t primitive)
{
    walk_forth(n, root, primitive, XP_MIXED);
}

void XP_KERNEL(xp_near_descend)(XpNeighbours *n, const XpBvhNode *own, const XpBvhNode *other)
{
    descend(n, own, other, XP_MIXED);
}
