/* Compositing: the length-weighted grades of a hole's samples, over even steps. */
#ifndef XP_ALGO_DRILL_COMPOSITE_H
#define XP_ALGO_DRILL_COMPOSITE_H

#include "base/vector.h"

#define XP_MOST_COMPOSITES 10000000 /* of one range */

typedef struct XpSample {
    double from, to;
    double grade;  /* NaN if it was not assayed */
    size_t number; /* for messages */
} XpSample;

typedef struct XpComposite {
    double from, to, sampled;
    double grade; /* NaN if nothing was sampled */
} XpComposite;

/* Sorts samples that each have a length, and joins ends that are one depth. Returns the index of the first that
 * overlaps the one before, or 0. */
size_t xp_samples_sort(XpEnv *env, XpSample *samples, size_t count);

/* How many steps cover a range. A last one that only rounding makes, as when 3 * 0.3 falls short of 0.9, is not
 * counted. */
double xp_composite_steps(double from, double to, double step);

/* Of sorted samples, the first that does not end above a depth. */
size_t xp_samples_find(const XpSample *samples, size_t count, double depth);

/* The end of a sample that is within `dust` of a depth, or else that depth. The search starts at `next`. */
double xp_snap_depth(const XpSample *samples, size_t count, size_t next, double depth, double dust);

/* Where step n ends: at from + n step, or at a sample's end if only rounding parts the two. Otherwise a step in a gap
 * would get the grade of a sliver of the sample beside it. The search starts at `next`. */
double xp_composite_step_end(const XpSample *samples, size_t count, size_t next, double from, double step, int n);

/* Of sorted samples. The search starts at `*next`, which is moved on for a range that follows this one. */
XpComposite xp_composite(const XpSample *samples, size_t count, size_t *next, double from, double to);

#endif
