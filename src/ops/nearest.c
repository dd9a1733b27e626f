/* gpu_nearest: for each object of a, the k nearest of b. They rank by their true distances, and then by their keys. */
#include <stdlib.h>

#include "search/proximity.h"
#include "ops/list.h"

typedef struct Row {
    XpRankedResult ranked; /* its score is the distance */
    double measures[2];
    uint8_t corners[2], dims; /* of its XpClosest, whose points follow the line's if it is to be ranked later */
    double points[];
} Row;

enum { MEASURES = 4 | 8, LINE = 16 };

static const XpColumn columns[] = {
    {XP_NUMBER_COLUMN, offsetof(Row, ranked.rank), NULL},   {XP_FLOAT_COLUMN, offsetof(Row, ranked.score), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, measures[XP_A]), NULL}, {XP_FLOAT_COLUMN, offsetof(Row, measures[XP_B]), NULL},
    {XP_LINE_COLUMN, offsetof(Row, points), NULL},
};

/* What a rank goes by. */
typedef struct Standing {
    XpClosest closest;
    bool is_negative;
    const XpKey *key;
} Standing;

typedef struct Contender {
    Standing standing;
    const XpNeighbour *neighbour;
} Contender;

typedef struct State {
    XpProximity proximity;
    XP_VECTOR(XpNeighbour) depths; /* to the regions that the probe lies wholly within, by ordinal */
    XP_VECTOR(Contender) ranking;
    const XpFeature *probe, *previous; /* the ranking is the second's until the first has been searched for */
    XpWorker *worker;
} State;

static int standing_order(const void *first, const void *second)
{
    Standing a = *(const Standing *)first, b = *(const Standing *)second;

    if (a.is_negative != b.is_negative)
        return a.is_negative ? -1 : 1;

    int order = xp_closest_compare(&a.closest, &b.closest);

    return order ? (a.is_negative ? -order : order) : xp_key_compare(a.key, b.key);
}

static Standing standing_of(const Row *row)
{
    Standing s = {{.corners = {row->corners[0], row->corners[1]}, row->dims, fabs(row->ranked.score)},
                  row->ranked.score < 0,
                  &row->ranked.head.keys[XP_B]};

    for (size_t i = 0; i < (size_t)row->corners[0] + row->corners[1]; i++)
        s.closest.points[i] = row->points + (row->ranked.head.point_count + i) * row->dims;
    return s;
}

static int row_order(const void *first, const void *second)
{
    Standing a = standing_of(first), b = standing_of(second);

    return standing_order(&a, &b);
}

static XpDetail detail_of(const XpQuery *query)
{
    return ~query->unread & (MEASURES | LINE) ? XP_SHORTEST_LINE : XP_DISTANCE;
}

static void emit(XpWorker *worker, const XpFeature *probe, const Contender *c, uint32_t rank)
{
    const XpClosest *closest = &c->standing.closest;
    XpFeaturePair pair = {probe, worker->build->features[c->neighbour->object]};
    size_t ends = xp_line_points(c->neighbour, detail_of(worker->query)), dims = closest->dims;
    size_t witnesses = worker->query->ranks_later ? closest->corners[0] + closest->corners[1] : 0;
    double distance = xp_narrow(worker->env, closest->distance), measures[2] = {NAN, NAN};

    if (~worker->query->unread & MEASURES)
        xp_proximity_measures(worker, pair, c->neighbour, measures);

    Row *row = xp_worker_emit(worker, probe, pair.build, ends + witnesses);

    row->ranked.head.point_count = ends;
    row->ranked.ordinal = probe->ordinal;
    row->ranked.score = c->standing.is_negative ? -distance : distance;
    row->ranked.rank = rank;
    memcpy(row->measures, measures, sizeof measures);
    memcpy(row->corners, closest->corners, sizeof row->corners);
    row->dims = dims;
    for (size_t i = 0; i < ends + witnesses; i++)
        memcpy(row->points + i * dims, i < ends ? c->neighbour->line + i * dims : closest->points[i - ends],
               dims * sizeof(double));
}

static bool is_mirror_image(const State *s, uint32_t object)
{
    return s->worker->query->mirrored && xp_key_compare(&s->probe->key, &s->worker->build->features[object]->key) == 0;
}

static bool admits(void *self, uint32_t object)
{
    const State *s = self;

    return !is_mirror_image(s, object) &&
           !(s->depths.count && bsearch(&object, s->depths.at, s->depths.count, sizeof *s->depths.at, xp_index_order));
}

static size_t count_anchors(XpEnv *env, const XpFeature *feature)
{
    size_t count = 0;

    XP_EACH_ANCHOR (anchor, env, feature->shapes, feature->object)
        count++;
    return count;
}

