/* Finds a mesh's triangles by where they are in plan, through its ray index. */
#ifndef XP_ALGO_SHEET_PLAN_SEARCH_H
#define XP_ALGO_SHEET_PLAN_SEARCH_H

#include "index/prepared.h"

/* All that is over or under a box. */
static inline XpBox xp_column_box(XpBox box)
{
    box.lo[XP_Z] = -INFINITY;
    box.hi[XP_Z] = INFINITY;
    return box;
}

/* One thread's state. Set the first two, and zero the rest. */
typedef struct XpPlanSearch {
    XpEnv *env;
    XpPrepared *mesh;
    XpIndices runs, near, found;
} XpPlanSearch;

/* These set `found`, in order: to those whose boxes meet a box, or that meet a segment. */
void xp_find_in_box(XpPlanSearch *search, XpBox box);
void xp_find_along(XpPlanSearch *search, const double *p, const double *q);

/* Sets `near` to those that may lie over a point, and returns it. */
const XpIndices *xp_find_at(XpPlanSearch *search, const double *point);

static inline void xp_plan_search_release(XpPlanSearch *search)
{
    XP_RELEASE(search->runs);
    XP_RELEASE(search->near);
    XP_RELEASE(search->found);
}

#endif
