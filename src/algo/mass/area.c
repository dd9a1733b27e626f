#include "algo/mass/area.h"

#include "algo/mass/bounded.h"
#include "index/ray_index.h"
#include "geom/metric.h"

#define MIXED 2

/*
 * A region's own boundary. An edge's sign is 1 if the region is just to its left, -1 if to its right, 0 if on both
 * sides or neither, and MIXED if that changes along it. Of edges that coincide, only the first has a sign.
 */
typedef struct XpBoundary {
    long double area;
    XP_OFFSET(const XpPrimitivePair) pairs; /* of its edges that meet one another, both ways round, in order */
    size_t pair_count;
    int8_t signs[];
} Boundary;

/* The terms of one region's edges, where they lie in another. */
typedef struct Sum {
    XpAreaScratch *scratch;
    XpPrepared *region, *other;
    const Boundary *boundary;
    const double *origin;
    bool yields;  /* where the two boundaries coincide, the other's counts */
    bool precise; /* each edge's term is in float128 */
    bool any;
    XpFloat128 twice_area;
    long double twice_error; /* of those that are not */
    long double *length;     /* of the edges that are, is added to this unless it is NULL */
} Sum;

static XpEnv *env_of(const XpAreaScratch *s)
{
    return s->search->env;
}

static bool is_inside_on(const XpSpan *span, int side)
{
    return side == xp_perturbation_sign2d(span->start.from, span->start.to) ? span->inside : span->inside_across;
}

static int span_sign(const XpSpan *span)
{
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a segment has at least one span */
    return span->along ? 0 : is_inside_on(span, 1) - is_inside_on(span, -1);
}

static XpPairRange own_pairs(const Boundary *boundary)
{
    return (XpPairRange){XP_FOLLOW(boundary->pairs), boundary->pair_count};
}

/* Sets own_spans for an edge of positive length. */
static void classify_own(XpAreaScratch *s, XpPrepared *region, const Boundary *boundary, uint32_t primitive)
{
    xp_classify_segment(&s->classifier, xp_primitive_simplex(region->shapes, primitive), region,
                        xp_pairs_find(own_pairs(boundary), primitive), primitive, &s->own_spans);
}

/*
 * Twice the area of the triangle from the origin to the edge, with its small factor formed first. Unless the sum is
 * precise, a monomial meets 4 roundings of 2^-64.
 */
static XpFloat128 edge_term(Sum *sum, const double *p)
{
    const double *origin = sum->origin;

    if (sum->precise)
        return ((XpFloat128)p[0] - origin[0]) * ((XpFloat128)p[3] - p[1]) -
               ((XpFloat128)p[1] - origin[1]) * ((XpFloat128)p[2] - p[0]);

    long double left = ((long double)p[0] - origin[0]) * ((long double)p[3] - p[1]);
    long double right = ((long double)p[1] - origin[1]) * ((long double)p[2] - p[0]);

    sum->twice_error += (fabsl(left) + fabsl(right)) * 0x1p-61L;
    return left - right;
}

static int span_weight(const Sum *sum, int sign, const XpSpan *theirs)
{
    bool counts = !theirs || (sum->yields ? theirs->inside && theirs->inside_across : is_inside_on(theirs, sign));

    return counts ? sign : 0;
}

/* Adds an edge span by span: a merge of its spans in its own region, if it is MIXED, with `theirs`, if any. */
static void add_spans(Sum *sum, uint32_t primitive, const XpSpans *theirs)
{
    XpAreaScratch *s = sum->scratch;
    int sign = (int)sum->boundary->signs[primitive - sum->region->object->first_primitive];
    size_t i = 0, j = 0, own_count = 1, their_count = theirs ? theirs->count : 1;
    XpFloat128 from = 0, share = 0, gross = 0;

    if (sign == MIXED) {
        classify_own(s, sum->region, sum->boundary, primitive);
        own_count = s->own_spans.count;
    }
    for (bool more = true; more;) {
        const XpImplicitPoint *own_next = i + 1 < own_count ? &s->own_spans.at[i + 1].start : NULL;
        const XpImplicitPoint *their_next = j + 1 < their_count ? &theirs->at[j + 1].start : NULL;
        int order = !own_next ? 1 : !their_next ? -1 : xp_implicit_compare(own_next, their_next);
        int weight =
            span_weight(sum, sign == MIXED ? span_sign(&s->own_spans.at[i]) : sign, theirs ? &theirs->at[j] : NULL);

        more = own_next || their_next;

        XpFloat128 to = more ? xp_implicit_fine_fraction(order < 0 ? own_next : their_next) : 1;

        xp_tick(env_of(s), 1);
        if (weight)
            share += weight > 0 ? to - from : from - to;
        if (weight && sum->length)
            gross += to - from;
        sum->any |= weight != 0;
        from = to;
        i += order <= 0;
        j += order >= 0;
    }

    const double *p = xp_primitive_points(sum->region->shapes, primitive);

    sum->twice_area += share * edge_term(sum, p);
    if (sum->length)
        *sum->length += (long double)gross * xp_distance(p, p + 2, 2);
}

