/* Launches the kernels of tree.cuh, rays.cuh and nearest.cuh. */
#include "search.h"

#define MOST_WALKS (1 << 17) /* in one launch, so that it is short */
#define TIES_EACH 6          /* triangles share a vertex */

XpGpuTree xp_gpu_tree_for(XpStream *stream, XpBuffer *nodes, size_t count, const double *origin)
{
    XpGpuTree tree = {.origin = {origin[0], origin[1], origin[2]}, .leaves = 2};

    while (tree.leaves < count)
        tree.leaves *= 2;
    tree.nodes = xp_stream_reserve(stream, nodes, 2 * sizeof(XpGpuNode) * tree.leaves);
    return tree;
}

void xp_gpu_tree_box(XpStream *stream, XpGpuTreeBuild t)
{
    for (t.level = t.tree.leaves / 2; t.level; t.level /= 2)
        xp_stream_launch(stream, xp_cuda.tree_level, t.level, &t);
}

void xp_gpu_tree_build(XpStream *stream, XpGpuIndex *index, XpGpuSide build, const XpDeviceLoad *load,
                       const double *origin, XpQuestion question)
{
    XpGpuTreeBuild t = {xp_gpu_tree_for(stream, index->buffers, build.end, origin), build,
                        .bounds = load->layout.bounds, .for_rays = question == XP_ENCLOSURES};

    t.items = xp_stream_scratch(stream, XP_FOUND, build.end * sizeof(XpGpuItem));
    xp_stream_phase(stream, XP_PREPARE);
    xp_stream_launch(stream, xp_cuda.tree_keys, build.end, &t);
    t.items = xp_gpu_sort(stream, build.end);
    xp_stream_launch(stream, xp_cuda.tree_leaves, t.tree.leaves, &t);
    xp_gpu_tree_box(stream, t);
    xp_stream_wait(stream);
    index->walk = (XpGpuWalk){.search.build = build, .tree = t.tree, .radius = load->radius, .k = load->k};
    index->found = t.for_rays ? 1 : TIES_EACH * load->k;
}

XpSearchEnd xp_gpu_tree_walk(XpStream *stream, XpSearchRun *run)
{
    XpGpuWalk walk = run->index->walk;
    bool casts_rays = run->request->question == XP_ENCLOSURES;

    run->probe.end = XP_MIN(run->probe.end, run->probe.first + MOST_WALKS / (casts_rays ? 1 : walk.k));

    size_t probes = run->probe.end - run->probe.first;

    xp_stream_phase(stream, XP_KERNELS);
    xp_gpu_search_begin(stream, run, &walk.search);
    if (!casts_rays)
        walk.ranks = xp_stream_scratch(stream, XP_RANKS, probes * walk.k * sizeof(XpGpuRank));
    xp_stream_launch(stream,
                     casts_rays         ? xp_cuda.cast_rays
                     : run->only_points ? xp_cuda.near_points
                                        : xp_cuda.near_objects,
                     probes, &walk);
    run->counts = xp_gpu_counts(stream, walk.search.counts);
    if (run->counts.found > run->most_items)
        return XP_SEARCH_TOO_LONG;
    return xp_gpu_outgrows(run, run->counts.found, walk.search.room, &run->index->found) ? XP_SEARCH_AGAIN
                                                                                         : XP_SEARCH_DONE;
}
