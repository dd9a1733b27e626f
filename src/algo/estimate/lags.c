/* A pair is counted twice from its western sample, or once from each if they have one X. So half the ball will do. */
#include "algo/estimate/lags.h"

#include "algo/estimate/walk.h"

/* The frame is that of no turn, whose second axis points west. */
#define EASTERN_OCTANTS 0xccU

/* The cone and the band are closed. A part in 2^48 keeps rounding from losing the pairs that lie just on them. */
XP_INLINE unsigned off_direction(const XpLagRule *rule, const XpDoubleLanes *d, XpDoubleLanes square)
{
    XpDoubleLanes along = xp_offsets_along(d, rule->axis), across = square - along * along, slack = square * 0x1p-48;

    return xp_lanes_greater(square * rule->cone - slack, along * along) |
           xp_lanes_greater(across - slack, XP_DOUBLES(rule->bandwidth));
}

void XP_KERNEL(xp_add_pairs)(XpEnv *env, XpPageCache *cache, const XpSampleSet *set, const XpLagRule *rule,
                             const double *point, double value, XpLagClass *classes)
{
    XpWalk walk;
    double per_unit = 1 / rule->unit, radius = rule->ball.ranges[0];

    walk.env = env;
    walk.set = set;
    walk.cache = cache;
    walk.weights = rule->reach.weights;
    xp_walk_begin(&walk, point, 0, rule->ball.limit, EASTERN_OCTANTS);
    for (const XpSampleLeaf *leaf; (leaf = xp_walk_next(&walk));)
        for (size_t first = 0; first < XP_LEAF_SAMPLES; first += XP_DOUBLE_LANES) {
            XpDoubleLanes d[3];

            xp_leaf_offsets(leaf, first, point, d);

            XpDoubleLanes square = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
            unsigned taken = xp_lanes_greater(XP_DOUBLES(radius * radius), square) &
                             ~xp_lanes_greater(XP_DOUBLES(0), d[0]) &
                             ~(rule->has_direction ? off_direction(rule, d, square) : 0);

            if (!taken)
                continue;

            XpDoubleLanes distance = xp_lanes_sqrt(square), lags = distance / rule->lag - 0.5;
            XpDoubleLanes times = xp_lanes_if_less(XP_DOUBLES(0), d[0], XP_DOUBLES(2), XP_DOUBLES(1));
            XpDoubleLanes change = xp_doubles_load(leaf->values + first) - value;
            XpDoubleLanes squares = change * change * times, units = distance * per_unit * times;

            XP_EACH_BIT (i, taken & ~xp_lanes_greater(lags, XP_DOUBLES(rule->lags))) {
                int whole = (int)lags[i];
                XpLagClass *class = &classes[whole + (whole < lags[i])];

                xp_sum_add(&class->squares, squares[i]);
                class->distances += (int64_t)units[i];
                class->pairs += (int)times[i];
            }
        }
    classes->pairs--; /* it has met itself */
}
