/*
 * The kernel that finds what is nearest to points, compiled for each vector width. It is packet traversal: points
 * that lie together share one descent, nearest child first, and each leaf is unpacked once for all that are near it.
 *
 * Invariant: a point's bound is never less than its distance to the nearest primitive, so all that tie are offered.
 */
#include "engine/near_gaps.h"
#include "engine/packet.h"

#define MOST_NOTES 1024

#define PACKET_VECTORS (XP_PACKET_SIZE / XP_FLOAT_LANES)
#define POINTS_AT_ONCE (XP_ROUGH_VECTORS * XP_FLOAT_LANES / XP_LEAF_SIZE) /* against a leaf */

typedef union ByPoint {
    XpFloatLanes vectors[PACKET_VECTORS];
    float of[XP_PACKET_SIZE];
} ByPoint;

typedef struct Visit {
    ByPoint gaps;
    const XpBvhNode *node;
    uint32_t child, object;
    float least;
} Visit;

/* A leaf's triangles, or one other primitive, that may be nearest to a point. */
typedef struct Note {
    float gaps[XP_LEAF_SIZE];
    const uint32_t *primitives;
    uint32_t count, object, lane;
} Note;

typedef struct Search {
    XpPacket *packet;
    ByPoint bounds; /* squared as in square_of */
    double points[3][XP_PACKET_SIZE];
    float from_first[XP_PACKET_SIZE][3];
    XpPacketLeaf seed; /* is measured first, and so not again */
    size_t note_count;
    Note notes[MOST_NOTES + XP_PACKET_SIZE];
} Search;

XP_INLINE unsigned lanes_within(const ByPoint *gaps, const ByPoint *bounds)
{
    unsigned beyond = 0;

    for (int v = 0; v < PACKET_VECTORS; v++)
        beyond |= xp_floats_greater(gaps->vectors[v], bounds->vectors[v]) << v * XP_FLOAT_LANES;
    return ~beyond & ((1U << XP_PACKET_SIZE) - 1);
}

/* Of a leaf's triangles. */
XP_INLINE unsigned gaps_within(const float *gaps, float bound)
{
    unsigned beyond = 0;

#ifdef __AVX2__
    beyond = _mm256_movemask_ps(_mm256_cmp_ps(_mm256_loadu_ps(gaps), _mm256_set1_ps(bound), _CMP_GT_OQ));
#else
    XP_EACH_VECTOR(v)
    beyond |= xp_floats_greater(xp_lanes_load(gaps + v * XP_FLOAT_LANES), XP_FLOATS(bound)) << v * XP_FLOAT_LANES;
#endif
    return ~beyond & ((1U << XP_LEAF_SIZE) - 1);
}

/* Of eight, or else a NaN. */
XP_INLINE float least_of(const float *x)
{
#ifdef __SSE2__
    __m128 four = _mm_min_ps(_mm_loadu_ps(x), _mm_loadu_ps(x + 4)), two = _mm_min_ps(four, _mm_movehl_ps(four, four));

    return XP_MIN(two[0], two[1]);
#else
    XpFloatLanes four = xp_floats_min(xp_lanes_load(x), xp_lanes_load(x + 4));

    return XP_MIN(XP_MIN(four[0], four[1]), XP_MIN(four[2], four[3]));
#endif
}

/* A coordinate of one point for the first eight lanes, and of another for any more. */
XP_INLINE XpFloatLanes spread(float first, float second)
{
#if XP_FLOAT_LANES > XP_LEAF_SIZE
    return _mm512_mask_blend_ps(0xff00, XP_FLOATS(first), XP_FLOATS(second));
#else
    return (void)second, XP_FLOATS(first);
#endif
}

static void measure_leaf(Search *s, const XpPacketLeaf leaf, unsigned lanes)
{
    const uint32_t *triangles = leaf.node->triangles[leaf.child];
    bool has_lowered = false;
    XpCornerPointers corners;
    XpRoughTriangles rough;
    Faces faces[XP_ROUGH_VECTORS];

    xp_point_at_leaf(&corners, s->packet->shapes[leaf.object], triangles);
    xp_rough_load(&rough, &corners, s->packet->points[0], 0);
    XP_EACH_VECTOR(v)
    set_faces(&faces[v], &rough, v);
    while (lanes) {
        unsigned taken[POINTS_AT_ONCE], count = XP_MIN(__builtin_popcount(lanes), POINTS_AT_ONCE);
        XpFloatLanes point[3], gaps[XP_ROUGH_VECTORS], most[XP_ROUGH_VECTORS];

        /* An odd point is paired with the packet's last, whose bound stays valid, and which gets no note. */
        for (int i = 0; i < POINTS_AT_ONCE; i++, lanes &= lanes - 1)
            taken[i] = __builtin_ctz(lanes | 1U << (XP_PACKET_SIZE - 1));
        for (int k = 0; k < 3; k++)
            point[k] = spread(s->from_first[taken[0]][k], s->from_first[taken[POINTS_AT_ONCE - 1]][k]);
        XP_EACH_VECTOR(v)
        gaps[v] = point_gaps(&faces[v], point, &most[v]);
        XP_UNROLL
        for (unsigned i = 0; i < POINTS_AT_ONCE; i++) {
            Note *note = &s->notes[s->note_count];
            float *own = &s->bounds.of[taken[i]], least = least_of((float *)most + (size_t)i * XP_LEAF_SIZE),
                  bound = least * least * (1 + 0x1p-18F) + 0x1p-100F;

            has_lowered |= bound < *own;
            *own = XP_MIN(bound, *own);
            memcpy(note->gaps, (float *)gaps + (size_t)i * XP_LEAF_SIZE, sizeof note->gaps);
            note->primitives = triangles;
            note->count = leaf.node->triangle_counts[leaf.child];
            note->object = leaf.object;
            note->lane = taken[i];
            s->note_count += (i < count) & (gaps_within(note->gaps, *own) != 0);
        }
    }
    if (has_lowered)
        s->packet->last = leaf;
}

