#include "geom/kdtree.h"

#define LEAF_SIZE 12

typedef XpEarVertex Vertex;

static int by_u(const void *a, const void *b)
{
    return xp_ear_compare(*(Vertex *const *)a, *(Vertex *const *)b);
}

static int by_v(const void *a, const void *b)
{
    return XP_COMPARE((*(Vertex *const *)a)->at[1], (*(Vertex *const *)b)->at[1]);
}

/* Halves a node's vertices across their longer side. They are given in order of u and of v, and are kept so. */
static void split(const XpKdTree *tree, uint32_t node, Vertex **u, Vertex **v, Vertex **spare, size_t count)
{
    if (node >= tree->leaf_count)
        return;

    bool is_wide = u[count - 1]->at[0] - u[0]->at[0] > v[count - 1]->at[1] - v[0]->at[1];
    Vertex **along = is_wide ? u : v, **across = is_wide ? v : u;
    size_t half = count / 2, filled[2] = {0, half};

    xp_tick(tree->env, count / 16);
    for (size_t i = 0; i < count; i++)
        along[i]->home = 2 * node + (i >= half);
    for (size_t i = 0; i < count; i++)
        spare[filled[across[i]->home % 2]++] = across[i];
    memcpy(across, spare, count * sizeof(Vertex *));
    split(tree, 2 * node, u, v, spare, half);
    split(tree, 2 * node + 1, u + half, v + half, spare, count - half);
}

static void assign_leaves(const XpKdTree *tree, Vertex *vertices, size_t count)
{
    Vertex **u = XP_NEW(tree->env, Vertex *, 3 * count), **v = u + count;

    for (size_t i = 0; i < count; i++)
        u[i] = v[i] = &vertices[i];
    xp_sort(tree->env, u, count, sizeof(Vertex *), by_u);
    xp_sort(tree->env, v, count, sizeof(Vertex *), by_v);
    split(tree, 1, u, v, v + count, count);
    xp_free(u);
}

static void unlist_all(XpKdTree *tree)
{
    for (size_t i = 0; i < tree->leaf_count; i++) {
        xp_tick(tree->env, 1);
        tree->leaves[i] = NULL;
        tree->boxes[2 * i] = tree->boxes[2 * i + 1] = XP_EMPTY_BOX;
    }
}

XpKdTree xp_kdtree_make(XpEnv *env, XpEars *ears)
{
    XpKdTree tree = {.env = env, .leaf_count = 1};

    while ((size_t)tree.leaf_count * LEAF_SIZE < ears->vertices.count)
        tree.leaf_count *= 2;
    tree.boxes = XP_NEW(env, XpBox, 2 * (size_t)tree.leaf_count);
    tree.leaves = XP_NEW(env, Vertex *, tree.leaf_count);
    unlist_all(&tree);
    XP_EACH_OF (vertex, ears->vertices.at, ears->vertices.count) {
        vertex->home = 1;
        vertex->leaf = 0;
    }
    if (tree.leaf_count > 1)
        assign_leaves(&tree, ears->vertices.at, ears->vertices.count);
    return tree;
}

void xp_kdtree_release(XpKdTree *tree)
{
    xp_free(tree->boxes);
    xp_free(tree->leaves);
}

static void include(XpKdTree *tree, uint32_t node, const double *point)
{
    XpBox box = xp_box_of(point, 1, 2);

    for (; node && !xp_box_holds(&tree->boxes[node], point, 2); node /= 2)
        xp_box_include(&tree->boxes[node], &box);
}

static void add_vertex(XpKdTree *tree, Vertex *vertex, uint32_t leaf)
{
    Vertex **first = &tree->leaves[leaf - tree->leaf_count];

    xp_tick(tree->env, 1);
    vertex->next_in_leaf = *first;
    vertex->leaf = leaf;
    *first = vertex;
    include(tree, leaf, vertex->at);
}

void xp_kdtree_add_edge(XpKdTree *tree, Vertex *vertex)
{
    if (!vertex->leaf)
        add_vertex(tree, vertex, vertex->home);
    include(tree, vertex->leaf, vertex->next->at);
}

void xp_kdtree_move(XpKdTree *tree, Vertex *vertex, Vertex *copy, uint32_t leaf)
{
    Vertex **link = &tree->leaves[vertex->leaf - tree->leaf_count];

    while (*link != vertex)
        link = &(*link)->next_in_leaf;
    *link = copy;
    add_vertex(tree, vertex, leaf);
}

void xp_kdtree_fit_vertices(XpKdTree *tree, XpEars *ears)
{
    unlist_all(tree);
    XP_EACH (vertex, ears->vertices)
        if (!vertex->gone)
            add_vertex(tree, vertex, vertex->home);
}