/*
 * Adds edges of one ring that lie wholly in the other region. A monomial meets 4 roundings of 2^-64, and the sum one
 * for each edge, so (count + 4) 2^-63 of `gross` bounds the error.
 */
static void add_edges(Sum *sum, uint32_t first, uint32_t end)
{
    const int8_t *sign = sum->boundary->signs + (first - sum->region->object->first_primitive);
    const double *p = xp_primitive_points(sum->region->shapes, first), *origin = sum->origin;
    long double twice_area = 0, gross = 0;
    bool any = false, mixed = false;

    /* No call in this loop, which would spill the sums. */
    for (uint32_t i = 0; i < end - first && !sum->precise; i++, p += 2) {
        if (sign[i] == MIXED) {
            mixed = true;
        } else if (sign[i]) {
            long double left = ((long double)p[0] - origin[0]) * ((long double)p[3] - p[1]);
            long double right = ((long double)p[1] - origin[1]) * ((long double)p[2] - p[0]);

            twice_area += sign[i] > 0 ? left - right : right - left;
            gross += fabsl(left) + fabsl(right);
            any = true;
        }
    }
    sum->twice_error += gross * (end - first + 4) * 0x1p-63L;
    sum->twice_area += twice_area;
    sum->any |= any;
    xp_tick(env_of(sum->scratch), (end - first) / 16);
    for (uint32_t i = 0; i < end - first && (mixed || sum->precise); i++)
        if (sign[i] == MIXED || (sign[i] && sum->precise))
            add_spans(sum, first + i, NULL);
}

static XpBoundedValue value_of(const Sum *sum)
{
    return (XpBoundedValue){(long double)sum->twice_area / 2, sum->twice_error / 2};
}

/* Do two edges in a row share more than their vertex, or has either no length? */
XP_INLINE bool folds(const double *p, const double *q, const double *r)
{
    if ((p[0] < q[0] && q[0] < r[0]) | (p[0] > q[0] && q[0] > r[0]) | (p[1] < q[1] && q[1] < r[1]) |
        (p[1] > q[1] && q[1] > r[1]))
        return false;
    return xp_point_compare(p, q, 2) * xp_point_compare(q, r, 2) <= 0 && xp_orient2d(p, q, r, XP_Z) == 0;
}

/* Edges that follow one another round a ring count as a pair only if they fold. */
static bool is_own_pair(const XpCandidate *candidate)
{
    const XpShapes *shapes = candidate->shapes;
    uint32_t first = XP_MIN(candidate->primitive, candidate->other),
             last = XP_MAX(candidate->primitive, candidate->other);
    const XpChain *ring = xp_primitive_chain(shapes, first);
    const double *p = xp_primitive_points(shapes, first), *q = xp_primitive_points(shapes, last);

    if (ring == xp_primitive_chain(shapes, last) && last == first + 1)
        return folds(p, q, q + 2);
    if (first == ring->first_primitive && last + 1 == first + ring->primitive_count)
        return folds(q, p, p + 2);
    return xp_edges_meet(shapes, candidate);
}

static void add_own_pair(void *self, const XpCandidate *candidate)
{
    XpAreaScratch *s = self;

    if (!is_own_pair(candidate))
        return;
    *XP_PUSH(env_of(s), s->pairs) = (XpPrimitivePair){candidate->primitive, candidate->other, candidate->cross};
    *XP_PUSH(env_of(s), s->pairs) = (XpPrimitivePair){candidate->other, candidate->primitive, candidate->cross};
}

