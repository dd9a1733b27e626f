/* Finds a vertex that a hole's least vertex can see, by looking to its left. */
#include "geom/ears.h"

/* Does the polygon's interior, at `corner`, face towards p? */
static bool faces(const XpEarVertex *corner, const XpEarVertex *p)
{
    bool after = xp_ear_turn(corner, corner->next, p) >= 0,
         before = xp_ear_turn(corner->previous, corner, p) >= 0;

    return xp_ear_turn(corner->previous, corner, corner->next) > 0 ? after && before : after || before;
}

/* The vertex to join, if the hole touches the edge from v with its least vertex. */
static XpEarVertex *touched(XpEarVertex *v, const XpEarVertex *hole)
{
    if (xp_ear_compare(v, hole) == 0)
        return faces(v, hole->next) && faces(v, hole->previous) ? v : NULL;
    if (xp_ear_between(v, hole, v->next) && !xp_ear_turn(v, v->next, hole) &&
        xp_ear_turn(v, v->next, hole->next) > 0)
        return v->next;
    return NULL;
}

/* Of two falling edges that span one level and do not cross, is e to the right of f? */
static bool is_right_of(const XpEarVertex *e, const XpEarVertex *f)
{
    int side =
        e->next->at[1] >= f->next->at[1] ? xp_ear_turn(f, f->next, e->next) : -xp_ear_turn(e, e->next, f->next);

    if (side == 0)
        side = e->at[1] <= f->at[1] ? xp_ear_turn(f, f->next, e) : -xp_ear_turn(e, e->next, f);
    return side > 0;
}

/* The wall's left end is in sight, unless vertices stand before it. Then the one nearest the line of sight is.
 */
static XpEarVertex *in_sight(XpEnv *env, XpEarVertex *wall, const XpEarVertex *hole)
{
    bool upper = wall->next->at[1] != hole->at[1] && xp_ear_compare(wall, wall->next) < 0;
    XpEarVertex *best = upper ? wall : wall->next, *v = wall;

    do {
        xp_tick(env, 1);
        if (xp_ear_compare(v, hole) < 0 && (upper ? v->at[1] >= hole->at[1] : v->at[1] <= hole->at[1]) &&
            xp_ear_turn(wall, wall->next, v) >= 0 && faces(v, hole)) {
            int nearer = xp_ear_turn(hole, best, v) * (upper ? 1 : -1);

            if (nearer > 0 || (nearer == 0 && (xp_ear_compare(v, best) > 0 || !faces(best, hole))))
                best = v;
        }
        v = v->next;
    } while (v != wall);
    return best;
}

static XpEarVertex *find_anchor(XpEnv *env, XpEarVertex *outer, const XpEarVertex *hole)
{
    XpEarVertex *wall = NULL, *v = outer;

    do {
        XpEarVertex *anchor = touched(v, hole);

        xp_tick(env, 1);
        if (anchor)
            return anchor;
        if (v->at[1] > hole->at[1] && v->next->at[1] <= hole->at[1] && xp_ear_turn(v, v->next, hole) > 0 &&
            (!wall || is_right_of(v, wall)))
            wall = v;
        v = v->next;
    } while (v != outer);
    return wall ? in_sight(env, wall, hole) : NULL;
}

static void link(XpEarVertex *from, XpEarVertex *to)
{
    from->next = to;
    to->previous = from;
}

bool xp_ears_bridge(XpEnv *env, XpEarVertex *outer, XpEarVertex *hole, XpEarVertex *spare)
{
    XpEarVertex *anchor = find_anchor(env, outer, hole), *hole_again = spare, *anchor_again = spare + 1;

    if (!anchor)
        return false;
    *hole_again = *hole;
    *anchor_again = *anchor;
    link(hole->previous, hole_again);
    link(anchor_again, anchor->next);
    link(anchor, hole);
    link(hole_again, anchor_again);
    anchor->on_rim = hole_again->on_rim = false;
    return true;
}
