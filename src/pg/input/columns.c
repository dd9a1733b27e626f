#include "pg/input/columns.h"

#include "access/relation.h"
#include "access/sysattr.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "parser/analyze.h"
#include "parser/parser.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "pg/arguments.h"

typedef struct Column {
    const char *name;
    const char *reference; /* in SQL */
    Oid type;
    bool primary;
} Column;

typedef struct Columns {
    const XpSideArguments *side;
    List *all;
    const char *from;
    bool primary_is_unique;
} Columns;

static void explain_query_error(void *argument)
{
    int position = geterrposition();

    if (position > 0) {
        errposition(0);
        internalerrposition(position);
        internalerrquery(argument);
    }
    if (geterrcode() == ERRCODE_UNDEFINED_TABLE)
        errhint("If it exists, name it with its schema: query text is read with the search path of the moment, which "
                "a restore or a materialized view changes. A view, passed by name, needs no such care.");
}

Query *xp_analyze_select(const char *sql, char side, int *length)
{
    ErrorContextCallback context = {error_context_stack, explain_query_error, (void *)sql};

    error_context_stack = &context;

    List *statements = raw_parser(sql, RAW_PARSE_DEFAULT);
    RawStmt *raw = list_length(statements) == 1 ? linitial(statements) : NULL;
    Query *query = raw && IsA(raw->stmt, SelectStmt) ? parse_analyze_fixedparams(raw, sql, NULL, 0, NULL) : NULL;

    error_context_stack = context.previous;
    if (!query || query->commandType != CMD_SELECT || query->hasModifyingCTE || query->hasForUpdate)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("%c_query must be one read-only SELECT", side));
    if (length)
        *length = raw->stmt_len ? raw->stmt_location + raw->stmt_len : (int)strlen(sql);
    return query;
}

static void add_column(Columns *columns, const char *name, const char *reference, Oid type, bool primary)
{
    Column *column = palloc(sizeof *column);

    *column = (Column){pstrdup(name), psprintf("q.%s", quote_identifier(reference)), type, primary};
    columns->all = lappend(columns->all, column);
}

/* The columns are renamed by position, since a query's own names need not differ. */
static void list_query(Columns *columns)
{
    int length;
    const Query *query = xp_analyze_select(columns->side->query, columns->side->name, &length);
    StringInfoData aliases;
    ListCell *cell;

    initStringInfo(&aliases);
    foreach (cell, query->targetList) {
        const TargetEntry *entry = lfirst(cell);
        char *alias = psprintf("c%d", entry->resno);

        if (entry->resjunk)
            continue;
        add_column(columns, entry->resname ? entry->resname : "?column?", alias, exprType((Node *)entry->expr), false);
        appendStringInfo(&aliases, "%s%s", aliases.len ? ", " : "", alias);
    }
    columns->from = psprintf("(%.*s\n) q(%s)", length, columns->side->query, aliases.data);
}

bool xp_is_primary_key(Oid table, AttrNumber column)
{
    Oid constraint;
    int only;

    return bms_get_singleton_member(get_primary_key_attnos(table, false, &constraint), &only) &&
           only + FirstLowInvalidHeapAttributeNumber == column;
}

static void list_relation(Columns *columns)
{
    Oid oid = columns->side->relation, constraint;
    Relation relation = try_relation_open(oid, AccessShareLock);

    if (!relation)
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE), errmsg("relation with OID %u does not exist", oid));

    const Bitmapset *primary = get_primary_key_attnos(oid, true, &constraint);

    for (int i = 0; i < RelationGetNumberOfAttributes(relation); i++) {
        const FormData_pg_attribute *attribute = TupleDescAttr(RelationGetDescr(relation), i);

        if (!attribute->attisdropped)
            add_column(columns, NameStr(attribute->attname), NameStr(attribute->attname), attribute->atttypid,
                       bms_is_member(attribute->attnum - FirstLowInvalidHeapAttributeNumber, primary));
    }
    columns->primary_is_unique = get_primary_key_attnos(oid, false, &constraint) &&
                                 (relation->rd_rel->relkind == RELKIND_PARTITIONED_TABLE || !has_subclass(oid));
    columns->from = psprintf("%s q", quote_qualified_identifier(get_namespace_name(RelationGetNamespace(relation)),
                                                                RelationGetRelationName(relation)));
    relation_close(relation, NoLock);
}

