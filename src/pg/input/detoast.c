#include "pg/input/detoast.h"

#include "access/toast_compression.h"

#include "io/pglz.h"

static struct varlena *expand_pglz(XpEnv *env, const struct varlena *value)
{
    size_t size = VARDATA_COMPRESSED_GET_EXTSIZE(value), packed_size = VARSIZE(value) - VARHDRSZ_COMPRESSED;
    char *packed = palloc_extended(packed_size + XP_PGLZ_SLACK, MCXT_ALLOC_HUGE);
    struct varlena *expanded = palloc_extended(VARHDRSZ + size + XP_PGLZ_SLACK, MCXT_ALLOC_HUGE);

    memcpy(packed, (const char *)value + VARHDRSZ_COMPRESSED, packed_size);
    SET_VARSIZE(expanded, VARHDRSZ + (xp_pglz_expand(env, packed, packed_size, VARDATA(expanded), size) ? size : 0));
    pfree(packed);
    return expanded;
}

struct varlena *xp_expand(XpEnv *env, Datum geometry)
{
    struct varlena *stored = (struct varlena *)DatumGetPointer(geometry);
    struct varlena *value = VARATT_IS_EXTERNAL(stored) ? detoast_external_attr(stored) : stored;

    if (!VARATT_IS_COMPRESSED(value))
        return value;

    bool is_pglz = VARDATA_COMPRESSED_GET_COMPRESS_METHOD(value) == TOAST_PGLZ_COMPRESSION_ID;
    struct varlena *expanded = is_pglz ? expand_pglz(env, value) : detoast_attr(value);

    if (value != stored)
        pfree(value);
    return expanded;
}

XpBox xp_extent_of(XpEnv *env, Datum geometry)
{
    struct varlena *value = xp_expand(env, geometry);
    XpBox extent = xp_read_extent(env, VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value));

    if (PointerGetDatum(value) != geometry)
        pfree(value);
    return extent;
}
