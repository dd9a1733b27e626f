#include "pg/join/stats.h"

static XpJoinStats latest;

XpJoinStats xp_stats_publish(const XpContext *exec, double started_ms, const char *reason)
{
    const XpDevice *device = exec->device;

    latest = (XpJoinStats){.job = xp_job_stats(exec->job),
                           .simd = xp_job_query(exec->job)->simd,
                           .peak_bytes = exec->budget.peak,
                           .total_ms = xp_now_ms() - started_ms};
    latest.on_cuda = device && !device->failed && device->answered > device->declined;
    if (device && !latest.on_cuda)
        reason = device->failed ? device->reason : "the GPU left most of the search to the CPU";
    strlcpy(latest.reason, reason, sizeof latest.reason);
    for (int phase = 0; device && phase < XP_DEVICE_PHASES; phase++)
        latest.device_ms[phase] = (double)device->nanoseconds[phase] / 1e6;
    return latest;
}

const XpJoinStats *xp_stats_latest(void)
{
    return latest.job.passes ? &latest : NULL;
}
