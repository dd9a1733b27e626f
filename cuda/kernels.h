/*
 * What the kernels and the C that launches them agree on.
 *
 * A search is a fixed sequence of launches that the host need not watch. Each list is appended to atomically, and its
 * count goes on past its room, so that an overflow shows how much is needed. Later kernels read the counts on the
 * device, and stride over as much work as there is.
 */
#ifndef XP_KERNELS_H
#define XP_KERNELS_H

#include "algo/estimate/estimation.h"
#include "engine/finding.h"
#include "geom/records.h"

#ifdef __CUDACC__
#define XP_ON_DEVICE(type) type *
#else
#define XP_ON_DEVICE(type) uint64_t
#endif

#define XP_WIDE_LOADS __attribute__((aligned(16)))

#define XP_WARP_THREADS 32
#define XP_BLOCK_THREADS 128
#define XP_BLOCK_PAIRS 256 /* that one block of the cell_blocks schedule tests at a time */
#define XP_THREAD_PAIRS 64 /* the most that one thread of the thread_per schedules does */
#define XP_MERGE_WAYS 4    /* runs that a pass of the sort merges */
#define XP_UNIT_BITS 38
#define XP_EQUATION_REALS 14
#define XP_MOST_INDEX (1U << 30) /* primitives and ordinals are below this */

typedef unsigned long long XpCount;

/* The arrays of one XpShapes, byte for byte. Those that it lacks are NULL, and so are `objects` if none is a region. */
typedef struct XpGpuChunk {
    XP_ON_DEVICE(const double) coords;
    XP_ON_DEVICE(const double) measures;
    XP_ON_DEVICE(const XpObject) objects;
    XP_ON_DEVICE(const XpChain) chains;
    XP_ON_DEVICE(const XpCorners) corners;
    XP_ON_DEVICE(const XpPrimitive) primitives;
    uint32_t first_primitive, first_ordinal;
} XpGpuChunk;

/* What a search needs of a primitive. */
typedef struct XpGpuPrimitive {
    XP_ON_DEVICE(const double) points; /* its first corner */
    int32_t second, third;             /* in vertices from that; a point or a segment repeats its last */
    uint32_t object;                   /* by ordinal */
    uint32_t chunk : 30, corners : 2;
} XpGpuPrimitive;

/* Some chunks, whose primitives are numbered in turn. Those from `first` up to `end` take part. */
typedef struct XpGpuSide {
    XP_ON_DEVICE(const XpGpuChunk) chunks;
    XP_ON_DEVICE(XpGpuPrimitive) primitives;
    uint32_t chunk_count, first, end;
    int dims;
} XpGpuSide;

/* What is sorted, by `major` and then by `minor`. */
typedef struct XP_WIDE_LOADS XpGpuItem {
    XpCount major;
    uint32_t minor, value;
} XpGpuItem;

typedef struct XpGpuCounts {
    XpCount entries, wide, hard, found; /* the lists */
    XpCount unplaced;                   /* keys for which the set had no room */
    XpCount work;                       /* the cells that have any, above XP_UNIT_BITS of their units */
    XpCount candidates, declined, unfinished;
} XpGpuCounts;

/* The head of every search's argument. Each item that it finds is a probe, a build primitive plus 1, and a verdict. */
typedef struct XpGpuSearch {
    XpGpuSide probe, build;
    XP_ON_DEVICE(XpGpuCounts) counts;
    XP_ON_DEVICE(XpGpuItem) found;
    XpCount room;
} XpGpuSearch;

/* A primitive in one cell, with its mapped box there. */
typedef struct XP_WIDE_LOADS XpGpuEntry {
    float lo[3], hi[3];
    uint32_t primitive, object;
} XpGpuEntry;

typedef struct XpGpuCell {
    uint32_t start, count; /* of its entries */
} XpGpuCell;

typedef struct XpGpuGrid {
    XP_ON_DEVICE(XpGpuCell) cells;
    XP_ON_DEVICE(XpGpuEntry) entries;
} XpGpuGrid;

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
    uint32_t probe, build;
} XpGpuPair;

/* What a unit of work is. The schedules of XpSchedule, by role in place of side. */
typedef enum XpGpuDeal { XP_BY_BLOCK, XP_BY_PAIR, XP_BY_PROBE, XP_BY_BUILD } XpGpuDeal;

/* The argument of the grid's kernels. The build side gets its grid as a probe with no `build_grid`. */
typedef struct XpGpuJoin {
    XpGpuSearch search;
    XpGpuGrid probe_grid, build_grid;
    XP_ON_DEVICE(XpGpuWide) wide;
    XP_ON_DEVICE(XpGpuWork) work;
    XP_ON_DEVICE(XpGpuPair) plan; /* this round's pairs of entries, for the pair_list schedule */
    XP_ON_DEVICE(XpGpuPair) hard; /* what floats could not decide; it has the search's room */
    XP_ON_DEVICE(XpCount) set;    /* of the pairs that have been listed; its room is a power of 2 */
    XpCount entry_room, wide_room, set_room;
    XpCount most_candidates; /* with more, nothing is tested */

    /* As in XpGridLayout. Each probe is widened by the radius. */
    double origin[3], scale[3], lo[3], hi[3];
    double radius, mapped_radius[3];
    int cells[3];

    XpCount first, end, first_hard; /* this round's units of work, and where its hard pairs start */
    uint32_t threads;               /* of this launch */
    uint32_t cell_count;
    int deal, filter, by_distance;
    int by_objects; /* one crossing settles a pair of objects */
    int is_self;    /* a probe takes only the objects before its own */
} XpGpuJoin;

