#include "algo/region/classify.h"

typedef struct XpEvent {
    XpImplicitPoint point;
    uint32_t primitive;
    int along; /* 1 and -1 where the segment joins and leaves the primitive; 0 where it crosses */
} Event;

static int height(const XpSimplex *facet, const double *p)
{
    return facet->dims == 2 ? xp_orient2d(facet->v[0], facet->v[1], p, XP_Z)
                            : xp_orient3d(facet->v[0], facet->v[1], facet->v[2], p);
}

static void add_events(XpClassifier *classifier, XpSimplex segment, const XpShapes *shapes, uint32_t primitive,
                       bool cross)
{
    XpSimplex facet = xp_primitive_simplex(shapes, primitive);
    XpEnv *env = classifier->locator->env;
    const double *a = segment.v[0], *b = segment.v[1];
    int from = cross ? 1 : height(&facet, a), to = cross ? -1 : height(&facet, b);
    XpContact contact;

    xp_tick(env, 4);
    if (from * to < 0 && (cross || xp_perturbed_line_crosses(a, b, &facet))) {
        *XP_PUSH(env, classifier->events) = (Event){xp_crossing_point(&segment, &facet), primitive, 0};
    } else if (!from && !to && xp_contact_find(segment, facet, false, &contact) && contact.count == 2) {
        int joins = xp_implicit_compare(&contact.corners[1], &contact.corners[0]);

        *XP_PUSH(env, classifier->events) = (Event){contact.corners[0], primitive, joins};
        *XP_PUSH(env, classifier->events) = (Event){contact.corners[1], primitive, -joins};
    }
}

static int event_order(const void *a, const void *b)
{
    return xp_implicit_compare(&((const Event *)a)->point, &((const Event *)b)->point);
}

/* For the nonzero rule. Along a primitive, the far side is across it from the side that the segment was moved to. */
static int way_across(const XpLocator *l, const XpShapes *shapes, const Event *event, const double *end)
{
    XpSimplex facet = xp_primitive_simplex(shapes, event->primitive);
    const double *const *v = facet.v;

    if (!xp_locator_winds(l, shapes, event->primitive))
        return 0;
    if (shapes->dims == 3)
        return xp_orient3d(v[0], v[1], v[2], end);
    return event->along ? -event->along * xp_perturbation_sign2d(v[0], v[1]) : xp_orient2d(v[0], v[1], end, XP_Z);
}

void xp_classify_segment(XpClassifier *classifier, XpSimplex segment, XpPrepared *region, XpPairRange pairs,
                         uint32_t own, XpSpans *spans)
{
    XpLocator *l = classifier->locator;
    const double *a = segment.v[0], *b = segment.v[1];
    XpImplicitPoint start = xp_implicit_vertex(a, a, b, segment.dims);
    int along = 0;

    classifier->events.count = spans->count = 0;
    for (size_t i = 0; i < pairs.count; i++)
        add_events(classifier, segment, region->shapes, pairs.at[i].other, pairs.at[i].cross);
    XP_SORT(l->env, classifier->events, event_order);
    xp_region_encloses(l, region, (XpPerturbedPoint){{a, b}, 2, 1});
    if (own != XP_NO_PRIMITIVE)
        xp_locator_cross(l, region->shapes, own, XP_ODD_ACROSS, -xp_perturbation_sign2d(a, b));

    /* A crossing is strictly between the ends, so only a vertex can be at either. */
    XP_EACH (event, classifier->events) {
        bool at_vertex = event->point.type == XP_AT_VERTEX;

        xp_tick(l->env, 1);
        if (at_vertex && xp_point_equal(event->point.cut[0], b, segment.dims))
            break;
        if ((!at_vertex && !spans->count) || xp_implicit_compare(&start, &event->point) < 0) {
            *XP_PUSH(l->env, *spans) = (XpSpan){start, l->odd[0] > 0, l->odd[1] > 0, along > 0};
            start = event->point;
        }
        xp_locator_cross(l, region->shapes, event->primitive, event->along ? XP_ODD_ACROSS : XP_ODD | XP_ODD_ACROSS,
                         way_across(l, region->shapes, event, b));
        along += event->primitive < own ? event->along : 0;
    }
    *XP_PUSH(l->env, *spans) = (XpSpan){start, l->odd[0] > 0, l->odd[1] > 0, along > 0};
}
