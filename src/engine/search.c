#include "engine/search.h"

XpSimd xp_simd_best(void)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f"))
        return XP_SIMD_512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"))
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
    const XpHit *end = search->waiting + search->waiting_count;

    search->waiting_count = 0;
    for (const XpHit *hit = search->waiting; hit < end; hit++)
        __builtin_prefetch(xp_part_chain(hit->shapes, hit->other));
    for (const XpHit *hit = search->waiting; hit < end; hit++) {
        const XpChain *chain = xp_part_chain(hit->shapes, hit->other);

        __builtin_prefetch(&xp_part_object(hit->shapes, hit->other)->key);
        __builtin_prefetch(&xp_part_object(hit->shapes, hit->other)->is_region);
        if (hit->shapes->measures.count)
            __builtin_prefetch(hit->shapes->measures.at + chain->first_measure + (hit->other - chain->first_part));
    }
    for (const XpHit *hit = search->waiting; hit < end; hit++) {
        search->tally.filter_failures += !hit->cross;
        xp_tick(search->env, 8);
        search->visitor.visit(search->visitor.self, hit);
    }
}

void xp_search(XpSearch *search, const XpGrid *grid, const XpItem *runs, size_t count, uint32_t gap, XpVisitor visitor)
{
    search->grid = grid;
    search->visitor = visitor;
    search->gap = gap;
    search->pieces.count = search->waiting_count = 0;
    switch (search->simd) {
#ifdef __x86_64__
    case XP_SIMD_512:
        xp_probe_avx512(search, runs, count);
        break;
    case XP_SIMD_256:
        xp_probe_avx2(search, runs, count);
        break;
#endif
    default:
        xp_probe_portable(search, runs, count);
    }
    xp_search_flush(search);
}

void xp_search_within(XpSearch *search, XpHeap *scratch, const XpObject *region, uint32_t gap, XpVisitor visitor)
{
    XpEnv *env = search->env;
    XpTally tally = search->tally;
    XpItems runs = {0};

    xp_items_add_boundary(env, &runs, region);

    XpFrameWish wish = {.flat_axis = XP_NO_AXIS, .load = 4, .max_entries = 4.0 * (double)runs.count};
    const XpGrid *grid = xp_grid_build(env, scratch, runs.at, runs.count, region->shapes->dims, wish);

    xp_search(search, grid, runs.at, runs.count, gap, visitor);
    search->tally = tally;
    xp_heap_clear(scratch);
    XP_RELEASE(runs);
}

void xp_search_release(XpSearch *search)
{
    xp_map_release(&search->seen);
    XP_RELEASE(search->pieces);
    XP_RELEASE(search->found);
}
