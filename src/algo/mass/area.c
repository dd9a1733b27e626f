#include "algo/mass/area.h"

#include "algo/mass/bounded.h"
#include "index/ray_index.h"

#define MIXED 2

/*
 * A region's own boundary. An edge's sense is 1 if the region is just to its left, -1 if to its right, 0 if on both
 * sides or neither, and MIXED if that changes along it. Of edges that coincide, only the first has a sense.
 */
typedef struct Outline {
    long double area;
    const XpTouch *touches; /* of the region with itself, in order */
    size_t touch_count;
    int8_t senses[];
} Outline;

/* The terms of one region's edges, where they lie in another. */
typedef struct Sum {
    XpSurveyor *surveyor;
    const XpObject *region, *other;
    const Outline *outline;
    const double *origin;
    bool yields;    /* where the two boundaries coincide, the other's counts */
    bool with_care; /* whole edges too are added in 113 bits */
    bool any;
    XpQuad twice_area;
    long double twice_error; /* of those that were not */
} Sum;

static XpEnv *env_of(const XpSurveyor *s)
{
    return s->search->env;
}

static bool is_inside_on(const XpLeg *leg, int side)
{
    return side == xp_nudge_sign2d(leg->start.from, leg->start.to) ? leg->inside : leg->inside_across;
}

static int leg_sense(const XpLeg *leg)
{
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a walk gives at least one leg */
    return leg->along ? 0 : is_inside_on(leg, 1) - is_inside_on(leg, -1);
}

/* Sets own_legs for an edge of positive length. */
static void walk_own(XpSurveyor *s, const XpObject *region, const Outline *outline, uint32_t part)
{
    const XpTouch *first = xp_touches_seek(outline->touches, outline->touch_count, (XpTouch){.part = part});
    const XpTouch *end = outline->touches + outline->touch_count;

    xp_walk(s->walker, xp_part_simplex(region->shapes, part), region, first,
            first < end && first->part == part ? xp_touches_of_part(first, end) : first, part, &s->own_legs);
}

/* Twice the area of the triangle from the origin to the edge, with its small factor formed first. */
static XpQuad edge_term(const double *p, const double *origin)
{
    return ((XpQuad)p[0] - origin[0]) * ((XpQuad)p[3] - p[1]) - ((XpQuad)p[1] - origin[1]) * ((XpQuad)p[2] - p[0]);
}

static int leg_weight(const Sum *sum, int sense, const XpLeg *theirs)
{
    bool counts = !theirs || (sum->yields ? theirs->inside && theirs->inside_across : is_inside_on(theirs, sense));

    return counts ? sense : 0;
}

/* Adds an edge leg by leg, through its own region if it is MIXED, and through the other if it has `theirs`. */
static void add_legs(Sum *sum, uint32_t part, const XpLegs *theirs)
{
    XpSurveyor *s = sum->surveyor;
    int sense = (int)sum->outline->senses[part - sum->region->first_part];
    size_t i = 0, j = 0, own_count = 1, their_count = theirs ? theirs->count : 1;
    XpQuad from = 0, share = 0;

    if (sense == MIXED) {
        walk_own(s, sum->region, sum->outline, part);
        own_count = s->own_legs.count;
    }
    for (bool more = true; more;) {
        const XpSpot *own_next = i + 1 < own_count ? &s->own_legs.at[i + 1].start : NULL;
        const XpSpot *their_next = j + 1 < their_count ? &theirs->at[j + 1].start : NULL;
        int order = !own_next ? 1 : !their_next ? -1 : xp_spot_compare(own_next, their_next);
        int weight =
            leg_weight(sum, sense == MIXED ? leg_sense(&s->own_legs.at[i]) : sense, theirs ? &theirs->at[j] : NULL);

        more = own_next || their_next;

        XpQuad to = more ? xp_spot_fine_fraction(order < 0 ? own_next : their_next) : 1;

        xp_tick(env_of(s), 1);
        if (weight)
            share += weight > 0 ? to - from : from - to;
        sum->any |= weight != 0;
        from = to;
        i += order <= 0;
        j += order >= 0;
    }
    sum->twice_area += share * edge_term(xp_part_points(sum->region->shapes, part), sum->origin);
}

/*
 * Adds edges of one ring that lie wholly in the other region. A monomial meets 4 roundings of 2^-64, and the sum one
 * for each edge, so (count + 4) 2^-63 of the gross bounds the error.
 */
