/* Finds a vertex that a hole's least vertex can see, by looking to its left. */
#include "geom/ears.h"

#define HOLES_PER_BAND 8

XpBands xp_bands_make(XpEnv *env, const XpEars *ears)
{
    double lo = INFINITY, hi = -INFINITY, holes = (double)ears->ring_ends.count;
    XpBands bands = {.count = 1 + (int)XP_MIN(holes / HOLES_PER_BAND, sqrt((double)ears->vertices.count))};

    XP_EACH (v, ears->vertices) {
        lo = XP_MIN(lo, v->at[1]);
        hi = XP_MAX(hi, v->at[1]);
    }
    bands.origin = lo;
    bands.scale = XP_CLAMP(bands.count / (hi - lo), 0x1p-1022, 0x1p1000);
    bands.lists = xp_alloc_zero(env, env->heap, bands.count * sizeof *bands.lists);
    return bands;
}

void xp_bands_release(XpBands *bands)
{
    XP_EACH_OF (list, bands->lists, bands->count)
        XP_RELEASE(*list);
    xp_free(bands->lists);
}

/* Monotone, so an edge is in the band of every level that it reaches. */
static int band_of(const XpBands *bands, const XpEarVertex *v)
{
    return (int)XP_MIN((v->at[1] - bands->origin) * bands->scale, bands->count - 1.0);
}

void xp_bands_add(XpEnv *env, XpBands *bands, XpEarVertex *v)
{
    int from = band_of(bands, v), to = band_of(bands, v->next);

    for (int band = XP_MIN(from, to); band <= XP_MAX(from, to); band++) {
        xp_tick(env, 1);
        *XP_PUSH(env, bands->lists[band]) = v;
    }
}

/* Does the polygon's interior, at `corner`, face towards p? */
static bool faces(const XpEarVertex *corner, const XpEarVertex *p)
{
    bool after = xp_ear_turn(corner, corner->next, p) >= 0, before = xp_ear_turn(corner->previous, corner, p) >= 0;

    return xp_ear_turn(corner->previous, corner, corner->next) > 0 ? after && before : after || before;
}

/* The vertex to join, if the hole touches the edge from v with its least vertex. */
static XpEarVertex *touched(XpEarVertex *v, const XpEarVertex *hole)
{
    if (xp_ear_compare(v, hole) == 0)
        return faces(v, hole->next) && faces(v, hole->previous) ? v : NULL;
    if (xp_ear_between(v, hole, v->next) && !xp_ear_turn(v, v->next, hole) && xp_ear_turn(v, v->next, hole->next) > 0)
        return v->next;
    return NULL;
}

/* Of two falling edges that span one level and do not cross, is e to the right of f? */
static bool is_right_of(const XpEarVertex *e, const XpEarVertex *f)
{
    int side = e->next->at[1] >= f->next->at[1] ? xp_ear_turn(f, f->next, e->next) : -xp_ear_turn(e, e->next, f->next);

    if (side == 0)
        side = e->at[1] <= f->at[1] ? xp_ear_turn(f, f->next, e) : -xp_ear_turn(e, e->next, f);
    return side > 0;
}

/* The wall's left end is in sight, unless vertices stand before it. Then the one nearest the line of sight is. */
static XpEarVertex *in_sight(XpEnv *env, const XpBands *bands, XpEarVertex *wall, const XpEarVertex *hole)
{
    bool upper = wall->next->at[1] != hole->at[1] && xp_ear_compare(wall, wall->next) < 0;
    XpEarVertex *best = upper ? wall : wall->next;
    int way = upper ? 1 : -1;

    for (int band = band_of(bands, hole); (band_of(bands, best) - band) * way >= 0; band += way)
        XP_EACH (listed, bands->lists[band]) {
            XpEarVertex *v = *listed;

            xp_tick(env, 1);
            if (v->gone || xp_ear_compare(v, hole) >= 0 || XP_COMPARE(v->at[1], hole->at[1]) == -way ||
                xp_ear_turn(wall, wall->next, v) < 0 || !faces(v, hole))
                continue;

            int nearer = xp_ear_turn(hole, best, v) * way;

            if (nearer > 0 || (nearer == 0 && (xp_ear_compare(v, best) > 0 || !faces(best, hole))))
                best = v;
        }
    return best;
}

static XpEarVertex *find_anchor(XpEnv *env, const XpBands *bands, const XpEarVertex *hole)
{
    XpEarVertex *wall = NULL;

    XP_EACH (listed, bands->lists[band_of(bands, hole)]) {
        XpEarVertex *v = *listed, *anchor = v->gone ? NULL : touched(v, hole);

        xp_tick(env, 1);
        if (anchor)
            return anchor;
        if (!v->gone && v->at[1] > hole->at[1] && v->next->at[1] <= hole->at[1] && xp_ear_turn(v, v->next, hole) > 0 &&
            (!wall || is_right_of(v, wall)))
            wall = v;
    }
    return wall ? in_sight(env, bands, wall, hole) : NULL;
}

static void link(XpEarVertex *from, XpEarVertex *to)
{
    from->next = to;
    to->previous = from;
}

bool xp_ears_bridge(XpEnv *env, XpBands *bands, XpEarVertex *hole, XpEarVertex *spare)
{
    XpEarVertex *anchor = find_anchor(env, bands, hole), *hole_again = spare, *anchor_again = spare + 1;

    if (!anchor)
        return false;
    *hole_again = *hole;
    *anchor_again = *anchor;
    link(hole->previous, hole_again);
    link(anchor_again, anchor->next);
    link(anchor, hole);
    link(hole_again, anchor_again);
    anchor->on_rim = hole_again->on_rim = false;
    for (XpEarVertex *v = anchor; v != anchor_again; v = v->next)
        xp_bands_add(env, bands, v);
    xp_bands_add(env, bands, anchor_again);
    return true;
}
