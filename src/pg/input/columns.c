#include "pg/input/columns.h"

#include "access/relation.h"
#include "access/sysattr.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "nodes/nodeFuncs.h"
#include "parser/analyze.h"
#include "parser/parser.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "pg/arguments.h"

static const char *const hole_names[] = {"hole", "hole_id", "holeid", "bhid"};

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

Query *xp_analyze_select(const char *sql, const char *argument, int *length)
{
    ErrorContextCallback context = {error_context_stack, explain_query_error, (void *)sql};

    error_context_stack = &context;

    List *statements = raw_parser(sql, RAW_PARSE_DEFAULT);
    RawStmt *raw = list_length(statements) == 1 ? linitial(statements) : NULL;
    Query *query = raw && IsA(raw->stmt, SelectStmt) ? parse_analyze_fixedparams(raw, sql, NULL, 0, NULL) : NULL;

    error_context_stack = context.previous;
    if (!query || query->commandType != CMD_SELECT || query->hasModifyingCTE || query->hasForUpdate)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("%s must be one read-only SELECT", argument));
    if (length)
        *length = raw->stmt_len ? raw->stmt_location + raw->stmt_len : (int)strlen(sql);
    return query;
}

static void add_column(XpInputColumns *columns, const char *name, const char *reference, Oid type, bool primary)
{
    XpInputColumn *column = palloc(sizeof *column);

    *column = (XpInputColumn){pstrdup(name), psprintf("q.%s", quote_identifier(reference)), getBaseType(type), primary};
    columns->all = lappend(columns->all, column);
}

/* The columns are renamed by position, since a query's own names need not differ. */
static void list_query(XpInputColumns *columns, const char *sql)
{
    int length;
    const Query *query = xp_analyze_select(sql, columns->names.query, &length);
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
    columns->from = psprintf("(%.*s\n) q(%s)", length, sql, aliases.data);
}

bool xp_is_primary_key(Oid table, AttrNumber column)
{
    Oid constraint;
    int only;

    return bms_get_singleton_member(get_primary_key_attnos(table, false, &constraint), &only) &&
           only + FirstLowInvalidHeapAttributeNumber == column;
}

static void list_relation(XpInputColumns *columns, Oid oid)
{
    Oid constraint;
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

XpInputColumns xp_list_columns(XpSideNames names, Oid relation, const char *query)
{
    XpInputColumns columns = {names};

    if (query)
        list_query(&columns, query);
    else
        list_relation(&columns, relation);
    return columns;
}

static int detail_columns(const XpInputColumns *columns)
{
    StringInfoData list;
    ListCell *cell;

    initStringInfo(&list);
    foreach (cell, columns->all) {
        const XpInputColumn *column = lfirst(cell);

        appendStringInfo(&list, "%s%s %s", list.len ? ", " : "", quote_identifier(column->name),
                         format_type_be(column->type));
    }
    return errdetail("Its columns are: %s.", list.len ? list.data : "none");
}

static bool has_usual_name(const XpInputColumn *geometry)
{
    static const char *const usual[] = {"geom", "geometry", "the_geom", "wkb_geometry"};

    for (size_t i = 0; i < lengthof(usual); i++)
        if (pg_strcasecmp(geometry->name, usual[i]) == 0)
            return true;
    return false;
}

static List *of_postgis_type(const XpInputColumns *columns, const char *type)
{
    List *found = NIL;
    ListCell *cell;

    foreach (cell, columns->all)
        if (xp_is_postgis_type(((XpInputColumn *)lfirst(cell))->type, type))
            found = lappend(found, lfirst(cell));
    return found;
}

/* The only one, or else the only one with a usual name. */
XpInputColumn *xp_geometry_column(const XpInputColumns *columns)
{
    const char *side = columns->names.relation, *query = columns->names.query;
    List *geometries = of_postgis_type(columns, "geometry"), *usual = NIL;
    ListCell *cell;

    foreach (cell, geometries)
        if (list_length(geometries) == 1 || has_usual_name(lfirst(cell)))
            usual = lappend(usual, lfirst(cell));
    if (!geometries && of_postgis_type(columns, "geography"))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED), errmsg("%s has geography, and no geometry column", side),
                detail_columns(columns),
                query ? errhint("Project it: %s => 'SELECT id, ST_Transform(geog::geometry, srid) FROM ...'.", query)
                      : errhint("Project it in a view, with ST_Transform(geog::geometry, srid)."));
    if (list_length(usual) != 1)
        ereport(ERROR, errcode(geometries ? ERRCODE_AMBIGUOUS_COLUMN : ERRCODE_UNDEFINED_COLUMN),
                errmsg("%s has %s geometry column", side, geometries ? "more than one" : "no"), detail_columns(columns),
                query ? errhint("Select a key and one geometry: %s => 'SELECT id, geom FROM ...'.", query)
                      : errhint("Give a table or a view with a key and one geometry."));
    return linitial(usual);
}