/* The search leaves out consecutive edges, which nearly all just share a vertex. They are tried here. */
static void find_own_pairs(XpAreaScratch *s, XpPrepared *region)
{
    s->pairs.count = 0;
    xp_search_within(s->search, s->arena, region->shapes, region->object, 2,
                     (XpVisitor){.visit = add_own_pair, .self = s});
    XP_EACH_OF (ring, region->shapes->chains.at + region->object->first_chain, region->object->chain_count) {
        const double *p = xp_primitive_points(region->shapes, ring->first_primitive);
        uint32_t end = ring->first_primitive + ring->primitive_count;

        for (uint32_t next = ring->first_primitive + 1; next <= end; next++, p += 2) {
            xp_tick(env_of(s), 1);
            if (next < end ? folds(p, p + 2, p + 4) : next < xp_object_end_primitive(region->object))
                add_own_pair(s, &(XpCandidate){region->shapes, 0, next - 1, next, false, 0});
        }
    }
    xp_pairs_sort(env_of(s), &s->pairs);
}

static int8_t edge_sign(XpAreaScratch *s, XpPrepared *region, const Boundary *boundary, uint32_t primitive)
{
    const double *p = xp_primitive_points(region->shapes, primitive);

    if (xp_point_equal(p, p + 2, 2))
        return 0;
    classify_own(s, region, boundary, primitive);
    XP_EACH (span, s->own_spans)
        if (span_sign(span) != span_sign(s->own_spans.at))
            return MIXED;
    return (int8_t)span_sign(s->own_spans.at);
}

/* The sign can change only where edges meet, so consecutive edges that are in no pair take that of their first. */
static void find_signs(XpAreaScratch *s, XpPrepared *region, Boundary *boundary)
{
    XpPairRange pairs = own_pairs(boundary);

    for (uint32_t primitive = region->object->first_primitive, next;
         primitive < xp_object_end_primitive(region->object); primitive = next) {
        const XpChain *ring = xp_primitive_chain(region->shapes, primitive);

        next = xp_pairs_next(pairs, ring->first_primitive + ring->primitive_count);
        if (next == primitive) {
            xp_pairs_take(&pairs, primitive);
            next++;
        }
        memset(boundary->signs + (primitive - region->object->first_primitive),
               edge_sign(s, region, boundary, primitive), next - primitive);
    }
}

static XpBoundedValue sum_own(XpAreaScratch *s, XpPrepared *region, const Boundary *boundary, bool precise)
{
    Sum sum = {.scratch = s, .region = region, .boundary = boundary, .precise = precise};

    sum.origin = xp_primitive_points(region->shapes, region->object->first_primitive);
    XP_EACH_OF (ring, region->shapes->chains.at + region->object->first_chain, region->object->chain_count)
        add_edges(&sum, ring->first_primitive, ring->first_primitive + ring->primitive_count);
    return value_of(&sum);
}

static const Boundary *boundary_of(XpAreaScratch *s, XpPrepared *region)
{
    if (region->boundary)
        return region->boundary;
    find_own_pairs(s, region);

    Boundary *boundary = xp_arena_alloc(env_of(s), region->arena, sizeof *boundary + region->object->primitive_count);

    XP_POINT_AT(boundary->pairs,
                xp_arena_copy(env_of(s), region->arena, s->pairs.at, s->pairs.count * sizeof *s->pairs.at));
    boundary->pair_count = s->pairs.count;
    find_signs(s, region, boundary);

    XpBoundedValue area = sum_own(s, region, boundary, false);

    boundary->area = (xp_is_within_tolerance(area, area.value) ? area : sum_own(s, region, boundary, true)).value;
    return XP_PUBLISH(region->boundary, boundary);
}

long double xp_area_of(XpAreaScratch *s, XpPrepared *region)
{
    return boundary_of(s, region)->area;
}

XpFloat128 xp_area_terms(XpAreaScratch *s, XpPrepared *region, const XpChain *rings, size_t count, const double *origin,
                         long double *length)
{
    Sum sum = {s, region, NULL, boundary_of(s, region), origin, .precise = true, .length = length};

    *length = 0;
    XP_EACH_OF (ring, rings, count)
        add_edges(&sum, ring->first_primitive, ring->first_primitive + ring->primitive_count);
    return sum.twice_area / 2;
}

