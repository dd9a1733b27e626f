/*
 * The kernel of a search by distance, compiled for each vector width: a depth-first walk of the tree, nearest child
 * first, whose pairs go through the filter a vector at a time.
 */
#include "engine/neighbours.h"
#include "index/lanes.h"

#define XP_FILTER_FN XP_INLINE
#define XP_UNROLL _Pragma("GCC unroll 6")

typedef XpDoubleLanes XpLaneReal;

#define lanes_of(x) ((double)(x) - (XpDoubleLanes){0})
#define lanes_min xp_lanes_min
#define lanes_max xp_lanes_max
#define lanes_abs xp_lanes_abs
#define lanes_sqrt xp_lanes_sqrt
#define lanes_if_less xp_lanes_if_less
#include "exact/pair_bounds.h"

/* One side of a vector of pairs. A primitive with fewer corners than the rest repeats its last. */
typedef struct Side {
    const double *corners[3][XP_DOUBLE_LANES];
    int most;
} Side;

XP_INLINE void put_lane(Side *side, int lane, const XpShapes *shapes, uint32_t primitive)
{
    XpSimplex s = xp_primitive_simplex(shapes, primitive);

    side->corners[0][lane] = s.v[0];
    side->corners[1][lane] = s.v[1];
    side->corners[2][lane] = s.corners > 2 ? s.v[2] : s.v[1];
    side->most = XP_MAX(side->most, s.corners);
}

XP_INLINE void load(XpLaneVector *to, const Side *side, int corners, int dims)
{
    XP_UNROLL
    for (int i = 0; i < 3; i++)
        to[i] = i >= corners
                    ? to[0]
                    : (XpLaneVector){xp_lanes_gather(side->corners[i], 0), xp_lanes_gather(side->corners[i], 1),
                                     dims == 3 ? xp_lanes_gather(side->corners[i], 2) : lanes_of(0)};
}

XP_INLINE XpDistanceBounds bound_as(const Side *a, int a_corners, const Side *b, int b_corners, int dims)
{
    XpLaneVector own[3], other[3];

    load(own, a, a_corners, dims);
    load(other, b, b_corners, dims);
    return bound_distance(own, a_corners, other, b_corners);
}

/* Spelled out, so that each case is compiled by itself. */
static XpDistanceBounds bound_sides(const Side *a, const Side *b, int dims)
{
    if (b->most < 3)
        return a->most == 1 ? bound_as(a, 1, b, 2, dims) : bound_as(a, 2, b, 2, dims);
    return a->most == 1 ? bound_as(a, 1, b, 3, 3) : a->most == 2 ? bound_as(a, 2, b, 3, 3) : bound_as(a, 3, b, 3, 3);
}

/* Takes the last waiting pairs. The one that seems nearest goes first, since its cap may spare the rest. */
static void filter_vector(XpNeighbours *n)
{
    int count = XP_MIN(n->waiting_count, XP_DOUBLE_LANES), first = 0;
    const XpNearPair *pairs = n->waiting + (n->waiting_count -= count);
    XpDistanceBounds bounds = {lanes_of(0), lanes_of(INFINITY)};
    Side own, other;

    own.most = other.most = 0;
    for (int lane = 0; lane < XP_DOUBLE_LANES; lane++) {
        const XpNearPair *pair = &pairs[lane < count ? lane : 0];

        put_lane(&own, lane, n->spec.probe, pair->primitive);
        put_lane(&other, lane, n->spec.shapes[pair->object], pair->other);
    }
    if (xp_filtering())
        bounds = own.most <= other.most ? bound_sides(&own, &other, n->spec.probe->dims)
                                        : bound_sides(&other, &own, n->spec.probe->dims);
    n->search->counters.candidates += count;
    xp_tick(n->search->env, 1);
    if (xp_lanes_greater(bounds.lo, lanes_of(n->cap)) == (1U << XP_DOUBLE_LANES) - 1)
        return;
    for (int lane = 1; lane < XP_DOUBLE_LANES; lane++)
        first = bounds.lo[lane] < bounds.lo[first] ? lane : first;
    xp_neighbours_take(n, pairs[first], bounds.lo[first], bounds.hi[first]);
    XP_EACH_BIT (lane, ~xp_lanes_greater(bounds.lo, lanes_of(n->cap)) & ((1U << count) - 1) & ~(1U << first))
        xp_neighbours_take(n, pairs[lane], bounds.lo[lane], bounds.hi[lane]);
}

