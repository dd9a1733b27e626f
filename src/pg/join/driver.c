#include "pg/join/driver.h"

#include "access/htup_details.h"

#include "pg/arguments.h"
#include "pg/cache/workspace.h"

#include "pg/input/detoast.h"
#include "pg/input/cache_key.h"
#include "pg/settings.h"
#include "pg/srid.h"

#define WORK_PER_BYTE 16

#define ROWS_PER_FORECAST 256
#define ROWS_PER_COLLECTION 1024
#define BYTES_PER_STEP 4096

void xp_driver_start(XpDriver *d, XpContext *exec, XpQuery query, const XpJoinClient *client)
{
    *d = (XpDriver){.exec = exec,
                    .memory = CurrentMemoryContext,
                    .client = *client,
                    .next_forecast = ROWS_PER_FORECAST,
                    .started_ms = xp_now_ms()};
    for (XpSide side = XP_A; side <= XP_B; side++) {
        d->inputs[side] = (XpJoinInput){.side = side, .size = client->sizes[side]};
        initStringInfo(&d->inputs[side].put_back);
    }
    d->build = &d->inputs[query.build_side];
    d->probe = query.self ? d->build : &d->inputs[xp_probe_side(&query)];
    initStringInfo(&d->saved);
    xp_temp_file_init(&d->file, exec);

    XpJobSpec spec = {.query = query,
                      .threads = xp_settings_threads(),
                      .probe_bytes = d->probe->size.bytes,
                      .build_bytes = d->build->size.bytes,
                      .sink = client->sink,
                      .file = &d->file.core,
                      .requires_device = xp_settings.engine == XP_ENGINE_CUDA};

    xp_workspace_yield(Min(exec->budget.limit / 4, (size_t)spec.threads * XP_MEMORY_PER_THREAD));
    exec->job = xp_job_create(&exec->env, &spec);
    d->query = xp_job_query(exec->job);
}

/*
 * The value functions' cache gives way to a job as that grows: to as much again as it holds, and to its next row. It
 * is asked only when that has doubled, so what a filter uses for each row is dropped only a few times.
 */
static void make_room(XpDriver *d, size_t row_size)
{
    size_t wanted = 2 * (d->exec->budget.used + d->exec->held) + WORK_PER_BYTE * row_size;

    if (wanted <= d->room_made)
        return;
    d->room_made = 2 * wanted;
    xp_workspace_yield(d->room_made);
}

XP_INLINE XpRow job_row(const XpJoinRow *row, uint32 size, uint32 packed_size)
{
    return (XpRow){{row->key.id, row->key.text, row->key.length},
                   size,
                   packed_size,
                   row->continues,
                   .attribute_count = row->attribute_count};
}

/* A value that pglz has compressed is left for a thread to expand, and one that is cached is not even fetched. */
static void add_stored(XpDriver *d, const XpJoinRow *from)
{
    XpNamedValue named;
    bool is_named = xp_find_scanned(d->exec, from->geometry, &d->query->space, xp_job_role(d->exec->job), &named);
    bool is_cached = is_named && named.row;
    XpStoredValue stored = is_cached ? (XpStoredValue){.size = xp_expanded_size(from->geometry) - VARHDRSZ}
                                     : xp_stored_open(from->geometry);
    XpRow row = job_row(from, stored.size, stored.packed_size);

    make_room(d, row.size);

    char *bytes = xp_job_add(d->exec->job, &row, from->attributes, is_named ? &named : NULL);

    if (!is_cached)
        xp_stored_take(stored, bytes);
    d->bytes_added += row.size;
}

