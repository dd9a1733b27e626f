/*
 * The tests. One of four schedules deals the pairs of each cell to threads, which sift them by boxes and then in
 * floats. What that leaves goes to a kernel of its own, with a thread for each pair: intervals in doubles, or a bound
 * on distance.
 */
#include "grid.cuh"
#include "interval.cuh"
#include "lists.cuh"
#include "rough.cuh"

typedef double XpLaneReal;

#define lanes_of(x) ((double)(x))
#define lanes_min fmin
#define lanes_max fmax
#define lanes_abs fabs
#define lanes_sqrt sqrt
#define lanes_if_less(a, b, then, otherwise) ((a) < (b) ? (then) : (otherwise))
#include "exact/pair_bounds.h"

/* Then 1,024 threads fit on a multiprocessor, which is half of the most that any holds. */
#define XP_SMALL_KERNEL XP_KERNEL_WITHIN(64)

XP_DEVICE bool boxes_meet(const XpGpuEntry &a, const XpGpuEntry &b)
{
    return a.lo[0] <= b.hi[0] && b.lo[0] <= a.hi[0] && a.lo[1] <= b.hi[1] && b.lo[1] <= a.hi[1] && a.lo[2] <= b.hi[2] &&
           b.lo[2] <= a.hi[2];
}

/* A pair that shares several cells comes here for each, and always with the same result. */
XP_DEVICE void sift(const XpGpuBatch &b, const XpGpuEntry &probe_entry, const XpGpuEntry &build_entry)
{
    if (!boxes_meet(probe_entry, build_entry))
        return;

    XpGpuPair pair = {probe_entry.primitive, build_entry.primitive};
    XpGpuPrimitive probe = b.probe.primitives[pair.probe], build = b.build.primitives[pair.build];
    rough::XpFilterResult result = {0, 0};

    if (is_settled(b, probe, build))
        return;
    if (b.filter && !b.by_distance)
        result = rough::filter(simplices_of(b, probe, build));
    if (result.miss || !insert(b, result.cross && b.by_objects ? key_of(probe, build) : key_of(pair)))
        return;
    if (result.cross)
        append_found(b, pair, true);
    else
        append(b, b.hard, &b.counts->hard, pair);
}

/* The end of this round's units, of so many in all. */
XP_DEVICE XpCount round_end(const XpGpuBatch &b, XpCount units)
{
    return is_gridded(b) ? min(b.end, units) : 0;
}

XP_DEVICE XpCount planned_end(const XpGpuBatch &b)
{
    return round_end(b, b.counts->work & ((1ULL << XP_UNIT_BITS) - 1));
}

XP_DEVICE XpGpuWork work_of_unit(const XpGpuBatch &b, XpCount unit)
{
    uint32_t lo = 0, hi = b.counts->work >> XP_UNIT_BITS;

    while (hi - lo > 1) {
        uint32_t middle = lo + (hi - lo) / 2;

        (b.work[middle].first_unit <= unit ? lo : hi) = middle;
    }
    return b.work[lo];
}

/*
 * The paper's schedule. Pair P of a cell is probe entry P % width with build entry P / width. The entries that a
 * block's pairs use are staged first: at most XP_BLOCK_PAIRS + 2 of them, however crowded the cell. Coordinates stay in
 * global memory, since only the few pairs that pass the box test read them.
 */
XP_SMALL_KERNEL xp_sift_cell_blocks(XpGpuBatch b)
{
    __shared__ XpGpuEntry staged[XP_BLOCK_PAIRS + 2];

    for (XpCount unit = b.first + blockIdx.x; unit < planned_end(b); unit += b.threads / XP_BLOCK_THREADS) {
        XpGpuWork work = work_of_unit(b, unit);
        XpGpuCell probes = b.probe.cells[work.cell], build = b.build.cells[work.cell];
        XpCount first = (unit - work.first_unit) * XP_BLOCK_PAIRS;
        uint32_t width = probes.count, pairs = min((XpCount)width * build.count - first, (XpCount)XP_BLOCK_PAIRS);
        uint32_t row = first / width, column = first - (XpCount)row * width;
        uint32_t columns = min(width, pairs), rows = (column + pairs - 1) / width + 1;

#pragma unroll 1
        for (uint32_t i = threadIdx.x; i < columns + rows; i += XP_BLOCK_THREADS)
            staged[i] = i < columns ? b.probe.entries[probes.start + (column + i) % width]
                                    : b.build.entries[build.start + row + i - columns];
        __syncthreads();
#pragma unroll 1
        for (uint32_t pair = threadIdx.x; pair < pairs; pair += XP_BLOCK_THREADS)
            sift(b, staged[pair % width], staged[columns + (column + pair) / width]);
        __syncthreads();
    }
}

