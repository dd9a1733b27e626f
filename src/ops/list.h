/* A line for each operation: its descriptor, and the C symbols of its table function, its pair function, or both. */
#ifndef XP_OPS_LIST_H
#define XP_OPS_LIST_H

#include "exec/op.h"

#ifdef XP_WITH_EXAMPLE
#define XP_EXAMPLE(TABLE) TABLE(xp_example_op, example_metal) /* test/example/metal.c */
#else
#define XP_EXAMPLE(TABLE)
#endif

/* clang-format off */
#define XP_OPERATIONS(TABLE, PAIR) \
    TABLE(xp_contacts_op, gpu_intersect) PAIR(xp_contacts_op, xpred_contacts) \
    TABLE(xp_pairs_op, gpu_pairs) \
    TABLE(xp_locate_op, gpu_locate) \
    TABLE(xp_intervals_op, gpu_intervals) PAIR(xp_intervals_op, xpred_intervals) \
    TABLE(xp_overlay_op, gpu_overlay) PAIR(xp_overlay_op, xpred_overlay) \
    TABLE(xp_within_op, gpu_within) \
    TABLE(xp_nearest_op, gpu_nearest) \
    PAIR(xp_intercepts_op, xpred_intercepts) \
    TABLE(xp_blocks_op, gpu_blocks) \
    TABLE(xp_subblocks_op, gpu_subblocks) \
    TABLE(xp_composites_op, gpu_composites) \
    TABLE(xp_variogram_op, gpu_variogram) \
    TABLE(xp_estimate_op, gpu_estimate) \
    XP_EXAMPLE(TABLE)
/* clang-format on */

#define XP_DECLARE_OP(op, function) extern const XpOp op;
#define XP_IGNORE_OP(op, function)

XP_OPERATIONS(XP_DECLARE_OP, XP_DECLARE_OP)

#endif
