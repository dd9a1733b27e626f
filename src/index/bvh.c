#include "index/bvh.h"

#include "index/lanes.h"

#define SAMPLE_SIZE 64
#define MOST_PIECES 32
#define WIDEN 0x1p-21
#define MOST_BINS 1024
#define WAYS 4 /* of a split */

typedef XpBvhItem Item;

typedef struct Builder {
    XpEnv *env;
    XpArena *arena;
    const XpBvhEntry *entries;
    Item *spare;
} Builder;

/* A counting sort into bins along the widest axis. A crowded bin is sorted in its turn. */
static void sort_roughly(XpEnv *env, Item *items, Item *spare, size_t count)
{
    XpFloatLanes lo = XP_FLOATS(INFINITY), hi = -lo;
    uint32_t ends[MOST_BINS + 1], bins = XP_MIN(count, MOST_BINS), most = 0;

    for (size_t i = 0; i < count; i++) {
        XpFloatLanes centre =
            (XpFloatLanes)((XpIntLanes)xp_lanes_load((const float *)&items[i]) & (XpIntLanes){-1, -1, -1, 0});

        lo = xp_floats_min(lo, centre);
        hi = xp_floats_max(hi, centre);
    }

    XpFloatLanes sides = hi - lo;
    int axis = sides[2] > XP_MAX(sides[0], sides[1]) ? 2 : sides[1] > sides[0];
    float start = lo[axis], scale = ((float)bins - 0.5F) / sides[axis];

    xp_tick(env, count / 64);
    if (!(sides[axis] > 0x1p-100F))
        return;
    memset(ends, 0, (bins + 1) * sizeof *ends);
    for (size_t i = 0; i < count; i++)
        ends[1 + (int)((items[i].centre[axis] - start) * scale)]++;
    for (uint32_t bin = 1, sum = 0; bin <= bins; bin++) {
        most = XP_MAX(most, ends[bin]);
        ends[bin] = sum += ends[bin];
    }
    for (size_t i = 0; i < count; i++)
        spare[ends[(int)((items[i].centre[axis] - start) * scale)]++] = items[i];
    memcpy(items, spare, count * sizeof *items);

    size_t crowd = XP_LEAF_SIZE + count / XP_BVH_WIDTH;

    for (uint32_t bin = 0, first = 0; most > crowd && bin < bins; first = ends[bin++])
        if (ends[bin] - first > crowd)
            sort_roughly(env, items + first, spare, ends[bin] - first);
}

void xp_bvh_gather(XpEnv *env, Item *items, Item *spare, size_t count, size_t unit)
{
    size_t units = (count + unit - 1) / unit;

    if (units == 1)
        return;
    sort_roughly(env, items, spare, count);
    for (size_t way = 0; way < WAYS && units > WAYS; way++) {
        size_t first = units * way / WAYS * unit;

        xp_bvh_gather(env, items + first, spare, XP_MIN(units * (way + 1) / WAYS * unit, count) - first, unit);
    }
}

size_t xp_bvh_arrange(XpEnv *env, Item *items, Item *spare, size_t count, size_t leaf_size)
{
    size_t unit = leaf_size;

    xp_tick(env, 1);
    while (unit * XP_BVH_WIDTH < count)
        unit *= XP_BVH_WIDTH;
    if (unit > 1)
        xp_bvh_gather(env, items, spare, count, unit);
    return unit;
}

static void set_bounds(XpBvhNode *node, size_t i, const XpBvhEntry *child)
{
    for (int k = 0; k < 3; k++) {
        double lo = child->box.lo[k] - node->origin[k], hi = child->box.hi[k] - node->origin[k];

        node->lo[k][i] = (float)(lo - fabs(lo) * WIDEN);
        node->hi[k][i] = (float)(hi + fabs(hi) * WIDEN);
    }
}