static void add_depth(State *s, uint32_t object)
{
    XpNeighbours *n = &s->proximity.neighbours;
    XpNeighbourSpec spec = xp_proximity_spec(s->worker, s->probe, detail_of(s->worker->query));

    spec.radius = INFINITY;
    spec.k = 1;
    spec.first_object = object;
    spec.end_object = object + 1;
    spec.boundary_only = true;
    xp_neighbours_begin(n, &spec);
    xp_neighbours_search(n, xp_build_distance_tree(s->worker->env, s->worker->build, s->worker->query),
                         s->probe->object);
    xp_neighbours_end(n);
    if (n->list.count && n->list.at->closest.distance > 0)
        *XP_PUSH(s->worker->env, s->depths) = n->list.at[0];
}

/* An object is wholly within a region if all its anchors are, it holds none of the region's, and it meets no boundary.
 */
static void find_depths(State *s, const XpEnclosed *enclosed, size_t count)
{
    size_t anchors = count_anchors(s->worker->env, s->probe);

    for (size_t first = 0, end; first < count; first = end) {
        bool is_deep = true;

        for (end = first; end < count && enclosed[end].object == enclosed[first].object; end++)
            is_deep &= enclosed[end].is_deep;
        if (is_deep && end - first == anchors && !is_mirror_image(s, enclosed[first].object))
            add_depth(s, enclosed[first].object);
    }
}

static double radius_for(const XpQuery *query, const XpFeature *probe)
{
    return probe->ordinal < query->score_bound_count ? XP_CLAMP(query->score_bounds[probe->ordinal], 0, query->radius)
                                                     : query->radius;
}

/*
 * Objects that follow one another are mostly near one another. So the last one's neighbours give a first upper bound:
 * the distance to a vertex of each, which errs by under 4u but for underflow.
 */
static double first_bound(const State *s)
{
    const XpQuery *query = s->worker->query;
    const double *own = xp_primitive_corner(s->probe->shapes, s->probe->object->first_primitive, 0);
    double most = 0;

    if (!s->previous || query->mirrored || s->depths.count || s->proximity.neighbours.list.count < query->k)
        return INFINITY;
    XP_EACH (neighbour, s->proximity.neighbours.list) {
        const XpClosest *c = &neighbour->closest;
        double least = INFINITY;

        XP_EACH_OF (vertex, c->points + c->corners[0], c->corners[1]) {
            double x = (*vertex)[0] - own[0], y = (*vertex)[1] - own[1], z = c->dims == 3 ? (*vertex)[2] - own[2] : 0;

            least = XP_MIN(least, x * x + y * y + z * z);
        }
        most = XP_MAX(most, least);
    }
    return sqrt(most) * (1 + 0x1p-50) + 0x1p-500;
}

static void find_others(State *s)
{
    const XpQuery *query = s->worker->query;
    XpNeighbours *n = &s->proximity.neighbours;
    XpNeighbourSpec spec = xp_proximity_spec(s->worker, s->probe, detail_of(query));
    double radius = radius_for(query, s->probe), upper_bound = first_bound(s);

    spec.radius = XP_MIN(radius, upper_bound);
    spec.k = query->k - s->depths.count;

    /* Its own image mostly has its own ordinal, which saves comparing keys. */
    bool knows_image = query->mirrored && s->probe->ordinal < spec.end_object && is_mirror_image(s, s->probe->ordinal);

    spec.skipped = knows_image ? s->probe->ordinal + 1 : 0;
    spec.admits = (query->mirrored && !knows_image) || s->depths.count ? admits : NULL;
    spec.self = s;
    xp_neighbours_begin(n, &spec);
    xp_proximity_search(s->worker, &s->proximity, s->probe);
    xp_neighbours_end(n);
}

static void contend(State *s, const XpNeighbour *neighbour, bool is_negative)
{
    *XP_PUSH(s->worker->env, s->ranking) =
        (Contender){{neighbour->closest, is_negative, &s->worker->build->features[neighbour->object]->key}, neighbour};
}

static void rank(State *s, size_t enclosed)
{
    XpProximity *p = &s->proximity;

    s->depths.count = s->ranking.count = 0;
    if (enclosed && s->worker->query->is_signed)
        find_depths(s, p->enclosed.at + p->next_enclosed, enclosed);
    XP_EACH (depth, s->depths)
        contend(s, depth, true);
    if (s->depths.count < s->worker->query->k) {
        find_others(s);
        XP_EACH (neighbour, p->neighbours.list)
            contend(s, neighbour, false);
    }
    if (s->ranking.count > 1)
        XP_SORT(s->worker->env, s->ranking, standing_order);
}