static int detail_columns(const Columns *columns)
{
    StringInfoData list;
    ListCell *cell;

    initStringInfo(&list);
    foreach (cell, columns->all) {
        const Column *column = lfirst(cell);

        appendStringInfo(&list, "%s%s %s", list.len ? ", " : "", quote_identifier(column->name),
                         format_type_be(column->type));
    }
    return errdetail("Its columns are: %s.", list.len ? list.data : "none");
}

static bool has_usual_name(const Column *geometry)
{
    static const char *const usual[] = {"geom", "geometry", "the_geom", "wkb_geometry"};

    for (size_t i = 0; i < lengthof(usual); i++)
        if (pg_strcasecmp(geometry->name, usual[i]) == 0)
            return true;
    return false;
}

static List *of_postgis_type(const Columns *columns, const char *type)
{
    List *found = NIL;
    ListCell *cell;

    foreach (cell, columns->all)
        if (xp_is_postgis_type(((Column *)lfirst(cell))->type, type))
            found = lappend(found, lfirst(cell));
    return found;
}

/* The only one, or else the only one with a usual name. */
static const Column *choose_geometry(const Columns *columns, const List *geometries)
{
    char side = columns->side->name;
    List *usual = NIL;
    ListCell *cell;

    foreach (cell, geometries)
        if (list_length(geometries) == 1 || has_usual_name(lfirst(cell)))
            usual = lappend(usual, lfirst(cell));
    if (!geometries && of_postgis_type(columns, "geography"))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED), errmsg("%c has geography, and no geometry column", side),
                detail_columns(columns),
                errhint("Project it: %c_query => 'SELECT id, ST_Transform(geog::geometry, srid) FROM ...'.", side));
    if (list_length(usual) != 1)
        ereport(ERROR, errcode(geometries ? ERRCODE_AMBIGUOUS_COLUMN : ERRCODE_UNDEFINED_COLUMN),
                errmsg("%c has %s geometry column", side, geometries ? "more than one" : "no"), detail_columns(columns),
                errhint("Select a key and one geometry: %c_query => 'SELECT id, geom FROM ...'.", side));
    return linitial(usual);
}

static List *named(const List *columns, const char *name, int (*compare)(const char *, const char *))
{
    ListCell *cell;

    foreach (cell, columns)
        if (compare(((Column *)lfirst(cell))->name, name) == 0)
            return list_make1(lfirst(cell));
    return NIL;
}

static bool is_quantity(Oid type)
{
    return type == FLOAT4OID || type == FLOAT8OID || type == NUMERICOID;
}

static Column *require_column(const Columns *columns, const char *name)
{
    List *found = named(columns->all, name, strcmp);

    if (!found)
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN), errmsg("%c has no column \"%s\"", columns->side->name, name),
                detail_columns(columns));
    return linitial(found);
}

/* Returns their columns, and appends them to a select list. */
static List *find_attributes(const Columns *columns, StringInfo sql)
{
    List *found = NIL;

    XP_EACH_OF (name, columns->side->attributes.names, columns->side->attributes.count) {
        Column *column = require_column(columns, *name);
        Oid type = getBaseType(column->type);

        if (type != INT2OID && type != INT4OID && type != INT8OID && !is_quantity(type))
            ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                    errmsg("column \"%s\" of %c is not a number", *name, columns->side->name), detail_columns(columns));
        appendStringInfo(sql, ", %s::pg_catalog.float8", column->reference);
        found = lappend(found, column);
    }
    return found;
}

