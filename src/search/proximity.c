#include "search/proximity.h"

#include "search/enclosure.h"
#include "geom/measure.h"

static void note_enclosure(XpWorker *worker, const XpEnclosure *e)
{
    XpProximity *p = worker->state;
    uint32_t probe = e->pair.probe - worker->slice.first;

    *XP_PUSH(worker->env, p->enclosed) =
        (XpEnclosed){probe, e->pair.build->ordinal, !e->probe_is_region && e->location == XP_INTERIOR};
    if (!worker->query->is_signed && (e->pair.probe->region || e->pair.probe->object->primitive_count > 1))
        *xp_pair_state(worker, e->pair) = true;
    if (worker->query->quota)
        worker->slice.matches.at[probe]++;
}

static int enclosed_order(const void *first, const void *second)
{
    const XpEnclosed *a = first, *b = second;

    return a->probe != b->probe ? XP_COMPARE(a->probe, b->probe) : XP_COMPARE(a->object, b->object);
}

/* A rounded distance is too great by under 2^-52 of itself, and its square as a float by under 2^-23. */
static void note_finding(void *self, const XpFinding *f)
{
    XpWorker *worker = self;
    XpOffer *offer = XP_PUSH(worker->env, ((XpProximity *)worker->state)->offered);
    double distance = f->verdict == XP_ROUNDED ? ((const XpRoundedDistance *)f)->distance : NAN;

    offer->pair.primitive = f->probe;
    offer->pair.object =
        f->verdict == XP_DECLINED ? XP_MIXED : xp_build_feature(worker->build, f->chunk, f->object)->ordinal;
    offer->pair.other = f->primitive;
    offer->pair.gap = f->verdict == XP_ROUNDED ? (float)(distance * distance * (1 - 0x1p-22)) : 0;
    offer->distance = distance;
}

/* A packet has one bound for each point, which only a mesh lowers. */
static bool suits_packets(const XpWorker *worker)
{
    const XpQuery *query = worker->query;

    return query->k == 1 && !query->mirrored && !query->is_signed && !query->score_bound_count && xp_filtering() &&
           worker->build->parts[XP_MESHES].primitive_count > worker->build->primitive_count / 2 &&
           xp_slice_is_points(&worker->slice) &&
           xp_slice_end_primitive(&worker->slice) - xp_slice_first_primitive(&worker->slice) >= XP_PACKET_SIZE;
}

/* Points that are far apart, for their distance, would share nothing. */
static void search_packet(XpWorker *worker, XpProximity *p, XpPacket *packet, const XpBvhItem *items)
{
    XpBox box = XP_EMPTY_BOX;

    for (unsigned lane = 0; lane < XP_PACKET_SIZE; lane++) {
        packet->primitives[lane] = items[XP_MIN(lane, packet->count - 1)].index;
        packet->points[lane] = xp_primitive_points(&worker->slice.chunk->shapes, packet->primitives[lane]);

        XpBox own = xp_box_of(packet->points[lane], 1, 3);

        xp_box_include(&box, &own);
    }
    if ((packet->last.node && xp_box_side(&box) > 2 * (packet->distance + packet->last.node->side)) ||
        !XP_AT_WIDTH(worker->search.simd, xp_packet_search)(worker->env, packet, &box, &p->packet_pairs))
        XP_EACH_OF (primitive, packet->primitives, packet->count)
            *XP_PUSH(worker->env, p->packet_pairs) = (XpNearPair){*primitive, XP_MIXED, 0, 0};
}

/* A counting sort, by probe primitive. */
static void offer_in_order(XpEnv *env, XpProximity *p, uint32_t first, uint32_t count)
{
    uint32_t *starts = XP_NEW_ZERO(env, uint32_t, count + 1);
    XpOffer *offers = XP_EXTEND(env, p->offered, p->packet_pairs.count);

    XP_EACH (pair, p->packet_pairs)
        starts[pair->primitive - first + 1]++;
    for (uint32_t i = 0; i < count; i++)
        starts[i + 1] += starts[i];
    XP_EACH (pair, p->packet_pairs)
        offers[starts[pair->primitive - first]++] = (XpOffer){*pair, NAN};
    xp_free(starts);
}

static void offer_by_packets(XpWorker *worker, XpProximity *p)
{
    const XpShapes *shapes = &worker->slice.chunk->shapes;
    uint32_t first = xp_slice_first_primitive(&worker->slice), count = xp_slice_end_primitive(&worker->slice) - first;
    XpPacket packet = {xp_build_distance_tree(worker->env, worker->build, worker->query), worker->build->feature_shapes,
                       .radius = worker->query->radius};
    XpBvhItem *items = XP_NEW(worker->env, XpBvhItem, 2 * (size_t)count);

    for (uint32_t i = 0; i < count; i++)
        items[i] = xp_bvh_item((XpBox[]){xp_box_of(xp_primitive_points(shapes, first + i), 1, 3)},
                               xp_primitive_points(shapes, first), first + i);
    xp_bvh_gather(worker->env, items, items + count, count, XP_PACKET_SIZE);
    p->packet_pairs.count = 0;
    for (uint32_t i = 0; i < count; i += packet.count) {
        packet.count = XP_MIN(count - i, XP_PACKET_SIZE);
        search_packet(worker, p, &packet, items + i);
    }
    xp_free(items);
    offer_in_order(worker->env, p, first, count);
    p->offered_end = first + count;
}

