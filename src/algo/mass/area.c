#include "algo/mass/area.h"

#include "algo/mass/bounded.h"
#include "index/ray_index.h"

#define MIXED 2

/*
 * A region's own boundary. An edge's sense is 1 if the region is just to its left, -1 if to its right, 0 if on both
 * sides or neither, and MIXED if that changes along it. Of edges that coincide, only the first has a sense.
 */
typedef struct Boundary {
    long double area;
    const XpTouch *touches; /* of the region with itself, in order */
    size_t touch_count;
    int8_t signs[];
} Boundary;

/* The terms of one region's edges, where they lie in another. */
typedef struct Sum {
    XpAreaScratch *scratch;
    const XpObject *region, *other;
    const Boundary *boundary;
    const double *origin;
    bool yields;    /* where the two boundaries coincide, the other's counts */
    bool with_care; /* whole edges too are added in 113 bits */
    bool any;
    XpFloat128 twice_area;
    long double twice_error; /* of those that were not */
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
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a walk gives at least one leg */
    return span->along ? 0 : is_inside_on(span, 1) - is_inside_on(span, -1);
}

/* Sets own_legs for an edge of positive length. */
static void classify_own(XpAreaScratch *s, const XpObject *region, const Boundary *boundary, uint32_t primitive)
{
    const XpTouch *first = xp_touches_seek(boundary->touches, boundary->touch_count, (XpTouch){.primitive = primitive});
    const XpTouch *end = boundary->touches + boundary->touch_count;

    xp_classify_segment(s->classifier, xp_primitive_simplex(region->shapes, primitive), region, first,
                        first < end && first->primitive == primitive ? xp_touches_of_primitive(first, end) : first,
                        primitive, &s->own_spans);
}

/* Twice the area of the triangle from the origin to the edge, with its small factor formed first. */
static XpFloat128 edge_term(const double *p, const double *origin)
{
    return ((XpFloat128)p[0] - origin[0]) * ((XpFloat128)p[3] - p[1]) -
           ((XpFloat128)p[1] - origin[1]) * ((XpFloat128)p[2] - p[0]);
}

static int span_weight(const Sum *sum, int sign, const XpSpan *theirs)
{
    bool counts = !theirs || (sum->yields ? theirs->inside && theirs->inside_across : is_inside_on(theirs, sign));

    return counts ? sign : 0;
}

/* Adds an edge leg by leg, through its own region if it is MIXED, and through the other if it has `theirs`. */
static void add_spans(Sum *sum, uint32_t primitive, const XpSpans *theirs)
{
    XpAreaScratch *s = sum->scratch;
    int sign = (int)sum->boundary->signs[primitive - sum->region->first_primitive];
    size_t i = 0, j = 0, own_count = 1, their_count = theirs ? theirs->count : 1;
    XpFloat128 from = 0, share = 0;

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
        sum->any |= weight != 0;
        from = to;
        i += order <= 0;
        j += order >= 0;
    }
    sum->twice_area += share * edge_term(xp_primitive_points(sum->region->shapes, primitive), sum->origin);
}

/*
 * Adds edges of one ring that lie wholly in the other region. A monomial meets 4 roundings of 2^-64, and the sum one
 * for each edge, so (count + 4) 2^-63 of the gross bounds the error.
 */
