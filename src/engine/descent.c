/*
 * The kernel for a mesh's tree, compiled for each vector width. It is a ray stream (Wald and others): a batch of other
 * primitives goes down the tree together, and each child gets those that meet its box. So a leaf is unpacked once for
 * all of them, and no branch depends on one alone. At a leaf, engine/rough.h leaves few pairs for the filter.
 *
 * All is in floats, about the tree's origin. A segment's reach is P, and e = 2^-24. Rounding its ends and its direction
 * moves it by under 8eP, and the slab test (Kay and Kajiya) by 6eP more. That test is monotone in a box's bounds, so
 * their size does not matter. Boxes are widened by 32eP, and that is the slack of its tube too.
 */
#include "engine/filter.h"
#include "engine/rough.h"

#define SEGMENT_BATCH 2048
#define CLUSTER_BATCH 256
#define MOST_WAITING 80
#define SMALL_MESH 16384 /* triangles that stay in a core's cache */
#define MOST_HITS 128

/* It meets a box if for some t from 0 to `last`, on each axis, near bound * scale + near <= t <= the same of far. */
typedef struct Ray {
    float scale[3], near[3], far[3], last;
    uint8_t near_bounds[3], far_bounds[3]; /* where they start among a node's */
} Ray;

/* A primitive of the other side. */
typedef struct Other {
    const XpCluster *cluster;
    uint32_t member;
} Other;

typedef struct Segment {
    XpOrientedBound tube;
    Other other;
} Segment;

/* Triangles with their boxes, and with a slab about each. */
typedef struct Triangles {
    XpRoughTriangles rough;
    XpRoughReal lo[3], hi[3], normal[3], middle, slack;
} Triangles;

/* Some triangles of a leaf that may meet a primitive. */
typedef struct Hit {
    Other other;
    const uint32_t *leaf;
    uint16_t triangles, through; /* the second as from xp_tube_meets */
} Hit;

typedef struct Descent {
    XpSearch *search;
    const XpMeshSpec *spec;
    const double *origin;
    float lo[3], hi[3]; /* of the mesh */
    struct {
        const double *from[MOST_WAITING], *to[MOST_WAITING];
        Other others[MOST_WAITING];
        int count;
    } waiting;    /* segments, for their rays */
    size_t count; /* in the batch, which is of segments or of clusters of triangles */
    bool has_triangles;
    Ray rays[SEGMENT_BATCH];
    union {
        Segment segments[SEGMENT_BATCH];
        struct {
            const XpCluster *clusters[CLUSTER_BATCH];
            bool is_loaded[CLUSTER_BATCH];
            Triangles loaded[CLUSTER_BATCH];
        };
    };
    size_t hit_count;
    Hit hits[MOST_HITS + SEGMENT_BATCH];
    XpPairQueue queue;
} Descent;

static void set_box(Ray *ray, const XpBox *box, const double *origin)
{
    for (int k = 0; k < 3; k++) {
        ray->scale[k] = 1;
        ray->near[k] = (float)(origin[k] - box->hi[k]);
        ray->far[k] = (float)(origin[k] - box->lo[k]);
        ray->near_bounds[k] = k * XP_BVH_WIDTH;
        ray->far_bounds[k] = (3 + k) * XP_BVH_WIDTH;
    }
    ray->last = 0;
}

/* One that reaches too far for floats is just its box. */
static void set_far_segment(Descent *d, const double *from, const double *to)
{
    XpBox box = xp_box_of(from, 1, 3), end = xp_box_of(to, 1, 3);

    xp_box_include(&box, &end);
    set_box(&d->rays[d->count], &box, d->origin);
    d->segments[d->count].tube = (XpOrientedBound){.slack = INFINITY};
}

/* Adds those of a vector of waiting segments that may meet the mesh's box. Each direction is made longer by eP, so none
 * is 0. */
