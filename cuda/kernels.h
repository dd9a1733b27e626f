/* What the kernels and the C that launches them agree on. Each kernel takes one of these structs. */
#ifndef XP_KERNELS_H
#define XP_KERNELS_H

#include <stdint.h>

#ifdef __CUDACC__
#define XP_ON_DEVICE(type) type *
#else
#define XP_ON_DEVICE(type) uint64_t
#endif

#define XP_BLOCK_THREADS 64
#define XP_BLOCK_PAIRS 256 /* that one block of the cell_blocks schedule tests */
#define XP_SCAN_VALUES 16  /* for each thread */
#define XP_CORNERS_SHIFT 30

typedef unsigned long long XpCount;

/* A primitive in one cell, with its mapped box there. */
typedef struct XpGpuEntry {
    float lo[3], hi[3];
    uint32_t primitive, cell;
} XpGpuEntry;

/* One side's primitives, and their grid. */
typedef struct XpGpuSide {
    XP_ON_DEVICE(const double) coords;
    XP_ON_DEVICE(const uint32_t) primitives; /* the first vertex, with the number of corners in the top two bits */
    XP_ON_DEVICE(XpCount) starts;            /* of each cell's entries, and the end of the last */
    XP_ON_DEVICE(XpGpuEntry) entries;
} XpGpuSide;

typedef struct XpGridArguments {
    XpGpuSide side;
    double origin[3], scale[3], lo[3], hi[3]; /* as in XpGridLayout; the last two are its bounds */
    double radius, mapped_radius[3];          /* by which each primitive is widened */
    int cells[3], dims;
    uint32_t first_primitive, end_primitive;
} XpGridArguments;

typedef struct XpScanArguments {
    XP_ON_DEVICE(XpCount) values;
    XP_ON_DEVICE(XpCount) block_sums;
    XpCount count;
} XpScanArguments;

typedef struct XpGpuPair {
    uint32_t probe, build;
} XpGpuPair;

/* The pairs from `first` up to `last` of one cell. */
typedef struct XpGpuBlock {
    XpCount first, last;
    uint32_t cell;
} XpGpuBlock;

/* The two sparse lists. A count goes on past the room, so that an overflow shows how much is needed. */
enum { XP_LIST_CROSS, XP_LIST_UNSURE, XP_LISTS };

typedef struct XpGpuCounts {
    XpCount listed[XP_LISTS], candidates;
} XpGpuCounts;

typedef struct XpJoinArguments {
    XpGpuSide probe, build;
    XP_ON_DEVICE(XpCount) work; /* where each cell's units of work start, and the end of the last */
    XP_ON_DEVICE(void) plan;    /* this launch's XpGpuBlocks, or XpGpuPairs of entries */
    XP_ON_DEVICE(XpGpuPair) lists;
    XP_ON_DEVICE(XpGpuCounts) counts;
    XpCount room;       /* in each list */
    XpCount first, end; /* this launch's units of work */
    double radius;
    uint32_t cell_count, pairs_per_unit;
    int dims, filter;
} XpJoinArguments;

/* For tests: from four points, the bounds of orient2d of the first three and of orient3d. */
typedef struct XpIntervalArguments {
    XP_ON_DEVICE(const double) points;
    XP_ON_DEVICE(double) bounds;
    uint32_t count;
} XpIntervalArguments;

/* clang-format off */
#define XP_KERNEL_NAMES(X) \
    X(grid_count) X(grid_fill) X(scan_blocks) X(scan_add) X(plan_work) X(plan_blocks) X(plan_pairs) \
    X(test_cell_blocks) X(test_pair_list) X(test_per_probe) X(test_per_build) X(test_intervals) \
    X(near_cell_blocks) X(near_pair_list) X(near_per_probe) X(near_per_build)
/* clang-format on */

#endif
