#include "pg/input/detoast.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/toast_compression.h"

#include "io/pglz.h"

XpStoredValue xp_stored_open(Datum geometry)
{
    struct varlena *value = (struct varlena *)DatumGetPointer(geometry);
    struct varatt_external pointer;

    if (xp_is_plain(geometry))
        return (XpStoredValue){value, false, VARSIZE_ANY_EXHDR(value), 0};
    if (VARATT_IS_EXTERNAL_ONDISK(value)) {
        VARATT_EXTERNAL_GET_POINTER(pointer, value);
        if (!VARATT_EXTERNAL_IS_COMPRESSED(pointer))
            return (XpStoredValue){value, false, pointer.va_rawsize - VARHDRSZ, 0};
        if (VARATT_EXTERNAL_GET_COMPRESS_METHOD(pointer) == TOAST_PGLZ_COMPRESSION_ID)
            return (XpStoredValue){value, false, pointer.va_rawsize - VARHDRSZ, VARATT_EXTERNAL_GET_EXTSIZE(pointer)};
    } else if (VARATT_IS_COMPRESSED(value) &&
               VARDATA_COMPRESSED_GET_COMPRESS_METHOD(value) == TOAST_PGLZ_COMPRESSION_ID) {
        return (XpStoredValue){value, false, VARDATA_COMPRESSED_GET_EXTSIZE(value), VARSIZE(value) - VARHDRSZ};
    }
    value = detoast_attr(value);
    return (XpStoredValue){value, true, VARSIZE_ANY_EXHDR(value), 0};
}

/* Fetches the chunks straight into place. The callee writes only after what it takes for a header. */
static void fetch(struct varlena *value, int32 size, char *to)
{
    struct varatt_external pointer;

    VARATT_EXTERNAL_GET_POINTER(pointer, value);

    Relation toast = table_open(pointer.va_toastrelid, AccessShareLock);

    table_relation_fetch_toast_slice(toast, pointer.va_valueid, size, 0, size, (struct varlena *)(to - VARHDRSZ));
    table_close(toast, AccessShareLock);
}

void xp_stored_take(XpStoredValue stored, char *to)
{
    uint32 size = stored.packed_size ? stored.packed_size : stored.size;

    if (VARATT_IS_EXTERNAL(stored.value))
        fetch(stored.value, (int32)size, to);
    else
        memcpy(to, VARDATA_ANY(stored.value), size);
    if (stored.is_copy)
        pfree(stored.value);
}

static struct varlena *allocate(size_t size)
{
    struct varlena *value = palloc_extended(VARHDRSZ + size + XP_PGLZ_SLACK, MCXT_ALLOC_HUGE);

    SET_VARSIZE(value, VARHDRSZ + size);
    return value;
}

XpStoredGeometry xp_fetch_packed(Datum geometry)
{
    if (toast_get_compression_id((struct varlena *)DatumGetPointer(geometry)) != TOAST_PGLZ_COMPRESSION_ID)
        return (XpStoredGeometry){0};

    XpStoredValue stored = xp_stored_open(geometry);
    char *bytes = VARDATA(allocate(stored.packed_size));

    xp_stored_take(stored, bytes);
    return (XpStoredGeometry){bytes, stored.size, stored.packed_size};
}

struct varlena *xp_expand_packed(XpEnv *env, XpStoredGeometry packed)
{
    struct varlena *expanded = allocate(packed.size);

    if (!xp_pglz_expand(env, packed.bytes, packed.packed_size, VARDATA(expanded), packed.size))
        SET_VARSIZE(expanded, VARHDRSZ);
    pfree((char *)packed.bytes - VARHDRSZ);
    return expanded;
}

struct varlena *xp_detoast(XpEnv *env, Datum geometry)
{
    XpStoredValue stored = xp_stored_open(geometry);

    if (xp_is_plain(PointerGetDatum(stored.value)))
        return stored.value;

    struct varlena *taken = allocate(stored.packed_size ? stored.packed_size : stored.size);

    xp_stored_take(stored, VARDATA(taken));
    return stored.packed_size
               ? xp_expand_packed(env, (XpStoredGeometry){VARDATA(taken), stored.size, stored.packed_size})
               : taken;
}

XpBox xp_extent_of(XpEnv *env, Datum geometry)
{
    struct varlena *value = xp_detoast(env, geometry);
    XpBox extent = xp_read_extent(env, VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value));

    xp_detoast_free(value, geometry);
    return extent;
}