XP_INLINE void add_segments(Descent *d, int first, unsigned live)
{
    XpFloatLanes p[3], q[3], size[3], scale[3], near[3], far[3], axis[3], reach = {0};
    XpFloatLanes enters = {0}, leaves = XP_FLOATS(1);
    XpIntLanes signs[3];

    xp_floats_gather_points(p, d->waiting.from + first, d->origin);
    xp_floats_gather_points(q, d->waiting.to + first, d->origin);
    XP_UNROLL
    for (int k = 0; k < 3; k++)
        reach = xp_floats_max(reach, xp_floats_max(xp_floats_abs(p[k]), xp_floats_abs(q[k])) + 0x1p-40F);

    XpFloatLanes slack = reach * (float)XP_ORIENTED_ERROR;

    XP_UNROLL
    for (int k = 0; k < 3; k++) {
        signs[k] = (XpIntLanes)(q[k] - p[k]) & INT32_MIN;
        size[k] = xp_floats_abs(q[k] - p[k]) + reach * 0x1p-24F;
        axis[k] = (XpFloatLanes)((XpIntLanes)size[k] | signs[k]);
        scale[k] = 1 / axis[k];

        XpFloatLanes margin = (XpFloatLanes)((XpIntLanes)slack | signs[k]), lo = d->lo[k] * scale[k],
                     hi = d->hi[k] * scale[k];

        near[k] = (-p[k] - margin) * scale[k];
        far[k] = (margin - p[k]) * scale[k];
        enters = xp_floats_max(enters, xp_floats_min(lo, hi) + near[k]);
        leaves = xp_floats_min(leaves, xp_floats_max(lo, hi) + far[k]);
    }

    unsigned is_far = ~xp_floats_greater(XP_FLOATS(XP_ORIENTED_REACH), reach);
    XpFloatLanes shrink = (1 - 0x1p-20F) / (size[0] + size[1] + size[2]), moment[3];

    XP_UNROLL
    for (int k = 0; k < 3; k++)
        axis[k] *= shrink;
    XP_UNROLL
    for (int k = 0; k < 3; k++)
        moment[k] = p[(k + 1) % 3] * axis[(k + 2) % 3] - p[(k + 2) % 3] * axis[(k + 1) % 3];
    XP_EACH_BIT (i, (~xp_floats_greater(enters, leaves) | is_far) & live) {
        Ray *ray = &d->rays[d->count];
        Segment *segment = &d->segments[d->count];

        XP_UNROLL
        for (int k = 0; k < 3; k++) {
            ray->scale[k] = scale[k][i];
            ray->near[k] = near[k][i];
            ray->far[k] = far[k][i];
            ray->near_bounds[k] = (k + (signs[k][i] >> 31 & 3)) * XP_BVH_WIDTH;
            ray->far_bounds[k] = (k + (~signs[k][i] >> 31 & 3)) * XP_BVH_WIDTH;
            segment->tube.axis[k] = axis[k][i];
            segment->tube.moment[k] = moment[k][i];
        }
        ray->last = 1;
        segment->tube.slack = slack[i];
        segment->other = d->waiting.others[first + i];
        if (is_far >> i & 1)
            set_far_segment(d, d->waiting.from[first + i], d->waiting.to[first + i]);
        d->count++;
    }
}

static void add_waiting(Descent *d)
{
    for (int i = d->waiting.count; i % XP_LEAF_SIZE; i++)
        d->waiting.from[i] = d->waiting.to[i] = d->origin;
    for (int first = 0; first < d->waiting.count; first += XP_MIN(XP_FLOAT_LANES, XP_LEAF_SIZE))
        add_segments(d, first, (1U << XP_MIN(XP_MIN(XP_FLOAT_LANES, XP_LEAF_SIZE), d->waiting.count - first)) - 1);
    d->waiting.count = 0;
}

