/* The columns of a table or a query, and which are its geometry and its key. */
#ifndef XP_PG_INPUT_COLUMNS_H
#define XP_PG_INPUT_COLUMNS_H

#include "pg/compat.h"

#include "catalog/pg_type.h"

#include "exec/op.h"

typedef struct XpInputColumn {
    const char *name;
    const char *reference; /* in SQL */
    Oid type;              /* not a domain */
    bool primary;
} XpInputColumn;

typedef struct XpInputColumns {
    XpSideNames names;
    List *all;
    const char *from; /* in SQL */
    bool primary_is_unique;
} XpInputColumns;

/* Of the query, or if that is NULL of the relation. */
XpInputColumns xp_list_columns(XpSideNames names, Oid relation, const char *query);

/* The hint may be NULL. */
XpInputColumn *xp_require_column(const XpInputColumns *columns, const char *name, const char *hint);
XpInputColumn *xp_require_number(const XpInputColumns *columns, const char *name);

/* Whatever its case. NULL if there is none. */
XpInputColumn *xp_find_column(const XpInputColumns *columns, const char *name);

XpInputColumn *xp_geometry_column(const XpInputColumns *columns);

/*
 * The columns of the key, which may be named; none if it is the position. None of the `taken` is one unasked. A key
 * that is not needed is the position too if it cannot be told.
 */
List *xp_find_key(const XpInputColumns *columns, const char *name, const List *taken, bool is_needed);

/* The column of each that names the hole. One that is given is that of the holes. */
void xp_find_hole_columns(const XpInputColumns *holes, const XpInputColumns *intervals, const char *name,
                          XpInputColumn **found);

bool xp_is_unique_key(const XpInputColumns *columns, const List *key);

/* Analyzes one read-only SELECT, as the current user. With `length`, gives where its text ends. */
Query *xp_analyze_select(const char *sql, const char *argument, int *length);

/* Is this column by itself the table's primary key, checked at once? */
bool xp_is_primary_key(Oid table, AttrNumber column);

static inline bool xp_is_integer_type(Oid type)
{
    return type == INT2OID || type == INT4OID || type == INT8OID;
}

#endif
