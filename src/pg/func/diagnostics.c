/* xpred_stats, xpred_devices and xpred_selftest. */
#include "pg/gpu.h"
#include "pg/rows.h"
#include "pg/join/stats.h"
#include "pg/settings.h"

#include "cuda/engine.h"
#include "engine/selftest.h"

#define SELFTEST_SEED 2026
#define SELFTEST_INTERVALS 2000

static void put_count(XpTuple *tuple, uint64 count)
{
    xp_put(tuple, Int64GetDatum(count), false);
}

PG_FUNCTION_INFO_V1(xpred_stats);
Datum xpred_stats(PG_FUNCTION_ARGS)
{
    const XpJoinStats *stats = xp_stats_latest();
    XpTuple tuple = {0};

    if (!stats)
        PG_RETURN_NULL();

    const XpJobStats *job = &stats->job;
    const double times[] = {job->decode_ms, job->index_ms, job->join_ms, job->output_ms, stats->total_ms};

    xp_put_string(&tuple, stats->on_cuda ? "cuda" : "cpu");
    xp_put_string(&tuple, xp_simd_name(stats->simd));
    xp_put(&tuple, Int32GetDatum(job->threads), false);
    put_count(&tuple, job->counters.candidates);
    put_count(&tuple, job->counters.filter_failures);
    put_count(&tuple, stats->peak_bytes);
    put_count(&tuple, job->primitives[XP_A]);
    put_count(&tuple, job->primitives[XP_B]);
    put_count(&tuple, job->grid_cells);
    xp_put_string(&tuple, psprintf("%d x %d x %d", job->grid_shape[0], job->grid_shape[1], job->grid_shape[2]));
    xp_put(&tuple, Int32GetDatum(job->passes), false);
    for (size_t i = 0; i < lengthof(times); i++)
        xp_put_float(&tuple, rint(times[i] * 1000) / 1000);
    xp_put_string(&tuple, stats->reason);
    for (int phase = 0; phase < XP_DEVICE_PHASES; phase++)
        xp_put_float(&tuple, job->used_device ? stats->device_ms[phase] : NAN);
    return xp_tuple_return(fcinfo, &tuple);
}

PG_FUNCTION_INFO_V1(xpred_devices);
Datum xpred_devices(PG_FUNCTION_ARGS)
{
    char reason[XP_REASON_SIZE] = "";
    int count = xp_cuda_count(reason);

    xp_set_begin(fcinfo);
    for (int ordinal = 0; ordinal < Max(count, 1); ordinal++) {
        XpGpuInfo info = {0};
        XpTuple tuple = {0};
        bool usable = count && xp_cuda_describe(ordinal, &info, reason);

        xp_put(&tuple, Int32GetDatum(ordinal), count == 0);
        xp_put_string(&tuple, info.name);
        xp_put_string(&tuple, info.major ? psprintf("%d.%d", info.major, info.minor) : NULL);
        xp_put(&tuple, Int64GetDatum(info.memory), !info.memory);
        xp_put_string(&tuple, info.driver_version
                                  ? psprintf("%d.%d", info.driver_version / 1000, info.driver_version % 1000 / 10)
                                  : NULL);
        xp_put(&tuple, BoolGetDatum(usable), false);
        xp_put_string(&tuple, usable ? NULL : reason);
        xp_tuple_store(fcinfo, &tuple);
    }
    return 0;
}

static void report(FunctionCallInfo fcinfo, const char *engine, const char *test, XpHardness hardness, bool ok)
{
    XpTuple tuple = {0};

    xp_put_string(&tuple, engine);
    xp_put_string(&tuple, psprintf("%s: %s", test, xp_hardness_name(hardness)));
    xp_put(&tuple, BoolGetDatum(ok), false);
    xp_tuple_store(fcinfo, &tuple);
}

static void test_joins(FunctionCallInfo fcinfo, XpContext *exec, XpSimd simd, const char *variant)
{
    XpTestedEngine engine = {.simd = simd, .device = exec->device};

    for (XpHardness hardness = 0; hardness < XP_HARDNESSES; hardness++)
        report(fcinfo, exec->device ? "cuda" : "cpu", variant, hardness,
               xp_selftest_join(&exec->env, engine, hardness, 2, SELFTEST_SEED) &&
                   xp_selftest_join(&exec->env, engine, hardness, 3, SELFTEST_SEED));
}

static void test_intervals(FunctionCallInfo fcinfo, XpContext *exec)
{
    size_t count = SELFTEST_INTERVALS;
    double *points = palloc(12 * count * sizeof *points), *bounds = palloc(4 * count * sizeof *bounds);
    uint64_t seed = SELFTEST_SEED;

    for (XpHardness hardness = 0; hardness < XP_HARDNESSES; hardness++) {
        xp_hard_coordinates(hardness, &seed, points, 12 * count);
        report(fcinfo, "cuda", "intervals", hardness,
               xp_cuda_intervals(exec->device, &exec->env, points, count, bounds) &&
                   xp_selftest_bounds(points, count, bounds));
    }
}

PG_FUNCTION_INFO_V1(xpred_selftest);
Datum xpred_selftest(PG_FUNCTION_ARGS)
{
    static const char *const schedules[] = {"cell_blocks", "pair_list", "thread_per_a", "thread_per_b"};
    XpContext *exec = xp_context_create(CurrentMemoryContext);
    char reason[XP_REASON_SIZE];

    xp_set_begin(fcinfo);
    for (XpSimd simd = XP_SIMD_PORTABLE; simd <= xp_simd_best(); simd++) {
        test_joins(fcinfo, exec, simd, xp_simd_name(simd));
        xp_context_reset(exec);
    }
    for (XpSchedule schedule = 0; schedule < lengthof(schedules) && xp_gpu_attach(reason); schedule++) {
        exec->device = xp_cuda_engine_create(&exec->env, (XpCudaOptions){.schedule = schedule, .threads = 1});
        if (schedule == 0)
            test_intervals(fcinfo, exec);
        test_joins(fcinfo, exec, XP_SIMD_PORTABLE, schedules[schedule]);
        xp_context_reset(exec);
    }
    return 0;
}
