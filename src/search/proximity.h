/* The steps of an operation by distance: what is near each object of a slice, and the columns that tell how near. */
#ifndef XP_EXEC_PROXIMITY_H
#define XP_EXEC_PROXIMITY_H

#include "exec/arguments.h"
#include "engine/packet.h"
#include "exec/worker.h"

/* A build object that is at 0 from a probe object, by an anchor of either that is in or on the other. */
typedef struct XpEnclosed {
    uint32_t probe, object; /* from the slice's first, and by ordinal */
    bool is_deep;           /* the anchor is the probe's, and is not on the boundary */
} XpEnclosed;

/* A pair that a device or a packet has found. Its object is XP_MIXED if that has declined the probe primitive. */
typedef struct XpOffer {
    XpNearPair pair;
    double distance; /* rounded; or NaN */
} XpOffer;

/* The first member of the operation's state. All zeroes will do. */
typedef struct XpProximity {
    XpNeighbours neighbours;
    XP_VECTOR(XpEnclosed) enclosed; /* in order; a pair has one, or in a signed query one for each anchor */
    XP_VECTOR(XpOffer) offered;     /* in order */
    uint32_t offered_end;           /* the first probe primitive that is left to its own search */
    XpNearPairs packet_pairs;
    size_t next_enclosed, next_offered;
} XpProximity;

/* Returns how many records it keeps. With `rounds`, a device gives the distances that it can. */
size_t xp_proximity_begin(XpWorker *worker, XpProximity *p, bool rounds);
void xp_proximity_release(XpProximity *p);

/* Moves on to a later object of the slice. Returns how many of `enclosed`, from the next, are its own. */
size_t xp_proximity_advance(const XpWorker *worker, XpProximity *p, const XpFeature *probe);

/* The end of that object's offers, which begin with the next; or NULL if it needs its own search. */
const XpOffer *xp_proximity_offers_end(const XpProximity *p, const XpFeature *probe);

/* For all the objects within the query's radius. */
XpNeighbourSpec xp_proximity_spec(const XpWorker *worker, const XpFeature *probe, XpDetail detail);

/* Between xp_neighbours_begin and xp_neighbours_end: adds the object's enclosures, and then its pairs. */
void xp_proximity_search(const XpWorker *worker, XpProximity *p, const XpFeature *probe);

/* The points of a neighbour's line: 2, or none. */
static inline size_t xp_line_points(const XpNeighbour *neighbour, XpDetail detail)
{
    return detail == XP_SHORTEST_LINE && neighbour->has_pair ? 2 : 0;
}

/* Sets the measures, by side, at the ends of that line. */
void xp_proximity_measures(XpWorker *worker, XpFeaturePair pair, const XpNeighbour *neighbour, double *measures);

/* The argument `radius`; infinity if it is NULL. */
double xp_radius_argument(const XpArguments *arguments);

#endif
