#include "algo/solid/gaps.h"

#include <float.h>

#include "algo/solid/bent_cap.h"
#include "geom/face.h"
#include "geom/ray.h"
#include "index/grid.h"

/* These only choose among caps, any of which closes the solid. Both are shares of a loop's diagonal. */
#define FLAT_WARP 0.01
#define ISLAND_STANDOFF 1e-4

#define NO_LOOP UINT32_MAX

static bool is_flat(const XpLoop *loop)
{
    return loop->area > 0 && loop->highest - loop->lowest <= loop->diagonal * FLAT_WARP;
}

static int view_of(const XpLoop *loop)
{
    int axis = fabs(loop->normal[XP_X]) > fabs(loop->normal[XP_Y]) ? XP_X : XP_Y;

    return fabs(loop->normal[axis]) > fabs(loop->normal[XP_Z]) ? axis : XP_Z;
}

/* Is the middle of the island's first edge inside the other loop? Its ends might touch that. */
static bool surrounds(XpEnv *env, const XpLoops *loops, const XpLoop *outer, const XpLoop *island)
{
    const double *p = xp_loop_point(loops, island, 0), *q = p + 3;
    int u = XP_VIEW_U(view_of(outer)), v = XP_VIEW_V(view_of(outer));
    XpPerturbedPoint middle = xp_perturb((double[]){p[u] / 2 + q[u] / 2, p[v] / 2 + q[v] / 2});
    bool inside = false;

    xp_tick(env, outer->count / 16);
    for (size_t i = 0; i < outer->count; i++) {
        const double *a = xp_loop_point(loops, outer, i), *b = xp_loop_point(loops, outer, i + 1);

        inside ^=
            xp_ray_test(&middle, (const double *[]){(double[]){a[u], a[v]}, (double[]){b[u], b[v]}}, 2).crossing != 0;
    }
    return inside;
}

static bool is_island_of(XpEnv *env, const XpLoops *loops, const XpLoop *outer, const XpLoop *island)
{
    double slack = outer->highest - outer->lowest + outer->diagonal * ISLAND_STANDOFF;

    if (!is_flat(outer) || outer->area <= island->area)
        return false;
    for (size_t i = 0; i < island->count; i++) {
        double height = xp_loop_height(loops, outer, xp_loop_point(loops, island, i));

        xp_tick(env, 1);
        if (!(outer->lowest - slack <= height && height <= outer->highest + slack))
            return false;
    }
    return surrounds(env, loops, outer, island);
}

/* How the loops of a plane lie within one another. */
typedef struct Nesting {
    uint32_t depth, parent;      /* the number of loops around it, and the least of them */
    uint32_t first_island, next; /* a list of those whose parent it is, if its depth is even */
} Nesting;

static const XpGrid *index_loops(XpEnv *env, XpArena *arena, const XpLoops *loops)
{
    XpPrimitiveRef *refs = xp_arena_alloc(env, arena, loops->list.count * sizeof *refs), *ref = refs;

    XP_EACH (loop, loops->list) {
        *ref = (XpPrimitiveRef){.box = xp_box_of(xp_loop_point(loops, loop, 0), loop->count, 3)};
        for (int k = 0; k < 3 && is_flat(loop); k++) {
            ref->box.lo[k] = XP_MAX(ref->box.lo[k] - 2 * FLAT_WARP * loop->diagonal, -DBL_MAX);
            ref->box.hi[k] = XP_MIN(ref->box.hi[k] + 2 * FLAT_WARP * loop->diagonal, DBL_MAX);
        }
        ref++;
    }
    return xp_box_grid(env, arena, refs, loops->list.count, 3);
}

typedef struct Capper {
    XpEnv *env;
    const XpLoops *loops;
    Nesting *nestings;
    double most_area;
} Capper;

