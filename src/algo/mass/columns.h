/* The volume of a box that lies under each of many triangles, a vector at a time. */
#ifndef XP_ALGO_MASS_COLUMNS_H
#define XP_ALGO_MASS_COLUMNS_H

#include "engine/search.h"

#define XP_MOST_ROOFS 32

/* Triangles, by their corners from the box's least one. */
typedef struct XpRoofs {
    double corners[3][3][XP_MOST_ROOFS];
    double volumes[XP_MOST_ROOFS], errors[XP_MOST_ROOFS]; /* six times each; negative under one that faces down */
    int count;
} XpRoofs;

/* How a triangle lies to the top of the box. One that is all on one side takes less work. */
typedef enum XpRoofKind { XP_UNDER_TOP, XP_ACROSS_TOP, XP_OVER_TOP, XP_ROOF_KINDS } XpRoofKind;

/* Sets the last two arrays, to the same bits at every width. */
typedef void XpColumnKernel(XpRoofs *roofs, const double *size, XpRoofKind kind);

XpColumnKernel XP_KERNELS(xp_measure_columns);

#endif
