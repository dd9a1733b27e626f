/*
 * The join of two grids. One of four schedules deals the pairs of each cell to threads, which sift them by boxes and
 * then in floats. What that leaves goes to a kernel of its own, with a thread for each pair: intervals in doubles, or a
 * bound on distance.
 */
#pragma once

#include "distance.cuh"
#include "grid.cuh"
#include "interval.cuh"
#include "rough.cuh"
#include "set.cuh"

/* Then 1,024 threads fit on a multiprocessor, which is half of the most that any holds. */
#define XP_SMALL_KERNEL XP_KERNEL_WITHIN(64)

XP_INLINE bool boxes_meet(const XpGpuEntry &a, const XpGpuEntry &b)
{
    return a.lo[0] <= b.hi[0] && b.lo[0] <= a.hi[0] && a.lo[1] <= b.hi[1] && b.lo[1] <= a.hi[1] && a.lo[2] <= b.hi[2] &&
           b.lo[2] <= a.hi[2];
}

/* A pair that shares several cells comes here for each, and always with the same result. */
XP_INLINE void sift(const XpGpuJoin &j, const XpGpuEntry &probe, const XpGpuEntry &build)
{
    XpGpuPair pair = {probe.primitive, build.primitive}, objects = {probe.object, build.object};
    rough::XpFilterResult result = {0, 0};

    if (!boxes_meet(probe, build) || (j.is_self && probe.object <= build.object) || is_settled(j, objects))
        return;
    if (j.filter && !j.by_distance)
        result = rough::filter(simplices_of(j.search, pair));
    if (result.miss || !insert(j, result.cross && j.by_objects ? key_of_objects(objects) : key_of_primitives(pair)))
        return;
    if (result.cross)
        append_found(j.search, pair, XP_SURE);
    else
        append(j.hard, &j.search.counts->hard, j.search.room, pair);
}

/* Of this round's units. */
XP_INLINE XpCount round_end(const XpGpuJoin &j)
{
    return is_gridded(j) ? min(j.end, j.search.counts->work & ((1ULL << XP_UNIT_BITS) - 1)) : 0;
}

XP_INLINE XpGpuWork work_of_unit(const XpGpuJoin &j, XpCount unit)
{
    uint32_t lo = 0, hi = j.search.counts->work >> XP_UNIT_BITS;

    while (hi - lo > 1) {
        uint32_t middle = lo + (hi - lo) / 2;

        (j.work[middle].first_unit <= unit ? lo : hi) = middle;
    }
    return j.work[lo];
}

/*
 * The paper's schedule. Pair P of a cell is probe entry P % width with build entry P / width. The entries that a
 * block's pairs use are staged first: at most XP_BLOCK_PAIRS + 2 of them, however crowded the cell. Coordinates stay in
 * global memory, since only the few pairs that pass the box test read them.
 */
XP_SMALL_KERNEL xp_sift_cell_blocks(XpGpuJoin j)
{
    __shared__ XpGpuEntry staged[XP_BLOCK_PAIRS + 2];

    for (XpCount unit = j.first + blockIdx.x; unit < round_end(j); unit += j.threads / XP_BLOCK_THREADS) {
        XpGpuWork work = work_of_unit(j, unit);
        XpGpuCell probes = j.probe_grid.cells[work.cell], build = j.build_grid.cells[work.cell];
        XpCount first = (unit - work.first_unit) * XP_BLOCK_PAIRS;
        uint32_t width = probes.count, pairs = min((XpCount)width * build.count - first, (XpCount)XP_BLOCK_PAIRS);
        uint32_t row = first / width, column = first - (XpCount)row * width;
        uint32_t columns = min(width, pairs), rows = (column + pairs - 1) / width + 1;

#pragma unroll 1
        for (uint32_t i = threadIdx.x; i < columns + rows; i += XP_BLOCK_THREADS)
            staged[i] = i < columns ? j.probe_grid.entries[probes.start + (column + i) % width]
                                    : j.build_grid.entries[build.start + row + i - columns];
        __syncthreads();
#pragma unroll 1
        for (uint32_t pair = threadIdx.x; pair < pairs; pair += XP_BLOCK_THREADS)
            sift(j, staged[pair % width], staged[columns + (column + pair) / width]);
        __syncthreads();
    }
}

