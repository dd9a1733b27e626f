#include "geom/cdt.h"

#include "geom/mesh.h"

#define XP_REAL double
#define XP_ABS fabs
#include "exact/error_bounds.h"

#define FEW_POINTS 24

#define FROM(h) (cdt->half_edges.at[h].from)
#define TO(h) FROM((h) ^ 1)
#define NEXT(h) (cdt->half_edges.at[h].next)
#define APEX(h) TO(NEXT(h))

/* A `uv` has two roundings, each of at most u (|plain| + |rest|), and the point's own error. */
static uint32_t keep_point(XpCdt *cdt, XpCdtPoint *p, unsigned sides)
{
    for (int k = 0; k < 2; k++) {
        int axis = k == (cdt->turn < 0) ? XP_VIEW_U(cdt->axis) : XP_VIEW_V(cdt->axis);
        double plain = p->exact.fine.at[axis] - cdt->triangle[axis], rest = p->exact.fine.rest[axis];
        double error = (fabs(plain) + fabs(rest)) * 0x1p-51 + p->exact.error;

        p->plain[k] = plain;
        p->uv[k] = plain + rest;
        cdt->error = XP_MAX(cdt->error, error);
    }
    memset(p->lines, 0, sizeof p->lines);
    p->sides = sides;
    return cdt->points.count++;
}

/* Evaluates a point just past the end of the list. */
static XpCdtPoint *next_point(XpCdt *cdt, const XpImplicitPoint *point)
{
    XpCdtPoint *p = XP_RESERVE(cdt->env, cdt->points, 1);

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
    cdt->triangle = triangle;
    cdt->points.count = cdt->segments.count = cdt->half_edges.count = cdt->covers.count = 0;
    cdt->error = 0;
    cdt->random = 0;
    xp_map_clear(&cdt->by_position);
    choose_view(cdt, triangle);
    (void)XP_PUSH(cdt->env, cdt->covers);
    for (uint32_t i = 0; i < 3; i++) {
        XpImplicitPoint corner = xp_implicit_vertex(triangle + (size_t)3 * i, NULL, NULL, 3);
        XpCdtPoint *p = next_point(cdt, &corner);
        XpCdtHalfEdge *pair = XP_EXTEND(cdt->env, cdt->half_edges, 2);

        keep_point(cdt, p, 1U << i | 1U << (i + 2) % 3);
        p->out = 2 * i;
        pair[0] = (XpCdtHalfEdge){.from = i, .next = 2 * ((i + 1) % 3)};
        pair[1] = (XpCdtHalfEdge){.from = (i + 1) % 3, .next = 2 * ((i + 2) % 3) + 1, .is_outer = true};
    }
}

/* An edge that pierces the triangle comes up once for each of its faces. */
static bool is_same_piercing(const XpImplicitPoint *p, const XpImplicitPoint *q)
{
    return p->type == XP_AT_PLANE && q->type == XP_AT_PLANE && p->cut[0] == q->cut[0] &&
           ((xp_point_equal(p->from, q->to, 3) && xp_point_equal(p->to, q->from, 3)) ||
            (xp_point_equal(p->from, q->from, 3) && xp_point_equal(p->to, q->to, 3)));
}

static bool is_same_point(XpCdtPoint *p, XpCdtPoint *q)
{
    return xp_point_equal(p->exact.fine.at, q->exact.fine.at, 3) &&
           (is_same_piercing(&p->exact.implicit, &q->exact.implicit) || xp_indirect_equal(&p->exact, &q->exact));
}

/* Among the first few points by a scan, and among the rest by a hash. Returns its index, or where it will be. */
static uint32_t find_point(XpCdt *cdt, XpCdtPoint *p)
{
    uint32_t count = cdt->points.count;

    for (uint32_t i = 3; i < XP_MIN(count, FEW_POINTS); i++)
        if (is_same_point(p, &cdt->points.at[i]))
            return i;
    for (uint64_t key = xp_point_hash(p->exact.fine.at, 3); count >= FEW_POINTS; key++) {
        uint32_t *index = xp_map_at(cdt->env, &cdt->by_position, key);

        if (!*index)
            return *index = count;
        if (is_same_point(p, &cdt->points.at[*index]))
            return *index;
    }
    return count;
}