XP_INLINE unsigned children_met(const XpBvhNode *node, const Ray *ray)
{
    unsigned misses = 0;

    XP_UNROLL
    for (int i = 0; i < XP_BVH_WIDTH; i += XP_FLOAT_LANES) {
        const float *bounds = (const float *)node + i;
        XpFloatLanes enters = {0}, leaves = XP_FLOATS(ray->last);

        XP_UNROLL
        for (int k = 0; k < 3; k++) {
            enters = xp_floats_max(enters,
                                   xp_floats_add_product(XP_FLOATS(ray->near[k]),
                                                         xp_lanes_load(bounds + ray->near_bounds[k]), ray->scale[k]));
            leaves =
                xp_floats_min(leaves, xp_floats_add_product(XP_FLOATS(ray->far[k]),
                                                            xp_lanes_load(bounds + ray->far_bounds[k]), ray->scale[k]));
        }
        misses |= xp_floats_greater(enters, leaves) << i;
    }
    return ~misses;
}

/* A segment whose line goes through a triangle needs no filter: rounding tells if its ends are on both sides. */
XP_INLINE void add_crossing(const Descent *d, Other segment, uint32_t triangle)
{
    const XpMeshSpec *spec = d->spec;
    const XpCluster *run = segment.cluster;
    const double *from = run->points + (size_t)3 * segment.member;
    uint32_t index = run->run.first + segment.member, part = run->first_part + segment.member;
    uint32_t face = xp_primitive(spec->mesh, triangle).number;

    xp_add_piercing(&d->search->unrounded.piercings, from, from + 3,
                    run->measures ? run->measures + segment.member : NULL, xp_corners_of(spec->mesh, triangle));
    __builtin_prefetch(run->measures);
    if (spec->is_probe)
        xp_search_add_crossing(d->search, (struct XpCrossingSource){run->shapes, false, 1, 1},
                               (XpFinding){0, triangle, run->run.chunk, index, run->run.object, XP_ROUNDED}, face,
                               part);
    else
        xp_search_add_crossing(d->search, (struct XpCrossingSource){spec->mesh, false, 1, 0},
                               (XpFinding){0, index, spec->chunk, triangle, 0, XP_ROUNDED}, part, face);
}

XP_INLINE void add_pair(Descent *d, Other other, uint32_t triangle)
{
    const XpMeshSpec *spec = d->spec;
    XpCandidate *pair = &d->queue.pairs[d->queue.count++];
    uint32_t primitive = xp_cluster_member(other.cluster, other.member);

    pair->shapes = spec->is_probe ? other.cluster->shapes : spec->mesh;
    pair->chunk = spec->is_probe ? other.cluster->run.chunk : spec->chunk;
    pair->primitive = spec->is_probe ? triangle : primitive;
    pair->other = spec->is_probe ? primitive : triangle;
    if (d->queue.count == XP_DOUBLE_LANES)
        xp_queue_filter(&d->queue, d->search);
}

static void filter_hits(Descent *d)
{
    bool rounds = d->search->spec.visitor.take;

    XP_EACH_OF (hit, d->hits, rounds ? 0 : d->hit_count)
        xp_primitive_prefetch(hit->other.cluster->shapes, xp_cluster_member(hit->other.cluster, hit->other.member));
    XP_EACH_OF (hit, d->hits, d->hit_count)
        XP_EACH_BIT (i, hit->triangles) {
            if (rounds && hit->through >> i & 1 && hit->other.cluster->corners == 2 &&
                !xp_primitive(d->spec->mesh, hit->leaf[i]).hidden)
                add_crossing(d, hit->other, hit->leaf[i]);
            else
                add_pair(d, hit->other, hit->leaf[i]);
        }
    d->hit_count = 0;
}

XP_INLINE void add_hit(Descent *d, size_t *count, Hit hit)
{
    d->hits[*count] = hit;
    *count += hit.triangles != 0;
}

XP_INLINE void load_leaf(const Descent *d, XpRoughTriangles *rough, const XpBvhNode *node, unsigned child)
{
    XpCornerPointers corners;
    float reach = 0;

    XP_UNROLL
    for (int k = 0; k < 3; k++)
        reach = XP_MAX(reach, XP_MAX(node->hi[k][child], -node->lo[k][child]));
    xp_point_at_leaf(&corners, d->spec->mesh, node->triangles[child]);
    xp_rough_load(rough, &corners, d->origin, reach);
}

