/* Launches the kernels of grid.cuh and join.cuh. */
#include "search.h"

#define MOST_THREADS ((size_t)1 << 18) /* about as many as the largest GPU holds at once */
#define MOST_CELLS ((size_t)1 << (64 - XP_UNIT_BITS))

/* A kernel cannot be cancelled, so each round is kept short. */
#define PAIRS_PER_ROUND ((XpCount)1 << 26)
#define LISTED_PAIRS_PER_ROUND ((XpCount)1 << 22)

static void launch(XpStream *stream, void *kernel, size_t threads, XpGpuJoin *j)
{
    j->threads = (threads + XP_BLOCK_THREADS - 1) / XP_BLOCK_THREADS * XP_BLOCK_THREADS;
    xp_stream_launch(stream, kernel, j->threads, j);
}

static void queue_grid(XpStream *stream, const XpSearchRun *run, XpGpuJoin *j)
{
    size_t probes = run->probe.end - run->probe.first, striding = XP_MIN(j->cell_count, MOST_THREADS);

    xp_gpu_search_begin(stream, run, &j->search);
    j->entry_room = xp_gpu_room(run, run->index->entries);
    j->wide_room = xp_gpu_room(run, run->index->wide);
    j->probe_grid = (XpGpuGrid){xp_stream_zeroed(stream, XP_CELLS, j->cell_count * sizeof(XpGpuCell)),
                                xp_stream_scratch(stream, XP_ENTRIES, j->entry_room * sizeof(XpGpuEntry))};
    j->wide = xp_stream_scratch(stream, XP_WIDE, j->wide_room * sizeof(XpGpuWide));
    if (j->build_grid.cells)
        j->work = xp_stream_scratch(stream, XP_WORK, XP_MIN(j->cell_count, j->entry_room) * sizeof(XpGpuWork));
    launch(stream, xp_cuda.grid_count, probes, j);
    launch(stream, xp_cuda.grid_count_wide, striding, j);
    launch(stream, xp_cuda.grid_place, j->cell_count, j);
    launch(stream, xp_cuda.grid_fill, XP_MAX(probes, striding), j);
}

static bool outgrows_grid(XpSearchRun *run, const XpGpuJoin *j)
{
    bool is_too_wide = xp_gpu_outgrows(run, run->counts.wide, j->wide_room, &run->index->wide);

    return xp_gpu_outgrows(run, run->counts.entries, j->entry_room, &run->index->entries) || is_too_wide;
}

static XpGpuJoin join_on(const XpGridLayout *layout)
{
    XpGpuJoin j = {.cell_count = xp_layout_cell_count(layout)};

    for (int k = 0; k < 3; k++) {
        j.origin[k] = layout->origin[k];
        j.scale[k] = layout->scale[k];
        j.lo[k] = layout->bounds.lo[k];
        j.hi[k] = layout->bounds.hi[k];
        j.cells[k] = layout->cells[k];
    }
    return j;
}

static void keep_scratch(XpStream *stream, XpScratch which, XpBuffer *to)
{
    *to = stream->scratch[which];
    stream->scratch[which] = (XpBuffer){0};
}

void xp_gpu_grid_build(XpStream *stream, XpGpuIndex *index, XpGpuSide build, const XpDeviceLoad *load, XpGpuDeal deal)
{
    XpGpuIndex rooms = {.entries = 8, .wide = 1.0 / 16};
    XpSearchRun run = {.index = &rooms, .probe = build, .most_items = INT32_MAX};
    XpGpuJoin j = join_on(&load->layout);

    xp_stream_require(stream, xp_layout_cell_count(&load->layout) < MOST_CELLS, "cells");
    do {
        xp_stream_phase(stream, XP_PREPARE);
        queue_grid(stream, &run, &j);
        run.counts = xp_gpu_counts(stream, j.search.counts);
        xp_stream_require(stream, XP_MAX(run.counts.entries, run.counts.wide) <= run.most_items, "grid entries");
    } while (outgrows_grid(&run, &j));
    keep_scratch(stream, XP_CELLS, &index->buffers[0]);
    keep_scratch(stream, XP_ENTRIES, &index->buffers[1]);

    j.search.build = build;
    j.build_grid = j.probe_grid;
    j.deal = deal;
    j.is_self = load->is_self;
    j.by_distance = !isnan(load->radius);
    j.radius = fmax(load->radius, 0);
    for (int k = 0; k < 3; k++)
        j.mapped_radius[k] = j.radius * j.scale[k];
    index->join = j;
    index->entries = rooms.entries;
    index->found = 2;
}

