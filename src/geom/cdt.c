#include "geom/cdt_points.h"

#define XP_REAL double
#define XP_ABS fabs
#include "exact/error_bounds.h"

#define FROM(h) (cdt->half_edges.at[h].from)
#define TO(h) FROM((h) ^ 1)
#define NEXT(h) (cdt->half_edges.at[h].next)
#define APEX(h) TO(NEXT(h))

void xp_cdt_add_segment(XpCdt *cdt, XpCdtSegment segment)
{
    XP_ASSERT(segment.from != segment.to);
    if (cdt->triangle) {
        xp_cdt_note_line(&cdt->space_points.at[segment.from], cdt->segments.count);
        xp_cdt_note_line(&cdt->space_points.at[segment.to], cdt->segments.count);
    }
    *XP_PUSH(cdt->env, cdt->segments) = segment;
}

/*
 * Each difference is within 2e of the true one, for e the error of any `uv`, so the determinant is within
 * 2e (|ux| + |uy| + |vx| + |vy|) + 8e^2 of that which xp_estimate_cross bounds. 3 and 9 cover the rounding of that.
 */
XP_INLINE int turn(XpCdt *cdt, uint32_t a, uint32_t b, uint32_t c)
{
    const double *p = cdt->points.at[a].uv, *q = cdt->points.at[b].uv, *r = cdt->points.at[c].uv;
    double ux = q[0] - p[0], uy = q[1] - p[1], vx = r[0] - p[0], vy = r[1] - p[1];
    XpEstimate e = xp_estimate_cross(ux, uy, vx, vy);
    double bound = e.bound + cdt->error * (3 * (fabs(ux) + fabs(uy) + fabs(vx) + fabs(vy)) + 9 * cdt->error);

    if (fabs(e.value) > bound && xp_filtering())
        return e.value > 0 ? 1 : -1;
    return xp_cdt_exact_turn(cdt, a, b, c);
}

