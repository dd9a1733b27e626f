/* Makes faces into a solid: one in which every edge is used an even number of times. */
#ifndef XP_ALGO_SOLID_CLOSE_H
#define XP_ALGO_SOLID_CLOSE_H

#include "algo/solid/edge_parity.h"

#define XP_MAX_CAP_SHARE 0.01

typedef struct XpGaps {
    size_t count;
    double share;    /* the area of the caps over that of the faces */
    double edge[6];  /* the least edge that is used an odd number of times */
    int uses;        /* that number */
    bool is_doubled; /* there is no gap, since each face is there an even number of times */
} XpGaps;

/* Caps each gap of the last object, which has been ended as a solid. */
XpGaps xp_solid_close(XpEnv *env, XpParityScratch *scratch, XpShapes *shapes);

#endif
