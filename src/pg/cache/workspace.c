#include "pg/cache/workspace.h"

#include "pg/settings.h"

static XpWorkspace workspace;
static int retainers;

static void release(void *owner)
{
    XpWorkspace *work = owner;

    xp_cache_release(&work->cache);
    xp_index_clear(&work->small);
    xp_heap_clear(&work->memos);
    xp_heap_clear(&work->task.grid_heap);
}

static void drain(XpOutput *output, XpEnv *env)
{
    xp_output_deliver(env, output, workspace.sink, workspace.sink_self);
}

static void empty(XpWorkspace *work)
{
    static const XpQuery no_query;
    XpCall *call = work->call;

    xp_call_reset(call);
    *work = (XpWorkspace){.call = call, .output.drain = drain};
    xp_task_init(&work->task, &call->env, &no_query);
    xp_cache_init(&work->cache, &call->env);
    xp_heap_init(&work->memos, &call->budget);
    xp_index_init(&work->small, &call->budget);
    call->at_hand = "an argument";
    call->release = release;
    call->owner = work;
}

static void let_go(void *unused)
{
    if (--retainers == 0)
        empty(&workspace);
}

void xp_workspace_retain(MemoryContext context)
{
    MemoryContextCallback *on_reset = MemoryContextAllocZero(context, sizeof *on_reset);

    if (!workspace.call) {
        workspace.call = xp_call_create(TopMemoryContext);
        empty(&workspace);
    }
    on_reset->func = let_go;
    MemoryContextRegisterResetCallback(context, on_reset);
    retainers++;
}

XpWorkspace *xp_workspace_enter(const XpQuery *query)
{
    XpWorkspace *work = &workspace;

    if (work->busy || work->call->budget.limit != xp_settings_memory())
        empty(work);
    work->busy = true;
    work->cache.clock++;
    work->task.query = query;
    work->task.search.simd = query->simd;
    xp_heap_clear(&work->memos);
    return work;
}

void xp_workspace_shrink(XpWorkspace *work, XpSide side)
{
    xp_shapes_release(&work->scratch[side]);
    xp_task_release(&work->task);
}

void xp_workspace_yield(size_t bytes)
{
    XpWorkspace *work = &workspace;

    if (!retainers || xp_budget_left(&work->call->budget) >= bytes)
        return;
    if (!work->busy)
        xp_cache_trim(&work->cache, bytes);
    if (work->busy || xp_budget_left(&work->call->budget) < bytes)
        empty(work);
}
