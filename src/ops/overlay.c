/* gpu_overlay: the area or volume that each pair of regions shares. */
#include "algo/mass/area.h"
#include "algo/mass/volume.h"
#include "search/enclosure.h"
#include "search/groups.h"
#include "ops/list.h"

typedef struct Row {
    XpResult head;
    double size, a_fraction, b_fraction;
} Row;

static const XpColumn columns[] = {
    {XP_FLOAT_COLUMN, offsetof(Row, size), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, a_fraction), NULL},
    {XP_FLOAT_COLUMN, offsetof(Row, b_fraction), NULL},
};

typedef struct State {
    XpGroups groups; /* in 2D */
    XpAreaScratch area;
    XpIndices near; /* in 3D */
    XpVolumeScratch volume;
    XpMap warned; /* the solids that this slice has warned of, by address */
} State;

static long double size_of(State *state, XpPrepared *region)
{
    return region->shapes->dims == 2 ? xp_area_of(&state->area, region) : xp_volume_of(&state->volume, region);
}

XP_INLINE void overlay(XpWorker *worker, XpGroup group)
{
    State *state = worker->state;
    XpPrepared *a = group.a->region, *b = group.b->region;
    long double size;

    if (!(a->shapes->dims == 2 ? xp_area_shared(&state->area, a, b, group.pairs, &size)
                               : xp_volume_shared(&state->volume, a, b, &size)))
        return;

    long double of_a = size_of(state, a), of_b = size_of(state, b);

    size = XP_MAX(XP_MIN(size, XP_MIN(of_a, of_b)), 0);

    double narrow = xp_narrow(worker->env, size);
    Row *row = xp_worker_emit(worker, group.a, group.b, 0);

    row->size = narrow;
    row->a_fraction = size > 0 ? (double)(size / of_a) : 0;
    row->b_fraction = size > 0 ? (double)(size / of_b) : 0;
}

static void warn_of(XpWorker *worker, XpSide side, const XpFeature *solid)
{
    State *state = worker->state;
    XpErrorKind kind =
        solid->object->is_box ? XP_NO_ERROR : xp_orientation_of(&worker->arranger, solid->region)->warning;

    if (kind && !(*xp_map_at(worker->env, &state->warned, (uintptr_t)solid))++)
        xp_worker_warn(worker, side, solid, kind);
}

/* For solids, and for polygons whose edges do not meet. */
static void overlay_pair(XpWorker *worker, XpFeaturePair pair)
{
    bool forward = xp_probe_is_a(worker, pair);

    overlay(worker, (XpGroup){.a = forward ? pair.probe : pair.build, .b = forward ? pair.build : pair.probe});
}

static void visit_candidate(void *self, const XpCandidate *candidate)
{
    XpWorker *worker = self;

    xp_groups_add_candidate(worker, &((State *)worker->state)->groups, candidate);
}

static void visit_enclosure(XpWorker *worker, const XpEnclosure *enclosure)
{
    *xp_pair_state(worker, enclosure->pair) = true;
    overlay_pair(worker, enclosure->pair);
}

static void overlay_polygons(XpWorker *worker, XpGroups *groups)
{
    xp_worker_search(worker, visit_candidate);
    for (XpGroup g; xp_groups_next(worker->env, groups, &g);) {
        bool a_probes = worker->query->self ? g.a->ordinal > g.b->ordinal : worker->query->build_side == XP_B;

        *xp_pair_state(worker, a_probes ? (XpFeaturePair){g.a, g.b} : (XpFeaturePair){g.b, g.a}) = true;
        overlay(worker, g);
    }
    xp_find_enclosures(worker, visit_enclosure);
}

static void overlay_solids(XpWorker *worker, XpIndices *near)
{
    for (const XpFeature *probe = worker->slice.first; probe < worker->slice.end; probe++) {
        if (!probe->region)
            continue;
        xp_grid_query(worker->env, worker->build->regions, &probe->object->box, near);
        XP_EACH (i, *near) {
            XpFeaturePair pair = {probe, worker->build->region_features[*i]};

            xp_tick(worker->env, 1);
            if (!xp_pair_is_taken(worker, pair))
                continue;
            warn_of(worker, xp_probe_side(worker->query), probe);
            warn_of(worker, worker->query->build_side, pair.build);
            overlay_pair(worker, pair);
        }
    }
}

static size_t run(XpWorker *worker)
{
    State *state = worker->state;

    state->area.classifier.locator = state->volume.locator = &worker->locator;
    state->area.search = &worker->search;
    state->area.arena = &worker->scratch;
    state->volume.arranger = &worker->arranger;
    xp_map_clear(&state->warned);
    xp_groups_clear(&state->groups);
    if (worker->query->space.dims == 2)
        overlay_polygons(worker, &state->groups);
    else
        overlay_solids(worker, &state->near);
    return state->groups.members.count;
}

static void release(void *self)
{
    State *state = self;

    xp_groups_release(&state->groups);
    xp_area_scratch_release(&state->area);
    XP_RELEASE(state->near);
    xp_map_release(&state->warned);
    xp_volume_scratch_release(&state->volume);
}

const XpOp xp_overlay_op = {
    .name = "overlay",
    .roles = {{.types = XP_AREAS, .solid = true, .interior_only = true},
              {.types = XP_AREAS, .solid = true, .interior_only = true}},
    .needs_one_unit = true,
    .is_symmetric = true,
    .access_3d = XP_BY_BOXES,
    .state_size = sizeof(State),
    .run = run,
    .release = release,
    .row_size = sizeof(Row),
    .columns = columns,
    .column_count = XP_LENGTH(columns),
};
