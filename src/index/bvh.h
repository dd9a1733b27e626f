/*
 * A bounding volume hierarchy, sixteen children to a node, built from the top by median splits. It serves searches by
 * distance, which a grid does badly once they reach across many cells.
 *
 * A node's boxes are floats about its own origin, so a far outlier costs the others no precision. Each bound is moved
 * outward by 2^-21 of itself, which is what engine/near.c needs. A large object has subtrees of its own, which are
 * built where it is decoded, and which a search can pass over by their object alone. A tree never changes once it is
 * built.
 */
#ifndef XP_INDEX_BVH_H
#define XP_INDEX_BVH_H

#include "geom/shapes.h"

#define XP_BVH_WIDTH 16
#define XP_SUBTREE_SIZE ((size_t)XP_BVH_WIDTH * XP_BVH_WIDTH)
#define XP_BVH_DEPTH 11 /* for 2^32 entries, their subtrees, and one to spare */
#define XP_MIXED UINT32_MAX

typedef struct XpBvhNode XpBvhNode;

struct XpBvhNode {
    union {
        struct {
            float lo[3][XP_BVH_WIDTH], hi[3][XP_BVH_WIDTH];
        };
        float corners[3][3][XP_BVH_WIDTH]; /* by corner and axis, each rounded to the nearest */
    };
    double origin[3];
    float side;                     /* the longest of its box */
    uint16_t inner, leaves;         /* a bit for each child that is a node, and for each that is a primitive */
    bool has_corners;               /* in place of boxes: all its children are triangles */
    uint32_t objects[XP_BVH_WIDTH]; /* that all of a child belongs to, or XP_MIXED */
    union {
        uint32_t primitive;
        XP_OFFSET(const XpBvhNode) node;
    } children[XP_BVH_WIDTH];
    XpBox box;
};

/* A subtree, a primitive, or a piece of a long segment. Objects are numbered by the tree's user. */
typedef struct XpBvhEntry {
    XpBox box;
    const XpBvhNode *node;  /* or NULL */
    const double *triangle; /* or NULL */
    uint32_t object, primitive;
} XpBvhEntry;

typedef XP_VECTOR(XpBvhEntry) XpBvhEntries;

XP_INLINE XpBvhEntry xp_bvh_entry(const XpShapes *shapes, uint32_t primitive, uint32_t object)
{
    const double *triangle =
        shapes->primitives.at[primitive].corners == 3 ? xp_primitive_points(shapes, primitive) : NULL;

    return (XpBvhEntry){xp_primitive_box(shapes, primitive), NULL, triangle, object, primitive};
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

/* The second longest side. If it is short, the box is tight about whatever lies along it. */
static inline double xp_box_girth(const XpBox *box)
{
    double x = box->hi[0] - box->lo[0], y = box->hi[1] - box->lo[1], z = box->hi[2] - box->lo[2];

    return XP_MAX(XP_MIN(x, y), XP_MIN(XP_MAX(x, y), z));
}

#endif