/* Adds a ring, and takes its pairs. Between the edges that have any, it is wholly in the other region or out. */
static void add_ring(Sum *sum, const XpChain *ring, XpPairRange *pairs)
{
    XpAreaScratch *s = sum->scratch;
    const XpShapes *shapes = sum->region->shapes;
    uint32_t ring_end = ring->first_primitive + ring->primitive_count;
    bool known = false, inside = false;

    for (uint32_t primitive = ring->first_primitive, next; primitive < ring_end; primitive = next) {
        next = xp_pairs_next(*pairs, ring_end);
        if (next > primitive) {
            if (known ? inside
                      : xp_region_locate(s->classifier.locator, sum->other, xp_primitive_points(shapes, primitive)) !=
                            XP_OUTSIDE)
                add_edges(sum, primitive, next);
            continue;
        }

        XpPairRange own = xp_pairs_take(pairs, primitive);

        known = sum->boundary->signs[primitive - sum->region->object->first_primitive] != 0;
        if (known) {
            xp_classify_segment(&s->classifier, xp_primitive_simplex(shapes, primitive), sum->other, own,
                                XP_NO_PRIMITIVE, &s->other_spans);
            inside = XP_LAST(s->other_spans).inside;
            add_spans(sum, primitive, &s->other_spans);
        }
        next++;
    }
}

/* A ring that is clear of the other region's box is in no pair, and adds nothing. */
static void add_rings(Sum *sum, XpPairRange pairs)
{
    XpAreaScratch *s = sum->scratch;
    XpPrepared *region = sum->region;
    const XpChain *chains = region->shapes->chains.at;

    if (!xp_ray_index_is_by_ring(env_of(s), region)) {
        XP_EACH_OF (ring, chains + region->object->first_chain, region->object->chain_count)
            add_ring(sum, ring, &pairs);
    } else {
        xp_ray_index_gather_rings(env_of(s), region, &sum->other->object->box, &s->rings);
        XP_EACH (ring, s->rings)
            add_ring(sum, &chains[*ring], &pairs);
    }
}

/* s->pairs are the same pairs, from b's side. */
static Sum sum_shared(XpAreaScratch *s, XpPrepared *a, XpPrepared *b, XpPairRange pairs, const double *origin,
                      bool precise)
{
    Sum sum = {s, a, b, boundary_of(s, a), origin, false, precise, false, 0, 0, NULL};

    add_rings(&sum, pairs);
    sum = (Sum){s, b, a, boundary_of(s, b), origin, true, precise, sum.any, sum.twice_area, sum.twice_error, NULL};
    add_rings(&sum, (XpPairRange){s->pairs.at, s->pairs.count});
    return sum;
}

bool xp_area_shared(XpAreaScratch *s, XpPrepared *a, XpPrepared *b, XpPairRange pairs, long double *area)
{
    XpBox shared = xp_box_shared(a->object->box, &b->object->box);

    if (shared.lo[0] >= shared.hi[0] || shared.lo[1] >= shared.hi[1])
        return false;

    long double of_a = xp_area_of(s, a), of_b = xp_area_of(s, b);

    s->pairs.count = 0;
    for (size_t i = 0; i < pairs.count; i++)
        *XP_PUSH(env_of(s), s->pairs) = (XpPrimitivePair){pairs.at[i].other, pairs.at[i].primitive, pairs.at[i].cross};
    xp_pairs_sort(env_of(s), &s->pairs);

    Sum sum = sum_shared(s, a, b, pairs, shared.lo, false);

    if (!xp_is_within_tolerance(value_of(&sum), XP_MIN(of_a, of_b)))
        sum = sum_shared(s, a, b, pairs, shared.lo, true);
    *area = value_of(&sum).value;
    return sum.any;
}

void xp_area_scratch_release(XpAreaScratch *s)
{
    XP_RELEASE(s->classifier.events);
    XP_RELEASE(s->own_spans);
    XP_RELEASE(s->other_spans);
    XP_RELEASE(s->pairs);
    XP_RELEASE(s->rings);
}
