/*
 * Finds a polygon's vertices, or the edges that start at them: a k-d tree whose boxes grow as edges are listed.
 *
 * It is complete, and node i has the children 2i and 2i + 1. Invariant: a node's box holds all that is listed in the
 * leaves below it. Which leaf lists a vertex affects only speed.
 */
#ifndef XP_GEOM_KDTREE_H
#define XP_GEOM_KDTREE_H

#include "geom/ears.h"

typedef struct XpKdTree {
    XpEnv *env;
    XpBox *boxes;
    XpEarVertex **leaves; /* the first listed vertex of each */
    uint32_t leaf_count;
} XpKdTree;

/* Gives each vertex its home leaf, by median splits, and lists none. */
XpKdTree xp_kdtree_make(XpEnv *env, XpEars *ears);
void xp_kdtree_release(XpKdTree *tree);

/* Lists the edge from a vertex, which must be done again whenever that changes. */
void xp_kdtree_add_edge(XpKdTree *tree, XpEarVertex *vertex);

/* Moves a listed vertex to another leaf, and leaves a copy of it in its place. Its edge must be listed again. */
void xp_kdtree_move(XpKdTree *tree, XpEarVertex *vertex, XpEarVertex *copy, uint32_t leaf);

/* Lists afresh every vertex that is left, at home and without its edge. */
void xp_kdtree_fit_vertices(XpKdTree *tree, XpEars *ears);

/*
 * Tries the vertices under the boxes that may hold one, until one is found, and returns whether so. It goes depth first
 * and right to left, through a tree that is mirrored so as to start at the home of `near`. Cut vertices are unlisted.
 */
XP_INLINE bool xp_kdtree_search(const XpKdTree *tree, const XpEarVertex *near,
                                bool (*may_hold)(void *self, const XpBox *box),
                                bool (*is_found)(void *self, XpEarVertex *vertex), void *self)
{
    uint32_t mirror = ~near->home & (tree->leaf_count - 1);

    for (uint32_t step = 1; step;) {
        uint32_t node = step ^ mirror >> (__builtin_clz(step) - __builtin_clz(tree->leaf_count));
        const XpBox *box = &tree->boxes[node];
        bool enters = box->lo[0] <= box->hi[0] && may_hold(self, box);

        xp_tick(tree->env, 1);
        if (enters && node < tree->leaf_count) {
            step = 2 * step + 1;
            continue;
        }
        for (XpEarVertex **link = enters ? &tree->leaves[node - tree->leaf_count] : NULL; link && *link;) {
            XpEarVertex *v = *link;

            xp_tick(tree->env, 1);
            if (v->gone)
                *link = v->next_in_leaf;
            else if (is_found(self, v))
                return true;
            else
                link = &v->next_in_leaf;
        }
        step = (step >> __builtin_ctz(step)) - 1; /* up to a right child, and over to its left sibling */
    }
    return false;
}

#endif