static void add_to_job(XpDriver *d, const XpJoinRow *from)
{
    if (!xp_is_plain(from->geometry)) {
        add_stored(d, from);
        return;
    }

    const char *bytes = VARDATA_ANY(DatumGetPointer(from->geometry));
    uint32 size = VARSIZE_ANY_EXHDR(DatumGetPointer(from->geometry));

    if (size > BYTES_PER_STEP || d->bytes_added % BYTES_PER_STEP < size)
        make_room(d, size);
    d->bytes_added += size;
    if (from->key.text || from->attribute_count || from->continues)
        memcpy(xp_job_add(d->exec->job, (XpRow[]){job_row(from, size, 0)}, from->attributes, NULL), bytes, size);
    else
        xp_job_add_plain(d->exec->job, &(XpPlainRow){from->key.id, bytes, size}, 1);
}

/* The first geometry that is not empty settles the space. Those before it give no result, and are left out. */
static void add_first(XpDriver *d, XpJoinRow row)
{
    XpHeader header = {0};

    d->space_settled = xp_header_of(d->exec, row.geometry, &header) || !header.is_empty;
    if (d->space_settled) {
        int dims = d->query->space.dims;

        xp_space_settle(&d->query->space, &header);
        d->query->space.dims = dims ? dims : d->query->space.dims;
        xp_query_require_one_unit(d->query);
        row.continues = false;
        add_to_job(d, &row);
    }
}

void xp_driver_add(XpDriver *d, const XpJoinRow *row)
{
    xp_tick(&d->exec->env, 1);
    if (d->space_settled)
        add_to_job(d, row);
    else
        add_first(d, *row);
}

void xp_driver_begin_index(XpDriver *d)
{
    xp_job_begin_pass(d->exec->job);
}

void xp_driver_end_index(XpDriver *d)
{
    d->gpu.exec = d->exec;
    xp_gpu_begin_probing(&d->gpu);
}

/* NULL at the end. */
static char *next_saved(XpDriver *d, XpJoinInput *input, bool *continues)
{
    if (input->put_back.len) {
        input->put_back.len = 0;
        *continues = false;
        return input->put_back.data;
    }
    if (input->origin == XP_FROM_SWEEP)
        return xp_sweep_next(d->sweep, continues);
    return input->origin == XP_FROM_SPILL ? xp_spill_read(d->replay, continues) : NULL;
}

/* A plan that has ended must not be asked again, since it may start over. */
static bool next_row(XpDriver *d, XpJoinInput *input, XpJoinRow *row)
{
    if (input->origin == XP_FROM_CLIENT && !input->put_back.len) {
        if (d->client.methods->fetch(d->client.sink.self, input->side, row))
            return true;
        input->origin = XP_EXHAUSTED;
    }

    char *bytes = next_saved(d, input, &row->continues);

    if (bytes)
        d->client.methods->restore(d->client.sink.self, input->side, bytes, row);
    return bytes;
}

static StringInfo save_row(XpDriver *d, const XpJoinInput *input, const XpJoinRow *row, StringInfo bytes)
{
    resetStringInfo(bytes);
    d->client.methods->save(d->client.sink.self, input->side, row, bytes);
    return bytes;
}

/* Makes the latest build row, which begins an object, the next one again. */
static void put_back(XpDriver *d, const XpJoinRow *row)
{
    XP_ASSERT(!row->continues);
    if (d->build->origin == XP_FROM_SWEEP)
        xp_sweep_put_back(d->sweep);
    else
        save_row(d, d->build, row, &d->build->put_back);
}

static void stage_row(XpDriver *d, XpSweepSide side, const XpJoinRow *row)
{
    XpBox extent = row->geometry ? xp_extent_of(&d->exec->env, row->geometry) : XP_EMPTY_BOX;

    /* Two ranges are within the radius just if they meet once both reach that much further. */
    for (int k = 0; k < 3; k++)
        extent.hi[k] += extent.hi[k] >= extent.lo[k] ? Max(d->query->radius, 0) : 0;

    xp_sweep_add(d->sweep, side, save_row(d, side == XP_BUILD ? d->build : d->probe, row, &d->saved), &extent,
                 row->continues);
}

