#include "pg/join/table_join.h"

#include "access/xact.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"

#include "pg/arguments.h"
#include "pg/input/grouping.h"
#include "pg/errors.h"
#include "pg/input/detoast.h"
#include "pg/join/driver.h"
#include "pg/settings.h"
#include "pg/input/source.h"

enum { ARG_RELATION = 0, ARG_KEY = 2, ARG_QUERY = 4, ARG_DIMS = 6, ARG_ON_ERROR, ARG_SOLIDS };

struct XpTableJoin {
    MemoryContext memory;
    XpRun run;
    const XpQuery *query;
    XpSource sources[2];
    Snapshot snapshot; /* that both are read with */
    XpSink sink;
    int64 results;
    XpErrorLog log;
    bool seen_before; /* the rows now being read were read in an earlier pass */
    bool in_pass, more_passes;
    int pass;
    XpSweep *sweep; /* NULL as long as plain passes will do */
    bool staging;   /* the rows now being read go into it, for the passes to come */
    StringInfoData staged;
};

/* Returns whether the side is given. */
static bool side_arguments(FunctionCallInfo fcinfo, XpSide side, XpSideArguments *arguments)
{
    bool by_relation = !PG_ARGISNULL(ARG_RELATION + side), by_query = !PG_ARGISNULL(ARG_QUERY + side);
    char name = (char)('a' + side);

    if (by_relation && by_query)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("both %c and %c_query are given", name, name),
                errhint("Give a side once: as a relation, or as a query."));
    *arguments =
        (XpSideArguments){.name = name,
                          .relation = by_relation ? PG_GETARG_OID(ARG_RELATION + side) : InvalidOid,
                          .query = by_query ? text_to_cstring(PG_GETARG_TEXT_PP(ARG_QUERY + side)) : NULL,
                          .key = PG_ARGISNULL(ARG_KEY + side) ? NULL : NameStr(*PG_GETARG_NAME(ARG_KEY + side))};
    return by_relation || by_query;
}

static XpQuery plan_sides(XpTableJoin *join, FunctionCallInfo fcinfo, const XpOp *op)
{
    XpQuery query = xp_settings_query(op);

    query.space.dims = xp_argument_dims(fcinfo, ARG_DIMS);
    query.space.dims_given = query.space.dims;
    query.solids = PG_NARGS() > ARG_SOLIDS ? xp_argument_solids(fcinfo, ARG_SOLIDS) : 0;
    for (XpSide side = XP_A; side <= XP_B; side++) {
        XpSideArguments arguments;

        if (side_arguments(fcinfo, side, &arguments))
            xp_source_plan(&join->sources[side], &arguments);
        else if (side == XP_B && op->is_symmetric && !arguments.key)
            query.self = true;
        else
            ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                    errmsg("neither %c nor %c_query is given", arguments.name, arguments.name),
                    errhint("Name a table, in quotes: %c => 'my_table'.", arguments.name));
    }
    if (!query.self && (op->access_2d == XP_BY_RAYS || op->access_3d == XP_BY_RAYS ||
                        join->sources[XP_B].bytes < join->sources[XP_A].bytes))
        query.build_side = XP_B;
    return query;
}

/*
 * A plain SELECT takes its snapshot once it has its locks. Ours come later, so a TRUNCATE and reload may have committed
 * in between, and the statement's snapshot would find that table empty. Then both sides are read with a new one, which
 * still hides the statement's own writes. Above READ COMMITTED, a plain SELECT keeps the old snapshot too.
 */
