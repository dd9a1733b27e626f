/* Makes faces into a solid: one in which every edge is used an even number of times. */
#ifndef XP_ALGO_SOLID_CLOSE_H
#define XP_ALGO_SOLID_CLOSE_H

#include "algo/solid/closure.h"

#define XP_MAX_CAP_SHARE 0.01

typedef struct XpGaps {
    size_t count;
    double share;      /* the area of the caps over that of the faces */
    double edge[6];    /* an open edge */
    bool is_branched;  /* more than two faces share some edge */
    bool is_plain;     /* with small caps, if any, it is manifold shells that keep apart */
    bool is_one_shell; /* it is one such shell as it stands, and a mesh */
    bool is_rewound;   /* it had no gap, but some faces have been turned over */
} XpGaps;

/* Caps each gap of the last object, which has been ended as a solid. A gap that is over `most_share` of its area only
 * gets a quick cap. */
XpGaps xp_solid_close(XpEnv *env, XpShapes *shapes, double most_share);

/* The same for small gaps, but the caps are kept only if they leave it plain. */
void xp_cap_if_plain(XpEnv *env, XpShapes *shapes);

#endif
