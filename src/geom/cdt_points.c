#include "geom/cdt_points.h"

#include "geom/mesh.h"

#define MOST_BUCKET_BITS 18
#define SNAP_ULPS 4

static void begin(XpCdt *cdt, const double *triangle)
{
    cdt->triangle = triangle;
    cdt->points.count = cdt->space_points.count = cdt->segments.count = cdt->half_edges.count = cdt->covers.count = 0;
    cdt->has_inserted_points = false;
    cdt->inserted_segments = 0;
    cdt->error = 0;
    cdt->random = 0;
    (void)XP_PUSH(cdt->env, cdt->covers);
    for (uint32_t i = 0; i < 3; i++) {
        XpCdtHalfEdge *pair = XP_EXTEND(cdt->env, cdt->half_edges, 2);

        pair[0] = (XpCdtHalfEdge){.from = i, .next = 2 * ((i + 1) % 3)};
        pair[1] = (XpCdtHalfEdge){.from = (i + 1) % 3, .next = 2 * ((i + 2) % 3) + 1, .is_outer = true};
    }
}

/* A `uv` has two roundings, each of at most u (|plain| + |rest|), and the point's own error. */
static uint32_t keep_point(XpCdt *cdt, XpCdtSpacePoint *p, unsigned sides)
{
    XpCdtPoint *kept = XP_PUSH(cdt->env, cdt->points);

    *kept = (XpCdtPoint){.sides = sides};
    for (int k = 0; k < 2; k++) {
        int axis = k == (cdt->turn < 0) ? XP_VIEW_U(cdt->axis) : XP_VIEW_V(cdt->axis);
        double plain = p->exact.fine.at[axis] - cdt->triangle[axis], rest = p->exact.fine.rest[axis];
        double error = (fabs(plain) + fabs(rest)) * 0x1p-51 + p->exact.error;

        p->plain[k] = plain;
        kept->uv[k] = plain + rest;
        cdt->error = XP_MAX(cdt->error, error);
    }
    memset(p->lines, 0, sizeof p->lines);
    return cdt->space_points.count++;
}

/* Evaluates a point just past the end of the list. */
static XpCdtSpacePoint *next_point(XpCdt *cdt, const XpImplicitPoint *point)
{
    XpCdtSpacePoint *p = XP_RESERVE(cdt->env, cdt->space_points, 1);

    p->exact.implicit = *point;
    xp_indirect_evaluate(&p->exact);
    return p;
}

/* The axis that shows most of the triangle, by a normal that may be all rounding: some view has area. */
static void choose_view(XpCdt *cdt, const double *t)
{
    double most = 0;

    cdt->axis = XP_Z;
    for (int k = 0; k < 3; k++) {
        int u = XP_VIEW_U(k), v = XP_VIEW_V(k);
        double area = fabs((t[3 + u] - t[u]) * (t[6 + v] - t[v]) - (t[3 + v] - t[v]) * (t[6 + u] - t[u]));

        cdt->axis = area > most ? k : cdt->axis;
        most = XP_MAX(area, most);
    }
    for (int tries = 0; !(cdt->turn = xp_orient2d(t, t + 3, t + 6, cdt->axis)); tries++) {
        XP_ASSERT(tries < 2);
        cdt->axis = XP_VIEW_U(cdt->axis);
    }
}

void xp_cdt_begin(XpCdt *cdt, const double *triangle)
{
    begin(cdt, triangle);
    xp_map_clear(&cdt->by_position);
    choose_view(cdt, triangle);
    for (uint32_t i = 0; i < 3; i++) {
        XpImplicitPoint corner = xp_implicit_vertex(triangle + (size_t)3 * i, NULL, NULL, 3);

        keep_point(cdt, next_point(cdt, &corner), 1U << i | 1U << (i + 2) % 3);
        cdt->points.at[i].out = 2 * i;
    }
}

/* An edge that pierces the triangle comes up once for each of its faces. */
static bool is_same_piercing(const XpImplicitPoint *p, const XpImplicitPoint *q)
{
    return p->type == XP_AT_PLANE && q->type == XP_AT_PLANE && p->cut[0] == q->cut[0] &&
           ((xp_point_equal(p->from, q->to, 3) && xp_point_equal(p->to, q->from, 3)) ||
            (xp_point_equal(p->from, q->from, 3) && xp_point_equal(p->to, q->to, 3)));
}

