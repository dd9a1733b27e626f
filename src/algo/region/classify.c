#include "algo/region/classify.h"

typedef struct XpEvent {
    XpImplicitPoint implicit;
    uint32_t primitive;
    int along; /* 1 and -1 where the segment joins and leaves the part; 0 where it crosses */
} Event;

static int touch_order(const void *first, const void *second)
{
    const XpTouch *a = first, *b = second;

    if (a->object != b->object)
        return XP_COMPARE((uintptr_t)a->object, (uintptr_t)b->object);
    if (a->region != b->region)
        return XP_COMPARE((uintptr_t)a->region, (uintptr_t)b->region);
    return a->primitive != b->primitive ? XP_COMPARE(a->primitive, b->primitive) : XP_COMPARE(a->other, b->other);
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

const XpTouch *xp_touches_of_primitive(const XpTouch *first, const XpTouch *end)
{
    const XpTouch *touch = first;

    while (touch < end && touch->primitive == first->primitive)
        touch++;
    return touch;
}

bool xp_edges_meet(const XpShapes *shapes, const XpCandidate *candidate)
{
    const double *p = xp_primitive_points(shapes, candidate->primitive),
                 *q = xp_primitive_points(candidate->shapes, candidate->other);
    XpContact contact;

    return candidate->cross || xp_point_equal(p, q, 2) || xp_point_equal(p, q + 2, 2) || xp_point_equal(p + 2, q, 2) ||
           xp_point_equal(p + 2, q + 2, 2) ||
           xp_contact_find(xp_primitive_simplex(shapes, candidate->primitive),
                           xp_primitive_simplex(candidate->shapes, candidate->other), false, &contact);
}

static int height(const XpSimplex *facet, const double *p)
{
    return facet->dims == 2 ? xp_orient2d(facet->v[0], facet->v[1], p, XP_Z)
                            : xp_orient3d(facet->v[0], facet->v[1], facet->v[2], p);
}

static void add_events(XpClassifier *w, XpSimplex segment, const XpShapes *shapes, uint32_t primitive, bool cross)
{
    XpSimplex facet = xp_primitive_simplex(shapes, primitive);
    XpEnv *env = w->locator->env;
    const double *a = segment.v[0], *b = segment.v[1];
    int from = cross ? 1 : height(&facet, a), to = cross ? -1 : height(&facet, b);
    XpContact contact;

    xp_tick(env, 4);
    if (from * to < 0 && (cross || xp_perturbed_line_crosses(a, b, &facet))) {
        *XP_PUSH(env, w->events) = (Event){xp_crossing_point(&segment, &facet), primitive, 0};
    } else if (!from && !to && xp_contact_find(segment, facet, false, &contact) && contact.count == 2) {
        int joins = xp_implicit_compare(&contact.corners[1], &contact.corners[0]);

        *XP_PUSH(env, w->events) = (Event){contact.corners[0], primitive, joins};
        *XP_PUSH(env, w->events) = (Event){contact.corners[1], primitive, -joins};
    }
}

static int event_order(const void *a, const void *b)
{
    return xp_implicit_compare(&((const Event *)a)->implicit, &((const Event *)b)->implicit);
}

/* For the nonzero rule. Along a part, the far side is across it from the side that the segment was moved to. */
static int way_across(const XpShapes *shapes, const Event *event, const double *end)
{
    const double *v = xp_primitive_points(shapes, event->primitive);

    if (!xp_primitive_chain(shapes, event->primitive)->nonzero)
        return 0;
    return event->along ? -event->along * xp_perturbation_sign2d(v, v + 2) : xp_orient2d(v, v + 2, end, XP_Z);
}

void xp_classify_segment(XpClassifier *w, XpSimplex segment, const XpObject *region, const XpTouch *first,
                         const XpTouch *end, uint32_t own, XpSpans *spans)
{
    XpLocator *l = w->locator;
    const double *a = segment.v[0], *b = segment.v[1];
    XpImplicitPoint start = xp_implicit_vertex(a, a, b, segment.dims);
    int along = 0;

    w->events.count = spans->count = 0;
    for (const XpTouch *touch = first; touch < end; touch++)
        add_events(w, segment, region->shapes, touch->other, touch->cross);
    XP_SORT(l->env, w->events, event_order);
    xp_region_encloses(l, region, (XpPerturbedPoint){{a, b}, 2, 1});
    if (own != XP_NO_PRIMITIVE)
        xp_locator_cross(l, region->shapes, own, XP_ODD_ACROSS, -xp_perturbation_sign2d(a, b));

    /* A crossing is strictly between the ends, so only a vertex can be at either. */
    XP_EACH (event, w->events) {
        bool at_vertex = event->implicit.type == XP_AT_VERTEX;

        xp_tick(l->env, 1);
        if (at_vertex && xp_point_equal(event->implicit.cut[0], b, segment.dims))
            break;
        if ((!at_vertex && !spans->count) || xp_implicit_compare(&start, &event->implicit) < 0) {
            *XP_PUSH(l->env, *spans) = (XpSpan){start, l->odd[0] > 0, l->odd[1] > 0, along > 0};
            start = event->implicit;
        }
        xp_locator_cross(l, region->shapes, event->primitive, event->along ? XP_ODD_ACROSS : XP_ODD | XP_ODD_ACROSS,
                         way_across(region->shapes, event, b));
        along += event->primitive < own ? event->along : 0;
    }
    *XP_PUSH(l->env, *spans) = (XpSpan){start, l->odd[0] > 0, l->odd[1] > 0, along > 0};
}
