#include "pg/context.h"

#include "mb/pg_wchar.h"
#include "storage/ipc.h"
#include "utils/guc.h"

#include "pg/settings.h"

static dlist_head live_calls = DLIST_STATIC_INIT(live_calls);
static XpBudget backend_budget;

char *xp_key_string(const XpKey *key)
{
    if (!key->text)
        return psprintf(INT64_FORMAT, (int64)key->id);
    return pnstrdup(key->text, pg_mbcliplen(key->text, (int)key->length, Min((int)key->length, XP_KEY_SHOWN - 4)));
}

static int hint_more_memory(void)
{
    const char *or_else = xp_settings.grid_cells ? ", or lower xpred.grid_cells" : "";

    return xp_settings_memory_is_capped()
               ? errhint("It is capped by xpred.max_memory_limit. Ask a superuser to raise that%s.", or_else)
               : errhint("Raise xpred.memory_limit%s.", or_else);
}

static void raise_over_limit(const XpCall *call)
{
    const XpLargest *largest = call->job ? xp_job_largest(call->job) : NULL;
    const char *setting = xp_settings_memory_is_capped() ? "xpred.max_memory_limit" : "xpred.memory_limit";
    const char *culprit = call->at_hand ? call->at_hand : "the input";
    size_t own = call->budget.used + call->held, all = backend_budget.used;
    StringInfoData detail;

    if (largest && xp_settings.grid_cells && largest->bytes < call->budget.limit / 64)
        culprit = "the grid";
    else if (largest && largest->bytes && !call->at_hand)
        culprit = psprintf("the object of %c with key \"%s\"", 'a' + largest->side, xp_key_string(&largest->key));
    initStringInfo(&detail);
    if (largest)
        appendStringInfo(&detail, " The largest object so far takes %zu bytes as stored.", largest->bytes);
    if (all > own + backend_budget.limit / 8)
        appendStringInfo(&detail, " Other calls and open cursors of this session hold %zu bytes.", all - own);
    ereport(ERROR, errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
            errmsg("%s does not fit in xpred.memory_limit (%s)", culprit, GetConfigOptionByName(setting, NULL, false)),
            detail.len ? errdetail("%s", detail.data + 1) : 0, hint_more_memory());
}

static void raise_error(XpEnv *env, XpStatus status)
{
    const XpCall *call = env->host;

    if (status == XP_OVER_LIMIT)
        raise_over_limit(call);
    if (status == XP_OVERFLOW)
        ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE), errmsg("value out of range: overflow"),
                errdetail("A length, area or volume is too large for double precision."));
    if (status == XP_DEVICE_FAILED)
        ereport(ERROR, errcode(ERRCODE_SYSTEM_ERROR), errmsg("the CUDA engine failed: %s", call->device->reason),
                errhint("With xpred.engine = auto, the join finishes on the CPU."));
    ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"),
            errdetail("xpred held %zu bytes when the system refused more.", (size_t)call->budget.used));
}

static void report_progress(XpCall *call)
{
    double now = xp_now_ms(), seconds = (now - call->started_ms) / 1000;

    if (now - call->reported_ms < xp_settings.progress_ms)
        return;
    call->reported_ms = now;
    ereport(NOTICE, errmsg("xpred: %s, %.0f%% done after %.1f s", call->phase,
                           call->total > 0 ? Min(100 * call->done / call->total, 99) : 0, seconds));
}

static void poll_interrupts(XpEnv *env)
{
    XpCall *call = env->host;

    CHECK_FOR_INTERRUPTS();
    if (xp_settings.progress_ms && call->phase)
        report_progress(call);
}

void xp_call_begin_phase(XpCall *call, const char *phase, double total)
{
    if (!call->phase)
        call->started_ms = call->reported_ms = xp_now_ms();
    call->phase = phase;
    call->done = 0;
    call->total = total;
}

void xp_call_hold(XpCall *call, ssize_t size)
{
    call->held += size;
    backend_budget.used += size;
}

size_t xp_call_room(const XpCall *call)
{
    return call->held + call->budget.used + xp_budget_left(&backend_budget);
}

static void release_all(XpCall *call)
{
    xp_pool_stop(call->pool);
    if (call->job)
        xp_job_close(call->job);
    if (call->device)
        call->device->close(call->device);
    if (call->release)
        call->release(call->owner);
    xp_heap_clear(&call->heap);
    xp_call_hold(call, -(ssize_t)call->held);
    call->job = NULL;
    call->pool = NULL;
    call->device = NULL;
    call->phase = NULL;
    call->env.catcher = NULL;
    call->budget.peak = 0;
}

void xp_call_reset(XpCall *call)
{
    release_all(call);
    call->budget.limit = backend_budget.limit = xp_settings_memory();
}

static void destroy(void *argument)
{
    XpCall *call = argument;

    release_all(call);
    dlist_delete(&call->link);
}

/* A FATAL error unwinds nothing, and no thread may outlive the process's shutdown. */
static void reset_all(int code, Datum argument)
{
    dlist_iter iter;

    dlist_foreach (iter, &live_calls)
        release_all(dlist_container(XpCall, link, iter.cur));
}

XpCall *xp_call_create(MemoryContext context)
{
    static bool exit_hooked;
    XpCall *call = MemoryContextAllocZero(context, sizeof *call);

    if (!exit_hooked)
        on_proc_exit(reset_all, 0);
    exit_hooked = true;
    call->budget.limit = backend_budget.limit = xp_settings_memory();
    call->budget.parent = &backend_budget;
    xp_heap_init(&call->heap, &call->budget);
    call->env = (XpEnv){.heap = &call->heap, .poll = poll_interrupts, .raise = raise_error, .host = call};
    call->on_reset = (MemoryContextCallback){.func = destroy, .arg = call};
    MemoryContextRegisterResetCallback(context, &call->on_reset);
    dlist_push_head(&live_calls, &call->link);
    return call;
}