static bool is_same_point(XpCdtSpacePoint *p, XpCdtSpacePoint *q)
{
    return xp_point_equal(p->exact.fine.at, q->exact.fine.at, 3) &&
           (is_same_piercing(&p->exact.implicit, &q->exact.implicit) || xp_indirect_equal(&p->exact, &q->exact));
}

/* Among the first few points by a scan, and among the rest by a hash. Returns its index, or where it will be. */
static uint32_t find_point(XpCdt *cdt, XpCdtSpacePoint *p)
{
    uint32_t count = cdt->points.count;

    for (uint32_t i = 3; i < XP_MIN(count, XP_FEW_POINTS); i++)
        if (is_same_point(p, &cdt->space_points.at[i]))
            return i;
    for (uint64_t key = xp_point_hash(p->exact.fine.at, 3); count >= XP_FEW_POINTS; key++) {
        uint32_t *index = xp_map_at(cdt->env, &cdt->by_position, key);

        if (!*index)
            return *index = count;
        if (is_same_point(p, &cdt->space_points.at[*index]))
            return *index;
    }
    return count;
}

uint32_t xp_cdt_add_point(XpCdt *cdt, const XpImplicitPoint *point, unsigned sides)
{
    if (sides & (sides - 1))
        return sides == 5 ? 0 : sides == 3 ? 1 : 2;
    for (uint32_t i = 3; !sides && i < XP_MIN(cdt->points.count, XP_FEW_POINTS); i++)
        if (is_same_piercing(point, &cdt->space_points.at[i].exact.implicit))
            return i;

    XpCdtSpacePoint *p = next_point(cdt, point);
    uint32_t index = find_point(cdt, p);

    return index < cdt->points.count ? index : keep_point(cdt, p, sides);
}

/* The share of the way across a range, as 32 bits with a 0 between each two. */
static uint64_t spread_bits(double share)
{
    uint64_t x = share > 0 ? (uint64_t)(XP_MIN(share, 1.0) * UINT32_MAX) : 0;

    x = (x | x << 16) & 0x0000ffff0000ffff;
    x = (x | x << 8) & 0x00ff00ff00ff00ff;
    x = (x | x << 4) & 0x0f0f0f0f0f0f0f0f;
    x = (x | x << 2) & 0x3333333333333333;
    return (x | x << 1) & 0x5555555555555555;
}

static XpBox plan_box(const double *points, size_t count, size_t stride)
{
    XpBox box = XP_EMPTY_BOX;

    for (size_t i = 0; i < count; i++) {
        XpBox own = xp_box_of(points + i * stride, 1, 2);

        xp_box_include(&box, &own);
    }
    return box;
}

XP_INLINE uint64_t morton_key(const double *point, const XpBox *box, double per_side)
{
    return spread_bits((point[0] - box->lo[0]) * per_side) | spread_bits((point[1] - box->lo[1]) * per_side) << 1;
}

static int key_order(const void *a, const void *b)
{
    return XP_COMPARE(((const XpCurvePoint *)a)->key, ((const XpCurvePoint *)b)->key);
}

/* Points that share a key, as all but a far stray do, are sorted again along a curve through their own box. */
static void break_ties(XpEnv *env, XpCurvePoint *order, size_t count, const double *points, size_t stride)
{
    for (size_t first = 0, end = 0; first < count; first = end) {
        XpBox box = XP_EMPTY_BOX;

        while (++end < count && order[end].key == order[first].key)
            continue;
        if (end - first == 1 || end - first == count)
            continue;
        XP_EACH_OF (p, order + first, end - first)
            xp_box_include(&box, (XpBox[]){xp_box_of(points + p->index * stride, 1, 2)});
        XP_EACH_OF (p, order + first, end - first)
            p->key = morton_key(points + p->index * stride, &box, 1 / xp_box_side(&box));
        xp_sort(env, order + first, end - first, sizeof *order, key_order);
        break_ties(env, order + first, end - first, points, stride);
    }
}

