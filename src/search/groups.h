/* A slice's candidates, gathered by pair of objects, for operations that need all those of a pair at once. */
#ifndef XP_EXEC_GROUPS_H
#define XP_EXEC_GROUPS_H

#include "algo/region/candidates.h"
#include "search/candidates.h"

/* Two objects, and the candidates of a's primitives with b's. In 2D they are just those that meet. */
typedef struct XpGroup {
    const XpFeature *a, *b;
    XpPairRange pairs;
} XpGroup;

/* All zeroes will do. */
typedef struct XpGroups {
    XP_VECTOR(struct XpGroupMember) members; /* in order */
    size_t next;
    XpPrimitivePairs current;
} XpGroups;

void xp_groups_clear(XpGroups *groups);
void xp_groups_release(XpGroups *groups);

/* Adds a candidate of the worker's search, if its pair is taken. */
void xp_groups_add_candidate(XpWorker *worker, XpGroups *groups, const XpCandidate *candidate);

/* Gives the next group, once all have been added. Its pairs last until the next call. */
bool xp_groups_next(XpEnv *env, XpGroups *groups, XpGroup *group);

/* After that: had any primitive of a chain of `a` a candidate with `b`? */
bool xp_groups_have(const XpGroups *groups, const XpFeature *a, const XpChain *chain, const XpFeature *b);

#endif
