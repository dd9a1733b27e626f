#include "engine/search.h"

XpSimd xp_simd_best(void)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f"))
        return XP_SIMD_512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2"))
        return XP_SIMD_256;
#endif
    return XP_SIMD_PORTABLE;
}

const char *xp_simd_name(XpSimd simd)
{
    return (const char *[]){"auto", "portable", "avx2", "avx512"}[simd];
}

void xp_search_flush(XpSearch *search)
{
    const XpVisitor *visitor = &search->spec.visitor;
    const XpCandidate *end = search->waiting + search->waiting_count;

    search->waiting_count = 0;
    for (const XpCandidate *candidate = search->waiting; candidate < end; candidate++)
        __builtin_prefetch(xp_primitive_chain(candidate->shapes, candidate->other));
    if (visitor->prefetch)
        visitor->prefetch(visitor->self, search->waiting, end - search->waiting);
    for (const XpCandidate *candidate = search->waiting; candidate < end; candidate++) {
        search->counters.filter_failures += !candidate->cross;
        xp_tick(search->env, 8);
        visitor->visit(visitor->self, candidate);
    }
}

void xp_search(XpSearch *search, XpSearchSpec spec, const XpPrimitiveRef *runs, size_t count)
{
    XP_ASSERT(spec.grid->dims == spec.probe->dims);
    if (spec.grid->ref_count == 0)
        return;
    search->spec = spec;
    search->ranges.count = search->waiting_count = 0;
    XP_AT_WIDTH(search->simd, xp_probe)(search, runs, count);
    xp_search_flush(search);
}

void xp_search_mesh(XpSearch *search, const XpMeshSpec *spec, XpVisitor visitor, const XpCluster *const *clusters,
                    size_t count)
{
    search->spec = (XpSearchSpec){.probe = spec->is_probe ? spec->mesh : (*clusters)->shapes, .visitor = visitor};
    search->waiting_count = 0;
    XP_AT_WIDTH(search->simd, xp_descend)(search, spec, clusters, count);
    xp_search_flush(search);
}

void xp_search_within(XpSearch *search, XpArena *scratch, const XpShapes *shapes, const XpObject *region,
                      uint32_t separation, XpVisitor visitor)
{
    XpEnv *env = search->env;
    XpCounters counters = search->counters;
    XpPrimitiveRefs runs = {0};

    xp_refs_add_boundary(env, &runs, shapes, region);

    XpGridParams params = {.flat_axis = XP_NO_AXIS, .load = 4, .max_entries = 4.0 * (double)runs.count};
    const XpGrid *grid =
        xp_grid_build(env, scratch, (XpRefSet){&shapes, runs.at, runs.count, NULL}, shapes->dims, params);

    xp_search(search, (XpSearchSpec){grid, &shapes, shapes, separation, .visitor = visitor}, runs.at, runs.count);
    search->counters = counters;
    xp_arena_clear(scratch);
    XP_RELEASE(runs);
}

void xp_search_release(XpSearch *search)
{
    xp_map_release(&search->seen);
    XP_RELEASE(search->ranges);
    XP_RELEASE(search->found);
    XP_RELEASE(search->descent);
}
