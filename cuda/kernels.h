/*
 * What the kernels and the C that launches them agree on.
 *
 * A batch is a fixed sequence of launches that the host need not watch. Each list is appended to atomically, and its
 * count goes on past its room, so that an overflow shows how much is needed. Later kernels read the counts on the
 * device, and stride over as much work as there is.
 */
#ifndef XP_KERNELS_H
#define XP_KERNELS_H

#include <stdint.h>

#ifdef __CUDACC__
#define XP_ON_DEVICE(type) type *
#else
#define XP_ON_DEVICE(type) uint64_t
#endif

#define XP_BLOCK_THREADS 128
#define XP_BLOCK_PAIRS 256 /* that one block of the cell_blocks schedule tests at a time */
#define XP_CORNERS_SHIFT 30
#define XP_UNIT_BITS 38
#define XP_CROSSES (1U << 31)

typedef unsigned long long XpCount;

typedef struct XpGpuPrimitive {
    uint32_t vertex; /* its first, with the number of corners in the top two bits */
    uint32_t object;
} XpGpuPrimitive;

/* A primitive in one cell, with its mapped box there. */
typedef struct XpGpuEntry {
    float lo[3], hi[3];
    uint32_t primitive, cell;
} XpGpuEntry;

typedef struct XpGpuCell {
    uint32_t start, count; /* of its entries */
} XpGpuCell;

/* An entry that goes in so many cells that a whole block puts it there. */
typedef struct XpGpuWide {
    XpGpuEntry entry;
    uint32_t first[3], size[3];
} XpGpuWide;

/* A cell that has pairs. These are listed in the order of their units of work. */
typedef struct XpGpuWork {
    XpCount first_unit, cell;
} XpGpuWork;

typedef struct XpGpuPair {
    uint32_t probe, build; /* in the list of those found, `build` may have XP_CROSSES */
} XpGpuPair;

typedef struct XpGpuCounts {
    XpCount entries, wide, hard, found; /* the lists */
    XpCount unplaced;                   /* keys for which the set had no room */
    XpCount work;                       /* the cells that have any, above XP_UNIT_BITS of their units */
    XpCount candidates;
} XpGpuCounts;

/* One side's primitives, and their grid. */
typedef struct XpGpuSide {
    XP_ON_DEVICE(const double) coords;
    XP_ON_DEVICE(const XpGpuPrimitive) primitives;
    XP_ON_DEVICE(XpGpuCell) cells;
    XP_ON_DEVICE(XpGpuEntry) entries;
} XpGpuSide;

/* The argument of every kernel but xp_test_intervals. The build side gets its grid as a probe with no `build`. */
typedef struct XpGpuBatch {
    XpGpuSide probe, build;
    XP_ON_DEVICE(XpGpuCounts) counts;
    XP_ON_DEVICE(XpGpuWide) wide;
    XP_ON_DEVICE(XpGpuWork) work;
    XP_ON_DEVICE(XpGpuPair) plan; /* this round's pairs of entries, for the pair_list schedule */
    XP_ON_DEVICE(XpGpuPair) hard; /* what floats could not decide */
    XP_ON_DEVICE(XpGpuPair) found;
    XP_ON_DEVICE(XpCount) set; /* of the pairs that have been listed; its room is a power of 2 */
    XpCount entry_room, wide_room, pair_room, set_room;
    XpCount most_candidates; /* with more, nothing is tested */

    /* As in XpGridLayout. Each probe is widened by the radius. */
    double origin[3], scale[3], lo[3], hi[3];
    double radius, mapped_radius[3];
    int cells[3], dims;

    XpCount first, end, first_hard; /* this round's units of work, and where its hard pairs start */
    uint32_t threads;               /* of this launch */
    uint32_t primitive_count, cell_count, build_entries, pairs_per_unit;
    int filter, by_distance;
    int by_objects; /* one crossing settles a pair of objects */
} XpGpuBatch;

/* For tests: from four points, the bounds of orient2d of the first three and of orient3d. */
typedef struct XpIntervalArguments {
    XP_ON_DEVICE(const double) points;
    XP_ON_DEVICE(double) bounds;
    uint32_t count;
} XpIntervalArguments;

/* clang-format off */
#define XP_KERNEL_NAMES(X) \
    X(grid_count) X(grid_count_wide) X(grid_place) X(grid_fill) X(plan_pairs) \
    X(sift_cell_blocks) X(sift_pair_list) X(sift_per_probe) X(sift_per_build) \
    X(test_hard) X(test_intervals) X(bound_distances)
/* clang-format on */

#endif