static void take_row(XpDriver *d, const XpJoinInput *input, XpJoinRow *row)
{
    d->exec->done++;
    if (!d->client.methods->admit || d->client.methods->admit(d->client.sink.self, input->side, row))
        xp_driver_add(d, row);
}

/* Rows that need not be kept go to the job a page at a time, at a third of the cost. Returns how many. */
static size_t take_plain_rows(XpDriver *d, const XpJoinInput *input)
{
    XpPlainRow rows[MaxHeapTuplesPerPage];

    if (!d->client.methods->take_plain || input->origin != XP_FROM_CLIENT || !d->space_settled || d->spill ||
        d->pass_kind != XP_PLAIN_PASS)
        return 0;

    size_t count = d->client.methods->take_plain(d->client.sink.self, input->side, rows);

    if (!count)
        return 0;
    xp_tick(&d->exec->env, count);
    make_room(d, BLCKSZ);
    d->bytes_added += xp_job_add_plain(d->exec->job, rows, count);
    d->exec->done += (int64)count;
    return count;
}

static void begin_phase(XpDriver *d, const char *verb, const XpJoinInput *input)
{
    xp_context_begin_phase(d->exec, input->size.rows, "pass %d, %s %s", d->pass, verb,
                           xp_query_side_name(d->query, input->side));
}

static bool sweep_pays(const XpDriver *d, int passes_done, double passes_left)
{
    return !d->query->k && xp_sweep_pays(passes_done, passes_left, xp_job_threads(d->exec->job));
}

/* If a sweep is sure to follow, the first pass serves only to check and stage the probe rows, and is best kept small.
 */
static bool foresees_sweep(XpDriver *d, int64 taken)
{
    if (d->pass > 1 || !d->build->size.counted || taken < d->next_forecast)
        return false;
    d->next_forecast = taken + ROWS_PER_FORECAST;

    double fill = xp_job_fill(d->exec->job);

    return fill > 1.0 / 64 && sweep_pays(d, 0, fill * d->build->size.rows / (double)taken / 2);
}

/* A sample set goes to a file instead. */
static bool index_is_full(XpDriver *d, int64 taken)
{
    if (d->query->sampling)
        return false;
    return (d->client.methods->is_full && d->client.methods->is_full(d->client.sink.self)) ||
           xp_job_is_full(d->exec->job) || foresees_sweep(d, taken);
}

/* Indexes at least one object, if there is any. Returns the number of rows. */
static int64 load_index(XpDriver *d)
{
    int64 taken = 0;
    XpJoinRow row = {0};

    begin_phase(d, "indexing", d->build);
    xp_driver_begin_index(d);
    while (!(d->is_last_pass = !next_row(d, d->build, &row))) {
        if (taken && !row.continues && index_is_full(d, taken)) {
            put_back(d, &row);
            break;
        }
        take_row(d, d->build, &row);
        taken += 1 + (int64)take_plain_rows(d, d->build);
    }
    xp_driver_end_index(d);
    return taken;
}

/* The probe side has been staged. The rest of the build side follows it; a self-join has none left. */
static void finish_staging(XpDriver *d)
{
    XpJoinRow row = {0};

    while (!d->query->self && next_row(d, d->build, &row))
        stage_row(d, XP_BUILD, &row);
    d->build->origin = XP_FROM_SWEEP;
    d->pass_kind = XP_SWEEP_PASS;
}

static void replay_spill(XpDriver *d)
{
    XP_ASSERT(d->replay);
    xp_spill_rewind(d->replay);
    d->probe->origin = XP_FROM_SPILL;
}

/* A plain pass that is not the last keeps its probe rows for the next: in a sweep, a spill, or both. */
static void plan_next_pass(XpDriver *d, int64 taken)
{
    if (sweep_pays(d, d->pass, d->build->size.rows / (double)taken - d->pass)) {
        d->pass_kind = XP_STAGING_PASS;
        d->sweep = xp_sweep_create(d->memory, d->query->space.dims, d->query->self);
    }
    if ((d->pass == 1 || d->query->self) && (!d->sweep || d->client.methods->needs_all_probes))
        d->spill = xp_spill_create(d->memory);
}

