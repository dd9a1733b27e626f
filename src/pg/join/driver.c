#include "pg/join/driver.h"

#include "pg/arguments.h"
#include "pg/gpu.h"
#include "pg/input/detoast.h"
#include "pg/settings.h"
#include "pg/cache/workspace.h"

#define WORK_PER_BYTE 16
#define BYTES_PER_PRIMITIVE 64 /* between a segment's 16 and a triangle's 104 */

static XpRunStats last_run;

void xp_run_start(XpRun *run, XpContext *exec, XpQuery query, const double *side_bytes, XpSink sink)
{
    XpJobSpec spec = {.query = query,
                      .threads = xp_settings_threads(),
                      .probe_primitives = side_bytes[xp_other_side(query.build_side)] / BYTES_PER_PRIMITIVE,
                      .build_primitives = side_bytes[query.build_side] / BYTES_PER_PRIMITIVE,
                      .sink = sink};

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

static size_t add_row(XpRun *run, Datum geometry, const XpKey *key, bool continues)
{
    XpStoredValue stored = xp_stored_open(geometry);
    XpRow row = {{key->id, key->text, key->length}, stored.size, stored.packed_size, continues};

    make_room(run, row.size);
    xp_stored_take(stored, xp_job_add(run->exec->job, &row));
    return row.size;
}

/* The first geometry that is not empty settles the space. Those before it give no result, and are left out. */
static size_t add_first_row(XpRun *run, Datum geometry, const XpKey *key)
{
    struct varlena *value = xp_detoast(&run->exec->env, geometry);
    size_t size = VARSIZE_ANY_EXHDR(value);
    XpHeader header = {0};

    run->space_settled = xp_read_header(VARDATA_ANY(value), size, &header) || !header.is_empty;
    if (run->space_settled) {
        xp_space_settle(&xp_job_query(run->exec->job)->space, &header);
        add_row(run, PointerGetDatum(value), key, false);
    }
    xp_detoast_free(value, geometry);
    return size;
}

size_t xp_run_add(XpRun *run, Datum geometry, const XpKey *key, bool continues)
{
    xp_tick(&run->exec->env, 1);
    return run->space_settled ? add_row(run, geometry, key, continues) : add_first_row(run, geometry, key);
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
