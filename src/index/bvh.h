/*
 * A bounding volume hierarchy, sixteen children to a node, built from the top by splitting at quantiles. It has two
 * levels: a mesh has a tree of its own (index/mesh_tree.h), and a query builds one over those and all else.
 *
 * A node's boxes are floats about its origin, so a far outlier costs the others no precision. Each bound is moved
 * outward by at least 2^-21 of itself, which is what engine/near.c needs. A tree never changes once it is built.
 */
#ifndef XP_INDEX_BVH_H
#define XP_INDEX_BVH_H

#include "geom/shapes.h"

#define XP_BVH_WIDTH 16
#define XP_LEAF_SIZE 8
#define XP_SUBTREE_SIZE ((size_t)XP_BVH_WIDTH * XP_BVH_WIDTH)
#define XP_BVH_DEPTH 11 /* for 2^32 entries, their subtrees, and one to spare */
#define XP_MIXED UINT32_MAX

typedef struct XpBvhNode XpBvhNode;

struct XpBvhNode {
    float lo[3][XP_BVH_WIDTH], hi[3][XP_BVH_WIDTH];
    double origin[3];
    float side;              /* the longest of its box */
    uint16_t inner, leaves;  /* a bit for each child that is a node, and for each that is not */
    bool has_mesh_leaves;    /* which have `triangles`; any other leaf is one primitive */
    bool has_only_triangles; /* its children are all leaves, and triangles */
    uint8_t triangle_counts[XP_BVH_WIDTH];
    uint32_t first_leaf; /* by the numbers of a mesh's tree */
    XpBox box;
    union {
        struct {
            uint32_t objects[XP_BVH_WIDTH]; /* that all of a child belongs to, or XP_MIXED; unset in a mesh's tree */
            union {
                uint32_t primitive;
                XP_OFFSET(const XpBvhNode) node;
            } children[XP_BVH_WIDTH];
        };
        uint32_t triangles[XP_BVH_WIDTH][XP_LEAF_SIZE];
    };
};

/* Rounding is monotone, so it holds all that the floats do. */
static inline XpBox xp_bvh_child_box(const XpBvhNode *node, unsigned child)
{
    XpBox box;

    for (int k = 0; k < 3; k++) {
        box.lo[k] = node->origin[k] + node->lo[k][child];
        box.hi[k] = node->origin[k] + node->hi[k][child];
    }
    return box;
}

/* A subtree, a primitive, or a piece of a long segment. Objects are numbered by the tree's user. */
typedef struct XpBvhEntry {
    XpBox box;
    const XpBvhNode *node; /* or NULL */
    uint32_t object, primitive;
    bool is_triangle;
} XpBvhEntry;

typedef XP_VECTOR(XpBvhEntry) XpBvhEntries;

XP_INLINE XpBvhEntry xp_bvh_entry(const XpShapes *shapes, uint32_t primitive, uint32_t object)
{
    return (XpBvhEntry){xp_primitive_box(shapes, primitive), NULL, object, primitive,
                        xp_primitive(shapes, primitive).corners == 3};
}

/* Does it get subtrees of its own? */
static inline bool xp_bvh_is_large(const XpObject *object)
{
    return object->primitive_count > XP_SUBTREE_SIZE;
}

/* Adds an object's primitives, or if it is large its subtrees, which are built in `arena`. */
void xp_bvh_add_object(XpEnv *env, XpArena *arena, XpBvhEntries *entries, const XpShapes *shapes,
                       const XpObject *object, uint32_t number);

/* Cuts segments whose boxes would overlap many others, adding no more than `room` entries. `shapes` is by object. */
void xp_bvh_split_long(XpEnv *env, XpBvhEntries *entries, const XpShapes *const *shapes, size_t room);

/* Builds in `arena`, on one or more entries, which are not needed afterwards. */
const XpBvhNode *xp_bvh_build(XpEnv *env, XpArena *arena, const XpBvhEntry *entries, size_t count);

/* Adds the leaves that may meet a box: each as its primitive, or in a mesh's tree as its number. */
void xp_bvh_find(XpEnv *env, const XpBvhNode *node, const XpBox *box, XpIndices *found);

/* What a builder moves about. Its centre affects only how good the tree is. */
typedef struct XpBvhItem {
    float centre[3];
    uint32_t index;
} XpBvhItem;

static inline XpBvhItem xp_bvh_item(const XpBox *box, const double *origin, uint32_t index)
{
    XpBvhItem item = {.index = index};

    for (int k = 0; k < 3; k++)
        item.centre[k] = (float)XP_CLAMP(box->lo[k] / 2 + box->hi[k] / 2 - origin[k], -1e38, 1e38);
    return item;
}

/* Orders the items so that each `unit` of them in turn lie close together. `spare` has room for as many. */
void xp_bvh_gather(XpEnv *env, XpBvhItem *items, XpBvhItem *spare, size_t count, size_t unit);

/* The same for the children of their node. Returns how many each takes: `leaf_size` times a power of the width. */
size_t xp_bvh_arrange(XpEnv *env, XpBvhItem *items, XpBvhItem *spare, size_t count, size_t leaf_size);

/* The second longest side. If it is short, the box is tight about whatever lies along it. */
static inline double xp_box_girth(const XpBox *box)
{
    double x = box->hi[0] - box->lo[0], y = box->hi[1] - box->lo[1], z = box->hi[2] - box->lo[2];

    return XP_MAX(XP_MIN(x, y), XP_MIN(XP_MAX(x, y), z));
}

#endif
