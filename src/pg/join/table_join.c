#include "pg/join/table_join.h"

#include "access/xact.h"
#include "catalog/pg_type.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"

#include "pg/arguments.h"
#include "pg/input/grouping.h"
#include "pg/errors.h"
#include "pg/input/cache_key.h"
#include "pg/join/driver.h"
#include "pg/join/ranking.h"
#include "pg/join/table_arguments.h"
#include "pg/settings.h"
#include "pg/input/source.h"

#define LARGE_ROW 8192
#define ROOM_FACTOR 16 /* from compressed rows to half the limit */
#define MOST_IMBALANCE 16

struct XpTableJoin {
    MemoryContext memory;
    XpDriver driver;
    XpSource sources[2];
    bool is_ranked[2]; /* as in XP_RANK_KEYS */
    bool started[2];   /* the row that opening the source has read is used up */
    Snapshot snapshot; /* that both are read with */
    XpSink sink;
    int64 results;
    XpErrorLog log;
    int32 srid; /* that the input must have, or 0 */
    const char *needs_dims[2];
    XpLabels labels[2 * XP_MOST_ATTRIBUTES]; /* of each column name */
    int64 rank;                              /* of the latest key, on a side that is ranked */
    XpRanking *ranking;                      /* if the operation ranks, and takes several passes */
    bool is_done;

    /* A mirrored query reads a's source once, as b. These have all its rows, and those that b had yet to take when a
     * began. */
    XpSpill *mirror, *rest;
    StringInfoData saved;
};

/* The smaller. But by distance, large objects are indexed on all threads, in less time than they take to probe. */
static XpSide choose_build_side(const XpQuery *query, const XpSource *sources)
{
    XpSide smaller = sources[XP_B].bytes < sources[XP_A].bytes ? XP_B : XP_A;
    const XpSource *larger = &sources[xp_other_side(smaller)];

    if (xp_query_builds_on_b(query))
        return XP_B;
    if (query->op->access_3d == XP_BY_DISTANCE && larger->counted && larger->bytes > LARGE_ROW * larger->rows &&
        larger->bytes * ROOM_FACTOR < (double)xp_settings_memory() &&
        larger->bytes < MOST_IMBALANCE * sources[smaller].bytes)
        return xp_other_side(smaller);
    return smaller;
}

/*
 * A ranking needs all of b, and if it is mirrored that is all of a too. In a self-join a row is needed if it passes as
 * either side.
 */
static void set_filters(XpTableArguments *arguments, const XpKeyFilter *const *filters)
{
    const XpQuery *query = &arguments->query;

    if (!query->self) {
        arguments->sides[XP_A].filter = query->mirrored ? NULL : filters[XP_A];
        arguments->sides[XP_B].filter = query->k || query->lacks_b ? NULL : filters[XP_B];
    } else if (filters[XP_A] && filters[XP_B]) {
        XpKeyFilter *either = palloc(sizeof *either);

        *either = (XpKeyFilter){XP_ANY_OF, list_make2((void *)filters[XP_A], (void *)filters[XP_B])};
        arguments->sides[XP_A].filter = either;
    }
}

static void plan_sides(XpTableJoin *join, XpTableArguments *arguments)
{
    XpQuery *query = &arguments->query;

    for (XpSide side = XP_A; side <= XP_B; side++)
        if (xp_side_has_source(query, side))
            xp_source_plan(&join->sources[side], &arguments->sides[side]);
    query->build_side = query->self || xp_op_is_alone(query->op) ? XP_A : choose_build_side(query, join->sources);
    join->sources[XP_A].ended |= xp_op_is_alone(query->op);
    join->sources[XP_B].ended |= query->lacks_b;
}

/*
 * A plain SELECT takes its snapshot once it has its locks. Ours come later, so a TRUNCATE and reload, or a rewrite, may
 * have committed in between, and the statement's snapshot would find that table empty. Then both sides are read with a
 * new one, which still hides the statement's own writes. Above READ COMMITTED, a plain SELECT keeps the old snapshot
 * too.
 */
static Snapshot choose_snapshot(const XpTableJoin *join, const XpQuery *query)
{
    Snapshot statement = GetActiveSnapshot();
    bool was_replaced = false;

    for (XpSide side = XP_A; side <= XP_B && !IsolationUsesXactSnapshot() && !IsInParallelMode(); side++)
        was_replaced |= xp_side_has_source(query, side) && xp_source_was_replaced(&join->sources[side], statement);
    if (!was_replaced)
        return RegisterSnapshot(statement);

    Snapshot latest = RegisterSnapshot(GetLatestSnapshot());

    latest->curcid = statement->curcid;
    return latest;
}

