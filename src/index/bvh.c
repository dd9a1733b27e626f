#include "index/bvh.h"

#define SAMPLE_SIZE 64
#define MOST_PIECES 32
#define WIDEN 0x1p-21

/* What is moved about. Its centre affects only how good the tree is. */
typedef struct Item {
    float centre[3];
    uint32_t entry;
} Item;

typedef struct Builder {
    XpEnv *env;
    XpArena *arena;
    const XpBvhEntry *entries;
} Builder;

/* Lomuto's partition, without branches. Returns how many are less than the pivot. */
static size_t partition(Item *items, size_t count, int axis, float pivot)
{
    size_t less = 0;

    for (size_t i = 0; i < count; i++) {
        Item item = items[i];
        bool is_less = items[i].centre[axis] < pivot;

        items[i] = items[less];
        items[less] = item;
        less += is_less;
    }
    return less;
}

/* Hoare's quickselect: moves the `wanted` least to the front. */
static void select_least(XpEnv *env, Item *items, size_t count, size_t wanted, int axis)
{
    while (wanted > 0 && wanted < count) {
        uint64_t luck = count * 0x9e3779b97f4a7c15U;
        float a = items[(luck >> 32) * count >> 32].centre[axis], b = items[count / 2].centre[axis],
              c = items[(luck & UINT32_MAX) * count >> 32].centre[axis];
        float pivot = XP_MAX(XP_MIN(a, b), XP_MIN(XP_MAX(a, b), c));
        size_t less = partition(items, count, axis, pivot);

        xp_tick(env, count / 64);
        if (less == 0 && (less = partition(items, count, axis, nextafterf(pivot, INFINITY))) >= wanted)
            return;
        if (less >= wanted) {
            count = less;
        } else {
            items += less;
            count -= less;
            wanted -= less;
        }
    }
}

static int widest_axis(const Item *items, size_t count)
{
    float lo[3] = {INFINITY, INFINITY, INFINITY}, hi[3] = {-INFINITY, -INFINITY, -INFINITY};

    for (size_t i = 0, stride = 1 + count / SAMPLE_SIZE; i < count; i += stride)
        for (int k = 0; k < 3; k++) {
            lo[k] = XP_MIN(lo[k], items[i].centre[k]);
            hi[k] = XP_MAX(hi[k], items[i].centre[k]);
        }

    int axis = hi[1] - lo[1] > hi[0] - lo[0];

    return hi[2] - lo[2] > hi[axis] - lo[axis] ? 2 : axis;
}

/* Orders the items so that each `unit` of them in turn lie close together. */
static void arrange(XpEnv *env, Item *items, size_t count, size_t unit)
{
    if (count <= unit)
        return;

    size_t left = (count + unit - 1) / unit / 2 * unit;

    select_least(env, items, count, left, widest_axis(items, count));
    arrange(env, items, left, unit);
    arrange(env, items + left, count - left, unit);
}

static void set_bounds(XpBvhNode *node, size_t i, const XpBvhEntry *child)
{
    for (int k = 0; k < 3; k++) {
        double lo = child->box.lo[k] - node->origin[k], hi = child->box.hi[k] - node->origin[k];

        if (node->has_corners) {
            for (int corner = 0; corner < 3; corner++)
                node->corners[corner][k][i] = (float)(child->triangle[3 * corner + k] - node->origin[k]);
        } else {
            node->lo[k][i] = (float)(lo - fabs(lo) * WIDEN);
            node->hi[k][i] = (float)(hi + fabs(hi) * WIDEN);
        }
    }
}

static XpBvhEntry make_node(const Builder *b, const XpBvhEntry *children, size_t count)
{
    XpBvhNode *node = memset(xp_arena_alloc(b->env, b->arena, sizeof *node), 0, sizeof *node);
    XpBvhEntry own = {children->box, node, NULL, children->object, 0};

    node->has_corners = true;
    for (size_t i = 0; i < count; i++) {
        xp_box_include(&own.box, &children[i].box);
        own.object = children[i].object == own.object ? own.object : XP_MIXED;
        node->has_corners &= children[i].triangle != NULL;
        node->objects[i] = children[i].object;
        *(children[i].node ? &node->inner : &node->leaves) |= 1U << i;
        if (children[i].node)
            (void)XP_POINT_AT(node->children[i].node, children[i].node);
        else
            node->children[i].primitive = children[i].primitive;
    }
    for (int k = 0; k < 3; k++) {
        node->origin[k] = children[count / 2].box.lo[k];
        node->side = XP_MAX(node->side, (float)(own.box.hi[k] - own.box.lo[k]));
    }
    for (size_t i = 0; i < count; i++)
        set_bounds(node, i, &children[i]);
    node->box = own.box;
    return own;
}

static XpBvhEntry build(const Builder *b, Item *items, size_t count)
{
    XpBvhEntry children[XP_BVH_WIDTH];
    size_t unit = 1, made = 0;

    xp_tick(b->env, 1);
    while (unit * XP_BVH_WIDTH < count)
        unit *= XP_BVH_WIDTH;
    if (unit > 1)
        arrange(b->env, items, count, unit);
    for (size_t first = 0; first == 0 || first < count; first += unit)
        children[made++] =
            unit == 1 ? b->entries[items[first].entry] : build(b, items + first, XP_MIN(unit, count - first));
    return make_node(b, children, made);
}

