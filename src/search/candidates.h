/*
 * Finds the pairs of primitives, one of the slice and one of the build side, that may meet.
 *
 * It has two levels, as Embree has with instances. A mesh brings its own tree, and the primitives near it go down that.
 * All others are loose, and meet through the build side's grid.
 */
#ifndef XP_SEARCH_CANDIDATES_H
#define XP_SEARCH_CANDIDATES_H

#include "exec/worker.h"

/* `worker` is an XpWorker. */
typedef void XpCandidateVisitor(void *worker, const XpCandidate *candidate);

/* A device tells the objects of a crossing, so the host need not read their geometry. */
typedef void XpCrossingVisitor(XpWorker *worker, XpFeaturePair pair, const XpFinding *crossing);

/* Has an engine find the slice's candidates. They may include those of pairs that are not taken. */
void xp_worker_search(XpWorker *worker, XpCandidateVisitor *visit);

/* The same, but crossings that the engine has rounded go to `take`. */
typedef void XpRoundedVisitor(void *worker, const XpRoundedCrossing *crossings, size_t count);

void xp_worker_search_rounded(XpWorker *worker, XpCandidateVisitor *visit, XpRoundedVisitor *take);

/* The engine may leave out pairs that are no longer open, and a crossing must close its pair. A device's go to `take`.
 */
void xp_worker_search_open(XpWorker *worker, XpCandidateVisitor *visit, XpCrossingVisitor *take);

#endif