/* A counting sort by the leading bits, and then a merge sort of each bucket. */
XpCurvePoint *xp_curve_order(XpEnv *env, const double *points, size_t count, size_t stride)
{
    XpBox box = plan_box(points, count, stride);
    double per_side = 1 / xp_box_side(&box);
    int shift = 64 - XP_CLAMP(ilogb((double)count) - 3, 1, MOST_BUCKET_BITS);
    size_t buckets = (size_t)1 << (64 - shift);
    uint32_t *ends = XP_NEW_ZERO(env, uint32_t, buckets + 1);
    XpCurvePoint *order = xp_fault_in(env, XP_NEW(env, XpCurvePoint, count), count * sizeof *order);

    for (size_t i = 0; i < count; i++, xp_tick(env, 1))
        ends[(morton_key(points + i * stride, &box, per_side) >> shift) + 1]++;
    for (size_t bucket = 0; bucket < buckets; bucket++)
        ends[bucket + 1] += ends[bucket];
    for (size_t i = 0; i < count; i++, xp_tick(env, 1)) {
        uint64_t key = morton_key(points + i * stride, &box, per_side);

        order[ends[key >> shift]++] = (XpCurvePoint){key, i};
    }
    for (size_t bucket = 0, start = 0; bucket < buckets; start = ends[bucket++])
        xp_sort(env, order + start, ends[bucket] - start, sizeof *order, key_order);
    break_ties(env, order, count, points, stride);
    xp_free(ends);
    return order;
}

/* The outer triangle stands well clear of the points, even if they are an ulp apart. */
static void add_outer_corners(XpCdt *cdt, const XpBox *box)
{
    static const double corners[3][2] = {{-3, -2}, {4, -2}, {0.5, 5}};
    double size = xp_box_side(box) + (fabs(box->lo[0]) + fabs(box->lo[1])) * 0x1p-40 + 0x1p-1000;

    for (uint32_t i = 0; i < 3; i++) {
        XpCdtPoint *p = XP_PUSH(cdt->env, cdt->points);

        *p = (XpCdtPoint){.out = 2 * i};
        for (int k = 0; k < 2; k++)
            p->uv[k] = xp_narrow(cdt->env, box->lo[k] + corners[i][k] * size);
    }
}

uint32_t *xp_cdt_begin_plan(XpCdt *cdt, const double *points, size_t count, int dims)
{
    XpEnv *env = cdt->env;
    XpBox box = plan_box(points, count, dims);

    begin(cdt, NULL);
    (void)XP_RESERVE(env, cdt->points, XP_OUTER_CORNERS + count + count / 16);
    add_outer_corners(cdt, &box);
    cdt->snap = SNAP_ULPS * xp_box_ulp(&box);

    XpCurvePoint *order = xp_curve_order(env, points, count, dims);
    uint32_t *indices = XP_NEW(env, uint32_t, count);

    for (size_t i = 0; i < count; i++, xp_tick(env, 1)) {
        const double *p = points + (size_t)order[i].index * dims;

        __builtin_prefetch(points + (size_t)order[XP_MIN(i + 16, count - 1)].index * dims);
        if (!xp_point_equal(p, XP_LAST(cdt->points).uv, 2))
            *XP_PUSH(env, cdt->points) = (XpCdtPoint){.uv = {p[0], p[1]}};
        indices[order[i].index] = cdt->points.count - 1;
    }
    xp_free(order);
    (void)XP_RESERVE(env, cdt->half_edges, 6 * (cdt->points.count + cdt->points.count / 16));
    return indices;
}

/* In space, most zeroes are known from how the points were made. */
int xp_cdt_exact_turn(XpCdt *cdt, uint32_t a, uint32_t b, uint32_t c)
{
    const XpCdtPoint *p = cdt->points.at;
    XpCdtSpacePoint *s = cdt->space_points.at;

    if (a == b || b == c || a == c || p[a].sides & p[b].sides & p[c].sides)
        return 0;
    if (!cdt->triangle)
        return xp_orient2d(p[a].uv, p[b].uv, p[c].uv, XP_Z);
    for (const uint32_t *line = s[a].lines; line < s[a].lines + XP_POINT_LINES && *line; line++)
        if (xp_cdt_is_on_line(&s[b], *line - 1) && xp_cdt_is_on_line(&s[c], *line - 1))
            return 0;
    xp_tick(cdt->env, 8);
    return xp_indirect_orient2d(&s[a].exact, &s[b].exact, &s[c].exact, cdt->axis) * cdt->turn;
}

