#include "pg/join/driver.h"

#include "access/detoast.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/toast_compression.h"

#include "pg/arguments.h"
#include "pg/gpu.h"
#include "pg/settings.h"
#include "pg/cache/workspace.h"

#define WORK_PER_BYTE 16
#define BYTES_PER_PRIMITIVE 64 /* between a segment's 16 and a triangle's 104 */

static XpRunStats last_run;

void xp_run_start(XpRun *run, XpContext *exec, XpQuery query, const double *side_bytes, XpSink *sink, void *self)
{
    XpJobSpec spec = {.query = query,
                      .threads = xp_settings_threads(),
                      .probe_primitives = side_bytes[xp_other_side(query.build_side)] / BYTES_PER_PRIMITIVE,
                      .build_primitives = side_bytes[query.build_side] / BYTES_PER_PRIMITIVE,
                      .sink = sink,
                      .sink_self = self};

    *run = (XpRun){.exec = exec, .bytes = side_bytes[XP_A] + side_bytes[XP_B], .started_ms = xp_now_ms()};
    xp_workspace_yield(Min(exec->budget.limit / 4, (size_t)spec.threads * XP_MEMORY_PER_THREAD));
    exec->job = xp_job_create(&exec->env, &spec);
}

/*
 * The value functions' cache gives way to a job as that grows: to as much again as it holds, and to its next row. It
 * is asked only when that has doubled, so what a filter uses for each row is dropped only a few times.
 */
static void make_room(XpRun *run, size_t row_size)
{
    size_t wanted = 2 * (run->exec->budget.used + run->exec->held) + WORK_PER_BYTE * row_size;

    if (wanted <= run->room_made)
        return;
    run->room_made = 2 * wanted;
    xp_workspace_yield(run->room_made);
}

static char *add_row(XpRun *run, const XpRow *row)
{
    make_room(run, row->size);
    return xp_job_add(run->exec->job, row);
}

static size_t add_plain(XpRun *run, struct varlena *stored, XpRow *row)
{
    struct varlena *value = pg_detoast_datum_packed(stored);
    XpHeader header = {0};

    row->size = VARSIZE_ANY_EXHDR(value);
    if (!run->space_settled && (xp_read_header(VARDATA_ANY(value), row->size, &header) || !header.is_empty)) {
        xp_space_settle(&xp_job_query(run->exec->job)->space, &header);
        run->space_settled = true;
    }
    if (run->space_settled)
        memcpy(add_row(run, row), VARDATA_ANY(value), row->size);
    if (value != stored)
        pfree(value);
    return row->size;
}

/* Fetches the chunks straight into the batch. The callee writes only after what it takes for a header. */
static size_t add_toasted(XpRun *run, struct varatt_external pointer, XpRow *row)
{
    int32 stored_size = (int32)VARATT_EXTERNAL_GET_EXTSIZE(pointer);

    row->size = pointer.va_rawsize - VARHDRSZ;
    row->packed_size = VARATT_EXTERNAL_IS_COMPRESSED(pointer) ? stored_size : 0;

    char *bytes = add_row(run, row);
    Relation toast = table_open(pointer.va_toastrelid, AccessShareLock);

    table_relation_fetch_toast_slice(toast, pointer.va_valueid, stored_size, 0, stored_size,
                                     (struct varlena *)(bytes - VARHDRSZ));
    table_close(toast, AccessShareLock);
    return row->size;
}

size_t xp_run_add(XpRun *run, Datum geometry, const XpKey *key, bool continues)
{
    struct varlena *stored = (struct varlena *)DatumGetPointer(geometry);
    XpRow row = {.key = {key->id, key->text, key->length}, .continues = continues && run->space_settled};
    struct varatt_external pointer;

    xp_tick(&run->exec->env, 1);
    if (run->space_settled && VARATT_IS_EXTERNAL_ONDISK(stored)) {
        VARATT_EXTERNAL_GET_POINTER(pointer, stored);
        if (!VARATT_EXTERNAL_IS_COMPRESSED(pointer) ||
            VARATT_EXTERNAL_GET_COMPRESS_METHOD(pointer) == TOAST_PGLZ_COMPRESSION_ID)
            return add_toasted(run, pointer, &row);
    }
    if (!run->space_settled || !VARATT_IS_COMPRESSED(stored) ||
        VARDATA_COMPRESSED_GET_COMPRESS_METHOD(stored) != TOAST_PGLZ_COMPRESSION_ID)
        return add_plain(run, stored, &row);
    row.size = VARDATA_COMPRESSED_GET_EXTSIZE(stored);
    row.packed_size = VARSIZE(stored) - VARHDRSZ;
    memcpy(add_row(run, &row), VARDATA(stored), row.packed_size);
    return row.size;
}

void xp_run_begin_probing(XpRun *run)
{
    XpContext *exec = run->exec;

    if (!run->engine_chosen)
        xp_gpu_choose(exec, xp_job_query(exec->job), run->bytes, run->reason);
    run->engine_chosen = true;
    xp_job_begin_probing(exec->job, exec->device);
}

XpRunStats xp_run_publish(const XpRun *run)
{
    const XpContext *exec = run->exec;
    const XpDevice *device = exec->device;

    last_run = (XpRunStats){.job = xp_job_stats(exec->job),
                            .simd = xp_job_query(exec->job)->simd,
                            .peak_bytes = exec->budget.peak,
                            .total_ms = xp_now_ms() - run->started_ms};
    last_run.on_cuda = device && last_run.job.used_device && !device->failed;
    strlcpy(last_run.reason, device && device->failed ? device->reason : run->reason, sizeof last_run.reason);
    for (int phase = 0; device && phase < XP_DEVICE_PHASES; phase++)
        last_run.device_ms[phase] = (double)device->microseconds[phase] / 1000;
    return last_run;
}

const XpRunStats *xp_run_last(void)
{
    return last_run.job.passes ? &last_run : NULL;
}
