/* What a device is asked about the primitives of the probe side, and what it finds. The GPU writes these bytes. */
#ifndef XP_ENGINE_FINDING_H
#define XP_ENGINE_FINDING_H

#include "base/macros.h"

/* With more, one thread's work on a device would be too long. */
#define XP_DEVICE_MOST_K 32
#define XP_DEVICE_MOST_PARTS 128 /* of an object whose neighbours are wanted */
#define XP_DEVICE_MOST_SAMPLES 128
#define XP_DEVICE_MOST_COVARIANCES (1 << 18)

typedef enum XpSchedule { XP_CELL_BLOCKS, XP_PAIR_LIST, XP_THREAD_PER_A, XP_THREAD_PER_B } XpSchedule;

typedef enum XpQuestion {
    XP_CANDIDATES, /* the primitives that may meet it, or be within the radius */
    XP_ENCLOSURES, /* of a point: the regions that it may be in or on, each by one of its primitives */
    XP_NEIGHBOURS, /* pairs, among which are the nearest of its object and each of that one's k nearest */
    XP_QUESTIONS
} XpQuestion;

typedef enum XpVerdict {
    XP_UNSURE,   /* exact arithmetic must decide */
    XP_SURE,     /* the two cross; or the point is in the region's interior */
    XP_ROUNDED,  /* the finding is the head of an XpRoundedCrossing or an XpRoundedDistance, which is all set */
    XP_DECLINED, /* the CPU must search for this probe, which has no other finding */
} XpVerdict;

/* Primitives and objects are numbered within their chunks. */
typedef struct XpFinding {
    uint32_t probe_chunk, probe;
    uint32_t chunk, primitive, object; /* of the build side */
    uint32_t verdict;
} XpFinding;

/* Where two parts cross: at a point, or between two, the least first. Each array has the probe's value first. */
typedef struct XpRoundedCrossing {
    XpFinding head;
    uint32_t parts[2];
    double measures[2]; /* NaN but for a line that has them */
    double points[2][3];
} XpRoundedCrossing;

typedef struct XpRoundedDistance {
    XpFinding head;
    double distance; /* rounded up, and not 0 */
} XpRoundedDistance;

#endif