/* What a squared gap must exceed to be surely beyond a cap. */
XP_INLINE float square_of(double cap)
{
    return cap < 0 ? -1 : (float)(cap * cap * (1 + 0x1p-19) + 0x1p-100);
}

/* The cap may have fallen while they waited. */
static void drop_stale(XpNeighbours *n)
{
    float cap = square_of(n->cap);
    int kept = 0;

    XP_EACH_OF (pair, n->waiting, n->waiting_count) {
        n->waiting[kept] = *pair;
        kept += pair->gap <= cap;
    }
    n->waiting_count = kept;
}

void XP_KERNEL(xp_near_filter)(XpNeighbours *n)
{
    drop_stale(n);
    while (n->waiting_count)
        filter_vector(n);
}

/* The primitive that walks. Its longest edge is from its first corner to its second. */
typedef struct Walker {
    XpBox box;
    double corners[3][3], girth;
    float normal[3]; /* of a triangle, roughly */
    int count;
} Walker;

typedef struct Boxes {
    XpFloatLanes lo[3], hi[3];
} Boxes;

#define FLOATS(x) ((float)(x) - (XpFloatLanes){0})

/*
 * The squared distance between boxes. Rounding the walker's bound to a float moves it by 2^-24 of itself, which is at
 * most that of the node's bound, for which that was widened, and of the gap. So the result is too great by under 2^-20
 * of itself, but for underflow; see square_of. A NaN counts as no gap.
 */
XP_INLINE XpFloatLanes box_gaps(const Boxes *boxes, const XpBox *box, const double *origin)
{
    XpFloatLanes sum = {0};

    XP_UNROLL
    for (int k = 0; k < 3; k++) {
        XpFloatLanes gap = xp_floats_max(boxes->lo[k] - (float)(box->hi[k] - origin[k]),
                                         xp_floats_max((float)(box->lo[k] - origin[k]) - boxes->hi[k], FLOATS(0)));

        sum += gap * gap;
    }
    return sum;
}

/* The width of the gap from the boxes to the corners, as they are seen along v. */
XP_INLINE XpFloatLanes gap_along(const Boxes *boxes, float (*corners)[3], const XpFloatLanes *v)
{
    XpFloatLanes near = FLOATS(INFINITY), far = {0};

    for (int i = 0; i < 3; i++)
        near = xp_floats_min(near, v[0] * corners[i][0] + v[1] * corners[i][1] + v[2] * corners[i][2]);
    for (int k = 0; k < 3; k++)
        far += xp_floats_max(v[k] * boxes->lo[k], v[k] * boxes->hi[k]);
    return (near - far) / xp_floats_sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2] + 0x1p-100F);
}

/* From a point of each box to the longest edge. Two alternating projections bring that close to the shortest way. */
XP_INLINE void guess_way(const Boxes *boxes, float (*corners)[3], XpFloatLanes *v)
{
    float e[3], square = 0;
    XpFloatLanes at[3];

    for (int k = 0; k < 3; k++) {
        e[k] = corners[1][k] - corners[0][k];
        square += e[k] * e[k];
        at[k] = (boxes->lo[k] + boxes->hi[k]) / 2;
    }
    for (int round = 0; round < 2; round++) {
        XpFloatLanes t =
            ((at[0] - corners[0][0]) * e[0] + (at[1] - corners[0][1]) * e[1] + (at[2] - corners[0][2]) * e[2]) *
            (1 / square);

        t = xp_floats_min(xp_floats_max(t, FLOATS(0)), FLOATS(1));
        for (int k = 0; k < 3; k++) {
            XpFloatLanes on_edge = corners[0][k] + t * e[k];

            v[k] = on_edge - at[k];
            at[k] = xp_floats_min(xp_floats_max(on_edge, boxes->lo[k]), boxes->hi[k]);
        }
    }
}