/* A box in floats about the tree's origin, rounded outward; `lo` is above `hi` if it is empty. */
typedef struct XP_WIDE_LOADS XpGpuNode {
    float lo[3], hi[3];
    union {
        uint32_t primitive;    /* of a leaf */
        uint32_t first_domain; /* in a tree of samples */
    };
    union {
        uint32_t object; /* that all of it belongs to, or XP_MOST_INDEX */
        uint32_t last_domain;
    };
} XpGpuNode;

/* A complete binary tree. The root is node 1, node i has the children 2i and 2i + 1, and the leaves come last. */
typedef struct XpGpuTree {
    XP_ON_DEVICE(XpGpuNode) nodes;
    double origin[3];
    uint32_t leaves; /* a power of 2, and at least 2 */
} XpGpuTree;

typedef struct XpGpuTreeBuild {
    XpGpuTree tree;
    XpGpuSide side;
    XP_ON_DEVICE(XpGpuItem) items;
    XpBox bounds;
    uint32_t level; /* its first node, and so how many it has */
    int for_rays, has_domains;
} XpGpuTreeBuild;

/* An object, and an upper bound on the distance to it. */
typedef struct XP_WIDE_LOADS XpGpuRank {
    double upper_bound;
    uint32_t object;
} XpGpuRank;

typedef struct XpGpuWalk {
    XpGpuSearch search;
    XpGpuTree tree;
    XP_ON_DEVICE(XpGpuRank) ranks; /* k for each probe */
    double radius;
    uint32_t k;
} XpGpuWalk;

typedef struct XpGpuSampleBuild {
    XP_ON_DEVICE(const XpPointSample) from;
    XP_ON_DEVICE(XpPointSample) to;
    XP_ON_DEVICE(XpGpuItem) items;
    XP_ON_DEVICE(XpGpuCounts) counts;
    XpGpuTree tree;
    XpFrame frame;
    XpBox bounds; /* in that */
    uint32_t count;
} XpGpuSampleBuild;

/* An XpReach in floats. A distance times the scale is at least the gap under these weights, of which the most is 1. */
typedef struct XpGpuGauge {
    double scale;
    float weights[3];
} XpGpuGauge;

typedef struct XP_WIDE_LOADS XpGpuNear {
    double distance; /* in the ellipsoid */
    uint32_t sample, hole;
} XpGpuNear;

/* How far the choice of a site's samples has come. It starts as zeroes. */
typedef struct XpGpuChoosing {
    XpCount octant_counts; /* a byte each */
    uint32_t pass, taken, holes, closed_octants;
    uint32_t listed;      /* with the band */
    uint32_t node, trail; /* of the band's walk */
    uint32_t is_done;
} XpGpuChoosing;

typedef struct XpGpuEstimation {
    XP_ON_DEVICE(const XpEstimation) estimation;
    XP_ON_DEVICE(const XpGpuGauge) gauges; /* by pass */
    XP_ON_DEVICE(const XpPointSample) samples;
    XpGpuTree tree;
    XpFrame frame;
    XP_ON_DEVICE(XpGpuCounts) counts;

    /* For each of `count` sites. */
    XP_ON_DEVICE(const XpSite) sites;
    XP_ON_DEVICE(XpGpuChoosing) choices;
    XP_ON_DEVICE(XpGpuNear) lists; /* of twice the most samples */
    XP_ON_DEVICE(double) systems;  /* of so many reals */
    XP_ON_DEVICE(XpSiteEstimate) estimates;
    uint32_t count, system_reals;
} XpGpuEstimation;

typedef struct XpGpuMerge {
    XP_ON_DEVICE(const XpGpuItem) from;
    XP_ON_DEVICE(XpGpuItem) to;
    uint32_t count, run; /* each run of so many is in order */
} XpGpuMerge;

/* Makes findings of a search's items, of which there are `room`. */
typedef struct XpGpuReport {
    XpGpuSearch search;
    XP_ON_DEVICE(void) findings;
} XpGpuReport;

/* For tests: from four points, the bounds of orient2d of the first three and of orient3d. */
typedef struct XpIntervalArguments {
    XP_ON_DEVICE(const double) points;
    XP_ON_DEVICE(double) bounds;
    uint32_t count;
} XpIntervalArguments;

/* clang-format off */
#define XP_KERNEL_NAMES(X) \
    X(list_primitives) X(merge) \
    X(grid_count) X(grid_count_wide) X(grid_place) X(grid_fill) X(plan_pairs) \
    X(sift_cell_blocks) X(sift_pair_list) X(sift_per_probe) X(sift_per_build) \
    X(test_hard) X(test_intervals) X(bound_distances) \
    X(tree_keys) X(tree_leaves) X(tree_level) X(cast_rays) X(near_points) X(near_objects) \
    X(sample_keys) X(part_twins) X(order_samples) X(sample_leaves) X(choose) X(estimate) \
    X(report) X(report_crossings) X(report_distances)
/* clang-format on */

#endif
