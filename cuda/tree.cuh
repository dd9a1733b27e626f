/*
 * A packed Hilbert R-tree (Kamel and Faloutsos), binary and with a primitive to a leaf: sort, box the leaves, then box
 * each level from the one below. Its shape affects only how long a walk takes.
 *
 * A tree for rays holds only the boundaries of regions, and each region's leaves are consecutive. Each leaf reaches
 * down to the floor of its region's box: a ray from below that crosses the region evenly, and can leave it all out.
 */
#pragma once

#include "primitive.cuh"

/* Coordinates about the origin are bounded by this, or by infinity, so that no squared gap overflows. */
#define MOST_REACH 0x1p60

/* The offset errs by 2^-53 of itself, and rounding it by 2^-24 or 2^-150. These are monotone, and allow four times
 * that. */
XP_INLINE float float_below(double x, double origin)
{
    double offset = fmin(x - origin, MOST_REACH);

    return (float)(offset - (fabs(offset) * 0x1p-22 + 0x1p-120));
}

XP_INLINE float float_above(double x, double origin)
{
    return -float_below(-x, -origin);
}

XP_INLINE XpGpuNode empty_node()
{
    return {{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}, {0}, {XP_MOST_INDEX}};
}

XP_INLINE XpGpuNode node_of(const XpGpuTree &tree, const XpBox &box)
{
    XpGpuNode node = {};

#pragma unroll
    for (int k = 0; k < 3; k++) {
        node.lo[k] = float_below(box.lo[k], tree.origin[k]);
        node.hi[k] = float_above(box.hi[k], tree.origin[k]);
    }
    return node;
}

/* The place of a box's centre along a Hilbert curve through the cube about `bounds`, by Skilling's transform. */
XP_INLINE XpCount hilbert_index(const XpBox &box, const XpBox &bounds, int dims, int bits)
{
    double side = fmax(fmax(bounds.hi[0] - bounds.lo[0], bounds.hi[1] - bounds.lo[1]), bounds.hi[2] - bounds.lo[2]);
    uint32_t at[3], parity = 0;
    XpCount index = 0;

#pragma unroll
    for (int k = 0; k < 3; k++)
        at[k] = (int)(fmin(fmax((box.lo[k] / 2 + box.hi[k] / 2 - bounds.lo[k]) / side, 0.0), 1.0) * ((1 << bits) - 1));
#pragma unroll 1
    for (uint32_t bit = 1U << (bits - 1); bit; bit /= 2)
#pragma unroll
        for (int k = 0; k < 3; k++) {
            if (k == dims)
                break;

            bool is_set = at[k] & bit;
            uint32_t exchanged = is_set ? 0 : (at[0] ^ at[k]) & (bit - 1);

            at[0] ^= is_set ? bit - 1 : exchanged;
            at[k] ^= exchanged;
            parity ^= is_set; /* undoes the Gray code */
            index = index * 2 + parity;
        }
    return index;
}

XP_KERNEL xp_tree_keys(XpGpuTreeBuild t)
{
    uint32_t primitive = thread_index();

    if (primitive >= t.side.end)
        return;

    XpBox box = simplex_of(t.side, primitive).box();
    const XpObject *region = t.for_rays ? Stored(t.side, primitive).region() : NULL;
    XpGpuItem item = {~0ULL, 0, primitive};

    if (region) {
        item.major = hilbert_index(region->box, t.bounds, t.side.dims, 32 / t.side.dims) << 31 |
                     t.side.primitives[primitive].object;
        item.minor = hilbert_index(box, region->box, t.side.dims - 1, 16);
    } else if (!t.for_rays) {
        item.major = hilbert_index(box, t.bounds, t.side.dims, t.side.dims == 2 ? 30 : 21);
    }
    t.items[primitive] = item;
}

XP_KERNEL xp_tree_leaves(XpGpuTreeBuild t)
{
    uint32_t leaf = thread_index();
    XpGpuNode node = empty_node();

    if (leaf < t.side.end && t.items[leaf].major != ~0ULL) {
        uint32_t primitive = t.items[leaf].value;
        XpBox box = simplex_of(t.side, primitive).box();

        if (t.for_rays) {
            const XpBox &whole = Stored(t.side, primitive).region()->box;

            box.lo[1] = t.side.dims == 2 ? whole.lo[1] : box.lo[1];
            box.lo[2] = whole.lo[2];
        }
        node = node_of(t.tree, box);
        node.primitive = primitive;
        node.object = t.side.primitives[primitive].object;
    }
    if (leaf < t.tree.leaves)
        t.tree.nodes[t.tree.leaves + leaf] = node;
}

XP_KERNEL xp_tree_level(XpGpuTreeBuild t)
{
    XpCount parent = t.level + thread_index();

    if (thread_index() >= t.level)
        return;

    XpGpuNode node = t.tree.nodes[2 * parent], right = t.tree.nodes[2 * parent + 1];

#pragma unroll
    for (int k = 0; k < 3; k++) {
        node.lo[k] = fminf(node.lo[k], right.lo[k]);
        node.hi[k] = fmaxf(node.hi[k], right.hi[k]);
    }
    if (t.has_domains)
        node.last_domain = max(node.last_domain, right.last_domain);
    else if (node.object != right.object)
        node.object = XP_MOST_INDEX;
    t.tree.nodes[parent] = node;
}
