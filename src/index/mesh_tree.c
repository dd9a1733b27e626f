#include "index/mesh_tree.h"

#include "index/lanes.h"

#define QUAD 0x80000000U /* in an item's index: it stands for the next triangle too */
#define DEEP_OVERLAP 32  /* the area of a node's leaves, over its own */

typedef struct Builder {
    XpEnv *env;
    const XpCorners *corners;
    const XpFloatLanes *vertices; /* from the origin */
    XpBvhItem *spare;
    double origin[3];
    size_t leaf_items;
    XpMeshTree *tree;
} Builder;

typedef struct Bounds {
    XpFloatLanes lo, hi;
    float leaf_area;
} Bounds;

static float area_of(Bounds b)
{
    XpFloatLanes d = b.hi - b.lo;

    return d[0] * d[1] + d[1] * d[2] + d[2] * d[0];
}

/* It is filled up with copies of its first triangle. */
static Bounds fill_leaf(const Builder *b, XpBvhNode *node, size_t leaf, const XpBvhItem *items, size_t count)
{
    Bounds own = {INFINITY - (XpFloatLanes){0}, -INFINITY - (XpFloatLanes){0}, 0};
    uint32_t triangles[XP_LEAF_SIZE + 1] = {0}, filled = 0;

    XP_EACH_OF (item, items, count) {
        triangles[filled] = item->index & ~QUAD;
        triangles[filled + 1] = triangles[filled] + 1;
        filled += 1 + item->index / QUAD;
    }
    XP_ASSERT(filled > 0 && filled <= XP_LEAF_SIZE);
    node->triangle_counts[leaf] = filled;
    for (size_t i = 0; i < XP_LEAF_SIZE; i++) {
        const uint32_t *of = b->corners[node->triangles[leaf][i] = triangles[i < filled ? i : 0]].of;
        XpFloatLanes p = b->vertices[of[0]], q = b->vertices[of[1]], r = b->vertices[of[2]];

        own.lo = xp_floats_min(own.lo, xp_floats_min(xp_floats_min(p, q), r));
        own.hi = xp_floats_max(own.hi, xp_floats_max(xp_floats_max(p, q), r));
    }

    /* A vertex has been rounded by 2^-24 of itself, or has underflowed. This leaves what index/bvh.h promises. */
    own.lo -= xp_floats_max(own.lo, -own.lo) * 0x1p-20F + 0x1p-120F;
    own.hi += xp_floats_max(own.hi, -own.hi) * 0x1p-20F + 0x1p-120F;
    own.leaf_area = area_of(own);
    return own;
}

static Bounds build(const Builder *b, XpBvhItem *items, size_t count)
{
    XpBvhNode *node = memset(&b->tree->nodes[b->tree->node_count++], 0, sizeof *node);
    size_t unit = xp_bvh_arrange(b->env, items, b->spare, count, b->leaf_items);
    Bounds own = {INFINITY - (XpFloatLanes){0}, -INFINITY - (XpFloatLanes){0}, 0};

    node->first_leaf = (node - b->tree->nodes) * XP_BVH_WIDTH;
    node->has_mesh_leaves = unit == b->leaf_items;
    for (size_t i = 0; i * unit < count; i++) {
        size_t share = XP_MIN(unit, count - i * unit);

        *(node->has_mesh_leaves ? &node->leaves : &node->inner) |= 1U << i;
        if (!node->has_mesh_leaves)
            (void)XP_POINT_AT(node->children[i].node, &b->tree->nodes[b->tree->node_count]);

        Bounds child =
            node->has_mesh_leaves ? fill_leaf(b, node, i, items + i * unit, share) : build(b, items + i * unit, share);

        for (int k = 0; k < 3; k++) {
            node->lo[k][i] = child.lo[k];
            node->hi[k][i] = child.hi[k];
        }
        own =
            (Bounds){xp_floats_min(own.lo, child.lo), xp_floats_max(own.hi, child.hi), own.leaf_area + child.leaf_area};
    }
    for (int k = 0; k < 3; k++) {
        node->origin[k] = b->origin[k];
        node->box.lo[k] = b->origin[k] + own.lo[k];
        node->box.hi[k] = b->origin[k] + own.hi[k];
        node->side = XP_MAX(node->side, own.hi[k] - own.lo[k]);
    }
    b->tree->is_crowded |= own.leaf_area > DEEP_OVERLAP * area_of(own);
    return own;
}

