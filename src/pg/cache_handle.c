#include "pg/rows.h"

#include <dlfcn.h>
#include <sys/stat.h>

#include "access/xact.h"
#include "storage/fd.h"
#include "storage/ipc.h"
#include "storage/pg_shmem.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"

#include "pg/cache_handle.h"

/* PostgreSQL leaves this out of backups, and removes it when it starts. */
#define TEMPORARY_FILES "base/" PG_TEMP_FILES_DIR
#define FOLDER TEMPORARY_FILES "/" PG_TEMP_FILE_PREFIX "_xpred"

#define IDLE_MS 10000

static XpSharedCache *_Atomic kept;
static XpSharedCache *_Atomic unmapped; /* by the timer, and yet to be freed */
static uint64 library;

void xp_cache_handle_install(void)
{
    Dl_info self;
    struct stat file;

    if (dladdr(&library, &self) && stat(self.dli_fname, &file) == 0)
        library = xp_hash(xp_hash(file.st_ino, file.st_size), file.st_mtime);
}

/*
 * Entries hold for one build of the library, and one life of the server, since ids may be used again after a crash.
 * The handle of its dynamic shared memory is drawn afresh for each.
 */
static XpSharedCache *open_cache(void)
{
    uint64 generation = xp_hash(xp_hash(library, PgStartTime), ((const PGShmemHeader *)UsedShmemSegAddr)->dsm_control);
    XpSharedCache *cache = xp_shared_open(FOLDER, generation);

    if (cache)
        return cache;
    MakePGDirectory(TEMPORARY_FILES);
    MakePGDirectory(FOLDER);
    return xp_shared_open(FOLDER, generation);
}

static void close_kept(void)
{
    xp_shared_close(atomic_exchange(&kept, NULL));
    xp_shared_close(atomic_exchange(&unmapped, NULL));
}

/* In a signal handler. */
static void unmap_kept(void)
{
    XpSharedCache *cache = atomic_exchange(&kept, NULL);

    if (cache) {
        xp_shared_unmap(cache);
        unmapped = cache;
    }
}

/* An error that reaches the client stops every timer. */
static void close_on_abort(XactEvent event, void *unused)
{
    if (event == XACT_EVENT_ABORT)
        close_kept();
}

static void close_on_subabort(SubXactEvent event, SubTransactionId own, SubTransactionId parent, void *unused)
{
    if (event == SUBXACT_EVENT_ABORT_SUB)
        close_kept();
}

XpSharedCache *xp_cache_handle_acquire(void)
{
    XpSharedCache *cache = atomic_exchange(&kept, NULL);

    if (cache && xp_shared_reopen(cache))
        return cache;
    xp_shared_close(cache);
    return open_cache();
}

void xp_cache_handle_release(XpSharedCache *cache)
{
    static TimeoutId timer;

    if (!cache)
        return;
    if (proc_exit_inprogress || !IsTransactionState()) {
        xp_shared_close(cache);
        return;
    }
    if (!timer) {
        timer = RegisterTimeout(USER_TIMEOUT, unmap_kept);
        RegisterXactCallback(close_on_abort, NULL);
        RegisterSubXactCallback(close_on_subabort, NULL);
    }
    close_kept();
    kept = cache;
    enable_timeout_after(timer, IDLE_MS);
}

PG_FUNCTION_INFO_V1(xpred_cache);
Datum xpred_cache(PG_FUNCTION_ARGS)
{
    XpSharedCache *cache = open_cache();
    XpSharedStats stats = cache ? xp_shared_stats(cache) : (XpSharedStats){0};
    uint64 figures[] = {stats.objects, stats.bytes, stats.hits, stats.misses, stats.evictions};
    XpTuple tuple = {0};

    xp_shared_close(cache);
    XP_EACH_OF (figure, figures, lengthof(figures))
        xp_put(&tuple, Int64GetDatum((int64)*figure), false);
    return xp_tuple_return(fcinfo, &tuple);
}

PG_FUNCTION_INFO_V1(xpred_cache_reset);
Datum xpred_cache_reset(PG_FUNCTION_ARGS)
{
    XpSharedCache *cache = open_cache();

    close_kept();
    if (cache)
        xp_shared_limit(cache, 0);
    xp_shared_close(cache);
    PG_RETURN_VOID();
}
