/*
 * Iterated noding: segments are split where they meet. A rounded crossing bends both its segments, which may make new
 * crossings. If any come back, Hobby's snap rounding routes each segment through the hot pixels that it meets, which
 * are those of the ends and crossings. Each later round doubles the pixels.
 */
#include "algo/section/outline.h"

#include <float.h>
#include <stdlib.h>

#define FIRST_SNAP_ROUND 1
#define MAX_ROUNDS 16

typedef struct Split {
    uint32_t segment;
    double along[2], at[2]; /* the first orders the splits of a segment */
} Split;

typedef struct Noder {
    XpEnv *env;
    XpShapes shapes;
    XP_VECTOR(Split) splits;
    bool has_crossing;
} Noder;

int xp_net_segments(XpEnv *env, const XpMesh *mesh, uint32_t h)
{
    int net = 0;

    XP_EACH_RADIAL (other, mesh, h) {
        xp_tick(env, 1);
        if (other % 2 == 0)
            net += mesh->half_edges.at[other].from == mesh->half_edges.at[h].from ? 1 : -1;
    }
    return net;
}

/* Segments that lie on one another cancel in pairs: any two by the even-odd rule, and opposite ones by the nonzero. */
static void cancel_pairs(XpEnv *env, const XpDoubles *segments, bool nonzero, XpShapes *shapes)
{
    XpMesh mesh = xp_mesh_begin(env, segments->at, 2, segments->count / 2);

    for (uint32_t i = 0; i < segments->count / 2; i += 2)
        xp_mesh_add_face(env, &mesh, i, 2, false);
    xp_mesh_link(env, &mesh);
    xp_shapes_undo(shapes, (XpShapesMark){0});
    xp_object_begin(env, shapes);
    for (uint32_t h = 0; h < mesh.half_edges.count; h += 2) {
        const double *p = segments->at + (size_t)2 * h;
        int net = xp_mesh_names_edge(&mesh, h) ? xp_net_segments(env, &mesh, h) : 0;

        for (int left = nonzero ? abs(net) : net & 1; left > 0; left--)
            xp_ring_add(env, shapes, nonzero && net < 0 ? (double[]){p[2], p[3], p[0], p[1]} : p, 1, 0);
    }
    xp_object_end(shapes, false);
    xp_mesh_release(&mesh);
}

static void add_split(Noder *n, uint32_t segment, const double *at)
{
    const double *p = xp_primitive_points(&n->shapes, segment), *q = p + 2;
    int axis = fabs(q[1] - p[1]) > fabs(q[0] - p[0]);

    if (!xp_point_equal(at, p, 2) && !xp_point_equal(at, q, 2))
        *XP_PUSH(n->env, n->splits) =
            (Split){segment,
                    {q[axis] > p[axis] ? at[axis] : -at[axis], q[!axis] > p[!axis] ? at[!axis] : -at[!axis]},
                    {at[0], at[1]}};
}

/* Most pairs just follow one another. They can meet elsewhere only if they are in line. */
static bool only_share_an_end(const double *s, const double *t)
{
    for (size_t i = 0; i < 4; i++)
        if (xp_point_equal(s + 2 * (i / 2), t + 2 * (i % 2), 2))
            return xp_dot_sign(s + 2 * (i / 2), s + 2 * !(i / 2), t + 2 * (i % 2), t + 2 * !(i % 2), 2) <= 0;
    return false;
}

static void visit_pair(void *self, const XpCandidate *c)
{
    Noder *n = self;
    XpSimplex s = xp_primitive_simplex(&n->shapes, c->primitive), t = xp_primitive_simplex(&n->shapes, c->other);
    XpContact contact;

    if (only_share_an_end(s.v[0], t.v[0]) || !xp_contact_find(s, t, c->cross, &contact))
        return;
    XP_EACH_OF (corner, contact.corners, contact.count) {
        double at[2];

        xp_implicit_round(corner, at);
        add_split(n, c->primitive, at);
        add_split(n, c->other, at);
    }
    n->has_crossing |= contact.kind == XP_CROSS;
}

static int split_order(const void *first, const void *second)
{
    const Split *a = first, *b = second;

    return a->segment != b->segment ? XP_COMPARE(a->segment, b->segment) : xp_point_compare(a->along, b->along, 2);
}

static void apply_splits(Noder *n, XpDoubles *segments)
{
    size_t next = 0;

    XP_SORT(n->env, n->splits, split_order);
    segments->count = 0;
    for (uint32_t i = 0; i < n->shapes.primitives.count; i++) {
        const double *from = xp_primitive_points(&n->shapes, i), *end = from + 2;

        for (const double *to = NULL; to != end; from = to) {
            double *added = XP_EXTEND(n->env, *segments, 4);

            xp_tick(n->env, 1);
            to = next < n->splits.count && n->splits.at[next].segment == i ? n->splits.at[next++].at : end;
            memcpy(added, from, 2 * sizeof *added);
            memcpy(added + 2, to, 2 * sizeof *added);
        }
    }
}

