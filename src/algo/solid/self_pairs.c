#include "algo/solid/self_pairs.h"

#define HUB_VALENCE 256

/* A triangle of a fan, and which of its corners is the hub. */
typedef struct Blade {
    uint32_t hub, part, corner;
} Blade;

typedef XP_VECTOR(Blade) Blades;

/* Passes on a hit by a blade's far edge as one by the blade. */
typedef struct Relay {
    const Blade *blades;
    XpVisitor visitor;
} Relay;

static int blade_order(const void *a, const void *b)
{
    return XP_COMPARE(((const Blade *)a)->hub, ((const Blade *)b)->hub);
}

/* Sorts the triangles into blades, by hub, and runs of the others. */
static void separate(XpEnv *env, const XpMesh *mesh, const bool *excused, Blades *blades, XpItems *plain)
{
    const XpObject *object = mesh->object;
    uint32_t *valences = XP_NEW_ZERO(env, uint32_t, object->shapes->coords.count / 3), first = object->first_part;

    XP_EACH (vertex, mesh->corners)
        valences[*vertex]++;
    for (uint32_t part = first; part < xp_object_end_part(object); part++) {
        const uint32_t *v = mesh->corners.at + 3 * (size_t)(part - object->first_part);
        uint32_t corner = valences[v[1]] > valences[v[0]];
        bool is_excused = excused[object->shapes->parts.at[part].number];

        corner = valences[v[2]] > valences[v[corner]] ? 2 : corner;
        xp_tick(env, 1);
        if (is_excused || valences[v[corner]] >= HUB_VALENCE) {
            xp_items_add_runs(env, plain, object->shapes, first, part);
            first = part + 1;
            if (!is_excused)
                *XP_PUSH(env, *blades) = (Blade){v[corner], part, corner};
        }
    }
    xp_items_add_runs(env, plain, object->shapes, first, xp_object_end_part(object));
    XP_SORT(env, *blades, blade_order);
    xp_free(valences);
}

static void relay(void *self, const XpHit *hit)
{
    const Relay *r = self;
    XpHit blade = {hit->shapes, r->blades[hit->part].part, hit->other, false};

    if (blade.part != blade.other)
        r->visitor.visit(r->visitor.self, &blade);
}

/* Two triangles with a common corner share more only if the far edge of one meets the other. */
static void visit_within_fan(XpSearch *search, const XpGrid *grid, const Blade *blades, size_t count, XpVisitor visitor)
{
    XpEnv *env = search->env;
    XpShapes edges = {.dims = 3};
    XpItems probes = {0};

    for (uint32_t i = 0; i < count; i++) {
        XpSimplex s = xp_part_simplex(grid->items->shapes, blades[i].part);
        double *ends = XP_EXTEND(env, edges.coords, 6);

        xp_tick(env, 1);
        memcpy(ends, s.v[(blades[i].corner + 1) % 3], 3 * sizeof *ends);
        memcpy(ends + 3, s.v[(blades[i].corner + 2) % 3], 3 * sizeof *ends);
        *XP_PUSH(env, edges.parts) = (XpPart){.vertex = 2 * i, .corners = 2};
        *XP_PUSH(env, probes) = (XpItem){xp_box_of(ends, 2, 3), &edges, i, 1, XP_MANY_OBJECTS};
    }
    xp_search(search, grid, probes.at, count, 0, (XpVisitor){.visit = relay, .self = &(Relay){blades, visitor}});
    xp_shapes_release(&edges);
    XP_RELEASE(probes);
}

static const XpGrid *grid_of(XpEnv *env, XpHeap *scratch, const XpItem *items, size_t count, double entries_per_item)
{
    xp_heap_clear(scratch);
    return xp_grid_build(
        env, scratch, items, count, 3,
        (XpFrameWish){.flat_axis = XP_NO_AXIS, .load = 4, .max_entries = entries_per_item * (double)count});
}

void xp_mesh_visit_pairs(XpSearch *search, XpHeap *scratch, const XpMesh *mesh, const bool *excused, XpVisitor visitor)
{
    const XpShapes *shapes = mesh->object->shapes;
    XpEnv *env = search->env;
    Blades blades = {0};
    XpItems items = {0}; /* the plain runs, then each fan once it is done */

    separate(env, mesh, excused, &blades, &items);
    xp_search(search, grid_of(env, scratch, items.at, items.count, 4), items.at, items.count, 1, visitor);
    for (size_t first = 0, count; first < blades.count; first += count) {
        const Blade *fan = blades.at + first;
        size_t others = items.count;

        for (count = 0; first + count < blades.count && fan[count].hub == fan->hub; count++)
            *XP_PUSH(env, items) =
                (XpItem){xp_part_box(shapes, fan[count].part), shapes, fan[count].part, 1, XP_MANY_OBJECTS};

        const XpGrid *grid = grid_of(env, scratch, items.at + others, count, 24);

        xp_search(search, grid, items.at, others, 0, visitor);
        visit_within_fan(search, grid, fan, count, visitor);
    }
    xp_heap_clear(scratch);
    XP_RELEASE(blades);
    XP_RELEASE(items);
}
