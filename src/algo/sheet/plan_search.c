#include "algo/sheet/plan_search.h"

#include "index/ray_index.h"

#define MOST_STEPS 4096

static const XpIndices *find_near(XpPlanSearch *s, XpBox box)
{
    box = xp_column_box(box);
    s->near.count = 0;
    if (xp_box_meets(&box, &s->mesh->object->box)) {
        box = xp_box_shared(box, &s->mesh->object->box);
        xp_ray_index_gather(s->env, s->mesh, &box, &s->runs, &s->near);
    }
    return &s->near;
}

const XpIndices *xp_find_at(XpPlanSearch *s, const double *point)
{
    return find_near(s, xp_box_of(point, 1, 2));
}

/* An index may give any triangles besides, and in any order, so these are put in one form. */
static void sort_found(XpPlanSearch *s)
{
    size_t kept = 0;

    XP_SORT(s->env, s->found, xp_index_order);
    XP_EACH (t, s->found)
        if (kept == 0 || s->found.at[kept - 1] != *t)
            s->found.at[kept++] = *t;
    s->found.count = kept;
}

static bool box_meets(const XpPlanSearch *s, uint32_t triangle, XpBox box)
{
    xp_tick(s->env, 1);
    return xp_box_meets((XpBox[]){xp_column_box(box)}, (XpBox[]){xp_primitive_box(s->mesh->shapes, triangle)});
}

void xp_find_in_box(XpPlanSearch *s, XpBox box)
{
    find_near(s, box);
    s->found.count = 0;
    XP_EACH (t, s->near)
        if (box_meets(s, *t, box))
            *XP_PUSH(s->env, s->found) = *t;
    sort_found(s);
}

/* By separating axes, once their boxes meet. Both sides of a wall are outside it. */
static bool segment_meets(XpCornerList c, const double *p, const double *q)
{
    int sides = 0;

    for (int i = 0; i < 3; i++)
        sides += xp_orient2d(p, q, c.v[i], XP_Z);
    if (sides == 3 || sides == -3)
        return false;

    int turn = xp_orient2d(c.v[0], c.v[1], c.v[2], XP_Z);

    for (int i = 0; i < 3; i++) {
        int side = xp_orient2d(c.v[i], c.v[(i + 1) % 3], p, XP_Z);

        if (side && side != turn && side == xp_orient2d(c.v[i], c.v[(i + 1) % 3], q, XP_Z))
            return false;
    }
    return true;
}

/* A point of a segment errs by under 4u (|p| + |q|), which the margin covers with its own rounding. */
static XpBox box_of_step(const double *p, const double *q, double from, double to)
{
    XpBox box = {{0}, {0}};

    for (int k = 0; k < 2; k++) {
        double start = (1 - from) * p[k] + from * q[k], end = (1 - to) * p[k] + to * q[k];
        double margin = fabs(p[k]) * 0x1p-50 + fabs(q[k]) * 0x1p-50 + 0x1p-1000;

        box.lo[k] = XP_MIN(start, end) - margin;
        box.hi[k] = XP_MAX(start, end) + margin;
    }
    return box;
}

/* A diagonal is taken in steps of a few triangles, since its box holds many that it does not meet. */
void xp_find_along(XpPlanSearch *s, const double *p, const double *q)
{
    XpBox box = xp_box_around((const double *[]){p, q, q}, 2);
    double spacing = xp_box_side(&s->mesh->object->box) / sqrt((double)s->mesh->shapes->primitives.count);
    int steps = (int)fmin(1 + xp_box_girth(&box) / spacing / 4, MOST_STEPS);

    s->found.count = 0;
    for (int step = 0; step < steps; step++) {
        find_near(s, box_of_step(p, q, (double)step / steps, (double)(step + 1) / steps));
        XP_EACH (t, s->near)
            if (box_meets(s, *t, box) && segment_meets(xp_corners_of(s->mesh->shapes, *t), p, q))
                *XP_PUSH(s->env, s->found) = *t;
    }
    sort_found(s);
}