uint32_t xp_cdt_add_point(XpCdt *cdt, const XpImplicitPoint *point, unsigned sides)
{
    if (sides & (sides - 1))
        return sides == 5 ? 0 : sides == 3 ? 1 : 2;
    for (uint32_t i = 3; !sides && i < XP_MIN(cdt->points.count, FEW_POINTS); i++)
        if (is_same_piercing(point, &cdt->points.at[i].exact.implicit))
            return i;

    XpCdtPoint *p = next_point(cdt, point);
    uint32_t index = find_point(cdt, p);

    return index < cdt->points.count ? index : keep_point(cdt, p, sides);
}

static bool is_on_line(const XpCdtPoint *p, uint32_t line)
{
    return p->lines[0] == line || p->lines[1] == line || p->lines[2] == line;
}

static void note_line(XpCdtPoint *p, uint32_t segment)
{
    if (!is_on_line(p, segment + 1))
        p->lines[!p->lines[0] ? 0 : !p->lines[1] ? 1 : 2] = segment + 1;
}

void xp_cdt_add_segment(XpCdt *cdt, XpCdtSegment segment)
{
    XP_ASSERT(segment.from != segment.to);
    note_line(&cdt->points.at[segment.from], cdt->segments.count);
    note_line(&cdt->points.at[segment.to], cdt->segments.count);
    *XP_PUSH(cdt->env, cdt->segments) = segment;
}

/*
 * The filter, which gives 0 if it is unsure. Each difference is within 2e of the true one, for e the error of any `uv`,
 * so the determinant is within 2e (|ux| + |uy| + |vx| + |vy|) + 8e^2 of that which xp_estimate_cross bounds. 3 and 9
 * cover the rounding of that.
 */
XP_INLINE int sure_turn(const XpCdt *cdt, const XpCdtPoint *a, const XpCdtPoint *b, const XpCdtPoint *c)
{
    double ux = b->uv[0] - a->uv[0], uy = b->uv[1] - a->uv[1], vx = c->uv[0] - a->uv[0], vy = c->uv[1] - a->uv[1];
    XpEstimate e = xp_estimate_cross(ux, uy, vx, vy);
    double bound = e.bound + cdt->error * (3 * (fabs(ux) + fabs(uy) + fabs(vx) + fabs(vy)) + 9 * cdt->error);

    return (e.value > bound) - (-e.value > bound);
}

/* Most zeroes are known from how the points were made. */
static int exact_turn(XpCdt *cdt, XpCdtPoint *a, XpCdtPoint *b, XpCdtPoint *c)
{
    if (a == b || b == c || a == c || a->sides & b->sides & c->sides)
        return 0;
    for (int i = 0; i < XP_POINT_LINES && a->lines[i]; i++)
        if (is_on_line(b, a->lines[i]) && is_on_line(c, a->lines[i]))
            return 0;
    xp_tick(cdt->env, 8);
    return xp_indirect_orient2d(&a->exact, &b->exact, &c->exact, cdt->axis) * cdt->turn;
}

int xp_cdt_turn(XpCdt *cdt, uint32_t a, uint32_t b, uint32_t c)
{
    XpCdtPoint *p = cdt->points.at;
    int sign = xp_filtering() ? sure_turn(cdt, &p[a], &p[b], &p[c]) : 0;

    return sign ? sign : exact_turn(cdt, &p[a], &p[b], &p[c]);
}

/* Returns the half-edge from a to b. */
XP_INLINE uint32_t add_edge(XpCdt *cdt, uint32_t a, uint32_t b)
{
    XpCdtHalfEdge *pair = XP_EXTEND(cdt->env, cdt->half_edges, 2);

    pair[0] = (XpCdtHalfEdge){.from = a};
    pair[1] = (XpCdtHalfEdge){.from = b};
    return cdt->half_edges.count - 2;
}

XP_INLINE void link_triangle(XpCdt *cdt, uint32_t e, uint32_t f, uint32_t g)
{
    NEXT(e) = f;
    NEXT(f) = g;
    NEXT(g) = e;
}

XP_INLINE void suspect(XpCdt *cdt, uint32_t h)
{
    if (!cdt->half_edges.at[h].cover && !cdt->half_edges.at[h ^ 1].is_outer)
        *XP_PUSH(cdt->env, cdt->suspects) = h;
}

/* Turns the diagonal of the quadrilateral around it, so that it runs from its twin's apex to its own. */
static void flip(XpCdt *cdt, uint32_t h)
{
    uint32_t bc = NEXT(h), ca = NEXT(bc), ad = NEXT(h ^ 1), db = NEXT(ad);

    cdt->points.at[FROM(ad)].out = ad;
    cdt->points.at[FROM(bc)].out = bc;
    FROM(h) = FROM(db);
    FROM(h ^ 1) = FROM(ca);
    link_triangle(cdt, h, ca, ad);
    link_triangle(cdt, h ^ 1, db, bc);
}