/* Centres are taken from the median of three corners, which is seldom an outlier's. */
static Item *items_of(XpEnv *env, const XpBvhEntry *entries, size_t count)
{
    Item *items = XP_NEW(env, Item, count);
    double origin[3];

    for (int k = 0; k < 3; k++) {
        double a = entries[count / 4].box.lo[k], b = entries[count / 2].box.lo[k], c = entries[3 * count / 4].box.lo[k];

        origin[k] = XP_MAX(XP_MIN(a, b), XP_MIN(XP_MAX(a, b), c));
    }
    for (uint32_t i = 0; i < count; i++) {
        xp_tick(env, 1);
        items[i].entry = i;
        for (int k = 0; k < 3; k++)
            items[i].centre[k] =
                (float)XP_CLAMP(entries[i].box.lo[k] / 2 + entries[i].box.hi[k] / 2 - origin[k], -1e38, 1e38);
    }
    return items;
}

const XpBvhNode *xp_bvh_build(XpEnv *env, XpArena *arena, const XpBvhEntry *entries, size_t count)
{
    Item *items = items_of(env, entries, count);
    const XpBvhNode *root = build(&(Builder){env, arena, entries}, items, count).node;

    xp_free(items);
    return root;
}

void xp_bvh_add_object(XpEnv *env, XpArena *arena, XpBvhEntries *entries, const XpShapes *shapes,
                       const XpObject *object, uint32_t number)
{
    size_t count = object->primitive_count, subtrees = (count + XP_SUBTREE_SIZE - 1) / XP_SUBTREE_SIZE;
    XpBvhEntry *added = XP_RESERVE(env, *entries, subtrees + count), *own = subtrees > 1 ? added + subtrees : added;

    for (uint32_t i = 0; i < count; i++) {
        xp_tick(env, 1);
        own[i] = xp_bvh_entry(shapes, object->first_primitive + i, number);
    }
    entries->count += subtrees > 1 ? subtrees : count;
    if (subtrees <= 1)
        return;

    Item *items = items_of(env, own, count);

    arrange(env, items, count, XP_SUBTREE_SIZE);
    for (size_t first = 0; first < count; first += XP_SUBTREE_SIZE)
        *added++ = build(&(Builder){env, arena, own}, items + first, XP_MIN(XP_SUBTREE_SIZE, count - first));
    xp_free(items);
}

static bool is_segment(const XpBvhEntry *entry, const XpShapes *const *shapes)
{
    return !entry->node && shapes[entry->object]->primitives.at[entry->primitive].corners == 2;
}

/* How far apart the entries would be as evenly spread lines, in space or in a plane. Outliers are left out of that. */
static double spacing_of(XpEnv *env, const XpBvhEntries *entries)
{
    double sides[3], lo[SAMPLE_SIZE], hi[SAMPLE_SIZE], length = 0;

    for (int k = 0; k < 3; k++) {
        for (size_t i = 0; i < SAMPLE_SIZE; i++) {
            const XpBox *box = &entries->at[(2 * i + 1) * entries->count / 2 / SAMPLE_SIZE].box;

            lo[i] = box->lo[k];
            hi[i] = box->hi[k];
            length += (hi[i] - lo[i]) * (double)entries->count / SAMPLE_SIZE;
        }
        xp_sort(env, lo, SAMPLE_SIZE, sizeof *lo, xp_double_order);
        xp_sort(env, hi, SAMPLE_SIZE, sizeof *hi, xp_double_order);
        sides[k] = hi[SAMPLE_SIZE - 3] - lo[2];
    }
    xp_sort(env, sides, 3, sizeof *sides, xp_double_order);
    return fmax(sqrt(sides[0] * sides[1] * sides[2] / length), sides[1] * sides[2] / length);
}

/* A point of a segment errs by under 4u (|p| + |q|), which the margin covers with its own rounding. */
static XpBox piece_of(const XpBox *whole, const XpSimplex *segment, double from, double to)
{
    XpBox box = *whole;

    for (int k = 0; k < segment->dims; k++) {
        double p = segment->v[0][k], q = segment->v[1][k], margin = (fabs(p) + fabs(q)) * 0x1p-50 + 0x1p-1000;
        double start = p + from * (q - p), end = p + to * (q - p);

        if (isfinite(margin)) {
            box.lo[k] = XP_MAX(box.lo[k], XP_MIN(start, end) - margin);
            box.hi[k] = XP_MIN(box.hi[k], XP_MAX(start, end) + margin);
        }
    }
    return box;
}

/* Early split clipping (Ernst and Greiner). */
void xp_bvh_split_long(XpEnv *env, XpBvhEntries *entries, const XpShapes *const *shapes, size_t room)
{
    size_t count = entries->count, most = XP_MIN(1 + room / count, MOST_PIECES);
    double girth = count > XP_SUBTREE_SIZE ? 2 * spacing_of(env, entries) : INFINITY;

    for (size_t i = 0; i < count; i++) {
        XpBvhEntry entry = entries->at[i];

        xp_tick(env, 1);
        if (!(xp_box_girth(&entry.box) >= 2 * girth) || !is_segment(&entry, shapes))
            continue;

        XpSimplex segment = xp_primitive_simplex(shapes[entry.object], entry.primitive);
        int pieces = (int)fmin(xp_box_girth(&entry.box) / girth, (double)most);

        for (int piece = 0; piece < pieces; piece++) {
            XpBvhEntry *to = piece ? XP_PUSH(env, *entries) : &entries->at[i];

            *to = entry;
            to->box = piece_of(&entry.box, &segment, (double)piece / pieces, (double)(piece + 1) / pieces);
        }
    }
}
