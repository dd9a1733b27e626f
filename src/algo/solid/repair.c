/*
 * Weld; cap the gaps; find the shells; and unite them, each by its nonzero winding numbers, so that a pinched shell
 * keeps both its lobes. A shell that lies wholly within others is weighted so as to undo them.
 */
#include "algo/solid/repair.h"

#include "algo/solid/gaps.h"
#include "algo/solid/patches.h"
#include "algo/solid/shells.h"
#include "algo/solid/weld.h"

/*
 * What tells a sheet, such as topography or a fin, from a solid with a gap. Most of a sheet faces one way, its rim goes
 * round most of it, and it is no deeper than that rim is warped, but for rounding.
 */
#define SHEET_SHARE 0.6
#define SHEET_DEPTH 4
#define SHEET_ROUNDING 1e-9

/* The area of a patch, and that of its shadow in the direction where that is greatest. */
typedef struct PatchSize {
    double area, shadow;
} PatchSize;

static PatchSize measure_patch(XpEnv *env, const XpShapes *soup, const XpPatches *patches, size_t patch)
{
    double sum[3] = {0, 0, 0}, area = 0;

    XP_EACH_MEMBER (t, *patches, patch) {
        const double *p = xp_primitive_points(soup, *t);
        double normal[3];

        xp_tick(env, 1);
        for (int k = 0; k < 3; k++) {
            int u = XP_VIEW_U(k), v = XP_VIEW_V(k);

            normal[k] = ((p[3 + u] - p[u]) * (p[6 + v] - p[v]) - (p[3 + v] - p[v]) * (p[6 + u] - p[u])) / 2;
            sum[k] += patches->signs[*t] * normal[k];
        }
        area += hypot(hypot(normal[0], normal[1]), normal[2]);
    }
    return (PatchSize){area, hypot(hypot(sum[0], sum[1]), sum[2])};
}

static bool is_shallow(XpEnv *env, const XpShapes *soup, const XpPatches *patches, const XpLoops *loops,
                       const XpLoop *rim)
{
    double lowest = 0, highest = 0;

    XP_EACH_MEMBER (t, *patches, patches->of[rim->edge / 3])
        for (size_t i = 0; i < 3; i++) {
            double height = xp_loop_height(loops, rim, xp_primitive_points(soup, *t) + 3 * i);

            xp_tick(env, 1);
            lowest = XP_MIN(lowest, height);
            highest = XP_MAX(highest, height);
        }
    return highest - lowest <= SHEET_DEPTH * (rim->highest - rim->lowest) + SHEET_ROUNDING * rim->diagonal;
}

static void drop_rims_of_sheets(XpEnv *env, const XpShapes *soup, const XpMesh *mesh, XpLoops *loops)
{
    XpPatches patches = xp_patches_of(env, mesh);
    PatchSize *sizes = XP_NEW(env, PatchSize, patches.starts.count);
    size_t kept = 0;

    for (size_t patch = 0; patch + 1 < patches.starts.count; patch++)
        sizes[patch] = measure_patch(env, soup, &patches, patch);
    XP_EACH (loop, loops->list) {
        PatchSize size = sizes[patches.of[loop->edge / 3]];

        if (loop->area == 0 || XP_MIN(size.shadow, loop->area) < SHEET_SHARE * size.area ||
            !is_shallow(env, soup, &patches, loops, loop))
            loops->list.at[kept++] = *loop;
    }
    loops->list.count = kept;
    xp_free(sizes);
    xp_patches_release(&patches);
}

/* Returns whether every edge was used an even number of times already. */
static bool cap_gaps(XpEnv *env, XpShapes *soup)
{
    XpMesh mesh = xp_mesh_of(env, soup, soup->objects.at);
    XpOpenEdges odd = xp_open_edges(env, &mesh, false), open = xp_open_edges(env, &mesh, true);
    XpLoops loops = xp_loops_of(env, &open);
    bool was_closed = odd.count == 0;

    if (loops.list.count)
        drop_rims_of_sheets(env, soup, &mesh, &loops);
    xp_mesh_release(&mesh);
    XP_RELEASE(odd);
    XP_RELEASE(open);
    xp_cap_loops(env, &loops, soup);
    xp_loops_release(&loops);
    xp_soup_end(soup);
    return was_closed;
}

