/*
 * For kernels: goes through the leaves of one domain that may hold samples within a distance of a point. It is depth
 * first, with the nearest child of a node before the others, and the caller may lower the bound on the way.
 */
#ifndef XP_ALGO_ESTIMATE_WALK_H
#define XP_ALGO_ESTIMATE_WALK_H

#include "algo/estimate/sample_set.h"
#include "index/lanes.h"

typedef struct XpWalk {
    XpEnv *env;
    const XpSampleSet *set;
    XpPageCache *cache;
    const double *weights;
    double lo[3], hi[3]; /* of the point, in the frame */
    double bound;
    unsigned octants; /* of the frame, about the point: a bit for each that is wanted */

    const XpSamplePage *page;
    unsigned leaves;           /* of it, that are yet to be given */
    double gaps[XP_BVH_WIDTH]; /* the least distance of each child of the latest node or page */
    size_t depth;
    struct {
        XpSampleBranch branch;
        double gap;
    } stack[XP_BVH_DEPTH * XP_BVH_WIDTH];
} XpWalk;

XP_INLINE void xp_walk_init(XpWalk *walk, XpEnv *env, const XpSampleSet *set, XpPageCache *cache, const XpReach *reach)
{
    walk->env = env;
    walk->set = set;
    walk->cache = cache;
    walk->weights = reach->weights;
}

XP_INLINE void xp_walk_begin(XpWalk *walk, const double *point, uint32_t domain, double bound, unsigned octants)
{
    xp_frame_bounds(&walk->set->frame, point, walk->lo, walk->hi);
    walk->bound = bound;
    walk->octants = octants;
    walk->leaves = walk->depth = 0;
    if (domain < walk->set->domains.count && walk->set->domains.at[domain].group.leaves) {
        walk->stack[0].branch = walk->set->domains.at[domain];
        walk->stack[walk->depth++].gap = 0;
    }
}

/* Which of a vector of boxes reach into a wanted octant, given how far they lie beyond and before the point. */
XP_INLINE unsigned xp_walk_in_octants(const XpWalk *walk, const XpDoubleLanes *beyond, const XpDoubleLanes *before)
{
    unsigned misses[3][2], found = 0;

    for (int k = 0; k < 3; k++) {
        misses[k][0] = xp_lanes_greater(before[k], XP_DOUBLES(0));
        misses[k][1] = xp_lanes_greater(beyond[k], XP_DOUBLES(0));
    }
    XP_EACH_BIT (octant, walk->octants)
        found |= ~(misses[0][octant & 1] | misses[1][octant >> 1 & 1] | misses[2][octant >> 2]);
    return found;
}

/* Sets the gaps to the children of a node, or else of the page, and returns a bit for each that is wanted. */
XP_INLINE unsigned xp_walk_measure(XpWalk *walk, const XpBvhNode *node)
{
    unsigned wanted = 0;

    XP_UNROLL
    for (size_t first = 0; first < XP_BVH_WIDTH; first += XP_DOUBLE_LANES) {
        XpDoubleLanes beyond[3], before[3], sum = {0};

        XP_UNROLL
        for (int k = 0; k < 3; k++) {
            XpDoubleLanes lo = node ? xp_doubles_widen(node->lo[k] + first) + node->origin[k]
                                    : xp_doubles_load(walk->page->lo[k] + first);
            XpDoubleLanes hi = node ? xp_doubles_widen(node->hi[k] + first) + node->origin[k]
                                    : xp_doubles_load(walk->page->hi[k] + first);

            beyond[k] = lo - walk->hi[k];
            before[k] = walk->lo[k] - hi;

            XpDoubleLanes gap = xp_lanes_max(xp_lanes_max(beyond[k], before[k]), XP_DOUBLES(0));

            sum += gap * gap * walk->weights[k];
        }
        xp_doubles_store(walk->gaps + first, sum);

        unsigned near = ~xp_lanes_greater(sum, XP_DOUBLES(walk->bound)) & ((1U << XP_DOUBLE_LANES) - 1);

        if (walk->octants != XP_ALL_OCTANTS)
            near &= xp_walk_in_octants(walk, beyond, before);
        wanted |= near << first;
    }
    return wanted;
}

XP_INLINE void xp_walk_open(XpWalk *walk, const XpBvhNode *node)
{
    size_t nearest = walk->depth, top = walk->depth;

    XP_EACH_BIT (i, xp_walk_measure(walk, node) & (node->inner | node->leaves)) {
        walk->stack[top].gap = walk->gaps[i];
        walk->stack[top].branch = node->inner >> i & 1
                                      ? (XpSampleBranch){.node = XP_FOLLOW(node->children[i].node)}
                                      : (XpSampleBranch){.group = walk->set->groups.at[node->children[i].primitive]};
        nearest = walk->gaps[i] < walk->stack[nearest].gap ? top : nearest;
        top++;
    }
    if (nearest + 1 < top) {
        __typeof__(*walk->stack) last = walk->stack[top - 1];

        walk->stack[top - 1] = walk->stack[nearest];
        walk->stack[nearest] = last;
    }
    walk->depth = top;
}

/* NULL at the end. The leaf lasts until the next call. */
XP_INLINE const XpSampleLeaf *xp_walk_next(XpWalk *walk)
{
    while (!walk->leaves) {
        if (!walk->depth)
            return NULL;

        XpSampleBranch branch = walk->stack[--walk->depth].branch;

        xp_tick(walk->env, 1);
        if (walk->stack[walk->depth].gap > walk->bound)
            continue;
        if (branch.node) {
            xp_walk_open(walk, branch.node);
        } else {
            walk->page = xp_page_at(walk->env, &walk->set->store, branch.group.page, walk->cache);
            walk->leaves = xp_walk_measure(walk, NULL) & branch.group.leaves;
        }
    }

    const XpSampleLeaf *leaf = &walk->page->leaves[__builtin_ctz(walk->leaves)];

    walk->leaves &= walk->leaves - 1;
    return leaf;
}

/* From a point to a vector of a leaf's samples. */
XP_INLINE void xp_leaf_offsets(const XpSampleLeaf *leaf, size_t first, const double *point, XpDoubleLanes *offsets)
{
    XP_UNROLL
    for (int k = 0; k < 3; k++)
        offsets[k] = xp_doubles_load(leaf->at[k] + first) - point[k];
}

#endif