static void meet_segments(Descent *d, const XpBvhNode *node, unsigned child, const uint16_t *list, size_t count)
{
    unsigned triangles = (1U << node->triangle_counts[child]) - 1;
    size_t hits = d->hit_count;
    XpRoughTriangles rough;
    XpRoughEdges edges;

    load_leaf(d, &rough, node, child);
    xp_rough_edges_of(&edges, &rough);
    XP_EACH_OF (i, list, count) {
        const Segment *s = &d->segments[*i];
        unsigned through, met = xp_tube_meets(&edges, &s->tube, &through);

        add_hit(d, &hits, (Hit){s->other, node->triangles[child], triangles & met, through});
    }
    d->hit_count = hits;
}

/* A slab's normal may be as inexact as it likes, since the slack is measured from the corners. */
XP_INLINE void bound_triangles(Triangles *t)
{
    XP_EACH_VECTOR(v)
    {
        XpFloatLanes p[3][3], normal[3], heights[3] = {{0}};

        XP_UNROLL
        for (int k = 0; k < 3; k++) {
            XP_UNROLL
            for (int i = 0; i < 3; i++)
                p[k][i] = t->rough.corners[i][k].vectors[v];
            t->lo[k].vectors[v] = xp_floats_least(p[k]);
            t->hi[k].vectors[v] = xp_floats_greatest(p[k]);
        }
        XP_UNROLL
        for (int k = 0; k < 3; k++) {
            const XpFloatLanes *a = p[(k + 1) % 3], *b = p[(k + 2) % 3];

            normal[k] = (a[1] - a[0]) * (b[2] - b[0]) - (b[1] - b[0]) * (a[2] - a[0]);
        }

        XpFloatLanes scale = (1 - 0x1p-20F) / (xp_floats_abs(normal[0]) + xp_floats_abs(normal[1]) +
                                               xp_floats_abs(normal[2]) + 0x1p-100F);

        XP_UNROLL
        for (int k = 0; k < 3; k++) {
            t->normal[k].vectors[v] = normal[k] * scale;
            XP_UNROLL
            for (int i = 0; i < 3; i++)
                heights[i] += t->normal[k].vectors[v] * p[k][i];
        }
        t->middle.vectors[v] = (xp_floats_greatest(heights) + xp_floats_least(heights)) / 2;
        t->slack.vectors[v] =
            (xp_floats_greatest(heights) - xp_floats_least(heights)) / 2 + (t->rough.slack + 0x1p-100F);
    }
}

static const Triangles *load_cluster(Descent *d, unsigned index)
{
    const XpCluster *cluster = d->clusters[index];
    XpCornerPointers corners;

    if (d->is_loaded[index])
        return &d->loaded[index];
    for (int lane = 0; lane < XP_LEAF_SIZE; lane++)
        xp_point_at_triangle(&corners, lane, cluster->shapes,
                             xp_cluster_member(cluster, XP_MIN((unsigned)lane, cluster->run.count - 1U)));
    xp_rough_load(&d->loaded[index].rough, &corners, d->origin, xp_reach_from(&cluster->run.box, d->origin));
    bound_triangles(&d->loaded[index]);
    d->is_loaded[index] = true;
    return &d->loaded[index];
}

/* Rounding is monotone, so boxes that meet do so as floats. */
XP_INLINE unsigned triangles_in_box(const Triangles *t, const float *lo, const float *hi, size_t stride)
{
    unsigned misses = 0;

    XP_EACH_VECTOR(v)
    {
        XpIntLanes apart = {0};

        XP_UNROLL
        for (size_t k = 0; k < 3; k++)
            apart |= (t->lo[k].vectors[v] > hi[k * stride]) | (t->hi[k].vectors[v] < lo[k * stride]);
        misses |= xp_int_bits(apart) << v * XP_FLOAT_LANES;
    }
    return ~misses;
}

