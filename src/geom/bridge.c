/*
 * Eberly's hole bridging. A ray to the left from the hole's least vertex M first hits an edge at I. That edge's left
 * end P is visible from M unless a vertex lies in the triangle MIP; then the one at the least angle is.
 *
 * That joins a column of holes to one far corner, by a fan of bridges. So among many holes the nearest vertex is tried
 * first.
 */
#include "geom/kdtree.h"

typedef struct Search {
    const XpEarVertex *hole;
    XpEarVertex *edge_hit, *target;
    int way;         /* 1 if P is above the ray, and else -1 */
    double distance; /* of the nearest vertex so far */
} Search;

/* The in-cone test: does the interior angle at `corner` contain the direction to p? */
static bool in_cone(const XpEarVertex *corner, const XpEarVertex *p)
{
    bool after = xp_ear_turn(corner, corner->next, p) >= 0, before = xp_ear_turn(corner->previous, corner, p) >= 0;

    return xp_ear_turn(corner->previous, corner, corner->next) > 0 ? after && before : after || before;
}

/* The vertex to join, if the hole touches the edge from v with its least vertex, or runs along it from there. */
static XpEarVertex *touched(XpEarVertex *v, const XpEarVertex *hole)
{
    if (xp_ear_compare(v, hole) == 0)
        return in_cone(v, hole->next) && in_cone(v, hole->previous) ? v : NULL;
    if (xp_ear_between(v, hole, v->next) && !xp_ear_turn(v, v->next, hole) &&
        xp_ear_turn(v, v->next, hole->next) + xp_ear_turn(v, v->next, hole->previous) > 0)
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

/* Does the box meet the ray, no further off than the edge hit so far? */
XP_INLINE bool may_hold_edge(void *self, const XpBox *box)
{
    const Search *s = self;
    const double *m = s->hole->at;

    return box->lo[1] <= m[1] && m[1] <= box->hi[1] && box->lo[0] <= m[0] &&
           (!s->edge_hit || box->hi[0] >= XP_MIN(s->edge_hit->at[0], s->edge_hit->next->at[0]));
}

/* Returns true at an edge that the hole touches. */
XP_INLINE bool try_edge(void *self, XpEarVertex *v)
{
    Search *s = self;
    const XpEarVertex *hole = s->hole;

    if (v->at[1] > hole->at[1] && v->next->at[1] <= hole->at[1] && xp_ear_turn(v, v->next, hole) > 0 &&
        (!s->edge_hit || is_right_of(v, s->edge_hit)))
        s->edge_hit = v;
    s->target = touched(v, hole);
    return s->target;
}

/* Does the box reach into the angle between the ray and the target so far, on this side of the edge hit? */
XP_INLINE bool may_hold_target(void *self, const XpBox *box)
{
    const Search *s = self;
    const double *m = s->hole->at, *top = s->edge_hit->at, *bottom = s->edge_hit->next->at;
    double nearest[2] = {box->lo[0], s->way > 0 ? box->lo[1] : box->hi[1]};

    return box->lo[0] <= m[0] && box->hi[0] >= XP_MIN(top[0], bottom[0]) &&
           box->lo[1] <= (s->way > 0 ? top[1] : m[1]) && box->hi[1] >= (s->way > 0 ? m[1] : bottom[1]) &&
           xp_orient2d(m, s->target->at, nearest, XP_Z) * s->way >= 0;
}

XP_INLINE bool try_target(void *self, XpEarVertex *v)
{
    Search *s = self;
    const XpEarVertex *hole = s->hole;

    if (xp_ear_compare(v, hole) >= 0 || XP_COMPARE(v->at[1], hole->at[1]) == -s->way ||
        xp_ear_turn(s->edge_hit, s->edge_hit->next, v) < 0 || !in_cone(v, hole))
        return false;

    int nearer = xp_ear_turn(hole, s->target, v) * s->way;

    if (nearer > 0 || (nearer == 0 && (xp_ear_compare(v, s->target) > 0 || !in_cone(s->target, hole))))
        s->target = v;
    return false;
}

static double distance_to(const XpEarVertex *hole, const XpBox *box)
{
    const double *m = hole->at;

    return XP_MAX(XP_MAX(box->lo[0] - m[0], m[0] - box->hi[0]), XP_MAX(box->lo[1] - m[1], m[1] - box->hi[1]));
}

XP_INLINE bool may_hold_nearer(void *self, const XpBox *box)
{
    const Search *s = self;

    return box->lo[0] <= s->hole->at[0] && distance_to(s->hole, box) < s->distance;
}

/* A bridge to a lesser vertex is clear of this hole, and of those that are yet to be joined. */
XP_INLINE bool try_nearer(void *self, XpEarVertex *v)
{
    Search *s = self;
    XpBox own = xp_box_of(v->at, 1, 2);

    if (distance_to(s->hole, &own) < s->distance && xp_ear_compare(v, s->hole) < 0 && in_cone(v, s->hole)) {
        s->target = v;
        s->distance = distance_to(s->hole, &own);
    }
    return false;
}

XP_INLINE bool may_hold_obstacle(void *self, const XpBox *box)
{
    const double *m = ((Search *)self)->hole->at, *p = ((Search *)self)->target->at;
    XpBox bridge = xp_box_of((double[]){m[0], m[1], p[0], p[1]}, 2, 2);

    return xp_box_meets(&bridge, box);
}

/* Does the edge cross the bridge, or start or end within it? Or is it of another ring that touches at the target? */
XP_INLINE bool is_obstacle(void *self, XpEarVertex *v)
{
    const XpEarVertex *m = ((Search *)self)->hole, *p = ((Search *)self)->target;
    int from = xp_ear_turn(m, p, v), to = xp_ear_turn(m, p, v->next);

    return (v != p && xp_ear_compare(v, p) == 0 && in_cone(v, m)) || (!from && xp_ear_between(m, v, p)) ||
           (!to && xp_ear_between(m, v->next, p)) ||
           (from * to < 0 && xp_ear_turn(v, v->next, m) * xp_ear_turn(v, v->next, p) <= 0);
}

static XpEarVertex *find_target(const XpKdTree *tree, const XpEarVertex *hole, bool nearest_first)
{
    Search s = {.hole = hole, .distance = INFINITY};

    if (xp_kdtree_search(tree, hole, may_hold_edge, try_edge, &s) || !s.edge_hit)
        return s.target;
    if (nearest_first)
        xp_kdtree_search(tree, hole, may_hold_nearer, try_nearer, &s);
    if (s.target && !xp_kdtree_search(tree, hole, may_hold_obstacle, is_obstacle, &s))
        return s.target;
    s.way = s.edge_hit->next->at[1] != hole->at[1] && xp_ear_compare(s.edge_hit, s.edge_hit->next) < 0 ? 1 : -1;
    s.target = s.way > 0 ? s.edge_hit : s.edge_hit->next;
    xp_kdtree_search(tree, hole, may_hold_target, try_target, &s);
    return s.target;
}

static void link(XpEarVertex *from, XpEarVertex *to)
{
    from->next = to;
    to->previous = from;
}

bool xp_ears_bridge(XpKdTree *tree, XpEarVertex *hole, XpEarVertex *spare, bool among_many)
{
    XpEarVertex *target = find_target(tree, hole, among_many), *hole_again = spare, *target_again = spare + 1;

    if (!target)
        return false;
    *hole_again = *hole;
    *target_again = *target;

    /* Both ways along the bridge are listed at the hole, so that many bridges to one target crowd no leaf. */
    xp_kdtree_move(tree, target, target_again, hole->home);
    link(hole->previous, hole_again);
    link(target_again, target->next);
    link(target, hole);
    link(hole_again, target_again);
    target->on_boundary = hole_again->on_boundary = false;
    for (XpEarVertex *v = target; v != target_again; v = v->next)
        xp_kdtree_add_edge(tree, v);
    return true;
}
