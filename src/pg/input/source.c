#include "pg/input/source.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/table.h"
#include "access/tableam.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteHandler.h"
#include "storage/bufmgr.h"
#include "tcop/tcopprot.h"
#include "tcop/utility.h"
#include "utils/array.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "pg/input/columns.h"

#define TOAST_EXPANSION 3 /* typical of coordinates */

double xp_toast_bytes_per_row(Oid table)
{
    Relation relation = relation_open(table, AccessShareLock);
    double bytes = 0;

    if (OidIsValid(relation->rd_rel->reltoastrelid)) {
        Relation toast = relation_open(relation->rd_rel->reltoastrelid, AccessShareLock);
        double rows =
            relation->rd_rel->reltuples > 0 ? relation->rd_rel->reltuples : 100.0 * RelationGetNumberOfBlocks(relation);

        bytes = (double)RelationGetNumberOfBlocks(toast) * BLCKSZ * TOAST_EXPANSION / Max(rows, 1);
        relation_close(toast, AccessShareLock);
    }
    relation_close(relation, AccessShareLock);
    return bytes;
}

static PlannedStmt *plan_select(const char *sql, const char *side)
{
    PlannedStmt *plan = pg_plan_query(linitial(QueryRewrite(xp_analyze_select(sql, side, NULL))), sql, 0, NULL);

    if (!CommandIsReadOnly(plan))
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("%s must be read without locking its rows", side));
    return plan;
}

/* Does the plan just scan one table, and give its primary key? That spares a sort of a query or a view. */
static bool scans_primary_key(const PlannedStmt *statement)
{
    const Plan *plan = statement->planTree;

    if (!IsA(plan, SeqScan) && !IsA(plan, IndexScan) && !IsA(plan, BitmapHeapScan))
        return false;

    const Expr *key = ((TargetEntry *)lsecond(plan->targetlist))->expr;

    while (IsA(key, RelabelType))
        key = ((RelabelType *)key)->arg;
    return IsA(key, Var) &&
           xp_is_primary_key(rt_fetch(((Scan *)plan)->scanrelid, statement->rtable)->relid, ((Var *)key)->varattno);
}

void xp_source_plan(XpSource *source, const XpSideArguments *side)
{
    double toast = 0;
    ListCell *cell;

    *source = (XpSource){*side, xp_selection_of(side), .attribute_count = side->attributes.count};
    source->column_count =
        1 + OidIsValid(source->selection.key_type) + (side->attributes.grade ? 1 : (int)side->attributes.count);
    source->plan = plan_select(source->selection.sql, side->names.relation);
    source->selection.unique = source->selection.unique || scans_primary_key(source->plan);
    foreach (cell, source->plan->rtable) {
        const RangeTblEntry *entry = lfirst(cell);
        double bytes = entry->rtekind == RTE_RELATION ? xp_toast_bytes_per_row(entry->relid) : 0;

        toast = Max(toast, bytes);
    }
    source->counted = IsA(source->plan->planTree, SeqScan) && !source->plan->planTree->qual;
    source->rows = source->plan->planTree->plan_rows;
    source->bytes = source->rows * Max(source->plan->planTree->plan_width, toast);
}

static Oid index_in(const Plan *plan)
{
    while (plan && !IsA(plan, IndexScan) && !IsA(plan, BitmapIndexScan))
        plan = IsA(plan, BitmapOr) ? linitial(((BitmapOr *)plan)->bitmapplans) : plan->lefttree;
    return !plan                  ? InvalidOid
           : IsA(plan, IndexScan) ? ((IndexScan *)plan)->indexid
                                  : ((BitmapIndexScan *)plan)->indexid;
}

const char *xp_source_describe(const XpSource *source)
{
    const char *condition = source->selection.condition;
    Oid index = index_in(source->plan->planTree);

    return condition && OidIsValid(index) ? psprintf("%s, using %s", condition, get_rel_name(index)) : condition;
}

/* The file that held a relation's rows when a snapshot was taken; InvalidOid if there was no such relation. */
static Oid storage_as_of(Oid relation, Snapshot snapshot)
{
    Relation catalog = table_open(RelationRelationId, AccessShareLock);
    ScanKeyData key;

    ScanKeyInit(&key, Anum_pg_class_oid, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(relation));

    SysScanDesc scan = systable_beginscan(catalog, ClassOidIndexId, true, snapshot, 1, &key);
    HeapTuple row = systable_getnext(scan);
    Oid storage = HeapTupleIsValid(row) ? ((Form_pg_class)GETSTRUCT(row))->relfilenode : InvalidOid;

    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return storage;
}

