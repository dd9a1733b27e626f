/* Finds the closed, oriented surfaces in a soup, and leaves out sheets, fins and inner walls. */
#ifndef XP_ALGO_REPAIR_SHELLS_H
#define XP_ALGO_REPAIR_SHELLS_H

#include "algo/solid/boolean.h"

typedef struct XpShell {
    uint32_t member; /* see members.h */
    int facing;      /* as it was stored: 1 if nearly all outward, -1 if inward, and else 0 */
} XpShell;

/* An object for each, turned outward. */
typedef struct XpShells {
    XpShapes shapes;
    XP_VECTOR(XpShell) list;
    uint32_t member; /* of those that are added next */
} XpShells;

/* Adds those of a soup that has been ended. */
void xp_find_shells(XpTeam *team, const XpShapes *soup, XpShells *shells);

#endif
