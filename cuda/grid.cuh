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

XP_INLINE int cell_of(double mapped, int cells)
{
    return (int)fmin(fmax(mapped, 0.0), (double)(cells - 1));
}

/* Widens `box` by as much of the edge pq as lies in a slab. */
XP_INLINE void include_edge(Range *box, const Point &p, const Point &q, int axis, Range slab)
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
template <bool fill> XP_INLINE void enter_cell(const XpGpuJoin &g, XpGpuWide box, uint32_t index)
{
    uint32_t x = index % box.size[0], y = index / box.size[0] % box.size[1], z = index / box.size[0] / box.size[1];
    uint32_t cell = ((box.first[2] + z) * g.cells[1] + box.first[1] + y) * g.cells[0] + box.first[0] + x;

    if (g.build_grid.cells && g.build_grid.cells[cell].count == 0)
        return;
    if (fill)
        g.probe_grid.entries[atomicAdd(&g.probe_grid.cells[cell].start, ~0U) - 1] = box.entry;
    else
        atomicAdd(&g.probe_grid.cells[cell].count, 1U);
}

XP_INLINE uint32_t cells_in(const XpGpuWide &box)
{
    return box.size[0] * box.size[1] * box.size[2];
}

/* Enters a box in its cells, which along `axis` is only `slab`. */
template <bool fill> XP_INLINE void enter(const XpGpuJoin &g, uint32_t primitive, const Range *box, int axis, int slab)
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
    own.entry.object = g.search.probe.primitives[primitive].object;
    if (cells_in(own) <= WIDE_CELLS) {
#pragma unroll 1
        for (uint32_t i = 0; i < cells_in(own); i++)
            enter_cell<fill>(g, own, i);
    } else if (!fill) {
        append(g.wide, &g.search.counts->wide, g.wide_room, own);
    }
}

template <bool fill> XP_INLINE void enter_wide(const XpGpuJoin &g)
{
    for (XpCount slot = blockIdx.x; slot < min(g.search.counts->wide, g.wide_room);
         slot += g.threads / XP_BLOCK_THREADS)
#pragma unroll 1
        for (uint32_t i = threadIdx.x; i < cells_in(g.wide[slot]); i += XP_BLOCK_THREADS)
            enter_cell<fill>(g, g.wide[slot], i);
}

template <bool fill> XP_INLINE void rasterize(const XpGpuJoin &g)
{
    XpCount primitive = g.search.probe.first + thread_index();
    Range limits[3];
    double reach = 0;
    int axis = 0, first = 0, last = -1, cells = 1;

    if (primitive >= g.search.probe.end)
        return;

    Simplex simplex = simplex_of(g.search.probe, primitive);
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

XP_KERNEL xp_grid_count(XpGpuJoin g)
{
    rasterize<false>(g);
}

XP_KERNEL xp_grid_count_wide(XpGpuJoin g)
{
    enter_wide<false>(g);
}

XP_INLINE XpCount shares_of(XpCount count, XpCount each)
{
    return (count + each - 1) / each;
}

/* No unit takes long, however crowded its cell, so a round of them is short. */
XP_INLINE XpCount units_in(const XpGpuJoin &g, XpCount probes, XpCount builds)
{
    return g.deal == XP_BY_BLOCK   ? shares_of(probes * builds, XP_BLOCK_PAIRS)
           : g.deal == XP_BY_PROBE ? probes * shares_of(builds, XP_THREAD_PAIRS)
           : g.deal == XP_BY_BUILD ? builds * shares_of(probes, XP_THREAD_PAIRS)
                                   : probes * builds;
}

/* One atomic sum gives a cell both its place in the list of work and its units, so that the list is in their order. */
XP_KERNEL xp_grid_place(XpGpuJoin g)
{
    XpCount cell = thread_index(), count = cell < g.cell_count ? g.probe_grid.cells[cell].count : 0;

    if (count == 0)
        return;
    g.probe_grid.cells[cell].start = atomicAdd(&g.search.counts->entries, count) + count;
    if (!g.build_grid.cells)
        return;

    XpCount builds = g.build_grid.cells[cell].count, one = 1ULL << XP_UNIT_BITS;
    XpCount before = atomicAdd(&g.search.counts->work, one + units_in(g, count, builds));

    atomicAdd(&g.search.counts->candidates, count * builds);
    if (before / one < min((XpCount)g.cell_count, g.entry_room))
        g.work[before / one] = {before % one, cell};
}

/* The probes' grid is whole, and is worth testing. */
XP_INLINE bool is_gridded(const XpGpuJoin &g)
{
    const XpGpuCounts *counts = g.search.counts;

    return counts->entries <= g.entry_room && counts->wide <= g.wide_room && counts->candidates <= g.most_candidates;
}

XP_KERNEL_WITHIN(128) xp_grid_fill(XpGpuJoin g)
{
    if (!is_gridded(g))
        return;
    rasterize<true>(g);
    enter_wide<true>(g);
}
