/* Writes the query that reads one side: just its geometry, its key and its attributes. */
#ifndef XP_PG_INPUT_SELECTION_H
#define XP_PG_INPUT_SELECTION_H

#include "pg/input/key_filter.h"

#include "exec/arguments.h"

/* One side, as its arguments give it. */
typedef struct XpSideArguments {
    XpSideNames names;
    Oid relation;
    const char *query, *key;
    bool shows_keys; /* in the results. If not, they may be NULL or not be found. */
    XpAttributeList attributes;
    const XpKeyFilter *filter; /* or NULL */
} XpSideArguments;

typedef struct XpSelection {
    /*
     * Gives the geometry, the key unless that is the position, then the attributes, with labels as text. For holes with
     * intervals it gives those as one array instead, and gives one that is missing as a NULL geometry.
     */
    const char *sql;
    const char *sorting;   /* to append, so that equal keys come together */
    Oid key_type;          /* an integer type, text, or InvalidOid */
    bool unique;           /* the key is known to be */
    const char *condition; /* in `sql`, for the filter; NULL if none could be used */
} XpSelection;

XpSelection xp_selection_of(const XpSideArguments *side);

#endif