static void add_edges(Sum *sum, uint32_t first, uint32_t end)
{
    const int8_t *sense = sum->outline->senses + (first - sum->region->first_part);
    const double *p = xp_part_points(sum->region->shapes, first), *origin = sum->origin;
    long double twice_area = 0, gross = 0;
    bool any = false, mixed = false;

    /* No call in this loop, which would spill the sums. */
    for (uint32_t i = 0; i < end - first && !sum->with_care; i++, p += 2) {
        if (sense[i] == MIXED) {
            mixed = true;
        } else if (sense[i]) {
            long double left = ((long double)p[0] - origin[0]) * ((long double)p[3] - p[1]);
            long double right = ((long double)p[1] - origin[1]) * ((long double)p[2] - p[0]);

            twice_area += sense[i] > 0 ? left - right : right - left;
            gross += fabsl(left) + fabsl(right);
            any = true;
        }
    }
    sum->twice_error += gross * (end - first + 4) * 0x1p-63L;
    sum->twice_area += twice_area;
    sum->any |= any;
    xp_tick(env_of(sum->surveyor), (end - first) / 16);
    for (uint32_t i = 0; i < end - first && (mixed || sum->with_care); i++)
        if (sense[i] == MIXED || (sense[i] && sum->with_care))
            add_legs(sum, first + i, NULL);
}

static XpAmount amount_of(const Sum *sum)
{
    return (XpAmount){(long double)sum->twice_area / 2, sum->twice_error / 2};
}

/* Do two edges in a row share more than their vertex, or has either no length? */
static bool folds(const double *p, const double *q, const double *r)
{
    if ((p[0] < q[0] && q[0] < r[0]) || (p[0] > q[0] && q[0] > r[0]))
        return false;
    return xp_point_compare(p, q, 2) * xp_point_compare(q, r, 2) <= 0 && xp_orient2d(p, q, r, XP_Z) == 0;
}

/* Edges that follow one another round a ring count as touching only if they fold. */
static bool is_own_touch(const XpHit *hit)
{
    const XpShapes *shapes = hit->shapes;
    uint32_t first = XP_MIN(hit->part, hit->other), last = XP_MAX(hit->part, hit->other);
    const XpChain *ring = xp_part_chain(shapes, first);
    const double *p = xp_part_points(shapes, first), *q = xp_part_points(shapes, last);

    if (ring == xp_part_chain(shapes, last) && last == first + 1)
        return folds(p, q, q + 2);
    if (first == ring->first_part && last + 1 == first + ring->part_count)
        return folds(q, p, p + 2);
    return xp_edges_meet(shapes, hit);
}

static void add_own_touch(void *self, const XpHit *hit)
{
    XpSurveyor *s = self;

    if (!is_own_touch(hit))
        return;
    *XP_PUSH(env_of(s), s->touches) = (XpTouch){NULL, NULL, hit->part, hit->other, hit->cross};
    *XP_PUSH(env_of(s), s->touches) = (XpTouch){NULL, NULL, hit->other, hit->part, hit->cross};
}

/* The search leaves out consecutive edges, which nearly all just share a vertex. They are tried here. */
static void find_own_touches(XpSurveyor *s, const XpObject *region)
{
    s->touches.count = 0;
    xp_search_within(s->search, s->scratch, region, 2, (XpVisitor){.visit = add_own_touch, .self = s});
    for (uint32_t part = region->first_part; part + 1 < xp_object_end_part(region); part++) {
        xp_tick(env_of(s), 1);
        add_own_touch(s, &(XpHit){region->shapes, part, part + 1, false});
    }
    xp_touches_sort(env_of(s), s->touches.at, s->touches.count);
}

static int8_t edge_sense(XpSurveyor *s, const XpObject *region, const Outline *outline, uint32_t part)
{
    const double *p = xp_part_points(region->shapes, part);

    if (xp_point_equal(p, p + 2, 2))
        return 0;
    walk_own(s, region, outline, part);
    XP_EACH (leg, s->own_legs)
        if (leg_sense(leg) != leg_sense(s->own_legs.at))
            return MIXED;
    return (int8_t)leg_sense(s->own_legs.at);
}

/* The sense can change only at a touch, so a ring's stretch of untouched edges takes that of its first. */
static void find_senses(XpSurveyor *s, const XpObject *region, Outline *outline)
{
    const XpTouch *touch = outline->touches, *end = touch + outline->touch_count;

    for (uint32_t part = region->first_part, next; part < xp_object_end_part(region); part = next) {
        const XpChain *ring = xp_part_chain(region->shapes, part);

        next = XP_MIN(touch < end ? touch->part : UINT32_MAX, ring->first_part + ring->part_count);
        if (next == part) {
            touch = xp_touches_of_part(touch, end);
            next++;
        }
        memset(outline->senses + (part - region->first_part), edge_sense(s, region, outline, part), next - part);
    }
}

static XpAmount sum_own(XpSurveyor *s, const XpObject *region, const Outline *outline, bool with_care)
{
    Sum sum = {.surveyor = s, .region = region, .outline = outline, .with_care = with_care};

    sum.origin = xp_part_points(region->shapes, region->first_part);
    XP_EACH_OF (ring, region->shapes->chains.at + region->first_chain, region->chain_count)
        add_edges(&sum, ring->first_part, ring->first_part + ring->part_count);
    return amount_of(&sum);
}

