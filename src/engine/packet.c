/*
 * The kernel that finds what is nearest to points, compiled for each vector width. It is packet traversal: eight points
 * that lie together share one descent, nearest child first, and each leaf is unpacked once for all that are near it.
 *
 * Invariant: a point's bound is never less than its distance to the nearest primitive, so all that tie are offered.
 */
#include "engine/near_gaps.h"
#include "engine/packet.h"

#define MOST_NOTES 512

typedef struct Visit {
    XpRoughReal gaps; /* by point */
    const XpBvhNode *node;
    uint32_t child, object;
    float least;
} Visit;

/* A leaf's triangles, or one other primitive, that may be nearest to a point. */
typedef struct Note {
    XpRoughReal gaps; /* by primitive */
    const uint32_t *primitives;
    uint32_t count, object, lane;
} Note;

typedef struct Search {
    XpPacket *packet;
    XpRoughReal bounds; /* by point, squared as in square_of */
    float from_first[XP_LEAF_SIZE][3];
    XpPacketLeaf seed; /* is measured first, and so not again */
    size_t note_count;
    Note notes[MOST_NOTES + XP_LEAF_SIZE];
} Search;

XP_INLINE unsigned lanes_within(const XpRoughReal *gaps, const XpRoughReal *bounds)
{
    unsigned beyond = 0;

    XP_EACH_VECTOR(v)
    beyond |= xp_floats_greater(gaps->vectors[v], bounds->vectors[v]) << v * XP_FLOAT_LANES;
    return ~beyond & ((1U << XP_LEAF_SIZE) - 1);
}

XP_INLINE unsigned lanes_under(const XpRoughReal *gaps, float bound)
{
    XpRoughReal bounds;

    XP_EACH_VECTOR(v)
    bounds.vectors[v] = XP_FLOATS(bound);
    return lanes_within(gaps, &bounds);
}

/* Of the eight, or else a NaN. */
XP_INLINE float least_of(const XpRoughReal *x)
{
#ifdef __SSE2__
    __m128 four = _mm_min_ps(_mm_loadu_ps(x->of), _mm_loadu_ps(x->of + 4)),
           two = _mm_min_ps(four, _mm_movehl_ps(four, four));

    return XP_MIN(two[0], two[1]);
#else
    XpFloatLanes four = xp_floats_min(x->vectors[0], x->vectors[1]);

    return XP_MIN(XP_MIN(four[0], four[1]), XP_MIN(four[2], four[3]));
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
    XP_EACH_BIT (lane, lanes) {
        Note *note = &s->notes[s->note_count];
        XpRoughReal most;

        XP_EACH_VECTOR(v)
        note->gaps.vectors[v] = point_gaps(&faces[v], s->from_first[lane], &most.vectors[v]);

        float least = least_of(&most), bound = least * least * (1 + 0x1p-18F) + 0x1p-100F;

        has_lowered |= bound < s->bounds.of[lane];
        s->bounds.of[lane] = XP_MIN(bound, s->bounds.of[lane]);
        note->primitives = triangles;
        note->count = leaf.node->triangle_counts[leaf.child];
        note->object = leaf.object;
        note->lane = lane;
        s->note_count += lanes_under(&note->gaps, s->bounds.of[lane]) != 0;
    }
    if (has_lowered)
        s->packet->last = leaf;
}

/* As box_gaps, with a lane for each point. Pushes the children that any is near, the nearest last. */
static Visit *open_node(const Search *s, Visit *top, const XpBvhNode *node, uint32_t object, const XpBox *box)
{
    XpFloatLanes points[XP_ROUGH_VECTORS][3];
    Visit *siblings = top;
    unsigned beyond = 0;
    float greatest = 0;

    XP_EACH_OF (bound, s->bounds.of, XP_LEAF_SIZE)
        greatest = XP_MAX(greatest, *bound);
    for (int i = 0; i < XP_BVH_WIDTH; i += XP_FLOAT_LANES) {
        Boxes boxes = boxes_of(node, i);

        beyond |= xp_floats_greater(box_gaps(&boxes, box, node->origin), XP_FLOATS(greatest)) << i;
    }
    XP_EACH_VECTOR(v)
    xp_floats_gather_points(points[v], s->packet->points + v * XP_FLOAT_LANES, node->origin);
    XP_EACH_BIT (child, ~beyond & (node->inner | node->leaves)) {
        XpRoughReal gaps;

        XP_EACH_VECTOR(v)
        {
            gaps.vectors[v] = XP_FLOATS(0);
            XP_UNROLL
            for (int k = 0; k < 3; k++) {
                XpFloatLanes gap = xp_floats_max(node->lo[k][child] - points[v][k],
                                                 xp_floats_max(points[v][k] - node->hi[k][child], XP_FLOATS(0)));

                gaps.vectors[v] += gap * gap;
            }
        }
        top->gaps = gaps;
        top->node = node;
        top->child = child;
        top->object = object == XP_MIXED ? node->objects[child] : object;
        top->least = least_of(&gaps);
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
                s->notes[s->note_count++] = (Note){
                    {.of = {visit->gaps.of[lane]}}, &node->children[visit->child].primitive, 1, visit->object, lane};
    }
    return top == stack;
}

bool XP_KERNEL(xp_packet_search)(XpEnv *env, XpPacket *packet, const XpBox *box, XpNearPairs *pairs)
{
    Search s;

    s.packet = packet;
    s.note_count = 0;
    XP_EACH_VECTOR(v)
    s.bounds.vectors[v] = XP_FLOATS(-1);
    for (unsigned lane = 0; lane < packet->count; lane++) {
        s.bounds.of[lane] = square_of(packet->radius);
        for (int k = 0; k < 3; k++)
            s.from_first[lane][k] = (float)(packet->points[lane][k] - packet->points[0][k]);
    }
    s.seed = packet->last;
    if (packet->last.node)
        measure_leaf(&s, packet->last, (1U << packet->count) - 1);
    if (!descend(env, &s, box))
        return false;
    XP_EACH_OF (note, s.notes, s.note_count)
        XP_EACH_BIT (i, lanes_under(&note->gaps, s.bounds.of[note->lane]) & ((1U << note->count) - 1))
            *XP_PUSH(env, *pairs) =
                (XpNearPair){packet->primitives[note->lane], note->object, note->primitives[i], note->gaps.of[i]};
    packet->distance = sqrtf(s.bounds.of[0]);
    return true;
}
