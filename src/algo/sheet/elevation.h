/* The height of a surface over a point in plan, correctly rounded. */
#ifndef XP_ALGO_SHEET_ELEVATION_H
#define XP_ALGO_SHEET_ELEVATION_H

#include "algo/sheet/plan_search.h"

/* The greatest, or -infinity if nothing is there. */
double xp_elevation(XpPlanSearch *search, const double *point);

/* Of one triangle. */
double xp_triangle_elevation(XpCornerList corners, const double *point);

#endif