static const Outline *outline_of(XpSurveyor *s, const XpObject *region)
{
    Outline *outline = region->memo[XP_MEMO_ORIENTATION];
    XpHeap *memos = region->shapes->memos;

    if (outline)
        return outline;
    find_own_touches(s, region);
    outline = xp_carve(env_of(s), memos, sizeof *outline + region->part_count);
    outline->touches = xp_carve_copy(env_of(s), memos, s->touches.at, s->touches.count * sizeof(XpTouch));
    outline->touch_count = s->touches.count;
    find_senses(s, region, outline);

    XpAmount area = sum_own(s, region, outline, false);

    outline->area = (xp_amount_will_do(area, area.value) ? area : sum_own(s, region, outline, true)).value;
    return xp_object_remember(region, XP_MEMO_ORIENTATION, outline);
}

long double xp_area_of(XpSurveyor *s, const XpObject *region)
{
    return outline_of(s, region)->area;
}

/* Adds a ring, and returns the touches after it. Between touches, a ring is wholly in the other region or out. */
static const XpTouch *add_ring(Sum *sum, const XpChain *ring, const XpTouch *touch, const XpTouch *end)
{
    XpSurveyor *s = sum->surveyor;
    const XpShapes *shapes = sum->region->shapes;
    uint32_t ring_end = ring->first_part + ring->part_count;
    bool known = false, inside = false;

    for (uint32_t part = ring->first_part, next; part < ring_end; part = next) {
        next = touch < end ? XP_MIN(touch->part, ring_end) : ring_end;
        if (next > part) {
            if (known ? inside
                      : xp_region_locate(s->walker->locator, sum->other, xp_part_points(shapes, part)) != XP_OUTSIDE)
                add_edges(sum, part, next);
            continue;
        }

        const XpTouch *after = xp_touches_of_part(touch, end);

        known = sum->outline->senses[part - sum->region->first_part] != 0;
        if (known) {
            xp_walk(s->walker, xp_part_simplex(shapes, part), sum->other, touch, after, XP_NO_PART, &s->other_legs);
            inside = XP_LAST(s->other_legs).inside;
            add_legs(sum, part, &s->other_legs);
        }
        touch = after;
        next++;
    }
    return touch;
}

/* A ring that is clear of the other region's box has no touch, and adds nothing. */
static void add_rings(Sum *sum, const XpTouch *touch, size_t count)
{
    XpSurveyor *s = sum->surveyor;
    const XpObject *region = sum->region;
    const XpChain *chains = region->shapes->chains.at;
    const XpTouch *end = touch + count;

    if (!xp_columns_go_by_ring(env_of(s), region)) {
        XP_EACH_OF (ring, chains + region->first_chain, region->chain_count)
            touch = add_ring(sum, ring, touch, end);
    } else {
        xp_columns_gather_rings(env_of(s), region, &sum->other->box, &s->rings);
        XP_EACH (ring, s->rings)
            touch = add_ring(sum, &chains[*ring], touch, end);
    }
}

/* s->touches are the same touches, from b's side. */
static Sum sum_shared(XpSurveyor *s, const XpObject *a, const XpObject *b, const XpTouch *touches, const double *origin,
                      bool with_care)
{
    Sum sum = {s, a, b, outline_of(s, a), origin, false, with_care, false, 0, 0};

    add_rings(&sum, touches, s->touches.count);
    sum = (Sum){s, b, a, outline_of(s, b), origin, true, with_care, sum.any, sum.twice_area, sum.twice_error};
    add_rings(&sum, s->touches.at, s->touches.count);
    return sum;
}

bool xp_area_shared(XpSurveyor *s, const XpObject *a, const XpObject *b, const XpTouch *touches, size_t count,
                    long double *area)
{
    XpBox shared = xp_box_shared(a->box, &b->box);

    if (shared.lo[0] >= shared.hi[0] || shared.lo[1] >= shared.hi[1])
        return false;

    long double of_a = xp_area_of(s, a), of_b = xp_area_of(s, b);

    s->touches.count = 0;
    XP_EACH_OF (touch, touches, count)
        *XP_PUSH(env_of(s), s->touches) = (XpTouch){b, a, touch->other, touch->part, touch->cross};
    xp_touches_sort(env_of(s), s->touches.at, count);

    Sum sum = sum_shared(s, a, b, touches, shared.lo, false);

    if (!xp_amount_will_do(amount_of(&sum), XP_MIN(of_a, of_b)))
        sum = sum_shared(s, a, b, touches, shared.lo, true);
    *area = amount_of(&sum).value;
    return sum.any;
}

void xp_surveyor_release(XpSurveyor *s)
{
    XP_RELEASE(s->own_legs);
    XP_RELEASE(s->other_legs);
    XP_RELEASE(s->touches);
    XP_RELEASE(s->rings);
}
