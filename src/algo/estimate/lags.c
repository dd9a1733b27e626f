/* A pair is counted twice from its western sample, or once from each if they have one X. So half the ball will do. */
#include "algo/estimate/lags.h"

#include "algo/estimate/walk.h"

/* The frame is that of no turn, whose second axis points west. */
#define EASTERN_OCTANTS 0xccU

/* The cone and the band are closed. A part in 2^48 keeps rounding from losing the pairs that lie just on them. */
XP_INLINE unsigned off_direction(const XpLagRule *rule, const XpDoubleLanes *d, XpDoubleLanes square)
{
    XpDoubleLanes along = XP_ALONG(d, rule->axis), across = square - along * along, slack = square * 0x1p-48;

    return xp_lanes_greater(square * rule->cone - slack, along * along) |
           xp_lanes_greater(across - slack, XP_DOUBLES(rule->bandwidth));
}

/* What a leaf's samples add, in the order of the leaf. */
typedef struct Terms {
    double squared_distances[XP_LEAF_SAMPLES], times[XP_LEAF_SAMPLES]; /* that it counts */
    double lags[XP_LEAF_SAMPLES], squares[XP_LEAF_SAMPLES], units[XP_LEAF_SAMPLES];
} Terms;

/* Returns a bit for each that is in the half ball and the direction. NaN, where there is no sample, is in neither. */
XP_INLINE unsigned select_samples(const XpLagRule *rule, const XpSampleLeaf *leaf, const double *point, Terms *terms)
{
    unsigned selected = 0;

    XP_UNROLL
    for (size_t first = 0; first < XP_LEAF_SAMPLES; first += XP_DOUBLE_LANES) {
        XpDoubleLanes d[3];

        xp_leaf_offsets(leaf, first, point, d);

        XpDoubleLanes square = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];

        xp_doubles_store(terms->squared_distances + first, square);
        xp_doubles_store(terms->times + first, xp_lanes_if_less(XP_DOUBLES(0), d[0], XP_DOUBLES(2), XP_DOUBLES(1)));
        selected |=
            (xp_lanes_greater(XP_DOUBLES(rule->ball.ranges[0] * rule->ball.ranges[0]), square) &
             ~xp_lanes_greater(XP_DOUBLES(0), d[0]) & ~(rule->has_direction ? off_direction(rule, d, square) : 0))
            << first;
    }
    return selected;
}

/* Returns a bit for each that makes a pair. Adding and taking away 1.5 * 2^52 rounds to a whole number. */
XP_INLINE unsigned measure_leaf(const XpLagRule *rule, const XpSampleLeaf *leaf, const double *point, double value,
                                Terms *terms)
{
    unsigned pairs = select_samples(rule, leaf, point, terms);

    XP_UNROLL
    for (size_t first = 0; first < XP_LEAF_SAMPLES && pairs; first += XP_DOUBLE_LANES) {
        XpDoubleLanes distance = xp_lanes_sqrt(xp_doubles_load(terms->squared_distances + first));
        XpDoubleLanes lags = distance / rule->lag - 0.5, whole = lags + 0x1.8p52 - 0x1.8p52;
        XpDoubleLanes times = xp_doubles_load(terms->times + first);
        XpDoubleLanes change = xp_doubles_load(leaf->values + first) - value;

        xp_doubles_store(terms->lags + first, xp_lanes_if_less(whole, lags, whole + 1, whole));
        xp_doubles_store(terms->squares + first, change * change * times);
        xp_doubles_store(terms->units + first, distance * rule->per_length * times);
        pairs &= ~(xp_lanes_greater(lags, XP_DOUBLES(rule->lags)) << first);
    }
    return pairs;
}

void XP_KERNEL(xp_add_pairs)(XpEnv *env, XpPageCache *cache, const XpSampleSet *set, const XpLagRule *rule,
                             const double *point, double value, XpLagClass *classes)
{
    XpWalk walk;
    Terms terms;

    xp_walk_init(&walk, env, set, cache, &rule->reach);
    xp_walk_begin(&walk, point, 0, rule->ball.limit, EASTERN_OCTANTS);
    for (const XpSampleLeaf *leaf; (leaf = xp_walk_next(&walk));)
        XP_EACH_BIT (i, measure_leaf(rule, leaf, point, value, &terms)) {
            XpLagClass *class = &classes[(int)terms.lags[i]];

            xp_sum_add(&class->squares, terms.squares[i]);
            class->distances += (uint64_t)(int64_t)terms.units[i];
            class->pairs += (int)terms.times[i];
        }
    classes->pairs--; /* it has met itself */
}
