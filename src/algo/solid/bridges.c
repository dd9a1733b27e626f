/*
 * A band is tiled greedily, by the shorter diagonal (Christiansen and Sederberg). It is taken if it has less area than
 * a cap, and if its rims' faces lead into it more smoothly than into caps. So the two ends of a short tube, or two
 * holes on opposite sides of a thin plate, are still capped. A rim that faces several is in doubt, and is not bridged.
 */
#include "algo/solid/bridges.h"

#include "base/sets.h"
#include "index/grid.h"

#define LEAST_CAP_TURN 0.25  /* a cap that turns less from the rim's faces is plainly right */
#define MOST_TURN_SHARE 0.75 /* of the band's turn to the caps' */
#define LEAST_PARALLEL 0.8   /* the cosine between the rims' normals */
#define MOST_AREA_RATIO 2.0  /* between the rims */
#define MOST_FLAT_SHARE                                                                                                \
    0.9 /* of the band's area that is seen along those. With more, one rim just lies in the other. */
#define SEVERAL UINT32_MAX

typedef struct Band {
    double area, turn; /* the second is summed along both rims */
} Band;

static double dot(const double *a, const double *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* The length of a rim's edge, times 1 - cos of the angle from its face to one with that normal. */
static double turn_at(const XpLoops *loops, const XpLoop *loop, size_t edge, const double *normal)
{
    return xp_apart(xp_loop_point(loops, loop, edge), xp_loop_point(loops, loop, edge + 1)) *
           (1 - dot(normal, xp_loop_onward(loops, loop, edge)));
}

/* The turn into a flat cap; or 0 if the loop is not to be bridged. */
static double cap_turn(XpEnv *env, const XpLoops *loops, const XpLoop *loop)
{
    double turn = 0, length = 0;

    for (size_t i = 0; i < loop->count; i++) {
        const double *onward = xp_loop_onward(loops, loop, i);

        xp_tick(env, 1);
        if (dot(onward, onward) == 0)
            return 0;
        turn += turn_at(loops, loop, i, loop->normal);
        length += xp_apart(xp_loop_point(loops, loop, i), xp_loop_point(loops, loop, i + 1));
    }
    return loop->count > 3 && loop->area > 0 && turn > LEAST_CAP_TURN * length ? turn : 0;
}

static size_t nearest_vertex(const XpLoops *loops, const XpLoop *loop, const double *p)
{
    size_t nearest = 0;

    for (size_t i = 1; i < loop->count; i++)
        if (xp_apart(xp_loop_point(loops, loop, i), p) < xp_apart(xp_loop_point(loops, loop, nearest), p))
            nearest = i;
    return nearest;
}

/* Goes round a, and round b in the same sense. Adds the triangles if there are `shapes`. */
static Band tile(XpEnv *env, const XpLoops *loops, const XpLoop *a, const XpLoop *b, XpShapes *shapes)
{
    size_t step = dot(a->normal, b->normal) > 0 ? 1 : b->count - 1,
           j = nearest_vertex(loops, b, xp_loop_point(loops, a, 0));
    Band band = {0, 0};

    for (size_t i = 0, left = b->count; i < a->count || left;) {
        const double *p = xp_loop_point(loops, a, i), *next_p = xp_loop_point(loops, a, i + 1);
        const double *q = xp_loop_point(loops, b, j), *next_q = xp_loop_point(loops, b, j + step);
        bool is_on_a = !left || (i < a->count && xp_apart(next_p, q) <= xp_apart(p, next_q));
        const XpLoop *rim = is_on_a ? a : b;
        size_t edge = is_on_a ? i : step == 1 ? j : j + step;
        const double *corners[] = {xp_loop_point(loops, rim, edge), xp_loop_point(loops, rim, edge + 1),
                                   is_on_a ? q : p};
        double normal[3], area = xp_unit_normal(corners[0], corners[1], corners[2], normal);

        xp_tick(env, 1);
        band = (Band){band.area + area, band.turn + turn_at(loops, rim, edge, normal)};
        if (shapes)
            xp_triangle_add(env, shapes, corners, (XpPrimitive){.boundary_edges = XP_ALL_EDGES, .hidden = true});
        i += is_on_a;
        left -= !is_on_a;
        j = is_on_a ? j : (j + step) % b->count;
    }
    return band;
}

static bool face_each_other(XpEnv *env, const XpLoops *loops, const XpLoop *a, const XpLoop *b, double cap_turns)
{
    double least = XP_MIN(a->area, b->area), most = XP_MAX(a->area, b->area);

    if (most > MOST_AREA_RATIO * least || fabs(dot(a->normal, b->normal)) < LEAST_PARALLEL)
        return false;

    Band band = tile(env, loops, a, b, NULL);

    return band.area < least && most - least < MOST_FLAT_SHARE * band.area && band.turn < MOST_TURN_SHARE * cap_turns;
}

typedef struct Matcher {
    XpEnv *env;
    const XpLoops *loops;
    uint32_t *partners;
} Matcher;

static void match_loops(void *self)
{
    const Matcher *m = self;
    const XpLoop *list = m->loops->list.at;
    XpPrimitiveRefs refs = {0};
    XpDoubles turns = {0};
    XpIndices near = {0};

    for (uint32_t i = 0; i < m->loops->list.count; i++) {
        double turn = cap_turn(m->env, m->loops, &list[i]);

        if (!isnormal(turn))
            continue;

        XpBox box = xp_box_of(xp_loop_point(m->loops, &list[i], 0), list[i].count, 3);

        *XP_PUSH(m->env, turns) = turn;
        *XP_PUSH(m->env, refs) = (XpPrimitiveRef){.box = xp_box_widened(box, sqrt(list[i].area) / 2), .first = i};
    }
    if (refs.count < 2)
        return;

    const XpGrid *grid = xp_box_grid(m->env, m->env->arena, refs.at, refs.count, 3);

    for (uint32_t own = 0; own < refs.count; own++) {
        uint32_t a = refs.at[own].first;

        near.count = 0;
        xp_grid_stab(m->env, grid, xp_loop_point(m->loops, &list[a], 0), &near);
        XP_EACH (other, near) {
            uint32_t b = refs.at[*other].first;

            if (b != a && m->partners[a] != SEVERAL &&
                face_each_other(m->env, m->loops, &list[XP_MIN(a, b)], &list[XP_MAX(a, b)],
                                turns.at[own] + turns.at[*other]))
                m->partners[a] = m->partners[a] == a ? b : SEVERAL;
        }
    }
}

uint32_t *xp_facing_loops(XpEnv *env, const XpLoops *loops)
{
    size_t count = loops->list.count;
    uint32_t *partners = xp_sets_create(env, count);

    if (count > 1)
        xp_run_in_arena(env, match_loops, &(Matcher){env, loops, partners});
    for (uint32_t i = 0; i < count; i++)
        if (partners[i] == SEVERAL || partners[partners[i]] != i)
            partners[i] = i;
    return partners;
}

bool xp_bridge_loops(XpEnv *env, XpLoops *loops, XpShapes *shapes)
{
    uint32_t *partners = xp_facing_loops(env, loops);
    size_t count = loops->list.count;

    loops->list.count = 0;
    for (size_t i = 0; i < count; i++)
        if (partners[i] > i)
            tile(env, loops, &loops->list.at[i], &loops->list.at[partners[i]], shapes);
        else if (partners[i] == i)
            loops->list.at[loops->list.count++] = loops->list.at[i];
    xp_free(partners);
    return loops->list.count < count;
}