/* Those of `t` whose slabs one of `others` may meet. */
XP_INLINE unsigned slabs_met(const Triangles *t, const Triangles *others, unsigned one)
{
    unsigned misses = 0;

    XP_EACH_VECTOR(v)
    {
        XpFloatLanes s[3];

        XP_UNROLL
        for (int i = 0; i < 3; i++) {
            const XpRoughReal *corner = others->rough.corners[i];

            s[i] = xp_rough_dot(-t->middle.vectors[v], t->normal, v,
                                (float[]){corner[0].of[one], corner[1].of[one], corner[2].of[one]});
        }
        misses |= xp_floats_greater(xp_floats_max(xp_floats_least(s), -xp_floats_greatest(s)),
                                    t->slack.vectors[v] + others->rough.slack)
                  << v * XP_FLOAT_LANES;
    }
    return ~misses;
}

static void meet_triangles(Descent *d, const XpBvhNode *node, unsigned child, const uint16_t *list, size_t count)
{
    unsigned triangles = (1U << node->triangle_counts[child]) - 1;
    size_t hits = d->hit_count;
    Triangles leaf;

    load_leaf(d, &leaf.rough, node, child);
    bound_triangles(&leaf);
    XP_EACH_OF (index, list, count) {
        const XpCluster *cluster = d->clusters[*index];
        const Triangles *t = load_cluster(d, *index);

        XP_EACH_BIT (i, triangles_in_box(t, &node->lo[0][child], &node->hi[0][child], XP_BVH_WIDTH) &
                            ((1U << cluster->run.count) - 1)) {
            XpOrientedBound slab = {
                {t->normal[0].of[i], t->normal[1].of[i], t->normal[2].of[i]}, {t->middle.of[i]}, t->slack.of[i], true};
            unsigned met =
                triangles_in_box(&leaf, &t->lo[0].of[i], &t->hi[0].of[i], sizeof(XpRoughReal) / sizeof(float)) &
                xp_slab_meets(&leaf.rough, &slab) & slabs_met(&leaf, t, i);

            add_hit(d, &hits, (Hit){{cluster, i}, node->triangles[child], triangles & met, 0});
        }
    }
    d->hit_count = hits;
}

/* Sets `to` to those of the list whose masks have a bit, and returns how many. The masks end with a vector of zeroes.
 */
XP_INLINE size_t select_by_bit(uint16_t *to, const uint16_t *list, const uint32_t *masks, size_t count, unsigned bit)
{
    size_t selected = 0;

    for (size_t first = 0; first < count; first += 64) {
        uint64_t chosen = 0;

        for (size_t i = 0; i < XP_MIN(count - first, 64); i += XP_FLOAT_LANES) {
            XpIntLanes lanes;

            memcpy(&lanes, masks + first + i, sizeof lanes);
            chosen |= (uint64_t)xp_int_bits((lanes & (1 << bit)) > 0) << i;
        }
        for (; chosen; chosen &= chosen - 1)
            to[selected++] = list[first + __builtin_ctzll(chosen)];
    }
    return selected;
}

static bool is_wanted(const Descent *d)
{
    return !d->spec->is_done || !d->spec->is_done(d->spec->self);
}

static void descend(Descent *d, const XpBvhNode *node, const uint16_t *list, size_t count)
{
    uint32_t masks[count + XP_FLOAT_LANES], any = 0;
    uint16_t share[count + 1];

    xp_tick(d->search->env, 1 + count / 8);
    for (size_t i = 0; i < count; i++)
        any |= masks[i] = children_met(node, &d->rays[list[i]]);
    memset(masks + count, 0, XP_VECTOR_BYTES);
    XP_EACH_BIT (child, is_wanted(d) ? any & node->inner : 0)
        descend(d, XP_FOLLOW(node->children[child].node), share, select_by_bit(share, list, masks, count, child));
    XP_EACH_BIT (child, any & node->leaves) {
        size_t selected = select_by_bit(share, list, masks, count, child);

        d->search->counters.candidates += selected * XP_LEAF_SIZE;
        if (d->has_triangles)
            meet_triangles(d, node, child, share, selected);
        else
            meet_segments(d, node, child, share, selected);
        if (d->hit_count >= (d->spec->is_done ? 1 : MOST_HITS))
            filter_hits(d);
    }
}