static void add_edges(Sum *sum, uint32_t first, uint32_t end)
{
    const int8_t *sign = sum->boundary->signs + (first - sum->region->first_primitive);
    const double *p = xp_primitive_points(sum->region->shapes, first), *origin = sum->origin;
    long double twice_area = 0, gross = 0;
    bool any = false, mixed = false;

    /* No call in this loop, which would spill the sums. */
    for (uint32_t i = 0; i < end - first && !sum->with_care; i++, p += 2) {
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
    for (uint32_t i = 0; i < end - first && (mixed || sum->with_care); i++)
        if (sign[i] == MIXED || (sign[i] && sum->with_care))
            add_spans(sum, first + i, NULL);
}

static XpBoundedValue value_of(const Sum *sum)
{
    return (XpBoundedValue){(long double)sum->twice_area / 2, sum->twice_error / 2};
}

/* Do two edges in a row share more than their vertex, or has either no length? */
static bool folds(const double *p, const double *q, const double *r)
{
    if ((p[0] < q[0] && q[0] < r[0]) || (p[0] > q[0] && q[0] > r[0]))
        return false;
    return xp_point_compare(p, q, 2) * xp_point_compare(q, r, 2) <= 0 && xp_orient2d(p, q, r, XP_Z) == 0;
}

/* Edges that follow one another round a ring count as touching only if they fold. */
static bool is_own_touch(const XpCandidate *candidate)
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

static void add_own_touch(void *self, const XpCandidate *candidate)
{
    XpAreaScratch *s = self;

    if (!is_own_touch(candidate))
        return;
    *XP_PUSH(env_of(s), s->touches) = (XpTouch){NULL, NULL, candidate->primitive, candidate->other, candidate->cross};
    *XP_PUSH(env_of(s), s->touches) = (XpTouch){NULL, NULL, candidate->other, candidate->primitive, candidate->cross};
}

/* The search leaves out consecutive edges, which nearly all just share a vertex. They are tried here. */
static void find_own_touches(XpAreaScratch *s, const XpObject *region)
{
    s->touches.count = 0;
    xp_search_within(s->search, s->arena, region, 2, (XpVisitor){.visit = add_own_touch, .self = s});
    for (uint32_t primitive = region->first_primitive; primitive + 1 < xp_object_end_primitive(region); primitive++) {
        xp_tick(env_of(s), 1);
        add_own_touch(s, &(XpCandidate){region->shapes, primitive, primitive + 1, false});
    }
    xp_touches_sort(env_of(s), s->touches.at, s->touches.count);
}

static int8_t edge_sign(XpAreaScratch *s, const XpObject *region, const Boundary *boundary, uint32_t primitive)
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

/* The sense can change only at a touch, so a ring's stretch of untouched edges takes that of its first. */
static void find_signs(XpAreaScratch *s, const XpObject *region, Boundary *boundary)
{
    const XpTouch *touch = boundary->touches, *end = touch + boundary->touch_count;

    for (uint32_t primitive = region->first_primitive, next; primitive < xp_object_end_primitive(region);
         primitive = next) {
        const XpChain *ring = xp_primitive_chain(region->shapes, primitive);

        next = XP_MIN(touch < end ? touch->primitive : UINT32_MAX, ring->first_primitive + ring->primitive_count);
        if (next == primitive) {
            touch = xp_touches_of_primitive(touch, end);
            next++;
        }
        memset(boundary->signs + (primitive - region->first_primitive), edge_sign(s, region, boundary, primitive),
               next - primitive);
    }
}

static XpBoundedValue sum_own(XpAreaScratch *s, const XpObject *region, const Boundary *boundary, bool with_care)
{
    Sum sum = {.scratch = s, .region = region, .boundary = boundary, .with_care = with_care};

    sum.origin = xp_primitive_points(region->shapes, region->first_primitive);
    XP_EACH_OF (ring, region->shapes->chains.at + region->first_chain, region->chain_count)
        add_edges(&sum, ring->first_primitive, ring->first_primitive + ring->primitive_count);
    return value_of(&sum);
}

static const Boundary *boundary_of(XpAreaScratch *s, const XpObject *region)
{
    Boundary *boundary = region->memo[XP_MEMO_ORIENTATION];
    XpArena *memos = region->shapes->memos;

    if (boundary)
        return boundary;
    find_own_touches(s, region);
    boundary = xp_arena_alloc(env_of(s), memos, sizeof *boundary + region->primitive_count);
    boundary->touches = xp_arena_copy(env_of(s), memos, s->touches.at, s->touches.count * sizeof(XpTouch));
    boundary->touch_count = s->touches.count;
    find_signs(s, region, boundary);

    XpBoundedValue area = sum_own(s, region, boundary, false);

    boundary->area = (xp_is_within_tolerance(area, area.value) ? area : sum_own(s, region, boundary, true)).value;
    return xp_object_remember(region, XP_MEMO_ORIENTATION, boundary);
}

long double xp_area_of(XpAreaScratch *s, const XpObject *region)
{
    return boundary_of(s, region)->area;
}

/* Adds a ring, and returns the touches after it. Between touches, a ring is wholly in the other region or out. */
static const XpTouch *add_ring(Sum *sum, const XpChain *ring, const XpTouch *touch, const XpTouch *end)
{
    XpAreaScratch *s = sum->scratch;
    const XpShapes *shapes = sum->region->shapes;
    uint32_t ring_end = ring->first_primitive + ring->primitive_count;
    bool known = false, inside = false;

    for (uint32_t primitive = ring->first_primitive, next; primitive < ring_end; primitive = next) {
        next = touch < end ? XP_MIN(touch->primitive, ring_end) : ring_end;
        if (next > primitive) {
            if (known ? inside
                      : xp_region_locate(s->classifier->locator, sum->other, xp_primitive_points(shapes, primitive)) !=
                            XP_OUTSIDE)
                add_edges(sum, primitive, next);
            continue;
        }

        const XpTouch *after = xp_touches_of_primitive(touch, end);

        known = sum->boundary->signs[primitive - sum->region->first_primitive] != 0;
        if (known) {
            xp_classify_segment(s->classifier, xp_primitive_simplex(shapes, primitive), sum->other, touch, after,
                                XP_NO_PRIMITIVE, &s->other_spans);
            inside = XP_LAST(s->other_spans).inside;
            add_spans(sum, primitive, &s->other_spans);
        }
        touch = after;
        next++;
    }
    return touch;
}

/* A ring that is clear of the other region's box has no touch, and adds nothing. */
static void add_rings(Sum *sum, const XpTouch *touch, size_t count)
{
    XpAreaScratch *s = sum->scratch;
    const XpObject *region = sum->region;
    const XpChain *chains = region->shapes->chains.at;
    const XpTouch *end = touch + count;

    if (!xp_ray_index_is_by_ring(env_of(s), region)) {
        XP_EACH_OF (ring, chains + region->first_chain, region->chain_count)
            touch = add_ring(sum, ring, touch, end);
    } else {
        xp_ray_index_gather_rings(env_of(s), region, &sum->other->box, &s->rings);
        XP_EACH (ring, s->rings)
            touch = add_ring(sum, &chains[*ring], touch, end);
    }
}

/* s->touches are the same touches, from b's side. */
static Sum sum_shared(XpAreaScratch *s, const XpObject *a, const XpObject *b, const XpTouch *touches,
                      const double *origin, bool with_care)
{
    Sum sum = {s, a, b, boundary_of(s, a), origin, false, with_care, false, 0, 0};

    add_rings(&sum, touches, s->touches.count);
    sum = (Sum){s, b, a, boundary_of(s, b), origin, true, with_care, sum.any, sum.twice_area, sum.twice_error};
    add_rings(&sum, s->touches.at, s->touches.count);
    return sum;
}

bool xp_area_shared(XpAreaScratch *s, const XpObject *a, const XpObject *b, const XpTouch *touches, size_t count,
                    long double *area)
{
    XpBox shared = xp_box_shared(a->box, &b->box);

    if (shared.lo[0] >= shared.hi[0] || shared.lo[1] >= shared.hi[1])
        return false;

    long double of_a = xp_area_of(s, a), of_b = xp_area_of(s, b);

    s->touches.count = 0;
    XP_EACH_OF (touch, touches, count)
        *XP_PUSH(env_of(s), s->touches) = (XpTouch){b, a, touch->other, touch->primitive, touch->cross};
    xp_touches_sort(env_of(s), s->touches.at, count);

    Sum sum = sum_shared(s, a, b, touches, shared.lo, false);

    if (!xp_is_within_tolerance(value_of(&sum), XP_MIN(of_a, of_b)))
        sum = sum_shared(s, a, b, touches, shared.lo, true);
    *area = value_of(&sum).value;
    return sum.any;
}

void xp_area_scratch_release(XpAreaScratch *s)
{
    XP_RELEASE(s->own_spans);
    XP_RELEASE(s->other_spans);
    XP_RELEASE(s->touches);
    XP_RELEASE(s->rings);
}
