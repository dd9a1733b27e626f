/*
 * Unites shells, each by its nonzero winding numbers, so that a pinched one keeps both its lobes. A cavity is weighted
 * so as to undo the shells around it. It is a shell that lies
 *
 * - wholly inside another of its member;
 * - or 99% inside, and faces inward while that does not;
 * - or wholly inside one of another member, and faces inward while that faces outward.
 */
#ifndef XP_ALGO_REPAIR_NESTING_H
#define XP_ALGO_REPAIR_NESTING_H

#include "algo/repair/shells.h"

/* Of one or more. The result is a soup. */
XpShapes xp_unite_shells(XpTeam *team, const XpShells *shells);

#endif