size_t xp_proximity_begin(XpWorker *worker, XpProximity *p, bool rounds)
{
    XpQuestion question = xp_query_question(worker->query);

    XP_ASSERT(worker->state == p);
    p->neighbours.search = &worker->search;
    p->neighbours.scratch = &worker->scratch;
    p->enclosed.count = p->offered.count = p->next_enclosed = p->next_offered = 0;
    if (worker->build->regions || worker->build->anchors)
        xp_find_enclosures(worker, note_enclosure);
    XP_SORT(worker->env, p->enclosed, enclosed_order);
    (void)XP_RESERVE(worker->env, p->offered, 1); /* so that its end is never NULL */
    p->offered_end = xp_worker_ask(worker, (XpDeviceRequest){question, rounds, .visit = note_finding, .self = worker});
    if (p->offered_end == xp_slice_first_primitive(&worker->slice) && suits_packets(worker))
        offer_by_packets(worker, p);
    return p->enclosed.count + p->offered.count;
}

void xp_proximity_release(XpProximity *p)
{
    xp_neighbours_release(&p->neighbours);
    XP_RELEASE(p->enclosed);
    XP_RELEASE(p->offered);
    XP_RELEASE(p->packet_pairs);
}

size_t xp_proximity_advance(const XpWorker *worker, XpProximity *p, const XpFeature *probe)
{
    uint32_t index = probe - worker->slice.first;
    size_t end;

    xp_tick(worker->env, 1);
    while (p->next_offered < p->offered.count &&
           p->offered.at[p->next_offered].pair.primitive < probe->object->first_primitive)
        p->next_offered++;
    while (p->next_enclosed < p->enclosed.count && p->enclosed.at[p->next_enclosed].probe < index)
        p->next_enclosed++;
    for (end = p->next_enclosed; end < p->enclosed.count && p->enclosed.at[end].probe == index;)
        end++;
    return end - p->next_enclosed;
}

const XpOffer *xp_proximity_offers_end(const XpProximity *p, const XpFeature *probe)
{
    uint32_t end = xp_object_end_primitive(probe->object);
    size_t i = p->next_offered;

    for (; i < p->offered.count && p->offered.at[i].pair.primitive < end; i++)
        if (p->offered.at[i].pair.object == XP_MIXED)
            return NULL;
    return end <= p->offered_end ? p->offered.at + i : NULL;
}

XpNeighbourSpec xp_proximity_spec(const XpWorker *worker, const XpFeature *probe, XpDetail detail)
{
    const XpBuildSide *build = worker->build;

    return (XpNeighbourSpec){.probe = probe->shapes,
                             .shapes = build->feature_shapes,
                             .probe_is_a = worker->query->build_side == XP_B,
                             .detail = detail,
                             .radius = worker->query->radius,
                             .end_object = worker->query->self ? XP_MIN(probe->ordinal, build->feature_count)
                                                               : build->feature_count};
}

void xp_proximity_search(const XpWorker *worker, XpProximity *p, const XpFeature *probe)
{
    XpNeighbours *n = &p->neighbours;
    uint32_t index = probe - worker->slice.first;
    const XpOffer *end = xp_proximity_offers_end(p, probe);

    for (size_t i = p->next_enclosed; i < p->enclosed.count && p->enclosed.at[i].probe == index; i++)
        if (xp_neighbours_span(n, p->enclosed.at[i].object))
            xp_neighbours_enclose(n, p->enclosed.at[i].object);
    if (!end) {
        xp_neighbours_search(n, xp_build_distance_tree(worker->env, worker->build, worker->query), probe->object);
        return;
    }
    for (const XpOffer *offer = p->offered.at + p->next_offered; offer < end; offer++)
        if (xp_neighbours_span(n, offer->pair.object))
            xp_neighbours_offer(n, offer->pair);
}

/* Where a segment meets another simplex: at the corner of their contact that is least once it is rounded. */
static XpImplicitPoint meeting_point(XpSimplex segment, XpSimplex other)
{
    XpContact contact;
    double ends[2][3];

    xp_contact_find(segment, other, false, &contact);
    if (contact.count == 1)
        return contact.corners[0];
    xp_implicit_round(&contact.corners[0], ends[0]);
    xp_implicit_round(&contact.corners[1], ends[1]);
    return contact.corners[xp_point_compare(ends[1], ends[0], segment.dims) < 0];
}

void xp_proximity_measures(XpWorker *worker, XpFeaturePair pair, const XpNeighbour *neighbour, double *measures)
{
    const XpShapes *shapes[] = {pair.probe->shapes, pair.build->shapes};
    const uint32_t primitives[] = {neighbour->pair.primitive, neighbour->pair.other};

    for (int own = 0; own < 2; own++) {
        int side = own ^ !xp_probe_is_a(worker, pair);

        measures[side] = NAN;
        if (!neighbour->has_pair || xp_primitive_chain(shapes[own], primitives[own])->type != XP_LINE)
            continue;

        XpSimplex segment = xp_primitive_simplex(shapes[own], primitives[own]);
        XpImplicitPoint end = neighbour->closest.corners[0]
                                  ? xp_closest_end(&neighbour->closest, side, &segment)
                                  : meeting_point(segment, xp_primitive_simplex(shapes[!own], primitives[!own]));

        measures[side] = xp_measure_at(worker->env, shapes[own], primitives[own], &end);
    }
}

double xp_radius_argument(const XpArguments *arguments)
{
    double radius = xp_number_argument(arguments, "radius", INFINITY);

    if (!(radius >= 0))
        xp_refuse(arguments, NULL, "radius must not be negative or NaN");
    return radius;
}