/* The points that each line goes through are on either side of the other. */
static uint32_t add_space_crossing(XpCdt *cdt, uint32_t first, uint32_t second)
{
    const XpCdtSegment *s = &cdt->segments.at[first], *t = &cdt->segments.at[second];
    const XpCdtSegment *line = s->plane ? t : s, *other = s->plane ? s : t;
    XpImplicitPoint x = {line->through[0], line->through[1], {other->through[0], other->through[1]},
                         XP_AT_LINE,       cdt->axis,        3};

    if (line->plane)
        x = (XpImplicitPoint){.cut = {cdt->triangle, line->plane, other->plane}, .type = XP_AT_PLANES, .dims = 3};
    else if (other->plane)
        x = (XpImplicitPoint){x.from, x.to, {other->plane, other->plane + 3, other->plane + 6}, XP_AT_PLANE, 0, 3};

    XpCdtSpacePoint *p = next_point(cdt, &x);
    uint32_t index = keep_point(cdt, p, 0);

    xp_cdt_note_line(p, first);
    xp_cdt_note_line(p, second);
    return index;
}

/* Sets where the line through the second crosses the first, if it does. */
static bool round_crossing(XpCdt *cdt, XpCdtPart s, XpCdtPart t, double *uv)
{
    const XpCdtPoint *p = cdt->points.at;

    if (xp_cdt_turn(cdt, t.from, t.to, s.from) * xp_cdt_turn(cdt, t.from, t.to, s.to) >= 0)
        return false;
    xp_implicit_round(&(XpImplicitPoint){p[s.from].uv, p[s.to].uv, {p[t.from].uv, p[t.to].uv}, XP_AT_LINE, XP_Z, 2},
                      uv);
    return true;
}

static XpCdtPart whole_of(const XpCdt *cdt, XpCdtPart part)
{
    return (XpCdtPart){cdt->segments.at[part.segment].from, cdt->segments.at[part.segment].to, part.segment};
}

static bool is_in_box(const XpCdt *cdt, XpCdtPart part, const double *uv)
{
    const double *from = cdt->points.at[part.from].uv, *to = cdt->points.at[part.to].uv;

    return uv[0] == XP_MEDIAN(from[0], to[0], uv[0]) && uv[1] == XP_MEDIAN(from[1], to[1], uv[1]);
}

static long double square_between(const double *p, const double *q)
{
    return ((long double)p[0] - q[0]) * ((long double)p[0] - q[0]) +
           ((long double)p[1] - q[1]) * ((long double)p[1] - q[1]);
}

/* Of a point from a part's line, if it would split that into two shorter parts; else infinity. */
static long double detour_to(const XpCdt *cdt, XpCdtPart part, uint32_t point)
{
    const double *p = cdt->points.at[part.from].uv, *q = cdt->points.at[part.to].uv, *x = cdt->points.at[point].uv;
    long double square = square_between(p, q);

    if (square_between(p, x) >= square || square_between(x, q) >= square)
        return INFINITY;
    return fabsl(((long double)q[0] - p[0]) * ((long double)x[1] - p[1]) -
                 ((long double)q[1] - p[1]) * ((long double)x[0] - p[0])) /
           sqrtl(square);
}

/*
 * In plan, segments that run together within rounding would cross again at each new bend. So a part goes by an end of
 * the other if that is so near, and makes no new point. Otherwise the whole segments' crossing is preferred, which is
 * the same for all that pass through one point. Either way a split leaves shorter parts, so splitting ends.
 */
uint32_t xp_cdt_add_crossing(XpCdt *cdt, XpCdtPart first, XpCdtPart second)
{
    if (cdt->triangle)
        return add_space_crossing(cdt, first.segment, second.segment);

    uint32_t ends[] = {first.from, first.to, second.from, second.to}, nearest = cdt->points.count;
    long double least = cdt->snap;
    XpCdtPoint x = {0};

    for (int i = 0; i < 4; i++) {
        long double detour = detour_to(cdt, i < 2 ? second : first, ends[i]);

        nearest = detour < least ? ends[i] : nearest;
        least = fminl(least, detour);
    }
    if (nearest < cdt->points.count)
        return nearest;
    if (!round_crossing(cdt, whole_of(cdt, first), whole_of(cdt, second), x.uv) || !is_in_box(cdt, first, x.uv) ||
        !is_in_box(cdt, second, x.uv))
        round_crossing(cdt, first, second, x.uv);
    *XP_PUSH(cdt->env, cdt->points) = x;
    return nearest;
}
