/* The four schedules that assign the pairs of each cell to threads, each around two tests: for contact, and for
 * distance. */
#include "grid.cuh"

#define XP_FILTER_FN XP_DEVICE
#define XP_UNROLL _Pragma("unroll")
#include "exact/pair_filter.h"

typedef double XpLaneReal;

#define lanes_of(x) ((double)(x))
#define lanes_min fmin
#define lanes_max fmax
#define lanes_abs fabs
#define lanes_sqrt sqrt
#define lanes_if_less(a, b, then, otherwise) ((a) < (b) ? (then) : (otherwise))
#include "exact/pair_bounds.h"

XP_DEVICE bool boxes_meet(const XpGpuEntry &a, const XpGpuEntry &b)
{
    return a.lo[0] <= b.hi[0] && b.lo[0] <= a.hi[0] && a.lo[1] <= b.hi[1] && b.lo[1] <= a.hi[1] && a.lo[2] <= b.hi[2] &&
           b.lo[2] <= a.hi[2];
}

XP_DEVICE bool is_beyond(const XpLanePoint *s, int s_corners, const XpLanePoint *t, int t_corners, double radius)
{
    XpLaneVector a[3], b[3];

#pragma unroll
    for (int i = 0; i < 3; i++) {
        a[i] = {s[i].x, s[i].y, s[i].z};
        b[i] = {t[i].x, t[i].y, t[i].z};
    }
    return bound_distance(a, s_corners, b, t_corners).lo > radius;
}

template <bool by_distance> XP_DEVICE XpFilterResult filter(const XpJoinArguments &j, XpGpuPair pair)
{
    uint32_t probe = j.probe.primitives[pair.probe], build = j.build.primitives[pair.build];
    bool swap = corners_of(probe) > corners_of(build);
    unsigned triangles = (corners_of(probe) == 3) + (corners_of(build) == 3);
    XpLanePoint s[3], t[3];

    load_primitive(s, swap ? j.build.coords : j.probe.coords, swap ? build : probe, j.dims);
    load_primitive(t, swap ? j.probe.coords : j.build.coords, swap ? probe : build, j.dims);
    if (by_distance)
        return {is_beyond(s, corners_of(swap ? build : probe), t, corners_of(swap ? probe : build), j.radius), 0};
    if (j.dims == 2)
        return filter_segments_2d(s, t);
    if (triangles == 0)
        return filter_segments_3d(s, t);
    return triangles == 1 ? filter_segment_triangle(s, t, 1) : filter_triangles(s, t, 1);
}

template <bool by_distance>
XP_DEVICE void test(const XpJoinArguments &j, const XpGpuEntry &probe, const XpGpuEntry &build)
{
    if (!boxes_meet(probe, build))
        return;

    XpGpuPair pair = {probe.primitive, build.primitive};
    XpFilterResult result = j.filter ? filter<by_distance>(j, pair) : XpFilterResult{0, 0};

    if (result.miss)
        return;

    unsigned list = result.cross ? XP_LIST_CROSS : XP_LIST_UNSURE;
    XpCount slot = atomicAdd(&j.counts->listed[list], 1ULL);

    if (slot < j.room)
        j.lists[list * j.room + slot] = pair;
}

XP_DEVICE XpCount entries_in(const XpGpuSide &side, uint32_t cell)
{
    return side.starts[cell + 1] - side.starts[cell];
}

/* Counts each cell's units of work, one index on, so that a prefix sum gives where they start. */
XP_KERNEL xp_plan_work(XpJoinArguments j)
{
    XpCount cell = thread_index();

    if (cell >= j.cell_count)
        return;

    XpCount pairs = entries_in(j.probe, cell) * entries_in(j.build, cell);

    j.work[cell + 1] = (pairs + j.pairs_per_unit - 1) / j.pairs_per_unit;
    if (cell == 0)
        j.work[0] = 0;
    if (pairs)
        atomicAdd(&j.counts->candidates, pairs);
}

XP_DEVICE uint32_t cell_of_unit(const XpJoinArguments &j, XpCount unit)
{
    uint32_t lo = 0, hi = j.cell_count;

    while (hi - lo > 1) {
        uint32_t middle = lo + (hi - lo) / 2;

        (j.work[middle] <= unit ? lo : hi) = middle;
    }
    return lo;
}

