#include "algo/region/classify.h"

typedef struct XpEvent {
    XpSpot spot;
    uint32_t part;
    int along; /* 1 and -1 where the segment joins and leaves the part; 0 where it crosses */
} Event;

static int touch_order(const void *first, const void *second)
{
    const XpTouch *a = first, *b = second;

    if (a->object != b->object)
        return XP_COMPARE((uintptr_t)a->object, (uintptr_t)b->object);
    if (a->region != b->region)
        return XP_COMPARE((uintptr_t)a->region, (uintptr_t)b->region);
    return a->part != b->part ? XP_COMPARE(a->part, b->part) : XP_COMPARE(a->other, b->other);
}

void xp_touches_sort(XpEnv *env, XpTouch *touches, size_t count)
{
    xp_sort(env, touches, count, sizeof *touches, touch_order);
}

const XpTouch *xp_touches_seek(const XpTouch *touches, size_t count, XpTouch sought)
{
    for (sought.other = 0; count > 0; count /= 2)
        if (touch_order(&touches[count / 2], &sought) < 0) {
            touches += count / 2 + 1;
            count--;
        }
    return touches;
}

const XpTouch *xp_touches_of_pair(const XpTouch *first, const XpTouch *end)
{
    const XpTouch *touch = first;

    while (touch < end && touch->object == first->object && touch->region == first->region)
        touch++;
    return touch;
}

const XpTouch *xp_touches_of_part(const XpTouch *first, const XpTouch *end)
{
    const XpTouch *touch = first;

    while (touch < end && touch->part == first->part)
        touch++;
    return touch;
}

bool xp_edges_meet(const XpShapes *shapes, const XpHit *hit)
{
    const double *p = xp_part_points(shapes, hit->part), *q = xp_part_points(hit->shapes, hit->other);
    XpContact contact;

    return hit->cross || xp_point_equal(p, q, 2) || xp_point_equal(p, q + 2, 2) || xp_point_equal(p + 2, q, 2) ||
           xp_point_equal(p + 2, q + 2, 2) ||
           xp_contact_find(xp_part_simplex(shapes, hit->part), xp_part_simplex(hit->shapes, hit->other), false,
                           &contact);
}

static int height(const XpSimplex *wall, const double *p)
{
    return wall->dims == 2 ? xp_orient2d(wall->v[0], wall->v[1], p, XP_Z)
                           : xp_orient3d(wall->v[0], wall->v[1], wall->v[2], p);
}

/* The way that the moved line from a to b passes a wall's corner (2D) or the edge from it (3D). */
static int passing(const double *a, const double *b, const XpSimplex *wall, int corner)
{
    const double *c = wall->v[corner], *d = wall->v[(corner + 1) % 3];
    int sign = wall->dims == 2 ? xp_orient2d(a, b, c, XP_Z) : xp_orient3d(b, c, d, a);

    if (sign)
        return sign;
    return wall->dims == 2 ? -xp_nudge_sign2d(a, b) : xp_nudge_sign(a, b, c, d);
}

static bool moved_line_crosses(const double *a, const double *b, const XpSimplex *wall)
{
    int first = passing(a, b, wall, 0);

    if (wall->dims == 2)
        return first != passing(a, b, wall, 1);
    return first == passing(a, b, wall, 1) && first == passing(a, b, wall, 2);
}

static void add_events(XpWalker *w, XpSimplex segment, const XpShapes *shapes, uint32_t part, bool cross)
{
    XpSimplex wall = xp_part_simplex(shapes, part);
    XpEnv *env = w->locator->env;
    const double *a = segment.v[0], *b = segment.v[1];
    int from = cross ? 1 : height(&wall, a), to = cross ? -1 : height(&wall, b);
    XpContact contact;

    xp_tick(env, 4);
    if (from * to < 0 && (cross || moved_line_crosses(a, b, &wall))) {
        *XP_PUSH(env, w->events) = (Event){xp_crossing_spot(&segment, &wall), part, 0};
    } else if (!from && !to && xp_contact_find(segment, wall, false, &contact) && contact.count == 2) {
        int joins = xp_spot_compare(&contact.spots[1], &contact.spots[0]);

        *XP_PUSH(env, w->events) = (Event){contact.spots[0], part, joins};
        *XP_PUSH(env, w->events) = (Event){contact.spots[1], part, -joins};
    }
}

static int event_order(const void *a, const void *b)
{
    return xp_spot_compare(&((const Event *)a)->spot, &((const Event *)b)->spot);
}

/* For the nonzero rule. Along a part, the far side is across it from the side that the segment was moved to. */
static int way_across(const XpShapes *shapes, const Event *event, const double *end)
{
    const double *v = xp_part_points(shapes, event->part);

    if (!xp_part_chain(shapes, event->part)->nonzero)
        return 0;
    return event->along ? -event->along * xp_nudge_sign2d(v, v + 2) : xp_orient2d(v, v + 2, end, XP_Z);
}

void xp_walk(XpWalker *w, XpSimplex segment, const XpObject *region, const XpTouch *first, const XpTouch *end,
             uint32_t own, XpLegs *legs)
{
    XpLocator *l = w->locator;
    const double *a = segment.v[0], *b = segment.v[1];
    XpSpot start = xp_spot_at(a, a, b, segment.dims);
    int along = 0;

    w->events.count = legs->count = 0;
    for (const XpTouch *touch = first; touch < end; touch++)
        add_events(w, segment, region->shapes, touch->other, touch->cross);
    XP_SORT(l->env, w->events, event_order);
    xp_region_encloses(l, region, &(XpPlace){{a, b}, 2, 1});
    if (own != XP_NO_PART)
        xp_locator_cross(l, region->shapes, own, XP_ODD_ACROSS, -xp_nudge_sign2d(a, b));

    /* A crossing is strictly between the ends, so only a vertex can be at either. */
    XP_EACH (event, w->events) {
        bool at_vertex = event->spot.type == XP_AT_VERTEX;

        xp_tick(l->env, 1);
        if (at_vertex && xp_point_equal(event->spot.cut[0], b, segment.dims))
            break;
        if ((!at_vertex && !legs->count) || xp_spot_compare(&start, &event->spot) < 0) {
            *XP_PUSH(l->env, *legs) = (XpLeg){start, l->odd[0] > 0, l->odd[1] > 0, along > 0};
            start = event->spot;
        }
        xp_locator_cross(l, region->shapes, event->part, event->along ? XP_ODD_ACROSS : XP_ODD | XP_ODD_ACROSS,
                         way_across(region->shapes, event, b));
        along += event->part < own ? event->along : 0;
    }
    *XP_PUSH(l->env, *legs) = (XpLeg){start, l->odd[0] > 0, l->odd[1] > 0, along > 0};
}