static bool has_rows_as_of(Oid oid, Snapshot snapshot)
{
    Relation relation = relation_open(oid, AccessShareLock);
    TupleTableSlot *slot = table_slot_create(relation, NULL);
    TableScanDesc scan = table_beginscan_strat(relation, snapshot, 0, NULL, true, false);
    bool has_rows = table_scan_getnextslot(scan, ForwardScanDirection, slot);

    table_endscan(scan);
    ExecDropSingleTupleTableSlot(slot);
    relation_close(relation, AccessShareLock);
    return has_rows;
}

/* VACUUM FULL and CLUSTER make a new file too, but old snapshots see their rows in it. */
bool xp_source_was_replaced(const XpSource *source, Snapshot snapshot)
{
    ListCell *cell;

    foreach (cell, source->plan->rtable) {
        const RangeTblEntry *entry = lfirst(cell);

        if (entry->rtekind == RTE_RELATION &&
            storage_as_of(entry->relid, snapshot) != storage_as_of(entry->relid, NULL) &&
            RELKIND_HAS_TABLE_AM(entry->relkind) && !has_rows_as_of(entry->relid, snapshot))
            return true;
    }
    return false;
}

/* The column of the table that an expression is, or 0. */
static AttrNumber plain_column(const Expr *expression)
{
    while (IsA(expression, RelabelType))
        expression = ((RelabelType *)expression)->arg;
    return IsA(expression, Var) ? Max(((Var *)expression)->varattno, 0) : 0;
}

/* The executor has checked the privileges, and row security would be a condition. */
static void begin_heap_scan(XpSource *source)
{
    const Plan *plan = source->plan->planTree;
    Relation table =
        IsA(plan, SeqScan) && !plan->qual ? ((ScanState *)source->running->planstate)->ss_currentRelation : NULL;
    ListCell *cell;

    if (!table || table->rd_tableam != GetHeapamTableAmRoutine() ||
        list_length(plan->targetlist) != source->column_count)
        return;
    foreach (cell, plan->targetlist)
        if (!(source->heap_columns[foreach_current_index(cell)] = plain_column(lfirst_node(TargetEntry, cell)->expr)))
            return;
    source->heap =
        xp_heap_begin(table, source->running->estate->es_snapshot, source->heap_columns, source->column_count);
}

void xp_source_open(XpSource *source, XpReadOrder order)
{
    const char *sql = source->selection.sql;

    source->grouped = order != XP_ROW_BY_ROW;
    if (order == XP_SORTED) {
        sql = psprintf("%s%s", sql, source->selection.sorting);
        source->plan = plan_select(sql, source->side.names.relation);
    }
    source->row_memory = AllocSetContextCreate(CurrentMemoryContext, "xpred row", ALLOCSET_SMALL_SIZES);
    initStringInfo(&source->previous_text);
    source->running =
        CreateQueryDesc(source->plan, sql, GetActiveSnapshot(), InvalidSnapshot, None_Receiver, NULL, NULL, 0);
    ExecutorStart(source->running, 0);
    begin_heap_scan(source);
    xp_source_next(source);
}

/* It lasts until the next row. */
static struct varlena *detoast(XpSource *source, Datum value)
{
    MemoryContext before = MemoryContextSwitchTo(source->row_memory);
    struct varlena *plain = PG_DETOAST_DATUM(value);

    MemoryContextSwitchTo(before);
    source->has_used_row_memory = true;
    return plain;
}

XP_INLINE XpKey text_of(XpSource *source, Datum value)
{
    text *plain = (text *)DatumGetPointer(value);

    if (VARATT_IS_EXTERNAL(plain) || VARATT_IS_COMPRESSED(plain))
        plain = detoast(source, value);
    return (XpKey){0, VARDATA_ANY(plain), VARSIZE_ANY_EXHDR(plain)};
}