XP_KERNEL xp_plan_blocks(XpJoinArguments j)
{
    XpCount unit = j.first + thread_index();

    if (unit >= j.end)
        return;

    uint32_t cell = cell_of_unit(j, unit);
    XpCount first = (unit - j.work[cell]) * XP_BLOCK_PAIRS;
    XpGpuBlock &block = ((XpGpuBlock *)j.plan)[thread_index()];

    block.cell = cell;
    block.first = first;
    block.last = min(first + XP_BLOCK_PAIRS, entries_in(j.probe, cell) * entries_in(j.build, cell));
}

/*
 * The paper's schedule. Pair P of a cell is probe entry P % width with build entry P / width. The entries that a
 * block's pairs use are staged first: at most XP_BLOCK_PAIRS + 2 of them, however crowded the cell. Coordinates stay in
 * global memory, since only the few pairs that pass the box test read them.
 */
template <bool by_distance> XP_DEVICE void cell_blocks(const XpJoinArguments &j)
{
    __shared__ XpGpuEntry staged[XP_BLOCK_PAIRS + 2];
    XpGpuBlock block = ((XpGpuBlock *)j.plan)[blockIdx.x];
    uint32_t width = entries_in(j.probe, block.cell), pairs = block.last - block.first;
    uint32_t row = block.first / width, column = block.first - (XpCount)row * width;
    uint32_t columns = min(width, pairs), rows = (column + pairs - 1) / width + 1;
    const XpGpuEntry *probes = j.probe.entries + j.probe.starts[block.cell];
    const XpGpuEntry *build = j.build.entries + j.build.starts[block.cell] + row;

#pragma unroll 1
    for (uint32_t i = threadIdx.x; i < columns + rows; i += XP_BLOCK_THREADS)
        staged[i] = i < columns ? probes[(column + i) % width] : build[i - columns];
    __syncthreads();
#pragma unroll 1
    for (uint32_t pair = threadIdx.x; pair < pairs; pair += XP_BLOCK_THREADS)
        test<by_distance>(j, staged[pair % width], staged[columns + (column + pair) / width]);
}

XP_KERNEL xp_plan_pairs(XpJoinArguments j)
{
    XpCount unit = j.first + thread_index();

    if (unit >= j.end)
        return;

    uint32_t cell = cell_of_unit(j, unit);
    XpCount pair = unit - j.work[cell], width = entries_in(j.probe, cell);

    ((XpGpuPair *)j.plan)[thread_index()] = {(uint32_t)(j.probe.starts[cell] + pair % width),
                                             (uint32_t)(j.build.starts[cell] + pair / width)};
}

template <bool by_distance> XP_DEVICE void pair_list(const XpJoinArguments &j)
{
    if (j.first + thread_index() >= j.end)
        return;

    XpGpuPair pair = ((XpGpuPair *)j.plan)[thread_index()];

    test<by_distance>(j, j.probe.entries[pair.probe], j.build.entries[pair.build]);
}

/* A thread takes one entry of one side past all of the other side's in its cell. */
template <bool by_distance, bool per_probe> XP_DEVICE void per_entry(const XpJoinArguments &j)
{
    const XpGpuSide &mine = per_probe ? j.probe : j.build, &theirs = per_probe ? j.build : j.probe;

    if (j.first + thread_index() >= j.end)
        return;

    XpGpuEntry own = mine.entries[j.first + thread_index()];

#pragma unroll 1
    for (XpCount i = theirs.starts[own.cell], end = theirs.starts[own.cell + 1]; i < end; i++) {
        XpGpuEntry other = theirs.entries[i];

        test<by_distance>(j, per_probe ? own : other, per_probe ? other : own);
    }
}

#define SCHEDULE(name, ...)                                                                                            \
    XP_KERNEL xp_##name(XpJoinArguments j)                                                                             \
    {                                                                                                                  \
        __VA_ARGS__(j);                                                                                                \
    }

SCHEDULE(test_cell_blocks, cell_blocks<false>)
SCHEDULE(near_cell_blocks, cell_blocks<true>)
SCHEDULE(test_pair_list, pair_list<false>)
SCHEDULE(near_pair_list, pair_list<true>)
SCHEDULE(test_per_probe, per_entry<false, true>)
SCHEDULE(near_per_probe, per_entry<true, true>)
SCHEDULE(test_per_build, per_entry<false, false>)
SCHEDULE(near_per_build, per_entry<true, false>)

XP_KERNEL xp_test_intervals(XpIntervalArguments a)
{
    if (thread_index() >= a.count)
        return;

    const XpLanePoint *p = (const XpLanePoint *)a.points + 4 * thread_index();
    Interval *bounds = (Interval *)a.bounds + 2 * thread_index();

    bounds[0] = orient2d(p[0], p[1], p[2]);
    bounds[1] = orient3d(p[0], p[1], p[2], p[3]);
}