/*
 * Brackets all reading. A synchronized scan may start in mid-table, which would change keys by position, and the order
 * of a second read. The setting reaches every scan, also those within a function. An error undoes both steps.
 */
static int begin_reading(const XpTableJoin *join)
{
    int level = NewGUCNestLevel();

    set_config_option("synchronize_seqscans", "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
    PushActiveSnapshot(join->snapshot);
    return level;
}

static void end_reading(int level)
{
    PopActiveSnapshot();
    AtEOXact_GUC(true, level);
}

/* The one source of a mirrored query is read as b's. */
static XpGrouping grouping_of(const XpQuery *query, XpSide side)
{
    return query->op->grouping[query->mirrored ? XP_B : side];
}

static bool needs_objects(const XpQuery *query, XpSide side)
{
    XpGrouping grouping = grouping_of(query, side);

    return grouping == XP_GROUP_FOR_REGIONS ? query->self || query->solids || query->space.dims != 3
                                            : grouping == XP_ALWAYS_GROUP;
}

static XpLabels *labels_of(XpTableJoin *join, const char *column)
{
    XpLabels *labels = join->labels;

    while (labels->column && strcmp(labels->column, column) != 0)
        labels++;
    labels->env = &join->driver.exec->env;
    labels->column = column;
    return labels;
}

static void open_side(XpTableJoin *join, const XpQuery *query, XpSide side)
{
    XpSource *source = &join->sources[side];
    const XpAttributeList *attributes = &source->side.attributes;

    for (size_t i = 0; i < attributes->count; i++)
        source->labels[i] = attributes->at[i].kind == XP_NUMBER ? NULL : labels_of(join, attributes->at[i].column);
    join->is_ranked[side] = grouping_of(query, side) == XP_RANK_KEYS && source->selection.key_type == TEXTOID;
    xp_source_open(source, join->is_ranked[side]        ? XP_SORTED
                           : needs_objects(query, side) ? xp_grouping_order(&join->driver.exec->env, source)
                                                        : XP_ROW_BY_ROW);
}

/* With dims left open, the first row of a side is a guide to whether the other must be sorted. */
static void open_sides(XpTableJoin *join, XpQuery query)
{
    XpSource *a = &join->sources[XP_A], *b = &join->sources[XP_B];
    bool has_a = xp_side_has_source(&query, XP_A), has_b = xp_side_has_source(&query, XP_B);
    XpSource *first = has_a && (a->selection.unique || !has_b) ? a : b;

    open_side(join, &query, first == b);
    if (!has_a || !has_b)
        return;
    if (!query.space.dims && !first->ended) {
        XpHeader header;

        if (!xp_header_of(join->driver.exec, first->geometry, &header) && !header.is_empty)
            xp_space_settle(&query.space, &header);
    }
    open_side(join, &query, first == a);
}

static void pass_on_result(void *self, const XpResult *result)
{
    XpTableJoin *join = self;

    join->sink.take_result(join->sink.self, result);
    join->results++;
}

static void route_result(void *self, const XpResult *result)
{
    XpTableJoin *join = self;

    if (join->ranking)
        xp_ranking_add(join->ranking, result);
    else
        pass_on_result(join, result);
}

static void log_error(void *self, const XpBadRow *row)
{
    XpTableJoin *join = self;
    XpBadRow own = *row;

    if (join->mirror && row->side == XP_A && row->error.kind != XP_REFUSED)
        return;
    own.side = join->mirror ? XP_A : row->side;
    if (!xp_driver_is_rereading(&join->driver) || row->error.kind >= XP_ENCLOSES_NOTHING)
        xp_error_log_add(&join->log, join->driver.query, &own, NULL);
}

static void log_fault(XpTableJoin *join, XpSide side)
{
    const XpSource *source = &join->sources[side];
    char *where = psprintf("row " INT64_FORMAT " of %s", source->position, source->side.names.relation);

    xp_error_log_add(&join->log, join->driver.query, &(XpBadRow){side, source->key, {.kind = source->fault}}, where);
    pfree(where);
}

static bool fetch_row(void *self, XpSide side, XpJoinRow *row)
{
    XpTableJoin *join = self;
    XpSource *source = &join->sources[side];

    if (join->started[side])
        xp_source_next(source);
    join->started[side] = true;
    for (; !source->ended && source->fault; xp_source_next(source))
        log_fault(join, side);
    row->geometry = source->geometry;
    row->key = (XpKey){source->key.id, source->key.text, source->key.length};
    row->continues = source->continues;
    row->attributes = source->intervals ? source->intervals : source->attributes;
    row->attribute_count = source->attribute_count;
    if (join->is_ranked[side]) {
        row->key.id = join->rank += !source->continues;
        row->continues = false;
    }
    return !source->ended;
}

static size_t take_plain_rows(void *self, XpSide side, XpPlainRow *rows)
{
    return xp_source_take_plain(&((XpTableJoin *)self)->sources[side], rows);
}

/* A saved row is any attributes, its geometry, then its key: an integer, or the length and bytes of a text. */
static void save_row(void *self, XpSide side, const XpJoinRow *row, StringInfo bytes)
{
    const char *geometry = DatumGetPointer(row->geometry);
    int64 number = row->key.text ? row->key.length : row->key.id;

    if (row->attribute_count) {
        appendBinaryStringInfoNT(bytes, (char *)&(XpAttributes){row->attribute_count}, sizeof(XpAttributes));
        appendBinaryStringInfoNT(bytes, (char *)row->attributes, (int)(row->attribute_count * sizeof(double)));
    }
    appendBinaryStringInfoNT(bytes, geometry, (int)VARSIZE_ANY(geometry));
    appendBinaryStringInfoNT(bytes, (char *)&number, sizeof number);
    if (row->key.text)
        appendBinaryStringInfoNT(bytes, row->key.text, (int)row->key.length);
}

static void restore_row(void *self, XpSide side, char *bytes, XpJoinRow *row)
{
    const XpTableJoin *join = self;
    const XpSource *source = &join->sources[join->mirror ? XP_A : side];
    const XpAttributes *attributes = (const XpAttributes *)bytes;
    size_t count = source->attribute_count ? attributes->count : 0;
    const char *geometry = bytes + xp_attributes_size(count), *key = geometry + VARSIZE_ANY(geometry);
    int64 number;

    memcpy(&number, key, sizeof number);
    row->attributes = attributes->at;
    row->attribute_count = count;
    row->geometry = PointerGetDatum(geometry);
    row->key = source->selection.key_type == TEXTOID ? (XpKey){0, key + sizeof number, number} : (XpKey){.id = number};
}

static bool fetch_and_spill(XpTableJoin *join, XpJoinRow *row)
{
    if (!fetch_row(join, XP_A, row))
        return false;
    resetStringInfo(&join->saved);
    save_row(join, XP_A, row, &join->saved);
    xp_spill_write(join->mirror, &join->saved, row->continues);
    return true;
}

static bool fetch_mirrored(void *self, XpSide side, XpJoinRow *row)
{
    XpTableJoin *join = self;

    if (!join->rest && side == XP_B)
        return fetch_and_spill(join, row);
    if (!join->rest) {
        join->rest = xp_spill_create(join->memory);
        while (!join->sources[XP_A].ended && fetch_and_spill(join, row))
            xp_spill_write(join->rest, &join->saved, row->continues);
        xp_spill_rewind(join->mirror);
        xp_spill_rewind(join->rest);
    }

    char *bytes = xp_spill_read(side == XP_A ? join->mirror : join->rest, &row->continues);

    if (bytes)
        restore_row(join, side, bytes, row);
    return bytes;
}

static const XpJoinMethods methods = {
    .fetch = fetch_row, .save = save_row, .restore = restore_row, .take_plain = take_plain_rows};
static const XpJoinMethods mirrored_methods = {.fetch = fetch_mirrored, .save = save_row, .restore = restore_row};

static void check_space(const XpTableJoin *join, const XpSpace *space)
{
    const char *misfit = join->needs_dims[space->dims == 2];

    if (join->srid && space->srid != join->srid)
        XP_REFUSE(errmsg("the origin has SRID %d, and the solids have %d", join->srid, space->srid),
                  errhint("Give the origin in the solids' coordinates, with their SRID or none."));
    if (misfit)
        XP_REFUSE(errmsg("%s, but the points are %dD", misfit, space->dims),
                  errhint(XP_DIMS_HINT "%s", space->dims == 3 ? " Use dims => 2 to ignore Z." : ""));
}

static void step(XpTableJoin *join)
{
    XpDriver *d = &join->driver;

    xp_driver_step(d);
    if (d->space_settled)
        check_space(join, &d->query->space);
    if (!join->ranking && d->query->k && !d->is_last_pass)
        join->ranking = xp_ranking_begin(d->exec, d->query, (XpSink){pass_on_result, NULL, join});
    if (join->ranking && d->state == XP_JOIN_BUILD)
        xp_ranking_end_pass(join->ranking);
    join->is_done = d->state == XP_JOIN_DONE && !join->ranking;
}

bool xp_table_join_step(XpTableJoin *join)
{
    MemoryContext before = MemoryContextSwitchTo(join->memory);

    int64 results = join->results;

    if (join->driver.state != XP_JOIN_DONE) {
        int level = begin_reading(join);

        while (join->driver.state != XP_JOIN_DONE && join->results == results)
            step(join);
        end_reading(level);
    }
    while (!join->is_done && join->results == results)
        join->is_done = !xp_ranking_step(join->ranking);
    MemoryContextSwitchTo(before);
    return !join->is_done;
}

static void explain_refusal(void *unused)
{
    if (geterrcode() == ERRCODE_INSUFFICIENT_PRIVILEGE)
        errhint("A gpu_ function reads its sides with the privileges of the current user, also under a view. Grant "
                "those, or call it from a SECURITY DEFINER function.");
}

void xp_table_join_describe(FunctionCallInfo fcinfo, const XpTableRequest *request, const char **descriptions)
{
    XpTableArguments arguments = xp_table_arguments(fcinfo, request->op);
    XpSource source;

    set_filters(&arguments, request->filters);
    for (XpSide side = XP_A; side <= XP_B; side++) {
        descriptions[side] = NULL;
        if (!arguments.sides[side].filter)
            continue;
        xp_source_plan(&source, &arguments.sides[side]);
        descriptions[side] = xp_source_describe(&source);
    }
}

XpTableJoin *xp_table_join_open(FunctionCallInfo fcinfo, const XpTableRequest *request)
{
    MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "xpred join", ALLOCSET_DEFAULT_SIZES);
    MemoryContext before = MemoryContextSwitchTo(memory);
    XpTableJoin *join = palloc(sizeof *join);
    ErrorContextCallback context = {.previous = error_context_stack, .callback = explain_refusal};

    error_context_stack = &context;
    *join = (XpTableJoin){.memory = memory, .sink = {.take_result = request->take_result, .self = request->self}};

    XpTableArguments arguments = xp_table_arguments(fcinfo, request->op);

    xp_error_log_init(&join->log, arguments.skips_bad_rows);
    join->srid = arguments.srid;
    memcpy(join->needs_dims, arguments.needs_dims, sizeof join->needs_dims);
    set_filters(&arguments, request->filters);
    plan_sides(join, &arguments);

    XpQuery query = arguments.query;
    XpJoinClient client = {query.mirrored ? &mirrored_methods : &methods, {route_result, log_error, join}};

    query.unread = request->unread;
    if (query.mirrored) {
        join->mirror = xp_spill_create(memory);
        initStringInfo(&join->saved);
    }
    for (XpSide side = XP_A; side <= XP_B; side++) {
        const XpSource *source = &join->sources[query.mirrored ? XP_A : side];

        client.sizes[side] = (XpInputSize){source->rows, source->bytes, source->counted};
    }
    xp_driver_start(&join->driver, xp_context_create(memory), query, &client);
    join->snapshot = choose_snapshot(join, &query);

    int level = begin_reading(join);

    open_sides(join, query);
    end_reading(level);
    error_context_stack = context.previous;
    MemoryContextSwitchTo(before);
    return join;
}

const char *xp_table_join_filter(const XpTableJoin *join, XpSide side)
{
    const XpSource *source = &join->sources[side];

    return source->selection.condition ? pstrdup(xp_source_describe(source)) : NULL;
}

const XpQuery *xp_table_join_query(const XpTableJoin *join)
{
    return join->driver.query;
}

void xp_table_join_close(XpTableJoin *join, XpWarned *warned)
{
    if (join->driver.state == XP_JOIN_DONE) {
        XpJoinStats stats = xp_driver_flush(&join->driver);

        xp_warn_if_no_faces(warned, join->driver.query, stats.job.types);
    }
    for (XpSide side = XP_A; side <= XP_B; side++)
        if (xp_side_has_source(join->driver.query, side))
            xp_source_close(&join->sources[side]);
    xp_driver_end(&join->driver);
    xp_spill_end(join->mirror);
    xp_spill_end(join->rest);
    if (join->ranking)
        xp_ranking_end(join->ranking);
    UnregisterSnapshot(join->snapshot);
    xp_error_log_warn(&join->log, warned);
    MemoryContextDelete(join->memory);
}
