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

static void visit(XpSearch *search, const XpCandidate *candidate)
{
    search->counters.filter_failures += !candidate->cross;
    xp_tick(search->env, 8);
    search->spec.visitor.visit(search->spec.visitor.self, candidate);
}

void xp_search_round(XpSearch *search)
{
    XpCrossingQueue *queue = &search->unrounded;
    XpPiercings *p = &queue->piercings;
    XpRoundedCrossing *end = queue->crossings;

    XP_AT_WIDTH(search->simd, xp_pierce)(p);
    for (int i = 0, first = 0; i < queue->count; first += queue->sources[i++].piercing_count) {
        const struct XpCrossingSource *source = &queue->sources[i];
        const XpFinding *f = &queue->crossings[i].head;
        int last = first + source->piercing_count - 1;

        if (!(p->rounded >> first & p->rounded >> last & 1)) {
            if (!(p->missed >> first & 1))
                visit(search, &(XpCandidate){source->shapes, f->chunk, f->probe, f->primitive, source->cross, 0});
            continue;
        }

        double points[2][3] = {{p->values[0][first], p->values[1][first], p->values[2][first]},
                               {p->values[0][last], p->values[1][last], p->values[2][last]}};
        bool is_backward = last > first && xp_point_compare(points[0], points[1], 3) > 0;

        memmove(end, f, offsetof(XpRoundedCrossing, measures));
        end->measures[source->side] = p->values[3][first];
        end->measures[!source->side] = NAN;
        for (int k = 0; k < 3; k++) {
            end->points[is_backward][k] = points[0][k];
            end->points[!is_backward][k] = points[1][k];
        }
        end++;
    }
    xp_tick(search->env, queue->count);
    queue->count = p->count = 0;
    search->spec.visitor.take(search->spec.visitor.self, queue->crossings, end - queue->crossings);
}

/*
 * Queues a segment through the middle of a triangle, or two triangles that cross plainly, as nearly all that meet in
 * space do. The triangles of one face could give the same row, which the visitor must see to.
 */
XP_INLINE bool queue_crossing(XpSearch *search, const XpCandidate *c)
{
    const XpShapes *shapes[] = {search->spec.probe, c->shapes};
    uint32_t indices[] = {c->primitive, c->other};
    XpPrimitive probe = xp_primitive(shapes[0], c->primitive), other = xp_primitive(shapes[1], c->other);
    bool has_segment = probe.corners + other.corners == 5;
    unsigned side = other.corners == 2, edges = has_segment ? 1U << 3 * side : c->piercing_edges;

    if (!c->cross || !edges || probe.hidden || other.hidden ||
        (!has_segment &&
         (xp_primitive_has_siblings(shapes[0], c->primitive) || xp_primitive_has_siblings(shapes[1], c->other))))
        return false;
    XP_EACH_BIT (edge, edges) {
        const XpShapes *own = shapes[edge / 3];

        xp_add_piercing(&search->unrounded.piercings, xp_primitive_corner(own, indices[edge / 3], (int)edge % 3),
                        xp_primitive_corner(own, indices[edge / 3], (int)(edge + 1) % 3),
                        has_segment ? xp_measures_of(own, indices[side]) : NULL,
                        xp_corners_of(shapes[edge < 3], indices[edge < 3]));
    }
    xp_search_add_crossing(
        search, (struct XpCrossingSource){c->shapes, true, 2 - has_segment, side},
        (XpFinding){0, c->primitive, c->chunk, c->other, xp_primitive_chain(c->shapes, c->other)->object, XP_ROUNDED},
        probe.number, other.number);
    return true;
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
    for (const XpCandidate *candidate = search->waiting; candidate < end; candidate++)
        if (!visitor->take || !queue_crossing(search, candidate))
            visit(search, candidate);
}

void xp_search_begin(XpSearch *search, XpSearchSpec spec)
{
    search->spec = spec;
    search->ranges.count = search->waiting_count = search->unrounded.count = search->unrounded.piercings.count = 0;
}

void xp_search_end(XpSearch *search)
{
    xp_search_flush(search);
    if (search->unrounded.count)
        xp_search_round(search);
}

void xp_search(XpSearch *search, XpSearchSpec spec, const XpPrimitiveRef *runs, size_t count)
{
    XP_ASSERT(spec.grid->dims == spec.probe->dims);
    if (spec.grid->ref_count == 0)
        return;
    xp_search_begin(search, spec);
    XP_AT_WIDTH(search->simd, xp_probe)(search, runs, count);
    xp_search_end(search);
}

void xp_search_mesh(XpSearch *search, const XpMeshSpec *spec, XpVisitor visitor, const XpCluster *const *clusters,
                    size_t count)
{
    xp_search_begin(search,
                    (XpSearchSpec){.probe = spec->is_probe ? spec->mesh : (*clusters)->shapes, .visitor = visitor});
    XP_AT_WIDTH(search->simd, xp_descend)(search, spec, clusters, count);
    xp_search_end(search);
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
