/*
 * Builds a grid in compressed sparse rows on the device: count, prefix sum, fill. A thread rasterizes one primitive,
 * through the slabs of cells along its longest axis. The map to cells, and the margin on what is clipped, are those of
 * src/index/layout.h and src/index/cell_range.c.
 */
#pragma once

#include "primitive.cuh"

struct Range {
    double lo, hi;
};

XP_DEVICE double coordinate(const XpLanePoint &p, int axis)
{
    return axis == 0 ? p.x : axis == 1 ? p.y : p.z;
}

XP_DEVICE int cell_of(double mapped, int cells)
{
    return (int)fmin(fmax(mapped, 0.0), (double)(cells - 1));
}

/* Widens `box` by as much of the edge pq as lies in a slab. */
XP_DEVICE void include_edge(Range *box, const XpLanePoint &p, const XpLanePoint &q, int axis, Range slab)
{
    double from = coordinate(p, axis), to = coordinate(q, axis);

    if (fmax(from, to) < slab.lo || fmin(from, to) > slab.hi)
        return;

    double s = from == to ? 0 : fmin(fmax((slab.lo - from) / (to - from), 0.0), 1.0);
    double t = from == to ? 1 : fmin(fmax((slab.hi - from) / (to - from), 0.0), 1.0);

#pragma unroll
    for (int k = 0; k < 3; k++) {
        double start = coordinate(p, k), span = coordinate(q, k) - start;

        box[k] = {fmin(box[k].lo, fmin(start + s * span, start + t * span)),
                  fmax(box[k].hi, fmax(start + s * span, start + t * span))};
    }
}

/* Enters a box in its cells, which along `axis` is only `slab`. Filling counts each cell's end down to its start. */
template <bool fill>
XP_DEVICE void enter(const XpGridArguments &g, uint32_t primitive, const Range *box, int axis, int slab)
{
    XpGpuEntry entry;
    int first[3], last[3];

#pragma unroll
    for (int k = 0; k < 3; k++) {
        if (box[k].lo > box[k].hi)
            return;
        first[k] = k == axis ? slab : cell_of(box[k].lo, g.cells[k]);
        last[k] = k == axis ? slab : cell_of(box[k].hi, g.cells[k]);
        entry.lo[k] = (float)box[k].lo;
        entry.hi[k] = (float)box[k].hi;
    }
    entry.primitive = primitive;
    for (int z = first[2]; z <= last[2]; z++)
        for (int y = first[1]; y <= last[1]; y++)
#pragma unroll 1
            for (int x = first[0]; x <= last[0]; x++) {
                entry.cell = (z * g.cells[1] + y) * g.cells[0] + x;

                XpCount before = atomicAdd(&g.side.starts[entry.cell], fill ? ~0ULL : 1ULL);

                if (fill)
                    g.side.entries[before - 1] = entry;
            }
}

template <bool fill> XP_DEVICE void rasterize(const XpGridArguments &g)
{
    XpCount primitive = g.first_primitive + thread_index();
    XpLanePoint v[3];
    Range limits[3];
    double reach = 0;
    int axis = 0, first = 0, last = -1, cells = 1;

    if (primitive >= g.end_primitive)
        return;
    load_primitive(v, g.side.coords, g.side.primitives[primitive], g.dims);
#pragma unroll
    for (int k = 0; k < 3; k++) {
        double a = coordinate(v[0], k), b = coordinate(v[1], k), c = coordinate(v[2], k);
        double lo = fmax(fmin(fmin(a, b), c) - g.radius, g.lo[k]), hi = fmin(fmax(fmax(a, b), c) + g.radius, g.hi[k]);

        if (lo > hi)
            return;
        limits[k] = {(lo - g.origin[k]) * g.scale[k], (hi - g.origin[k]) * g.scale[k]};

        int from = cell_of(limits[k].lo, g.cells[k]), to = cell_of(limits[k].hi, g.cells[k]);

        if (to - from > last - first) {
            axis = k;
            first = from;
            last = to;
            cells = g.cells[k];
        }
    }
#pragma unroll
    for (int i = 0; i < 3; i++) {
        v[i] = {(v[i].x - g.origin[0]) * g.scale[0], (v[i].y - g.origin[1]) * g.scale[1],
                (v[i].z - g.origin[2]) * g.scale[2]};
        reach = fmax(fmax(reach, fabs(v[i].x)), fmax(fabs(v[i].y), fabs(v[i].z)));
    }

    reach += g.mapped_radius[0] + g.mapped_radius[1] + g.mapped_radius[2];
    if (last - first < 2 || !(reach <= 0x1p32)) {
        enter<fill>(g, primitive, limits, -1, 0);
        return;
    }

    double margin = (1 + reach) * 0x1p-40;

    for (int slab = first; slab <= last; slab++) {
        double along = margin + (axis == 0 ? g.mapped_radius[0] : axis == 1 ? g.mapped_radius[1] : g.mapped_radius[2]);
        Range range = {slab == 0 ? -INFINITY : slab - along, slab == cells - 1 ? INFINITY : slab + 1 + along};
        Range box[3] = {{INFINITY, -INFINITY}, {INFINITY, -INFINITY}, {INFINITY, -INFINITY}};

#pragma unroll
        for (int i = 0; i < 3; i++)
            include_edge(box, v[i], v[(i + 1) % 3], axis, range);
#pragma unroll
        for (int k = 0; k < 3; k++)
            box[k] = {fmax(box[k].lo - g.mapped_radius[k] - margin, limits[k].lo),
                      fmin(box[k].hi + g.mapped_radius[k] + margin, limits[k].hi)};
        enter<fill>(g, primitive, box, axis, slab);
    }
}

XP_KERNEL xp_grid_count(XpGridArguments g)
{
    rasterize<false>(g);
}

XP_KERNEL xp_grid_fill(XpGridArguments g)
{
    rasterize<true>(g);
}

/*
 * A prefix sum within each block's tile (Hillis and Steele). The host scans the tiles' sums, and xp_scan_add carries
 * them.
 */
XP_KERNEL xp_scan_blocks(XpScanArguments s)
{
    __shared__ XpCount sums[XP_BLOCK_THREADS];
    XpCount first = thread_index() * XP_SCAN_VALUES, end = min(first + XP_SCAN_VALUES, s.count), own = 0;

    for (XpCount i = first; i < end; i++)
        own += s.values[i];

    XpCount total = own;

#pragma unroll 1
    for (unsigned step = 1; step < XP_BLOCK_THREADS; step *= 2) {
        sums[threadIdx.x] = total;
        __syncthreads();
        total += threadIdx.x >= step ? sums[threadIdx.x - step] : 0;
        __syncthreads();
    }
    if (threadIdx.x == XP_BLOCK_THREADS - 1)
        s.block_sums[blockIdx.x] = total;
    total -= own;
    for (XpCount i = first; i < end; i++)
        s.values[i] = total += s.values[i];
}

XP_KERNEL xp_scan_add(XpScanArguments s)
{
    XpCount i = thread_index(), block = i / (XP_BLOCK_THREADS * XP_SCAN_VALUES);

    if (i < s.count && block > 0)
        s.values[i] += s.block_sums[block - 1];
}