static XpBvhEntry make_node(const Builder *b, const XpBvhEntry *children, size_t count)
{
    XpBvhNode *node = memset(xp_arena_alloc(b->env, b->arena, sizeof *node), 0, sizeof *node);
    XpBvhEntry own = {children->box, node, children->object, 0, false};

    node->has_only_triangles = true;
    for (size_t i = 0; i < count; i++) {
        xp_box_include(&own.box, &children[i].box);
        own.object = children[i].object == own.object ? own.object : XP_MIXED;
        node->has_only_triangles &= children[i].is_triangle;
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
    size_t unit = xp_bvh_arrange(b->env, items, b->spare, count, 1), made = 0;

    for (size_t first = 0; first == 0 || first < count; first += unit)
        children[made++] =
            unit == 1 ? b->entries[items[first].index] : build(b, items + first, XP_MIN(unit, count - first));
    return make_node(b, children, made);
}

/* Centres are taken from the median of three corners, which is seldom an outlier's. As many spare items follow. */
static Item *items_of(XpEnv *env, const XpBvhEntry *entries, size_t count)
{
    Item *items = XP_NEW(env, Item, 2 * count);
    double origin[3];

    for (int k = 0; k < 3; k++)
        origin[k] =
            XP_MEDIAN(entries[count / 4].box.lo[k], entries[count / 2].box.lo[k], entries[3 * count / 4].box.lo[k]);
    for (uint32_t i = 0; i < count; i++, xp_tick(env, 1))
        items[i] = xp_bvh_item(&entries[i].box, origin, i);
    return items;
}

const XpBvhNode *xp_bvh_build(XpEnv *env, XpArena *arena, const XpBvhEntry *entries, size_t count)
{
    Item *items = items_of(env, entries, count);
    const XpBvhNode *root = build(&(Builder){env, arena, entries, items + count}, items, count).node;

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

    xp_bvh_gather(env, items, items + count, count, XP_SUBTREE_SIZE);
    for (size_t first = 0; first < count; first += XP_SUBTREE_SIZE)
        *added++ =
            build(&(Builder){env, arena, own, items + count}, items + first, XP_MIN(XP_SUBTREE_SIZE, count - first));
    xp_free(items);
}

/* Rounding is monotone, so boxes that meet do so as floats. A bound that has overflowed to NaN keeps nothing apart. */
void xp_bvh_find(XpEnv *env, const XpBvhNode *root, const XpBox *box, XpIndices *found)
{
    const XpBvhNode *stack[XP_BVH_DEPTH * XP_BVH_WIDTH], **top = stack;

    for (*top++ = root; top > stack; xp_tick(env, 1)) {
        const XpBvhNode *node = *--top;
        uint32_t *to = XP_RESERVE(env, *found, XP_BVH_WIDTH);
        XpIntLanes apart[XP_BVH_WIDTH / XP_FLOAT_LANES] = {{0}};
        unsigned meets = ~0U;

        XP_UNROLL
        for (int k = 0; k < 3; k++) {
            float lo = (float)(box->lo[k] - node->origin[k]), hi = (float)(box->hi[k] - node->origin[k]);

            XP_UNROLL
            for (size_t v = 0; v < XP_LENGTH(apart); v++)
                apart[v] |= (xp_lanes_load(node->lo[k] + v * XP_FLOAT_LANES) > hi) |
                            (xp_lanes_load(node->hi[k] + v * XP_FLOAT_LANES) < lo);
        }
        XP_UNROLL
        for (size_t v = 0; v < XP_LENGTH(apart); v++)
            meets ^= xp_int_bits(apart[v]) << v * XP_FLOAT_LANES;
        XP_EACH_BIT (i, meets & node->leaves)
            *to++ = node->has_mesh_leaves ? node->first_leaf + i : node->children[i].primitive;
        XP_EACH_BIT (i, meets & node->inner)
            *top++ = XP_FOLLOW(node->children[i].node);
        found->count = to - found->at;
    }
}

static bool is_segment(const XpBvhEntry *entry, const XpShapes *const *shapes)
{
    return !entry->node && xp_primitive(shapes[entry->object], entry->primitive).corners == 2;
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
