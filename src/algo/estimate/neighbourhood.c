/*
 * Limits by hole and octant leave it unknown how many of the nearest samples will be needed. So the search goes outward
 * by bands: it gathers all those in a range of distances, sorts them, and takes them in turn. The first band is a
 * little larger than the last point needed, and is mostly the only one. One that proves crowded is made thinner.
 */
#include "algo/estimate/neighbourhood.h"

#include "algo/estimate/walk.h"

#define CROWD 256 /* an index among so many takes a byte */
#define MARGIN 1.25
#define LEAST_BOUND 1e-200 /* so that a gap which underflows is within it */

typedef struct Choice {
    XpChooser *chooser;
    const XpNeighbourhood *rule;
    XpTarget *target;
    double inner;          /* the band is beyond this, and up to the walk's bound */
    unsigned open_octants; /* a bit for each */
    uint32_t octant_counts[8];
    XpWalk walk;
} Choice;

static int rank_order(const void *left, const void *right)
{
    const XpNearSample *a = *(const XpNearSample *const *)left, *b = *(const XpNearSample *const *)right;
    int order = a->distance != b->distance ? XP_COMPARE(a->distance, b->distance) : XP_COMPARE(a->key, b->key);

    return order ? order : xp_point_compare(a->at, b->at, 3);
}

/* Ranks by counting, on keys of a distance's leading bits and an index. Only near ties are left out of order. */
static void rank_roughly(const XpNearSample *samples, size_t count, double bound, const XpNearSample **ranking)
{
    int32_t keys[CROWD + XP_FLOAT_LANES], ranks[CROWD + XP_FLOAT_LANES];
    double scale = 0x1p22 / bound;

    for (size_t i = 0; i < count; i++)
        keys[i] = (int32_t)(samples[i].distance * scale) * CROWD + (int32_t)i;
    memset(keys + count, 0, sizeof(XpIntLanes));
    for (size_t first = 0; first < count; first += XP_FLOAT_LANES) {
        XpIntLanes own = (XpIntLanes)xp_lanes_load((const float *)keys + first), lesser = {0};

#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++)
            lesser -= (keys[i] - own) >> 31;
        memcpy(ranks + first, &lesser, sizeof lesser);
    }
    for (size_t i = 0; i < count; i++)
        ranking[ranks[i]] = &samples[i];
}

static const XpNearSample **rank_band(const Choice *c)
{
    XpChooser *chooser = c->chooser;
    size_t count = chooser->band.count;
    const XpNearSample **ranking = XP_RESERVE(c->walk.env, chooser->ranking, count), *spare;

    if (count <= CROWD) {
        rank_roughly(chooser->band.at, count, c->walk.bound, ranking);
        xp_insertion_sort((char *)ranking, count, sizeof(XpNearSample *), rank_order, (char *)&spare);
        return ranking;
    }
    for (size_t i = 0; i < count; i++)
        ranking[i] = &chooser->band.at[i];
    xp_sort(c->walk.env, ranking, count, sizeof(XpNearSample *), rank_order);
    return ranking;
}

/* Keeps the nearer half, and all that tie with it. */
static void thin_band(Choice *c)
{
    XpChooser *chooser = c->chooser;
    size_t kept = 0;

    c->walk.bound = XP_MAX(rank_band(c)[chooser->band.count / 2]->distance, LEAST_BOUND);
    XP_EACH (sample, chooser->band)
        if (sample->distance <= c->walk.bound)
            chooser->band.at[kept++] = *sample;
    chooser->band.count = kept;
}

static unsigned octant_of(const Choice *c, const XpNearSample *s)
{
    const double *p = c->target->site.at;

    return xp_octant_of(c->rule, (double[]){s->at[0] - p[0], s->at[1] - p[1], s->at[2] - p[2]});
}

static bool is_barred(const Choice *c, const XpNearSample *s)
{
    return xp_map_get(&c->chooser->taken, s->hole) == c->rule->most_per_hole ||
           (c->open_octants != XP_ALL_OCTANTS && !(c->open_octants >> octant_of(c, s) & 1));
}