/* As box_gaps, with a lane for each point. Pushes the children that any is near, the nearest last. */
static Visit *open_node(const Search *s, Visit *top, const XpBvhNode *node, uint32_t object, const XpBox *box)
{
    ByPoint points[3];
    Visit *siblings = top;
    unsigned beyond = 0;
    float greatest = 0;

    XP_EACH_OF (bound, s->bounds.of, XP_PACKET_SIZE)
        greatest = XP_MAX(greatest, *bound);
    for (int i = 0; i < XP_BVH_WIDTH; i += XP_FLOAT_LANES) {
        Boxes boxes = boxes_of(node, i);

        beyond |= xp_floats_greater(box_gaps(&boxes, box, node->origin), XP_FLOATS(greatest)) << i;
    }
    for (int k = 0; k < 3; k++)
        for (int i = 0; i < XP_PACKET_SIZE; i++)
            points[k].of[i] = (float)(s->points[k][i] - node->origin[k]);
    XP_EACH_BIT (child, ~beyond & (node->inner | node->leaves)) {
        ByPoint gaps;

        for (int v = 0; v < PACKET_VECTORS; v++) {
            gaps.vectors[v] = XP_FLOATS(0);
            XP_UNROLL
            for (int k = 0; k < 3; k++) {
                XpFloatLanes gap =
                    xp_floats_max(node->lo[k][child] - points[k].vectors[v],
                                  xp_floats_max(points[k].vectors[v] - node->hi[k][child], XP_FLOATS(0)));

                gaps.vectors[v] += gap * gap;
            }
        }
        top->gaps = gaps;
        top->node = node;
        top->child = child;
        top->object = object == XP_MIXED ? node->objects[child] : object;
        top->least = XP_MIN(least_of(gaps.of), least_of(gaps.of + 8));
        top += lanes_within(&gaps, &s->bounds) != 0;
    }
    for (Visit *v = siblings + 1; v < top; v++) {
        Visit own = *v, *at = v;

        for (; at > siblings && at[-1].least < own.least; at--)
            *at = at[-1];
        *at = own;
    }
    return top;
}

/* Returns false if too much is near. */
static bool descend(XpEnv *env, Search *s, const XpBox *box)
{
    Visit stack[XP_BVH_DEPTH * XP_BVH_WIDTH + 1], *top = open_node(s, stack, s->packet->root, XP_MIXED, box);

    while (top > stack && s->note_count < MOST_NOTES) {
        const Visit *visit = --top;
        const XpBvhNode *node = visit->node;
        unsigned lanes = lanes_within(&visit->gaps, &s->bounds) & ((1U << s->packet->count) - 1);

        XP_ASSERT(node);
        xp_tick(env, 1);
        if (node == s->seed.node && visit->child == s->seed.child)
            continue;
        if (lanes && node->inner >> visit->child & 1)
            top = open_node(s, top, XP_FOLLOW(node->children[visit->child].node), visit->object, box);
        else if (lanes && node->has_mesh_leaves)
            measure_leaf(s, (XpPacketLeaf){node, visit->child, visit->object}, lanes);
        else
            XP_EACH_BIT (lane, lanes)
                s->notes[s->note_count++] =
                    (Note){{visit->gaps.of[lane]}, &node->children[visit->child].primitive, 1, visit->object, lane};
    }
    return top == stack;
}

bool XP_KERNEL(xp_packet_search)(XpEnv *env, XpPacket *packet, const XpBox *box, XpNearPairs *pairs)
{
    Search s;

    s.packet = packet;
    s.note_count = 0;
    for (unsigned lane = 0; lane < XP_PACKET_SIZE; lane++) {
        s.bounds.of[lane] = lane < packet->count ? square_of(packet->radius) : -1;
        for (int k = 0; k < 3; k++) {
            s.points[k][lane] = packet->points[lane][k];
            s.from_first[lane][k] = (float)(packet->points[lane][k] - packet->points[0][k]);
        }
    }
    s.seed = packet->last;
    if (packet->last.node)
        measure_leaf(&s, packet->last, (1U << packet->count) - 1);
    if (!descend(env, &s, box))
        return false;
    XP_EACH_OF (note, s.notes, s.note_count)
        XP_EACH_BIT (i, gaps_within(note->gaps, s.bounds.of[note->lane]) & ((1U << note->count) - 1))
            *XP_PUSH(env, *pairs) =
                (XpNearPair){packet->primitives[note->lane], note->object, note->primitives[i], note->gaps[i]};
    packet->distance = sqrtf(s.bounds.of[0]);
    return true;
}
