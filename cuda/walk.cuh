/*
 * One thread's walk of a tree: depth first, the nearer child first and else the left. In place of a stack it keeps a
 * bit for each ancestor whose sibling is yet to be seen (Barringer and Akenine-Möller's trail).
 *
 * A kernel cannot be cancelled, so a walk has a budget of steps.
 */
#pragma once

#include <float.h>

#include "tree.cuh"

#define MOST_STEPS (1 << 15) /* for a thread that cannot go on in another launch */

/* What a gap must exceed to be surely beyond a squared distance. */
XP_INLINE float reach_of(double square)
{
    return fminf((float)(square * (1 + 0x1p-19) + 0x1p-100), FLT_MAX);
}

struct Walk {
    const XpGpuTree &tree;
    XpGpuNode own;
    uint32_t node, trail; /* the second is 0 at the end */
    int steps_left;

    __device__ Walk(const XpGpuTree &tree, int steps) : tree(tree), steps_left(steps)
    {
    }

    /* One so far out that floats would prune nothing is left no steps. */
    __device__ void start_from(Simplex probe)
    {
        own = node_of(tree, probe.box());
        XP_UNROLL
        for (int k = 0; k < 3; k++)
            if (!(own.lo[k] > -MOST_REACH / 2 && own.hi[k] < MOST_REACH / 2))
                steps_left = 0;
        restart();
    }

    __device__ void restart()
    {
        node = 0;
        trail = 1;
    }

    /*
     * The squared distance to a node, with a weight of at most 1 for each axis. It is finite unless the node is empty.
     * Each term has at most seven roundings of 2^-24, so it is too great by under 2^-21 of itself or 2^-147.
     */
    __device__ float gap_to(const XpGpuNode &other, const float *weights = NULL) const
    {
        float sum = 0;

#pragma unroll
        for (int k = 0; k < 3; k++) {
            float gap = fmaxf(fmaxf(other.lo[k] - own.hi[k], own.lo[k] - other.hi[k]), 0);

            sum += weights ? gap * gap * weights[k] : gap * gap;
        }
        return sum;
    }

    /* Moves to the next leaf that is wanted, as are all its ancestors. `gap_of` a node is infinite if it is not. */
    template <typename Gap> __device__ bool next(Gap gap_of, XpGpuNode *leaf)
    {
        while (trail && --steps_left >= 0) {
            int up = __ffs(trail) - 1;

            node = node >> up ^ 1;
            trail = trail >> up ^ 1;
            *leaf = tree.nodes[node];

            bool is_wanted = gap_of(*leaf) < INFINITY;

            for (; is_wanted && node < tree.leaves; steps_left--) {
                XpGpuNode left = tree.nodes[2 * node], right = tree.nodes[2 * node + 1];
                float left_gap = gap_of(left), right_gap = gap_of(right);

                is_wanted = fminf(left_gap, right_gap) < INFINITY;
                node = 2 * node + (right_gap < left_gap);
                trail = 2 * trail + (fmaxf(left_gap, right_gap) < INFINITY);
                *leaf = right_gap < left_gap ? right : left;
            }
            if (is_wanted)
                return true;
        }
        return false;
    }
};
