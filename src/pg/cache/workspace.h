/*
 * What all the value functions of a backend work in: one set of scratch, and one cache of large arguments. So a mesh
 * that the filters of many partitions test is decoded, and held, once.
 *
 * A value function calls no other, and starts no job, so only one uses the workspace at a time. It is emptied when the
 * last call site has gone.
 */
#ifndef XP_PG_CACHE_WORKSPACE_H
#define XP_PG_CACHE_WORKSPACE_H

#include "pg/cache/cache.h"

#include "algo/sheet/plan_search.h"

typedef struct XpWorkspace {
    XpContext *exec;
    XpDecoder decoder;
    XpWorker worker;
    XpPlanSearch plan_search;
    XpCache cache;
    XpChunk scratch[2]; /* an object for each side */
    XpArena prepared;   /* what is built on those */
    XpBuildSide small;  /* of a value that is not cached */
    XpOutput output;
    XpSink sink;
    bool busy; /* still set at the next use if an error left things half done */
} XpWorkspace;

/* Keeps the workspace's contents until that context is reset. */
void xp_workspace_retain(MemoryContext context);

/* Starts a use of it, which ends when `busy` is cleared. */
XpWorkspace *xp_workspace_enter(XpSimd simd);

/* Frees a side's chunk, and all other scratch, which one large value has grown. */
void xp_workspace_shrink(XpWorkspace *work, XpSide side);

/* Between uses: frees what it must and can, to leave so many bytes of the backend's budget to another call. */
void xp_workspace_yield(size_t bytes);

#endif