/*
 * Is d surely in the circle through a, b and c? This goes by `plain` coordinates, which are the same
 * however a point was made, and with any filter. The bound is Shewchuk's 10u, with room to spare. Each such flip lowers
 * the sum of the signed volumes under the lifted triangles, so flipping ends.
 */
static bool is_in_circle(const double *a, const double *b, const double *c, const double *d)
{
    double ax = a[0] - d[0], ay = a[1] - d[1], bx = b[0] - d[0], by = b[1] - d[1], cx = c[0] - d[0], cy = c[1] - d[1];
    double la = ax * ax + ay * ay, lb = bx * bx + by * by, lc = cx * cx + cy * cy;
    double value = la * (bx * cy - cx * by) + lb * (cx * ay - ax * cy) + lc * (ax * by - bx * ay);

    return value > (la * (lb + lc) + lb * lc) * 0x1p-48 + 0x1p-900;
}

static bool is_convex(XpCdt *cdt, uint32_t h)
{
    uint32_t c = APEX(h), d = APEX(h ^ 1);

    return xp_cdt_turn(cdt, d, c, FROM(h)) > 0 && xp_cdt_turn(cdt, c, d, TO(h)) > 0;
}

/* Lawson's flips, on the suspects and on what those flips put in doubt. */
static void legalize(XpCdt *cdt)
{
    const XpCdtPoint *p = cdt->points.at;

    while (cdt->suspects.count) {
        uint32_t h = cdt->suspects.at[--cdt->suspects.count];

        xp_tick(cdt->env, 1);
        if (cdt->half_edges.at[h].cover ||
            !is_in_circle(p[FROM(h)].plain, p[TO(h)].plain, p[APEX(h)].plain, p[APEX(h ^ 1)].plain) ||
            !is_convex(cdt, h))
            continue;
        flip(cdt, h);
        suspect(cdt, NEXT(NEXT(h)));
        suspect(cdt, NEXT(h ^ 1));
    }
}

static void split_triangle(XpCdt *cdt, uint32_t h, uint32_t point)
{
    uint32_t sides[] = {h, NEXT(h), NEXT(NEXT(h))}, spokes[3];

    for (int i = 0; i < 3; i++)
        spokes[i] = add_edge(cdt, point, FROM(sides[i]));
    for (int i = 0; i < 3; i++) {
        link_triangle(cdt, sides[i], spokes[(i + 1) % 3] ^ 1, spokes[i]);
        suspect(cdt, sides[i]);
    }
    cdt->points.at[point].out = spokes[0];
}

/* Halves the triangle of a half-edge that is now two, `first` and `second`. `after` followed it. */
static void halve_triangle(XpCdt *cdt, uint32_t first, uint32_t second, uint32_t after)
{
    uint32_t before = NEXT(after), spoke = add_edge(cdt, FROM(second), FROM(before));

    link_triangle(cdt, first, spoke, before);
    link_triangle(cdt, second, after, spoke ^ 1);
    suspect(cdt, before);
    suspect(cdt, after);
}

/* The inner half-edge h keeps its far end. The new edge has the same parity, and so can share its covers. */
static void split_edge(XpCdt *cdt, uint32_t h, uint32_t point)
{
    uint32_t start = add_edge(cdt, 0, 0) | (h & 1), after = NEXT(h), twin_after = NEXT(h ^ 1);

    XP_ASSERT(!cdt->half_edges.at[h].is_outer);
    cdt->half_edges.at[start] = cdt->half_edges.at[h];
    cdt->half_edges.at[start ^ 1] = cdt->half_edges.at[h ^ 1];
    FROM(h) = FROM(start ^ 1) = point;
    cdt->points.at[FROM(start)].out = start;
    cdt->points.at[point].out = h;
    halve_triangle(cdt, start, h, after);
    if (cdt->half_edges.at[h ^ 1].is_outer)
        NEXT(h ^ 1) = start ^ 1;
    else
        halve_triangle(cdt, h ^ 1, start ^ 1, twin_after);
}

/* A stochastic walk (Devillers, Pion and Teillaud) from the triangle of an inner half-edge. It ends in any
 * triangulation. */
