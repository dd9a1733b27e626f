#include "pg/input/cache_key.h"

#include "access/detoast.h"
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relscan.h"
#include "access/table.h"
#include "access/toast_internals.h"
#include "access/xact.h"
#include "catalog/pg_am.h"
#include "storage/bufmgr.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "pg/cache_handle.h"
#include "pg/input/detoast.h"
#include "pg/settings.h"

#include "exec/cached.h"

/*
 * Filling must not slow a call much. So one adds only so many bytes of values, and some more for each that it finds.
 * In 2D, where decoding is little more than copying, filling is the dearer by comparison.
 */
#define FIRST_ALLOWANCE (128 << 20)
#define EARNED_PER_BYTE 16
#define PRICE_IN_2D 8

#define SPARSE_LOOKUPS 16
#define RECENT_NAMES 4096

static XpSharedCache *cache_of(XpContext *exec)
{
    if (exec->has_tried_cache)
        return exec->cache;
    exec->has_tried_cache = true;
    exec->cache_checked = GetCurrentStatementStartTimestamp();
    exec->cache_allowance = FIRST_ALLOWANCE;
    if (xp_settings.cache_size_kb && (exec->cache = xp_cache_handle_acquire()))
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

/* A value that was named lately, and the buffer that then had its first chunk. */
typedef struct Recent {
    XpValueName name;
    Buffer buffer;
} Recent;

enum { STAMP_FILE, STAMP_XMIN, STAMP_BLOCK, STAMP_OFFSET };

/* An id is not given out again while a chunk has it, even a dead one. So if that chunk is still there, the name holds.
 */
static bool is_still_named(Relation toast, Oid id, const Recent *recent)
{
    const uint32 *stamp = recent->name.stamp;
    bool is_null, is_there = false;

    if (recent->name.id != id || recent->name.table[1] != RelationGetRelid(toast) ||
        stamp[STAMP_FILE] != toast->rd_rel->relfilenode ||
        !ReadRecentBuffer(XP_FILE_OF(toast), MAIN_FORKNUM, stamp[STAMP_BLOCK], recent->buffer))
        return false;
    LockBuffer(recent->buffer, BUFFER_LOCK_SHARE);

    Page page = BufferGetPage(recent->buffer);
    ItemId item = stamp[STAMP_OFFSET] <= PageGetMaxOffsetNumber(page) ? PageGetItemId(page, stamp[STAMP_OFFSET]) : NULL;

    if (item && ItemIdIsNormal(item)) {
        HeapTupleData chunk = {.t_len = ItemIdGetLength(item), .t_data = (HeapTupleHeader)PageGetItem(page, item)};

        is_there = HeapTupleHeaderGetRawXmin(chunk.t_data) == stamp[STAMP_XMIN] &&
                   DatumGetObjectId(heap_getattr(&chunk, 1, toast->rd_att, &is_null)) == id;
    }
    UnlockReleaseBuffer(recent->buffer);
    return is_there;
}

static bool read_name(Relation toast, Oid id, Recent *recent)
{
    Relation *indexes;
    int count, valid = toast_open_indexes(toast, AccessShareLock, &indexes, &count);
    ScanKeyData key;

    ScanKeyInit(&key, 1, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(id));

    XP_TOAST_SNAPSHOT(snapshot);
    SysScanDesc scan = systable_beginscan_ordered(toast, indexes[valid], snapshot, 1, &key);
    HeapTuple chunk = systable_getnext_ordered(scan, ForwardScanDirection);

    if (chunk) {
        recent->buffer = ((BufferHeapTupleTableSlot *)scan->slot)->buffer;
        recent->name =
            (XpValueName){{MyDatabaseId, RelationGetRelid(toast)},
                          id,
                          {toast->rd_rel->relfilenode, HeapTupleHeaderGetRawXmin(chunk->t_data),
                           ItemPointerGetBlockNumber(&chunk->t_self), ItemPointerGetOffsetNumber(&chunk->t_self)}};
    }
    systable_endscan_ordered(scan);
    toast_close_indexes(indexes, count, AccessShareLock);
    return chunk;
}

bool xp_name_value(XpContext *exec, Datum geometry, XpSharedKey *key)
{
    static Recent recents[RECENT_NAMES];
    struct varatt_external pointer;

    if (!VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(geometry)) || !cache_of(exec))
        return false;
    VARATT_EXTERNAL_GET_POINTER(pointer, DatumGetPointer(geometry));

    Relation toast = table_open(pointer.va_toastrelid, AccessShareLock);
    Recent *recent = &recents[pointer.va_valueid % RECENT_NAMES];
    bool has_name = toast->rd_rel->relam == HEAP_TABLE_AM_OID &&
                    (is_still_named(toast, pointer.va_valueid, recent) || read_name(toast, pointer.va_valueid, recent));

    table_close(toast, NoLock);
    key->name = recent->name;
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
