#include "pg/context.h"

#include "mb/pg_wchar.h"
#include "port/pg_bitutils.h"
#include "storage/ipc.h"
#include "utils/guc.h"

#include "pg/cache_handle.h"
#include "pg/settings.h"

#define NEED_PER_BYTE 3
#define BYTES_PER_NEIGHBOUR 256 /* about what a search holds for each */

static dlist_head live_contexts = DLIST_STATIC_INIT(live_contexts);
static XpBudget backend_budget;

char *xp_key_string(const XpKey *key)
{
    if (!key->text)
        return psprintf(INT64_FORMAT, (int64)key->id);
    return pnstrdup(key->text, pg_mbcliplen(key->text, (int)key->length, Min((int)key->length, XP_KEY_SHOWN - 4)));
}

/* A guess from what was refused, and from what the largest value takes once it is decoded and indexed. */
static int hint_more_memory(size_t refused, size_t largest)
{
    const char *or_else = xp_settings.grid_cells ? ", or lower xpred.grid_cells" : "";
    size_t wanted = Max(Max(refused, xp_settings_memory()) / 2 * 3, largest * NEED_PER_BYTE) >> 20;
    unsigned long megabytes = pg_nextpower2_size_t(Max(wanted, 1));

    return xp_settings_memory_is_capped()
               ? errhint("It is capped by xpred.max_memory_limit. Ask a superuser to raise that to about %luMB%s.",
                         megabytes, or_else)
               : errhint("Raise xpred.memory_limit to about %luMB%s.", megabytes, or_else);
}

static void raise_over_limit(const XpContext *exec)
{
    const XpLargest *largest = exec->job ? xp_job_largest(exec->job) : NULL;
    const char *setting = xp_settings_memory_is_capped() ? "xpred.max_memory_limit" : "xpred.memory_limit";
    const char *culprit = exec->culprit ? exec->culprit : "the input";
    size_t own = exec->budget.used + exec->held, all = backend_budget.used;
    size_t refused = Max(backend_budget.refused, exec->budget.refused + exec->held);
    StringInfoData detail;

    if (largest && xp_settings.grid_cells && largest->bytes < exec->budget.limit / 64)
        culprit = "the grid";
    else if (largest && (size_t)xp_job_query(exec->job)->k * BYTES_PER_NEIGHBOUR > Max(largest->bytes, 1 << 20))
        culprit = psprintf("a search for k = %u neighbours", xp_job_query(exec->job)->k);
    else if (largest && largest->bytes && !exec->culprit && !xp_job_query(exec->job)->sampling)
        culprit = psprintf("the object of %s with key \"%s\"",
                           xp_query_side_name(xp_job_query(exec->job), largest->side), xp_key_string(&largest->key));
    initStringInfo(&detail);
    if (refused > exec->budget.limit)
        appendStringInfo(&detail, " At least %zuMB is needed.", (refused >> 20) + 1);
    if (largest)
        appendStringInfo(&detail, " The largest object so far takes %zu bytes as stored.", largest->bytes);
    if (all > own + backend_budget.limit / 8)
        appendStringInfo(&detail, " Other calls and open cursors of this session hold %zu bytes.", all - own);
    backend_budget.refused = 0;
    ereport(ERROR, errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
            errmsg("%s does not fit in xpred.memory_limit (%s)", culprit, GetConfigOptionByName(setting, NULL, false)),
            detail.len ? errdetail("%s", detail.data + 1) : 0, hint_more_memory(refused, largest ? largest->bytes : 0));
}

static void raise_error(XpEnv *env, XpStatus status)
{
    const XpContext *exec = env->host;

    if (status == XP_OVER_LIMIT)
        raise_over_limit(exec);
    if (status == XP_OVERFLOW)
        ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE), errmsg("value out of range: overflow"),
                errdetail("A length, area or volume is too large for double precision."));
    if (status == XP_TANGLED)
        ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
                errmsg("the result is too finely tangled to be written in double precision"),
                errhint("Move the solids nearer to the origin with ST_Translate, or weld them with xpred_repair."));
    if (status == XP_READ_FAILED)
        ereport(ERROR, errcode(ERRCODE_IO_ERROR), errmsg("could not read a temporary file of xpred"));
    if (status == XP_DEVICE_FAILED)
        ereport(ERROR, errcode(ERRCODE_SYSTEM_ERROR), errmsg("the CUDA engine failed: %s", exec->device->reason),
                errhint("With xpred.engine = auto, the join finishes on the CPU."));
    ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"),
            errdetail("xpred held %zu bytes when the system refused more.", (size_t)exec->budget.used));
}

