#include "pg/input/selection.h"

#include "pg/input/columns.h"

#define AS_TEXT "::pg_catalog.text COLLATE pg_catalog.\"C\""

/* 1.0 is then the label that 1 is. */
static const char *label_of(const XpInputColumn *column)
{
    return psprintf(column->type == NUMERICOID ? "pg_catalog.trim_scale(%s)" AS_TEXT : "%s" AS_TEXT, column->reference);
}

/* Appends them to a select list. Returns those that are no key unasked. */
static List *select_attributes(const XpInputColumns *columns, const XpAttributeList *attributes, StringInfo sql)
{
    List *taken = NIL;

    XP_EACH_OF (a, attributes->at, attributes->count) {
        bool is_hole = a->kind >= XP_HOLE;
        XpInputColumn *column = a->kind == XP_NUMBER ? xp_require_number(columns, a->column)
                                : is_hole            ? xp_find_column(columns, a->column)
                                                     : NULL;

        if (!column && a->kind != XP_HOLE_IF_ANY)
            column = xp_require_column(columns, a->column,
                                       is_hole ? "Name the column of holes with hole => 'column'." : NULL);
        if (a->kind == XP_NUMBER)
            appendStringInfo(sql, ", %s::pg_catalog.float8", column->reference);
        else
            appendStringInfo(sql, ", %s", column ? label_of(column) : "NULL" AS_TEXT);
        if (column && !is_hole)
            taken = lappend(taken, column);
    }
    return taken;
}

static const char *row_of(const List *key)
{
    StringInfoData row;
    ListCell *cell;

    initStringInfo(&row);
    foreach (cell, key)
        appendStringInfo(&row, "%s%s", row.len ? ", " : "", ((XpInputColumn *)lfirst(cell))->reference);
    return psprintf("ROW(%s)", row.data);
}

static const char *where_clause(const char *condition)
{
    return condition ? psprintf(" WHERE %s", condition) : "";
}

static const char *number_or_nan(const XpInputColumns *columns, const char *name)
{
    return psprintf("COALESCE(%s::pg_catalog.float8, 'NaN')", xp_require_number(columns, name)->reference);
}

static XpSelection select_holes(const XpSideArguments *side, const XpInputColumns *holes)
{
    XpInputColumns intervals = xp_list_columns((XpSideNames){"samples"}, side->attributes.intervals, NULL);
    const XpInputColumn *geometry = xp_geometry_column(holes);
    const char *condition = xp_key_filter_sql(side->filter, "s.hole", TEXTOID);
    const char *from = number_or_nan(&intervals, "from_measure"), *to = number_or_nan(&intervals, "to_measure");
    XpInputColumn *names[2];

    xp_find_hole_columns(holes, &intervals, side->key, names);
    return (XpSelection){psprintf("SELECT %s, s.hole, s.samples FROM %s RIGHT JOIN ("
                                  "SELECT %s, pg_catalog.array_agg(ARRAY[%s, %s, %s]) FROM %s GROUP BY 1"
                                  ") s(hole, samples) ON s.hole OPERATOR(pg_catalog.=) %s%s",
                                  geometry->reference, holes->from, label_of(names[1]), from, to,
                                  number_or_nan(&intervals, side->attributes.grade), intervals.from, label_of(names[0]),
                                  where_clause(condition)),
                         " ORDER BY 2", TEXTOID, xp_is_unique_key(holes, list_make1(names[0])), condition};
}

XpSelection xp_selection_of(const XpSideArguments *side)
{
    XpInputColumns columns = xp_list_columns(side->names, side->relation, side->query);
    StringInfoData attributes;

    if (side->attributes.grade)
        return select_holes(side, &columns);
    initStringInfo(&attributes);

    const XpInputColumn *geometry = xp_geometry_column(&columns);
    const List *key =
        xp_find_key(&columns, side->key, select_attributes(&columns, &side->attributes, &attributes), side->shows_keys);

    /* A filter would change the positions. */
    if (!key)
        return (XpSelection){psprintf("SELECT %s%s FROM %s", geometry->reference, attributes.data, columns.from), "",
                             InvalidOid, true};

    const XpInputColumn *only = list_length(key) == 1 ? linitial(key) : NULL;
    Oid type = only ? only->type : RECORDOID;
    const char *reference = only ? only->reference : row_of(key),
               *condition = xp_key_filter_sql(side->filter, reference, type);

    return (XpSelection){
        psprintf("SELECT %s, %s%s%s FROM %s%s", geometry->reference, reference, xp_is_integer_type(type) ? "" : AS_TEXT,
                 attributes.data, columns.from, where_clause(condition)),
        " ORDER BY 2", xp_is_integer_type(type) ? type : TEXTOID, xp_is_unique_key(&columns, key), condition};
}
