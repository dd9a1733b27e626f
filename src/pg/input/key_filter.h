/*
 * A condition on the key of one side, which has been pushed down from the rows of a table function.
 *
 * The function's rows are filtered all the same, so what is written for the side's query need only be implied by it.
 * Rows with one key pass or fail together, and so objects stay whole.
 */
#ifndef XP_PG_INPUT_KEY_FILTER_H
#define XP_PG_INPUT_KEY_FILTER_H

#include "pg/compat.h"

typedef struct XpKeyFilter {
    enum { XP_ALL_OF, XP_ANY_OF, XP_ON_ID, XP_ON_TEXT } kind;
    List *operands;     /* filters; or C strings, for any of which the comparison is to hold */
    const char *opname; /* in pg_catalog, with the key on its left */
    Oid collation;
} XpKeyFilter;

/* The condition in SQL, on a key of that type; NULL for one that passes all rows. `filter` may be NULL. */
const char *xp_key_filter_sql(const XpKeyFilter *filter, const char *key, Oid type);

#endif
