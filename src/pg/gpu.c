#include "pg/gpu.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "pgstat.h"
#include "storage/fd.h"
#include "storage/ipc.h"

#include "cuda/engine.h"
#include "exec/samples.h"
#include "pg/settings.h"

/* What it takes to start on this machine's GPU. All sessions share the latest measurements, in a file. */
typedef struct Costs {
    double context_ms;
    double send_ms, index_ms; /* for each primitive */
} Costs;

/* Until they have been measured. */
static const Costs cautious = {1000, 1e-4, 1e-5};

/* A load of fewer primitives tells nothing of its rate. */
#define TELLING_PRIMITIVES 50000

static int slot_file = -1;

static FILE *open_costs(const char *mode)
{
    char path[MAXPGPATH];

    snprintf(path, sizeof path, "%s/xpred_gpu_%d_costs", PG_STAT_TMP_DIR, xp_settings.cuda_device);
    return AllocateFile(path, mode);
}

static Costs read_costs(void)
{
    FILE *file = open_costs(PG_BINARY_R);
    Costs costs;
    bool is_whole = file && fread(&costs, sizeof costs, 1, file) == 1;

    if (file)
        FreeFile(file);
    return is_whole ? costs : cautious;
}

static void write_costs(Costs costs)
{
    FILE *file = open_costs(PG_BINARY_W);

    if (!file)
        return;
    fwrite(&costs, sizeof costs, 1, file);
    FreeFile(file);
}

/* A slot is a lock on a file. That needs no shared memory, and so no preloading, and it ends with the process. */
static bool take_slot(char *reason)
{
    for (int slot = 0; slot < xp_settings.max_gpu_sessions; slot++) {
        char path[MAXPGPATH];

        snprintf(path, sizeof path, "%s/xpred_gpu_%d_slot_%d", PG_STAT_TMP_DIR, xp_settings.cuda_device, slot);
        slot_file = BasicOpenFile(path, O_RDWR | O_CREAT | O_CLOEXEC);
        if (slot_file < 0) {
            snprintf(reason, XP_REASON_SIZE, "could not open \"%s\": %m", path);
            return false;
        }
        if (flock(slot_file, LOCK_EX | LOCK_NB) == 0) {
            ReserveExternalFD();
            return true;
        }
        close(slot_file);
        slot_file = -1;
    }
    snprintf(reason, XP_REASON_SIZE, "no slot on GPU %d is free (xpred.max_gpu_sessions is %d)",
             xp_settings.cuda_device, xp_settings.max_gpu_sessions);
    return false;
}

static void detach(void)
{
    xp_cuda_leave();
    if (slot_file >= 0) {
        close(slot_file);
        ReleaseExternalFD();
    }
    slot_file = -1;
}

static void detach_at_exit(int code, Datum argument)
{
    if (!xp_cuda_engines_open())
        detach();
}

bool xp_gpu_attach(char *reason)
{
    static bool has_exit_hook;
    double start = xp_now_ms();
    XpGpuInfo info;

    if (xp_cuda.context && xp_cuda.ordinal == xp_settings.cuda_device && !xp_cuda_is_spoiled())
        return true;
    if (xp_cuda_engines_open()) {
        snprintf(reason, XP_REASON_SIZE, "another join of this session still holds GPU %d", xp_cuda.ordinal);
        return false;
    }
    detach();
    if (!has_exit_hook)
        on_proc_exit(detach_at_exit, 0);
    has_exit_hook = true;
    if (xp_cuda_describe(xp_settings.cuda_device, &info, reason) && take_slot(reason) &&
        xp_cuda_attach(xp_settings.cuda_device, reason)) {
        Costs costs = read_costs();

        costs.context_ms = xp_now_ms() - start;
        write_costs(costs);
        return true;
    }
    detach();
    return false;
}

static double cost_ms(const XpDeviceLoad *load, size_t primitives)
{
    Costs costs = read_costs();

    return (xp_cuda.context ? 0 : costs.context_ms) + costs.send_ms * (double)xp_cuda_missing_primitives(load) +
           costs.index_ms * (double)primitives;
}

static void note_load(XpLoadTimes times)
{
    if (times.indexed < TELLING_PRIMITIVES)
        return;

    Costs costs = read_costs();

    costs.index_ms = times.index_ms / (double)times.indexed;
    if (times.sent >= TELLING_PRIMITIVES)
        costs.send_ms = times.send_ms / (double)times.sent;
    write_costs(costs);
}

static XpDevice *take(void *self)
{
    XpGpuChoice *choice = self;
    XpContext *exec = choice->exec;

    *choice->reason = '\0';
    choice->is_refused = !exec->device && !xp_gpu_attach(choice->reason);
    if (!exec->device && !choice->is_refused)
        exec->device = xp_cuda_engine_create(&exec->env, (XpCudaOptions){(XpSchedule)xp_settings.cuda_schedule,
                                                                         xp_job_threads(exec->job),
                                                                         xp_job_query(exec->job)->build_side == XP_B,
                                                                         xp_settings.engine == XP_ENGINE_CUDA,
                                                                         (size_t)xp_settings.cache_size_kb * 1024});
    return exec->device;
}

static void explain(const XpQuery *query, char *reason)
{
    if (xp_device_can_search(query))
        strlcpy(reason, "the job is too small to repay a GPU", XP_REASON_SIZE);
    else if (query->sampling && query->sampling->estimation)
        strlcpy(reason, "an estimate from so many samples, or for so many cells, runs on the CPU", XP_REASON_SIZE);
    else if (query->sampling || query->lacks_b)
        strlcpy(reason, "this function runs on the CPU", XP_REASON_SIZE);
    else if (!xp_filtering())
        strlcpy(reason, "with xpred.filter off, this search runs on the CPU", XP_REASON_SIZE);
    else if (query->k)
        strlcpy(reason, "the search for so many neighbours runs on the CPU", XP_REASON_SIZE);
    else
        snprintf(reason, XP_REASON_SIZE, "the %s of %s runs on the CPU", query->op->name,
                 query->space.dims == 2 ? "polygons" : "solids");
}

void xp_gpu_begin_probing(XpGpuChoice *choice)
{
    XpJob *job = choice->exec->job;
    bool is_required = xp_settings.engine == XP_ENGINE_CUDA;
    bool is_offered = xp_settings.engine != XP_ENGINE_CPU && !choice->is_refused;

    if (is_required && !xp_gpu_attach(choice->reason))
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("the CUDA engine is not available: %s", choice->reason),
                errhint("With xpred.engine = auto, the join runs on the CPU."));
    if (is_offered && !choice->exec->device)
        explain(xp_job_query(job), choice->reason);
    xp_job_begin_probing(job, (XpDeviceOffer){is_offered ? take : NULL, choice, is_required, cost_ms, note_load});
}
