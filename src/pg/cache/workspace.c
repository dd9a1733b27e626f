#include "pg/cache/workspace.h"

#include "pg/input/cache_key.h"
#include "pg/settings.h"

static XpWorkspace workspace;
static int retainers;

static void release(void *owner)
{
    XpWorkspace *work = owner;

    xp_cache_release(&work->cache);
    xp_build_clear(&work->small);
    xp_arena_clear(&work->prepared);
    xp_arena_clear(&work->worker.scratch);
}

static void drain(XpOutput *output, XpEnv *env)
{
    xp_output_deliver(env, output, &workspace.sink);
}

static void empty(XpWorkspace *work)
{
    XpContext *exec = work->exec;

    xp_context_reset(exec);
    *work =
        (XpWorkspace){.exec = exec, .decoder.env = &exec->env, .plan_search.env = &exec->env, .output.drain = drain};
    xp_worker_init(&work->worker, &exec->env);
    xp_cache_init(&work->cache, &exec->env);
    xp_arena_init(&work->prepared, &exec->budget);
    xp_build_init(&work->small, &exec->budget);
    exec->culprit = "an argument";
    exec->release = release;
    exec->owner = work;
}

static void drop_retainer(void *unused)
{
    if (--retainers == 0)
        empty(&workspace);
}

void xp_workspace_retain(MemoryContext context)
{
    MemoryContextCallback *on_reset = MemoryContextAllocZero(context, sizeof *on_reset);

    if (!workspace.exec) {
        workspace.exec = xp_context_create(TopMemoryContext);
        empty(&workspace);
    }
    on_reset->func = drop_retainer;
    MemoryContextRegisterResetCallback(context, on_reset);
    retainers++;
}

XpWorkspace *xp_workspace_enter(XpSimd simd)
{
    XpWorkspace *work = &workspace;

    if (work->busy || work->exec->budget.limit != xp_settings_memory() || xp_has_lost_cache(work->exec))
        empty(work);
    work->busy = true;
    work->cache.clock++;
    work->worker.search.simd = simd;
    xp_arena_clear(&work->prepared);
    return work;
}

void xp_workspace_shrink(XpWorkspace *work, XpSide side)
{
    xp_chunk_release(&work->scratch[side]);
    xp_decoder_release(&work->decoder);
    xp_worker_release(&work->worker);
}

void xp_workspace_yield(size_t bytes)
{
    XpWorkspace *work = &workspace;

    if (!retainers || xp_budget_left(&work->exec->budget) >= bytes)
        return;
    if (!work->busy)
        xp_cache_trim(&work->cache, bytes);
    if (work->busy || xp_budget_left(&work->exec->budget) < bytes)
        empty(work);
}