static void insert_point(XpCdt *cdt, uint32_t point, uint32_t h)
{
    for (bool entered = false;; entered = true) {
        uint32_t edges[3] = {NEXT(h), NEXT(NEXT(h)), h}, on = UINT32_MAX;
        int i = 0, turn = 1, first = (int)(xp_hash(0, cdt->random++) & 1);

        xp_tick(cdt->env, 1);
        for (; i < 3 - entered && turn >= 0; i++) {
            h = edges[i < 2 ? i ^ first : i];
            turn = xp_cdt_turn(cdt, FROM(h), TO(h), point);
            on = turn == 0 ? h : on;
        }
        if (turn < 0) {
            h ^= 1;
            XP_ASSERT(!cdt->half_edges.at[h].is_outer);
        } else if (on != UINT32_MAX) {
            return split_edge(cdt, on, point);
        } else {
            return split_triangle(cdt, h, point);
        }
    }
}

/* Any point in a triangle has an inner half-edge as its `out`. */
static void insert_points(XpCdt *cdt, const uint32_t *order, size_t count)
{
    uint32_t last = 0;
    size_t step = 1;

    while (2 * step <= count && order)
        step *= 2;
    for (; step > 0; step /= 2)
        for (size_t i = step - 1; i < count; i += order ? 2 * step : 1) {
            uint32_t point = order ? order[i] : 3 + i;

            insert_point(cdt, point, cdt->points.at[last].out);
            legalize(cdt);
            last = point;
        }
}

typedef struct Keyed {
    uint32_t key, point;
} Keyed;

static int key_order(const void *a, const void *b)
{
    return XP_COMPARE(((const Keyed *)a)->key, ((const Keyed *)b)->key);
}

static uint32_t spread_bits(double share)
{
    uint32_t x = share > 0 ? (uint32_t)(XP_MIN(share, 1.0) * UINT16_MAX) : 0;

    x = (x | x << 8) & 0x00ff00ff;
    x = (x | x << 4) & 0x0f0f0f0f;
    x = (x | x << 2) & 0x33333333;
    return (x | x << 1) & 0x55555555;
}

/*
 * A biased insertion order (Amenta, Choi and Rote): rounds of doubling size, each along a Morton curve. That keeps both
 * the walks and the flips short, however the points lie.
 */
static void insert_many_points(XpCdt *cdt)
{
    size_t count = cdt->points.count - 3;
    const XpCdtPoint *p = cdt->points.at + 3;
    Keyed *keys = XP_NEW(cdt->env, Keyed, count);
    uint32_t *order = XP_NEW(cdt->env, uint32_t, count);
    XpBox box = XP_EMPTY_BOX;

    for (size_t i = 0; i < count; i++) {
        XpBox own = xp_box_of(p[i].plain, 1, 2);

        xp_box_include(&box, &own);
    }
    for (size_t i = 0; i < count; i++)
        keys[i] = (Keyed){spread_bits((p[i].plain[0] - box.lo[0]) / (box.hi[0] - box.lo[0])) |
                              spread_bits((p[i].plain[1] - box.lo[1]) / (box.hi[1] - box.lo[1])) << 1,
                          3 + i};
    xp_sort(cdt->env, keys, count, sizeof *keys, key_order);
    for (size_t i = 0; i < count; i++)
        order[i] = keys[i].point;
    insert_points(cdt, order, count);
    xp_free(keys);
    xp_free(order);
}

/* The half-edge runs with the segment. */
static void cover(XpCdt *cdt, uint32_t h, uint32_t segment)
{
    *XP_PUSH(cdt->env, cdt->covers) = (XpCdtCover){segment, cdt->half_edges.at[h].cover, h & 1};
    cdt->half_edges.at[h].cover = cdt->half_edges.at[h ^ 1].cover = cdt->covers.count - 1;
}

/* Notes in a point which side of the segment it is on, and returns that. */
static int side_of(XpCdt *cdt, uint32_t segment, uint32_t point)
{
    const XpCdtSegment *s = &cdt->segments.at[segment];
    XpCdtPoint *p = &cdt->points.at[point];

    p->side = (int8_t)(is_on_line(p, segment + 1) ? 0 : xp_cdt_turn(cdt, s->from, s->to, point));
    if (p->side == 0)
        note_line(p, segment);
    return p->side;
}

