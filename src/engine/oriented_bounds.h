/*
 * An oriented bound bounds a run in space far more tightly than its box does, if that lies aslant: it is a tube about a
 * line for segments, and a slab between two planes for triangles. It is tested in floats, about an origin near the
 * data, against all the triangles of a probe run at once (engine/rough.h).
 *
 * Its axis and its point are floats, and are exact by definition. What they lack of the run goes into `slack`.
 */
#ifndef XP_ENGINE_ORIENTED_BOUNDS_H
#define XP_ENGINE_ORIENTED_BOUNDS_H

#include "index/primitive_ref.h"

/* Beyond this distance from the origin, nothing is ruled out. Within it, no float here overflows. */
#define XP_ORIENTED_REACH 0x1p56

/* The share of the reach of an oriented bound, and of a probe run, that covers their roundings. See the filter. */
#define XP_ORIENTED_ERROR 0x1p-19

typedef struct XpOrientedBound {
    float axis[3];   /* a tube's direction, or a slab's normal; the sum of its magnitudes is at most 1 */
    float moment[3]; /* of a tube: p x axis, for a point p on its line. Of a slab, the first is its middle's height. */
    float slack;     /* no point of the run is further from that line in any coordinate, or from that height */
    uint32_t is_slab;
} XpOrientedBound;

typedef struct XpOrientedBounds {
    double origin[3];
    bool are_tubes;       /* all of them */
    XpOrientedBound of[]; /* by reference */
} XpOrientedBounds;

/* The most by which a coordinate in the box differs from the origin's. */
static inline double xp_reach_from(const XpBox *box, const double *origin)
{
    double reach = 0;

    for (int k = 0; k < 3; k++)
        reach = XP_MAX(reach, XP_MAX(box->hi[k] - origin[k], origin[k] - box->lo[k]));
    return reach;
}

const XpOrientedBounds *xp_oriented_bounds_build(XpEnv *env, XpArena *arena, const XpRefSet *runs,
                                                 const double *origin);

#endif
