/*
 * The way into the shared cache. An entry is reached only through a value that the session has itself read, so
 * snapshots, privileges and row security are all left to PostgreSQL.
 *
 * A value in TOAST never changes, and its pointer names it without a fetch. But its id can come again once the OID
 * counter has wrapped. So the name also has the database, the TOAST table's file, and the place and inserting
 * transaction of the value's first chunk. Values that are stored in their rows have no name, and are quick to decode.
 */
#ifndef XP_PG_INPUT_CACHE_KEY_H
#define XP_PG_INPUT_CACHE_KEY_H

#include "pg/context.h"

/* Returns false if the value has no name, or the cache is off or cannot be had. */
bool xp_name_value(XpContext *exec, Datum geometry, XpSharedKey *key);

/* Looks a named value up. Returns whether it is there, or is to be put there. */
bool xp_find_named(XpContext *exec, Datum geometry, const XpSpace *space, XpRole role, XpNamedValue *value);

/* Both steps, for a sequential scan. After a run of misses, only every 16th value is looked up. */
bool xp_find_scanned(XpContext *exec, Datum geometry, const XpSpace *space, XpRole role, XpNamedValue *value);

/* As xp_read_header, but from the cache if it is there. */
XpErrorKind xp_header_of(XpContext *exec, Datum geometry, XpHeader *header);

/* Has a file been cut short under what the context has found? It looks once in a statement, as a cursor resumes. */
bool xp_has_lost_cache(XpContext *exec);

#endif
