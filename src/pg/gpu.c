#include "pg/gpu.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "pgstat.h"
#include "storage/fd.h"

#include "cuda/engine.h"
#include "pg/settings.h"

/*
 * The CPU engine joins some 250 MB a second on each thread. A GPU is taken only for a job that would keep the CPU busy
 * for longer than this, to repay the making of a context, or the copies if there is one already.
 */
#define CPU_BYTES_PER_SECOND 250e6
#define SECONDS_TO_REPAY_CONTEXT 1.0
#define SECONDS_TO_REPAY_COPIES 0.1

static int slot_file = -1;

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
    xp_cuda_detach();
    if (slot_file >= 0) {
        close(slot_file);
        ReleaseExternalFD();
    }
    slot_file = -1;
}

bool xp_gpu_attach(char *reason)
{
    XpGpuInfo info;

    if (xp_cuda.context && xp_cuda.ordinal == xp_settings.cuda_device && !xp_cuda_is_spoiled())
        return true;
    if (xp_cuda_engines_open()) {
        snprintf(reason, XP_REASON_SIZE, "another join of this session still holds GPU %d", xp_cuda.ordinal);
        return false;
    }
    detach();
    if (xp_cuda_describe(xp_settings.cuda_device, &info, reason) && take_slot(reason) &&
        xp_cuda_attach(xp_settings.cuda_device, reason))
        return true;
    detach();
    return false;
}

static bool repays(double bytes, char *reason)
{
    double seconds = bytes / CPU_BYTES_PER_SECOND / xp_settings_threads();

    if (seconds >= (xp_cuda.context ? SECONDS_TO_REPAY_COPIES : SECONDS_TO_REPAY_CONTEXT))
        return true;
    strlcpy(reason, "the job is too small to repay a GPU", XP_REASON_SIZE);
    return false;
}

void xp_gpu_choose(XpContext *exec, const XpQuery *query, double bytes, char *reason)
{
    bool required = xp_settings.engine == XP_ENGINE_CUDA;

    if (xp_settings.engine == XP_ENGINE_CPU || !(required || repays(bytes, reason)))
        return;
    if (!xp_gpu_attach(reason)) {
        if (required)
            ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                    errmsg("the CUDA engine is not available: %s", reason),
                    errhint("With xpred.engine = auto, the join runs on the CPU."));
    } else if (query->op->rank_order) {
        strlcpy(reason, "the search for nearest neighbours runs on the CPU", XP_REASON_SIZE);
    } else if (xp_query_access(query) == XP_BY_BOXES || xp_op_is_alone(query->op)) {
        snprintf(reason, XP_REASON_SIZE, "the %s of %s runs on the CPU", query->op->name,
                 query->space.dims == 2 ? "polygons" : "solids");
    } else {
        exec->device = xp_cuda_engine_create(&exec->env, (XpCudaOptions){(XpSchedule)xp_settings.cuda_schedule,
                                                                         xp_job_threads(exec->job),
                                                                         query->build_side == XP_B, required});
    }
}