int xp_cdt_turn(XpCdt *cdt, uint32_t a, uint32_t b, uint32_t c)
{
    return turn(cdt, a, b, c);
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
XP_INLINE void flip(XpCdt *cdt, uint32_t h)
{
    uint32_t bc = NEXT(h), ca = NEXT(bc), ad = NEXT(h ^ 1), db = NEXT(ad);

    cdt->points.at[FROM(ad)].out = ad;
    cdt->points.at[FROM(bc)].out = bc;
    FROM(h) = FROM(db);
    FROM(h ^ 1) = FROM(ca);
    link_triangle(cdt, h, ca, ad);
    link_triangle(cdt, h ^ 1, db, bc);
}

static bool is_convex(XpCdt *cdt, uint32_t h)
{
    uint32_t c = APEX(h), d = APEX(h ^ 1);

    return xp_cdt_turn(cdt, d, c, FROM(h)) > 0 && xp_cdt_turn(cdt, c, d, TO(h)) > 0;
}

/*
 * Is the edge surely not Delaunay, by `plain` coordinates? Those are the same however a point was made, and with any
 * filter. Each such flip lowers the sum of the signed volumes under the lifted triangles, so flipping ends.
 */
static bool needs_flip_in_space(XpCdt *cdt, uint32_t h)
{
    const XpCdtSpacePoint *p = cdt->space_points.at;
    XpEstimate e = xp_estimate_incircle(p[FROM(h)].plain, p[TO(h)].plain, p[APEX(h)].plain, p[APEX(h ^ 1)].plain);

    return e.value > e.bound && is_convex(cdt, h);
}

static const double *greater(const double *p, const double *q)
{
    return xp_point_compare(p, q, 2) > 0 ? p : q;
}

/* Of four points on a circle, the greatest is lifted a little higher (Simulation of Simplicity), and is on no diagonal.
 */
XP_INLINE bool needs_flip_in_plan(const XpCdt *cdt, uint32_t h)
{
    const XpCdtPoint *p = cdt->points.at;
    const double *a = p[FROM(h)].uv, *b = p[TO(h)].uv, *c = p[APEX(h)].uv, *d = p[APEX(h ^ 1)].uv;
    XpEstimate e = xp_estimate_incircle(a, b, c, d);

    if (fabs(e.value) > e.bound && xp_filtering())
        return e.value > 0;

    int sign = xp_incircle(a, b, c, d);

    return (sign ? sign : xp_point_compare(greater(a, b), greater(c, d), 2)) > 0;
}

/* Lawson's flips, on the suspects and on what those put in doubt. The edges at a new point are never in doubt. */
static void legalize(XpCdt *cdt, bool faces_new_point)
{
    while (cdt->suspects.count) {
        uint32_t h = cdt->suspects.at[--cdt->suspects.count];

        xp_tick(cdt->env, 1);
        if (cdt->half_edges.at[h].cover || !(cdt->triangle ? needs_flip_in_space(cdt, h) : needs_flip_in_plan(cdt, h)))
            continue;
        flip(cdt, h);
        suspect(cdt, NEXT(NEXT(h)));
        suspect(cdt, NEXT(h ^ 1));
        if (!faces_new_point) {
            suspect(cdt, NEXT(h));
            suspect(cdt, NEXT(NEXT(h ^ 1)));
        }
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

/*
 * A stochastic walk (Devillers, Pion and Teillaud) from the triangle of an inner half-edge, which ends in any
 * triangulation. Returns the point, or the one that is at its place already.
 */
static uint32_t insert_point(XpCdt *cdt, uint32_t point, uint32_t h)
{
    for (bool entered = false;; entered = true, h ^= 1) {
        uint32_t edges[3] = {NEXT(h), NEXT(NEXT(h)), h}, on[3];
        int i = 0, side = 1, zeroes = 0, first = (int)(xp_hash(0, cdt->random++) & 1);

        XP_ASSERT(!cdt->half_edges.at[h].is_outer);
        xp_tick(cdt->env, 1);
        for (; i < 3 - entered && side >= 0; i++) {
            on[zeroes] = h = edges[i < 2 ? i ^ first : i];
            side = turn(cdt, FROM(h), TO(h), point);
            zeroes += side == 0;
        }
        if (side < 0)
            continue;
        if (zeroes == 2)
            return NEXT(on[0]) == on[1] ? FROM(on[1]) : FROM(on[0]);
        if (zeroes)
            split_edge(cdt, on[0], point);
        else
            split_triangle(cdt, h, point);
        legalize(cdt, true);
        return point;
    }
}

/*
 * A biased insertion order (Amenta, Choi and Rote): rounds of doubling size, each along a curve. That keeps both the
 * walks and the flips short, however the points lie. Without an `order` they are in that of the curve already.
 */
static void insert_points(XpCdt *cdt, const XpCurvePoint *order, size_t count)
{
    uint32_t last = 0; /* its `out` is an inner half-edge, as that of any point in a triangle is */
    size_t step = 1;

    while (2 * step <= count)
        step *= 2;
    for (; step > 0; step /= 2)
        for (size_t i = step - 1; i < count; i += 2 * step)
            last = insert_point(cdt, XP_OUTER_CORNERS + (order ? order[i].index : i), cdt->points.at[last].out);
}

/* The half-edge runs with the segment. */
static void cover(XpCdt *cdt, uint32_t h, uint32_t segment)
{
    *XP_PUSH(cdt->env, cdt->covers) = (XpCdtCover){segment, cdt->half_edges.at[h].cover, h & 1};
    cdt->half_edges.at[h].cover = cdt->half_edges.at[h ^ 1].cover = cdt->covers.count - 1;
}

/* Notes in a point which side of the part it is on, and returns that. */
static int side_of(XpCdt *cdt, XpCdtPart part, uint32_t point)
{
    XpCdtSpacePoint *p = cdt->triangle ? &cdt->space_points.at[point] : NULL;
    int side = p && xp_cdt_is_on_line(p, part.segment) ? 0 : xp_cdt_turn(cdt, part.from, part.to, point);

    if (p && side == 0)
        xp_cdt_note_line(p, part.segment);
    cdt->points.at[point].side = (int8_t)side;
    return side;
}

/*
 * Turns about a point of the part, to find how the part leaves it. Returns the half-edge that it runs along, or else
 * sets `crosses` and returns the first that it crosses, from right to left.
 */
static uint32_t find_way_out(XpCdt *cdt, XpCdtPart part, uint32_t point, bool *crosses)
{
    uint32_t start = cdt->points.at[point].out, h = start;

    *crosses = false;
    do {
        if (TO(h) == part.to)
            return h;
        xp_tick(cdt->env, 1);
    } while ((h = NEXT(h ^ 1)) != start);
    for (;; h = NEXT(h ^ 1)) {
        if (cdt->half_edges.at[h].is_outer)
            continue;

        int right = side_of(cdt, part, TO(h)), left = right > 0 ? -1 : side_of(cdt, part, APEX(h));

        *crosses = right < 0 && left > 0;
        if (right < left && left >= 0)
            return *crosses ? NEXT(h) : right == 0 ? h : NEXT(NEXT(h)) ^ 1;
    }
}

#define BLOCKED UINT32_MAX

/*
 * Lists the edges that the part crosses, from that one on, up to a point that is on it. Returns that point; or BLOCKED,
 * with the edge of another segment in `h`.
 */
static uint32_t list_crossed(XpCdt *cdt, XpCdtPart part, uint32_t *h)
{
    for (cdt->crossed.count = 0; !cdt->half_edges.at[*h].cover;) {
        uint32_t apex = APEX(*h ^ 1);
        int side = side_of(cdt, part, apex);

        xp_tick(cdt->env, 1);
        *XP_PUSH(cdt->env, cdt->crossed) = *h;
        if (side == 0)
            return apex;
        *h = side > 0 ? NEXT(*h ^ 1) : NEXT(NEXT(*h ^ 1));
    }
    return BLOCKED;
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

static void queue_by_way_of(XpCdt *cdt, XpCdtPart part, uint32_t point)
{
    *XP_PUSH(cdt->env, cdt->parts) = (XpCdtPart){point, part.to, part.segment};
    *XP_PUSH(cdt->env, cdt->parts) = (XpCdtPart){part.from, point, part.segment};
}

/* A rounded crossing need not be on the edge. So that edge is set free, and all its segments go by way of the point. */
static void reroute(XpCdt *cdt, XpCdtPart part, uint32_t h, uint32_t crossing)
{
    uint32_t from = FROM(h), to = TO(h), covers = cdt->half_edges.at[h].cover;
    bool is_new = crossing != part.from && crossing != part.to;

    if (crossing == from || crossing == to)
        return queue_by_way_of(cdt, part, crossing);
    cdt->half_edges.at[h].cover = cdt->half_edges.at[h ^ 1].cover = 0;
    suspect(cdt, h);
    legalize(cdt, false);

    uint32_t point = is_new ? insert_point(cdt, crossing, h) : crossing;

    cdt->points.count -= point != crossing;
    queue_by_way_of(cdt, part, point);
    for (const XpCdtCover *c = cdt->covers.at + covers; c != cdt->covers.at; c = cdt->covers.at + c->next)
        queue_by_way_of(
            cdt, xp_cdt_way(c, h) > 0 ? (XpCdtPart){from, to, c->segment} : (XpCdtPart){to, from, c->segment}, point);
}

static void insert_part(XpCdt *cdt, XpCdtPart part)
{
    for (uint32_t point = part.from; point != part.to;) {
        bool crosses;
        uint32_t h = find_way_out(cdt, part, point, &crosses), reached = crosses ? list_crossed(cdt, part, &h) : TO(h);

        if (reached == BLOCKED) {
            XpCdtPart rest = {point, part.to, part.segment};
            XpCdtPart other = {FROM(h), TO(h), cdt->covers.at[cdt->half_edges.at[h].cover].segment};

            reached = xp_cdt_add_crossing(cdt, rest, other);
            if (!cdt->triangle)
                return reroute(cdt, rest, h, reached);
            split_edge(cdt, h, reached);
        }
        if (crosses) {
            cdt->points.at[point].side = 0;
            flip_crossed(cdt);
            for (h = cdt->points.at[point].out; TO(h) != reached;)
                h = NEXT(h ^ 1);
        }
        cover(cdt, h, part.segment);
        point = reached;
        legalize(cdt, false);
    }
}

/* A few points in space come as their segments did, each next to the last. */
static void insert_all_points(XpCdt *cdt)
{
    size_t count = cdt->points.count - XP_OUTER_CORNERS;

    if (!cdt->triangle) {
        insert_points(cdt, NULL, count);
    } else if (count > XP_FEW_POINTS) {
        XpCurvePoint *order = xp_curve_order(cdt->env, cdt->space_points.at[XP_OUTER_CORNERS].plain, count,
                                             sizeof(XpCdtSpacePoint) / sizeof(double));

        insert_points(cdt, order, count);
        xp_free(order);
    } else {
        for (uint32_t point = XP_OUTER_CORNERS, last = 0; point < cdt->points.count; point++)
            last = insert_point(cdt, point, cdt->points.at[last].out);
    }
}

void xp_cdt_build(XpCdt *cdt)
{
    if (!cdt->has_inserted_points)
        insert_all_points(cdt);
    cdt->has_inserted_points = true;
    for (; cdt->inserted_segments < cdt->segments.count; cdt->inserted_segments++) {
        const XpCdtSegment *s = &cdt->segments.at[cdt->inserted_segments];

        insert_part(cdt, (XpCdtPart){s->from, s->to, cdt->inserted_segments});
        while (cdt->parts.count)
            insert_part(cdt, cdt->parts.at[--cdt->parts.count]);
    }
}

void xp_cdt_release(XpCdt *cdt)
{
    XP_RELEASE(cdt->points);
    XP_RELEASE(cdt->space_points);
    XP_RELEASE(cdt->segments);
    XP_RELEASE(cdt->parts);
    XP_RELEASE(cdt->half_edges);
    XP_RELEASE(cdt->covers);
    xp_map_release(&cdt->by_position);
    XP_RELEASE(cdt->crossed);
    XP_RELEASE(cdt->suspects);
}