XP_INLINE void set_key(XpSource *source, Datum value)
{
    Oid type = source->selection.key_type;

    if (type == TEXTOID)
        source->key = text_of(source, value);
    else
        source->key = (XpKey){.id = type == INT8OID   ? DatumGetInt64(value)
                                    : type == INT4OID ? DatumGetInt32(value)
                                                      : DatumGetInt16(value)};
}

/* The plan is pulled row by row, so that no row is copied before it reaches its batch. */
static bool pull_plan(const XpSource *source, NullableDatum *columns)
{
    EState *state = source->running->estate;
    MemoryContext before = MemoryContextSwitchTo(state->es_query_cxt);

    ResetPerTupleExprContext(state);

    TupleTableSlot *slot = ExecProcNode(source->running->planstate);

    for (int i = 0; !TupIsNull(slot) && i < source->column_count; i++)
        columns[i].value = slot_getattr(slot, i + 1, &columns[i].isnull);
    MemoryContextSwitchTo(before);
    return !TupIsNull(slot);
}

static void set_attributes(XpSource *source)
{
    const NullableDatum *columns = source->columns + 1 + OidIsValid(source->selection.key_type);

    if (source->side.attributes.grade) {
        ArrayType *array = (ArrayType *)detoast(source, columns->value);

        source->intervals = (const double *)ARR_DATA_PTR(array);
        source->attribute_count = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
    }
    for (size_t i = 0; i < source->side.attributes.count; i++) {
        XpKey label = source->labels[i] && !columns[i].isnull ? text_of(source, columns[i].value) : (XpKey){0};

        source->attributes[i] = columns[i].isnull ? NAN
                                : label.text      ? xp_label_number(source->labels[i], label.text, label.length)
                                                  : DatumGetFloat8(columns[i].value);
    }
}

static void set_null_key(XpSource *source)
{
    source->key = source->selection.key_type == TEXTOID ? (XpKey){.text = ""} : (XpKey){.id = PG_INT64_MAX};
    source->fault = source->side.shows_keys ? XP_NULL_KEY : XP_NO_ERROR;
}

XP_INLINE bool read_row(XpSource *source)
{
    NullableDatum *columns = source->columns;

    if (source->has_used_row_memory)
        MemoryContextReset(source->row_memory);
    source->has_used_row_memory = false;
    do {
        source->position++;
        if (!(source->heap.scan ? xp_heap_next(&source->heap, columns) : pull_plan(source, columns)))
            return false;
    } while (columns[0].isnull && !source->side.attributes.grade);
    source->geometry = columns[0].value;
    source->fault = XP_NO_ERROR;
    if (!OidIsValid(source->selection.key_type))
        source->key = (XpKey){.id = source->position};
    else if (columns[1].isnull)
        set_null_key(source);
    else
        set_key(source, columns[1].value);
    if (source->column_count > 1 + OidIsValid(source->selection.key_type))
        set_attributes(source);
    if (columns[0].isnull)
        source->fault = XP_NO_SUCH_HOLE;
    return true;
}

static void remember_key(XpSource *source)
{
    source->previous = source->key;
    if (source->key.text) {
        resetStringInfo(&source->previous_text);
        appendBinaryStringInfo(&source->previous_text, source->key.text, (int)source->key.length);
        source->previous.text = source->previous_text.data;
    }
}

void xp_source_next(XpSource *source)
{
    bool follows = source->geometry && !source->fault;

    if (follows && source->grouped)
        remember_key(source);
    source->ended = !read_row(source);
    if (source->ended)
        source->geometry = 0;
    source->continues = follows && source->grouped && !source->ended && !source->fault &&
                        xp_key_compare(&source->key, &source->previous) == 0;
}

size_t xp_source_take_plain(XpSource *source, XpPlainRow rows[MaxHeapTuplesPerPage])
{
    bool has_key = OidIsValid(source->selection.key_type);

    if (!source->heap.scan || source->grouped || source->selection.key_type == TEXTOID ||
        source->column_count > 1 + has_key)
        return 0;

    size_t count = xp_heap_take_plain(&source->heap, rows);

    for (size_t i = 0; i < count && !has_key; i++)
        rows[i].id = source->position + 1 + (int64)i;
    source->position += (int64)count;
    return count;
}

void xp_source_close(XpSource *source)
{
    if (source->heap.scan)
        table_endscan(source->heap.scan);
    ExecutorFinish(source->running);
    ExecutorEnd(source->running);
    FreeQueryDesc(source->running);
}
