/* Finds the geometry, the key and the attributes of one side, and writes the query that reads just those. */
#ifndef XP_PG_INPUT_COLUMNS_H
#define XP_PG_INPUT_COLUMNS_H

#include "pg/input/key_filter.h"

#include "exec/arguments.h"

/* One side, as its arguments give it. */
typedef struct XpSideArguments {
    char name; /* 'a' or 'b' */
    Oid relation;
    const char *query, *key;
    XpAttributeList attributes;
    const XpKeyFilter *filter; /* or NULL */
} XpSideArguments;

typedef struct XpSelection {
    const char *sql;       /* gives the geometry, the key unless that is the position, then the attributes */
    const char *sorting;   /* to append, so that equal keys come together */
    Oid key_type;          /* an integer type, text, or InvalidOid */
    bool unique;           /* the key is known to be */
    const char *condition; /* in `sql`, for the filter; NULL if none could be used */
} XpSelection;

XpSelection xp_selection_of(const XpSideArguments *side);

/* Analyzes one read-only SELECT, as the current user. With `length`, gives where its text ends. */
Query *xp_analyze_select(const char *sql, char side, int *length);

/* Is this column by itself the table's primary key, checked at once? */
bool xp_is_primary_key(Oid table, AttrNumber column);

#endif
