/* A jsonb value as an operation's argument: see exec/fields.h. */
#ifndef XP_PG_JSON_H
#define XP_PG_JSON_H

#include "pg/compat.h"

#include "exec/arguments.h"

XpArgument xp_json_argument(const char *name, Datum jsonb);

#endif
