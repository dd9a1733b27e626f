/* Runs work that builds a solid, for the functions that return one. */
#ifndef XP_PG_FUNC_BUILD_H
#define XP_PG_FUNC_BUILD_H

#include "pg/context.h"

#include "algo/solid/boolean.h"

XpTeamSpec xp_team_spec(void);

/* A soup or a mesh as a TIN Z, in the current memory context. */
Datum xp_soup_datum(const XpShapes *soup, int32 srid);

/* Runs `body` with a team for so many primitives, in an arena that is then freed. Returns its soup as a TIN Z. */
Datum xp_build_solid(XpEnv *env, size_t primitives, int32 srid, XpShapes (*body)(XpTeam *team, void *self), void *self);

#endif