XP_KERNEL xp_plan_pairs(XpGpuJoin j)
{
    for (XpCount unit = j.first + thread_index(); unit < round_end(j); unit += j.threads) {
        XpGpuWork work = work_of_unit(j, unit);
        XpGpuCell probes = j.probe_grid.cells[work.cell];
        XpCount pair = unit - work.first_unit;

        j.plan[unit - j.first] = {probes.start + (uint32_t)(pair % probes.count),
                                  j.build_grid.cells[work.cell].start + (uint32_t)(pair / probes.count)};
    }
}

XP_SMALL_KERNEL xp_sift_pair_list(XpGpuJoin j)
{
    for (XpCount unit = j.first + thread_index(); unit < round_end(j); unit += j.threads) {
        XpGpuPair pair = j.plan[unit - j.first];

        sift(j, j.probe_grid.entries[pair.probe], j.build_grid.entries[pair.build]);
    }
}

/* A thread takes one entry of one side past a share of the other side's in its cell. */
template <bool per_probe> XP_INLINE void sift_per_entry(const XpGpuJoin &j)
{
    const XpGpuGrid &mine = per_probe ? j.probe_grid : j.build_grid, &theirs = per_probe ? j.build_grid : j.probe_grid;

    for (XpCount unit = j.first + thread_index(); unit < round_end(j); unit += j.threads) {
        XpGpuWork work = work_of_unit(j, unit);
        XpGpuCell own = mine.cells[work.cell], other = theirs.cells[work.cell];
        uint32_t share = (unit - work.first_unit) / own.count, first = other.start + share * XP_THREAD_PAIRS;
        uint32_t end = min(first + XP_THREAD_PAIRS, other.start + other.count);
        const XpGpuEntry &entry = mine.entries[own.start + (uint32_t)(unit - work.first_unit) - share * own.count];

#pragma unroll 1
        for (uint32_t i = first; i < end; i++)
            sift(j, per_probe ? entry : theirs.entries[i], per_probe ? theirs.entries[i] : entry);
    }
}

XP_SMALL_KERNEL xp_sift_per_probe(XpGpuJoin j)
{
    sift_per_entry<true>(j);
}

XP_SMALL_KERNEL xp_sift_per_build(XpGpuJoin j)
{
    sift_per_entry<false>(j);
}

XP_INLINE XpCount hard_end(const XpGpuJoin &j)
{
    return min(j.search.counts->hard, j.search.room);
}

XP_KERNEL xp_test_hard(XpGpuJoin j)
{
    const XpGpuSearch &search = j.search;

    for (XpCount i = j.first_hard + thread_index(); i < hard_end(j); i += j.threads) {
        XpGpuPair pair = j.hard[i];
        XpGpuPair objects = {search.probe.primitives[pair.probe].object, search.build.primitives[pair.build].object};
        fine::XpFilterResult result = {is_settled(j, objects), 0};

        if (j.filter && !result.miss)
            result = fine::filter(simplices_of(search, pair));
        if (!result.miss && !(result.cross && j.by_objects && !insert(j, key_of_objects(objects))))
            append_found(search, pair, result.cross ? XP_SURE : XP_UNSURE);
    }
}

XP_KERNEL xp_bound_distances(XpGpuJoin j)
{
    for (XpCount i = j.first_hard + thread_index(); i < hard_end(j); i += j.threads)
        if (!j.filter || bound_distance(simplices_of(j.search, j.hard[i])).lo <= j.radius)
            append_found(j.search, j.hard[i], XP_UNSURE);
}

XP_KERNEL xp_test_intervals(XpIntervalArguments a)
{
    if (thread_index() >= a.count)
        return;

    const Point *p = (const Point *)a.points + 4 * thread_index();
    fine::Interval *bounds = (fine::Interval *)a.bounds + 2 * thread_index();

    bounds[0] = fine::orient2d(p[0], p[1], p[2]);
    bounds[1] = fine::orient3d(p[0], p[1], p[2], p[3]);
}