static void begin_plain_pass(XpDriver *d)
{
    if (d->pass > 1)
        replay_spill(d);

    int64 taken = load_index(d);

    if (!d->is_last_pass)
        plan_next_pass(d, taken);
}

static void begin_sweep_pass(XpDriver *d)
{
    xp_sweep_begin_pass(d->sweep);
    load_index(d);
    xp_sweep_begin_probing(d->sweep);
    if (d->client.methods->needs_all_probes && d->client.methods->needs_all_probes(d->client.sink.self))
        replay_spill(d);
    else
        d->probe->origin = XP_FROM_SWEEP;
}

static void begin_pass(XpDriver *d)
{
    d->pass++;
    if (d->pass_kind == XP_STAGING_PASS)
        finish_staging(d);
    if (d->pass_kind == XP_SWEEP_PASS)
        begin_sweep_pass(d);
    else
        begin_plain_pass(d);
    begin_phase(d, "joining", d->probe);
    d->state = XP_JOIN_PROBE;
    d->is_draining = false;
}

static void end_pass(XpDriver *d)
{
    xp_job_finish(d->exec->job);
    if (d->spill) {
        xp_spill_end(d->replay);
        d->replay = d->spill;
        d->spill = NULL;
    }
    if (d->is_last_pass && d->query->op->conclude)
        d->query->op->conclude(d->query, &d->client.sink);
    d->state = d->is_last_pass ? XP_JOIN_DONE : XP_JOIN_BUILD;
}

static void probe_with(XpDriver *d, XpJoinRow *row)
{
    if (d->spill)
        xp_spill_write(d->spill, save_row(d, d->probe, row, &d->saved), row->continues);
    take_row(d, d->probe, row);
    if (d->pass_kind == XP_STAGING_PASS && row->geometry)
        stage_row(d, XP_PROBE, row);
}

/* A client that admits its rows decides after each whether to go on. */
static __attribute__((flatten)) void take_probe_rows(XpDriver *d)
{
    uint64 end = d->client.methods->admit ? 0 : d->bytes_added + BYTES_PER_STEP;
    XpJoinRow row = {0};

    while (!(d->is_draining = !next_row(d, d->probe, &row))) {
        probe_with(d, &row);
        d->rows_since_collecting += 1 + (int)take_plain_rows(d, d->probe);
        if (d->rows_since_collecting >= ROWS_PER_COLLECTION || d->bytes_added >= end)
            break;
    }
}

void xp_driver_step(XpDriver *d)
{
    XP_ASSERT(d->state != XP_JOIN_DONE);
    if (d->state == XP_JOIN_BUILD) {
        begin_pass(d);
    } else if (d->is_draining) {
        if (!xp_job_drain(d->exec->job))
            end_pass(d);
    } else if (d->rows_since_collecting < ROWS_PER_COLLECTION) {
        take_probe_rows(d);
    } else if (!xp_job_collect(d->exec->job)) {
        d->rows_since_collecting = 0;
    }
}

void xp_driver_stop(XpDriver *d)
{
    XP_ASSERT(d->state == XP_JOIN_PROBE && d->is_last_pass);
    end_pass(d);
}

bool xp_driver_is_rereading(const XpDriver *d)
{
    return d->pass > 1 && (d->query->self || d->state == XP_JOIN_PROBE);
}

XpJoinStats xp_driver_flush(XpDriver *d)
{
    xp_job_finish(d->exec->job);
    return xp_stats_publish(d->exec, d->started_ms, d->gpu.reason);
}

void xp_driver_end(XpDriver *d)
{
    xp_temp_file_close(&d->file);
    xp_spill_end(d->spill);
    xp_spill_end(d->replay);
    if (d->sweep)
        xp_sweep_end(d->sweep);
}
