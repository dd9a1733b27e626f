#include "pg/settings.h"

#include <sched.h>

#include "storage/fd.h"
#include "utils/guc_tables.h"

#include "engine/device.h"

#define MAX_THREADS 1024

XpSettings xp_settings;

static const struct config_enum_entry engines[] = {
    {"auto", XP_ENGINE_AUTO, false}, {"cpu", XP_ENGINE_CPU, false}, {"cuda", XP_ENGINE_CUDA, false}, {NULL, 0, false}};

static const struct config_enum_entry widths[] = {{"auto", XP_SIMD_AUTO, false},
                                                  {"avx512", XP_SIMD_512, false},
                                                  {"avx2", XP_SIMD_256, false},
                                                  {"portable", XP_SIMD_PORTABLE, false},
                                                  {NULL, 0, false}};

static const struct config_enum_entry schedules[] = {{"cell_blocks", XP_CELL_BLOCKS, false},
                                                     {"pair_list", XP_PAIR_LIST, false},
                                                     {"thread_per_a", XP_THREAD_PER_A, false},
                                                     {"thread_per_b", XP_THREAD_PER_B, false},
                                                     {NULL, 0, false}};

static void assign_filter(bool on, void *extra)
{
    xp_filter_off = !on;
}

static void define_int(const char *name, const char *purpose, int *value, int initial, int least, int most,
                       GucContext context, int flags)
{
    DefineCustomIntVariable(name, purpose, NULL, value, initial, least, most, context, flags, NULL, NULL, NULL);
}

static void define_enum(const char *name, const char *purpose, int *value, const struct config_enum_entry *options)
{
    DefineCustomEnumVariable(name, purpose, NULL, value, options[0].val, options, PGC_USERSET, 0, NULL, NULL, NULL);
}

/*
 * Until the library is loaded, any user can give its settings placeholders. One from a connection's options takes the
 * place of the superuser's value, which is lost, and PostgreSQL would go on with the default. So the library is
 * refused, as the connection would have been if it were preloaded.
 */
static void refuse_displaced_caps(void)
{
    static const char *const caps[] = {"xpred.max_threads", "xpred.max_memory_limit", "xpred.cache_size",
                                       "xpred.max_gpu_sessions"};
    int count;
    struct config_generic **settings = XP_ALL_SETTINGS(&count);

    for (int i = 0; i < count; i++)
        XP_EACH_OF (cap, caps, lengthof(caps))
            if (settings[i]->reset_source == PGC_S_CLIENT && pg_strcasecmp(settings[i]->name, *cap) == 0 &&
                pg_parameter_aclcheck(*cap, settings[i]->reset_srole, ACL_SET) != ACLCHECK_OK)
                ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
                        errmsg("permission denied to set parameter \"%s\"", *cap),
                        errdetail("It was set in the options of this connection."),
                        errhint("Connect again without it."));
}

void xp_settings_define(void)
{
    XpSettings *s = &xp_settings;

    refuse_displaced_caps();
    define_enum("xpred.engine", "Where joins run.", &s->engine, engines);
    define_enum("xpred.simd", "The widest vectors that the CPU engine uses.", &s->simd, widths);
    define_enum("xpred.cuda_schedule", "How pairs are dealt to GPU threads.", &s->cuda_schedule, schedules);
    define_int("xpred.threads", "Threads for one call; 0 picks by the cores and the job.", &s->threads, 0, 0,
               MAX_THREADS, PGC_USERSET, 0);
    define_int("xpred.max_threads", "The most threads for one call.", &s->max_threads, 16, 1, MAX_THREADS, PGC_SUSET,
               0);
    define_int("xpred.memory_limit", "Working memory of a session. Larger jobs run in passes.", &s->memory_limit_kb,
               1024 * 1024, XP_LEAST_MEMORY_KB, MAX_KILOBYTES, PGC_USERSET, GUC_UNIT_KB);
    define_int("xpred.max_memory_limit", "The most that xpred.memory_limit counts for; 0 for no cap.",
               &s->max_memory_limit_kb, 0, 0, MAX_KILOBYTES, PGC_SUSET, GUC_UNIT_KB);
    define_int("xpred.cache_size", "Prepared geometry that all sessions share; 0 for none.", &s->cache_size_kb,
               256 * 1024, 0, MAX_KILOBYTES, PGC_SUSET, GUC_UNIT_KB);
    define_int("xpred.grid_cells", "Grid cells per axis; 0 picks by the data.", &s->grid_cells, 0, 0, 65536,
               PGC_USERSET, 0);
    define_int("xpred.progress", "Time between notices of progress; 0 for none.", &s->progress_ms, 0, 0, INT_MAX,
               PGC_USERSET, GUC_UNIT_MS);
    define_int("xpred.cuda_device", "Which GPU to use.", &s->cuda_device, 0, 0, 255, PGC_USERSET, 0);
    define_int("xpred.max_gpu_sessions", "How many backends may hold a context on one GPU.", &s->max_gpu_sessions, 4, 0,
               1024, PGC_SUSET, 0);
    DefineCustomBoolVariable("xpred.filter", "Tries floating point before exact arithmetic.", NULL, &s->filter, true,
                             PGC_USERSET, 0, NULL, assign_filter, NULL);
    DefineCustomBoolVariable("xpred.enable_join", "Lets the planner run joins on xpred's engine.", NULL,
                             &s->enable_join, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
    DefineCustomBoolVariable("xpred.accelerate_postgis", "Lets it run joins on PostGIS's predicates too.", NULL,
                             &s->accelerate_postgis, false, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
    MarkGUCPrefixReserved("xpred");
}

/* A container's share of the processors, rounded up; MAX_THREADS if it has no limit. */
static int cgroup_cores(void)
{
    FILE *file = AllocateFile("/sys/fs/cgroup/cpu.max", "r");
    char line[64] = "", *rest;

    if (file && !fgets(line, sizeof line, file))
        line[0] = '\0';
    if (file)
        FreeFile(file);

    long quota = strtol(line, &rest, 10), period = strtol(rest, NULL, 10);

    return quota > 0 && period > 0 ? (int)Min((quota + period - 1) / period, MAX_THREADS) : MAX_THREADS;
}

static int allowed_cores(void)
{
    static int share;
    cpu_set_t cores;

    if (!share)
        share = cgroup_cores();
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? Min(CPU_COUNT(&cores), share) : 1;
}

int xp_settings_threads(void)
{
    int wanted = xp_settings.threads ? xp_settings.threads : allowed_cores();

    return Min(wanted, xp_settings.max_threads);
}

XpQuery xp_settings_query(const XpOp *op)
{
    XpSimd best = xp_simd_best(), asked = (XpSimd)xp_settings.simd;

    return (XpQuery){
        .op = op, .simd = asked == XP_SIMD_AUTO ? best : Min(asked, best), .grid_cells = xp_settings.grid_cells};
}