static Snapshot choose_snapshot(const XpTableJoin *join, const XpQuery *query)
{
    Snapshot statement = GetActiveSnapshot();

    if (IsolationUsesXactSnapshot() || IsInParallelMode() ||
        !(xp_source_was_replaced(&join->sources[XP_A], statement) ||
          (!query->self && xp_source_was_replaced(&join->sources[XP_B], statement))))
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

static bool needs_objects(const XpQuery *query, XpSide side)
{
    XpGrouping grouping = query->op->grouping[side];

    return grouping == XP_GROUP_FOR_REGIONS ? query->self || query->solids || query->space.dims != 3
                                            : grouping == XP_ALWAYS_GROUP;
}

static void open_side(XpTableJoin *join, const XpQuery *query, XpSide side)
{
    XpSource *source = &join->sources[side];

    xp_source_open(source,
                   needs_objects(query, side) ? xp_grouping_order(&join->run.exec->env, source) : XP_ROW_BY_ROW);
}

/* With dims left open, the first row of a side is a guide to whether the other must be sorted. */
static void open_sides(XpTableJoin *join, XpQuery query)
{
    XpSource *a = &join->sources[XP_A], *b = &join->sources[XP_B];
    XpSource *first = a->selection.unique || query.self ? a : b;

    open_side(join, &query, first == b);
    if (query.self)
        return;
    if (!query.space.dims && !first->ended) {
        struct varlena *value = xp_detoast(&join->run.exec->env, first->geometry);
        XpHeader header;

        if (!xp_read_header(VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value), &header) && !header.is_empty)
            xp_space_settle(&query.space, &header);
        xp_detoast_free(value, first->geometry);
    }
    open_side(join, &query, first == a);
}

static void pass_on_result(void *self, const XpResult *result)
{
    XpTableJoin *join = self;

    join->sink.take_result(join->sink.self, result);
    join->results++;
}

static void log_error(void *self, const XpBadRow *row)
{
    XpTableJoin *join = self;

    if (!join->seen_before)
        xp_error_log_add(&join->log, join->query, row, NULL);
}

static void log_null_key(XpTableJoin *join, const XpSource *source)
{
    char *where = psprintf("row " INT64_FORMAT " of %c", source->position, source->name);

    xp_error_log_add(&join->log, join->query, &(XpBadRow){.side = source->name - 'a', .error.kind = XP_NULL_KEY},
                     where);
    pfree(where);
}

static void stage_row(XpTableJoin *join, const XpSource *source, XpSweepSide side)
{
    if (!source->null_key)
        xp_source_add_to_sweep(source, &join->run.exec->env, join->sweep, side, &join->staged);
}

static void add_row(XpTableJoin *join, XpSource *source)
{
    join->run.exec->done++;
    if (source->null_key)
        log_null_key(join, source);
    else
        xp_run_add(&join->run, source->geometry, &source->key, source->continues);
    if (join->staging)
        stage_row(join, source, XP_PROBE);
    xp_source_next(source);
}

static XpSource *probe_source(XpTableJoin *join)
{
    return &join->sources[join->query->self ? XP_A : xp_other_side(join->query->build_side)];
}

/* Once the probing side has been staged, the rest of the indexed side follows it. A self-join has none left. */
static void finish_staging(XpTableJoin *join, XpSource *build)
{
    join->staging = false;
    for (; !build->ended; xp_source_next(build)) {
        if (build->null_key)
            log_null_key(join, build);
        stage_row(join, build, XP_BUILD);
    }
}

/* If a sweep is sure to follow, the first pass serves only to check the probing rows, and is best kept small. */
static bool is_full(XpTableJoin *join, const XpSource *build)
{
    XpContext *exec = join->run.exec;
    double fill = join->pass == 1 && build->counted && (int64)exec->done % 256 == 0 ? xp_job_fill(exec->job) : 0;

    return xp_job_is_full(exec->job) ||
           (fill > 1.0 / 64 && xp_sweep_pays(0, fill * build->rows / exec->done / 2, xp_job_threads(exec->job)));
}

/* Returns how many rows it has taken. */
static double load(XpTableJoin *join, XpSource *build)
{
    XpContext *exec = join->run.exec;

    xp_context_begin_phase(exec, psprintf("pass %d, indexing %c", join->pass, build->name), build->rows);
    xp_job_begin_pass(exec->job);
    join->seen_before = join->pass > 1 && join->query->self;
    while (!build->ended && (exec->done == 0 || build->continues || !is_full(join, build)))
        add_row(join, build);
    join->more_passes = !build->ended;
    xp_run_begin_probing(&join->run);
    join->seen_before = join->pass > 1;
    return exec->done;
}