typedef struct Shells {
    XpShapes shapes;
    XpSolid *solids;
    XpArena *arena;
    const XpGrid *grid;
    XP_VECTOR(XpIndices) containers; /* by shell */
} Shells;

static void prepare_shell(void *self, XpArranger *arranger, size_t index)
{
    Shells *s = self;
    XpPrepared prepared = {.shapes = &s->shapes, .object = &s->shapes.objects.at[index], .arena = s->arena};

    s->solids[index] = xp_solid_of(arranger, &prepared, 1);
}

static bool sticks_out(XpArranger *arranger, XpSolid inner, XpSolid outer)
{
    const XpBox *box = &outer.object->box;

    if (!xp_box_holds(box, inner.object->box.lo, 3) || !xp_box_holds(box, inner.object->box.hi, 3))
        return true;
    outer.weight = -1;
    return xp_boolean_has_volume(arranger, (XpBoolean){(XpSolid[]){inner, outer}, 2, 0, XP_NONZERO});
}

static void find_containers(void *self, XpArranger *arranger, size_t index)
{
    Shells *s = self;
    XpIndices *found = &s->containers.at[index];
    size_t kept = 0;

    *found = (XpIndices){0};
    xp_grid_stab(arranger->env, s->grid, s->solids[index].object->box.lo, found);
    XP_EACH (other, *found)
        if (*other != index && !sticks_out(arranger, s->solids[index], s->solids[*other]) &&
            sticks_out(arranger, s->solids[*other], s->solids[index]))
            found->at[kept++] = *other;
    found->count = kept;
}

typedef struct Depth {
    uint32_t containers, shell;
} Depth;

static int depth_order(const void *a, const void *b)
{
    return XP_COMPARE(((const Depth *)a)->containers, ((const Depth *)b)->containers);
}

/* Outermost first, since a shell has more containers than any of those has. It takes the sum to 0, or else to 1. */
static void weigh_shells(XpEnv *env, Shells *s)
{
    size_t count = s->containers.count;
    Depth *order = XP_NEW(env, Depth, count);

    for (uint32_t i = 0; i < count; i++)
        order[i] = (Depth){s->containers.at[i].count, i};
    xp_sort(env, order, count, sizeof *order, depth_order);
    XP_EACH_OF (depth, order, count) {
        int sum = 0;

        xp_tick(env, 1 + depth->containers);
        XP_EACH (container, s->containers.at[depth->shell])
            sum += s->solids[*container].weight;
        s->solids[depth->shell].weight = (sum <= 0) - sum;
    }
}

static XpShapes unite_shells(XpTeam *team, XpShapes shells)
{
    XpEnv *env = team->env;
    uint32_t count = shells.objects.count;
    Shells s = {shells, XP_NEW(env, XpSolid, count), xp_arena_create(env), NULL, {0}};

    xp_team_for(team, count, prepare_shell, &s);
    s.grid = xp_solids_grid(env, s.arena, s.solids, count);
    (void)XP_EXTEND(env, s.containers, count);
    xp_team_for(team, count, find_containers, &s);
    weigh_shells(env, &s);
    return xp_boolean_build(team, (XpBoolean){s.solids, count, 0, XP_NONZERO});
}

XpShapes xp_repair(XpTeam *team, const XpShapes *shapes, const XpObject *object, double tolerance)
{
    XpShapes soup = xp_weld(team->env, shapes, object, tolerance), shells = {.dims = 3};

    if (!xp_soup_end(&soup))
        return soup;
    if (cap_gaps(team->env, &soup)) {
        XpSolid solid = xp_soup_solid(team, &soup, 0);

        if (xp_surface_is_simple(solid.surface))
            return xp_boolean_build(team, (XpBoolean){&solid, 1, 0, XP_EVEN_ODD});
    }
    xp_find_shells(team, &soup, &shells);
    xp_shapes_release(&soup);
    return shells.objects.count ? unite_shells(team, shells) : shells;
}