/* NaN, where there is no sample, is not in the band. */
XP_INLINE unsigned measure_leaf(const Choice *c, const XpSampleLeaf *leaf, double *distances)
{
    unsigned in_band = 0;

    XP_UNROLL
    for (size_t first = 0; first < XP_LEAF_SAMPLES; first += XP_DOUBLE_LANES) {
        XpDoubleLanes offsets[3];

        xp_leaf_offsets(leaf, first, c->target->site.at, offsets);

        XpDoubleLanes distance = XP_DISTANCE_IN(&c->rule->ellipsoid, offsets);

        xp_doubles_store(distances + first, distance);
        in_band |=
            (xp_lanes_greater(distance, XP_DOUBLES(c->inner)) & ~xp_lanes_greater(distance, XP_DOUBLES(c->walk.bound)))
            << first;
    }
    return in_band;
}

static void gather_band(Choice *c, double outer)
{
    XpChooser *chooser = c->chooser;
    size_t crowd = CROWD - XP_LEAF_SAMPLES;
    bool may_bar = c->target->count > 0;

    chooser->band.count = 0;
    xp_walk_begin(&c->walk, c->target->site.at, c->target->site.domain, outer,
                  c->rule->reach.shares_axes ? c->open_octants : XP_ALL_OCTANTS);
    for (const XpSampleLeaf *leaf; (leaf = xp_walk_next(&c->walk));) {
        XpNearSample *to = XP_RESERVE(c->walk.env, chooser->band, XP_LEAF_SAMPLES);
        double distances[XP_LEAF_SAMPLES];

        XP_EACH_BIT (i, measure_leaf(c, leaf, distances)) {
            *to = (XpNearSample){{leaf->at[0][i], leaf->at[1][i], leaf->at[2][i]},
                                 leaf->values[i],
                                 distances[i],
                                 leaf->keys[i],
                                 leaf->holes[i]};
            to += !may_bar || !is_barred(c, to);
        }
        chooser->band.count = to - chooser->band.at;
        if (chooser->band.count > crowd) {
            thin_band(c);
            crowd = XP_MAX(crowd, chooser->band.count / 2 * 3);
        }
    }
}

/* Returns whether it was not passed over. */
XP_INLINE bool take(Choice *c, const XpNearSample *s)
{
    XpTarget *target = c->target;
    unsigned octant = c->rule->most_per_octant == XP_NO_LIMIT ? 0 : octant_of(c, s);
    uint32_t own = 0, *in_hole = s->hole == XP_NO_HOLE ? &own : xp_map_at(c->walk.env, &c->chooser->taken, s->hole);

    if (*in_hole == c->rule->most_per_hole || !(c->open_octants >> octant & 1) ||
        (target->site.leaves_own_out && xp_point_equal(s->at, target->site.at, 3)))
        return false;
    target->holes += (*in_hole)++ == 0;
    target->samples[target->count++] = *s;
    if (++c->octant_counts[octant] == c->rule->most_per_octant)
        c->open_octants &= ~(1U << octant);
    return true;
}

/* Returns whether the search is over. */
static bool take_band(Choice *c)
{
    const XpNearSample **ranking = rank_band(c);

    XP_EACH_OF (sample, ranking, c->chooser->band.count)
        if (take(c, *sample) && xp_has_all(c->rule, c->target->count, c->target->holes, c->open_octants))
            return true;
    return false;
}

void XP_KERNEL(xp_choose_samples)(XpEnv *env, XpChooser *chooser, const XpSampleSet *set, const XpNeighbourhood *rule,
                                  XpTarget *target, double *guess)
{
    Choice c;
    double limit = rule->ellipsoid.limit, outer = *guess > 0 ? *guess : limit, growth = 1.5;

    c.chooser = chooser;
    c.rule = rule;
    c.target = target;
    c.inner = -1;
    c.open_octants = XP_ALL_OCTANTS;
    memset(c.octant_counts, 0, sizeof c.octant_counts);
    xp_walk_init(&c.walk, env, set, &chooser->cache, &rule->reach);
    target->count = target->holes = 0;
    xp_map_clear(&chooser->taken);
    while (c.inner < limit) {
        gather_band(&c, XP_CLAMP(outer, LEAST_BOUND, limit));
        if (take_band(&c)) {
            *guess = target->samples[target->count - 1].distance * MARGIN;
            return;
        }
        c.inner = c.walk.bound;
        growth = chooser->band.count < CROWD / 4 ? growth * growth : 1.5;
        outer = c.inner * growth;
    }
    *guess = limit;
}