static XpCount pairs_in_unit(XpGpuDeal deal)
{
    return deal == XP_BY_BLOCK ? XP_BLOCK_PAIRS : deal == XP_BY_PAIR ? 1 : XP_THREAD_PAIRS;
}

static void queue_round(XpStream *stream, XpGpuJoin *j)
{
    void *sifts[] = {[XP_BY_BLOCK] = xp_cuda.sift_cell_blocks,
                     [XP_BY_PAIR] = xp_cuda.sift_pair_list,
                     [XP_BY_PROBE] = xp_cuda.sift_per_probe,
                     [XP_BY_BUILD] = xp_cuda.sift_per_build};
    size_t threads = XP_MIN(j->entry_room + j->search.build.end, MOST_THREADS);

    j->end = j->first + (j->deal == XP_BY_PAIR ? LISTED_PAIRS_PER_ROUND : PAIRS_PER_ROUND / pairs_in_unit(j->deal));
    xp_stream_phase(stream, XP_KERNELS);
    if (j->deal == XP_BY_PAIR) {
        j->plan = xp_stream_scratch(
            stream, XP_PLAN, XP_MIN(LISTED_PAIRS_PER_ROUND, j->entry_room * j->search.build.end) * sizeof(XpGpuPair));
        launch(stream, xp_cuda.plan_pairs, threads, j);
    }
    launch(stream, sifts[j->deal], threads, j);
    launch(stream, j->by_distance ? xp_cuda.bound_distances : xp_cuda.test_hard, XP_MIN(threads, j->search.room), j);
}

static XpSearchEnd judge_round(XpSearchRun *run, const XpGpuJoin *j)
{
    const XpGpuCounts *counts = &run->counts;
    XpCount pairs = XP_MAX(XP_MAX(counts->hard, counts->found), counts->unplaced ? 2 * j->search.room : 0);

    if (counts->candidates > j->most_candidates)
        return XP_SEARCH_CROWDED;
    if (XP_MAX(XP_MAX(counts->entries, counts->wide), pairs) > run->most_items)
        return XP_SEARCH_TOO_LONG;
    return outgrows_grid(run, j) || xp_gpu_outgrows(run, pairs, j->search.room, &run->index->found) ? XP_SEARCH_AGAIN
                                                                                                    : XP_SEARCH_DONE;
}

XpSearchEnd xp_gpu_grid_join(XpStream *stream, XpSearchRun *run)
{
    XpGpuJoin j = run->index->join;
    XpSearchEnd end;

    j.filter = xp_filtering();
    j.by_objects = run->request->stops_at_crossing;
    j.most_candidates = XP_MIN(run->most_candidates, (XpCount)1 << (XP_UNIT_BITS - 1)); /* a unit has a pair */
    j.first = j.first_hard = 0;
    xp_stream_phase(stream, XP_KERNELS);
    queue_grid(stream, run, &j);
    j.set_room = (XpCount)4 << (63 - __builtin_clzll(j.search.room));
    j.set = xp_stream_zeroed(stream, XP_SET, j.set_room * sizeof(XpCount));
    j.hard = xp_stream_scratch(stream, XP_HARD, j.search.room * sizeof(XpGpuPair));
    do {
        queue_round(stream, &j);
        run->counts = xp_gpu_counts(stream, j.search.counts);
        end = judge_round(run, &j);
        j.first = j.end;
        j.first_hard = run->counts.hard;
    } while (end == XP_SEARCH_DONE && j.first < run->counts.work % ((XpCount)1 << XP_UNIT_BITS));
    return end;
}
