/* gpu_within, and the planner join by distance: the pairs of objects within a radius. */
#include "ops/within.h"

#include "search/proximity.h"
#include "ops/pairs.h"

#define ROOM_SHARE 256 /* of the limit, for one object's neighbours */

typedef struct Row {
    XpDistanceRow first;
    double measures[2];
    double points[];
} Row;

enum { DISTANCE = 1, MEASURES = 2 | 4, LINE = 8 };

static const XpColumn columns[] = {
    {XP_FLOAT_COLUMN, offsetof(Row, first.distance), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, measures[XP_A]), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, measures[XP_B]), NULL},
    {XP_LINE_COLUMN, offsetof(Row, points), NULL},
};

static void parse(XpArguments *arguments, XpQuery *query)
{
    if (!xp_argument(arguments, "radius"))
        xp_refuse(arguments, "Give a distance, as in radius => 5.", "no radius is given");
    query->radius = xp_radius_argument(arguments);
}

static unsigned columns_read(const XpQuery *query)
{
    return ~query->unread & ((1U << query->op->column_count) - 1);
}

static XpDetail detail_of(const XpQuery *query)
{
    return columns_read(query) & (MEASURES | LINE) ? XP_SHORTEST_LINE : columns_read(query) ? XP_DISTANCE : XP_PRESENCE;
}

static void emit(XpWorker *worker, const XpFeature *probe, const XpNeighbour *neighbour)
{
    XpFeaturePair pair = {probe, worker->build->features[neighbour->object]};
    unsigned read = columns_read(worker->query);
    size_t points = xp_line_points(neighbour, detail_of(worker->query));
    double distance = read & DISTANCE ? xp_narrow(worker->env, neighbour->closest.distance) : 0, measures[2];

    if (read & MEASURES)
        xp_proximity_measures(worker, pair, neighbour, measures);

    bool forward = xp_probe_is_a(worker, pair);
    XpDistanceRow *row = xp_worker_emit(worker, forward ? probe : pair.build, forward ? pair.build : probe, points);

    row->distance = distance;
    if (read & MEASURES)
        memcpy(((Row *)row)->measures, measures, sizeof measures);
    if (points)
        memcpy(((Row *)row)->points, neighbour->line, points * probe->shapes->dims * sizeof(double));
}

typedef struct Probe {
    XpWorker *worker;
    const XpFeature *feature;
} Probe;

static bool is_a(void *self, uint32_t object)
{
    const Probe *p = self;

    return !xp_probe_is_a(p->worker, (XpFeaturePair){p->feature, p->worker->build->features[object]});
}

/* With more neighbours than there is room for, it takes the build side's objects half at a time. */
static void find(XpWorker *worker, const XpFeature *probe, XpNeighbourSpec *spec)
{
    XpProximity *p = worker->state;
    uint32_t end = spec->end_object;

    xp_neighbours_begin(&p->neighbours, spec);
    xp_proximity_search(worker, p, probe);
    xp_neighbours_end(&p->neighbours);
    if (p->neighbours.overflowed) {
        spec->end_object -= (end - spec->first_object) / 2;
        find(worker, probe, spec);
        spec->first_object = spec->end_object;
        spec->end_object = end;
        find(worker, probe, spec);
        return;
    }
    for (size_t i = 0; i < p->neighbours.list.count && (!spec->k || i < spec->k); i++)
        emit(worker, probe, &p->neighbours.list.at[i]);
}

static size_t run(XpWorker *worker)
{
    if (worker->query->radius < 0)
        return 0;

    size_t records = xp_proximity_begin(worker, worker->state, false);

    for (const XpFeature *probe = worker->slice.first; probe < worker->slice.end; probe++) {
        XpNeighbourSpec spec = xp_proximity_spec(worker, probe, detail_of(worker->query));

        spec.k = worker->query->quota;
        spec.room = spec.k ? 0 : 1 + worker->env->arena->budget->limit / ROOM_SHARE / sizeof(XpNeighbour);
        spec.is_a = worker->query->self ? is_a : NULL;
        spec.self = &(Probe){worker, probe};
        xp_proximity_advance(worker, worker->state, probe);
        if (probe->object->primitive_count)
            find(worker, probe, &spec);
    }
    return records;
}

static void release(void *state)
{
    xp_proximity_release(state);
}

#define COMMON                                                                                                         \
    .is_symmetric = true, .access_2d = XP_BY_DISTANCE, .access_3d = XP_BY_DISTANCE, .state_size = sizeof(XpProximity), \
    .run = run, .release = release, .columns = columns

const XpOp xp_within_op = {
    .name = "within",
    .parse = parse,
    .roles = {{.types = XP_ANY_TYPE, .measures = true}, {.types = XP_ANY_TYPE, .measures = true}},
    .needs_one_unit = true,
    .row_size = sizeof(Row),
    .column_count = XP_LENGTH(columns),
    COMMON,
};

const XpOp xp_distance_op = {
    .name = "distance",
    .roles = {{.types = XP_ANY_TYPE}, {.types = XP_ANY_TYPE}},
    .needs_one_unit = true,
    .row_size = sizeof(XpDistanceRow),
    .column_count = 1,
    COMMON,
};

bool xp_small_features_within(XpWorker *worker, const XpQuery *query, const XpFeature *a, const XpFeature *b,
                              double *distance)
{
    XpNeighbours *n = &((XpProximity *)xp_worker_state(worker, query->op))->neighbours;

    *distance = 0;
    if (xp_has_anchor_in(&worker->locator, a, b->region) || xp_has_anchor_in(&worker->locator, b, a->region))
        return true;
    n->search = &worker->search;
    n->search->simd = query->simd;
    xp_neighbours_begin(
        n, &(XpNeighbourSpec){a->shapes, &b->shapes, true, detail_of(query), query->radius, .k = 1, .end_object = 1});
    for (uint32_t i = a->object->first_primitive; i < xp_object_end_primitive(a->object); i++)
        for (uint32_t j = b->object->first_primitive; j < xp_object_end_primitive(b->object); j++)
            xp_neighbours_offer(n, (XpNearPair){i, 0, j, 0});
    xp_neighbours_end(n);
    if (n->list.count && columns_read(query))
        *distance = xp_narrow(worker->env, n->list.at->closest.distance);
    return n->list.count;
}
