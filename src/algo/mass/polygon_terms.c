/* A region is the union of its polygons (area.h). So each group is copied, with its halo, into one region. */
#include "algo/mass/local_terms.h"

#include "algo/mass/area.h"
#include "index/partition.h"

#define GROUPS_PER_THREAD 4

typedef struct Group {
    uint32_t *members;
    size_t count;
} Group;

typedef struct Measurer {
    const XpSolid *polygons;
    const double *origin;
    const XpGrid *grid;
    XP_VECTOR(Group) groups;
    XpMassSums *sums; /* by thread */
} Measurer;

static void divide(XpEnv *env, Measurer *m, Group group, int parts)
{
    if (parts < 2 || group.count < 2) {
        *XP_PUSH(env, m->groups) = group;
        return;
    }
    xp_partition_halve(env, m->grid, group.members, group.count);
    divide(env, m, (Group){group.members, group.count / 2}, parts / 2);
    divide(env, m, (Group){group.members + group.count / 2, group.count - group.count / 2}, parts / 2);
}

/* A ring that is clear of the box changes nothing within it. */
static void add_rings(XpEnv *env, const XpSolid *polygon, const XpBox *box, XpShapes *merged)
{
    XpObject *region = merged->objects.at;

    XP_EACH_OF (ring, polygon->shapes->chains.at + polygon->object->first_chain, polygon->object->chain_count) {
        const double *points = xp_primitive_points(polygon->shapes, ring->first_primitive);
        XpBox own = xp_box_of(points, ring->primitive_count, 2);

        xp_tick(env, 1 + ring->primitive_count / 16);
        if (xp_box_meets(&own, box))
            xp_ring_add(env, merged, points, ring->primitive_count, region->polygon_count + ring->ordinal);
    }
    region->polygon_count += polygon->object->polygon_count;
}

static void measure_group(void *self, XpArranger *arranger, size_t index)
{
    const Measurer *m = self;
    XpEnv *env = arranger->env;
    Group group = m->groups.at[index];
    XpIndices all = xp_partition_with_halo(env, m->grid, group.members, group.count), first_rings = {0};
    XpShapes merged = {.dims = 2};
    XpBox box = XP_EMPTY_BOX;

    xp_sort(env, group.members, group.count, sizeof *group.members, xp_index_order);
    XP_EACH_OF (member, group.members, group.count)
        xp_box_include(&box, &m->polygons[*member].object->box);
    xp_object_begin(env, &merged);
    XP_EACH (polygon, all) {
        if (first_rings.count < group.count && group.members[first_rings.count] == *polygon)
            *XP_PUSH(env, first_rings) = merged.chains.count;
        add_rings(env, &m->polygons[*polygon], &box, &merged);
    }
    xp_object_end(&merged, false);

    XpPrepared region = {.shapes = &merged, .object = merged.objects.at, .arena = &arranger->surface_arena};
    XpLocator locator = {.env = env};
    XpAreaScratch scratch = {
        .classifier.locator = &locator, .search = arranger->search, .arena = &arranger->index_arena};

    for (size_t i = 0; i < first_rings.count; i++) {
        long double length;
        XpFloat128 area = xp_area_terms(&scratch, &region, merged.chains.at + first_rings.at[i],
                                        m->polygons[group.members[i]].object->chain_count, m->origin, &length);

        xp_sum_add_term(env, &m->sums[env->thread].area, area);
        xp_sum_add_term(env, &m->sums[env->thread].length, length);
    }
    xp_area_scratch_release(&scratch);
    xp_locator_release(&locator);
    xp_arena_clear(&arranger->surface_arena);
    xp_shapes_release(&merged);
    XP_RELEASE(first_rings);
    XP_RELEASE(all);
}

void xp_add_polygon_terms(XpTeam *team, const XpSolid *polygons, size_t count, const double *origin, XpMassSums *sums)
{
    XpEnv *env = team->env;
    Measurer m = {polygons,
                  origin,
                  xp_solids_grid(env, env->arena, polygons, count),
                  {0},
                  XP_NEW_ZERO(env, XpMassSums, team->threads)};
    XpIndices active = {0};

    for (uint32_t i = 0; i < count; i++)
        if (!polygons[i].is_passive)
            *XP_PUSH(env, active) = i;
    if (active.count)
        divide(env, &m, (Group){active.at, active.count}, team->threads > 1 ? GROUPS_PER_THREAD * team->threads : 1);
    xp_team_for(team, m.groups.count, measure_group, &m);
    xp_sums_add(sums, m.sums, team->threads);
}
