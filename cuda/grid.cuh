/*
 * Builds a grid on the device: count, place, fill. A thread rasterizes one primitive, through the slabs of cells along
 * its longest axis, and leaves what is wide in a slab to a whole block. Cells take their places by an atomic sum, so no
 * prefix sum is needed. The map to cells, and the margin on what is clipped, are those of src/index/layout.h and
 * src/index/cell_range.c.
 */
#pragma once

#include "primitive.cuh"

#define WIDE_CELLS 32

struct Range {
    double lo, hi;
};

XP_DEVICE double coordinate(const Point &p, int axis)
{
    return axis == 0 ? p.x : axis == 1 ? p.y : p.z;
}

XP_DEVICE int cell_of(double mapped, int cells)
{
    return (int)fmin(fmax(mapped, 0.0), (double)(cells - 1));
}

/* Widens `box` by as much of the edge pq as lies in a slab. */
XP_DEVICE void include_edge(Range *box, const Point &p, const Point &q, int axis, Range slab)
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

/* A probe is left out of cells where it would meet nothing. Filling counts each cell's end down to its start. */
template <bool fill> XP_DEVICE void enter_cell(const XpGpuBatch &g, XpGpuWide box, uint32_t index)
{
    uint32_t x = index % box.size[0], y = index / box.size[0] % box.size[1], z = index / box.size[0] / box.size[1];
    uint32_t cell = ((box.first[2] + z) * g.cells[1] + box.first[1] + y) * g.cells[0] + box.first[0] + x;

    if (g.build.cells && g.build.cells[cell].count == 0)
        return;
    box.entry.cell = cell;
    if (fill)
        g.probe.entries[atomicAdd(&g.probe.cells[cell].start, ~0U) - 1] = box.entry;
    else
        atomicAdd(&g.probe.cells[cell].count, 1U);
}

XP_DEVICE uint32_t cells_in(const XpGpuWide &box)
{
    return box.size[0] * box.size[1] * box.size[2];
}

/* Enters a box in its cells, which along `axis` is only `slab`. */
template <bool fill> XP_DEVICE void enter(const XpGpuBatch &g, uint32_t primitive, const Range *box, int axis, int slab)
{
    XpGpuWide own = {};

#pragma unroll
    for (int k = 0; k < 3; k++) {
        if (box[k].lo > box[k].hi)
            return;
        own.first[k] = k == axis ? slab : cell_of(box[k].lo, g.cells[k]);
        own.size[k] = k == axis ? 1 : cell_of(box[k].hi, g.cells[k]) - own.first[k] + 1;
        own.entry.lo[k] = (float)box[k].lo;
        own.entry.hi[k] = (float)box[k].hi;
    }
    own.entry.primitive = primitive;
    if (cells_in(own) <= WIDE_CELLS) {
#pragma unroll 1
        for (uint32_t i = 0; i < cells_in(own); i++)
            enter_cell<fill>(g, own, i);
    } else if (!fill) {
        XpCount slot = atomicAdd(&g.counts->wide, 1ULL);

        if (slot < g.wide_room)
            g.wide[slot] = own;
    }
}

template <bool fill> XP_DEVICE void enter_wide(const XpGpuBatch &g)
{
    for (XpCount slot = blockIdx.x; slot < min(g.counts->wide, g.wide_room); slot += g.threads / XP_BLOCK_THREADS)
#pragma unroll 1
        for (uint32_t i = threadIdx.x; i < cells_in(g.wide[slot]); i += XP_BLOCK_THREADS)
            enter_cell<fill>(g, g.wide[slot], i);
}

template <bool fill> XP_DEVICE void rasterize(const XpGpuBatch &g)
{
    XpCount primitive = thread_index();
    Range limits[3];
    double reach = 0;
    int axis = 0, first = 0, last = -1, cells = 1;

    if (primitive >= g.primitive_count)
        return;

    Simplex simplex(g.probe, g.probe.primitives[primitive], g.dims);
    Point v[3] = {simplex[0], simplex[1], simplex[2]};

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

XP_KERNEL xp_grid_count(XpGpuBatch g)
{
    rasterize<false>(g);
}

XP_KERNEL xp_grid_count_wide(XpGpuBatch g)
{
    enter_wide<false>(g);
}

/* One atomic sum gives a cell both its place in the list of work and its units, so that the list is in their order. */
XP_KERNEL xp_grid_place(XpGpuBatch g)
{
    XpCount cell = thread_index(), count = cell < g.cell_count ? g.probe.cells[cell].count : 0;

    if (count == 0)
        return;
    g.probe.cells[cell].start = atomicAdd(&g.counts->entries, count) + count;
    if (!g.build.cells)
        return;

    XpCount pairs = count * g.build.cells[cell].count, one = 1ULL << XP_UNIT_BITS;
    XpCount before = atomicAdd(&g.counts->work, one + (pairs + g.pairs_per_unit - 1) / g.pairs_per_unit);

    atomicAdd(&g.counts->candidates, pairs);
    if (before / one < g.cell_count)
        g.work[before / one] = {before % one, cell};
}

XP_KERNEL_WITHIN(128) xp_grid_fill(XpGpuBatch g)
{
    if (!is_gridded(g))
        return;
    rasterize<true>(g);
    enter_wide<true>(g);
}