static void report_progress(XpContext *exec)
{
    double now = xp_now_ms(), seconds = (now - exec->started_ms) / 1000;

    if (now - exec->reported_ms < xp_settings.progress_ms)
        return;
    exec->reported_ms = now;
    ereport(NOTICE, errmsg("xpred: %s, %.0f%% done after %.1f s", exec->phase,
                           exec->total > 0 ? Min(100 * exec->done / exec->total, 99) : 0, seconds));
}

static void check_interrupts(XpContext *exec)
{
    CHECK_FOR_INTERRUPTS();
    if (xp_settings.progress_ms && *exec->phase)
        report_progress(exec);
}

/* The pool's threads may be reading the stack that an error is about to unwind. */
static void poll_interrupts(XpEnv *env)
{
    if (!env->pool) {
        check_interrupts(env->host);
        return;
    }
    PG_TRY();
    {
        check_interrupts(env->host);
    }
    PG_CATCH();
    {
        xp_pool_stop(env->pool);
        PG_RE_THROW();
    }
    PG_END_TRY();
}

void xp_context_begin_phase(XpContext *exec, double total, const char *format, ...)
{
    va_list arguments;

    if (!*exec->phase)
        exec->started_ms = exec->reported_ms = xp_now_ms();
    va_start(arguments, format);
    vsnprintf(exec->phase, sizeof exec->phase, format, arguments);
    va_end(arguments);
    exec->done = 0;
    exec->total = total;
}

void xp_context_hold(XpContext *exec, ssize_t size)
{
    exec->held += size;
    backend_budget.used += size;
}

size_t xp_context_room(const XpContext *exec)
{
    return exec->held + exec->budget.used + xp_budget_left(&backend_budget);
}

static void release_all(XpContext *exec)
{
    xp_pool_stop(exec->env.pool);
    if (exec->job)
        xp_job_close(exec->job);
    if (exec->device)
        exec->device->close(exec->device);
    if (exec->release)
        exec->release(exec->owner);
    xp_cache_handle_release(exec->cache);
    xp_arena_clear(&exec->arena);
    xp_context_hold(exec, -(ssize_t)exec->held);
    exec->job = NULL;
    exec->env.arena = &exec->arena;
    exec->device = NULL;
    exec->cache = NULL;
    exec->has_tried_cache = false;
    exec->vain_lookups = 0;
    *exec->phase = '\0';
    exec->env.catcher = NULL;
    exec->budget.peak = exec->budget.refused = 0;
}

void xp_context_reset(XpContext *exec)
{
    release_all(exec);
    exec->budget.limit = backend_budget.limit = xp_settings_memory();
}

static void destroy(void *argument)
{
    XpContext *exec = argument;

    release_all(exec);
    dlist_delete(&exec->link);
}

/* A FATAL error unwinds nothing, and no thread may outlive the process's shutdown. */
static void reset_all(int code, Datum argument)
{
    dlist_iter iter;

    dlist_foreach (iter, &live_contexts)
        release_all(dlist_container(XpContext, link, iter.cur));
}

XpContext *xp_context_create(MemoryContext memory)
{
    static bool exit_hooked;
    XpContext *exec = MemoryContextAllocZero(memory, sizeof *exec);

    if (!exit_hooked)
        on_proc_exit(reset_all, 0);
    exit_hooked = true;
    exec->budget.limit = backend_budget.limit = xp_settings_memory();
    exec->budget.parent = &backend_budget;
    xp_arena_init(&exec->arena, &exec->budget);
    exec->env = (XpEnv){.arena = &exec->arena, .poll = poll_interrupts, .raise = raise_error, .host = exec};
    exec->on_reset = (MemoryContextCallback){.func = destroy, .arg = exec};
    MemoryContextRegisterResetCallback(memory, &exec->on_reset);
    dlist_push_head(&live_contexts, &exec->link);
    return exec;
}