/* Where two segments cross, inside both. So the points that a line goes through are on either side of the other. */
static uint32_t add_crossing(XpCdt *cdt, uint32_t first, uint32_t second)
{
    const XpCdtSegment *s = &cdt->segments.at[first], *t = &cdt->segments.at[second];
    const XpCdtSegment *line = s->plane ? t : s, *other = s->plane ? s : t;
    XpImplicitPoint x = {line->through[0], line->through[1], {other->through[0], other->through[1]},
                         XP_AT_LINE,       cdt->axis,        3};

    if (line->plane)
        x = (XpImplicitPoint){.cut = {cdt->triangle, line->plane, other->plane}, .type = XP_AT_PLANES, .dims = 3};
    else if (other->plane)
        x = (XpImplicitPoint){x.from, x.to, {other->plane, other->plane + 3, other->plane + 6}, XP_AT_PLANE, 0, 3};

    XpCdtPoint *p = next_point(cdt, &x);
    uint32_t index = keep_point(cdt, p, 0);

    note_line(p, first);
    note_line(p, second);
    p->side = 0;
    return index;
}

/*
 * Turns about a point of the segment, to find how the segment leaves it. Returns the half-edge that it runs along, or
 * else sets `crosses` and returns the first that it crosses, from right to left.
 */
static uint32_t find_way_out(XpCdt *cdt, uint32_t segment, uint32_t point, bool *crosses)
{
    uint32_t start = cdt->points.at[point].out, h = start;

    *crosses = false;
    do {
        if (TO(h) == cdt->segments.at[segment].to)
            return h;
        xp_tick(cdt->env, 1);
    } while ((h = NEXT(h ^ 1)) != start);
    for (;; h = NEXT(h ^ 1)) {
        if (cdt->half_edges.at[h].is_outer)
            continue;

        int right = side_of(cdt, segment, TO(h)), left = right > 0 ? -1 : side_of(cdt, segment, APEX(h));

        *crosses = right < 0 && left > 0;
        if (right < left && left >= 0)
            return *crosses ? NEXT(h) : right == 0 ? h : NEXT(NEXT(h)) ^ 1;
    }
}

/* Lists the edges that the segment crosses, from that one on, up to a point that is on it. Returns that point. */
static uint32_t list_crossed(XpCdt *cdt, uint32_t segment, uint32_t h)
{
    for (cdt->crossed.count = 0; !cdt->half_edges.at[h].cover;) {
        uint32_t apex = APEX(h ^ 1);
        int side = side_of(cdt, segment, apex);

        xp_tick(cdt->env, 1);
        *XP_PUSH(cdt->env, cdt->crossed) = h;
        if (side == 0)
            return apex;
        h = side > 0 ? NEXT(h ^ 1) : NEXT(NEXT(h ^ 1));
    }

    uint32_t point = add_crossing(cdt, segment, cdt->covers.at[cdt->half_edges.at[h].cover].segment);

    split_edge(cdt, h, point);
    return point;
}

/* Sloan's rounds: while edges cross the segment, some of them can be flipped. */
static void flip_crossed(XpCdt *cdt)
{
    const XpCdtPoint *p = cdt->points.at;

    while (cdt->crossed.count) {
        size_t kept = 0;

        XP_EACH_OF (h, cdt->crossed.at, cdt->crossed.count) {
            xp_tick(cdt->env, 1);
            if (is_convex(cdt, *h))
                flip(cdt, *h);
            if (p[FROM(*h)].side * p[TO(*h)].side < 0)
                cdt->crossed.at[kept++] = *h;
            else
                suspect(cdt, *h);
        }
        cdt->crossed.count = kept;
    }
}

static void insert_segment(XpCdt *cdt, uint32_t segment)
{
    for (uint32_t point = cdt->segments.at[segment].from; point != cdt->segments.at[segment].to;) {
        bool crosses;
        uint32_t h = find_way_out(cdt, segment, point, &crosses);

        if (crosses) {
            uint32_t reached = list_crossed(cdt, segment, h);

            cdt->points.at[point].side = 0;
            flip_crossed(cdt);
            for (h = cdt->points.at[point].out; TO(h) != reached;)
                h = NEXT(h ^ 1);
        }
        cover(cdt, h, segment);
        point = TO(h);
        legalize(cdt);
    }
}

void xp_cdt_build(XpCdt *cdt)
{
    if (cdt->points.count > FEW_POINTS)
        insert_many_points(cdt);
    else
        insert_points(cdt, NULL, cdt->points.count - 3);
    for (uint32_t segment = 0; segment < cdt->segments.count; segment++)
        insert_segment(cdt, segment);
}

void xp_cdt_release(XpCdt *cdt)
{
    XP_RELEASE(cdt->points);
    XP_RELEASE(cdt->segments);
    XP_RELEASE(cdt->half_edges);
    XP_RELEASE(cdt->covers);
    xp_map_release(&cdt->by_position);
    XP_RELEASE(cdt->crossed);
    XP_RELEASE(cdt->suspects);
}