/* Their borders are half a unit off the doubles, so that no end is on one, and a crossing is rounded into its own
 * pixel. */
typedef struct Pixels {
    double pitch, shift;
} Pixels;

static double centre_of(Pixels pixels, double x)
{
    return XP_CLAMP((double)(floorl(((long double)x + pixels.shift) / pixels.pitch + 0.5L) * pixels.pitch), -DBL_MAX,
                    DBL_MAX) +
           0.0;
}

static bool meets_pixel(Pixels pixels, const double *p, const double *centre)
{
    long double along[2], to[2];

    for (int k = 0; k < 2; k++) {
        along[k] = (long double)p[2 + k] - p[k];
        to[k] = (long double)centre[k] - p[k] - pixels.shift;
        if (centre[k] < centre_of(pixels, XP_MIN(p[k], p[2 + k])) ||
            centre[k] > centre_of(pixels, XP_MAX(p[k], p[2 + k])))
            return false;
    }
    return fabsl(along[0] * to[1] - along[1] * to[0]) < (fabsl(along[0]) + fabsl(along[1])) * pixels.pitch / 2;
}

static int pixel_order(const void *a, const void *b)
{
    return xp_point_compare(((const XpPrimitiveRef *)a)->box.lo, ((const XpPrimitiveRef *)b)->box.lo, 2);
}

/* Each once, as the box of its centre. */
static XpPrimitiveRefs hot_pixels(const Noder *n, Pixels pixels)
{
    XpPrimitiveRefs hot = {0};
    size_t ends = n->shapes.coords.count / 2, kept = 0;

    XP_EXTEND(n->env, hot, ends + n->splits.count);
    for (size_t i = 0; i < hot.count; i++) {
        const double *p = i < ends ? n->shapes.coords.at + 2 * i : n->splits.at[i - ends].at;

        xp_tick(n->env, 1);
        hot.at[i] =
            (XpPrimitiveRef){.box = xp_box_of((double[]){centre_of(pixels, p[0]), centre_of(pixels, p[1])}, 1, 2)};
    }
    XP_SORT(n->env, hot, pixel_order);
    XP_EACH (pixel, hot)
        if (kept == 0 || pixel_order(pixel, &hot.at[kept - 1]))
            hot.at[kept++] = *pixel;
    hot.count = kept;
    return hot;
}

static void snap_round(Noder *n, XpArena *scratch, XpDoubles *segments, int doublings)
{
    double most = DBL_MIN * 0x1p2;

    XP_EACH (x, n->shapes.coords)
        most = XP_MAX(most, fabs(*x));

    Pixels pixels = {ldexp(1, ilogb(most) - 52 + doublings), ldexp(1, ilogb(most) - 53)};
    XpPrimitiveRefs hot = hot_pixels(n, pixels);
    const XpGrid *grid = xp_box_grid(n->env, scratch, hot.at, hot.count, 2);
    XpIndices found = {0};

    XP_ASSERT(hot.at);
    n->splits.count = 0;
    for (uint32_t segment = 0; segment < n->shapes.primitives.count; segment++) {
        XpBox box = xp_box_widened(xp_primitive_box(&n->shapes, segment), pixels.pitch);

        xp_grid_query(n->env, grid, &box, &found);
        XP_EACH (pixel, found) {
            xp_tick(n->env, 1);
            if (meets_pixel(pixels, xp_primitive_points(&n->shapes, segment), hot.at[*pixel].box.lo))
                add_split(n, segment, hot.at[*pixel].box.lo);
        }
    }
    apply_splits(n, segments);
    XP_EACH (x, *segments)
        *x = centre_of(pixels, *x);
    XP_RELEASE(found);
    XP_RELEASE(hot);
    xp_arena_clear(scratch);
}

void xp_node_segments(XpSearch *search, XpDoubles *segments, bool nonzero)
{
    Noder n = {search->env, .shapes.dims = 2};
    XpArena *scratch = xp_arena_create(n.env);

    for (int round = 0; segments->count; round++) {
        cancel_pairs(n.env, segments, nonzero, &n.shapes);
        n.splits.count = 0;
        n.has_crossing = false;
        if (n.shapes.primitives.count)
            xp_search_within(search, scratch, &n.shapes, n.shapes.objects.at, 1,
                             (XpVisitor){.visit = visit_pair, .self = &n});

        bool is_noded = n.splits.count == 0;

        if (n.has_crossing && round >= FIRST_SNAP_ROUND)
            snap_round(&n, scratch, segments, round);
        else
            apply_splits(&n, segments);
        if (is_noded)
            break;
        if (round == MAX_ROUNDS)
            xp_fail(n.env, XP_TANGLED);
    }
    xp_shapes_release(&n.shapes);
    XP_RELEASE(n.splits);
}
