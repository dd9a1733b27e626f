/*
 * The kernel of a search by distance, compiled for each vector width. One primitive walks a tree depth first, nearest
 * child first. Or two trees are descended together, until a primitive of either is left to walk the other.
 */
#include "engine/near_filter.h"
#include "engine/near_gaps.h"

/* The ceiling may have fallen while they waited. */
static void drop_stale(XpNeighbours *n)
{
    float ceiling = square_of(n->ceiling);
    int kept = 0;

    XP_EACH_OF (pair, n->waiting, n->waiting_count) {
        n->waiting[kept] = *pair;
        kept += pair->gap <= ceiling;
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

/* A node's children belong to the objects that it says, unless it is of the probe's own tree. */
XP_INLINE uint32_t object_of(const XpBvhNode *node, unsigned child, uint32_t walking_object)
{
    return walking_object == XP_MIXED ? node->objects[child] : walking_object;
}

/* A triangle that is surely nearer than the ceiling lowers it. */
XP_INLINE void measure_triangles(XpNeighbours *n, const XpBvhNode *node, const Walker *w, uint32_t walking_object,
                                 Gaps *gaps)
{
    for (int i = 0; i < XP_BVH_WIDTH; i += XP_FLOAT_LANES) {
        XpFloatLanes most;
        int best = -1;

        gaps->vectors[i / XP_FLOAT_LANES] = triangle_gaps(node, i, w, &most);
        XP_EACH_BIT (lane, xp_floats_greater(FLOATS(n->ceiling), most) & node->leaves >> i)
            best = best < 0 || most[lane] < most[best] ? (int)lane : best;
        if (best >= 0 && xp_filtering() && xp_neighbours_span(n, object_of(node, i + best, walking_object)))
            xp_neighbours_ceiling(n, object_of(node, i + best, walking_object), most[best]);
    }
}

XP_INLINE unsigned within_ceiling(const Gaps *gaps, float ceiling)
{
    unsigned beyond = 0;

    for (int i = 0; i < XP_BVH_WIDTH; i += XP_FLOAT_LANES)
        beyond |= xp_floats_greater(gaps->vectors[i / XP_FLOAT_LANES], FLOATS(ceiling)) << i;
    return ~beyond;
}

XP_INLINE bool is_wanted(const XpNeighbours *n, uint32_t object, float gap)
{
    if (object == XP_MIXED)
        return true;
    if (!xp_neighbours_span(n, object))
        return false;

    const XpNeighbour *neighbour =
        n->spec.k == 1 && !n->spec.admits && n->ceiling > 0 ? NULL : xp_neighbour_find(n, object);

    return !neighbour || gap <= square_of(neighbour->ceiling);
}

typedef struct Visit {
    const XpBvhNode *node;
    float gap;
    uint32_t object;
} Visit;

/* The primitive is the probe's if `walking_object` is XP_MIXED. Otherwise it is that object's, and the tree the
 * probe's. */
XP_INLINE void walk(XpNeighbours *n, const XpBvhNode *root, uint32_t primitive, uint32_t walking_object)
{
    bool is_probe = walking_object == XP_MIXED;
    const XpShapes *shapes = is_probe ? n->spec.probe : n->spec.shapes[walking_object];
    Visit stack[XP_BVH_DEPTH * XP_BVH_WIDTH], *top = stack;
    float ceiling = square_of(n->ceiling);
    Gaps gaps;
    Walker w;

    w.box = xp_primitive_box(shapes, primitive);
    w.girth = xp_box_girth(&w.box);
    set_corners(&w, xp_primitive_simplex(shapes, primitive));
    for (*top++ = (Visit){root, 0, XP_MIXED}; top > stack;) {
        Visit visit = *--top, *siblings = top;
        const XpBvhNode *node = visit.node;

        if (visit.gap > ceiling || !is_wanted(n, visit.object, visit.gap))
            continue;
        if (node->has_corners) {
            measure_triangles(n, node, &w, walking_object, &gaps);
            ceiling = square_of(n->ceiling);
        } else {
            for (int i = 0; i < XP_BVH_WIDTH; i += XP_FLOAT_LANES)
                gaps.vectors[i / XP_FLOAT_LANES] = child_gaps(node, i, &w);
        }

        unsigned near = within_ceiling(&gaps, ceiling);

        xp_tick(n->search->env, 1);
        XP_ASSERT(top + XP_BVH_WIDTH <= stack + XP_LENGTH(stack));
        XP_EACH_BIT (i, near & node->inner) {
            Visit *at = top++;

            for (; at > siblings && at[-1].gap < gaps.of[i]; at--)
                *at = at[-1];
            *at = (Visit){XP_FOLLOW(node->children[i].node), gaps.of[i], object_of(node, i, walking_object)};
            xp_prefetch(at->node, offsetof(XpBvhNode, objects));
        }
        XP_EACH_BIT (i, near & node->leaves) {
            uint32_t child = node->children[i].primitive;
            XpNearPair pair = {is_probe ? primitive : child, object_of(node, i, walking_object),
                               is_probe ? child : primitive, gaps.of[i]};

            __builtin_prefetch(n->spec.shapes[pair.object]->primitives.at + pair.other);
            n->waiting[n->waiting_count] = pair;
            n->waiting_count += is_wanted(n, pair.object, pair.gap);
        }
        if (n->waiting_count >= XP_DOUBLE_LANES)
            drop_stale(n);
        while (n->waiting_count >= XP_DOUBLE_LANES) {
            filter_vector(n);
            ceiling = square_of(n->ceiling);
        }
    }
}

void XP_KERNEL(xp_near_walk)(XpNeighbours *n, const XpBvhNode *root, uint32_t primitive)
{
    walk(n, root, primitive, XP_MIXED);
}

static __attribute__((noinline)) void walk_back(XpNeighbours *n, const XpBvhNode *own, uint32_t object, uint32_t other)
{
    walk(n, own, other, object);
}

/* The larger node is opened. But far objects are told apart first, since only their own ceilings can cut the search
 * short.
 */
void XP_KERNEL(xp_near_descend)(XpNeighbours *n, const XpBvhNode *own, const XpBvhNode *other, uint32_t object)
{
    bool opens_other = other->side >= own->side || (object == XP_MIXED && other->inner && n->ceiling > own->side);
    const XpBvhNode *node = opens_other ? other : own;
    unsigned order[XP_BVH_WIDTH], count = 0;
    Gaps gaps;

    xp_tick(n->search->env, 1);
    for (int i = 0; i < XP_BVH_WIDTH; i += XP_FLOAT_LANES) {
        Boxes boxes = boxes_of(node, i);

        gaps.vectors[i / XP_FLOAT_LANES] = box_gaps(&boxes, opens_other ? &own->box : &other->box, node->origin);
    }
    XP_EACH_BIT (i, within_ceiling(&gaps, square_of(n->ceiling)) & (node->inner | node->leaves)) {
        unsigned at = count++;

        for (; at > 0 && gaps.of[order[at - 1]] > gaps.of[i]; at--)
            order[at] = order[at - 1];
        order[at] = i;
    }
    XP_EACH_OF (i, order, count) {
        uint32_t owner = opens_other ? node->objects[*i] : object;

        if (gaps.of[*i] > square_of(n->ceiling) || !is_wanted(n, owner, gaps.of[*i]))
            continue;
        if (node->inner >> *i & 1)
            XP_KERNEL(xp_near_descend)
        (n, opens_other ? own : XP_FOLLOW(node->children[*i].node),
         opens_other ? XP_FOLLOW(node->children[*i].node) : other, owner);
        else if (opens_other) walk_back(n, own, owner, node->children[*i].primitive);
        else XP_KERNEL(xp_near_walk)(n, other, node->children[*i].primitive);
    }
}