/*
 * The same for a walker that lies aslant in a large box, by a certificate as in exact/pair_bounds.h. With M the sum of
 * all magnitudes, a height errs by under 2^-22 M, and the quotient by 2^-20 M. Unless M < 2^40, the margin overflows.
 */
static XpFloatLanes oblique_gaps(const Boxes *boxes, const Walker *w, const double *origin)
{
    XpFloatLanes v[3], size = {0};
    float corners[3][3];

    for (int k = 0; k < 3; k++) {
        for (int i = 0; i < 3; i++) {
            corners[i][k] = (float)(w->corners[i][k] - origin[k]);
            size += fabsf(corners[i][k]);
        }
        size += xp_floats_max(-boxes->lo[k], boxes->lo[k]) + xp_floats_max(-boxes->hi[k], boxes->hi[k]);
    }
    guess_way(boxes, corners, v);

    XpFloatLanes gap = gap_along(boxes, corners, v);

    for (int way = -1; way <= 1 && w->count == 3; way += 2) {
        for (int k = 0; k < 3; k++)
            v[k] = FLOATS((float)way * w->normal[k]);
        gap = xp_floats_max(gap_along(boxes, corners, v), gap);
    }
    gap = xp_floats_max(gap - (size * 0x1p88F * 0x1p-107F + 0x1p-50F), FLOATS(0));
    return gap * gap;
}

/* The vector to some points from the nearest of the walker's longest edge, which is `e` from its first corner. */
XP_INLINE void way_from_edge(XpFloatLanes *v, const float *e)
{
    XpFloatLanes t = (v[0] * e[0] + v[1] * e[1] + v[2] * e[2]) * (1 / (e[0] * e[0] + e[1] * e[1] + e[2] * e[2]));

    t = xp_floats_min(xp_floats_max(t, FLOATS(0)), FLOATS(1));
    XP_UNROLL
    for (int k = 0; k < 3; k++)
        v[k] -= t * e[k];
}

/* The vector to a point of each triangle, given from the walker: the foot if that is inside, as in exact/pair_bounds.h.
 */
XP_INLINE void way_to_face(XpFloatLanes (*t)[3], XpFloatLanes *v)
{
    XpFloatLanes e[3], f[3], ee = {0}, ef = {0}, ff = {0}, re = {0}, rf = {0};

    XP_UNROLL
    for (int k = 0; k < 3; k++) {
        e[k] = t[1][k] - t[0][k];
        f[k] = t[2][k] - t[0][k];
        ee += e[k] * e[k];
        ef += e[k] * f[k];
        ff += f[k] * f[k];
        re += t[0][k] * e[k];
        rf += t[0][k] * f[k];
    }

    XpFloatLanes scale = xp_floats_rough_inverse(ee * ff - ef * ef),
                 s = xp_floats_min(xp_floats_max((rf * ef - re * ff) * scale, FLOATS(0)), FLOATS(1));
    XpFloatLanes u = xp_floats_min(xp_floats_max(-(rf + s * ef) * xp_floats_rough_inverse(ff), FLOATS(0)), 1 - s);

    s = xp_floats_min(xp_floats_max(-(re + u * ef) * xp_floats_rough_inverse(ee), FLOATS(0)), 1 - u);
    XP_UNROLL
    for (int k = 0; k < 3; k++)
        v[k] = t[0][k] + s * e[k] + u * f[k];
}

/*
 * The same for a node's triangles, which also get upper bounds. The guess is rough. But where a surface faces the
 * walker, as it does where it is nearest, both bounds are within the second order of the truth. All is taken from the
 * walker's first corner.
 */
