#include "pg/input/naming.h"

#include <dlfcn.h>
#include <sys/stat.h>

#include "access/detoast.h"
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/toast_internals.h"
#include "access/xact.h"
#include "catalog/pg_am.h"
#include "storage/fd.h"
#include "storage/pg_shmem.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "pg/input/detoast.h"
#include "pg/rows.h"
#include "pg/settings.h"

#include "exec/cached.h"

/* PostgreSQL leaves this out of backups, and removes it when it starts. */
#define TEMPORARY_FILES "base/" PG_TEMP_FILES_DIR
#define FOLDER TEMPORARY_FILES "/" PG_TEMP_FILE_PREFIX "_xpred"

/*
 * Filling must not slow a call much. So one adds only so many bytes of values, and some more for each that it finds.
 * In 2D, where decoding is little more than copying, filling is the dearer by comparison.
 */
#define FIRST_ALLOWANCE (128 << 20)
#define EARNED_PER_BYTE 16
#define PRICE_IN_2D 8

#define SPARSE_LOOKUPS 16

static uint64 library;

void xp_naming_install(void)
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
    uint64 edition = xp_hash(xp_hash(library, PgStartTime), ((const PGShmemHeader *)UsedShmemSegAddr)->dsm_control);
    XpSharedCache *cache = xp_shared_open(FOLDER, edition);

    if (cache)
        return cache;
    MakePGDirectory(TEMPORARY_FILES);
    MakePGDirectory(FOLDER);
    return xp_shared_open(FOLDER, edition);
}

static XpSharedCache *cache_of(XpContext *exec)
{
    if (exec->has_tried_cache)
        return exec->cache;
    exec->has_tried_cache = true;
    exec->cache_checked = GetCurrentStatementStartTimestamp();
    exec->cache_allowance = FIRST_ALLOWANCE;
    if (xp_settings.cache_size_kb && (exec->cache = open_cache()))
        xp_shared_limit(exec->cache, (size_t)xp_settings.cache_size_kb * 1024);
    return exec->cache;
}

bool xp_has_lost_cache(XpContext *exec)
{
    if (!exec->cache || exec->cache_checked == GetCurrentStatementStartTimestamp())
        return false;
    if (!xp_shared_is_intact(exec->cache))
        return true;
    exec->cache_checked = GetCurrentStatementStartTimestamp();
    return false;
}

static bool read_name(Relation toast, Oid id, XpValueName *name)
{
    Relation *indexes;
    int count, valid = toast_open_indexes(toast, AccessShareLock, &indexes, &count);
    ScanKeyData key;

    ScanKeyInit(&key, 1, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(id));

    XP_TOAST_SNAPSHOT(snapshot);
    SysScanDesc scan = systable_beginscan_ordered(toast, indexes[valid], snapshot, 1, &key);
    HeapTuple chunk = systable_getnext_ordered(scan, ForwardScanDirection);

    if (chunk)
        *name = (XpValueName){{MyDatabaseId, RelationGetRelid(toast)},
                              id,
                              {toast->rd_rel->relfilenode, HeapTupleHeaderGetRawXmin(chunk->t_data),
                               ItemPointerGetBlockNumber(&chunk->t_self), ItemPointerGetOffsetNumber(&chunk->t_self)}};
    systable_endscan_ordered(scan);
    toast_close_indexes(indexes, count, AccessShareLock);
    return chunk;
}

bool xp_name_value(XpContext *exec, Datum geometry, XpSharedKey *key)
{
    struct varatt_external pointer;

    if (!VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(geometry)) || !cache_of(exec))
        return false;
    VARATT_EXTERNAL_GET_POINTER(pointer, DatumGetPointer(geometry));

    Relation toast = table_open(pointer.va_toastrelid, AccessShareLock);
    bool has_name = toast->rd_rel->relam == HEAP_TABLE_AM_OID && read_name(toast, pointer.va_valueid, &key->name);

    table_close(toast, AccessShareLock);
    key->cache = exec->cache;
    return has_name;
}

bool xp_find_named(XpContext *exec, Datum geometry, const XpSpace *space, XpRole role, XpNamedValue *value)
{
    double size = (double)xp_expanded_size(geometry);

    if (xp_cached_find(value, space, role)) {
        exec->cache_allowance += EARNED_PER_BYTE * size;
        return true;
    }
    if (exec->cache_allowance <= 0 || xp_shared_is_full(exec->cache))
        return false;
    exec->cache_allowance -= size * (space->dims == 2 ? PRICE_IN_2D : 1);
    return true;
}

bool xp_find_scanned(XpContext *exec, Datum geometry, const XpSpace *space, XpRole role, XpNamedValue *value)
{
    if (!VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(geometry)))
        return false;

    bool is_tried = exec->vain_lookups < SPARSE_LOOKUPS || exec->vain_lookups % SPARSE_LOOKUPS == 0;
    bool is_named =
        is_tried && xp_name_value(exec, geometry, &value->key) && xp_find_named(exec, geometry, space, role, value);

    exec->vain_lookups = is_named ? 0 : exec->vain_lookups + 1;
    return is_named;
}

XpErrorKind xp_header_of(XpContext *exec, Datum geometry, XpHeader *header)
{
    XpSharedKey key;

    if (xp_name_value(exec, geometry, &key) && xp_cached_header(key, header))
        return XP_NO_ERROR;

    struct varlena *value = xp_detoast(&exec->env, geometry);
    XpErrorKind error = xp_read_header(VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value), header);

    xp_detoast_free(value, geometry);
    return error;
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

    if (cache)
        xp_shared_limit(cache, 0);
    xp_shared_close(cache);
    PG_RETURN_VOID();
}
