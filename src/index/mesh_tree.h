/*
 * The BVH of one mesh. Its leaves are up to eight triangles, and it takes 8 bytes a triangle. All its nodes have one
 * origin, and lie in one piece of memory, which the shared cache keeps beside the mesh.
 */
#ifndef XP_INDEX_MESH_TREE_H
#define XP_INDEX_MESH_TREE_H

#include "index/bvh.h"
#include "index/prepared.h"

#define XP_LEAST_NODE_TRIANGLES 100 /* on average */

typedef struct XpMeshTree {
    size_t node_count;
    bool is_crowded;   /* somewhere its leaves overlap so deeply, as a fan's do, that a grid does better */
    XpBvhNode nodes[]; /* the root is the first */
} XpMeshTree;

/* Is it a mesh, and of a size that floats can bound? */
static inline bool xp_can_have_tree(const XpShapes *shapes)
{
    return xp_is_welded(shapes) && xp_box_side(&shapes->objects.at->box) > 0x1p-30 &&
           xp_box_side(&shapes->objects.at->box) < 0x1p40;
}

static inline size_t xp_mesh_tree_bytes(size_t triangles)
{
    return sizeof(XpMeshTree) + (triangles / XP_LEAST_NODE_TRIANGLES + XP_BVH_DEPTH) * sizeof(XpBvhNode);
}

typedef struct XpLeaf {
    const uint32_t *triangles;
    uint32_t count;
} XpLeaf;

/* By its number. */
static inline XpLeaf xp_mesh_leaf(const XpMeshTree *tree, uint32_t number)
{
    const XpBvhNode *node = &tree->nodes[number / XP_BVH_WIDTH];

    return (XpLeaf){node->triangles[number % XP_BVH_WIDTH], node->triangle_counts[number % XP_BVH_WIDTH]};
}

/* Found or built on first use. */
const XpMeshTree *xp_mesh_tree_of(XpEnv *env, XpPrepared *mesh);

#endif
