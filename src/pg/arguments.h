/* Arguments that several functions share. */
#ifndef XP_PG_ARGUMENTS_H
#define XP_PG_ARGUMENTS_H

#include "pg/compat.h"

#include "exec/query.h"

/* The position of a text argument among `choices`, which end with NULL. A NULL argument is the first. */
int xp_argument_choice(FunctionCallInfo fcinfo, int index, const char *name, const char *const *choices);

/* A bit for each side that `solids` names, or XP_SOLIDS_AUTO. */
unsigned xp_argument_solids(FunctionCallInfo fcinfo, int index);

/* The same of a text value; -1 if it is none of the choices. */
int xp_solids_of(Datum text);

/* A float8 that is neither negative nor NaN. */
double xp_radius_of(Datum radius);

/* 2, 3, or 0 for NULL. */
int xp_argument_dims(FunctionCallInfo fcinfo, int index);

/* Fills in what the arguments left open, from the first geometry. */
void xp_space_settle(XpSpace *space, const XpHeader *header);

/* Is this PostGIS's type of that name, or a domain over it? */
bool xp_is_postgis_type(Oid type, const char *name);

#endif