/* A pass holds as much of one side as fits, and streams the other past it. A self-join streams its own rest. */
static void begin_plain_pass(XpTableJoin *join, XpSource *build, XpSource *probe)
{
    if (join->pass > 1)
        xp_source_replay(probe);

    double taken = load(join, build);

    if (!join->more_passes)
        return;
    join->staging = xp_sweep_pays(join->pass, build->rows / taken - join->pass, xp_job_threads(join->run.exec->job));
    if (join->staging) {
        join->sweep = xp_sweep_create(join->query->space.dims, join->query->self);
        initStringInfo(&join->staged);
    } else if (join->pass == 1 || join->query->self) {
        xp_source_record(probe);
    }
}

static void begin_sweeping_pass(XpTableJoin *join, XpSource *build, XpSource *probe)
{
    if (join->staging)
        finish_staging(join, build);
    xp_sweep_begin_pass(join->sweep);
    xp_source_follow(build, join->sweep);
    load(join, build);
    if (join->more_passes)
        xp_sweep_put_back(join->sweep);
    xp_sweep_begin_probing(join->sweep);
    xp_source_follow(probe, join->sweep);
}

static void begin_pass(XpTableJoin *join)
{
    XpSource *build = &join->sources[join->query->build_side], *probe = probe_source(join);

    join->pass++;
    if (join->sweep)
        begin_sweeping_pass(join, build, probe);
    else
        begin_plain_pass(join, build, probe);
    xp_context_begin_phase(join->run.exec, psprintf("pass %d, joining %c", join->pass, probe->name), probe->rows);
}

bool xp_table_join_step(XpTableJoin *join)
{
    MemoryContext before = MemoryContextSwitchTo(join->memory);
    XpSource *probe = probe_source(join);
    int64 results = join->results;
    int level = begin_reading(join);

    if (!join->in_pass)
        begin_pass(join);
    while (!probe->ended && join->results == results)
        add_row(join, probe);
    join->in_pass = !probe->ended;
    if (!join->in_pass)
        xp_job_finish(join->run.exec->job);
    end_reading(level);
    MemoryContextSwitchTo(before);
    return join->in_pass || join->more_passes;
}

static void explain_refusal(void *unused)
{
    if (geterrcode() == ERRCODE_INSUFFICIENT_PRIVILEGE)
        errhint("A gpu_ function reads its sides with the privileges of the current user, also under a view. Grant "
                "those, or call it from a SECURITY DEFINER function.");
}

XpTableJoin *xp_table_join_open(FunctionCallInfo fcinfo, const XpOp *op,
                                void (*take_result)(void *self, const XpResult *result), void *self)
{
    static const char *const on_error[] = {"stop", "skip", NULL};
    MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "xpred join", ALLOCSET_DEFAULT_SIZES);
    MemoryContext before = MemoryContextSwitchTo(memory);
    XpTableJoin *join = palloc(sizeof *join);
    ErrorContextCallback context = {.previous = error_context_stack, .callback = explain_refusal};

    error_context_stack = &context;
    *join = (XpTableJoin){.memory = memory, .sink = {.take_result = take_result, .self = self}};
    xp_error_log_init(&join->log, xp_argument_choice(fcinfo, ARG_ON_ERROR, "on_error", on_error));

    XpQuery query = plan_sides(join, fcinfo, op);
    double bytes[] = {join->sources[XP_A].bytes, join->sources[query.self ? XP_A : XP_B].bytes};

    xp_run_start(&join->run, xp_context_create(memory), query, bytes, (XpSink){pass_on_result, log_error, join});
    join->query = xp_job_query(join->run.exec->job);
    join->snapshot = choose_snapshot(join, &query);

    int level = begin_reading(join);

    open_sides(join, query);
    end_reading(level);
    error_context_stack = context.previous;
    MemoryContextSwitchTo(before);
    return join;
}

const XpQuery *xp_table_join_query(const XpTableJoin *join)
{
    return join->query;
}

void xp_table_join_close(XpTableJoin *join, XpWarned *warned)
{
    if (!join->in_pass) {
        XpRunStats stats = xp_run_publish(&join->run);

        xp_warn_if_no_faces(warned, join->query, stats.job.types);
    }
    for (int side = 0; side < 2 - join->query->self; side++)
        xp_source_close(&join->sources[side]);
    if (join->sweep)
        xp_sweep_end(join->sweep);
    UnregisterSnapshot(join->snapshot);
    xp_error_log_warn(&join->log, warned);
    MemoryContextDelete(join->memory);
}