static size_t count_nodes(size_t items, size_t leaf_items)
{
    size_t unit = leaf_items * XP_BVH_WIDTH;

    if (items <= unit)
        return 1;
    while (unit * XP_BVH_WIDTH < items)
        unit *= XP_BVH_WIDTH;
    return 1 + items / unit * count_nodes(unit, leaf_items) +
           (items % unit ? count_nodes(items % unit, leaf_items) : 0);
}

XP_INLINE bool share_vertex(const uint32_t *a, const uint32_t *b)
{
    XpIntLanes own = {(int32_t)a[0], (int32_t)a[1], (int32_t)a[2], (int32_t)a[2]};

    return xp_lanes_among(own, (const int32_t *)b);
}

/* With `pairs`, a triangle and the next are one item if they are neighbours, as Embree's quads are. Returns how many.
 */
static size_t list_items(const Builder *b, XpBvhItem *items, uint32_t triangles, bool pairs)
{
    size_t count = 0;

    for (uint32_t i = 0; i < triangles; i++, xp_tick(b->env, 1)) {
        const uint32_t *of = b->corners[i].of, *next = b->corners[XP_MIN(i + 1, triangles - 1)].of;
        XpFloatLanes centre = b->vertices[of[0]] + b->vertices[of[1]] + b->vertices[of[2]];
        XpIntLanes item = (XpIntLanes)(centre + centre);

        item[3] = (int32_t)i;
        if (pairs && i + 1 < triangles && share_vertex(of, next)) {
            item = (XpIntLanes)(centre + b->vertices[next[0]] + b->vertices[next[1]] + b->vertices[next[2]]);
            item[3] = (int32_t)(i++ | QUAD);
        }
        memcpy(&items[count++], &item, sizeof item);
    }
    return count;
}

/* The origin is the median of three vertices, which is seldom an outlier. */
static void build_tree(void *argument)
{
    XpEnv *env = ((XpPreparing *)argument)->env;
    XpPrepared *mesh = ((XpPreparing *)argument)->prepared;
    const XpShapes *s = mesh->shapes;
    size_t count = s->primitives.count, vertex_count = s->coords.count / 3;

    mesh->tree = xp_prepared_find(mesh, XP_TREE_ENTRY);
    if (mesh->tree != NULL)
        return;

    XpBvhItem *items = XP_NEW(env, XpBvhItem, 2 * count + vertex_count);
    XpFloatLanes *vertices = (XpFloatLanes *)(items + 2 * count);
    Builder b = {env, s->corners.at, vertices, items + count, .tree = NULL};

    for (size_t k = 0; k < 3; k++)
        b.origin[k] = XP_MEDIAN(s->coords.at[vertex_count / 4 * 3 + k], s->coords.at[vertex_count / 2 * 3 + k],
                                s->coords.at[3 * vertex_count / 4 * 3 + k]);
    for (size_t i = 0; i < vertex_count; i++, xp_tick(env, 1)) {
        const double *p = s->coords.at + 3 * i;

        vertices[i] =
            (XpFloatLanes){(float)(p[0] - b.origin[0]), (float)(p[1] - b.origin[1]), (float)(p[2] - b.origin[2])};
    }

    size_t item_count = list_items(&b, items, count, true);

    b.leaf_items = XP_LEAF_SIZE / 2;
    if (item_count > count / 2 + count / 16) {
        item_count = list_items(&b, items, count, false);
        b.leaf_items = XP_LEAF_SIZE;
    }

    size_t size = sizeof(XpMeshTree) + count_nodes(item_count, b.leaf_items) * sizeof(XpBvhNode);

    b.tree = memset(xp_arena_alloc(env, mesh->arena, size), 0, sizeof *b.tree);
    build(&b, items, item_count);
    xp_free(items);
    xp_prepared_keep(env, mesh, XP_TREE_ENTRY, b.tree, size);
    mesh->tree = b.tree;
}

const XpMeshTree *xp_mesh_tree_of(XpEnv *env, XpPrepared *mesh)
{
    XP_ASSERT(xp_can_have_tree(mesh->shapes));
    xp_once(env, &mesh->has_tree, build_tree, &(XpPreparing){env, mesh});
    return mesh->tree;
}