/* A prefetch would be dropped where a page is not yet mapped. */
XP_INLINE void read_through(const volatile void *memory, size_t size)
{
    for (size_t offset = 0; offset < size; offset += 64)
        (void)((const volatile char *)memory)[offset];
}

/* In order, which is many times as fast as a leaf at a time. */
XP_INLINE void fetch_mesh(const XpMeshSpec *spec)
{
    read_through(spec->tree->nodes, spec->tree->node_count * sizeof(XpBvhNode));
    read_through(spec->mesh->coords.at, spec->mesh->coords.count * sizeof(double));
    read_through(spec->mesh->corners.at, spec->mesh->corners.count * sizeof(XpCorners));
}

static void run_batch(Descent *d)
{
    uint16_t list[SEGMENT_BATCH];

    add_waiting(d);
    if (!d->count)
        return;
    if (d->count > d->spec->tree->node_count && d->spec->mesh->primitives.count < SMALL_MESH)
        fetch_mesh(d->spec);
    for (size_t i = 0; i < d->count; i++)
        list[i] = i;
    d->queue = (XpPairQueue){
        .corners = {d->has_triangles || d->spec->is_probe ? 3 : 2, d->has_triangles || !d->spec->is_probe ? 3 : 2}};
    descend(d, d->spec->tree->nodes, list, d->count);
    filter_hits(d);
    if (d->queue.count)
        xp_queue_filter(&d->queue, d->search);
    d->count = 0;
}

XP_INLINE void add_cluster(Descent *d, const XpCluster *cluster)
{
    bool has_triangles = cluster->corners == 3;

    if (d->has_triangles != has_triangles ||
        d->count > (has_triangles ? CLUSTER_BATCH - 1 : SEGMENT_BATCH - MOST_WAITING))
        run_batch(d);
    d->has_triangles = has_triangles;
    if (has_triangles) {
        set_box(&d->rays[d->count], &cluster->run.box, d->origin);
        d->is_loaded[d->count] = false;
        d->clusters[d->count++] = cluster;
        return;
    }
    for (size_t i = 0; i < cluster->run.count; i++) {
        int at = d->waiting.count++;

        d->waiting.from[at] = cluster->points + 3 * i;
        d->waiting.to[at] = cluster->points + 3 * (i + cluster->corners - 1);
        d->waiting.others[at] = (Other){cluster, i};
        xp_prefetch(d->waiting.from[at], 6 * sizeof(double));
    }
    if (d->waiting.count >= MOST_WAITING - XP_RUN_LENGTH)
        add_waiting(d);
}

void XP_KERNEL(xp_descend)(XpSearch *search, const XpMeshSpec *spec, const XpCluster *const *clusters, size_t count)
{
    char *memory = XP_RESERVE(search->env, search->descent, sizeof(Descent) + XP_VECTOR_BYTES);
    Descent *d = (Descent *)(memory + -(uintptr_t)memory % XP_VECTOR_BYTES);

    d->search = search;
    d->spec = spec;
    d->origin = spec->tree->nodes->origin;
    d->count = d->hit_count = 0;
    d->has_triangles = false;
    d->waiting.count = 0;
    for (int k = 0; k < 3; k++) {
        d->lo[k] = (float)(spec->mesh->objects.at->box.lo[k] - d->origin[k]);
        d->hi[k] = (float)(spec->mesh->objects.at->box.hi[k] - d->origin[k]);
    }
    for (size_t i = 0; i < count; i++) {
        xp_prefetch(clusters[XP_MIN(i + 16, count - 1)], sizeof **clusters);
        add_cluster(d, clusters[i]);
    }
    run_batch(d);
}