XP_INLINE XpFloatLanes triangle_gaps(const XpBvhNode *node, int first, const Walker *w, XpFloatLanes *most)
{
    XpFloatLanes t[3][3], v[3], near = FLOATS(INFINITY), far = {0};
    float size = 9 * node->side, edges[2][3];

    XP_UNROLL
    for (int k = 0; k < 3; k++) {
        float at = (float)(w->corners[0][k] - node->origin[k]);

        size += fabsf(at);
        XP_UNROLL
        for (int i = 0; i < 3; i++)
            t[i][k] = xp_lanes_load(node->corners[i][k] + first) - at;
        v[k] = (t[0][k] + t[1][k] + t[2][k]) * (1.0F / 3);
    }
    if (w->count == 1) {
        way_to_face(t, v);
    } else {
        for (int i = 0; i < 2; i++)
            for (int k = 0; k < 3; k++) {
                edges[i][k] = (float)(w->corners[i + 1][k] - w->corners[0][k]);
                size += fabsf(edges[i][k]);
            }
        way_from_edge(v, edges[0]);
        for (int i = 0; i < 2; i++)
            far = xp_floats_max(v[0] * edges[i][0] + v[1] * edges[i][1] + v[2] * edges[i][2], far);
    }
    XP_UNROLL
    for (int i = 0; i < 3; i++)
        near = xp_floats_min(near, v[0] * t[i][0] + v[1] * t[i][1] + v[2] * t[i][2]);

    float margin = size * 0x1p88F * 0x1p-107F + 0x1p-50F;
    XpFloatLanes length = xp_floats_sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2] + 0x1p-100F);
    XpFloatLanes gap = xp_floats_max((near - far) / length - margin, FLOATS(0));

    *most = length + margin;
    return gap * gap;
}

static void set_corners(Walker *w, XpSimplex s)
{
    double longest = -1, normal[3], size = 0;
    int first = 0;

    for (int i = 0; i < 3 && s.corners == 3; i++) {
        const double *p = s.v[i], *q = s.v[(i + 1) % 3];
        double length = fabs(q[0] - p[0]) + fabs(q[1] - p[1]) + fabs(q[2] - p[2]);

        first = length > longest ? i : first;
        longest = XP_MAX(longest, length);
    }
    for (int i = 0; i < 3; i++)
        for (int k = 0; k < 3; k++)
            w->corners[i][k] = k < s.dims ? s.v[(first + i) % 3][k] : 0;
    w->count = s.corners;
    if (s.corners < 3)
        return;
    for (int k = 0; k < 3; k++) {
        int u = XP_VIEW_U(k), v = XP_VIEW_V(k);
        const double *p = w->corners[0], *q = w->corners[1], *r = w->corners[2];

        normal[k] = (q[u] - p[u]) * (r[v] - p[v]) - (q[v] - p[v]) * (r[u] - p[u]);
        size += fabs(normal[k]);
    }
    for (int k = 0; k < 3; k++)
        w->normal[k] = size > 0 && isfinite(size) ? (float)(normal[k] / size) : 0;
}

XP_INLINE XpFloatLanes child_gaps(const XpBvhNode *node, int first, const Walker *w)
{
    Boxes boxes;

    XP_UNROLL
    for (int k = 0; k < 3; k++) {
        boxes.lo[k] = xp_lanes_load(node->lo[k] + first);
        boxes.hi[k] = xp_lanes_load(node->hi[k] + first);
    }

    XpFloatLanes gap = box_gaps(&boxes, &w->box, node->origin);

    if (2 * w->girth > node->side) {
        Boxes copy = boxes;

        gap = xp_floats_max(oblique_gaps(&copy, w, node->origin), gap);
    }
    return gap;
}