static XpInputColumn *named(const List *columns, const char *name, int (*compare)(const char *, const char *))
{
    ListCell *cell;

    foreach (cell, columns)
        if (compare(((XpInputColumn *)lfirst(cell))->name, name) == 0)
            return lfirst(cell);
    return NULL;
}

/* By the first of the names that any has. */
static XpInputColumn *named_any(const List *columns, const char *const *names, size_t count)
{
    XpInputColumn *found = NULL;

    for (size_t i = 0; i < count && !found; i++)
        found = named(columns, names[i], pg_strcasecmp);
    return found;
}

XpInputColumn *xp_find_column(const XpInputColumns *columns, const char *name)
{
    XpInputColumn *exact = named(columns->all, name, strcmp);

    return exact ? exact : named(columns->all, name, pg_strcasecmp);
}

XpInputColumn *xp_require_column(const XpInputColumns *columns, const char *name, const char *hint)
{
    XpInputColumn *found = named(columns->all, name, strcmp);

    if (!found)
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
                errmsg("%s has no column \"%s\"", columns->names.relation, name), detail_columns(columns),
                hint ? errhint("%s", hint) : 0);
    return found;
}

static bool is_quantity(Oid type)
{
    return type == FLOAT4OID || type == FLOAT8OID || type == NUMERICOID;
}

XpInputColumn *xp_require_number(const XpInputColumns *columns, const char *name)
{
    XpInputColumn *column = xp_require_column(columns, name, NULL);

    if (!xp_is_integer_type(column->type) && !is_quantity(column->type))
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("column \"%s\" of %s is not a number", name, columns->names.relation), detail_columns(columns));
    return column;
}

/* Grades, depths and the like: rows that happen to share one are not one object. */
static List *quantities_of(const XpInputColumns *columns)
{
    List *found = NIL;
    ListCell *cell;

    foreach (cell, columns->all)
        if (is_quantity(((XpInputColumn *)lfirst(cell))->type))
            found = lappend(found, lfirst(cell));
    return found;
}

static List *primary_key(const XpInputColumns *columns)
{
    List *key = NIL;
    ListCell *cell;

    foreach (cell, columns->all)
        if (((XpInputColumn *)lfirst(cell))->primary)
            key = lappend(key, lfirst(cell));
    return key;
}

static void refuse_key(const XpInputColumns *columns, const char *what, const char *argument)
{
    ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_COLUMN),
            errmsg("cannot tell which column of %s is its %s", columns->names.relation, what), detail_columns(columns),
            errhint("Name it: %s => 'column'.", argument));
}

List *xp_find_key(const XpInputColumns *columns, const char *name, const List *taken, bool is_needed)
{
    static const char *const usual[] = {"id", "gid", "fid", "ogc_fid", "objectid"};

    if (name || primary_key(columns))
        return name ? list_make1(xp_require_column(columns, name, NULL)) : primary_key(columns);

    List *others = list_difference_ptr(list_difference_ptr(columns->all, taken), of_postgis_type(columns, "geometry"));
    XpInputColumn *key = named_any(others, usual, lengthof(usual));
    int candidates = list_length(others);

    others = list_difference_ptr(others, quantities_of(columns));
    key = key ? key : named_any(others, hole_names, lengthof(hole_names));
    key = key ? key : named(others, "name", pg_strcasecmp);
    if (!key && others && candidates > 1 && is_needed)
        refuse_key(columns, "key", columns->names.key);
    return key ? list_make1(key) : candidates > 1 ? NIL : others;
}

/* A usual name in both comes first. Each table's own id is no link between them, though they may have one name. */
void xp_find_hole_columns(const XpInputColumns *holes, const XpInputColumns *intervals, const char *name,
                          XpInputColumn **found)
{
    for (size_t i = 0; i < lengthof(hole_names) && !name; i++)
        if ((found[0] = xp_find_column(holes, hole_names[i])) && (found[1] = xp_find_column(intervals, hole_names[i])))
            return;
    found[0] = name ? xp_require_column(holes, name, NULL) : named_any(holes->all, hole_names, lengthof(hole_names));
    if (!found[0] && list_length(xp_find_key(holes, NULL, NIL, true)) != 1)
        refuse_key(holes, "key", holes->names.key);
    found[0] = found[0] ? found[0] : linitial(xp_find_key(holes, NULL, NIL, true));

    XpInputColumn *usual = named_any(intervals->all, hole_names, lengthof(hole_names));
    XpInputColumn *same = xp_find_column(intervals, found[0]->name);

    if (same && same->primary && list_length(primary_key(intervals)) == 1 && (usual || !name))
        same = NULL;
    found[1] = same && (name || !usual) ? same : usual;
    if (!found[1])
        refuse_key(intervals, "hole", holes->names.key);
}

bool xp_is_unique_key(const XpInputColumns *columns, const List *key)
{
    const List *primary = primary_key(columns);

    return columns->primary_is_unique && list_length(primary) == list_length(key) && !list_difference_ptr(primary, key);
}
