/*
 * Points are mapped by a layout, and then projected on a node's own axes, which is an affine map whatever those are.
 *
 * The bound. Let R be 1 plus the greatest magnitude of a shape's mapped corners, and u = 2^-53. Mapping errs by 3uR
 * (index/cell_range.c). No axis has a component above 1, so projecting leaves an error under 20uR, and corners within
 * 3R. A test along any direction d, however that was rounded, then errs by under 40uR |d|, in the 1-norm. A node's box
 * is widened by 2^-40 R for its members, and again for the query's shape: over twenty times all that. So two that share
 * a point are never kept apart.
 */
#include "index/obb_tree.h"

#define LEAF_SIZE 4
#define SAMPLE_SIZE 15

/* Mapped: a primitive with its longest edge first, or with no `corners` the two ends of a box. */
typedef struct MappedShape {
    double at[3][3], margin;
    uint32_t corners, ref;
} MappedShape;

typedef struct Node {
    double axes[3][3]; /* along its members, and two across them */
    XpBox box;
    uint32_t count, next; /* of members; the second child, or a leaf's first member. The first child follows it */
} Node;

struct XpObbTree {
    XpGridLayout layout;
    XP_OFFSET(const XpPrimitiveRef) refs;
    XP_OFFSET(const Node) nodes;
    XP_OFFSET(const uint32_t) members; /* indices of references, leaf by leaf */
    int flat_axis;
};

typedef struct Builder {
    XpEnv *env;
    MappedShape *shapes;
    XP_VECTOR(Node) nodes;
} Builder;

/* What members are ordered by: where one end, or with `end` 2 the middle, lies along an axis. */
typedef struct Key {
    const double *axis;
    int end;
} Key;