/* Sets the squared gap to each child. A triangle that is surely nearer than the cap lowers it. */
XP_INLINE void measure_children(XpNeighbours *n, const XpBvhNode *node, const Walker *w, XpFloatLanes *gaps)
{
    for (int i = 0; i < XP_BVH_WIDTH; i += XP_FLOAT_LANES, gaps++) {
        XpFloatLanes most;
        int best = -1;

        *gaps = node->has_corners ? triangle_gaps(node, i, w, &most) : child_gaps(node, i, w);
        if (!node->has_corners || !xp_filtering())
            continue;
        XP_EACH_BIT (lane, xp_floats_greater(FLOATS(n->cap), most) & node->leaves >> i)
            best = best < 0 || most[lane] < most[best] ? (int)lane : best;
        if (best >= 0 && xp_neighbours_span(n, node->objects[i + best]))
            xp_neighbours_cap(n, node->objects[i + best], most[best]);
    }
}

XP_INLINE unsigned within_cap(const XpFloatLanes *gaps, float cap)
{
    unsigned beyond = 0;

    for (int i = 0; i < XP_BVH_WIDTH; i += XP_FLOAT_LANES)
        beyond |= xp_floats_greater(*gaps++, FLOATS(cap)) << i;
    return ~beyond;
}

XP_INLINE bool is_wanted(const XpNeighbours *n, uint32_t object, float gap)
{
    if (object == XP_MIXED)
        return true;
    if (!xp_neighbours_span(n, object))
        return false;

    const XpNeighbour *neighbour =
        n->spec.k == 1 && !n->spec.admits && n->cap > 0 ? NULL : xp_neighbour_find(n, object);

    return !neighbour || gap <= square_of(neighbour->cap);
}

typedef struct Visit {
    const XpBvhNode *node;
    float gap;
    uint32_t object;
} Visit;

void XP_KERNEL(xp_near_walk)(XpNeighbours *n, const XpBvhNode *root, uint32_t primitive)
{
    Visit stack[XP_BVH_DEPTH * XP_BVH_WIDTH], *top = stack;
    float cap = square_of(n->cap);
    union {
        XpFloatLanes vectors[XP_BVH_WIDTH / XP_FLOAT_LANES];
        float of[XP_BVH_WIDTH];
    } gaps;
    Walker w;

    w.box = xp_primitive_box(n->spec.probe, primitive);
    w.girth = xp_box_girth(&w.box);
    set_corners(&w, xp_primitive_simplex(n->spec.probe, primitive));
    for (*top++ = (Visit){root, 0, XP_MIXED}; top > stack;) {
        Visit visit = *--top, *siblings = top;

        if (visit.gap > cap || !is_wanted(n, visit.object, visit.gap))
            continue;

        const XpBvhNode *node = visit.node;

        measure_children(n, node, &w, gaps.vectors);
        if (node->has_corners)
            cap = square_of(n->cap);

        unsigned near = within_cap(gaps.vectors, cap);

        xp_tick(n->search->env, 1);
        XP_ASSERT(top + XP_BVH_WIDTH <= stack + XP_LENGTH(stack));
        XP_EACH_BIT (i, near & node->inner) {
            Visit *at = top++;

            for (; at > siblings && at[-1].gap < gaps.of[i]; at--)
                *at = at[-1];
            *at = (Visit){XP_FOLLOW(node->children[i].node), gaps.of[i], node->objects[i]};
            xp_prefetch(at->node, offsetof(XpBvhNode, objects));
        }
        XP_EACH_BIT (i, near & node->leaves) {
            n->waiting[n->waiting_count] =
                (XpNearPair){primitive, node->objects[i], node->children[i].primitive, gaps.of[i]};
            __builtin_prefetch(n->spec.shapes[node->objects[i]]->primitives.at + node->children[i].primitive);
            n->waiting_count += is_wanted(n, node->objects[i], gaps.of[i]);
        }
        if (n->waiting_count >= XP_DOUBLE_LANES)
            drop_stale(n);
        while (n->waiting_count >= XP_DOUBLE_LANES) {
            filter_vector(n);
            cap = square_of(n->cap);
        }
    }
}
