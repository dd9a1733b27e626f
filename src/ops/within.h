/* The distance between two objects, for the value functions and the planner join. */
#ifndef XP_OPS_WITHIN_H
#define XP_OPS_WITHIN_H

#include "exec/worker.h"

typedef struct XpDistanceRow {
    XpResult head;
    double distance;
} XpDistanceRow;

/* As xp_within_op, but with just that column, so that it reads no measures. */
extern const XpOp xp_distance_op;

/*
 * For two objects so small that trying every pair of primitives beats an index. Returns whether they are within the
 * query's radius, and sets the distance if that is read.
 */
bool xp_small_features_within(XpWorker *worker, const XpQuery *query, const XpFeature *a, const XpFeature *b,
                              double *distance);

#endif