XP_KERNEL xp_plan_pairs(XpGpuBatch b)
{
    for (XpCount unit = b.first + thread_index(); unit < planned_end(b); unit += b.threads) {
        XpGpuWork work = work_of_unit(b, unit);
        XpGpuCell probes = b.probe.cells[work.cell];
        XpCount pair = unit - work.first_unit;

        b.plan[unit - b.first] = {probes.start + (uint32_t)(pair % probes.count),
                                  b.build.cells[work.cell].start + (uint32_t)(pair / probes.count)};
    }
}

XP_SMALL_KERNEL xp_sift_pair_list(XpGpuBatch b)
{
    for (XpCount unit = b.first + thread_index(); unit < planned_end(b); unit += b.threads) {
        XpGpuPair pair = b.plan[unit - b.first];

        sift(b, b.probe.entries[pair.probe], b.build.entries[pair.build]);
    }
}

/* A thread takes one entry of one side past all of the other side's in its cell. */
template <bool per_probe> XP_DEVICE void sift_per_entry(const XpGpuBatch &b)
{
    const XpGpuSide &mine = per_probe ? b.probe : b.build, &theirs = per_probe ? b.build : b.probe;
    uint32_t end = round_end(b, per_probe ? b.counts->entries : b.build_entries);

    for (uint32_t unit = b.first + thread_index(); unit < end; unit += b.threads) {
        const XpGpuEntry &own = mine.entries[unit];
        XpGpuCell cell = theirs.cells[own.cell];

#pragma unroll 1
        for (uint32_t i = cell.start; i < cell.start + cell.count; i++)
            sift(b, per_probe ? own : theirs.entries[i], per_probe ? theirs.entries[i] : own);
    }
}

XP_SMALL_KERNEL xp_sift_per_probe(XpGpuBatch b)
{
    sift_per_entry<true>(b);
}

XP_SMALL_KERNEL xp_sift_per_build(XpGpuBatch b)
{
    sift_per_entry<false>(b);
}

XP_KERNEL xp_test_hard(XpGpuBatch b)
{
    for (XpCount i = b.first_hard + thread_index(); i < min(b.counts->hard, b.pair_room); i += b.threads) {
        XpGpuPair pair = b.hard[i];
        XpGpuPrimitive probe = b.probe.primitives[pair.probe], build = b.build.primitives[pair.build];
        fine::XpFilterResult result = {is_settled(b, probe, build), 0};

        if (b.filter && !result.miss)
            result = fine::filter(simplices_of(b, probe, build));
        if (!result.miss && !(result.cross && b.by_objects && !insert(b, key_of(probe, build))))
            append_found(b, pair, result.cross);
    }
}

XP_DEVICE bool is_beyond(Simplices pair, double radius)
{
    XpLaneVector s[3], t[3];

#pragma unroll
    for (int i = 0; i < 3; i++) {
        s[i] = {pair.s[i].x, pair.s[i].y, pair.s[i].z};
        t[i] = {pair.t[i].x, pair.t[i].y, pair.t[i].z};
    }
    return bound_distance(s, pair.s.corners, t, pair.t.corners).lo > radius;
}

XP_KERNEL xp_bound_distances(XpGpuBatch b)
{
    for (XpCount i = b.first_hard + thread_index(); i < min(b.counts->hard, b.pair_room); i += b.threads) {
        XpGpuPair pair = b.hard[i];

        if (!b.filter ||
            !is_beyond(simplices_of(b, b.probe.primitives[pair.probe], b.build.primitives[pair.build]), b.radius))
            append_found(b, pair, false);
    }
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