XP_INLINE double dot(const double *a, const double *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void subtract(double *r, const double *a, const double *b)
{
    for (int k = 0; k < 3; k++)
        r[k] = a[k] - b[k];
}

/* The cross product, scaled so that its greatest component is 1 or -1. Returns false if it is too short for that. */
static bool cross(double *r, const double *a, const double *b)
{
    double most = 0;

    for (int k = 0; k < 3; k++) {
        r[k] = a[XP_VIEW_U(k)] * b[XP_VIEW_V(k)] - a[XP_VIEW_V(k)] * b[XP_VIEW_U(k)];
        most = XP_MAX(most, fabs(r[k]));
    }
    for (int k = 0; k < 3 && most > 0; k++)
        r[k] /= most;
    return most > 0;
}

static double edge_square(const MappedShape *shape, int from, int to)
{
    double edge[3];

    subtract(edge, shape->at[to], shape->at[from]);
    return dot(edge, edge);
}

static void swap_corners(MappedShape *shape, int i, int j)
{
    double spare[3];

    memcpy(spare, shape->at[i], sizeof spare);
    memcpy(shape->at[i], shape->at[j], sizeof spare);
    memcpy(shape->at[j], spare, sizeof spare);
}

/* Returns whether the corners are near enough to be of use. */
static bool map_corners(const XpObbTree *tree, MappedShape *shape, const double *const *corners, int dims)
{
    double reach = 0;

    for (int i = 0; i < 3; i++)
        for (int k = 0; k < 3; k++) {
            shape->at[i][k] = k < dims && k != tree->flat_axis ? xp_layout_map(&tree->layout, k, corners[i][k]) : 0;
            reach = XP_MAX(reach, fabs(shape->at[i][k]));
        }
    shape->margin = (1 + reach) * 0x1p-40;
    return reach <= XP_MAX_REACH;
}

/* Only what is within the bounds matters, so a box is cut to those, which also keeps it near. */
static MappedShape map_shape(const XpObbTree *tree, const XpBox *box, const XpSimplex *simplex)
{
    MappedShape shape = {.corners = simplex ? simplex->corners : 0};

    if (simplex && map_corners(tree, &shape, simplex->v, simplex->dims)) {
        if (shape.corners == 3 && edge_square(&shape, 1, 2) > edge_square(&shape, 0, 1))
            swap_corners(&shape, 0, 2);
        if (shape.corners == 3 && edge_square(&shape, 0, 2) > edge_square(&shape, 0, 1))
            swap_corners(&shape, 1, 2);
        return shape;
    }

    XpBox near = xp_box_shared(*box, &tree->layout.bounds);

    shape.corners = 0;
    if (!map_corners(tree, &shape, (const double *[]){near.lo, near.hi, near.lo}, 3))
        shape = (MappedShape){.margin = INFINITY};
    return shape;
}

/* The box of a shape along a node's axes, widened. */
XP_INLINE XpBox local_box(const Node *node, const MappedShape *shape)
{
    XpBox box;

    for (int k = 0; k < 3; k++) {
        const double *axis = node->axes[k];
        double lo = 0, hi = 0;

        if (shape->corners) {
            double a = dot(axis, shape->at[0]), b = dot(axis, shape->at[1]), c = dot(axis, shape->at[2]);

            lo = XP_MIN(XP_MIN(a, b), c);
            hi = XP_MAX(XP_MAX(a, b), c);
        }
        for (int i = 0; i < 3 && !shape->corners; i++) {
            lo += XP_MIN(axis[i] * shape->at[0][i], axis[i] * shape->at[1][i]);
            hi += XP_MAX(axis[i] * shape->at[0][i], axis[i] * shape->at[1][i]);
        }
        box.lo[k] = lo - shape->margin;
        box.hi[k] = hi + shape->margin;
    }
    return box;
}

static const MappedShape *pick(const MappedShape *shapes, size_t count, size_t i)
{
    return &shapes[(2 * i + 1) * count / (2 * (size_t)SAMPLE_SIZE)];
}

/* A direction across the members in which they spread far: within the middle one if it is a triangle. */
static void find_spread(const MappedShape *shapes, size_t count, const double *along, double *spread)
{
    const MappedShape *middle = shapes + count / 2;
    double most = -1, offset[3];

    subtract(spread, middle->at[2], middle->at[0]);
    for (size_t i = 0; i < 2 * (size_t)SAMPLE_SIZE && !(middle->corners == 3 && cross(offset, along, spread)); i++) {
        subtract(offset, pick(shapes, count, i / 2)->at[i % 2], middle->at[0]);

        double square = dot(offset, offset) * dot(along, along) - dot(offset, along) * dot(offset, along);

        if (square > most)
            memcpy(spread, offset, sizeof offset);
        most = XP_MAX(square, most);
    }
}

/* Nothing but speed depends on the axes, so long as no component is above 1. */
static void choose_axes(Node *node, const MappedShape *shapes, size_t count)
{
    double along[3] = {0, 0, 0}, edge[3], spread[3];

    for (size_t i = 0; i < SAMPLE_SIZE; i++) {
        subtract(edge, pick(shapes, count, i)->at[1], pick(shapes, count, i)->at[0]);

        double way = !pick(shapes, count, i)->corners ? 0 : dot(edge, along) < 0 ? -1 : 1;

        for (int k = 0; k < 3; k++)
            along[k] += way * edge[k];
    }
    find_spread(shapes, count, along, spread);
    if (!(cross(node->axes[2], along, spread) || cross(node->axes[2], along, (double[]){0.3, 0.5, 0.7})) ||
        !cross(node->axes[1], node->axes[2], along) || !cross(node->axes[0], node->axes[1], node->axes[2]))
        memcpy(node->axes, (double[3][3]){{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, sizeof node->axes);
}

static double key_of(const Node *node, Key key, const MappedShape *shape)
{
    if (key.end == 2)
        return (dot(key.axis, shape->at[0]) + dot(key.axis, shape->at[1]) + dot(key.axis, shape->at[2])) / 3;
    return dot(key.axis, shape->at[key.end ^ (dot(node->axes[0], shape->at[0]) > dot(node->axes[0], shape->at[1]))]);
}

/* How well a key separates the members: by how far it spreads them, and how far for their own width. */
static double try_key(XpEnv *env, const Node *node, Key key, const MappedShape *shapes, double *median)
{
    size_t size = XP_MIN(node->count, SAMPLE_SIZE);
    double values[SAMPLE_SIZE] = {0}, width = 0;

    for (size_t i = 0; i < size; i++) {
        const MappedShape *shape = size < SAMPLE_SIZE ? &shapes[i] : pick(shapes, node->count, i);
        double first = dot(key.axis, shape->at[0]);

        values[i] = key_of(node, key, shape);
        width +=
            XP_MAX(fabs(dot(key.axis, shape->at[1]) - first), fabs(dot(key.axis, shape->at[2]) - first)) / (double)size;
    }
    xp_sort(env, values, size, sizeof *values, xp_double_order);
    *median = values[size / 2];

    double spread = values[size - 1 - size / 8] - values[size / 8];

    return spread > 0 ? spread * spread / (width + spread / 64) : 0;
}

/* Partitions the members, and returns the size of the first group. Neither is under an eighth, so depth is O(log n). */
static size_t split(XpEnv *env, const Node *node, MappedShape *shapes)
{
    Key best = {node->axes[0], 2};
    double pivot, median, best_score = try_key(env, node, best, shapes, &pivot);
    size_t low = 0;

    for (int i = 0; i < 6; i++) {
        Key key = {node->axes[1 + i / 3], i % 3};
        double score = try_key(env, node, key, shapes, &median);

        if (score > best_score) {
            best_score = score;
            best = key;
            pivot = median;
        }
    }
    for (size_t i = 0; i < node->count; i++) {
        xp_tick(env, 1);
        if (key_of(node, best, &shapes[i]) < pivot) {
            MappedShape spare = shapes[low];

            shapes[low++] = shapes[i];
            shapes[i] = spare;
        }
    }
    return XP_CLAMP(low, node->count / 8 + 1, node->count - node->count / 8 - 1);
}

static void build_node(Builder *b, uint32_t first, uint32_t count)
{
    MappedShape *shapes = b->shapes + first;
    Node node = {.box = XP_EMPTY_BOX, .count = count, .next = first};
    size_t index = b->nodes.count;

    choose_axes(&node, shapes, count);
    XP_EACH_OF (shape, shapes, count) {
        XpBox box = local_box(&node, shape);

        xp_tick(b->env, 1);
        xp_box_include(&node.box, &box);
    }
    *XP_PUSH(b->env, b->nodes) = node;
    if (count <= LEAF_SIZE)
        return;

    uint32_t low = split(b->env, &node, shapes);

    build_node(b, first, low);
    b->nodes.at[index].next = b->nodes.count;
    build_node(b, first + low, count - low);
}

static MappedShape member(const XpObbTree *tree, const XpShapes *const *chunks, uint32_t index)
{
    const XpPrimitiveRef *ref = &XP_FOLLOW(tree->refs)[index];
    XpSimplex simplex = ref->count == 1 ? xp_primitive_simplex(chunks[ref->chunk], ref->first) : (XpSimplex){0};
    MappedShape shape = map_shape(tree, &ref->box, ref->count == 1 ? &simplex : NULL);

    shape.ref = index;
    return shape;
}

XpObbTree *xp_obb_tree_build(XpEnv *env, XpArena *arena, const XpRefSet *set, const XpBox *bounds, int flat_axis)
{
    size_t count = set->count;
    XpObbTree *tree = xp_arena_alloc(env, arena, sizeof *tree);
    Builder b = {.env = env, .shapes = XP_NEW(env, MappedShape, count)};

    *tree = (XpObbTree){.layout = xp_layout_over(bounds, 1, 1, 1), .flat_axis = flat_axis};
    XP_POINT_AT(tree->refs, set->refs);
    for (uint32_t i = 0; i < count; i++) {
        xp_tick(env, 1);
        b.shapes[i] = member(tree, set->chunks, xp_set_index(set, i));
    }
    build_node(&b, 0, count);

    uint32_t *members = xp_arena_alloc(env, arena, count * sizeof *members);

    XP_POINT_AT(tree->members, members);
    for (size_t i = 0; i < count; i++)
        members[i] = b.shapes[i].ref;
    xp_free(b.shapes);
    XP_POINT_AT(tree->nodes, xp_arena_copy(env, arena, b.nodes.at, b.nodes.count * sizeof *b.nodes.at));
    XP_RELEASE(b.nodes);
    return tree;
}

/* The slab test, for a segment whose box meets the node's. */
static bool segment_meets(const Node *node, const MappedShape *shape)
{
    double enters = 0, leaves = 1;

    for (int k = 0; k < 3; k++) {
        double from = dot(node->axes[k], shape->at[0]), span = dot(node->axes[k], shape->at[1]) - from;

        if (span != 0) {
            double s = (node->box.lo[k] - shape->margin - from) / span,
                   t = (node->box.hi[k] + shape->margin - from) / span;

            enters = XP_MAX(enters, XP_MIN(s, t));
            leaves = XP_MIN(leaves, XP_MAX(s, t));
        }
    }
    return enters <= leaves;
}

/* Of a triangle, and a box about the origin. The last term allows for underflow. */
XP_INLINE bool are_apart_along(const double *direction, const double (*at)[3], const double *radii)
{
    double a = dot(direction, at[0]), b = dot(direction, at[1]), c = dot(direction, at[2]);
    double radius = dot((double[]){fabs(direction[0]), fabs(direction[1]), fabs(direction[2])}, radii) + 0x1p-1000;

    return XP_MIN(XP_MIN(a, b), c) > radius || XP_MAX(XP_MAX(a, b), c) < -radius;
}

/* Separating axes: the node's own, those across each of them and the longest edge, and the triangle's normal. */
static bool triangle_meets(const Node *node, const MappedShape *shape)
{
    double at[3][3], radii[3], e[3], f[3];

    XP_UNROLL
    for (int k = 2; k >= 0; k--) {
        double middle = (node->box.lo[k] + node->box.hi[k]) / 2;

        radii[k] = (node->box.hi[k] - node->box.lo[k]) / 2 + shape->margin;
        for (int i = 0; i < 3; i++)
            at[i][k] = dot(node->axes[k], shape->at[i]) - middle;
        if (XP_MIN(XP_MIN(at[0][k], at[1][k]), at[2][k]) > radii[k] ||
            XP_MAX(XP_MAX(at[0][k], at[1][k]), at[2][k]) < -radii[k])
            return false;
    }
    subtract(e, at[1], at[0]);
    subtract(f, at[2], at[0]);
    return !are_apart_along((double[]){e[1], -e[0], 0}, at, radii) &&
           !are_apart_along((double[]){e[2], 0, -e[0]}, at, radii) &&
           !are_apart_along((double[]){0, e[2], -e[1]}, at, radii) &&
           !are_apart_along((double[]){e[1] * f[2] - e[2] * f[1], e[2] * f[0] - e[0] * f[2], e[0] * f[1] - e[1] * f[0]},
                            at, radii);
}

/* Returns how many nodes it has looked at. */
static size_t descend(XpEnv *env, const XpObbTree *tree, const Node *node, const XpBox *box, const MappedShape *shape,
                      XpIndices *found)
{
    xp_tick(env, 1);
    if (shape->corners == 3 ? !triangle_meets(node, shape)
                            : !xp_box_meets((XpBox[]){local_box(node, shape)}, &node->box) ||
                                  (shape->corners == 2 && !segment_meets(node, shape)))
        return 1;
    if (node->count > LEAF_SIZE) {
        __builtin_prefetch(&XP_FOLLOW(tree->nodes)[node->next]);

        size_t first = descend(env, tree, node + 1, box, shape, found);

        return 1 + first + descend(env, tree, &XP_FOLLOW(tree->nodes)[node->next], box, shape, found);
    }
    XP_EACH_OF (ref, XP_FOLLOW(tree->members) + node->next, node->count)
        if (xp_box_meets(box, &XP_FOLLOW(tree->refs)[*ref].box))
            *XP_PUSH(env, *found) = *ref;
    return 1;
}

void xp_obb_tree_find(XpEnv *env, const XpObbTree *tree, const XpBox *box, const XpSimplex *simplex, XpIndices *found)
{
    if (!xp_box_meets(box, &tree->layout.bounds))
        return;

    MappedShape shape = map_shape(tree, box, simplex);

    descend(env, tree, XP_FOLLOW(tree->nodes), box, &shape, found);
}

double xp_obb_tree_cost(XpEnv *env, const XpObbTree *tree, const XpShapes *const *chunks)
{
    const uint32_t *members = XP_FOLLOW(tree->members);
    const Node *root = XP_FOLLOW(tree->nodes);
    XpIndices found = {0};
    size_t nodes = 0;

    for (size_t i = 0; i < SAMPLE_SIZE; i++) {
        MappedShape shape = member(tree, chunks, members[(2 * i + 1) * root->count / (2 * (size_t)SAMPLE_SIZE)]);

        for (int k = 0; k < 3; k++)
            shape.at[0][k] = shape.at[1][k] = shape.at[2][k] = (shape.at[0][k] + shape.at[1][k] + shape.at[2][k]) / 3;
        shape.corners = 1;
        nodes += descend(env, tree, root, &XP_EMPTY_BOX, &shape, &found);
    }
    XP_RELEASE(found);
    return (double)nodes / SAMPLE_SIZE;
}