static bool is_one_point(const XpFeature *feature)
{
    return feature->object->primitive_count == 1 && feature->object->types == XP_POINT;
}

static bool repeats_previous(const State *s)
{
    const XpQuery *query = s->worker->query;
    const XpShapes *shapes = s->probe->shapes;

    return s->previous && !query->mirrored && is_one_point(s->probe) && is_one_point(s->previous) &&
           xp_point_equal(xp_primitive_points(shapes, s->probe->object->first_primitive),
                          xp_primitive_points(shapes, s->previous->object->first_primitive), shapes->dims) &&
           radius_for(query, s->probe) == radius_for(query, s->previous);
}

/* Keeps `best` in order of distance, with the least for each object and no more than `most`. Returns its new count. */
static size_t keep_if_near(XpOffer *best, size_t count, size_t most, const XpOffer *offer)
{
    size_t at = 0;

    while (at < count && best[at].pair.object != offer->pair.object)
        at++;
    at = XP_MIN(at, most - 1);
    if (at < count && best[at].distance <= offer->distance)
        return count;
    count = XP_MAX(count, at + 1);
    for (; at > 0 && best[at - 1].distance > offer->distance; at--)
        best[at] = best[at - 1];
    best[at] = *offer;
    return count;
}

/*
 * Gives the probe's rows from a device's distances alone. Rounding is monotone, so those decide the ranks unless two
 * objects' are equal. Returns false, with no row given, if they do not, or one is missing.
 */
static bool emit_rounded(State *s)
{
    const XpQuery *query = s->worker->query;
    const XpProximity *p = &s->proximity;
    const XpOffer *end = xp_proximity_offers_end(p, s->probe);
    XpOffer best[XP_DEVICE_MOST_K + 1];
    size_t count = 0;

    if (!end)
        return false;
    for (const XpOffer *offer = p->offered.at + p->next_offered; offer < end; offer++) {
        if (is_mirror_image(s, offer->pair.object))
            continue;
        if (isnan(offer->distance))
            return false;
        count = keep_if_near(best, count, query->k + 1, offer);
    }
    for (size_t i = 1; i < count; i++)
        if (best[i - 1].distance == best[i].distance)
            return false;
    for (size_t i = 0; i < XP_MIN(count, query->k) && best[i].distance <= query->radius; i++) {
        Row *row = xp_worker_emit(s->worker, s->probe, s->worker->build->features[best[i].pair.object], 0);

        row->ranked.ordinal = s->probe->ordinal;
        row->ranked.score = best[i].distance;
        row->ranked.rank = i + 1;
        row->measures[XP_A] = row->measures[XP_B] = NAN;
    }
    return true;
}

static size_t run(XpWorker *worker)
{
    State *s = worker->state;
    bool needs_only_distances = detail_of(worker->query) == XP_DISTANCE && !worker->query->ranks_later;
    size_t records = xp_proximity_begin(worker, &s->proximity, needs_only_distances);

    s->worker = worker;
    s->previous = NULL;
    for (s->probe = worker->slice.first; s->probe < worker->slice.end; s->probe++) {
        if (s->probe->object->primitive_count == 0)
            continue;

        size_t enclosed = xp_proximity_advance(worker, &s->proximity, s->probe);

        if (needs_only_distances && !enclosed && emit_rounded(s))
            continue;
        if (!repeats_previous(s))
            rank(s, enclosed);
        for (size_t i = 0; i < XP_MIN(s->ranking.count, worker->query->k); i++)
            emit(worker, s->probe, &s->ranking.at[i], i + 1);
        s->previous = s->probe;
    }
    return records;
}

static void parse(XpArguments *arguments, XpQuery *query)
{
    double k = xp_number_argument(arguments, "k", 0);

    query->radius = xp_radius_argument(arguments);
    if (k < 1)
        xp_refuse(arguments, "For all the pairs within a radius, use gpu_within.", "k must be 1 or more");
    query->k = (uint32_t)k;
    query->is_signed = xp_number_argument(arguments, "signed", false);
}

static void release(void *self)
{
    State *s = self;

    xp_proximity_release(&s->proximity);
    XP_RELEASE(s->depths);
    XP_RELEASE(s->ranking);
}

const XpOp xp_nearest_op = {
    .name = "nearest",
    .parse = parse,
    .roles = {{.types = XP_ANY_TYPE, .measures = true}, {.types = XP_ANY_TYPE, .measures = true}},
    .needs_one_unit = true,
    .is_symmetric = true,
    .access_2d = XP_BY_DISTANCE,
    .access_3d = XP_BY_DISTANCE,
    .rank_order = row_order,
    .state_size = sizeof(State),
    .run = run,
    .release = release,
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
};