/* Grades, depths and the like: rows that happen to share one are not one object. */
static List *quantities_of(const Columns *columns)
{
    List *found = NIL;
    ListCell *cell;

    foreach (cell, columns->all)
        if (is_quantity(getBaseType(((Column *)lfirst(cell))->type)))
            found = lappend(found, lfirst(cell));
    return found;
}

/* The columns of the key; none if it is the position. None of the `taken` is one unasked. */
static List *find_key(const Columns *columns, const List *taken)
{
    static const char *const usual[] = {"id", "gid", "fid", "ogc_fid", "objectid"};
    static const char *const of_holes[] = {"hole", "hole_id", "holeid", "bhid", "name"};
    const XpSideArguments *side = columns->side;
    List *key = side->key ? list_make1(require_column(columns, side->key)) : NIL;
    List *others = list_difference_ptr(columns->all, taken),
         *quantities = list_difference_ptr(quantities_of(columns), taken);
    ListCell *cell;

    foreach (cell, columns->all)
        if (!side->key && ((Column *)lfirst(cell))->primary)
            key = lappend(key, lfirst(cell));
    for (size_t i = 0; i < lengthof(usual) && !key; i++)
        key = named(others, usual[i], pg_strcasecmp);
    others = list_difference_ptr(others, quantities);
    for (size_t i = 0; i < lengthof(of_holes) && !key; i++)
        key = named(others, of_holes[i], pg_strcasecmp);
    if (!key && list_length(others) + list_length(quantities) > 1 && others)
        ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_COLUMN),
                errmsg("cannot tell which column of %c is its key", side->name), detail_columns(columns),
                errhint("Name it: %c_key => 'column'.", side->name));
    return key ? key : others;
}

static bool is_whole_primary_key(const Columns *columns, const List *key)
{
    ListCell *cell;

    foreach (cell, columns->all)
        if (((Column *)lfirst(cell))->primary != list_member_ptr(key, lfirst(cell)))
            return false;
    return columns->primary_is_unique;
}

static const char *row_of(const List *key)
{
    StringInfoData row;
    ListCell *cell;

    initStringInfo(&row);
    foreach (cell, key)
        appendStringInfo(&row, "%s%s", row.len ? ", " : "", ((Column *)lfirst(cell))->reference);
    return psprintf("ROW(%s)", row.data);
}

XpSelection xp_selection_of(const XpSideArguments *side)
{
    Columns columns = {.side = side};
    StringInfoData attributes;

    initStringInfo(&attributes);
    if (side->query)
        list_query(&columns);
    else
        list_relation(&columns);

    const List *geometries = of_postgis_type(&columns, "geometry");
    const Column *geometry = choose_geometry(&columns, geometries);
    const List *key = find_key(&columns, list_concat(find_attributes(&columns, &attributes), geometries));

    /* A filter would change the positions. */
    if (!key)
        return (XpSelection){psprintf("SELECT %s%s FROM %s", geometry->reference, attributes.data, columns.from), "",
                             InvalidOid, true};

    const Column *only = list_length(key) == 1 ? linitial(key) : NULL;
    Oid type = only ? getBaseType(only->type) : RECORDOID;
    bool integer = type == INT2OID || type == INT4OID || type == INT8OID;
    const char *reference = only ? only->reference : row_of(key),
               *condition = xp_key_filter_sql(side->filter, reference, type);

    return (XpSelection){psprintf("SELECT %s, %s%s%s FROM %s%s%s", geometry->reference, reference,
                                  integer ? "" : "::pg_catalog.text COLLATE pg_catalog.\"C\"", attributes.data,
                                  columns.from, condition ? " WHERE " : "", condition ? condition : ""),
                         " ORDER BY 2", integer ? type : TEXTOID, is_whole_primary_key(&columns, key), condition};
}