static void nest_loops(void *self)
{
    const Capper *c = self;
    const XpLoop *list = c->loops->list.at;
    const XpGrid *grid = index_loops(c->env, c->env->arena, c->loops);
    XpIndices near = {0};

    for (uint32_t i = 0; i < c->loops->list.count; i++) {
        Nesting *own = &c->nestings[i];

        near.count = 0;
        xp_grid_stab(c->env, grid, xp_loop_point(c->loops, &list[i], 0), &near);
        XP_EACH (other, near)
            if (is_island_of(c->env, c->loops, &list[*other], &list[i]) &&
                (own->depth++ == 0 || list[*other].area < list[own->parent].area))
                own->parent = *other;
    }
}

static void add_fan(XpEnv *env, const XpLoops *loops, const XpLoop *loop, XpShapes *shapes)
{
    const double *apex = xp_loop_point(loops, loop, 0);

    for (size_t i = 1; i + 1 < loop->count; i++) {
        xp_tick(env, 1);
        xp_triangle_add(env, shapes, (const double *[]){apex, apex + 3 * i, apex + 3 * i + 3}, (XpPrimitive){0});
    }
}

static bool is_star_shaped(const XpLoops *loops, const XpLoop *loop)
{
    const double *apex = xp_loop_point(loops, loop, 0);
    int axis = view_of(loop);

    for (size_t i = 1; i + 1 < loop->count; i++)
        if (xp_orient2d(apex, apex + 3 * i, apex + 3 * i + 3, axis) * loop->normal[axis] <= 0)
            return false;
    return true;
}

static void add_ring(XpEnv *env, XpFace *face, const XpLoops *loops, const XpLoop *loop)
{
    memcpy(xp_face_reserve(env, face, loop->count), xp_loop_point(loops, loop, 0), sizeof(double) * 3 * loop->count);
    xp_face_add_ring(env, face, loop->count);
}

/* If the islands turn out not to fit, each loop gets its own fan. */
static void add_cap(const Capper *c, uint32_t index, XpFace *face, XpShapes *shapes)
{
    const XpLoop *list = c->loops->list.at;
    uint32_t islands = c->nestings[index].first_island;

    if (islands != NO_LOOP || (is_flat(&list[index]) && !is_star_shaped(c->loops, &list[index]))) {
        xp_face_reset(face);
        add_ring(c->env, face, c->loops, &list[index]);
        for (uint32_t i = islands; i != NO_LOOP; i = c->nestings[i].next)
            add_ring(c->env, face, c->loops, &list[i]);
        if (xp_face_triangulate(c->env, face, shapes, 0) == XP_HOLES_FIT)
            return;
    }
    if (!is_flat(&list[index]) && list[index].area <= c->most_area)
        xp_add_bent_cap(c->env, c->loops, &list[index], shapes);
    else
        add_fan(c->env, c->loops, &list[index], shapes);
    for (uint32_t i = islands; i != NO_LOOP; i = c->nestings[i].next)
        add_fan(c->env, c->loops, &list[i], shapes);
}

static bool is_island(const Nesting *nestings, uint32_t index)
{
    return nestings[index].depth % 2 && nestings[nestings[index].parent].depth % 2 == 0;
}

void xp_cap_loops(XpEnv *env, const XpLoops *loops, double most_area, XpShapes *shapes)
{
    size_t count = loops->list.count, before = shapes->primitives.count;
    Capper c = {env, loops, XP_NEW(env, Nesting, count), most_area};
    XpFace face = {0};

    for (size_t i = 0; i < count; i++)
        c.nestings[i] = (Nesting){0, NO_LOOP, NO_LOOP, NO_LOOP};
    if (count > 1)
        xp_run_in_arena(env, nest_loops, &c);
    for (uint32_t i = count; i-- > 0;)
        if (is_island(c.nestings, i)) {
            c.nestings[i].next = c.nestings[c.nestings[i].parent].first_island;
            c.nestings[c.nestings[i].parent].first_island = i;
        }
    for (uint32_t i = 0; i < count; i++)
        if (!is_island(c.nestings, i))
            add_cap(&c, i, &face, shapes);
    XP_EACH_OF (cap, shapes->primitives.at + before, shapes->primitives.count - before) {
        cap->boundary_edges = XP_ALL_EDGES;
        cap->hidden = true;
    }
    XP_RELEASE(face.points);
    XP_RELEASE(face.ring_ends);
    xp_free(c.nestings);
}
